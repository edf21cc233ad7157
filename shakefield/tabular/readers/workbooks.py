"""Read a table from an Excel .xlsx or OpenDocument .ods workbook."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from ...diagnostics import warn
from ...errors import InputError
from ...messages import format_count, format_list
from ..header_detection import MAX_HEADER_SEARCH_ROWS, HeaderPredicate
from ..table import Table
from .sheet import SparseSheet

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods")
MAX_UNPACKED_BYTES = 2_000_000_000
# What a corrupt workbook raises. An XML parse error is a SyntaxError, and openpyxl's validation raises TypeError.
_CORRUPTION_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def choose_layer(names: Sequence[str], preferred_names: Sequence[str], file_name: str, layer: str | None) -> str:
    """Return `layer` if it is in `names`. If it is None, return the only preferred name, or else the only name."""
    if layer is None:
        candidates = preferred_names or names
        if len(candidates) != 1:
            raise InputError(
                "{file} has several layers or sheets. Set `layer` to one of: {names}.",
                file=file_name,
                names=format_list(names),
            )
        return candidates[0]
    if layer not in names:
        raise InputError(
            "{file} has no layer or sheet {layer!r}. Set `layer` to one of: {names}.",
            file=file_name,
            layer=layer,
            names=format_list(names),
        )
    return layer


def _read_sheets(path: Path) -> dict[str, SparseSheet]:
    """Return the sheets of the workbook at `path`, by name."""
    from .ods import read_ods_sheets
    from .xlsx import read_xlsx_sheets  # importing openpyxl would slow every start-up

    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    "{file} unpacks to over {gigabytes:g} GB. Save it as CSV.",
                    file=path.name,
                    gigabytes=MAX_UNPACKED_BYTES / 1e9,
                )
            sheets = read_ods_sheets(file) if path.suffix.lower() == ".ods" else read_xlsx_sheets(file)
    except InputError:
        raise
    except _CORRUPTION_ERRORS:
        sheets = {}
    if not sheets:
        raise InputError("{file} is not a readable Excel workbook. Save it again as .xlsx or CSV.", file=path.name)
    return sheets


def _has_header(sheet: SparseSheet, is_header: HeaderPredicate) -> bool:
    return any(is_header(row) for row in islice(sheet.iter_rows(), MAX_HEADER_SEARCH_ROWS))


def read_workbook(path: Path, is_header: HeaderPredicate, layer: str | None) -> Table:
    """Read the sheet named `layer`, or else the only sheet with a row that satisfies `is_header`."""
    sheets = _read_sheets(path)
    sheets_with_header = [name for name, sheet in sheets.items() if _has_header(sheet, is_header)]
    sheet = sheets[choose_layer(list(sheets), sheets_with_header, path.name, layer)]
    if sheet.uncomputed_formulas:
        warn(
            "{formulas} of {file} had no stored value, and came out empty: {cells}. Open the workbook in a "
            "spreadsheet program, and save it again.",
            formulas=format_count(len(sheet.uncomputed_formulas), "formula"),
            file=path.name,
            cells=format_list(sheet.uncomputed_formulas, 5),
        )
    return Table(sheet.iter_rows, is_header, path.name, typed=True)
