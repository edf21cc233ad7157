"""Read GeoParquet in batches, from one file or a directory of partitions."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...diagnostics import log_info
from ...errors import InputError
from ...type_aliases import Array
from ..arrow import get_canonical_type, replace_columns
from ..batches import BATCH_SIZE, Batch
from ..crs import CrsLike
from .wkb import parse_wkb_column

PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")
_FRAGMENT_ROW_COUNT = 250_000
_HIVE_NULL_VALUE = "__HIVE_DEFAULT_PARTITION__"  # names the partition of the rows whose key is null


class Fragment(NamedTuple):
    """Consecutive row groups of one file, and the Hive partition keys in its path."""

    path: Path
    row_groups: list[int]
    row_count: int
    partition_keys: dict[str, str | None]
    schema: pa.Schema  # unified over all the files, whose columns may differ in order and type


def _build_natural_sort_key(path: Path) -> str:
    """Return a key that sorts part.2 before part.10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def _list_files(path: Path) -> list[Path]:
    """Return `path`, or the Parquet files under it if it is a directory. Names starting with . or _ are skipped."""
    if not path.is_dir():
        return [path]
    files = []
    for file in path.rglob("*"):
        is_hidden = any(part.startswith((".", "_")) for part in file.relative_to(path).parts)
        if file.suffix in PARQUET_SUFFIXES and file.is_file() and not is_hidden:
            files.append(file)
    return sorted(files, key=_build_natural_sort_key)


def is_parquet(path: Path) -> bool:
    """Return True if `path` is a Parquet file or a directory that contains any."""
    return bool(_list_files(path)) if path.is_dir() else path.suffix.lower() in PARQUET_SUFFIXES


def _open_file(path: Path) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError("Cannot read {path} as Parquet: {error} Check the file.", path=path, error=error) from None


def _unify_fields(first: pa.Field, second: pa.Field, path: Path) -> pa.Field:
    """Return a field whose type holds the values of both `first` and `second`, falling back to text."""
    try:
        return pa.unify_schemas([pa.schema([first]), pa.schema([second])], promote_options="permissive").field(0)
    except pa.ArrowException:
        log_info(
            "The column {column!r} differs in type between the files of {folder}, and was read as text.",
            column=first.name,
            folder=path.name,
        )
        return pa.field(first.name, pa.string())


def _read_unified_schema(path: Path) -> pa.Schema:
    """Return every column of the files under `path`, in types that hold the values of all the files."""
    fields: dict[str, pa.Field] = {}
    for file in _list_files(path):
        for stored_field in _open_file(file).schema_arrow:
            field = stored_field.with_type(get_canonical_type(stored_field.type))
            fields[field.name] = _unify_fields(fields.get(field.name, field), field, path)
    return pa.schema(fields.values())


def _cast_to_fields(table: pa.Table, fields: list[pa.Field], file: Path) -> pa.Table:
    """Return `table` with exactly `fields`, in their types. Missing columns are filled with nulls."""
    present_names = set(table.column_names)
    columns = []
    try:
        for field in fields:
            if field.name in present_names:
                columns.append(table[field.name].cast(field.type))
            else:
                columns.append(pa.nulls(len(table), field.type))
    except pa.ArrowException as error:
        raise InputError(
            "{file} does not fit the other partitions: {error}. Give them one schema.", file=file.name, error=error
        ) from None
    return replace_columns(table, [field.name for field in fields], columns)


def _parse_partition_keys(directory_names: Iterable[str]) -> dict[str, str | None]:
    """Parse Hive `directory_names`, such as state=WA, into keys and values."""
    keys = {}
    for directory_name in directory_names:
        key, separator, value = directory_name.partition("=")
        if separator:
            keys[unquote(key)] = None if value == _HIVE_NULL_VALUE else unquote(value)
    return keys


def list_fragments(path: Path) -> list[Fragment]:
    """Split the data at `path` into ordered units of work, reading only the files' footers."""
    schema = _read_unified_schema(path)
    fragments = []
    for file in _list_files(path):
        keys = _parse_partition_keys(file.relative_to(path).parts[:-1])
        metadata = _open_file(file).metadata
        row_groups: list[int] = []
        row_count = 0
        for row_group in range(metadata.num_row_groups):
            if row_count >= _FRAGMENT_ROW_COUNT:
                fragments.append(Fragment(file.resolve(), row_groups, row_count, keys, schema))
                row_groups = []
                row_count = 0
            row_groups.append(row_group)
            row_count += metadata.row_group(row_group).num_rows
        fragments.append(Fragment(file.resolve(), row_groups, row_count, keys, schema))
    return fragments


def _is_unnamed_index(field: pa.Field) -> bool:
    """Return True if `field` is an unnamed integer index that pandas or Dask stored."""
    return bool(re.fullmatch(r"__\w*index\w*__", field.name)) and pa.types.is_integer(field.type)


class _GeometryColumn(NamedTuple):
    """GeoParquet's metadata for the primary geometry column."""

    name: str
    encoding: str
    crs: CrsLike | None
    bbox_column: str | None  # the covering column of bounds, which is not a user attribute


def _read_geometry_metadata(file: pq.ParquetFile) -> _GeometryColumn | None:
    """Return the primary geometry column of `file`, or None for plain Parquet."""
    metadata = file.schema_arrow.metadata or {}
    geo = json.loads(metadata.get(b"geo", "{}"))
    if not geo:
        return None
    name = geo["primary_column"]
    column_metadata = geo["columns"][name]
    bbox_path = column_metadata.get("covering", {}).get("bbox", {}).get("xmin")
    bbox_column = bbox_path[0] if bbox_path else None
    return _GeometryColumn(name, column_metadata["encoding"], column_metadata.get("crs", "EPSG:4326"), bbox_column)


def _read_range_indexes(file: pq.ParquetFile) -> dict[str, range]:
    """Return each named RangeIndex of `file`, which pandas stores in the metadata instead of as a column."""
    ranges = {}
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index["name"]:
            ids = range(index["start"], index["stop"], index["step"])
            if len(ids) == file.metadata.num_rows:  # a slice of a larger table may keep that table's range
                ranges[index["name"]] = ids
    return ranges


def _iter_tables(file: pq.ParquetFile, fragment: Fragment, batch_size: int) -> Iterator[pa.Table]:
    if not fragment.row_count:
        yield file.schema_arrow.empty_table()
        return
    for records in file.iter_batches(batch_size, fragment.row_groups, use_threads=False):
        yield pa.Table.from_batches([records])


def read_fragment(fragment: Fragment, batch_size: int = BATCH_SIZE) -> Iterator[Batch]:
    """Yield `fragment` in batches of `batch_size` rows. An empty fragment yields one empty batch with its columns."""
    file = _open_file(fragment.path)
    geometry = _read_geometry_metadata(file)
    excluded_names = (geometry.name, geometry.bbox_column) if geometry else ()
    attribute_fields = [
        field for field in fragment.schema if field.name not in excluded_names and not _is_unnamed_index(field)
    ]
    id_ranges = _read_range_indexes(file)
    first_group = min(fragment.row_groups, default=0)
    start_row = sum(file.metadata.row_group(row_group).num_rows for row_group in range(first_group))

    for stored_table in _iter_tables(file, fragment, batch_size):
        table = _cast_to_fields(stored_table, attribute_fields, fragment.path)
        for name, ids in id_ranges.items():
            table = table.add_column(0, name, [ids.start + ids.step * np.arange(start_row, start_row + len(table))])
        start_row += len(table)
        for key, value in fragment.partition_keys.items():
            if key not in fragment.schema.names:
                table = table.append_column(key, pa.repeat(pa.scalar(value, pa.string()), table.num_rows))
        if geometry:
            yield Batch(table, _decode_geometries(stored_table[geometry.name], geometry.encoding), geometry.crs)
        else:
            yield Batch(table)


def _decode_geometries(column: pa.ChunkedArray, encoding: str) -> Array:
    if encoding == "WKB":
        return parse_wkb_column(column)
    field = pa.field("geometry", column.type, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
    return gpd.GeoDataFrame.from_arrow(pa.table([column], pa.schema([field]))).geometry.to_numpy()
