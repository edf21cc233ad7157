"""Split a segment's polygon ring into its top edge and its bottom edge.

ShakeMap and Shakefield list the top edge and then the bottom edge in reverse:

    0 --- 1 --- 2        A GIS may start the ring at any vertex, and a Shapefile may reverse it.
    |           |        If several splits are possible, the correct one is that whose down-dip
    5 --- 4 --- 3        edges, which join paired top and bottom vertices, plunge most steeply.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import geodesy
from ..errors import InputError
from ..messages import Message
from ..type_aliases import Array
from .limits import parse_coordinates
from .segment import Segment, build_segment
from .vectors import norm

_MAX_START_CANDIDATES = 50  # how many vertices are tried as the start of the top edge


def build_segment_from_ring(ring: Any, top_vertex_count: int | None = None, is_shakemap_order: bool = False) -> Segment:
    """Return the segment whose outline is `ring`.

    `top_vertex_count` is the number of vertices on the top edge, which Shakefield's files record.
    `is_shakemap_order` marks a ring from a ShakeMap file, which is first tried split in half.
    """
    ring = parse_coordinates(ring, 3, Message("The rupture polygon"))
    if len(ring) > 1 and np.abs(ring[0] - ring[-1]).max() <= 1e-9:
        ring = ring[:-1]
    if len(ring) < 3:
        raise InputError("A rupture polygon needs a top and a bottom edge, and so at least three corners.")
    split = None
    if top_vertex_count:
        split = _split_at_recorded_count(ring, top_vertex_count)
    elif is_shakemap_order and len(ring) % 2 == 0 and _compute_min_plunge(_split_in_half(ring)) > 0:
        split = _split_in_half(ring)
    if split is None:
        split = _find_best_split(ring)
    return build_segment(split.top, split.bottom)


def _split_ring(ring: Array, top_vertex_count: int, start: int = 0) -> Segment:
    """Split `ring` into a top edge of `top_vertex_count` vertices from index `start`, and a bottom edge."""
    ring = np.roll(ring, -start, axis=0)
    return Segment(ring[:top_vertex_count], ring[top_vertex_count:][::-1])


def _split_in_half(ring: Array, start: int = 0) -> Segment:
    return _split_ring(ring, len(ring) // 2, start)


def _compute_depth_drops(split: Segment) -> Array:
    """Return the depth increase along each down-dip edge of `split`."""
    top, bottom = split.pair_edges()
    return bottom[:, 2] - top[:, 2]


def _compute_min_plunge(split: Segment) -> float:
    """Return the sine of the plunge of the flattest down-dip edge, which is negative if it points upwards."""
    top, bottom = split.pair_edges()
    lengths = norm(geodesy.to_ecef_array(top) - geodesy.to_ecef_array(bottom))
    has_length = lengths > 1e-6  # a tapering segment ends in a zero-length down-dip edge
    if not has_length.any():
        return -1.0
    return float(((bottom[has_length, 2] - top[has_length, 2]) / lengths[has_length]).min())


def _split_at_recorded_count(ring: Array, top_vertex_count: int) -> Segment | None:
    """Return the split at `top_vertex_count`, or None if editing or reversing the ring has invalidated it."""
    if not 2 <= top_vertex_count <= len(ring) - 2:
        return None
    forward_split = _split_ring(ring, top_vertex_count)
    reversed_split = _split_ring(ring[::-1], top_vertex_count, start=-1)  # reversed, from the same first vertex
    if _compute_min_plunge(reversed_split) > max(_compute_min_plunge(forward_split), 0):
        return reversed_split
    drops = _compute_depth_drops(forward_split)
    if drops.min() < 0:
        return None
    # A two-vertex top edge next to a horizontal down-dip edge, on a dipping surface, means that the ring's start has
    # moved.
    has_level_end = min(drops[0], drops[-1]) == 0
    if top_vertex_count == 2 and has_level_end and drops.max() > 0:
        return None
    return forward_split


def _split_at_depth_steps(ring: Array, depth_steps: Array) -> Segment:
    """Split `ring` so that the top edge runs from the largest step up to the largest step down."""
    up = int(depth_steps.argmin())
    down = int(depth_steps.argmax())
    top_vertex_count = (down - up) % len(ring) or len(ring) // 2
    split = _split_ring(ring, top_vertex_count, start=up + 1)

    def ensure_two_vertices(edge: Array) -> Array:
        return np.repeat(edge, 2, axis=0) if len(edge) == 1 else edge  # the tip of a triangle

    return Segment(ensure_two_vertices(split.top), ensure_two_vertices(split.bottom))


def _find_best_split(ring: Array) -> Segment:
    """Split `ring` in half if that is clearly valid, or else by the valid split with the steepest plunge."""
    depth_steps = np.roll(ring[:, 2], -1) - ring[:, 2]
    half_splits = []
    if len(ring) % 2 == 0:
        # The top edge first, or the bottom edge.
        conventional_splits = [_split_in_half(ring), _split_in_half(ring, start=len(ring) // 2)]
        for split in conventional_splits:
            if _compute_depth_drops(split).min() >= np.abs(depth_steps).max() / 3:
                return split
        half_splits = conventional_splits + [
            _split_in_half(ring, start) for start in range(1, min(len(ring), _MAX_START_CANDIDATES))
        ]

    valid_splits = []
    step_split = _split_at_depth_steps(ring, depth_steps)
    if step_split.top[:, 2].max() <= step_split.bottom[:, 2].min():
        valid_splits.append(step_split)
    valid_splits += [split for split in half_splits if _compute_min_plunge(split) > 0]
    if not valid_splits:
        raise InputError(
            "Cannot tell the polygon's top edge from its bottom edge. List the top edge and then the bottom "
            "edge backwards, with as many vertices on each, or split the rupture into several polygons."
        )
    return max(valid_splits, key=_compute_min_plunge)
