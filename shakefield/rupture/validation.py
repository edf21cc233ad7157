"""Plausibility checks of a rupture's surface. Every rupture is validated here once, whatever its source."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..diagnostics import log_info, warn
from ..errors import InputError
from ..messages import Message, join_messages
from ..type_aliases import Array
from .compass import format_compass_point
from .distance.primitives import Mesh
from .limits import MAX_EXTENT
from .scaling import estimate_length_and_width
from .segment import Quads, Segment, build_extent_message, estimate_extent
from .segment_gaps import MAX_GAP_KM, compute_max_gap
from .vectors import dot, norm

_HYPOCENTRE_WARNING_OFFSET_KM = 15.0  # located hypocentres are often several km from a modelled surface
_MAX_HYPOCENTRE_OFFSET_KM = 100.0  # beyond any location error
_MAX_AREA_RATIO = 10.0  # about one unit of magnitude
_MIN_LOOP_KM = 1.0  # a smaller loop is a digitising error with a negligible effect on distances
_NEGLIGIBLE_FRACTION = 0.05
_MIN_OPPOSITE_TILT = 0.3  # the summed sines of both sides' angles from vertical; real steep faults flip by less


def _is_twisted(segment: Segment) -> bool:
    r"""Return True if the edges run in opposite directions over more than `_NEGLIGIBLE_FRACTION` of their length.

    The down-dip edges then cross:

    0 ---> 1
       \ /
       / \
    1 <--- 0
    """
    top, bottom = segment.pair_edges()
    top_vectors = np.diff(geodesy.to_ecef_array(top), axis=0)
    bottom_vectors = np.diff(geodesy.to_ecef_array(bottom), axis=0)
    cosines = dot(top_vectors, bottom_vectors) / np.maximum(norm(top_vectors) * norm(bottom_vectors), 1e-9)
    lengths = norm(top_vectors) + norm(bottom_vectors)
    return bool(lengths[cosines < -0.5].sum() > _NEGLIGIBLE_FRACTION * lengths.sum())


def _has_ends_on_opposite_sides(points: Array, edge_index: Array, other_index: Array) -> Array:
    """Return True where the edge at `other_index` straddles the line through the edge at `edge_index`.

    `points` are complex numbers, x + iy.
    """
    inverse_rotation = (points[edge_index + 1] - points[edge_index]).conj()
    start_side = ((points[other_index] - points[edge_index]) * inverse_rotation).imag
    end_side = ((points[other_index + 1] - points[edge_index]) * inverse_rotation).imag
    return start_side * end_side < -1e-24


def _has_loop(edge: Array) -> bool:
    """Return True if the polyline `edge` intersects itself in map view."""
    if len(edge) < 4:
        return False
    x = (edge[:, 0] - edge[0, 0]) * np.cos(np.radians(edge[0, 1]))
    y = edge[:, 1]
    points = x + 1j * y
    cumulative_km = np.cumsum(geodesy.compute_segment_lengths(edge))

    # Sweep along the longer axis, on which each line segment overlaps only a few of its successors.
    sweep_coordinate = max(x, y, key=np.ptp)
    low = np.minimum(sweep_coordinate[:-1], sweep_coordinate[1:])
    high = np.maximum(sweep_coordinate[:-1], sweep_coordinate[1:])
    order = np.argsort(low)
    overlap_counts = np.searchsorted(low[order], high[order], side="right") - np.arange(len(order))
    for step in range(1, int(overlap_counts.max())):
        rank = np.flatnonzero(overlap_counts > step)
        edge_index = order[rank]
        other_index = order[rank + step]
        is_crossing = _has_ends_on_opposite_sides(points, edge_index, other_index) & _has_ends_on_opposite_sides(
            points, other_index, edge_index
        )
        if (is_crossing & (np.abs(cumulative_km[edge_index] - cumulative_km[other_index]) > _MIN_LOOP_KM)).any():
            return True
    return False


def _find_geometry_error(segments: Sequence[Segment]) -> Message | None:
    extent_km = estimate_extent(np.concatenate([segment.to_ring() for segment in segments]))
    if extent_km > MAX_EXTENT:
        return build_extent_message(extent_km)
    for number, segment in enumerate(segments, 1):
        check_cancelled()
        is_quadrilateral = len(segment.top) + len(segment.bottom) <= 4
        if not is_quadrilateral and (_is_twisted(segment) or _has_loop(segment.top)):
            return Message(
                "The surface of segment {number} crosses itself. List its top edge and then its bottom edge "
                "backwards, take any loop out of a trace, and give each plane an outline of its own.",
                number=number,
            )
    return None


def _find_opposite_dip_directions(segments: Sequence[Segment]) -> list[Message]:
    """Return the two opposite compass directions in which significant parts dip, or an empty list."""
    quads = Quads.from_segments(segments)
    top = (quads.a + quads.b) / 2
    bottom = (quads.c + quads.d) / 2
    azimuth, horizontal_km = geodesy.solve_geodesic_inverse(top[:, 0], top[:, 1], bottom[:, 0], bottom[:, 1])
    direction = np.exp(1j * np.radians(azimuth))
    if (direction / direction[0]).real.min() > 0.9:  # all dip in nearly the same direction
        return []
    # The sine of the angle from the vertical.
    tilt = horizontal_km / np.maximum(np.hypot(horizontal_km, bottom[:, 2] - top[:, 2]), 1e-9)
    weight = np.where(tilt > 0.02, norm(quads.compute_area_vectors()), 0)

    # Doubling the angles identifies opposite directions, so the circular mean gives their common axis.
    axis = np.exp(0.5j * np.angle((weight * direction**2).sum()))
    along_axis = (direction / axis).real
    sides = (along_axis > 0.5, along_axis < -0.5)
    if min(weight[side].sum() for side in sides) <= _NEGLIGIBLE_FRACTION * weight.sum():
        return []
    if sum(np.average(tilt[side], weights=weight[side]) for side in sides) < _MIN_OPPOSITE_TILT:
        return []
    axis_azimuth = np.degrees(np.angle(axis))
    return sorted([format_compass_point(axis_azimuth), format_compass_point(axis_azimuth + 180)], key=str)


def _check_dip_directions(segments: Sequence[Segment], is_from_trace: bool) -> None:
    sides = _find_opposite_dip_directions(segments)
    if not sides:
        return
    message = Message(
        "Parts of the rupture dip in opposite directions, {one} and {other}.", one=sides[0], other=sides[1]
    )
    if is_from_trace:
        warn(join_messages([message, Message("If that is not intended, set `dip_direction` to a compass point.")]))
    else:  # the vertices state each part's dip, and some real ruptures do reverse it
        log_info(message)


def validate_surface(segments: Sequence[Segment], is_stored: bool, is_from_trace: bool) -> None:
    """Raise `InputError` for an impossible surface, and warn about an implausible one.

    A file written by Shakefield (`is_stored`) is never rejected. `dip_direction` is suggested as the remedy
    only if the surface was built from a trace (`is_from_trace`).
    """
    error_message = _find_geometry_error(segments)
    if error_message is not None:
        if not is_stored:
            raise InputError(error_message)
        warn(error_message)
    _check_dip_directions(segments, is_from_trace)
    gap_km = compute_max_gap(segments)
    if gap_km > MAX_GAP_KM:
        warn("Parts of the rupture are about {gap:,.0f} km apart. Check that they are one earthquake.", gap=gap_km)


def check_area(area: float, tectonic_type: str, magnitude: float) -> None:
    """Warn if `area`, in km², differs from the scaling relation's by a factor of `_MAX_AREA_RATIO` or more."""
    length, width = estimate_length_and_width(tectonic_type, magnitude)
    expected_area = length * width
    if not 1 / _MAX_AREA_RATIO < area / expected_area < _MAX_AREA_RATIO:
        warn(
            "The rupture's size, {area:,.0f} km², is far from the usual {usual:,.0f} km² for its magnitude of "
            "{magnitude:g}. Check `magnitude`, and that the surface is whole and in km.",
            area=area,
            usual=expected_area,
            magnitude=magnitude,
        )


def check_hypocentre(hypocentre: Sequence[float], surface: Mesh, is_stored: bool) -> None:
    """Reject a `hypocentre` too far from `surface`, and warn about a smaller offset. GMMs use its depth."""
    point = geodesy.to_ecef(*hypocentre)
    squared_distances = [
        primitives.compute_squared_distance(np.arange(len(primitives)), point) for primitives in surface
    ]
    offset_km = max(np.concatenate(squared_distances).min(), 0) ** 0.5
    if offset_km > _MAX_HYPOCENTRE_OFFSET_KM and not is_stored:
        raise InputError(
            "The hypocentre is about {gap:,.0f} km from the rupture surface; the limit is {limit:g} km. Set "
            "`hypocentre` to its longitude, latitude and depth in km.",
            gap=offset_km,
            limit=_MAX_HYPOCENTRE_OFFSET_KM,
        )
    if offset_km > _HYPOCENTRE_WARNING_OFFSET_KM:
        warn(
            "The hypocentre is about {gap:,.0f} km from the rupture surface, and its depth of {depth:g} km is "
            "used as given. Check `hypocentre`.",
            gap=offset_km,
            depth=hypocentre[2],
        )
