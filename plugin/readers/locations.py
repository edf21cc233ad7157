"""Conversion of feature geometries to arrays of longitude and latitude."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from qgis.core import QgsFeature, QgsGeometry

from ...shakefield.coordinates.sampling import select_sampled_rows
from ...shakefield.geodesy import Locations, estimate_surface_distance
from ...shakefield.type_aliases import Array
from .. import compat
from .transforms import ArrayTransform, get_rectangle_bounds
from .vertices import extract_paths

_WKB_HEADER_SIZE = 9


def _compute_point_and_bounds(geometry: QgsGeometry, is_degrees: bool) -> tuple[float, ...]:
    """Return x and y of a representative point of `geometry`, followed by its bounds.

    The point is the midpoint of a line, or an interior point of a polygon.
    """
    if geometry.isEmpty():
        return (math.nan,) * 6
    if is_degrees and geometry.boundingBox().width() > 180:  # such a width means that it crosses the antimeridian
        for index, vertex in enumerate(list(geometry.vertices())):
            geometry.moveVertex(vertex.x() % 360, vertex.y(), index)
    if geometry.type() == compat.GEOMETRY_LINE:
        point = _find_line_midpoint(geometry)
    elif geometry.type() == compat.GEOMETRY_POINT and not geometry.isMultipart():
        point = geometry
    else:
        point = geometry.pointOnSurface()
    if point.isEmpty():  # an invalid geometry still has a first vertex
        point = geometry
    vertex = point.vertexAt(0)
    return (vertex.x(), vertex.y(), *get_rectangle_bounds(geometry.boundingBox()))


def _find_line_midpoint(line: QgsGeometry) -> QgsGeometry:
    """Return the point halfway along `line`, which may be multipart."""
    remaining_length = line.length() / 2
    for part in line.asGeometryCollection():
        if remaining_length <= part.length():
            return part.interpolate(remaining_length)
        remaining_length -= part.length()
    return line


def _transpose_rows(rows: Iterable[tuple[float, ...]], column_count: int) -> Array:
    """Return `rows` as an array of columns. They are streamed, since lists of QGIS objects slow garbage collection."""
    return np.ascontiguousarray(np.fromiter(chain.from_iterable(rows), float).reshape(-1, column_count).T)


def _extract_point_coordinates(features: Sequence[QgsFeature]) -> Array:
    """Return x and y of point `features`. Calls into QGIS are slow, so they are read from the WKB of one line."""
    line = QgsGeometry.fromPolylineXY(list(map(QgsGeometry.asPoint, map(QgsFeature.geometry, features))))
    return np.frombuffer(bytes(line.asWkb())[_WKB_HEADER_SIZE:]).reshape(len(features), 2).T.copy()


def compute_locations(features: Sequence[QgsFeature], to_wgs84: ArrayTransform) -> Locations:
    """Return the WGS84 locations of `features`."""
    try:
        return Locations(*to_wgs84(*_extract_point_coordinates(features)))
    except (TypeError, ValueError):  # not all of them are single points
        return _compute_geometry_locations(features, to_wgs84)


def locate_sites(features: Sequence[QgsFeature], to_wgs84: ArrayTransform) -> Locations:
    """Return the locations of `features`, with the paths of those that are large enough to be sampled."""
    locations = compute_locations(features, to_wgs84)
    rows = select_sampled_rows(locations)
    return locations._replace(paths=extract_paths(features, rows.tolist(), to_wgs84)) if len(rows) else locations


def _compute_geometry_locations(features: Sequence[QgsFeature], to_wgs84: ArrayTransform) -> Locations:
    """Return the locations of `features` of any geometry type. The size of each is the diagonal of its bounds."""
    rows = (_compute_point_and_bounds(feature.geometry(), to_wgs84.is_source_in_degrees) for feature in features)
    x, y, west, south, east, north = _transpose_rows(rows, 6)
    with np.errstate(invalid="ignore"):
        size = estimate_surface_distance(*to_wgs84(west, south), *to_wgs84(east, north))
        return Locations(*to_wgs84(x, y), size)
