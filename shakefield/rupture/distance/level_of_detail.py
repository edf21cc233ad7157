r"""Simplified meshes that replace a finely digitised surface for distant sites.

      o_____________o
     / \  .   .    / \        The nearest point to a distant site is on the convex hull. For each short section of
    o   \/ \ / \  /   o       the surface, only the down-dip edges on its hull in map view (o) are kept. Those on
     `-------o---o---'        the left form one smooth surface, and those on the right another.

The original section and the simplified ones all lie within that hull and touch its vertices. If the hull's
diameter is s, their distances from a site at a distance d therefore differ by at most s² / 8d.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import geodesy
from ...cancellation import check_cancelled
from ...errors import InputError
from ...type_aliases import Array
from ..segment import Segment
from ..simplification import MAX_UNSIMPLIFIED_VERTICES
from ..triangulation import triangulate
from ..vectors import norm
from .mesh import RuptureMeshes, build_meshes

_SECTION_SIZES_KM = (1.2, 0.4)  # for the farthest sites, and for nearer ones
_MAX_ERROR_KM = 0.008  # the maximum change in any distance
_MAX_RESIDUAL_KM = 0.001
_MAX_SECTION_POINTS = 200
_MAX_KEPT_FRACTION = 0.6  # of the down-dip edges; keeping more gives too little speed-up


class SimplifiedMesh(NamedTuple):
    """Meshes that are accurate for sites farther than `min_distance_km`."""

    min_distance_km: float
    meshes: RuptureMeshes


def _split_into_sections(points: Array, max_size_km: float) -> Iterator[slice]:
    """Yield slices of `points` whose bounding box diagonal is at most `max_size_km`. Neighbours share a point."""
    xy = np.column_stack([points.real, points.imag])
    first = 0
    while first < len(points) - 1:
        window = xy[first : first + _MAX_SECTION_POINTS]
        box_sizes = np.maximum.accumulate(window) - np.minimum.accumulate(window)
        count = max(int((norm(box_sizes) <= max_size_km).sum()), 2)  # a longer edge is its own section, unchanged
        yield slice(first, first + count)
        first += count - 1


def _compute_half_hull(points: list[complex], order: list[int]) -> list[int]:
    """Return the hull vertices to the right of `points` traversed in `order` (Andrew's monotone chain)."""
    chain: list[int] = []
    for i in order:
        while len(chain) > 1:
            corner = points[chain[-1]]
            turns_left = ((points[i] - corner) * (corner - points[chain[-2]]).conjugate()).imag > 0
            if turns_left:
                break
            chain.pop()
        chain.append(i)
    return chain


def _filter_hull_candidates(points: Array, order: Array, sign: int) -> list[int]:
    """Return the indices in `order` of the points farther right than all predecessors or all successors.

    Only these few points can be vertices of the half hull, so the slow Python loop can skip the rest.
    """
    left_offset = sign * points.imag[order]
    is_running_minimum = (left_offset == np.minimum.accumulate(left_offset)) | (
        left_offset == np.minimum.accumulate(left_offset[::-1])[::-1]
    )
    return order[is_running_minimum].tolist()


def _compute_hull_sides(points: Array) -> tuple[list[int], list[int]]:
    """Return the indices of the convex hull's vertices left and right of the line from first to last point."""
    rotated = points * np.exp(-1j * np.angle(points[-1] - points[0]))
    order = np.argsort(rotated)  # complex numbers sort by real part, then imaginary part
    rotated_list = rotated.tolist()
    left = _compute_half_hull(rotated_list, _filter_hull_candidates(rotated, order[::-1], -1))
    right = _compute_half_hull(rotated_list, _filter_hull_candidates(rotated, order, 1))
    return left, right


def _is_linear_in_top_edge(points: Array, edge_endpoints: Array) -> bool:
    """Return True if both ends of the down-dip edges are linear in the top edge's map position.

    That is true of a surface built from a trace. Only then does the map-view hull bound it at every depth.
    """
    offsets = points - points[0]
    design_matrix = np.column_stack([np.ones(len(offsets)), offsets.real, offsets.imag])
    endpoint_offsets = edge_endpoints - edge_endpoints[0]
    coefficients = np.linalg.lstsq(design_matrix, endpoint_offsets, rcond=None)[0]
    return bool(np.abs(design_matrix @ coefficients - endpoint_offsets).max() < _MAX_RESIDUAL_KM)


def _simplify_segment(segment: Segment, section_km: float) -> list[Segment]:
    """Return the left and right hull surfaces of `segment`, whose edges must have equal vertex counts.

    A segment with at most `MAX_UNSIMPLIFIED_VERTICES` vertices per edge is returned unchanged.
    """
    if len(segment.top) <= MAX_UNSIMPLIFIED_VERTICES:
        return [segment]
    check_cancelled()
    lon, lat, _ = segment.top.T
    azimuth, distance_km = geodesy.solve_geodesic_inverse(lon[0], lat[0], lon, lat)
    points = distance_km * np.exp(1j * np.radians(azimuth))  # the top edge, projected about its first vertex
    edge_endpoints = np.column_stack([geodesy.to_ecef_array(segment.top), geodesy.to_ecef_array(segment.bottom)])
    keep_masks = np.ones((2, len(points)), bool)  # the down-dip edges that each side keeps
    for section in _split_into_sections(points, section_km):
        if len(points[section]) > 3 and _is_linear_in_top_edge(points[section], edge_endpoints[section]):
            for keep, hull_indices in zip(keep_masks[:, section], _compute_hull_sides(points[section]), strict=False):
                keep[1:-1] = False
                keep[hull_indices] = True
    return [Segment(segment.top[keep], segment.bottom[keep]) for keep in keep_masks]


def _count_down_dip_edges(segments: Sequence[Segment]) -> int:
    return sum(len(segment.top) for segment in segments)


def build_simplified_meshes(segments: Sequence[Segment]) -> list[SimplifiedMesh]:
    """Return meshes from coarsest to finest, for `segments` from `decimate_segment`. Most ruptures need none."""
    simplified_meshes = []
    for section_km in _SECTION_SIZES_KM:
        simplified_segments = [side for segment in segments for side in _simplify_segment(segment, section_km)]
        if _count_down_dip_edges(simplified_segments) > _MAX_KEPT_FRACTION * _count_down_dip_edges(segments):
            break
        try:
            triangles = triangulate(simplified_segments)
        except InputError:  # too many triangles: a jagged section is on both sides
            break
        simplified_meshes.append(SimplifiedMesh(section_km**2 / (8 * _MAX_ERROR_KM), build_meshes(triangles)))
    return simplified_meshes
