"""OpenDocument spreadsheet reader.

GDAL's ODS driver is not used because it changes values: it prepends a cell's comment to its text, drops repeated
spaces and the leading zeros of formatted ids, and leaves the lower rows of a merged cell empty.
"""

from __future__ import annotations

import datetime
import zipfile
from typing import IO
from xml.etree.ElementTree import Element  # nosec B405  # for annotations; defusedxml does the parsing

from defusedxml.ElementTree import iterparse

from ...cancellation import check_cancelled
from ...messages import Message
from .sheet import MergedRange, SparseSheet
from .xml_tree import strip_namespace

# A repeat count of a few bytes can expand to any number of cells or spaces.
_MAX_CELLS = 50_000_000
_MAX_SPACES = 1000


def _get_attributes(element: Element) -> dict[str, str]:
    return {strip_namespace(name): value for name, value in element.items()}


def _parse_value(attributes: dict[str, str], text: str) -> object:
    """Return a cell's value from its `attributes` and displayed `text`. A zero-padded id stays text."""
    if "value" in attributes:
        number = float(attributes["value"])
        is_zero_padded = len(text) > 1 and text.isdigit() and text.startswith("0")
        if is_zero_padded and text.strip("0") == attributes["value"].strip("0"):
            return text
        return int(number) if number.is_integer() else number
    if "date-value" in attributes:
        return datetime.datetime.fromisoformat(attributes["date-value"][:19])  # to the second
    if "boolean-value" in attributes:
        return attributes["boolean-value"] == "true"
    return text or None


def _store_row(sheet: SparseSheet, row: Element, row_indexes: range, max_cells: int) -> int:
    """Add the `row` element to `sheet` at each of `row_indexes`, and return the number of cells added."""
    column = cell_count = 0
    for cell in row:
        attributes = _get_attributes(cell)
        lines = ["".join(paragraph.itertext()) for paragraph in cell.iterfind("{*}p")]
        value = _parse_value(attributes, "\n".join(lines))
        columns = range(column, column + int(attributes.get("number-columns-repeated", 1)))
        if value is not None:
            cell_count += len(columns) * len(row_indexes)
            if cell_count > max_cells:
                raise OverflowError(f"The workbook has more than {_MAX_CELLS} cells.")
            for row_index in row_indexes:
                sheet.cells.setdefault(row_index, {}).update(dict.fromkeys(columns, value))
        elif "formula" in attributes and not lines:
            sheet.uncomputed_formulas.append(Message("row {number}", number=row_indexes.start + 1))
        if (row_span := int(attributes.get("number-rows-spanned", 1))) > 1:
            sheet.merged_ranges.append(MergedRange(row_indexes.start, row_indexes.start + row_span - 1, column))
        column = columns.stop
    return cell_count


def read_ods_sheets(file: IO[bytes]) -> dict[str, SparseSheet]:
    """Return the sheets of the spreadsheet in `file`, by name."""
    sheets = {}
    sheet, row_indexes, cell_count = SparseSheet(), range(0), 0
    with zipfile.ZipFile(file) as archive, archive.open("content.xml") as source:
        for _, element in iterparse(source):
            tag = strip_namespace(element.tag)
            if tag == "s":  # a run of spaces
                element.text = " " * min(int(_get_attributes(element).get("c", 1)), _MAX_SPACES)
            elif tag == "table-row":
                check_cancelled()
                repeat_count = int(_get_attributes(element).get("number-rows-repeated", 1))
                row_indexes = range(row_indexes.stop, row_indexes.stop + repeat_count)
                cell_count += _store_row(sheet, element, row_indexes, _MAX_CELLS - cell_count)
                element.clear()
            elif tag == "table":
                sheet.fill_merged_cells()
                sheets[_get_attributes(element)["name"]] = sheet
                sheet, row_indexes = SparseSheet(), range(0)
    return sheets
