"""The backend's spatial indexes, built on shapely's STRtree.

Each index is pickled as its input data, and builds its tree on the first query.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from threading import Lock

import numpy as np
import shapely

from ..cancellation import check_cancelled
from ..type_aliases import Array

_BATCH_SIZE = 4096  # bounds memory use and cancellation latency
_NODE_CAPACITY = 4  # nearest-neighbour queries are fastest with small nodes


def _iter_batch_slices(count: int) -> Iterator[slice]:
    for start in range(0, count, _BATCH_SIZE):
        check_cancelled()
        yield slice(start, start + _BATCH_SIZE)


class PolygonTree:
    """A `PolygonIndex` of `polygons`, which are given as WKB."""

    def __init__(self, polygons: Sequence[bytes]) -> None:
        self._polygons = polygons
        self._tree: shapely.STRtree | None = None
        self._lock = Lock()  # GEOS initialises a prepared geometry lazily, which is not thread-safe

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PolygonTree, (self._polygons,)

    def _get_tree(self) -> shapely.STRtree:
        with self._lock:
            if self._tree is None:
                parts = [shapely.from_wkb(self._polygons[batch]) for batch in _iter_batch_slices(len(self._polygons))]
                self._tree = shapely.STRtree(np.concatenate(parts))
            return self._tree

    def query_containing(self, x: Array, y: Array) -> Array:
        """Return the index of the first polygon that contains each point (`x`, `y`), or -1."""
        tree = self._get_tree()
        sentinel = len(self._polygons)
        first_indices = np.full(len(x), sentinel)
        for batch in _iter_batch_slices(len(x)):
            site_indices, polygon_indices = tree.query(shapely.points(x[batch], y[batch]))
            site_indices += batch.start
            candidates = tree.geometries[polygon_indices]
            with self._lock:
                shapely.prepare(candidates)
                is_inside = shapely.intersects_xy(candidates, x[site_indices], y[site_indices])
            np.minimum.at(first_indices, site_indices[is_inside], polygon_indices[is_inside])
        return np.where(first_indices == sentinel, -1, first_indices)


class PointTree:
    """A `PointIndex` of the points (`x`, `y`)."""

    def __init__(self, x: Array, y: Array) -> None:
        self._x = x
        self._y = y
        self._tree: shapely.STRtree | None = None
        self._lock = Lock()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PointTree, (self._x, self._y)

    def _get_tree(self) -> shapely.STRtree:
        with self._lock:
            if self._tree is None:
                parts = [shapely.points(self._x[batch], self._y[batch]) for batch in _iter_batch_slices(len(self._x))]
                self._tree = shapely.STRtree(np.concatenate(parts), _NODE_CAPACITY)
            return self._tree

    def query_nearest(self, x: Array, y: Array, max_distance: float) -> Array:
        """Return the index of the point nearest to each location (`x`, `y`).

        The caller applies `max_distance`, because shapely would first enumerate every point within that distance.
        """
        tree = self._get_tree()
        return np.concatenate(
            [tree.nearest(shapely.points(x[batch], y[batch])) for batch in _iter_batch_slices(len(x))]
        )
