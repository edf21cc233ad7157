"""Spatial indexes for the core, built on QGIS's R-tree and prepared geometries.

QGIS queries one point at a time, which is slow from Python, so nearby points are grouped into clusters, most of which
need only a few queries. Only the tree persists between calls: it has its own lock and no thread affinity.
Geometries are created and released within a call.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsPointXY, QgsRectangle, QgsSpatialIndex

from ...shakefield.cancellation import check_cancelled
from ...shakefield.site_conditions.spatial_lookup import compute_bounds, is_within_bounds
from ...shakefield.type_aliases import Array

_CLUSTER_SIZE = 256  # places
_MAX_UNBATCHED_POINTS = 12  # up to this count, individual queries are faster
_CANDIDATE_COUNT = 96  # map points that are tested for a whole cluster
_POLYGON_CACHE_SIZE = 4096
_CANCEL_CHECK_INTERVAL = 2000


def _build_rtree(bounds: Array) -> QgsSpatialIndex:
    """Build an R-tree of `bounds`, whose rows are west, south, east and north. The ids are the row indices."""
    tree = QgsSpatialIndex()
    for start in range(0, len(bounds), _CANCEL_CHECK_INTERVAL):
        check_cancelled()
        for index, rectangle in enumerate(bounds[start : start + _CANCEL_CHECK_INTERVAL].tolist(), start):
            tree.addFeature(index, QgsRectangle(*rectangle))
    return tree


def _iterate_clusters(x: Array, y: Array) -> Iterator[Array]:
    """Yield the indices of clusters of nearby points: strips from south to north, each split from west to east.

    +----+--+------+
    |    |  |      |   Each cell has about the same number of points,
    +--+-+--+-+----+   so cells are small where points are dense.
    |  |      |    |
    +--+------+----+
    """
    cluster_count = math.ceil(len(x) / _CLUSTER_SIZE)
    for strip in np.array_split(np.argsort(y), math.ceil(math.sqrt(cluster_count))):
        for cluster in np.array_split(strip[np.argsort(x[strip])], math.ceil(len(strip) / _CLUSTER_SIZE)):
            check_cancelled()
            yield cluster


class _PreparedPolygon:
    """A polygon prepared for repeated point-in-polygon tests."""

    def __init__(self, wkb: bytes) -> None:
        self._geometry = QgsGeometry()  # the engine does not own the geometry
        self._geometry.fromWkb(wkb)
        self._engine = QgsGeometry.createGeometryEngine(self._geometry.constGet())
        self._engine.prepareGeometry()

    def covers_point(self, x: float, y: float) -> bool:
        return bool(self._engine.intersects(QgsPoint(x, y)))

    def covers_points(self, x: Array, y: Array) -> Array:
        """Return a mask of the points that are inside the polygon or on its boundary."""
        if len(x) > _MAX_UNBATCHED_POINTS:
            margin = 1e-9 * (1 + float(np.abs(x).max() + np.abs(y).max()))  # so that the rectangle has an area
            envelope = QgsGeometry.fromRect(QgsRectangle(*compute_bounds(x, y, margin)))
            if not self._engine.intersects(envelope.constGet()):
                return np.zeros(len(x), bool)
            if self._engine.contains(envelope.constGet()):
                return np.ones(len(x), bool)
        return np.array(list(map(self.covers_point, x.tolist(), y.tolist())), bool)


class QgisPolygonIndex:
    """A `PolygonIndex` of WKB polygons, built from their bounds."""

    def __init__(self, polygons: Sequence[bytes], bounds: Array) -> None:
        self._polygons = polygons
        self._bounds = bounds
        self._tree = _build_rtree(bounds)

    def query_containing(self, x: Array, y: Array) -> Array:
        """Return the index of the first polygon that covers each point, or -1."""

        @lru_cache(_POLYGON_CACHE_SIZE)
        def prepare_polygon(index: int) -> _PreparedPolygon:
            check_cancelled()
            return _PreparedPolygon(self._polygons[index])

        matches = np.full(len(x), -1)
        for cluster in _iterate_clusters(x, y):
            candidates = self._tree.intersects(QgsRectangle(*compute_bounds(x[cluster], y[cluster])))
            if len(candidates) > len(cluster):
                matches[cluster] = [
                    self._find_first_polygon(*point, prepare_polygon)
                    for point in zip(x[cluster].tolist(), y[cluster].tolist(), strict=True)
                ]
                continue
            for index in sorted(candidates):
                pending = cluster[
                    (matches[cluster] < 0) & is_within_bounds(self._bounds[index], x[cluster], y[cluster])
                ]
                if len(pending):
                    matches[pending[prepare_polygon(index).covers_points(x[pending], y[pending])]] = index
        return matches

    def _find_first_polygon(self, x: float, y: float, prepare_polygon: Callable[[int], _PreparedPolygon]) -> int:
        for index in sorted(self._tree.intersects(QgsRectangle(x, y, x, y))):
            if prepare_polygon(index).covers_point(x, y):
                return int(index)
        return -1


class QgisPointIndex:
    """A `PointIndex` for nearest-neighbour queries on the points of a Vs30 map."""

    def __init__(self, x: Array, y: Array) -> None:
        self._x, self._y = x, y
        self._tree = _build_rtree(np.column_stack([x, y, x, y]))

    def query_nearest(self, x: Array, y: Array, max_distance: float) -> Array:
        matches = np.full(len(x), -1)
        for cluster in _iterate_clusters(x, y):
            matches[cluster] = self._find_nearest_in_cluster(x[cluster], y[cluster], max_distance)
        return matches

    def _find_nearest_in_cluster(self, x: Array, y: Array, max_distance: float) -> Array:
        """Test the candidates nearest to the cluster's centroid, and query the tree for any point left unresolved.

           . - - - .
         .  c     c  .        m  the centroid, and c the candidates
        .      m   p--. o     p  a query point, unresolved if the circle is nearer to it than any c
         .   c       .        o  another map point, which may then be the nearest
           ' - - - '
        """
        centroid = QgsPointXY(float(x.mean()), float(y.mean()))
        candidates = np.array(self._tree.nearestNeighbor(centroid, _CANDIDATE_COUNT))
        candidate_x, candidate_y = self._x[candidates], self._y[candidates]
        squared_distances = (x[:, None] - candidate_x) ** 2 + (y[:, None] - candidate_y) ** 2
        matches = candidates[squared_distances.argmin(axis=1)]
        if len(candidates) == len(self._x):
            return matches
        # All other map points are outside the candidates' circle, so the distance to it is a lower bound.
        radius = np.hypot(candidate_x - centroid.x(), candidate_y - centroid.y()).max()
        distance_to_circle = radius - np.hypot(x - centroid.x(), y - centroid.y())
        unresolved = np.flatnonzero(
            distance_to_circle < np.minimum(np.sqrt(squared_distances.min(axis=1)), max_distance)
        )
        points = map(QgsPointXY, x[unresolved].tolist(), y[unresolved].tolist())
        matches[unresolved] = [self._tree.nearestNeighbor(point, 1)[0] for point in points]
        return matches
