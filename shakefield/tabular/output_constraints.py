"""The constraints of output formats on column names, text and size, independent of the writing library."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ..diagnostics import log_info
from ..errors import InputError
from ..i18n import N_
from ..messages import COMMA, format_count, join_messages

# Text that a spreadsheet evaluates: it starts with =, @, + or -, and is not a plain number.
_FORMULA = re.compile(r"'*\s*(=|@.|[-+](?!\d*\.?\d+(?:[eE][-+]?\d+)?\Z).)", re.DOTALL)
_EXCEL_ESCAPE_START = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_SHAPEFILE_NAME_BYTES = 10
_SHAPEFILE_TEXT_BYTES = 254
_MAX_ROWS = {".xlsx": 1_048_575}
_MAX_COLUMNS = {".gpkg": 1998, ".shp": 2046, ".xlsx": 16_384}
_MAX_DBASE_COLUMNS = 255


def _truncate_name(name: str, max_bytes: int | None) -> str:
    """Truncate `name` to `max_bytes` of UTF-8, at a character boundary."""
    return name.encode()[:max_bytes].decode(errors="ignore")


def _append_number(name: str, number: int, max_bytes: int | None) -> str:
    suffix = f"_{number}"
    if max_bytes is not None:
        name = _truncate_name(name, max_bytes - len(suffix))
    return name + suffix


def make_unique_names(names: Sequence[str], max_bytes: int | None = None, reserved: Iterable[str] = ()) -> list[str]:
    """Return `names` made unique ignoring case, within `max_bytes`, and not in `reserved`. Names that fit go first."""
    used = {name.lower() for name in reserved}
    last_number: dict[str, int] = {}  # by stem, which avoids a quadratic search for a free number
    fitting_indices = [index for index, name in enumerate(names) if _truncate_name(name, max_bytes) == name]
    truncated_indices = [index for index, name in enumerate(names) if _truncate_name(name, max_bytes) != name]
    result = list(names)
    for index in fitting_indices + truncated_indices:
        stem = _truncate_name(names[index], max_bytes)
        name = stem
        while name.lower() in used:
            last_number[stem] = last_number.get(stem, 1) + 1
            name = _append_number(names[index], last_number[stem], max_bytes)
        used.add(name.lower())
        result[index] = name
    return result


def make_field_names(names: Sequence[str], suffix: str) -> list[str]:
    """Return `names` adapted to the format `suffix`, and log any renames."""
    if suffix == ".shp":
        new_names = make_unique_names(names, _SHAPEFILE_NAME_BYTES)
        template = N_("Column names in a .shp file hold at most 10 bytes, so these were renamed: {changes}.")
    elif suffix == ".gpkg":
        new_names = make_unique_names(names)
        template = N_("Column names in a .gpkg file must differ in more than case, so these were renamed: {changes}.")
    else:
        return list(names)
    changes = [f"{old} -> {new}" for old, new in zip(names, new_names, strict=False) if old != new]
    if changes:
        log_info(template, changes=join_messages(changes, COMMA))
    return new_names


def build_geopackage_options(names: Sequence[str]) -> dict[str, str]:
    """Return GDAL options with key and geometry column names not in `names`, so a user's fid need not be unique."""
    fid_name, geometry_name = make_unique_names(["fid", "geom"], reserved=names)
    return {"FID": fid_name, "GEOMETRY_NAME": geometry_name}


def check_shapefile_text(column: str, values: Iterable[object]) -> None:
    """Raise InputError if a Shapefile would truncate any of `values`."""
    if any(isinstance(value, str) and len(value.encode()) > _SHAPEFILE_TEXT_BYTES for value in values):
        raise InputError(
            "The column {column!r} has text longer than the {limit} bytes that a Shapefile holds. "
            "Write a GeoPackage (.gpkg) instead.",
            column=column,
            limit=_SHAPEFILE_TEXT_BYTES,
        )


def check_table_size(suffix: str, row_count: int, column_count: int) -> None:
    """Raise InputError if `row_count` or `column_count` exceeds the limit of the format `suffix`."""
    if suffix in _MAX_ROWS and row_count > _MAX_ROWS[suffix]:
        raise InputError(
            "A {suffix} file holds at most {limit:,} rows, and this output has {count:,}. Write .csv or .parquet "
            "instead.",
            suffix=suffix,
            limit=_MAX_ROWS[suffix],
            count=row_count,
        )
    if suffix in _MAX_COLUMNS and column_count > _MAX_COLUMNS[suffix]:
        raise InputError(
            "A {suffix} file holds at most {limit:,} columns, and this output has {count:,}. Write .csv or .parquet "
            "instead.",
            suffix=suffix,
            limit=_MAX_COLUMNS[suffix],
            count=column_count,
        )
    if suffix == ".shp" and column_count > _MAX_DBASE_COLUMNS:
        log_info(
            "Many programs read only the first {limit} columns of a Shapefile. A GeoPackage holds more.",
            limit=_MAX_DBASE_COLUMNS,
        )


class FormulaEscaper:
    """Prefixes an apostrophe to CSV text that a spreadsheet would evaluate as a formula."""

    def __init__(self) -> None:
        self._escaped_count = 0

    def __call__(self, value: object) -> object:
        if isinstance(value, str) and _FORMULA.match(value):
            self._escaped_count += 1
            return "'" + value
        return value

    def report_escapes(self) -> None:
        """Log the number of escaped cells."""
        if self._escaped_count:
            log_info(
                "Put an apostrophe before {cells} that a spreadsheet would run as a formula. Shakefield takes it off "
                "again on reading; other formats need none.",
                cells=format_count(self._escaped_count, "text cell"),
            )


def escape_for_excel(value: object) -> object:
    """Escape sequences such as _x0041_ in `value`, which Excel would decode as characters."""
    return _EXCEL_ESCAPE_START.sub("_x005F_", value) if isinstance(value, str) else value


def unescape_formula(text: str) -> str:
    """Remove the apostrophe that `FormulaEscaper` prefixed to `text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
