"""Explode GeoJSON geometries into single points, lines and rings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

# By geometry type: the number of list levels above a single point, line or ring.
_NESTING_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}


class GeometryPart(NamedTuple):
    """One point, line or ring, with the attributes of its feature."""

    geometry_type: str  # Point, LineString or Polygon
    points: Sequence[Sequence[float]]
    attributes: dict[str, Any]

    def count_vertices(self) -> int:
        """Return the vertex count without a ring's closing point, so that any written file can be read back."""
        if self.geometry_type == "Polygon" and len(self.points) > 1:
            return len(self.points) - 1
        return len(self.points)

    def get_z_values(self) -> list[float]:
        """Return the Z coordinate of each point that has one."""
        return [point[2] for point in self.points if len(point) > 2]


def iter_geometry_parts(geometry: Mapping[str, Any], attributes: dict[str, Any]) -> Iterator[GeometryPart]:
    """Yield the parts of `geometry`. Every ring is a part, since ShakeMap writes further segments as holes."""
    if geometry["type"] == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from iter_geometry_parts(member, attributes)
        return
    parts = [geometry["coordinates"]]
    for _ in range(_NESTING_DEPTHS[geometry["type"]]):
        parts = [inner for part in parts for inner in part]
    geometry_type = geometry["type"].removeprefix("Multi")
    for part in parts:
        yield GeometryPart(geometry_type, [part] if geometry_type == "Point" else part, attributes)
