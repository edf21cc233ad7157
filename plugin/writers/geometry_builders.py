"""Construction of QGIS geometries from coordinate arrays."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import qgis.core as core

from ...shakefield.cartography.extent import Bounds
from ...shakefield.type_aliases import Array
from .. import compat

_WKB_HEADER = struct.Struct("<BII")  # byte order, geometry type, element count
_LITTLE_ENDIAN = 1
_WKB_LINESTRING, _WKB_POLYGON, _WKB_MULTILINESTRING = 2, 3, 5


def parse_wkb(wkb: bytes) -> core.QgsGeometry:
    """Return the geometry that `wkb` encodes."""
    geometry = core.QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def create_point(x: float, y: float) -> core.QgsGeometry:
    """Create a point at `x`, `y`."""
    return core.QgsGeometry.fromPointXY(core.QgsPointXY(x, y))


def create_rectangle(bounds: Bounds) -> core.QgsGeometry:
    """Create a rectangle of `bounds`, densified so that it reprojects accurately."""
    return core.QgsGeometry.fromRect(core.QgsRectangle(*bounds)).densifyByCount(20)


def create_multiline(parts: Sequence[Array]) -> core.QgsGeometry:
    """Create a multilinestring from `parts`, each an array of x and y."""
    wkb = [_WKB_HEADER.pack(_LITTLE_ENDIAN, _WKB_MULTILINESTRING, len(parts))]
    for part in parts:
        wkb += [_WKB_HEADER.pack(_LITTLE_ENDIAN, _WKB_LINESTRING, len(part)), part.astype("<f8").tobytes()]
    return parse_wkb(b"".join(wkb))


def create_valid_polygon(ring: Array) -> core.QgsGeometry:
    """Create a valid multipolygon from the closed `ring`, which may intersect or retrace itself."""
    header = _WKB_HEADER.pack(_LITTLE_ENDIAN, _WKB_POLYGON, 1) + struct.pack("<I", len(ring))
    return extract_geometry_type(compat.GEOMETRY_POLYGON, parse_wkb(header + ring.astype("<f8").tobytes()).makeValid())


def extract_geometry_type(geometry_type: object, geometry: core.QgsGeometry) -> core.QgsGeometry:
    """Return the parts of `geometry` that have `geometry_type`, as a multipart. Clipping can produce other types."""
    geometry.convertGeometryCollectionToSubclass(geometry_type)
    if geometry.type() != geometry_type:
        return core.QgsGeometry()
    geometry.convertToMultiType()
    return geometry
