"""Excel workbook reader, built on openpyxl.

It calls openpyxl's row parser directly. `load_workbook` either omits merged ranges and pads every row to the sheet's
stated size (read-only mode), or allocates each cell of a merged range, and neither mode reports a formula that has no
stored value.
"""

from __future__ import annotations

import datetime
import re
from typing import IO
from xml.etree.ElementTree import Element  # nosec B405  # for annotations; defusedxml does the parsing

from defusedxml.ElementTree import iterparse, parse
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import get_column_letter, range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, ROW_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS

from ...cancellation import check_cancelled
from .sheet import MergedRange, SparseSheet

# openpyxl recognises neither the built-in East Asian date formats nor the year of a Japanese era (ggge, rr).
_EAST_ASIAN_DATE_FORMATS = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")
_ERA_YEAR = re.compile(r"(?<![a-z0#.])(?:g*e+|r+)(?![a-z+-])", re.IGNORECASE)
# The parts of a number format that are not codes: literal text, padding, and colours or locales in brackets.
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]')
_MAX_DATE_SERIAL = 2_950_000  # shortly before the year 10000


def _read_number_formats(reader: ExcelReader) -> dict[int, str]:
    """Return the number format of each style index. Era years become ``y``, and literal text is removed."""
    if ARC_STYLE not in reader.valid_files:
        return {}
    with reader.archive.open(ARC_STYLE) as source:
        styles = parse(source)
    codes = BUILTIN_FORMATS | _EAST_ASIAN_DATE_FORMATS
    codes |= {int(node.get("numFmtId")): node.get("formatCode") for node in styles.iterfind("{*}numFmts/*")}
    formats = (codes.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/*"))
    return {
        index: _ERA_YEAR.sub("y", _LITERAL.sub("", code).partition(";")[0])
        for index, code in enumerate(formats)
        if code != "General"
    }


def _apply_number_format(number: float, number_format: str, epoch: datetime.datetime) -> object:
    """Return `number` as a date, time, duration or zero-padded id if `number_format` displays it as one."""
    if isinstance(number, int) and re.fullmatch("00+", number_format):
        return str(number).zfill(len(number_format))
    if is_date_format(number_format) and 0 <= number < _MAX_DATE_SERIAL:
        return from_excel(number, epoch, timedelta=is_timedelta_format(number_format))
    return number


def _unescape_text(text: str) -> str:
    """Decode escapes such as ``_x000D_`` in `text`. Two escapes may form a surrogate pair."""
    return str(unescape(text)).encode("utf-16", "surrogatepass").decode("utf-16", "replace") if "_x" in text else text


def _join_text_runs(string: Element) -> str:
    """Return the text of a `string` element, without phonetic readings.

    Escapes apply within one run, and openpyxl would join the runs without decoding them.
    """
    runs = [*string.iterfind("{*}t"), *string.iterfind("{*}r/{*}t")]
    return "".join(_unescape_text(run.text or "") for run in runs)


def _read_shared_strings(reader: ExcelReader) -> list[str]:
    """Return the workbook's shared string table."""
    strings: list[str] = []
    if part := reader.package.find(SHARED_STRINGS):
        with reader.archive.open(part.PartName.lstrip("/")) as source:
            for _, element in iterparse(source):
                if element.tag.endswith("}si"):
                    check_cancelled()
                    strings.append(_join_text_runs(element))
                    element.clear()
    return strings


def _store_row(sheet: SparseSheet, row: Element, parser: WorkSheetParser, number_formats: dict[int, str]) -> None:
    """Add the values of the `row` element to `sheet`, and record its formulas that have no stored value."""
    row_number, cells = parser.parse_row(row)
    for cell, element in zip(cells, row, strict=False):
        value = cell["value"]
        if value is None:
            is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            if element.find(FORMULA_TAG) is not None and not is_empty_text:
                sheet.uncomputed_formulas.append(f"{get_column_letter(cell['column'])}{row_number}")
            continue
        if cell["data_type"] == "n" and cell["style_id"] in number_formats:
            value = _apply_number_format(value, number_formats[cell["style_id"]], parser.epoch)
        elif (inline_string := element.find(INLINE_STRING)) is not None:
            value = _join_text_runs(inline_string)
        elif element.get("t") == "str":
            value = _unescape_text(value)
        sheet.cells.setdefault(row_number - 1, {})[cell["column"] - 1] = value


def _read_sheet(source: IO[bytes], parser: WorkSheetParser, number_formats: dict[int, str]) -> SparseSheet:
    """Read the worksheet XML in `source`. Only stored cells are visited, whatever size the sheet states."""
    sheet = SparseSheet()
    for _, element in iterparse(source):
        if element.tag == ROW_TAG:
            check_cancelled()
            _store_row(sheet, element, parser, number_formats)
            element.clear()
        elif element.tag.endswith("}mergeCell"):
            column, first_row, _, last_row = range_boundaries(element.get("ref"))
            sheet.merged_ranges.append(MergedRange(first_row - 1, last_row - 1, column - 1))
    sheet.fill_merged_cells()
    return sheet


def read_xlsx_sheets(file: IO[bytes]) -> dict[str, SparseSheet]:
    """Return the worksheets of the workbook in `file`, by name."""
    reader = ExcelReader(file, read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    strings = _read_shared_strings(reader)
    number_formats = _read_number_formats(reader)
    sheets = {}
    for entry, relationship in reader.parser.find_sheets():
        if relationship.Type.endswith("/worksheet"):
            with reader.archive.open(relationship.target) as source:
                parser = WorkSheetParser(source, strings, data_only=True, epoch=reader.wb.epoch)
                sheets[entry.name] = _read_sheet(source, parser, number_formats)
    return sheets
