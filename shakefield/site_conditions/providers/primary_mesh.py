"""The 80 km squares of Japan's primary mesh, by which J-SHIS's files are distributed and cached."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...bounds import Bounds, intersects_bounds
from ...type_aliases import Array
from ..raster_lookup import group_indices_by_key

# A square's code is the number of its row, and then its longitude less 100, from 22 on the left. Tokyo is in 5339.
#   #  holds at least 100 km² of Japan, by Natural Earth's coast, so J-SHIS must have a file for it
#   +  holds islets, a cape or disputed islands, so J-SHIS may have none
#   .  is open sea or abroad, and is never asked for
_COVERAGE_CHART = """
68 ..................+#+....++.....
67 ..................+##....++.....
66 ...................#####++......
65 ..................+#####+.......
64 .................+######........
63 .................#####..........
62 .................+##.+..........
61 .................+##............
60 .................###............
59 .................###+...........
58 .................###............
57 ................####............
56 ..............######............
55 .........+....#####+............
54 ..........+#.+#####.............
53 ..........#########.............
52 .......+.##########.............
51 .......##########+..............
50 .......########.++..............
49 ......######+....+..............
48 ......#+##.......+..............
47 ......+###.......++.............
46 .......+##......................
45 .......+#+........+.............
44 .......+..........+.............
43 ......++........................
42 .......#+.......................
41 ......#+............+...........
40 .....+#...........+.+...........
39 ....+##.............+...........
38 .++......+.........+............
37 ..+#...............+............
36 +##......+.........+...........+
30 ..............+.................
"""
_FIRST_COLUMN = 22
TOKYO_CODE = 5339


def _parse_chart_codes(symbols: str) -> frozenset[int]:
    codes = set()
    for line in _COVERAGE_CHART.strip().splitlines():
        row, row_symbols = line.split()
        for column, symbol in enumerate(row_symbols, start=_FIRST_COLUMN):
            if symbol in symbols:
                codes.add(100 * int(row) + column)
    return frozenset(codes)


JAPAN_CODES = _parse_chart_codes("#+")
MAINLAND_CODES = _parse_chart_codes("#")


class SquareGroup(NamedTuple):
    """The locations in one square, with the row and column of each one's cell."""

    code: int
    indices: Array  # into the input locations
    rows: Array  # within the square, counted from the south
    columns: Array


def group_by_square(lon: Array, lat: Array, cells_per_side: int) -> Iterator[SquareGroup]:
    """Group the locations `lon` and `lat` by Japan's squares, each divided into `cells_per_side` both ways."""
    candidate_indices = np.flatnonzero((lon > 122) & (lon < 154) & (lat > 20) & (lat < 46))
    square_rows, rows = np.divmod((lat[candidate_indices] * (1.5 * cells_per_side)).astype(np.int32), cells_per_side)
    square_columns, columns = np.divmod(
        ((lon[candidate_indices] - 100) * cells_per_side).astype(np.int32), cells_per_side
    )
    codes = 100 * square_rows + square_columns
    for group in group_indices_by_key(codes):
        code = int(codes[group[0]])
        if code in JAPAN_CODES:
            yield SquareGroup(code, candidate_indices[group], rows[group], columns[group])


def find_intersecting_codes(bounds: Bounds) -> list[int]:
    """Return the codes of Japan's squares that intersect `bounds`."""
    west, south, east, north = bounds
    south_row, north_row = south * 1.5, north * 1.5  # in these units, square edges are integers
    codes = []
    for code in sorted(JAPAN_CODES):
        row, column = divmod(code, 100)
        square = (100 + column, row, 101 + column, row + 1)
        # A square's east and north sides belong to its neighbours.
        touches_only_excluded_edge = (101 + column - west) % 360 == 0 or south_row == row + 1
        if intersects_bounds((west, south_row, east, north_row), square) and not touches_only_excluded_edge:
            codes.append(code)
    return codes


def compute_row_latitudes(code: int, cells_per_side: int) -> Array:
    """Return the centre latitude of each of the `cells_per_side` rows of the square `code`."""
    return (code // 100 + (np.arange(cells_per_side) + 0.5) / cells_per_side) / 1.5
