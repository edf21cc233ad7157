"""Detect the header among the first rows of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from ..errors import InputError
from .column_headers import is_qualifier
from .value_parsing import has_two_numbers, is_blank, is_number, parse_angle, parse_cell_number

Row = Sequence[Any]
HeaderPredicate = Callable[[Row], bool]  # true for a row that has the names that the reader expects
MAX_HEADER_SEARCH_ROWS = 100
_COMPARED_ROW_COUNT = 10
_PLAUSIBLE_YEARS = range(1800, 2201)
_LOCATION_PATTERN = re.compile(  # WKT, GeoJSON, or two decimals in one cell
    r"(?i)(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON)[ ZM]*\(+ *-?\d"
    r'|\{.*"coordinates"'
    r"|[(\[]? *-?\d+\.\d+[, ]+-?\d+\.\d+ *[)\]]?$"
)


class TableHeader(NamedTuple):
    """The column names, which are empty for unnamed columns, and the index of the first data row."""

    names: list[str]
    data_start: int


def is_comment(row: Row) -> bool:
    """Return True if `row` starts with #, unless it looks like a site whose name starts with #."""
    return row[0].lstrip().startswith("#") and not has_two_numbers(row)


def _strip_cells(row: Row) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]


def _classify_cell(cell: object) -> str:
    """Return ``blank``, ``number``, ``angle``, ``place`` (a location) or ``text``."""
    if is_blank(cell):
        return "blank"
    if is_number(cell):
        return "number"
    if not isinstance(cell, str):
        return "text"
    if _LOCATION_PATTERN.match(cell.strip()):
        return "place"
    return "angle" if math.isfinite(parse_angle(cell)) else "text"


def _has_label_cell(row: Row, following_rows: Sequence[Row]) -> bool:
    """Return True if a cell of `row` differs in class from the cells below it, as a name above numbers does."""
    for index, cell in enumerate(row):
        column_classes = {
            _classify_cell(following_row[index])
            for following_row in following_rows[:_COMPARED_ROW_COUNT]
            if index < len(following_row)
        }
        column_classes.discard("blank")
        if not column_classes or "text" in column_classes:  # a name above text is indistinguishable from a value
            continue
        if not is_blank(cell) and _classify_cell(cell) not in column_classes:
            return True
    return False


def _is_data_row(row: Row, following_rows: Sequence[Row]) -> bool:
    """Return True if `row` is all numbers, has two decimals, or has a location and resembles `following_rows`.

    Years do not count as coordinates, because they occur in headers.
    """
    cell_classes = [_classify_cell(cell) for cell in row if not is_blank(cell)]
    numbers = [parse_cell_number(cell) for cell in row if is_number(cell)]
    decimals = [number for number in numbers if not number.is_integer()]
    is_all_numeric = len(numbers) > 1 and len(numbers) == len(cell_classes)
    if is_all_numeric or len(decimals) > 1:
        return True
    coordinate_count = cell_classes.count("angle")
    if not all(number in _PLAUSIBLE_YEARS for number in numbers):
        coordinate_count += len(numbers)
    may_have_location = "place" in cell_classes or coordinate_count > 1
    return may_have_location and not _has_label_cell(row, following_rows)


def _are_qualifiers(cells: list[str]) -> bool:
    """Return True if the non-empty `cells` of a row are mostly units or other qualifiers."""
    if any(map(is_number, cells)):
        return False
    qualifier_count = sum(map(is_qualifier, cells))
    is_all_capitals = all(len(cell) == 1 and cell.isupper() for cell in cells)
    min_count = 2 if is_all_capitals else 1  # a single capital may be a site named N, or the site class D
    return qualifier_count >= min_count and qualifier_count >= len(cells) / 2


def _merge_qualifier_row(names: list[str], second_row: Row) -> list[str] | None:
    """Return `names` with the qualifiers in `second_row` appended, or None if that row is data.

    A qualifier under an empty header belongs to the name on its left, as under a merged cell:

        | name | lat |     | Vs30 |
        |      | deg | min | ft/s |   gives   name, lat (deg), lat (min), Vs30 (ft/s)
    """
    pairs = []
    for name, cell in zip_longest(names, _strip_cells(second_row), fillvalue=""):
        qualifier = "" if cell in (name, "-") else cell.strip("()[]（）")
        pairs.append((name, qualifier))
    if not _are_qualifiers([qualifier for _, qualifier in pairs if qualifier]):
        return None
    merged_names = []
    current_name = ""
    for name, qualifier in pairs:
        if name:
            current_name = name
        merged_names.append(f"{current_name} ({qualifier})".strip() if qualifier else name)
    return merged_names


def _find_recognised_header(leading_rows: Sequence[Row], is_header: HeaderPredicate) -> int | None:
    """Return the index of the first row that satisfies `is_header` and is not data, or None."""
    for index, row in enumerate(leading_rows):
        if not is_header(row):
            continue
        # In a row that resembles the others, cells such as "east" and "north" are values.
        following_rows = leading_rows[index + 1 :]
        is_data_row = (
            index > 0
            and has_two_numbers(row)
            and _is_data_row(row, following_rows)
            and not _has_label_cell(row, following_rows)
        )
        if not is_data_row:
            return index
    return None


def _find_first_data_row(leading_rows: Sequence[Row]) -> int:
    """Return the index of the first row that must be data, or the row count if there is none."""
    for index, row in enumerate(leading_rows):
        if _is_data_row(row, leading_rows[index + 1 :]):
            return index
    return len(leading_rows)


def _build_header(leading_rows: Sequence[Row], row_index: int) -> TableHeader:
    names = _strip_cells(leading_rows[row_index])
    if row_index + 1 < len(leading_rows):
        merged_names = _merge_qualifier_row(names, leading_rows[row_index + 1])
        if merged_names:
            return TableHeader(merged_names, row_index + 2)
    return TableHeader(names, row_index + 1)


def find_header(leading_rows: Sequence[Row], is_header: HeaderPredicate, file_name: str) -> TableHeader:
    """Return the row that satisfies `is_header`, or else the fullest row above the data. Earlier rows are titles."""
    cell_counts = [sum(not is_blank(cell) for cell in row) for row in leading_rows]
    if not any(cell_counts):
        raise InputError("{file} is empty. It needs a header row, and a row for each site.", file=file_name)
    row_index = _find_recognised_header(leading_rows, is_header)
    if row_index is not None:
        return _build_header(leading_rows, row_index)

    data_start = _find_first_data_row(leading_rows)
    data_rows = leading_rows[data_start:]
    max_cell_count = max(cell_counts)
    # A title has one cell.
    non_title_indices = [index for index in range(data_start) if cell_counts[index] >= min(2, max_cell_count)]
    candidates = [
        index
        for index in non_title_indices
        if not data_rows or cell_counts[index] == max_cell_count or _has_label_cell(leading_rows[index], data_rows)
    ]
    if candidates:
        return _build_header(leading_rows, max(candidates, key=lambda index: cell_counts[index]))
    empty_names = [""] * max(map(len, leading_rows))
    return TableHeader(empty_names, min(non_title_indices, default=data_start))
