"""Spatially correlated ground-motion fields of one earthquake."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import geopandas as gpd

from ..calculators.exceedance import find_requested_imt
from ..calculators.options import GroundMotionOptions, SimulationOptions
from ..calculators.simulation.realisations import RealisationCounts
from ..gmm.logic_tree import GmmSpec
from ..i18n import use_language
from ..messages import format_count, format_list
from ..options import build_option_group
from ..report.options import parse_language
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import Array, PathLike
from ..workflows.simulation import SimulationRun, run_simulation
from .fragility import Fragility, resolve_damage_model
from .rupture import Rupture, unwrap_rupture


class Fields:
    """Simulated ground-motion fields of one earthquake at a set of sites, as returned by `simulate`."""

    def __init__(self, _simulation: SimulationRun) -> None:
        self._simulation = _simulation
        self._realisations = _simulation.realisations
        self._queries: list[RealisationCounts] = []

    def __repr__(self) -> str:
        values = self._realisations.values
        imts = list(values)
        realisation_count, site_count = values[imts[0]].shape
        return (
            f"<Fields: {realisation_count:,} realisations of {format_list(imts)} at {format_count(site_count, 'site')}>"
        )

    def values(self, imt: str) -> Array:
        """Return the simulated values of one intensity measure type.

        Parameters
        ----------
        imt : str
            One of the simulated IMTs.

        Returns
        -------
        numpy.ndarray
            A read-only array of shape (realisations, sites), in the IMT's unit. A site with no result is all NaN.
        """
        view = self._realisations.values[find_requested_imt(imt, list(self._realisations.values))].view()
        view.flags.writeable = False
        return view

    def exceeding(self, imt: str, level: float | str | None, weight: str | None = None) -> Array:
        """Count the sites that exceed a level in each realisation.

        Parameters
        ----------
        imt : str
            One of the simulated IMTs.
        level : float, str or None
            A number, an intensity class such as ``"6-"``, or the column of each site's own level. None selects a
            default level at which damage is likely.
        weight : str, optional
            A column to sum instead of counting sites.

        Returns
        -------
        numpy.ndarray
            One count or sum for each realisation.
        """
        query = self._realisations.count_exceedances(imt, level, weight)
        self._queries.append(query)
        return query.counts.copy()

    def damaged(self, state: str | None = None, weight: str | None = None) -> Array:
        """Count the sites that reach or exceed a damage state in each realisation.

        This requires ``simulate(damage=...)``.

        Parameters
        ----------
        state : str, optional
            A damage state such as ``"extensive"``. By default, the state of ``p_serious``.
        weight : str, optional
            A column to sum instead of counting sites.

        Returns
        -------
        numpy.ndarray
            One count or sum for each realisation.
        """
        query = self._realisations.count_damage(state, weight)
        self._queries.append(query)
        return query.counts.copy()

    def save(self, *paths: PathLike) -> None:
        """Write the fields, or a report on them, to one or more files.

        Parameters
        ----------
        *paths : path-like
            The extension selects the output. Saved fields have accelerations in g, regardless of ``unit``.

            - ``.parquet``: one row for each realisation and site, whose ``site_id`` is its 0-based row number.
            - ``.csv``: OpenQuake's gmf file, and a file ending in ``_sites.csv``, whose ``custom_site_id`` is that
              row number.
            - ``.html``, ``.png``, ``.svg``: the distributions from every call of `exceeding` and `damaged` so far.
        """
        self._simulation.save(paths, self._queries)


def simulate(
    sites: gpd.GeoDataFrame,
    rupture: Rupture,
    relation: GmmSpec = "recommended",
    imts: str | Iterable[str] | None = None,
    vs30: float | PathLike | None = None,
    *,
    count: int = 1000,
    seed: int = 0,
    vs30_raster: PathLike | None = None,
    vs30_default: float | str | None = None,
    site_period: str | None = None,
    vs30_map: PathLike | None = None,
    vs30_map_field: str | None = None,
    vs30_map_distance: float = 5,
    ground: PathLike | None = None,
    z1p0: float | PathLike | None = None,
    z1p4: float | PathLike | None = None,
    z2p5: float | PathLike | None = None,
    default_basins: bool = True,
    backarc: bool | str | None = None,
    vs30_measured: bool | str | None = None,
    unit: str = "g",
    stations: gpd.GeoDataFrame | PathLike | None = None,
    max_distance: float = 300,
    observed: Mapping[str, str] | None = None,
    units: str | None = None,
    component: str | None = None,
    damage: Fragility | PathLike | None = None,
    language: str | None = None,
) -> Fields:
    """Simulate spatially correlated ground-motion fields of one earthquake.

    Parameters
    ----------
    sites : geopandas.GeoDataFrame
        The sites, in any CRS.
    rupture : Rupture
        The earthquake.
    relation, imts, vs30
        The GMM or logic tree, the intensity measure types and the sites' Vs30, as in `shake`.
    count : int, default 1000
        The number of realisations.
    seed : int, default 0
        The random seed. The same seed gives the same fields.
    vs30_raster, vs30_default, site_period, vs30_map, vs30_map_field, vs30_map_distance, ground
        The other sources of Vs30, as in `shake`.
    z1p0, z1p4, z2p5, default_basins, backarc, vs30_measured
        The other site parameters, as in `shake`.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations.
    stations, max_distance, observed, units, component
        The recordings to condition on, as in `shake`.
    damage : Fragility, str or path-like, optional
        A damage model, as in `shake`, for `Fields.damaged`.
    language : {"en", "ja"}, optional
        The language of the report.

    Returns
    -------
    Fields
        The realisations.
    """
    shaking_options = build_option_group(GroundMotionOptions, locals())
    simulation_options = build_option_group(SimulationOptions, locals())
    ground_options = build_option_group(SiteConditionOptions, locals())
    rupture_model = unwrap_rupture(rupture)
    damage_model = resolve_damage_model(damage)
    with use_language(parse_language(language) if language else None):
        return Fields(
            run_simulation(sites, rupture_model, shaking_options, simulation_options, ground_options, damage_model)
        )
