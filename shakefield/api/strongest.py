"""The envelope of several scenarios at each site."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import geopandas as gpd

from ..calculators.envelope import EnvelopeCalculator
from ..calculators.geometry.columns import SegmentOptions
from ..calculators.options import EnvelopeOptions
from ..diagnostics import capture_messages
from ..geopandas_io.readers.site_conditions import load_site_conditions
from ..geopandas_io.result_columns import evaluate_frame
from ..geopandas_io.sites import validate_sites
from ..gmm.logic_tree import GmmSpec
from ..options import build_option_group
from ..rupture.model import RuptureModel
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import PathLike
from .rupture import Rupture, unwrap_rupture


def strongest(
    sites: gpd.GeoDataFrame,
    ruptures: Mapping[str, Rupture] | Iterable[Rupture],
    relations: Mapping[str, GmmSpec] | GmmSpec = "recommended",
    imts: str | Iterable[str] | None = None,
    vs30: float | PathLike | None = None,
    *,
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
    members: bool = False,
    prefix: str = "",
    segment_length: float | None = None,
) -> gpd.GeoDataFrame:
    """Compute the largest median ground motion of several scenarios at each site, and the governing scenario.

    Parameters
    ----------
    sites : geopandas.GeoDataFrame
        The sites, as in `shake`.
    ruptures : iterable of Rupture, or mapping of str to Rupture
        The scenarios, optionally by name.
    relations : str or mapping, default "recommended"
        A mapping of each tectonic type to a GMM or a logic tree. A GMM without a tectonic type applies to every
        type that it supports.
    imts, vs30
        The intensity measure types and the sites' Vs30, as in `shake`.
    vs30_raster, vs30_default, site_period, vs30_map, vs30_map_field, vs30_map_distance, ground
        The other sources of Vs30, as in `shake`.
    z1p0, z1p4, z2p5, default_basins, backarc, vs30_measured
        The other site parameters, as in `shake`.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations.
    members : bool, default False
        Whether to add the median of each scenario.
    prefix, segment_length
        The result columns' prefix, and the maximum length in km of line segments, as in `shake`.

    Returns
    -------
    geopandas.GeoDataFrame
        The sites with the largest median of each IMT, its sigma, and the name of its scenario.
    """
    options = build_option_group(EnvelopeOptions, locals())
    segment_options = build_option_group(SegmentOptions, locals())
    ground_options = build_option_group(SiteConditionOptions, locals())
    with capture_messages(forward=True):  # captured for the results' provenance
        site_conditions = load_site_conditions(validate_sites(sites), ground_options)
        calculator = EnvelopeCalculator.from_options(_unwrap_ruptures(ruptures), relations, options, site_conditions)
        return evaluate_frame(sites, calculator, prefix, segment_options.segment_length)


def _unwrap_ruptures(ruptures: Mapping[str, Rupture] | Iterable[Rupture]) -> list[RuptureModel]:
    if isinstance(ruptures, Mapping):
        return [replace(unwrap_rupture(rupture), name=str(name)) for name, rupture in ruptures.items()]
    if isinstance(ruptures, Iterable):
        return [unwrap_rupture(rupture) for rupture in ruptures]
    return []  # the calculator rejects this, and asks for a list
