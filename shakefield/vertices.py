"""The vertices of lines, polygons and multipoints, as the flat arrays that a front end passes to the core."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .type_aliases import Array

NO_POLYGON = -1
Transform = Callable[[Array, Array], tuple[Array, Array]]


def expand_counts(counts: Array) -> tuple[Array, Array]:
    """Return the group index and the index within the group of each item, for groups of size `counts`."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


class Paths(NamedTuple):
    """Vertex sequences in the sites' own CRS, in which their edges are straight.

    A path is a line, a closed ring of a polygon, or a single vertex for a point. No path is empty.
    """

    coordinates: Array  # (vertex, axis): x, y and any further ordinates
    vertex_counts: Array  # of each path
    rows: Array  # the site of each path, in ascending order
    polygons: Array  # an id that the rings of one polygon share, or NO_POLYGON
    to_wgs84: Transform
    is_degrees: bool  # whether x is a longitude, so that an edge can cross the antimeridian

    @property
    def starts(self) -> Array:
        """The index of each path's first vertex."""
        return np.cumsum(self.vertex_counts) - self.vertex_counts

    def select(self, mask: Array) -> Paths:
        """Return the paths for which `mask` is True."""
        return self._replace(
            coordinates=self.coordinates[np.repeat(mask, self.vertex_counts)],
            vertex_counts=self.vertex_counts[mask],
            rows=self.rows[mask],
            polygons=self.polygons[mask],
        )

    def split_coordinates(self, from_wgs84: Transform | None = None) -> list[Array]:
        """Return the coordinates of each path or, with `from_wgs84`, its x and y in that transform's target CRS."""
        coordinates = self.coordinates
        if from_wgs84 is not None:
            coordinates = np.column_stack(from_wgs84(*self.to_wgs84(coordinates[:, 0], coordinates[:, 1])))
        return np.split(coordinates, self.starts[1:]) if len(self.rows) else []
