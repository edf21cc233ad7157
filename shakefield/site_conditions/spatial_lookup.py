"""Point-in-polygon and nearest-point lookup of sites in a map.

The backend supplies a planar spatial index, and this module projects the sites to its plane. An index must be
thread-safe, and must call `check_cancelled` during long queries.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .. import geodesy
from ..bounds import Bounds
from ..type_aliases import Array

CoordinateTransform = Callable[[Array, Array], tuple[Array, Array]]


class PolygonIndex(Protocol):
    """A spatial index of single-part polygons, which may overlap."""

    def query_containing(self, x: Array, y: Array) -> Array:
        """Return the index of the first polygon that contains or touches each point (`x`, `y`), or -1."""


class PointIndex(Protocol):
    """A spatial index of distinct points."""

    def query_nearest(self, x: Array, y: Array, max_distance: float) -> Array:
        """Return the index of the point nearest to each (`x`, `y`). It may be -1 beyond `max_distance`."""


class FeatureFinder(Protocol):
    """Matches sites to the cells, polygons or points of a map."""

    def find_indices(self, lon: Array, lat: Array) -> Array:
        """Return the index of the feature that matches each site at `lon` and `lat`, or -1."""


def is_within_bounds(bounds: Bounds, x: Array, y: Array) -> Array:
    """Return whether each point (`x`, `y`) is inside `bounds`, edges included."""
    west, south, east, north = bounds
    return (x >= west) & (x <= east) & (y >= south) & (y <= north)


def compute_bounds(x: Array, y: Array, margin: float = 0.0) -> Bounds:
    """Return the bounding box of the points (`x`, `y`), expanded by `margin`."""
    return float(x.min() - margin), float(y.min() - margin), float(x.max() + margin), float(y.max() + margin)


@dataclass(frozen=True)
class PolygonFinder:
    """Finds the polygon that contains each site, in the polygons' CRS, where their edges are straight."""

    index: PolygonIndex
    bounds: Bounds
    from_wgs84: CoordinateTransform
    is_geographic: bool

    def find_indices(self, lon: Array, lat: Array) -> Array:
        x, y = self.from_wgs84(lon, lat)
        feature_indices = np.full(len(x), -1)
        # A geographic map may use 0 to 360, or extend past the antimeridian on either side.
        lon_offsets = [0, 360, -360] if self.is_geographic else [0]
        for lon_offset in lon_offsets:
            query_indices = np.flatnonzero((feature_indices < 0) & is_within_bounds(self.bounds, x + lon_offset, y))
            if len(query_indices):
                feature_indices[query_indices] = self.index.query_containing(
                    x[query_indices] + lon_offset, y[query_indices]
                )
        return feature_indices


class PointFinder:
    """Finds the nearest point within `max_distance` km of each site.

    The plane is a stereographic projection about the points' centroid. It has no discontinuity at the
    antimeridian and maps circles to circles, so the nearest point in the plane is the nearest on the surface.

        ----M------p'----   the plane, tangent to the Earth at the centroid M
          .   ' p
         (     /  )         a point p is projected to p' from the antipode A
          '.  / .'
             A
    """

    def __init__(
        self, lon: Array, lat: Array, max_distance: float, make_index: Callable[[Array, Array], PointIndex]
    ) -> None:
        self._max_distance = max_distance
        self._xyz = np.column_stack(geodesy.to_ecef(lon, lat))
        self._axes = _compute_enu_axes(self._xyz.mean(axis=0))
        x, y = self._project(self._xyz)
        self._rows = np.unique(x + 1j * y, return_index=True)[1]  # the first of coincident points is kept
        self._max_planar_distance = _compute_max_planar_distance(float(np.hypot(x, y).max()), max_distance)
        self._bounds = compute_bounds(x, y, self._max_planar_distance)
        self._index = make_index(x[self._rows], y[self._rows])

    def _project(self, xyz: Array) -> tuple[Array, Array]:
        """Project the ECEF points `xyz` to east and north coordinates, whose unit is 1 km at the centroid."""
        east, north, up = (np.einsum("ij,j->i", xyz, axis) for axis in self._axes)
        radius = np.sqrt(east**2 + north**2 + up**2)
        scale = 2 * geodesy.MEAN_RADIUS / np.maximum(radius + up, 1e-9)
        return east * scale, north * scale

    def find_indices(self, lon: Array, lat: Array) -> Array:
        sites = np.column_stack(geodesy.to_ecef(lon, lat))
        x, y = self._project(sites)
        feature_indices = np.full(len(lon), -1)
        query_indices = np.flatnonzero(is_within_bounds(self._bounds, x, y))
        if len(query_indices):
            nearest = self._index.query_nearest(x[query_indices], y[query_indices], self._max_planar_distance)
            rows = self._rows[nearest]
            distance = np.linalg.norm(sites[query_indices] - self._xyz[rows], axis=1)
            feature_indices[query_indices] = np.where((nearest >= 0) & (distance <= self._max_distance), rows, -1)
        return feature_indices


def _compute_enu_axes(xyz: Array) -> Array:
    """Return the east, north and up unit vectors at the ECEF position `xyz`."""
    lon = math.atan2(xyz[1], xyz[0])
    lat = math.atan2(xyz[2], math.hypot(xyz[0], xyz[1]))
    east = np.array([-math.sin(lon), math.cos(lon), 0])
    up = np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])
    north = np.cross(up, east)
    return np.array([east, north, up])


def _compute_max_planar_distance(max_radius: float, max_distance: float) -> float:
    """Return the greatest planar length of `max_distance` km, measured `max_radius` from the origin."""
    diameter = 2 * geodesy.MEAN_RADIUS
    # The Earth's radius varies by under 1%.
    half_angle = np.arctan(max_radius / diameter) + 1.01 * max_distance / diameter
    return float(diameter * np.tan(min(half_angle, np.pi / 2)) - max_radius)
