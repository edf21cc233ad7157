"""Build a table of typed columns from rows of cells, detecting the header and keeping codes as text."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from ..cancellation import check_cancelled
from ..diagnostics import log_info
from ..errors import InputError
from ..messages import format_count, format_list
from .header_detection import MAX_HEADER_SEARCH_ROWS, HeaderPredicate, Row, find_header, is_comment
from .output_constraints import make_unique_names, unescape_formula
from .type_inference import ColumnStatistics, find_point_grouped_columns, infer_spreadsheet_type, infer_text_types
from .value_parsing import is_blank

Columns = dict[str, list[Any]]
_MAX_BLOCK_ROWS = 50_000
_MAX_BLOCK_CELLS = 500_000  # bounds the cancellation latency


def _convert_spreadsheet_cells(value_type: type, cells: Sequence[Any]) -> list[Any]:
    if value_type in (str, float):  # only these columns can contain cells of other types
        return [None if is_blank(cell) else value_type(cell) for cell in cells]
    return [None if is_blank(cell) else cell for cell in cells]


def _convert_text_cells(value_type: type, cells: Sequence[str]) -> list[Any]:
    texts = map(str.strip, cells)
    if value_type is str:
        return [unescape_formula(text) if text else None for text in texts]
    return [value_type(text.replace(",", ".")) if text else None for text in texts]


class Table:
    """A streamed table. Construction reads the rows to count them and infer types; `iter_batches` rereads them.

    Each call of `rows` must yield all the rows again: text cells, or spreadsheet values if `typed` is true. Rows
    above the header are titles, and empty rows are skipped.
    """

    name: str  # the file's name, for messages
    data_start: int  # the index of the first data row
    width: int  # the number of cells in a row
    row_count: int  # the number of data rows
    column_indices: list[int]  # of the columns that have a header or a value
    types: dict[str, type]  # the names and types of those columns

    def __init__(
        self,
        rows: Callable[[], Iterator[Row]],
        is_header: HeaderPredicate,
        name: str,
        typed: bool = False,
        decimal_comma: bool = False,
    ) -> None:
        self.name = name
        self._iter_rows = rows
        self._is_typed = typed
        self._comment_count = 0
        self.point_grouped_columns: set[str] = set()  # the columns in which a point separates thousands
        headers, self.data_start = self._find_headers(is_header)
        self.width = len(headers)
        self.column_indices, self.types = self._find_columns(headers, decimal_comma)

    def _find_headers(self, is_header: HeaderPredicate) -> tuple[list[str], int]:
        """Return the header of each column, and the index of the first data row."""
        leading_rows = list(islice(self._iter_rows(), MAX_HEADER_SEARCH_ROWS))
        header = find_header(leading_rows, is_header, self.name)
        if any(header.names):
            return header.names, header.data_start
        max_width = max(map(len, self._iter_rows()))  # without a header, the widest row anywhere sets the width
        return [""] * max_width, header.data_start

    def _find_columns(self, headers: list[str], decimal_comma: bool) -> tuple[list[int], dict[str, type]]:
        """Return the indices of the non-empty columns, and their types by name."""
        column_statistics = self.collect_statistics()
        column_indices = [
            column_index
            for column_index, statistics in enumerate(column_statistics)
            if headers[column_index] or statistics.types
        ]
        names = make_unique_names(
            [unescape_formula(headers[column_index]) or f"column_{column_index + 1}" for column_index in column_indices]
        )
        statistics_by_name = {
            name: column_statistics[column_index] for name, column_index in zip(names, column_indices, strict=False)
        }
        if self._is_typed:
            return column_indices, {
                name: infer_spreadsheet_type(statistics) for name, statistics in statistics_by_name.items()
            }
        self.point_grouped_columns = find_point_grouped_columns(statistics_by_name)
        ungrouped = {
            name: statistics
            for name, statistics in statistics_by_name.items()
            if name not in self.point_grouped_columns
        }
        types: dict[str, type] = dict.fromkeys(names, float)
        types |= infer_text_types(ungrouped, decimal_comma)
        candidates = {
            name: index
            for name, index in zip(names, column_indices, strict=False)
            if name in ungrouped and types[name] is float and statistics_by_name[name].may_merge_values(name)
        }
        types |= dict.fromkeys(self._find_merging_columns(candidates), str)
        self._report_changes(statistics_by_name, types)
        return column_indices, types

    def _find_merging_columns(self, indexes: dict[str, int]) -> list[str]:
        """Return the columns among `indexes` in which two distinct texts are the same number."""
        if not indexes:
            return []
        distinct: dict[str, set[str]] = {name: set() for name in indexes}
        for columns in self._iter_column_blocks():
            for name, index in indexes.items():
                distinct[name].update(filter(None, map(str.strip, columns[index])))
        return [
            name for name, texts in distinct.items() if len(set(_convert_text_cells(float, list(texts)))) < len(texts)
        ]

    def _report_changes(self, column_statistics: dict[str, ColumnStatistics], types: dict[str, type]) -> None:
        """Log the skipped comments and the columns whose text was trimmed."""
        if self._comment_count:
            lines = format_count(self._comment_count, "line")
            log_info("Skipped {lines} of {file} as comments, for starting with #.", lines=lines, file=self.name)
        padded_columns = [
            name for name, statistics in column_statistics.items() if statistics.is_padded and types[name] is str
        ]
        if padded_columns:
            log_info(
                "Spaces around the text were trimmed in these columns of {file}: {columns}.",
                file=self.name,
                columns=format_list(padded_columns),
            )

    def collect_statistics(self) -> list[ColumnStatistics]:
        """Return the statistics of each column, and set `row_count`. A subclass may use a faster parser."""
        column_statistics = [ColumnStatistics() for _ in range(self.width)]
        self.row_count = 0
        for columns in self._iter_column_blocks():
            self.row_count += len(columns[0])
            for statistics, cells in zip(column_statistics, columns, strict=False):
                if self._is_typed:
                    statistics.add_typed_cells(cells)
                else:
                    statistics.add_text_cells(cells)
        return column_statistics

    def _fit_row_to_width(self, row: Row, line_number: int) -> Row:
        """Pad or trim `row` to the header's width. A comment is counted, and becomes an empty row."""
        if row and not self._is_typed and is_comment(row):
            self._comment_count += 1
            return []
        if not all(map(is_blank, row[self.width :])):
            raise InputError(
                "Row {line} of {file} has {count} cells but the header has {width}. Add the missing header, or in a "
                "text file put quotes around text that contains the separator.",
                line=line_number,
                file=self.name,
                count=len(row),
                width=self.width,
            )
        padding = [""] * (self.width - len(row))
        return [*row[: self.width], *padding]

    def _iter_column_blocks(self) -> Iterator[list[list[Any]]]:
        """Yield the data cells in blocks of rows, each as a list of columns."""
        width = self.width
        cells_in_block = width * min(_MAX_BLOCK_ROWS, _MAX_BLOCK_CELLS // width + 1)
        self._comment_count = 0
        # One flat list, because a list for each row increases garbage collection time.
        cells: list[Any] = []
        for line_number, row in enumerate(islice(self._iter_rows(), self.data_start, None), self.data_start + 1):
            if len(row) != width:
                row = self._fit_row_to_width(row, line_number)
            is_empty = all(map(is_blank, row)) if self._is_typed else not "".join(row).strip()
            if is_empty:
                continue
            cells += row
            if len(cells) == cells_in_block:
                check_cancelled()
                yield [cells[column_index::width] for column_index in range(width)]
                cells = []
        if cells:
            check_cancelled()
            yield [cells[column_index::width] for column_index in range(width)]

    def iter_batches(self, batch_size: int) -> Iterator[Columns]:
        """Yield at least one batch of up to `batch_size` rows, as values by column. Empty cells are None."""
        convert_cells = _convert_spreadsheet_cells if self._is_typed else _convert_text_cells
        pending: Columns = {name: [] for name in self.types}
        pending_row_count = 0
        for columns in self._iter_column_blocks():
            for (name, value_type), column_index in zip(self.types.items(), self.column_indices, strict=False):
                cells = (
                    [cell.replace(".", "") for cell in columns[column_index]]
                    if name in self.point_grouped_columns
                    else columns[column_index]
                )
                pending[name] += convert_cells(value_type, cells)
            pending_row_count += len(columns[0])
            while pending_row_count >= batch_size:
                yield {name: values[:batch_size] for name, values in pending.items()}
                pending = {name: values[batch_size:] for name, values in pending.items()}
                pending_row_count -= batch_size
        if pending_row_count or not self.row_count:
            yield pending
