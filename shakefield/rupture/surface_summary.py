"""The size, orientation and centre of a whole rupture surface.

+-------+-------+
|   A   |   B   |       A and B are the uppermost segments, and their top edges determine the length.
+-------+-------+       C continues A down dip, so it adds only to the area, and thereby to the width.
|   C   |
+-------+
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..type_aliases import Array
from .segment import SURFACE_TOLERANCE_KM, Quads, Segment
from .vectors import dot, norm

_SEGMENT_BATCH_SIZE = 64
_MAX_DOWN_DIP_GAP = 0.4  # as a fraction of the segment width


class SurfaceSummary(NamedTuple):
    """The size in km and orientation in degrees of a surface. A vertical one has no dip direction."""

    length: float
    width: float
    top: float
    bottom: float
    strike: float
    dip: float
    dip_direction: float | None
    mean_depth: float


def _compute_squared_edge_distances(points: Array, starts: Array, ends: Array) -> Array:
    """Return squared distances of shape (point, edge). The square is expanded into matrix products for speed."""
    edge_vectors = ends - starts
    squared_lengths = dot(edge_vectors, edge_vectors)
    along = points @ edge_vectors.T - dot(starts, edge_vectors)
    fraction = np.clip(along / np.maximum(squared_lengths, 1e-12), 0, 1)
    squared_to_start = dot(points, points)[:, None] - 2 * points @ starts.T + dot(starts, starts)
    return squared_to_start - fraction * (2 * along - fraction * squared_lengths)


def _get_middle_vertex_pair(edge: Array) -> Array:
    first = (len(edge) - 1) // 2
    return edge[first : first + 2]


def _find_down_dip_continuations(segments: Sequence[Segment]) -> Array:
    """Return a mask of the `segments` whose top edge's midpoint adjoins another segment's bottom edge.

    The planes of a slip model rarely meet exactly, so a gap that is small relative to their widths is ignored.
    """
    quads = Quads.from_segments(segments)
    a, b, c, d = geodesy.to_ecef_array(quads.stack_corners())
    widths = quads.reduce_max_by_segment(norm(c + d - a - b) / 2)
    mean_depths = quads.compute_mean_depths()
    middle_pairs = np.array([_get_middle_vertex_pair(segment.top) for segment in segments])
    top_midpoints = geodesy.to_ecef_array(middle_pairs).mean(axis=1)
    top_depths = middle_pairs[..., 2].mean(axis=1)

    is_continuation = np.zeros(len(segments), bool)
    for batch in np.array_split(np.arange(len(segments)), len(segments) // _SEGMENT_BATCH_SIZE + 1):
        check_cancelled()
        # Each of these arrays has the shape (segment in batch, quadrilateral).
        squared_gaps = _compute_squared_edge_distances(top_midpoints[batch], c, d)
        is_touching = squared_gaps < SURFACE_TOLERANCE_KM**2
        max_gap = _MAX_DOWN_DIP_GAP * np.minimum(widths[batch, None], widths[quads.segment_index])
        is_deeper = top_depths[batch, None] >= mean_depths - 1e-3
        is_just_below = is_deeper & (squared_gaps < max_gap**2)
        is_other_segment = quads.segment_index != batch[:, None]
        is_continuation[batch] = ((is_touching | is_just_below) & is_other_segment).any(axis=1)
    return is_continuation


def _has_length(edge: Array) -> bool:
    return bool((edge[:, :2] != edge[0, :2]).any())


def select_uppermost_segments(segments: Sequence[Segment]) -> list[Segment]:
    """Return the `segments` that continue no other down dip and have a top edge of non-zero length.

    At least one segment is always returned.
    """
    eligible = [i for i, segment in enumerate(segments) if _has_length(segment.top)]
    if not eligible:
        eligible = list(range(len(segments)))
    is_continuation = _find_down_dip_continuations(segments)
    selected = [segments[i] for i in eligible if not is_continuation[i]]
    return selected or [segments[eligible[0]]]


def _compute_quad_orientations(quads: Quads) -> tuple[Array, Array, Array]:
    """Return each quadrilateral's upward normal, area in km² and dip in degrees."""
    normals = quads.compute_area_vectors()
    segment_faces_up = quads.sum_by_segment(normals[:, 2]) >= 0
    upward_normals = np.where(segment_faces_up[quads.segment_index, None], normals, -normals)
    east, north, up = upward_normals.T
    dips = np.degrees(np.arctan2(np.hypot(east, north), np.abs(up)))
    return upward_normals, norm(upward_normals), dips


def _compute_dip_direction(dip: float, upward_normal: Array) -> float | None:
    """Return the azimuth towards which a surface dips, or None if it is horizontal or vertical."""
    if not 0.01 < dip < 89.9:
        return None
    east, north, _ = upward_normal
    return float(np.degrees(np.arctan2(east, north)) % 360)


def compute_orientations(segments: Sequence[Segment]) -> list[tuple[float, float | None]]:
    """Return the dip and the dip direction of each of `segments`, in degrees."""
    quads = Quads.from_segments(segments)
    upward_normals, areas, dips = _compute_quad_orientations(quads)
    mean_dips = (quads.sum_by_segment(dips * areas) / quads.sum_by_segment(areas)).tolist()
    return [
        (dip, _compute_dip_direction(dip, normal))
        for dip, normal in zip(mean_dips, quads.sum_by_segment(upward_normals), strict=False)
    ]


def _compute_edge_lengths(edges: Sequence[Array]) -> Array:
    """Return the length in km of each of `edges`, vectorised by treating them as zero-width segments."""
    edge_quads = Quads.from_segments([Segment(edge, edge) for edge in edges])
    return edge_quads.sum_by_segment(geodesy.compute_geodesic_distance(edge_quads.a, edge_quads.b))


def summarize_surface(segments: Sequence[Segment]) -> SurfaceSummary:
    """Return the area-weighted size and orientation. Segments stacked down dip count once in the length."""
    quads = Quads.from_segments(segments)
    upward_normals, areas, dips = _compute_quad_orientations(quads)
    dip = float(np.average(dips, weights=areas))
    dip_direction = _compute_dip_direction(dip, upward_normals.sum(axis=0))

    tops = [segment.top for segment in select_uppermost_segments(segments)]
    lengths = _compute_edge_lengths(tops)
    length = float(lengths.sum())
    if dip_direction is None:
        longest = tops[int(lengths.argmax())]
        strike = geodesy.compute_midpoint_azimuth(longest[0], longest[-1])
    else:
        strike = (dip_direction - 90) % 360

    depths = np.concatenate([segment.to_ring()[:, 2] for segment in segments])
    return SurfaceSummary(
        length=length,
        width=float(areas.sum() / length if length else np.sqrt(areas.sum())),
        top=float(depths.min()),
        bottom=float(depths.max()),
        strike=strike,
        dip=dip,
        dip_direction=dip_direction,
        mean_depth=float(np.average(quads.compute_mean_depths(), weights=areas)),
    )


def compute_surface_centre(segments: Sequence[Segment]) -> Array:
    """Return the centre of the surface: of the segments' points nearest the mean depth, the most central."""
    if len(segments) == 1:
        return segments[0].interpolate_point(0.5)
    quads = Quads.from_segments(segments)
    tops = quads.interpolate_mid_strike(np.zeros(len(segments)))
    centres = quads.interpolate_mid_strike(np.full(len(segments), 0.5))
    bottoms = quads.interpolate_mid_strike(np.ones(len(segments)))
    centroid = np.average(centres, axis=0, weights=quads.sum_by_segment(norm(quads.compute_area_vectors())))

    # The candidate of each segment is its point nearest to the mean depth.
    heights = np.maximum(bottoms[:, 2] - tops[:, 2], 1e-9)
    candidates = quads.interpolate_mid_strike(np.clip(0.5 + (centroid[2] - centres[:, 2]) / heights, 0, 1))
    depth_offsets = np.abs(candidates[:, 2] - centroid[2])
    candidates = candidates[depth_offsets < depth_offsets.min() + 0.5]
    centroid_distances = norm(geodesy.to_ecef_array(candidates) - geodesy.to_ecef_array(centroid))
    return candidates[centroid_distances.argmin()]
