"""The largest gap between the segments of a rupture: the longest edge of their minimum spanning tree.

[ A ]--3--[ B ]-------40-------[ C ]       The largest gap here is 40 km, although A and C are farther apart.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..type_aliases import Array
from .segment import Segment
from .vectors import dot

MAX_GAP_KM = 50.0  # no known earthquake has jumped a gap half as wide
_OUTLINE_STEP_KM = 5
_POINT_BATCH_SIZE = 256


def _round_corners(segment: Segment) -> set[tuple[float, float]]:
    """Return the (lon, lat) of the corners of `segment`, rounded to about 1 km."""
    corners = (segment.top[0], segment.top[-1], segment.bottom[0], segment.bottom[-1])
    return {(round(float(lon), 2), round(float(lat), 2)) for lon, lat, _ in corners}


def _group_touching_segments(segments: Sequence[Segment]) -> list[list[Segment]]:
    """Group consecutive `segments` that share a corner with a previous one in the group, as in a slip model."""
    groups: list[list[Segment]] = []
    seen: set[tuple[float, float]] = set()
    for segment in segments:
        corners = _round_corners(segment)
        if seen.isdisjoint(corners):
            groups.append([])
            seen = set()
        groups[-1].append(segment)
        seen |= corners
    return groups


def _sample_outline(segment: Segment) -> Array:
    """Return evenly spaced ECEF points along the surface projection of the outline of `segment`."""
    ring = geodesy.to_ecef_array(segment.to_ring()[:, :2])
    cumulative_km = np.append(0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1)))
    sample_km = np.linspace(0, cumulative_km[-1], int(cumulative_km[-1] / _OUTLINE_STEP_KM) + 3)[:-1]
    return np.column_stack([np.interp(sample_km, cumulative_km, coordinate) for coordinate in ring.T])


def _compute_squared_distances(outline: Array, points: Array, squared_norms: Array) -> Array:
    """Return the squared distance from each of `points` to `outline`, as |a|² - 2 a·b + |b|² for speed."""
    minima = np.full(len(points), np.inf)
    for batch in np.array_split(outline, len(outline) // _POINT_BATCH_SIZE + 1):
        squared_distances = dot(batch, batch)[:, None] - 2 * batch @ points.T
        minima = np.minimum(minima, squared_distances.min(axis=0))
    return minima + squared_norms


def compute_max_gap(segments: Sequence[Segment]) -> float:
    """Return the longest jump in km along the ground that is needed to connect all `segments`."""
    groups = _group_touching_segments(segments)
    if len(groups) < 2:
        return 0.0
    outlines = [np.concatenate(list(map(_sample_outline, group))) for group in groups]
    points = np.concatenate(outlines)
    squared_norms = dot(points, points)
    counts = np.array([len(outline) for outline in outlines])
    starts = np.cumsum(counts) - counts

    # Prim's algorithm, on squared distances.
    is_in_tree = np.zeros(len(groups), bool)
    squared_gaps = np.full(len(groups), np.inf)  # from the tree to each group outside it
    last_added = 0
    max_squared_gap = 0.0
    for _ in range(len(groups) - 1):
        check_cancelled()
        is_in_tree[last_added] = True
        squared_distances = _compute_squared_distances(outlines[last_added], points, squared_norms)
        squared_gaps = np.minimum(squared_gaps, np.minimum.reduceat(squared_distances, starts))
        squared_gaps[is_in_tree] = np.inf
        last_added = int(squared_gaps.argmin())
        max_squared_gap = max(max_squared_gap, float(squared_gaps[last_added]))
    return max_squared_gap**0.5
