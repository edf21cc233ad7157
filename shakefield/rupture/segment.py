"""A rupture segment: the ruled surface between a top edge and a bottom edge.

top     0-----1--------2        A down-dip edge joins a point of the top edge to its pair on the bottom edge:
        |     |        |        vertex to vertex if the vertex counts are equal, and
bottom  0------1-------2        otherwise at equal fractions of each edge's length.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..errors import InputError
from ..messages import Message
from ..type_aliases import Array
from .limits import MAX_EXTENT, parse_coordinates, validate_vertex_count
from .vectors import dot, norm, normalize

SURFACE_TOLERANCE_KM = 0.3


@dataclass(frozen=True, eq=False)
class Segment:
    """A top and a bottom edge of (lon, lat, depth) rows, which run in the same direction."""

    top: Array
    bottom: Array

    def pair_edges(self) -> tuple[Array, Array]:
        """Return the top and bottom edges with equal vertex counts, so that equal indices form a down-dip edge."""
        if len(self.top) == len(self.bottom):
            return self.top, self.bottom
        top, bottom = resample_at_equal_fractions([self.top, self.bottom])
        return top, bottom

    def to_ring(self) -> Array:
        """Return the closed outline in ShakeMap's order: the top edge, then the bottom edge in reverse."""
        return np.concatenate([self.top, self.bottom[::-1], self.top[:1]])

    def interpolate_point(self, down_dip_fraction: float) -> Array:
        """Return the (lon, lat, depth) halfway along strike, at `down_dip_fraction` of the width."""
        return Quads.from_segments([self]).interpolate_mid_strike(np.array([down_dip_fraction]))[0]


class Quads(NamedTuple):
    """The quadrilaterals between the down-dip edges of many segments, for vectorised operations.

    a---b    top edge        `segment_index` is the index of each quadrilateral's segment.
    |   |
    c---d    bottom edge
    """

    a: Array
    b: Array
    c: Array
    d: Array
    segment_index: Array

    @classmethod
    def from_segments(cls, segments: Sequence[Segment]) -> Quads:
        """Return the quadrilaterals of all `segments`, in order."""
        check_cancelled()
        tops, bottoms = zip(*(segment.pair_edges() for segment in segments), strict=False)
        top = np.concatenate(tops)
        bottom = np.concatenate(bottoms)
        segment_index = np.repeat(np.arange(len(tops)), [len(edge) for edge in tops])
        # Every down-dip edge but the last of each segment.
        start_index = np.flatnonzero(segment_index[1:] == segment_index[:-1])
        return cls(
            top[start_index],
            top[start_index + 1],
            bottom[start_index],
            bottom[start_index + 1],
            segment_index[start_index],
        )

    def stack_corners(self) -> Array:
        """Return a, b, c and d as one array of shape (corner, quadrilateral, coordinate)."""
        return np.array([self.a, self.b, self.c, self.d])

    def compute_mean_depths(self) -> Array:
        """Return the mean depth of each quadrilateral's corners."""
        return self.stack_corners().mean(axis=0)[:, 2]

    def _find_segment_starts(self) -> Array:
        return np.flatnonzero(np.diff(self.segment_index, prepend=-1))

    def sum_by_segment(self, values: Array) -> Array:
        """Return the sum of `values` over each segment's quadrilaterals."""
        return np.add.reduceat(values, self._find_segment_starts())

    def reduce_max_by_segment(self, values: Array) -> Array:
        """Return the maximum of `values` over each segment's quadrilaterals."""
        return np.maximum.reduceat(values, self._find_segment_starts())

    def compute_area_vectors(self) -> Array:
        """Return each quadrilateral's normal in local east, north and up, scaled to its area in km²."""
        centre = geodesy.interpolate_geodesic(
            geodesy.interpolate_geodesic(self.a, self.b, 0.5), geodesy.interpolate_geodesic(self.c, self.d, 0.5), 0.5
        )

        def to_local_frame(corner: Array) -> Array:
            azimuth, length = geodesy.solve_geodesic_inverse(centre[:, 0], centre[:, 1], corner[:, 0], corner[:, 1])
            angle = np.radians(azimuth)
            return np.stack([length * np.sin(angle), length * np.cos(angle), -corner[:, 2]], axis=1)

        return (
            np.cross(to_local_frame(self.d) - to_local_frame(self.a), to_local_frame(self.b) - to_local_frame(self.c))
            / 2
        )

    def interpolate_mid_strike(self, down_dip_fraction: Array) -> Array:
        """Return each segment's point halfway along strike, at that segment's `down_dip_fraction` of the width."""
        fraction = down_dip_fraction[self.segment_index]
        start = geodesy.interpolate_geodesic(self.a, self.c, fraction)
        end = geodesy.interpolate_geodesic(self.b, self.d, fraction)
        lengths = np.maximum(geodesy.compute_geodesic_distance(start, end), 1e-9)
        # Distances accumulate across segments, so that one search finds every midpoint.
        cumulative_km = np.cumsum(lengths)
        segment_lengths = self.sum_by_segment(lengths)
        midpoint_km = np.cumsum(segment_lengths) - segment_lengths / 2
        quad_index = np.searchsorted(cumulative_km, midpoint_km)
        return geodesy.interpolate_geodesic(
            start[quad_index], end[quad_index], 1 - (cumulative_km[quad_index] - midpoint_km) / lengths[quad_index]
        )


def _compute_length_fractions(line: Array) -> Array:
    """Return the fraction of the length of `line`, from 0 to 1, at each of its vertices."""
    cumulative_km = np.concatenate([[0], np.cumsum(geodesy.compute_segment_lengths(line))])
    if cumulative_km[-1] == 0:
        return np.linspace(0, 1, len(line))
    return cumulative_km / cumulative_km[-1]


def _interpolate_along_line(line: Array, fractions: Array) -> Array:
    # 2.5 is halfway from vertex 2 to 3.
    fractional_index = np.interp(fractions, _compute_length_fractions(line), np.arange(len(line)))
    start_index = np.minimum(fractional_index.astype(int), len(line) - 2)
    return geodesy.interpolate_geodesic(line[start_index], line[start_index + 1], fractional_index - start_index)


def resample_at_equal_fractions(lines: Sequence[Array]) -> list[Array]:
    """Resample `lines` to equal vertex counts, so that equal indices lie at equal fractions of their lengths."""
    fractions = np.concatenate([_compute_length_fractions(line) for line in lines])
    fractions = np.unique(fractions.round(9))
    return [_interpolate_along_line(line, fractions) for line in lines]


def align_directions(lines: Sequence[Array]) -> list[Array]:
    """Return `lines`, reversing each one that runs opposite to the first."""
    ends = geodesy.to_ecef_array(np.array([(line[0], line[-1]) for line in lines]))
    chords = ends[:, 1] - ends[:, 0]
    return [line if chord @ chords[0] >= 0 else line[::-1] for line, chord in zip(lines, chords, strict=False)]


def estimate_extent(points: Array) -> float:
    """Return the approximate diameter in km of the (lon, lat, depth) `points`."""
    xyz = geodesy.to_ecef_array(points)
    far_end = xyz[norm(xyz - xyz[0]).argmax()]
    return float(norm(xyz - far_end).max())


def build_extent_message(extent_km: float) -> Message:
    """Return the error message for a rupture whose `extent_km` exceeds `MAX_EXTENT`."""
    return Message(
        "The rupture is over {size:,.0f} km across; the limit is {limit:,.0f} km. "
        "Check the signs and the order of its coordinates.",
        size=extent_km,
        limit=MAX_EXTENT,
    )


def build_segment(top: Any, bottom: Any) -> Segment:
    """Validate the `top` and `bottom` edges and return their segment. Each may run in either direction."""
    check_cancelled()
    top = parse_coordinates(top, 3, Message("The top edge"))
    bottom = parse_coordinates(bottom, 3, Message("The bottom edge"))
    if min(len(top), len(bottom)) < 2:
        raise InputError("Each edge of a rupture needs at least two points.")
    if not (top[:, 2].any() or bottom[:, 2].any()):
        raise InputError("The rupture's depths are all zero. Give each vertex its depth in km, positive down.")
    xyz = geodesy.to_ecef_array(np.concatenate([top, bottom]))
    max_distance = norm(xyz - xyz[0]).max()
    if max_distance > MAX_EXTENT:  # checked early, since geodesics fail for antipodal points
        raise InputError(build_extent_message(max_distance))
    segment = Segment(*align_directions([top, bottom]))
    top, bottom = segment.pair_edges()
    if (top[:, 2] - bottom[:, 2]).max() > 1e-3:
        raise InputError(
            "The rupture's top edge lies below its bottom edge. Give the shallower edge first, "
            "with depths in km, positive down."
        )
    top_xyz, bottom_xyz = geodesy.to_ecef_array(np.array([top, bottom]))
    area = norm(np.cross(bottom_xyz[1:] - top_xyz[:-1], top_xyz[1:] - bottom_xyz[:-1])).sum() / 2  # from the diagonals
    if area < 1e-6:
        raise InputError("The rupture has no area. Check that its edges have length and do not coincide.")
    return segment


def build_segments_between_edges(edges: Sequence[Array]) -> list[Segment]:
    """Return a segment between each pair of consecutive `edges`, which are ordered from the top down."""
    return [build_segment(top, bottom) for top, bottom in zip(edges, edges[1:], strict=False)]


def _compute_max_deviations(lines: Array) -> Array:
    """Return the maximum distance in km of each of `lines` from the ruled surface between the first and last."""
    xyz = geodesy.to_ecef_array(lines)
    down_dip_km = dot(xyz - xyz[0], normalize(xyz[-1] - xyz[0]))
    ruled = geodesy.interpolate_geodesic(lines[:1], lines[-1:], down_dip_km / np.maximum(down_dip_km[-1], 1e-9))
    return norm(geodesy.to_ecef_array(ruled) - xyz).max(axis=1)


def build_segments_from_grid(edges: Sequence[Array] | Array, tolerance: float = SURFACE_TOLERANCE_KM) -> list[Segment]:
    """Return the segments through `edges`, which have equal vertex counts and are ordered from the top down.

    An edge within `tolerance` km of the surface between its neighbours is dropped.
    """
    check_cancelled()
    lines = np.array([parse_coordinates(edge, 3, Message("The rupture's mesh")) for edge in edges])
    if len(lines) > 2:
        deviations = _compute_max_deviations(lines)[1:-1]
        if deviations.max() > tolerance:
            split_index = int(deviations.argmax()) + 1
            return build_segments_from_grid(lines[: split_index + 1], tolerance) + build_segments_from_grid(
                lines[split_index:], tolerance
            )
    return [build_segment(lines[0], lines[-1])]


def count_vertices(segments: Sequence[Segment]) -> int:
    """Return the number of vertices of `segments`, as counted against `MAX_VERTICES`."""
    return sum(len(segment.top) + len(segment.bottom) for segment in segments)


def normalize_segments(segments: Sequence[Segment]) -> tuple[Segment, ...]:
    """Return `segments` with read-only edges, and longitudes that are continuous across the antimeridian."""
    validate_vertex_count(count_vertices(segments))
    if not segments:
        return ()
    reference_lon = geodesy.wrap_longitude(segments[0].top[0, 0])

    def unwrap_edge(edge: Array) -> Array:
        edge = edge.copy()
        edge[:, 0] = geodesy.unwrap_longitude(edge[:, 0], reference_lon)
        edge.flags.writeable = False
        return edge

    return tuple(Segment(unwrap_edge(segment.top), unwrap_edge(segment.bottom)) for segment in segments)
