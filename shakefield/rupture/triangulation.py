"""Triangulate a rupture surface so that it follows the Earth's curvature.

a---+---+---b       Each quadrilateral between two down-dip edges is divided into a grid of cells,
| / | / | / |       and each cell into two triangles.
+---+---+---+
| / | / | / |
c---+---+---d
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..errors import InputError
from ..type_aliases import Array
from .limits import MAX_TRIANGLES
from .segment import Quads, Segment
from .simplification import MAX_UNSIMPLIFIED_VERTICES, select_significant_vertices
from .vectors import dot, norm, normalize

# A chord of length L sags L² / 8R below the curve: 18 m along the side of a cell, 35 m across it.
_MAX_CELL_KM = 30.0
# A warped cell departs from its two triangles by a quarter of its twist.
_MAX_WARP_KM = 0.015
# Down-dip edges this close to the surface between their neighbours are dropped.
_DECIMATION_TOLERANCE_KM = 0.005


def decimate_segment(segment: Segment) -> Segment:
    """Return `segment` without the down-dip edges that change it by less than `_DECIMATION_TOLERANCE_KM`."""
    top, bottom = segment.pair_edges()
    if len(top) <= MAX_UNSIMPLIFIED_VERTICES:
        return Segment(top, bottom)
    keep = select_significant_vertices(geodesy.to_ecef_array(np.array([top, bottom])), _DECIMATION_TOLERANCE_KM)
    return Segment(top[keep], bottom[keep])


def _compute_twist(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Return the distance in km of one corner of each quadrilateral from the plane of the other three."""
    corner_normals = []
    for along in (b - a, d - c):
        for down in (c - a, d - b):
            corner_normals.append(normalize(np.cross(along, down)))
    return np.abs(dot(np.array(corner_normals), a - b - c + d)).max(axis=0)


def _compute_subdivisions(quads: Quads) -> tuple[Array, Array]:
    """Return each quadrilateral's column count and row count. The row count is constant within a segment."""
    a, b, c, d = geodesy.to_ecef_array(quads.stack_corners())
    cells_for_twist = _compute_twist(a, b, c, d) / (4 * _MAX_WARP_KM)

    segment_widths = quads.reduce_max_by_segment(np.maximum(norm(a - c), norm(b - d)))
    rows_for_twist = np.sqrt(quads.sum_by_segment(cells_for_twist) / np.bincount(quads.segment_index))
    segment_rows = np.ceil(np.maximum(segment_widths / _MAX_CELL_KM, rows_for_twist)).clip(1)
    rows = segment_rows[quads.segment_index]

    lengths = np.maximum(
        geodesy.compute_geodesic_distance(quads.a, quads.b), geodesy.compute_geodesic_distance(quads.c, quads.d)
    )
    columns = np.ceil(np.maximum(lengths / _MAX_CELL_KM, cells_for_twist / rows)).clip(1)
    return columns.astype(int), rows.astype(int)


def _interpolate_with_exact_ends(start: Array, end: Array, fraction: Array) -> Array:
    """Interpolate like `geodesy.interpolate_geodesic`, but with exact endpoints so that cells share corners."""
    points = np.where(fraction[:, None] == 0, start, end)
    interior_indices = np.flatnonzero(fraction % 1)
    points[interior_indices] = geodesy.interpolate_geodesic(
        start[interior_indices], end[interior_indices], fraction[interior_indices]
    )
    return points


def triangulate(segments: Sequence[Segment]) -> Array:
    """Return triangles shaped (count, corner, (lon, lat, depth)), for `segments` from `decimate_segment`."""
    quads = Quads.from_segments(segments)
    columns, rows = _compute_subdivisions(quads)
    counts = columns * rows
    if 2 * counts.sum() > MAX_TRIANGLES:
        raise InputError(
            "The rupture is so jagged that its surface needs over {limit:,} triangles, which is the limit. "
            "Simplify its edges.",
            limit=MAX_TRIANGLES,
        )
    quad_index = np.repeat(np.arange(len(counts)), counts)  # of each cell
    first_cell = np.cumsum(counts) - counts
    column, row = np.divmod(np.arange(len(quad_index)) - first_cell[quad_index], rows[quad_index])

    def compute_cell_corners(edge_column: Array) -> tuple[Array, Array]:
        check_cancelled()
        top = _interpolate_with_exact_ends(quads.a[quad_index], quads.b[quad_index], edge_column / columns[quad_index])
        bottom = _interpolate_with_exact_ends(
            quads.c[quad_index], quads.d[quad_index], edge_column / columns[quad_index]
        )
        return _interpolate_with_exact_ends(top, bottom, row / rows[quad_index]), _interpolate_with_exact_ends(
            top, bottom, (row + 1) / rows[quad_index]
        )

    a, c = compute_cell_corners(column)
    b, d = compute_cell_corners(column + 1)
    return np.concatenate([np.stack([a, b, c], axis=1), np.stack([d, c, b], axis=1)])
