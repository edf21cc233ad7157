"""Coordinate transformation of geometries and arrays with QGIS's transforms."""

from __future__ import annotations

import struct
from typing import TypeAlias

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsProcessingContext,
    QgsRectangle,
)

from ...shakefield.errors import InputError
from ...shakefield.type_aliases import Array
from ..crs import create_crs, guard_crs_cache, has_lost_definition

WGS84 = "EPSG:4326"
CrsOrWgs84: TypeAlias = QgsCoordinateReferenceSystem | None  # None means WGS84
_LINE_HEADER = struct.Struct("<BII")  # of WKB: byte order, geometry type, vertex count
_LITTLE_ENDIAN = 1
_LINE_STRING = 2


def _resolve_crs(crs: CrsOrWgs84) -> QgsCoordinateReferenceSystem:
    """Return `crs`, or WGS84 for None. Reject a CRS without a definition, which would silently transform nothing."""
    if crs is None:
        return create_crs(WGS84)
    if has_lost_definition(crs):
        raise InputError(
            "QGIS has lost the definition of the CRS {crs}. Restart QGIS, and run again.", crs=crs.description()
        )
    return crs


def create_transform(source: CrsOrWgs84, target: CrsOrWgs84, context: QgsProcessingContext) -> QgsCoordinateTransform:
    """Create a transform from `source` to `target`, using the project's datum transformations."""
    source, target = _resolve_crs(source), _resolve_crs(target)
    with guard_crs_cache():
        transform = QgsCoordinateTransform(source, target, context.transformContext())
    if not transform.isValid():
        raise InputError(
            "There is no way from the CRS {source} to {target}.",
            source=source.description(),
            target=target.description(),
        )
    return transform


class ArrayTransform:
    """A thread-safe transform of coordinate arrays. A point that cannot be transformed becomes infinite."""

    def __init__(self, source: CrsOrWgs84, target: CrsOrWgs84, context: QgsProcessingContext) -> None:
        self._transform = create_transform(source, target, context)
        self.is_source_in_degrees = is_greenwich_geographic(self._transform.sourceCrs())

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        if self._transform.isShortCircuited():
            return x, y
        points = np.column_stack([x, y])
        is_finite = np.isfinite(points).all(axis=1)
        if is_finite.any():
            points[is_finite] = self._transform_points(points[is_finite], QgsCoordinateTransform(self._transform))
        x, y = np.ascontiguousarray(points.T)
        return x, y

    def _transform_points(self, points: Array, transform: QgsCoordinateTransform) -> Array:
        """Transform `points` as one line, QGIS's only bulk operation. Bisect on failure to isolate bad points."""
        line = QgsGeometry()
        line.fromWkb(_LINE_HEADER.pack(_LITTLE_ENDIAN, _LINE_STRING, len(points)) + points.astype("<f8").tobytes())
        try:
            line.transform(transform)
        except QgsCsException:
            if len(points) == 1:
                return np.full((1, 2), np.inf)
            return np.concatenate([self._transform_points(half, transform) for half in np.array_split(points, 2)])
        transformed = np.frombuffer(bytes(line.asWkb()), "<f8", offset=_LINE_HEADER.size).reshape(-1, 2)
        return np.where(np.isfinite(transformed), transformed, np.inf)


def is_greenwich_geographic(crs: QgsCoordinateReferenceSystem) -> bool:
    """Return True if `crs` is geographic with the Greenwich prime meridian, which some old CRSs do not use."""
    return crs.isGeographic() and "+pm=" not in crs.toProj()


def get_rectangle_bounds(rectangle: QgsRectangle) -> tuple[float, float, float, float]:
    """Return west, south, east and north of `rectangle`."""
    return rectangle.xMinimum(), rectangle.yMinimum(), rectangle.xMaximum(), rectangle.yMaximum()
