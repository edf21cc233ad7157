"""A fixed, hierarchical longitude-latitude grid that indexes sites.

+-------+-------+
| * |   |       |       Only cells that contain a site are stored. Each has a parent on the next coarser level.
|---+---|       |
|   |* *|       |       A cell's key encodes the row and column of its southwest corner, in units of the
+-------+-------+       finest cells, as one integer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import geodesy
from ...geodesy import Xyz
from ...type_aliases import Array

_CELLS_PER_DEGREE = 16  # on the finest level
_COLUMN_COUNT = 360 * _CELLS_PER_DEGREE + 1
_LEVEL_CELL_SIZES = (1, 2, 4, 8, 32, 128, _COLUMN_COUNT)  # in finest cells; the last is the whole Earth
_MARGIN_KM = 0.05  # covers rounding error and the sag correction of projection lines


class GridLevel(NamedTuple):
    """The occupied cells of one size."""

    centres: Xyz
    radius: Array  # km from the centre to the farthest corner
    parent: Array


def _compute_centres_and_radii(row: Array, column: Array, size: int) -> tuple[Xyz, Array]:
    south = np.minimum(row / _CELLS_PER_DEGREE - 90, 90)
    north = np.minimum((row + size) / _CELLS_PER_DEGREE - 90, 90)
    west = column / _CELLS_PER_DEGREE - 180
    centres = geodesy.to_ecef(west + size / _CELLS_PER_DEGREE / 2, (south + north) / 2)
    to_south = geodesy.compute_chord_length(centres, geodesy.to_ecef(west, south))
    to_north = geodesy.compute_chord_length(centres, geodesy.to_ecef(west, north))
    return centres, np.maximum(to_south, to_north) + _MARGIN_KM


def _build_levels(keys: Array) -> list[GridLevel]:
    """Return the grid levels from coarse to fine, given the `keys` of the finest cells."""
    levels = []
    for size, parent_size in zip(_LEVEL_CELL_SIZES, _LEVEL_CELL_SIZES[1:], strict=False):
        row, column = np.divmod(keys, _COLUMN_COUNT)
        centres, radius = _compute_centres_and_radii(row, column, size)
        parent_keys = (row - row % parent_size) * _COLUMN_COUNT + column - column % parent_size
        keys, parent = np.unique(parent_keys, return_inverse=True)
        levels.append(GridLevel(centres, radius, parent))
    return levels[::-1]


def _factorize_keys(keys: Array) -> tuple[Array, Array]:
    """Return the unique `keys` and the inverse index, by a lookup table instead of a sort. Overwrites `keys`."""
    min_key = keys.min()
    keys -= min_key
    is_occupied = np.zeros(keys.max() + 1, bool)
    is_occupied[keys] = True
    occupied_keys = np.flatnonzero(is_occupied)
    index_by_key = np.empty(len(is_occupied), np.intp)
    index_by_key[occupied_keys] = np.arange(len(occupied_keys))
    return occupied_keys + min_key, index_by_key.take(keys)


class SiteGrid:
    """The grid cells that contain the sites at `lon` (within ±180) and `lat`, and each site's finest cell."""

    def __init__(self, lon: Array, lat: Array) -> None:
        keys = ((lat + 90) * _CELLS_PER_DEGREE).astype(np.intp)
        keys *= _COLUMN_COUNT
        keys += ((lon + 180) * _CELLS_PER_DEGREE).astype(np.intp)
        occupied_keys, self.site_cell_indices = _factorize_keys(keys)
        self.levels = _build_levels(occupied_keys)
