"""Find adjacent subfaults (cells) of a slip model, and merge them into segments.

    +---+---+---+                A patch is a set of cells that are adjacent in rows and columns, even across
    |   |   |   +---+---+        a step or a bend. It determines which cells are on the model's boundary.
    +---+---+---+   |   |
    |   |   |   +---+---+        A block is a part of a patch whose cells share edges. Only blocks are merged,
    +---+---+---+   |   |        so that every cell keeps the position that its file gives it.
                +---+---+

Corner arrays always have the shape (cell, top or bottom, start or end along strike, coordinate).
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..type_aliases import Array
from .segment import Segment, build_segments_from_grid

_MAX_NEIGHBOUR_GAP = 0.4  # between the facing edges of neighbours, as a fraction of the cell size
_CELL_BATCH_SIZE = 200
_ROUNDING_KM = 0.16  # the maximum distance between two roundings of one point to 0.001 degrees
_MAX_STEP_KM = 0.3
_MAX_IN_PLANE_GAP_KM = 1.0
_SURFACE_TOLERANCE_KM = 0.12  # a row of corners this close to the surface between two others is dropped


class _AxisEdges(NamedTuple):
    """The cells' opposite edges along one axis, down dip or along strike, in ECEF coordinates."""

    start_edges: Array  # (cell, 2, xyz)
    end_edges: Array  # (cell, 2, xyz)
    spans: Array  # (cell, xyz): from the start edge's midpoint to the end edge's


class _Link(NamedTuple):
    """The adjacency from a cell to one of its neighbours."""

    gap: float  # km between their facing edges
    neighbour: int
    row_offset: int
    column_offset: int


def _build_axis_edges(start_edges: Array, end_edges: Array) -> _AxisEdges:
    return _AxisEdges(start_edges, end_edges, (end_edges - start_edges).mean(axis=1))


def _build_dip_and_strike_edges(corners: Array) -> tuple[_AxisEdges, _AxisEdges]:
    """Return the cells' edges on the down-dip axis, and those on the along-strike axis."""
    xyz = geodesy.to_ecef_array(corners)
    return _build_axis_edges(xyz[:, 0], xyz[:, 1]), _build_axis_edges(xyz[:, :, 0], xyz[:, :, 1])


def _find_successors(axis_edges: _AxisEdges, sizes: Array) -> Iterator[tuple[float, int, int]]:
    """Yield (gap in km, cell, successor) for each cell that has a successor along the axis of `axis_edges`."""
    # Treat an edge as a 6-D point. The nearest minimises |start|² / 2 - end·start, a matrix product.
    origin = axis_edges.start_edges[0, 0]
    start_edges = (axis_edges.start_edges - origin).reshape(-1, 6)
    end_edges = (axis_edges.end_edges - origin).reshape(-1, 6)
    half_squared_norms = (start_edges * start_edges).sum(axis=1) / 2
    successors = np.empty(len(end_edges), int)
    for start in range(0, len(end_edges), _CELL_BATCH_SIZE):
        check_cancelled()
        cells = slice(start, start + _CELL_BATCH_SIZE)
        successors[cells] = (half_squared_norms - end_edges[cells] @ start_edges.T).argmin(axis=1)
    gaps = np.linalg.norm((axis_edges.start_edges[successors] - axis_edges.end_edges).mean(axis=1), axis=1)
    is_same_direction = (axis_edges.spans * axis_edges.spans[successors]).sum(axis=1) > 0
    for cell in np.flatnonzero(is_same_direction & (gaps < _MAX_NEIGHBOUR_GAP * sizes)):
        yield float(gaps[cell]), int(cell), int(successors[cell])


def _build_adjacency_lists(corners: Array) -> list[list[_Link]]:
    """Return the links from each cell to its neighbours."""
    dip_edges, strike_edges = _build_dip_and_strike_edges(corners)
    sizes = np.minimum(np.linalg.norm(dip_edges.spans, axis=1), np.linalg.norm(strike_edges.spans, axis=1))
    links: list[list[_Link]] = [[] for _ in corners]
    for axis_edges, row_offset, column_offset in ((dip_edges, 1, 0), (strike_edges, 0, 1)):
        for gap, cell, successor in _find_successors(axis_edges, sizes):
            links[cell].append(_Link(gap, successor, row_offset, column_offset))
            links[successor].append(_Link(gap, cell, -row_offset, -column_offset))
    return links


def _grow_patch(seed_cell: int, links: list[list[_Link]], unassigned: set[int]) -> Array:
    """Return the patch connected to `seed_cell`, and remove its cells from `unassigned`."""
    cell_at: dict[tuple[int, int], int] = {}
    # Smallest gap first, so that a plane is completed before another that overlaps it.
    queue = [(0.0, seed_cell, 0, 0)]
    while queue:
        _, cell, row, column = heapq.heappop(queue)
        if cell not in unassigned or (row, column) in cell_at:
            continue
        cell_at[row, column] = cell
        unassigned.remove(cell)
        for link in links[cell]:
            heapq.heappush(queue, (link.gap, link.neighbour, row + link.row_offset, column + link.column_offset))
    grid_indices = np.array(list(cell_at))
    grid_indices -= grid_indices.min(axis=0)
    patch = np.full(grid_indices.max(axis=0) + 1, -1)
    patch[grid_indices[:, 0], grid_indices[:, 1]] = list(cell_at.values())
    return patch


def find_patches(corners: Array) -> list[Array]:
    """Return each patch as a grid of cell indices: rows down dip, columns along strike, and -1 for a hole."""
    links = _build_adjacency_lists(corners)
    unassigned = set(range(len(corners)))
    patches = []
    for cell in range(len(corners)):
        if cell in unassigned:
            check_cancelled()
            patches.append(_grow_patch(cell, links, unassigned))
    return patches


def _estimate_map_distortion(corners: Array) -> float:
    """Return the relative position error of a model that converts km to degrees with one constant scale."""
    latitudes = np.radians(corners[..., 1])
    return float(np.tan(np.abs(latitudes).max()) * np.ptp(latitudes))


class CellMerger:
    """Merges cells that share edges into segments. `tolerance_scale` multiplies the allowed edge mismatch."""

    def __init__(self, corners: Array, tolerance_scale: float = 1.0) -> None:
        self._corners = corners
        self._tolerance_scale = tolerance_scale
        self._dip_edges, self._strike_edges = _build_dip_and_strike_edges(corners)
        sizes = np.maximum(
            np.linalg.norm(self._dip_edges.spans, axis=1), np.linalg.norm(self._strike_edges.spans, axis=1)
        )
        self._tolerances_km = _ROUNDING_KM + _estimate_map_distortion(corners) * sizes

    def _has_shared_edge(self, axis_edges: _AxisEdges, cells: Array, successors: Array) -> Array:
        """Return True where each of `cells` ends at the start edge of its successor.

        Closing an in-plane gap barely changes any distance, so its tolerance is larger than that of a step.
        """
        offsets = axis_edges.start_edges[successors] - axis_edges.end_edges[cells]
        tolerances_km = self._tolerances_km[cells]
        is_shared = np.linalg.norm(offsets, axis=2).max(axis=1) <= self._tolerance_scale * np.minimum(
            tolerances_km, _MAX_IN_PLANE_GAP_KM
        )
        for indices in (cells, successors):
            spans = axis_edges.spans[indices]
            direction = spans / np.linalg.norm(spans, axis=1, keepdims=True)
            step = np.linalg.norm(np.cross(offsets, direction[:, None]), axis=2).max(axis=1)
            is_shared &= step <= self._tolerance_scale * _MAX_STEP_KM
        return is_shared

    def _find_row_ranges(self, column: Array) -> list[tuple[int, int]]:
        """Return the (start, stop) rows of each run of joined cells in `column`."""
        rows = np.flatnonzero(column >= 0)
        is_joined = (np.diff(rows) == 1) & self._has_shared_edge(self._dip_edges, column[rows[:-1]], column[rows[1:]])
        runs = np.split(rows, np.flatnonzero(~is_joined) + 1)
        return [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]

    def _split_into_blocks(self, patch: Array) -> list[Array]:
        """Split `patch` into rectangles of joined cells."""
        blocks: list[list[Array]] = []
        open_blocks: dict[tuple[int, int], list[Array]] = {}  # those that reach the previous column, by row range
        for column in patch.T:
            check_cancelled()
            previous_blocks = open_blocks
            open_blocks = {}
            for start, stop in self._find_row_ranges(column):
                cells = column[start:stop]
                block = previous_blocks.get((start, stop))
                if block is None or not self._has_shared_edge(self._strike_edges, block[-1], cells).all():
                    block = []
                    blocks.append(block)
                block.append(cells)
                open_blocks[start, stop] = block
        return [np.column_stack(block) for block in blocks]

    def _average_corners(self, block: Array) -> Array:
        """Return the vertices of `block` as (row, column, coordinate), averaging the corners that meet at each."""
        rows, columns = block.shape
        total = np.zeros((rows + 1, columns + 1, 3))
        count = np.zeros((rows + 1, columns + 1, 1))
        for lower, end in np.ndindex(2, 2):
            total[lower : lower + rows, end : end + columns] += self._corners[block, lower, end]
            count[lower : lower + rows, end : end + columns] += 1
        mesh = total / count
        mesh[..., 2] = np.maximum.accumulate(mesh[..., 2].round(6), axis=0)  # rounding must not tilt a flat cell
        return mesh

    def iter_segments(self, patches: list[Array]) -> Iterator[Segment]:
        """Yield the segments of `patches`."""
        for patch in patches:
            for block in self._split_into_blocks(patch):
                yield from build_segments_from_grid(
                    self._average_corners(block), self._tolerance_scale * _SURFACE_TOLERANCE_KM
                )
