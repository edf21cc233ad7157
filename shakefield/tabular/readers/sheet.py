"""The sparse cells of one worksheet, shared by the .xlsx and .ods readers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...messages import Text
from ..header_detection import Row

_MAX_LEADING_COLUMNS = 256


class MergedRange(NamedTuple):
    """A cell that is merged across rows. The indices are zero-based."""

    first_row: int
    last_row: int
    column: int


class SparseSheet:
    """A worksheet that stores only cells with values, since formatting may extend to the last row and column."""

    def __init__(self) -> None:
        self.cells: dict[int, dict[int, object]] = {}  # by zero-based row and column
        self.merged_ranges: list[MergedRange] = []
        self.uncomputed_formulas: list[Text] = []  # the locations of formulas that have no stored value

    def fill_merged_cells(self) -> None:
        """Copy the value of each merged cell to the non-empty rows that it spans."""
        for first_row, last_row, column in self.merged_ranges:
            value = self.cells.get(first_row, {}).get(column)
            if value is None:
                continue
            covered_rows = range(first_row + 1, last_row + 1)
            # A range may span a million rows, so iterate over whichever is shorter.
            for row in covered_rows if len(covered_rows) < len(self.cells) else self.cells:
                if row in covered_rows and row in self.cells:
                    self.cells[row][column] = value

    def iter_rows(self) -> Iterator[Row]:
        """Yield the non-empty rows. Empty columns are omitted, except among the first `_MAX_LEADING_COLUMNS`."""
        used_columns = {column for row in self.cells.values() for column in row}
        leading_columns = range(min(max(used_columns, default=0), _MAX_LEADING_COLUMNS))
        columns = sorted(used_columns.union(leading_columns))
        for _, row in sorted(self.cells.items()):
            yield list(map(row.get, columns))
