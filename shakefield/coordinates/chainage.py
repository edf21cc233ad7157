"""Linear referencing: distance along paths, measured on the ellipsoid."""

from __future__ import annotations

import numpy as np

from .. import geodesy
from ..type_aliases import Array
from ..vertices import Paths, expand_counts

MM_PER_KM = 1_000_000
_KNOT_SPACING_KM = 1.0
_MAX_KNOTS_PER_EDGE = 256


def drop_invalid_sites(paths: Paths) -> Paths:
    """Return `paths` without the sites that have a vertex with impossible coordinates."""
    is_valid = geodesy.has_location(*paths.to_wgs84(paths.coordinates[:, 0], paths.coordinates[:, 1]))
    if is_valid.all():
        return paths
    return paths.select(~np.isin(paths.rows, np.repeat(paths.rows, paths.vertex_counts)[~is_valid]))


def unwrap_longitudes(paths: Paths) -> Paths:
    """Return `paths` with x continued past ±180° wherever an edge crosses the antimeridian.

    An edge of exactly 360° spans the globe and is kept. The paths of a site that crosses are moved next to its first
    vertex, so that holes stay inside their polygon.
    """
    x = paths.coordinates[:, 0]
    starts = paths.starts
    steps = np.diff(x, prepend=0)
    steps[starts] = 0
    jumps = np.where(np.abs(steps) == 360, 0, np.rint(steps / 360))
    if not paths.is_degrees or not jumps.any():
        return paths
    turns = np.cumsum(jumps)
    crosses = np.isin(paths.rows, np.repeat(paths.rows, paths.vertex_counts)[jumps != 0])
    first_x = x[starts[np.searchsorted(paths.rows, paths.rows)]]
    path_turns = crosses * np.rint((x[starts] - first_x) / 360) - turns[starts]
    coordinates = paths.coordinates.copy()
    coordinates[:, 0] -= 360 * (turns + np.repeat(path_turns, paths.vertex_counts))
    return paths._replace(coordinates=coordinates)


def compute_bounds_corners(paths: Paths) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of the four corners of each valid path's bounds."""
    paths = unwrap_longitudes(drop_invalid_sites(paths))
    west, south = np.minimum.reduceat(paths.coordinates[:, :2], paths.starts).T
    east, north = np.maximum.reduceat(paths.coordinates[:, :2], paths.starts).T
    return paths.to_wgs84(np.concatenate([west, west, east, east]), np.concatenate([south, north, south, north]))


def _measure_edges(paths: Paths, coordinates: Array, last_indices: Array) -> Array:
    """Return the km from each vertex to the next, which is 0 at `last_indices`."""
    xyz = geodesy.to_ecef(*paths.to_wgs84(coordinates[:, 0], coordinates[:, 1]))
    chords = np.sqrt(sum(np.diff(axis, append=0) ** 2 for axis in xyz))
    chords[last_indices] = 0
    return np.nan_to_num(geodesy.convert_chord_to_arc(chords))


class Chainage:
    """Paths laid end to end on one axis, with a gap of 1 mm between them.

    Positions on the axis are integer millimetres, so a path's points do not depend on the other paths in its batch.
    Long edges get intermediate knots, because the scale of the CRS varies along them.
    """

    def __init__(self, paths: Paths) -> None:
        vertices = paths.coordinates
        last_vertices = paths.starts + paths.vertex_counts - 1
        edge_km = _measure_edges(paths, vertices, last_vertices)
        knot_counts = np.clip(np.ceil(edge_km / _KNOT_SPACING_KM), 1, _MAX_KNOTS_PER_EDGE).astype(np.intp)
        vertex, step = expand_counts(knot_counts)
        knots = vertices[vertex]
        inner = np.flatnonzero(step)
        fractions = step[inner] / knot_counts[vertex[inner]]
        knots[inner] += (vertices[vertex[inner] + 1] - knots[inner]) * fractions[:, None]

        vertex_knots = np.flatnonzero(step == 0)
        last_knots = vertex_knots[last_vertices]
        lengths = np.rint(_measure_edges(paths, knots, last_knots) * MM_PER_KM)
        lengths[last_knots] = 1
        self._knot_positions = np.cumsum(lengths) - lengths
        self._knot_axes = np.ascontiguousarray(knots.T)
        self.vertex_positions = self._knot_positions[vertex_knots]
        self.starts = self.vertex_positions[paths.starts]  # of each path
        self.lengths = self.vertex_positions[last_vertices] - self.starts

    def interpolate(self, positions: Array) -> list[Array]:
        """Return x, y and any further ordinates at `positions`."""
        return [np.interp(positions, self._knot_positions, axis) for axis in self._knot_axes]
