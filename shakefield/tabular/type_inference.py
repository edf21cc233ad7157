"""Infer each column's type from all its cells, so that ids and codes stay text."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from .column_headers import has_unit_in_brackets
from .value_parsing import AMBIGUOUS_THOUSANDS, is_blank


def _compile_column_pattern(cell_pattern: str) -> re.Pattern[str]:
    """Compile a pattern for a whole column with one cell per line, which is much faster than a match per cell."""
    return re.compile(rf"(?:(?:{cell_pattern})?\n)*", re.ASCII)


# Integers, and decimals with a point or a comma. Leading zeros, a plus sign or 16 digits imply text.
_NUMBER_FORMATS = {
    "int": _compile_column_pattern(r"0|-?[1-9]\d{0,14}"),
    ".": _compile_column_pattern(r"-?(?:(?:0|[1-9]\d{0,14})(?:\.\d+)?|\.\d+)(?:[eE][-+]\d\d?)?"),
    ",": _compile_column_pattern(r"-?(?:0|[1-9]\d{0,14})(?:,\d+)?(?:[eE][-+]\d\d?)?"),
}
# Numbers with a point between thousands and a decimal comma, such as 1.200 or 1.200,5.
_POINT_GROUPED = _compile_column_pattern(r"-?(?:0|[1-9]\d{0,14}|[1-9]\d{0,2}(?:\.\d{3}){1,4})(?:,\d+)?")
# Type inference treats the digits 1 to 9 alike, so masking them leaves a column of numbers few distinct cells.
DIGIT_MASK = bytes.maketrans(b"23456789", b"11111111")
_IDENTIFIER = re.compile(r"(^|[\W_])(id|code|no|ref)$|コード|番号", re.IGNORECASE)
_TAXONOMY = re.compile(r"(^|[\W_])taxonomy|^conversion$", re.IGNORECASE)
_COORDINATE = re.compile(r"(?<![a-z])(lat(itude)?|lon(g|gitude)?|lng|x|y)(?![a-z])|[緯経]度", re.IGNORECASE)
_MEASUREMENT = re.compile(r"vs30|(^|_)(g|gal|cms|sd|k?m|ft)$|^p_", re.IGNORECASE)


def is_identifier(header: str) -> bool:
    """Return True if `header` names a column of codes, in which 1.10 and 1.1 differ."""
    return bool(_IDENTIFIER.search(header) or _TAXONOMY.search(header))


def _is_measurement(header: str) -> bool:
    return bool(_COORDINATE.search(header) or _MEASUREMENT.search(header)) or has_unit_in_brackets(header)


class ColumnStatistics:
    """The properties that all the cells of a column share, accumulated batch by batch."""

    def __init__(self) -> None:
        self.number_formats = set(_NUMBER_FORMATS)  # the formats that every text cell so far matches
        self.types: set[type] = set()  # of the non-empty cells
        self.has_decimal_comma = False  # some cell, such as 1,5, has a comma that cannot be a thousands separator
        self.is_padded = False  # some cell has spaces around it
        self.is_point_grouped = True  # every text cell so far matches _POINT_GROUPED
        self.min_decimals = math.inf  # the fewest digits after the decimal mark in any cell
        self.max_zero_padded_decimals = 0  # the most such digits in a cell that ends in 0

    @property
    def is_text(self) -> bool:
        """Whether the text cells so far rule out every number format."""
        return not self.number_formats and not self.is_point_grouped

    def add_typed_cells(self, cells: Sequence[object]) -> None:
        """Update the statistics with more `cells` of a spreadsheet, which are already typed."""
        self.types |= {type(cell) for cell in cells if not is_blank(cell)}

    def add_text_cells(self, cells: Sequence[str]) -> None:
        """Update the statistics with more `cells` of a text file. Their order and repeats do not matter."""
        if not cells or (self.is_padded and self.is_text):  # no further cell can change the result
            return
        lines = "\n".join(map(str.strip, cells)) + "\n"
        if len(lines) - len(cells) != len("".join(cells)):
            self.is_padded = True
        if self.is_text:
            return
        if lines.strip():
            self.types.add(str)
        if lines.count("\n") != len(cells):  # a multi-line cell
            self.number_formats.clear()
            self.is_point_grouped = False
        lines = "\n".join(set(lines.encode().translate(DIGIT_MASK).decode().split("\n"))) + "\n"
        if _NUMBER_FORMATS["int"].fullmatch(lines):  # integers also match the other formats
            if lines.strip():
                self.min_decimals = 0
            return
        self.is_point_grouped = self.is_point_grouped and bool(_POINT_GROUPED.fullmatch(lines))
        self.number_formats = {
            number_format
            for number_format in self.number_formats - {"int"}
            if _NUMBER_FORMATS[number_format].fullmatch(lines)
        }
        if self.number_formats:
            self._count_decimals(lines.replace(",", ".").split())
        if self.number_formats == {","} and not self.has_decimal_comma:
            self.has_decimal_comma = any(
                "," in cell and not AMBIGUOUS_THOUSANDS.fullmatch(cell) for cell in lines.split()
            )

    def _count_decimals(self, numbers: Sequence[str]) -> None:
        fractions = [number.partition(".")[2] for number in numbers]
        self.min_decimals = min(self.min_decimals, min(map(len, fractions)))
        zero_padded = [len(fraction) for fraction in fractions if fraction.endswith("0")]
        self.max_zero_padded_decimals = max(self.max_zero_padded_decimals, max(zero_padded, default=0))

    def may_merge_values(self, header: str) -> bool:
        """Return True if the column may hold codes that differ only in trailing zeros, such as 12.1 and 12.10."""
        return self.max_zero_padded_decimals > self.min_decimals and not _is_measurement(header)


def infer_spreadsheet_type(statistics: ColumnStatistics) -> type:
    """Return the type of a spreadsheet column. A column of mixed types is text."""
    if statistics.types == {int, float}:
        return float
    if len(statistics.types) == 1:
        (value_type,) = statistics.types
        return value_type
    return str


def find_point_grouped_columns(statistics_by_name: dict[str, ColumnStatistics]) -> set[str]:
    """Return the columns in which a point separates thousands, which requires a file with decimal commas.

    If the file has decimal points too, the decimal mark of its coordinates decides.
    """
    numeric = {name: statistics for name, statistics in statistics_by_name.items() if not is_identifier(name)}
    grouped = {
        name
        for name, statistics in numeric.items()
        if statistics.is_point_grouped and "," not in statistics.number_formats and not _COORDINATE.search(name)
    }
    comma_columns = [
        name for name, statistics in numeric.items() if statistics.has_decimal_comma and statistics.number_formats
    ]
    has_points = any(statistics.number_formats == {"."} for name, statistics in numeric.items() if name not in grouped)
    return grouped if any(not has_points or _COORDINATE.search(name) for name in comma_columns) else set()


def infer_text_types(statistics_by_name: dict[str, ColumnStatistics], expect_commas: bool) -> dict[str, type]:
    """Return the type of each column of a text file. `expect_commas` is true if its separator implies decimal commas.

    ``1,234`` is a decimal only if the file has decimal commas, and no decimal points, elsewhere.
    """
    uses_points = any(statistics.number_formats == {"."} for statistics in statistics_by_name.values())
    uses_commas = any(
        statistics.has_decimal_comma and statistics.number_formats for statistics in statistics_by_name.values()
    )
    if expect_commas and not uses_points:
        uses_commas = True
    return {
        name: _infer_text_type(name, statistics, uses_points, uses_commas)
        for name, statistics in statistics_by_name.items()
    }


def _infer_text_type(name: str, statistics: ColumnStatistics, uses_points: bool, uses_commas: bool) -> type:
    if not statistics.types or _TAXONOMY.search(name):
        return str
    if "int" in statistics.number_formats:
        return int
    if _IDENTIFIER.search(name):  # 1.10 is not 1.1
        return str
    if "," in statistics.number_formats:
        is_decimal = statistics.has_decimal_comma or (uses_commas and not uses_points)
    else:
        is_decimal = "." in statistics.number_formats and not uses_commas
    return float if is_decimal else str
