"""Ground motion on a grid, as a GeoTIFF."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import geopandas as gpd

from ..calculators.options import GridOptions, GroundMotionOptions
from ..diagnostics import capture_messages
from ..geopandas_io.crs import CrsLike
from ..geopandas_io.writers.rasters import write_raster
from ..gmm.logic_tree import GmmSpec
from ..options import build_option_group
from ..site_conditions.options import SiteConditionOptions
from ..storage.transaction import transaction
from ..type_aliases import PathLike
from ..workflows.ground_motion import build_ground_motion_calculator
from .rupture import Rupture, unwrap_rupture


def shake_raster(
    path: PathLike,
    rupture: Rupture,
    relation: GmmSpec = "recommended",
    imts: str | Iterable[str] | None = None,
    vs30: float | PathLike | None = None,
    bounds: Sequence[float] | None = None,
    resolution: float | None = None,
    crs: CrsLike = 4326,
    *,
    vs30_raster: PathLike | None = None,
    vs30_default: float | str | None = None,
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
    percentiles: Iterable[float] | None = None,
    exceed: Mapping[str, Iterable[float | str]] | None = None,
    members: bool = False,
    diagnostics: bool = False,
) -> Path:
    """Compute ground motion on a grid, and write it as a GeoTIFF with one named band for each result.

    Each cell equals the result of `shake` for a site at its centre.

    Parameters
    ----------
    path : path-like
        The output file.
    rupture : Rupture
        The earthquake.
    relation, imts
        The GMM or logic tree, and the intensity measure types, as in `shake`.
    vs30 : float, str or path-like, optional
        Vs30 in m/s, a site class, or the path of a raster.
    bounds : sequence of float, optional
        West, south, east and north in `crs`. By default, 300 km around the rupture.
    resolution : float, optional
        The cell size in the units of `crs`. By default, the grid is at most 800 cells across.
    crs : CRS-like, default 4326
        The CRS of the grid.
    vs30_raster, vs30_default, vs30_map, vs30_map_field, vs30_map_distance, ground
        The other sources of Vs30, as in `shake`.
    z1p0, z1p4, z2p5, default_basins, backarc, vs30_measured
        The other site parameters, as in `shake`.
    unit : {"g", "gal"}, default "g"
        The unit of accelerations.
    stations, max_distance, observed, units, component
        The recordings to condition on, as in `shake`.
    percentiles, exceed, members
        Additional results, as in `shake`.
    diagnostics : bool, default False
        Whether to add the bands ``rrup_km``, ``rjb_km``, ``vs30_ms`` and ``flag``.

    Returns
    -------
    pathlib.Path
        The path of the file.
    """
    options = build_option_group(GroundMotionOptions, locals())
    ground_options = build_option_group(SiteConditionOptions, locals())
    grid_options = build_option_group(GridOptions, locals())
    # Messages are captured for the raster's tags. A warning that is raised as an error leaves no file.
    with transaction(), capture_messages(forward=True):
        calculator = build_ground_motion_calculator(unwrap_rupture(rupture), None, options, ground_options)
        write_raster(path, calculator, grid_options, allow_empty=True)
    return Path(path)
