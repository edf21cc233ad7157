"""Response spectra at chosen sites."""

from __future__ import annotations

from collections.abc import Iterable

import geopandas as gpd

from ..calculators.options import SpectraOptions
from ..gmm.logic_tree import GmmSpec
from ..options import build_option_group
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import PathLike
from ..workflows.spectra import analyze_spectra
from .report import Report
from .rupture import Rupture, unwrap_rupture


def spectra(
    sites: gpd.GeoDataFrame,
    rupture: Rupture,
    relations: GmmSpec = "recommended",
    vs30: float | PathLike | None = None,
    *,
    label: str | None = None,
    select: Iterable[str] | None = None,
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
) -> Report:
    """Compute response spectra, with a ±1σ band, at up to 12 sites.

    Parameters
    ----------
    sites : geopandas.GeoDataFrame
        The sites, in any CRS.
    rupture : Rupture
        The earthquake.
    relations : str, iterable of str or mapping of str to float, default "recommended"
        The name of a GMM or a logic tree, a list of names to compare, or a mapping of names to weights.
    vs30 : float, str or path-like, optional
        The sites' Vs30, as in `shake`.
    label : str, optional
        The column of site names.
    select : iterable of str, optional
        The names of the sites to include.
    vs30_raster, vs30_default, site_period, vs30_map, vs30_map_field, vs30_map_distance, ground
        The other sources of Vs30, as in `shake`.
    z1p0, z1p4, z2p5, default_basins, backarc, vs30_measured
        The other site parameters, as in `shake`.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations.

    Returns
    -------
    Report
        The spectra.
    """
    options = build_option_group(SpectraOptions, locals())
    ground_options = build_option_group(SiteConditionOptions, locals())
    return Report(analyze_spectra(sites, unwrap_rupture(rupture), options, ground_options))
