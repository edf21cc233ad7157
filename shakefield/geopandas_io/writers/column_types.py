"""Cast columns to types that each file format stores losslessly."""

from __future__ import annotations

import datetime
import json

import pyarrow as pa

from ...diagnostics import log_info
from ...tabular.format_limits import LossTracker
from ..arrow import replace_columns

_FLOAT_DECIMAL_DIGITS = 15  # significant digits that a float64 preserves


def _format_value(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, bytes):
        return value.hex() or None
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, (list, dict)):
        return json.dumps(value, default=str, ensure_ascii=False)
    return str(value)


def _has_time_zone(arrow_type: pa.DataType) -> bool:
    return pa.types.is_timestamp(arrow_type) and bool(arrow_type.tz)


def _needs_text(arrow_type: pa.DataType, suffix: str) -> bool:
    """Return True if the format `suffix` has no type that stores `arrow_type` exactly."""
    if pa.types.is_nested(arrow_type) or pa.types.is_time(arrow_type):
        return True
    if pa.types.is_decimal(arrow_type):
        return arrow_type.precision > _FLOAT_DECIMAL_DIGITS and suffix != ".csv"
    if (
        pa.types.is_binary(arrow_type)
        or pa.types.is_large_binary(arrow_type)
        or pa.types.is_fixed_size_binary(arrow_type)
    ):
        return suffix != ".gpkg"
    if _has_time_zone(arrow_type):
        return suffix != ".gpkg"
    return pa.types.is_timestamp(arrow_type) and suffix == ".shp"


def _cast_column(name: str, column: pa.ChunkedArray, suffix: str) -> pa.ChunkedArray:
    """Cast `column` to a type that the format `suffix` stores unchanged."""
    arrow_type = column.type
    if _needs_text(arrow_type, suffix):
        return pa.chunked_array([pa.array(map(_format_value, column.to_pylist()), pa.string())])
    if _has_time_zone(arrow_type):  # GDAL drops named time zones
        return column.cast(pa.timestamp(arrow_type.unit, "UTC"))
    if pa.types.is_uint64(arrow_type) and suffix not in (".csv", ".xlsx"):  # GDAL would convert it to float
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:
            log_info(
                "The column {name!r} has whole numbers too large for a {suffix} file, and was written as text.",
                name=name,
                suffix=suffix,
            )
            return column.cast(pa.string())
    if pa.types.is_floating(arrow_type) and suffix != ".csv":
        return column.cast(pa.float64())
    return column


def _get_python_type(arrow_type: pa.DataType) -> type | None:
    """Return the Python type for `arrow_type` if a format may alter such values, or else None."""
    if pa.types.is_integer(arrow_type):
        return int
    if pa.types.is_floating(arrow_type):
        return float
    if pa.types.is_string(arrow_type):
        return str
    if pa.types.is_timestamp(arrow_type):
        return datetime.datetime
    return None


def cast_for_format(table: pa.Table, suffix: str, loss_tracker: LossTracker) -> pa.Table:
    """Cast `table` for the format `suffix`: nested values to JSON and, where needed, bytes and times to text."""
    columns = [
        _cast_column(name, column, suffix) for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    for name, column in zip(table.column_names, columns, strict=False):
        if _get_python_type(column.type) in loss_tracker.checked_types:
            loss_tracker.check_values(name, column.to_pylist())
    return replace_columns(table, table.column_names, columns)
