"""Write Excel workbooks with openpyxl."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import openpyxl
import pyarrow as pa
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.cell.rich_text import CellRichText

from ...errors import InputError
from ...tabular.output_constraints import check_table_size

if TYPE_CHECKING:
    from openpyxl.worksheet._write_only import WriteOnlyWorksheet

_MAX_CELL_LENGTH = 32_767
_ESCAPE_SPLIT_PATTERN = re.compile(r"(?<=_)(?=x[0-9A-Fa-f]{4}_)")


def _build_cell(sheet: WriteOnlyWorksheet, value: object) -> object:
    """Return `value` in a form that survives a round trip through openpyxl and Excel."""
    # Excel's dates start in 1900, which it wrongly treats as a leap year.
    if isinstance(value, datetime.date) and value.year <= 1900:
        value = value.isoformat()
    elif (type(value) is int and abs(value) >= 10**15) or (isinstance(value, float) and math.isinf(value)):
        value = str(value)  # Excel keeps 15 digits
    if not isinstance(value, str):
        return value
    if len(value) > _MAX_CELL_LENGTH or ILLEGAL_CHARACTERS_RE.search(value):
        raise InputError(
            "Excel cannot hold the text that starts {value!r}. Write .csv or .gpkg instead.", value=value[:30]
        )
    # Excel would decode _x0041_ as A. Splitting the sequence into rich-text runs works in every reader, whereas only
    # some readers decode an escaped underscore.
    runs = _ESCAPE_SPLIT_PATTERN.split(value)
    cell = WriteOnlyCell(sheet, value if len(runs) == 1 else CellRichText(runs))
    cell.data_type = "s"  # never a formula
    return cell


def write_excel(tables: Iterable[pa.Table], path: Path) -> None:
    """Write `tables` to `path` as one sheet with a frozen header row."""
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("sites")
    sheet.freeze_panes = "A2"
    row_count = 0
    try:
        for table_index, table in enumerate(tables):
            row_count += table.num_rows
            check_table_size(".xlsx", row_count, table.num_columns)
            if table_index == 0:
                sheet.append([_build_cell(sheet, name) for name in table.column_names])
            for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
                sheet.append([_build_cell(sheet, value) for value in row])
    finally:
        workbook.save(path)  # also on failure, because only saving removes openpyxl's temporary file
