"""Extract the outlines of line and polygon sites that are large enough to draw on a map."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from ..cartography.extent import Bounds
from ..report.data.map_data import SiteOutline

_MIN_SIZE_FRACTION = 1 / 130  # of the view's width, or about 1 mm on the page; smaller sites are drawn as markers
_MAX_OUTLINED_SITES = 20_000


def extract_outlines(sites: gpd.GeoDataFrame, crs: CRS, view: Bounds) -> list[SiteOutline]:
    """Return the outlines in `crs` of the `sites` that are large in `view`. Holes wind opposite to exteriors."""
    row_indices = np.flatnonzero(shapely.get_dimensions(sites.geometry.to_numpy()) > 0)
    if not len(row_indices):
        return []
    geometries = sites.geometry.iloc[row_indices].to_crs(crs).to_numpy()
    west, south, east, north = shapely.bounds(geometries).T
    min_size = _MIN_SIZE_FRACTION * (view[2] - view[0])
    with np.errstate(invalid="ignore"):  # a geometry that cannot be projected gets size 0
        sizes = np.nan_to_num(np.maximum(east - west, north - south), posinf=0)
    size_order = np.argsort(-sizes, kind="stable")[:_MAX_OUTLINED_SITES]

    outlines = []
    for index in size_order[sizes[size_order] >= min_size]:
        for part in shapely.get_parts(shapely.get_parts(shapely.normalize(geometries[index].simplify(min_size / 10)))):
            is_polygon = part.geom_type == "Polygon"
            for line in shapely.get_rings(part) if is_polygon else [part]:
                if shapely.get_num_coordinates(line) > 1:
                    outlines.append(SiteOutline(int(row_indices[index]), shapely.get_coordinates(line), is_polygon))
    return outlines
