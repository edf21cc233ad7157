"""Conversion between shapely geometries and the core's vertex arrays."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from ..coordinates.segments import Segments, split_lines
from ..type_aliases import Array
from ..vertices import NO_POLYGON, Paths
from .crs import WGS84, CoordinateTransform, is_greenwich_degrees

LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING, shapely.GeometryType.MULTILINESTRING)


def has_non_points(sites: gpd.GeoDataFrame | gpd.GeoSeries) -> bool:
    """Return True if any geometry is of another type than Point."""
    return bool((shapely.get_type_id(np.asarray(sites.geometry.array)) > shapely.GeometryType.POINT).any())


def extract_paths(geometries: Array, row_indices: Array, crs: CRS, include_z: bool = False) -> Paths:
    """Return the paths of `geometries`, which belong to the sites at `row_indices`."""
    parts = geometries
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parents = shapely.get_parts(parts, return_index=True)
        row_indices = row_indices[parents]
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    part_indices = np.concatenate([np.flatnonzero(~is_polygon), ring_parts])
    paths = np.concatenate([parts[~is_polygon], rings])
    order = np.argsort(part_indices, kind="stable")
    order = order[~shapely.is_empty(paths[order])]
    paths, part_indices = paths[order], part_indices[order]
    return Paths(
        coordinates=shapely.get_coordinates(paths, include_z=include_z),
        vertex_counts=shapely.get_num_coordinates(paths).astype(np.intp),
        rows=row_indices[part_indices],
        polygons=np.where(is_polygon[part_indices], part_indices, NO_POLYGON),
        to_wgs84=CoordinateTransform(crs, WGS84),
        is_degrees=is_greenwich_degrees(crs),
    )


def split_sites(sites: gpd.GeoDataFrame, segment_length: float | None) -> tuple[gpd.GeoDataFrame, Segments | None]:
    """Return `sites` with a row for each segment of a line, which repeats the line's index and attributes."""
    if segment_length is None:
        return sites, None
    geometries = np.asarray(sites.geometry.array)
    line_indices = np.flatnonzero(np.isin(shapely.get_type_id(geometries), LINE_TYPES))
    lines = extract_paths(
        geometries[line_indices], line_indices, sites.crs, include_z=bool(shapely.has_z(geometries[line_indices]).any())
    )
    segments = split_lines(lines, len(sites), segment_length)
    paths = segments.paths

    geometries = geometries[segments.source_rows]
    if len(paths.rows):
        segment_lines = shapely.linestrings(
            paths.coordinates, indices=np.repeat(np.arange(len(paths.rows)), paths.vertex_counts)
        )
        is_2d = shapely.has_z(segment_lines) & ~shapely.has_z(geometries[paths.rows])
        segment_lines[is_2d] = shapely.force_2d(segment_lines[is_2d])
        geometries[paths.rows] = segment_lines
    split_frame = sites.take(segments.source_rows)
    split_frame[sites.active_geometry_name] = gpd.array.from_shapely(geometries, crs=sites.crs)
    return split_frame, segments
