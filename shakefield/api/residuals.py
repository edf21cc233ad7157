"""Rank GMMs against one earthquake's recordings."""

from __future__ import annotations

from collections.abc import Iterable

import geopandas as gpd

from ..calculators.options import ColumnOptions, ResidualOptions
from ..geopandas_io.readers.stations import load_stations_frame
from ..options import build_option_group
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import PathLike
from ..workflows.residuals import rank_gmms
from .report import Report
from .rupture import Rupture, unwrap_rupture


def residuals(
    stations: gpd.GeoDataFrame | PathLike,
    rupture: Rupture,
    relations: Iterable[str] | None = None,
    imts: str | Iterable[str] | None = None,
    vs30: float | PathLike | None = None,
    *,
    observed: dict[str, str] | None = None,
    units: str | None = None,
    component: str | None = None,
    max_distance: float | None = None,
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
    prefix: str = "",
) -> Report:
    """Rank ground-motion models (GMMs) by their residuals against one earthquake's recordings.

    Parameters
    ----------
    stations : geopandas.GeoDataFrame or path-like
        The recordings: a frame, ShakeMap's stationlist.json, GEM's station CSV, or any site file.
    rupture : Rupture
        The earthquake that was recorded.
    relations : iterable of str, optional
        The GMMs to compare, or ``"all"``. By default, those of the five papers that cover the earthquake.
    imts : str or iterable of str, optional
        The intensity measure types. By default, all the recorded accelerations.
    vs30 : float, str or path-like, optional
        The stations' Vs30, as in `shake`.
    observed : dict of str to str, optional
        The column of each IMT whose header does not identify it, such as ``{"PGA": "peak"}``.
    units : {"g", "%g", "gal", "cm/s2", "m/s2"}, optional
        The unit of the recorded accelerations, if the headers do not state it.
    component : str, optional
        The horizontal component that was recorded, for the report's notes.
    max_distance : float, optional
        Exclude stations whose Rrup exceeds this, in km.
    vs30_raster, vs30_default, site_period, vs30_map, vs30_map_field, vs30_map_distance, ground
        The other sources of Vs30, as in `shake`.
    z1p0, z1p4, z2p5, default_basins, backarc, vs30_measured
        The other site parameters, as in `shake`.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations in the results.
    prefix : str, default ""
        A prefix for the name of every result column.

    Returns
    -------
    Report
        The ranking. Its ``stations`` attribute has each station's residuals.
    """
    options = build_option_group(ResidualOptions, locals())
    ground_options = build_option_group(SiteConditionOptions, locals())
    column_options = build_option_group(ColumnOptions, locals())
    result, residual_frame = rank_gmms(
        load_stations_frame(stations), unwrap_rupture(rupture), options, ground_options, column_options
    )
    return Report(result, residual_frame)
