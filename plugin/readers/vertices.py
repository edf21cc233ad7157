"""Conversion between QGIS geometries and the core's vertex arrays."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from qgis.core import (
    QgsAbstractGeometry,
    QgsCurvePolygon,
    QgsFeature,
    QgsGeometry,
    QgsGeometryCollection,
    QgsPoint,
    QgsWkbTypes,
)

from ...shakefield.coordinates.segments import Segments, split_lines
from ...shakefield.type_aliases import Array
from ...shakefield.vertices import NO_POLYGON, Paths
from .. import compat
from .transforms import ArrayTransform

_LINE_HEADER = struct.Struct("<BII")  # of WKB: byte order, geometry type, vertex count
_LITTLE_ENDIAN = 1
_LINE_STRING = 2
_Z_OFFSET, _M_OFFSET = 1000, 2000  # of the geometry type in ISO WKB


def _get_axes(geometry: QgsAbstractGeometry) -> list[int]:
    """Return the indices among x, y, z and m of the ordinates that `geometry` has."""
    return [0, 1] + [2] * geometry.is3D() + [3] * geometry.isMeasure()


def _read_vertices(path: QgsAbstractGeometry) -> Array:
    """Return x, y, z and m of a point or a curve, with NaN for an ordinate that it lacks."""
    if isinstance(path, QgsPoint):
        return np.array([[path.x(), path.y(), path.z(), path.m()]])
    if QgsWkbTypes.isCurvedType(path.wkbType()):
        path = path.curveToLine()
    axes = _get_axes(path)
    stored = np.frombuffer(bytes(path.asWkb()), offset=_LINE_HEADER.size).reshape(-1, len(axes))
    vertices = np.full((len(stored), 4), np.nan)
    vertices[:, axes] = stored
    return vertices


def _iterate_parts(geometry: QgsAbstractGeometry) -> Iterator[QgsAbstractGeometry]:
    """Yield the points, curves and polygons of `geometry` that are not empty."""
    if isinstance(geometry, QgsGeometryCollection):
        for index in range(geometry.numGeometries()):
            yield from _iterate_parts(geometry.geometryN(index))
    elif not geometry.isEmpty():
        yield geometry


def extract_paths(features: Sequence[QgsFeature], rows: Iterable[int], to_wgs84: ArrayTransform) -> Paths:
    """Return the paths of the features at `rows`."""
    vertices: list[Array] = []
    path_rows: list[int] = []
    polygons: list[int] = []
    for row in rows:
        geometry = features[row].geometry()
        for part in _iterate_parts(geometry.constGet()):
            paths, polygon = [part], NO_POLYGON
            if isinstance(part, QgsCurvePolygon):
                rings = [part.exteriorRing(), *map(part.interiorRing, range(part.numInteriorRings()))]
                paths, polygon = [ring for ring in rings if not ring.isEmpty()], len(vertices)
            vertices += map(_read_vertices, paths)
            path_rows += [row] * len(paths)
            polygons += [polygon] * len(paths)
    return Paths(
        coordinates=np.concatenate([np.empty((0, 4)), *vertices]),
        vertex_counts=np.array(list(map(len, vertices)), np.intp),
        rows=np.array(path_rows, np.intp),
        polygons=np.array(polygons, np.intp),
        to_wgs84=to_wgs84,
        is_degrees=to_wgs84.is_source_in_degrees,
    )


def _create_segment(vertices: Array, source: QgsGeometry) -> QgsGeometry:
    """Return a line of `vertices`, which has z, m and a multipart type if `source` has."""
    axes = _get_axes(source.constGet())
    geometry_type = _LINE_STRING + _Z_OFFSET * (2 in axes) + _M_OFFSET * (3 in axes)
    header = _LINE_HEADER.pack(_LITTLE_ENDIAN, geometry_type, len(vertices))
    segment = QgsGeometry()
    segment.fromWkb(header + vertices[:, axes].astype("<f8").tobytes())
    if source.isMultipart():
        segment.convertToMultiType()
    return segment


def split_features(
    features: Sequence[QgsFeature], segment_length: float, to_wgs84: ArrayTransform
) -> tuple[list[QgsFeature], Segments]:
    """Return copies of `features`, with one for each segment of a line."""
    rows = [row for row, feature in enumerate(features) if feature.geometry().type() == compat.GEOMETRY_LINE]
    segments = split_lines(extract_paths(features, rows, to_wgs84), len(features), segment_length)
    split = [QgsFeature(features[row]) for row in segments.source_rows.tolist()]
    for row, vertices in zip(segments.paths.rows.tolist(), segments.paths.split_coordinates(), strict=False):
        split[row].setGeometry(_create_segment(vertices, split[row].geometry()))
    return split, segments
