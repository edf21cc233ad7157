"""Convert between DataFrames and Arrow tables, keeping column types stable across batches."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence

import geopandas as gpd
import pandas as pd
import pyarrow as pa

from ..tabular.table import Columns

ARROW_TYPES = {
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    bool: pa.bool_(),
    datetime.datetime: pa.timestamp("us"),
    datetime.date: pa.date32(),
}
# Alternative layouts, which few writers accept. The keys are names, since older Arrow versions lack some types.
_CANONICAL_TYPES = {"large_string": pa.string(), "string_view": pa.string(), "binary_view": pa.binary()}


def get_canonical_type(arrow_type: pa.DataType) -> pa.DataType:
    """Return the standard type for the values of `arrow_type`, without dictionary encoding or a view layout."""
    if pa.types.is_dictionary(arrow_type):
        return get_canonical_type(arrow_type.value_type)
    return _CANONICAL_TYPES.get(str(arrow_type), arrow_type)


def _cast_to_canonical_type(column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    arrow_type = get_canonical_type(column.type)
    if pa.types.is_dictionary(column.type):  # Arrow cannot index into views, so the dictionary is cast first
        column = column.cast(pa.dictionary(column.type.index_type, arrow_type))
    return column if column.type == arrow_type else column.cast(arrow_type)


def columns_to_arrow(columns: Columns, types: Mapping[str, type]) -> pa.Table:
    """Convert a batch of `columns` from the core's table reader to an Arrow table with `types`."""
    return pa.table({name: pa.array(values, ARROW_TYPES.get(types[name])) for name, values in columns.items()})


def _arrow_to_series(column: pa.ChunkedArray) -> pd.Series:
    """Convert `column` to a Series. Integers with nulls stay integers, and an all-null column keeps its type."""
    column = _cast_to_canonical_type(column)
    arrow_type = column.type
    if getattr(arrow_type, "extension_name", "") == "arrow.json":
        return _arrow_to_series(column.cast(arrow_type.storage_type))
    if pa.types.is_string(arrow_type):
        has_values = column.null_count < len(column)
        return column.to_pandas() if has_values else column.to_pandas().astype("string")
    if pa.types.is_floating(arrow_type) or pa.types.is_timestamp(arrow_type):
        return column.to_pandas()
    if (pa.types.is_integer(arrow_type) or pa.types.is_boolean(arrow_type)) and not column.null_count:
        return column.to_pandas()
    return column.to_pandas(types_mapper=pd.ArrowDtype)  # NumPy has no dtype for these


def arrow_to_frame(table: pa.Table) -> pd.DataFrame:
    """Convert `table` to a DataFrame with a RangeIndex."""
    series = {name: _arrow_to_series(column) for name, column in zip(table.column_names, table.columns, strict=True)}
    return pd.DataFrame(series, index=pd.RangeIndex(table.num_rows), copy=False)


def _to_string_array(column: pd.Series) -> pa.Array:
    texts = [None if is_missing else str(value) for value, is_missing in zip(column, column.isna(), strict=True)]
    return pa.array(texts, pa.string())


def _series_to_arrow(column: pd.Series) -> pa.Array:
    """Convert `column` to a type that every format supports. Intervals, durations and mixed values become text."""
    if isinstance(column.dtype, gpd.array.GeometryDtype):
        column = gpd.GeoSeries(column).to_wkt(rounding_precision=-1)
    elif isinstance(column.dtype, (pd.CategoricalDtype, pd.SparseDtype)):
        column = column.astype(object)
    try:
        array = _cast_to_canonical_type(pa.array(column, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        return _to_string_array(column)
    if isinstance(array.type, pa.BaseExtensionType) or pa.types.is_duration(array.type):
        return _to_string_array(column)
    if pa.types.is_null(array.type):
        return array.cast(pa.string())
    return array


def _move_index_to_columns(frame: pd.DataFrame) -> pd.DataFrame:
    is_default_index = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    if is_default_index or not len(frame):
        return frame
    levels = [level for level, name in enumerate(frame.index.names) if name not in frame]
    return frame.reset_index(levels) if levels else frame


def extract_attribute_table(frame: pd.DataFrame) -> pa.Table:
    """Convert `frame`, without its geometry, to Arrow. The index becomes columns unless it is unnamed integers."""
    geometry_name = getattr(frame, "active_geometry_name", None)
    frame = _move_index_to_columns(frame)
    columns = {str(name): _series_to_arrow(column) for name, column in frame.items() if name != geometry_name}
    placeholder = pa.table({"": pa.nulls(len(frame))})
    return replace_columns(placeholder, list(columns), columns.values())


def replace_columns(table: pa.Table, names: Sequence[str], columns: Iterable[pa.Array | pa.ChunkedArray]) -> pa.Table:
    """Return a table of `columns` named `names`. If there are none, it keeps the row count of `table`."""
    return pa.Table.from_arrays(list(columns), list(names)) if names else table.select([])
