"""Exact distances from many sites to a mesh, testing only the candidate primitives of each site's cell.

Sites are processed in groups that share a cell, sorted by descending candidate count:

    candidate 3    x
    candidate 2    x x x            The groups that have a further candidate are therefore always a prefix,
    candidate 1    x x x x x        and each row of this diagram is one operation on an array slice.
                   groups -->
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...cancellation import check_cancelled
from ...geodesy import Xyz
from ...type_aliases import Array
from .candidates import PAIR_BATCH_SIZE, CandidateLists, select_candidates, take_points
from .primitives import Mesh, Primitives, take_unchecked
from .site_cells import SiteGrid

_GROUPING_THRESHOLD = 24  # sites are grouped in cells with more candidates; elsewhere the group size is 1
_GROUP_SIZE = 6


def _group_sites_by_cell(site_indices: Array, cell_indices: Array) -> Array:
    """Arrange `site_indices` as (row, group), so that a group's primitives are fetched only once.

    Each group lies in one cell. A short group is padded by repeating its last site.
    """
    site_indices = site_indices[np.argsort(cell_indices[site_indices])]
    sorted_cells = cell_indices[site_indices]
    rank_in_cell = np.arange(len(site_indices)) - np.searchsorted(sorted_cells, sorted_cells)
    group_starts = np.flatnonzero(rank_in_cell % _GROUP_SIZE == 0)
    group_ends = np.append(group_starts, len(site_indices))[1:] - 1
    rows = np.arange(_GROUP_SIZE)[:, None]
    return site_indices[np.minimum(group_starts + rows, group_ends)]


def _update_min_distances(
    best_squared: Array,
    primitives: Primitives,
    candidates: CandidateLists,
    sites: Xyz,
    cell_indices: Array,
    groups: Array,
) -> None:
    """Reduce `best_squared` in place to each grouped site's squared distance to its nearest candidate."""
    group_cell = take_unchecked(cell_indices, groups[0])
    count = take_unchecked(candidates.size, group_cell)
    count_histogram = np.bincount(count)
    groups_at_rank = np.cumsum(count_histogram[:0:-1])[::-1]  # groups with more than 0, 1, ... candidates
    max_count = len(groups_at_rank)
    if max_count == 0:
        return

    sort_key = (max_count - count).astype(np.min_scalar_type(max_count))  # NumPy sorts small integers in linear time
    order = np.argsort(sort_key, kind="stable")[: groups_at_rank[0]]
    groups = groups.take(order, axis=1)
    first = take_unchecked(candidates.start, take_unchecked(group_cell, order))
    last = first + take_unchecked(count, order) - 1
    x, y, z = take_points(sites, groups)
    min_squared = take_unchecked(best_squared, groups)

    rank = 0
    while rank < max_count:
        check_cancelled()
        active_count = int(groups_at_rank[rank])
        # When few groups remain, process several ranks per step. An exhausted group repeats its last candidate.
        step = max(PAIR_BATCH_SIZE // (2 * active_count * len(groups)), 1)
        ranks = np.arange(rank, min(rank + step, max_count))
        member = np.minimum(first[:active_count] + ranks[:, None, None], last[:active_count])
        squared = primitives.compute_squared_distance(
            take_unchecked(candidates.members, member), (x[:, :active_count], y[:, :active_count], z[:, :active_count])
        )
        nearest = squared.min(axis=0) if len(ranks) > 1 else squared[0]
        np.minimum(min_squared[:, :active_count], nearest, out=min_squared[:, :active_count])
        rank += len(ranks)
    best_squared[groups] = min_squared


class MeshSearch:
    """Nearest-distance search of `mesh` for the sites in the cells at `cell_indices`.

    `is_projection` marks a surface projection, inside which the distance is zero.
    """

    def __init__(self, mesh: Mesh, cells: SiteGrid, cell_indices: Array, is_projection: bool) -> None:
        self._mesh = mesh
        self._candidates = select_candidates(mesh, cells, cell_indices, is_projection)
        self._initial_squared_distances = np.where(self._candidates.is_covered, 0, np.inf)
        self._candidate_counts = self._candidates.lines.size + self._candidates.faces.size

    def compute_distance(self, sites: Xyz, cell_indices: Array) -> Array:
        """Return the straight-line distance in km from `sites`, whose finest cells are `cell_indices`."""
        count = take_unchecked(self._candidate_counts, cell_indices)
        is_grouped = count > _GROUPING_THRESHOLD
        single_sites = np.flatnonzero((count > 0) & ~is_grouped)[None]
        grouped_sites = _group_sites_by_cell(np.flatnonzero(is_grouped), cell_indices)
        best_squared = take_unchecked(self._initial_squared_distances, cell_indices)
        for groups in (single_sites, grouped_sites):
            _update_min_distances(best_squared, self._mesh.lines, self._candidates.lines, sites, cell_indices, groups)
            _update_min_distances(best_squared, self._mesh.faces, self._candidates.faces, sites, cell_indices, groups)
        best_squared[best_squared < 1e-8] = 0  # under 10 cm is rounding error
        return np.sqrt(best_squared)


class Tier(NamedTuple):
    """A mesh that is accurate for sites farther than `min_distance_km` (see level_of_detail.py)."""

    min_distance_km: float
    mesh: Mesh


class TieredSearch:
    """Searches the coarsest mesh that is accurate for each cell. `tiers` run from coarsest to full detail."""

    def __init__(self, tiers: Sequence[Tier], cells: SiteGrid, is_projection: bool) -> None:
        finest = cells.levels[-1]
        all_cell_indices = np.arange(len(finest.radius))
        coarsest_search = MeshSearch(tiers[0].mesh, cells, all_cell_indices, is_projection)
        self._searches = {0: coarsest_search}
        self._tier_of_cell = np.zeros(len(all_cell_indices), np.intp)
        if len(tiers) == 1:
            return
        min_distance = coarsest_search.compute_distance(finest.centres, all_cell_indices) - finest.radius
        for tier in tiers[:-1]:
            self._tier_of_cell += min_distance < tier.min_distance_km
        for tier_index in range(1, len(tiers)):
            cell_indices = np.flatnonzero(self._tier_of_cell == tier_index)
            if len(cell_indices):
                self._searches[tier_index] = MeshSearch(tiers[tier_index].mesh, cells, cell_indices, is_projection)

    def compute_distance(self, sites: Xyz, cell_indices: Array) -> Array:
        """Return the straight-line distance in km from `sites`, whose finest cells are `cell_indices`."""
        if len(self._searches) == 1:
            return self._searches[0].compute_distance(sites, cell_indices)
        tier_of_site = take_unchecked(self._tier_of_cell, cell_indices)
        distances = np.empty(len(cell_indices))
        for tier_index, search in self._searches.items():
            site_indices = np.flatnonzero(tier_of_site == tier_index)
            distances[site_indices] = search.compute_distance(
                take_points(sites, site_indices), take_unchecked(cell_indices, site_indices)
            )
        return distances
