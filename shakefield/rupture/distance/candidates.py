"""Select the mesh primitives that can be nearest to some site in each grid cell.

From coarse to fine levels, each cell keeps a subset of its parent's candidates. A primitive is pruned if

    |  half-space boundary           one of its half-spaces excludes the whole cell, or
    |     ( cell )--- nearest        its distance from the cell's centre exceeds that of the
    |        `------------ primitive nearest primitive by more than the cell's diameter.

The grid is fixed, so a site's result does not depend on the other sites.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...cancellation import check_cancelled
from ...geodesy import Xyz
from ...type_aliases import Array
from .primitives import Lines, Mesh, Primitives, compute_plane_distance, take_unchecked
from .site_cells import GridLevel, SiteGrid

PAIR_BATCH_SIZE = 50_000  # keeps the arrays of one batch in the CPU cache


class CandidateLists(NamedTuple):
    """Candidates in CSR layout: cell i has the primitives ``members[start[i] : start[i] + size[i]]``."""

    start: Array
    size: Array
    members: Array


class LevelCandidates(NamedTuple):
    """The candidate lines and faces of all the cells of one grid level."""

    lines: CandidateLists
    faces: CandidateLists
    is_covered: Array  # cells entirely inside the surface projection, which need no candidates


class _CandidatePairs(NamedTuple):
    """Pairs of a cell index and a primitive index, sorted by cell and then by primitive."""

    cell: Array
    primitive: Array

    def select(self, mask: Array) -> _CandidatePairs:
        index = np.flatnonzero(mask)
        return _CandidatePairs(take_unchecked(self.cell, index), take_unchecked(self.primitive, index))


def take_points(points: Xyz, index: Array) -> Xyz:
    """Return the elements of `points` at `index`."""
    return take_unchecked(points[0], index), take_unchecked(points[1], index), take_unchecked(points[2], index)


def _to_candidate_lists(pair_batches: list[_CandidatePairs], cell_count: int) -> CandidateLists:
    size = np.bincount(np.concatenate([pairs.cell for pairs in pair_batches]), minlength=cell_count)
    return CandidateLists(np.cumsum(size) - size, size, np.concatenate([pairs.primitive for pairs in pair_batches]))


def _inherit_candidates(parent_candidates: CandidateLists, level: GridLevel, cells: Array) -> _CandidatePairs:
    """Pair each of `cells` with every candidate of its parent cell."""
    parent = level.parent[cells]
    size = parent_candidates.size[parent]
    first_pair = np.cumsum(size) - size
    member = np.repeat(parent_candidates.start[parent] - first_pair, size) + np.arange(size.sum())
    return _CandidatePairs(np.repeat(cells, size), parent_candidates.members[member])


def _filter_by_half_spaces(primitives: Primitives, pairs: _CandidatePairs, level: GridLevel) -> _CandidatePairs:
    """Return the `pairs` for which no half-space of the primitive excludes the whole cell."""
    for first in range(0, len(primitives.half_spaces), 2):  # half-spaces mostly come in opposing pairs
        centres = take_points(level.centres, pairs.cell)
        signed_distances = [
            compute_plane_distance(half_space, pairs.primitive, centres)
            for half_space in primitives.half_spaces[first : first + 2]
        ]
        pairs = pairs.select(reduce(np.minimum, signed_distances) >= -take_unchecked(level.radius, pairs.cell))
    return pairs


def _compute_centre_distances(primitives: Primitives, pairs: _CandidatePairs, level: GridLevel) -> Array:
    """Return the distance in km from the cell's centre to the primitive, for each of `pairs`."""
    squared = primitives.compute_squared_distance(pairs.primitive, take_points(level.centres, pairs.cell))
    return np.sqrt(np.maximum(squared, 0))


def _reduce_min_by_cell(cells: Array, pairs: _CandidatePairs, values: Array) -> Array:
    """Return the minimum of `values` over the `pairs` of each of `cells`."""
    minima = np.full(len(cells), np.inf)
    starts = np.flatnonzero(np.diff(pairs.cell, prepend=-1))
    minima[np.searchsorted(cells, pairs.cell[starts])] = np.minimum.reduceat(values, starts)
    return minima


def _prune_cell_batch(
    mesh: Mesh, parent_candidates: LevelCandidates, level: GridLevel, cells: Array, is_projection: bool
) -> tuple[_CandidatePairs, _CandidatePairs, Array]:
    """Return the line pairs and face pairs that a batch of `cells` keeps, and a mask of the covered cells."""
    lines = _filter_by_half_spaces(mesh.lines, _inherit_candidates(parent_candidates.lines, level, cells), level)
    faces = _filter_by_half_spaces(mesh.faces, _inherit_candidates(parent_candidates.faces, level, cells), level)
    line_distances = _compute_centre_distances(mesh.lines, lines, level)
    face_distances = _compute_centre_distances(mesh.faces, faces, level)
    min_line_distance = _reduce_min_by_cell(cells, lines, line_distances)
    min_face_distance = _reduce_min_by_cell(cells, faces, face_distances)

    # Moving within a cell changes any distance by at most its radius.
    radius = level.radius[cells]
    max_distance = np.minimum(min_line_distance, min_face_distance) + 2 * radius
    # A cell that the projection's outline does not cross is entirely inside or entirely outside it.
    is_clear_of_outline = (min_line_distance > radius) & is_projection
    is_covered = is_clear_of_outline & (min_face_distance == 0)

    batch_index = np.empty(len(level.parent), np.intp)  # each cell's index in this batch
    batch_index[cells] = np.arange(len(cells))
    pair_batch_index = batch_index[lines.cell]
    lines = lines.select((line_distances <= max_distance[pair_batch_index]) & ~is_covered[pair_batch_index])
    pair_batch_index = batch_index[faces.cell]
    is_beside_face = np.isinf(face_distances)  # the centre is not above the face, but part of the cell may be
    faces = faces.select(
        ((face_distances <= max_distance[pair_batch_index]) | is_beside_face) & ~is_clear_of_outline[pair_batch_index]
    )
    return lines, faces, is_covered


def _prune_level(
    mesh: Mesh, parent_candidates: LevelCandidates, level: GridLevel, cell_indices: Array, is_projection: bool
) -> LevelCandidates:
    """Return the candidates of `level` from those of its parent level, in batches of `PAIR_BATCH_SIZE` pairs."""
    cell_count = len(level.parent)
    pair_counts = (parent_candidates.lines.size + parent_candidates.faces.size)[level.parent[cell_indices]]
    batch_of_cell = np.cumsum(pair_counts) // PAIR_BATCH_SIZE
    is_covered = parent_candidates.is_covered[level.parent]
    lines = []
    faces = []
    for cells in np.split(cell_indices, np.flatnonzero(np.diff(batch_of_cell)) + 1):
        check_cancelled()
        kept_lines, kept_faces, newly_covered = _prune_cell_batch(mesh, parent_candidates, level, cells, is_projection)
        lines.append(kept_lines)
        faces.append(kept_faces)
        is_covered[cells] |= newly_covered
    return LevelCandidates(_to_candidate_lists(lines, cell_count), _to_candidate_lists(faces, cell_count), is_covered)


def _drop_redundant_vertices(lines: Lines, candidates: CandidateLists) -> CandidateLists:
    """Drop the vertices whose edge is a candidate of the same cell, since an edge includes its endpoints."""
    cell_count = len(candidates.size)
    pairs = _CandidatePairs(np.repeat(np.arange(cell_count), candidates.size), candidates.members)
    # Encode each pair as one integer. The extra stride keeps a vertex's endpoints, which are -1, from matching any key.
    cell_keys = pairs.cell * (len(lines) + 1)
    keys = cell_keys + pairs.primitive
    end_keys = (cell_keys + lines.ends.take(pairs.primitive, axis=1)).ravel()
    insertion_index = np.searchsorted(keys, end_keys)
    is_redundant = np.zeros(len(keys), bool)
    is_redundant[insertion_index[take_unchecked(keys, insertion_index) == end_keys]] = True
    return _to_candidate_lists([pairs.select(~is_redundant)], cell_count)


def _build_root_candidates(primitives: Primitives) -> CandidateLists:
    """Return all `primitives` as the candidates of the root cell, which covers the whole Earth."""
    return CandidateLists(np.array([0]), np.array([len(primitives)]), np.arange(len(primitives)))


def _find_ancestor_cells(cells: SiteGrid, leaf_indices: Array) -> list[Array]:
    """Return, for each level from coarse to fine, the indices of the cells that contain `leaf_indices`."""
    indices_by_level = [leaf_indices]
    for level in cells.levels[:0:-1]:
        indices_by_level.append(np.unique(level.parent[indices_by_level[-1]]))
    return indices_by_level[::-1]


def select_candidates(mesh: Mesh, cells: SiteGrid, cell_indices: Array, is_projection: bool) -> LevelCandidates:
    """Return the candidates of the finest cells at `cell_indices`. The other cells get none."""
    candidates = LevelCandidates(
        _build_root_candidates(mesh.lines), _build_root_candidates(mesh.faces), is_covered=np.array([False])
    )
    for level, level_cell_indices in zip(cells.levels, _find_ancestor_cells(cells, cell_indices), strict=False):
        candidates = _prune_level(mesh, candidates, level, level_cell_indices, is_projection)
    return candidates._replace(lines=_drop_redundant_vertices(mesh.lines, candidates.lines))
