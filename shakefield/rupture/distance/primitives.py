"""The primitives of a triangle mesh on which a nearest point can lie: faces, edges and vertices.

A primitive can be nearest only to points in its Voronoi region, an intersection of half-spaces:

          face  |  edge  :  vertex       Above a face; outside an edge and between its ends;
        ________|________:               beyond every edge that meets at a vertex.

search.py uses the half-spaces to prune nearly all primitives for a site. Omitting one only costs time.
A plane is (n0, n1, n2, n3), and a point's signed distance from it is x n0 + y n1 + z n2 + n3.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import geodesy
from ...geodesy import Xyz
from ...type_aliases import Array

# These methods run on millions of (site, primitive) pairs, so each coordinate is a contiguous row and sums are
# accumulated in place.


def take_unchecked(values: Array, index: Array) -> Array:
    """Return ``values[index]`` for indices known to be in range, which is about 25% faster."""
    return values.take(index, mode="clip")


def compute_plane_distance(plane: Array, indices: Array, points: Xyz) -> Array:
    """Return the signed distance of `points` from the planes at `indices`. `plane` is (4, primitive)."""
    value = take_unchecked(plane[0], indices) * points[0]
    value += take_unchecked(plane[3], indices)
    value += take_unchecked(plane[1], indices) * points[1]
    value += take_unchecked(plane[2], indices) * points[2]
    return value


@dataclass(frozen=True)
class Primitives:
    """Primitives of one type. The last axis of every array is the primitive."""

    half_spaces: Array  # (half-space, 4, primitive); a point is inside if its signed distance is >= 0

    def __len__(self) -> int:
        return self.half_spaces.shape[-1]

    def compute_squared_distance(self, indices: Array, points: Xyz) -> Array:
        """Return the squared distance from each of `points` to the corresponding primitive at `indices`."""
        raise NotImplementedError


@dataclass(frozen=True)
class Lines(Primitives):
    """Edges followed by vertices. A vertex is a line of zero length."""

    start: Array  # (xyz, primitive)
    direction: Array  # (xyz, primitive)
    length: Array
    ends: Array  # (2, primitive): the indices of an edge's vertices; -1 for a vertex

    def _project_points(self, indices: Array, points: Xyz) -> tuple[Array, Array]:
        """Return the squared distance to each line, and the nearest point's distance along that line."""
        x = points[0] - take_unchecked(self.start[0], indices)
        y = points[1] - take_unchecked(self.start[1], indices)
        z = points[2] - take_unchecked(self.start[2], indices)
        along = x * take_unchecked(self.direction[0], indices)
        along += y * take_unchecked(self.direction[1], indices)
        along += z * take_unchecked(self.direction[2], indices)
        foot_km = np.minimum(np.maximum(along, 0), take_unchecked(self.length, indices))
        squared = x * x
        squared += y * y
        squared += z * z
        squared -= foot_km * (2 * along - foot_km)
        return squared, foot_km

    def compute_squared_distance(self, indices: Array, points: Xyz) -> Array:
        return self._project_points(indices, points)[0]


class ProjectionLines(Lines):
    """Chords between points on the ground. Their sag is subtracted, so a site on a line has zero distance."""

    def compute_squared_distance(self, indices: Array, points: Xyz) -> Array:
        squared, foot_km = self._project_points(indices, points)
        sag = foot_km * (take_unchecked(self.length, indices) - foot_km) * (0.5 / geodesy.MEAN_RADIUS)
        return squared - 1.02 * sag * sag  # 2%: the radius of curvature is up to 0.6% below the mean


@dataclass(frozen=True)
class Faces(Primitives):
    """Triangles. The distance from a point that is not above one is infinite, since a line is then as near."""

    barycentric: Array  # (2, 4, primitive): planes through two sides, scaled to 1 at the opposite corner
    plane: Array  # (4, primitive)

    def compute_squared_distance(self, indices: Array, points: Xyz) -> Array:
        s = compute_plane_distance(self.barycentric[0], indices, points)
        t = compute_plane_distance(self.barycentric[1], indices, points)
        gap = compute_plane_distance(self.plane, indices, points)
        return np.where((s >= 0) & (t >= 0) & (s + t <= 1), gap * gap, np.inf)


@dataclass(frozen=True)
class ProjectionFaces(Primitives):
    """Triangles on the ground. The distance is zero for a site inside one, and infinite for any other."""

    sides: Array  # (3, 4, primitive): vertical planes that face inwards

    def compute_squared_distance(self, indices: Array, points: Xyz) -> Array:
        a, b, c = (compute_plane_distance(side, indices, points) for side in self.sides)
        inside = np.minimum(np.minimum(a, b), c) >= -1e-6
        return np.where(inside, 0.0, np.inf)


class Mesh(NamedTuple):
    """All the primitives of a rupture surface, or of its surface projection."""

    lines: Lines
    faces: Primitives
