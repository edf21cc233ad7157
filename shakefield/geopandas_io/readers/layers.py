"""Read GDAL's vector formats in batches with pyogrio."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyogrio
import shapely

from ...errors import InputError
from ...messages import Message
from ...storage.input_copies import isolate_input
from ...tabular.readers.encoding import count_deleted_records, detect_shapefile_encoding, validate_encoding
from ...tabular.readers.file_signatures import build_unknown_format_error
from ...tabular.readers.workbooks import choose_layer
from ...type_aliases import Array
from ..arrow import replace_columns
from ..batches import BATCH_SIZE, Batch
from ..gdal import GDAL_ERRORS, validate_gdal_path
from .wkb import parse_wkb, parse_wkb_column

# GDAL renumbers repeated GeoJSON ids, which `_read_geojson_ids` restores, so its warning does not apply.
_REPEATED_IDS_WARNING = "Several features with id"


def _extract_domain_codes(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the stored codes of a coded-domain `column`, which GDAL reads as a dictionary array."""
    if not pa.types.is_dictionary(column.type):
        return column
    return pa.chunked_array([chunk.indices for chunk in column.chunks], column.type.index_type)


def _build_read_error(path: Path, error: Exception) -> InputError:
    """Wrap a GDAL or Arrow `error` with a suggested fix. Only the error's text distinguishes the causes."""
    cause = str(error).partition(";")[0].rstrip(". ")
    if "not recognized as" in cause:
        return build_unknown_format_error(path)
    if not isinstance(error, UnicodeError) and "UTF8" not in cause:
        remedy = Message("Check that the file is whole.")
    elif path.is_dir() or path.suffix.lower() in (".shp", ".dbf"):  # only Shapefiles accept an encoding
        remedy = Message("Set `encoding`, for example to cp932.")
    else:
        remedy = Message("Save it with its text as UTF-8.")
    return InputError("Cannot read {file}: {cause}. {remedy}", file=path.name, cause=cause, remedy=remedy)


def _select_layer_name(path: Path, requested_name: str | None) -> str:
    layers = pyogrio.list_layers(path)
    names = [name for name, _ in layers]
    spatial_names = [name for name, geometry_type in layers if geometry_type]
    return choose_layer(names, spatial_names, path.name, requested_name)


def _resolve_encoding(path: Path, layer: str, requested_encoding: str | None) -> str | None:
    """Return `requested_encoding` if it is set, or else the encoding detected in a Shapefile."""
    if requested_encoding:
        encoding: str | None = validate_encoding(requested_encoding)
    else:
        encoding = detect_shapefile_encoding(path / f"{layer}.shp" if path.is_dir() else path)
    return encoding.removesuffix("-sig") if encoding else None


def _read_geojson_ids(path: Path) -> pa.Array:
    """Return the id of each feature as the file states it, with null where it is not an integer."""
    features = json.loads(path.read_bytes(), strict=False)["features"]
    ids = (feature.get("id") for feature in features)
    return pa.array([value if isinstance(value, int) else None for value in ids], pa.int64())


def _read_next_records(reader: pa.RecordBatchReader) -> pa.RecordBatch | None:
    """Return the next batch of `reader`, or None at its end."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _REPEATED_IDS_WARNING)
        return next(reader, None)


class _FeatureIds(NamedTuple):
    """The feature ids of a layer, and the name of their column."""

    name: str
    values: Array | pa.Array


class LayerReader:
    """Reads one layer of a GDAL vector file."""

    def __init__(self, path: Path, layer: str | None, encoding: str | None) -> None:
        validate_gdal_path(path)
        self._path = path = isolate_input(path)
        try:
            name = _select_layer_name(path, layer)
            encoding = _resolve_encoding(path, name, encoding)
            self._info = pyogrio.read_info(path, layer=name, encoding=encoding, force_feature_count=True)
        except (*GDAL_ERRORS, UnicodeError) as error:
            raise _build_read_error(path, error) from None
        self.feature_count = int(self._info["features"])

        self._open_options: dict[str, str | None] = {"layer": name}
        if self._info["driver"] == "ESRI Shapefile":
            self._open_options["encoding"] = encoding
        if self._info["driver"] == "GeoJSON":
            self._open_options["DATE_AS_STRING"] = "YES"

    def _read_user_ids(self) -> _FeatureIds | None:
        """Return the feature ids, or None if they are only row numbers."""
        is_geojson = self._info["driver"] == "GeoJSON"
        name = self._info.get("fid_column")
        if not name and is_geojson:
            name = "id"
        if not name or name in self._info["fields"]:
            return None
        with warnings.catch_warnings(record=True, action="always") as gdal_warnings:
            _, table = pyogrio.read_arrow(
                self._path, **self._open_options, columns=[], read_geometry=False, return_fids=True
            )
        if is_geojson and any(_REPEATED_IDS_WARNING in str(warning.message) for warning in gdal_warnings):
            return _FeatureIds(name, _read_geojson_ids(self._path))
        ids = table[0].to_numpy()
        first_row = 0 if is_geojson else 1
        are_row_numbers = np.array_equal(ids, first_row + np.arange(len(ids)))
        has_generic_name = is_geojson or "fid" in name.lower()
        if are_row_numbers and has_generic_name:
            return None
        return _FeatureIds(name, ids)

    def _parse_geometries(self, column: pa.ChunkedArray, start_row: int) -> Array:
        """Parse the WKB `column` of the batch that begins at `start_row`."""
        try:
            return parse_wkb_column(column)
        except (shapely.errors.GEOSException, NotImplementedError):
            # The batch has curves, which pyogrio's raw reader linearises.
            _, _, blobs, _ = pyogrio.raw.read(
                self._path, **self._open_options, skip_features=start_row, max_features=len(column), columns=[]
            )
            return parse_wkb(blobs, on_invalid="ignore")

    def _build_batch(
        self, table: pa.Table, metadata: Mapping[str, str], ids: _FeatureIds | None, start_row: int
    ) -> Batch:
        """Split `table`, which begins at `start_row`, into attributes and geometries."""
        table.validate(full=True)
        geometries = None
        if metadata["geometry_type"]:
            # An attribute may have the same name as the geometry, and then comes before it.
            geometry_index = table.schema.get_all_field_indices(metadata["geometry_name"] or "wkb_geometry")[-1]
            geometries = self._parse_geometries(table[geometry_index], start_row)
            table = table.select(
                [column_index for column_index in range(table.num_columns) if column_index != geometry_index]
            )
        table = replace_columns(table, table.column_names, map(_extract_domain_codes, table.columns))
        if ids is not None:
            table = table.add_column(0, ids.name, [ids.values[start_row : start_row + len(table)]])
        return Batch(table, geometries, metadata["crs"])

    def iter_batches(self) -> Iterator[Batch]:
        """Yield the features in order. An empty layer yields one empty batch with its columns."""
        rows_read = 0
        try:
            ids = self._read_user_ids()
            arrow_source = pyogrio.open_arrow(self._path, **self._open_options, batch_size=BATCH_SIZE, use_pyarrow=True)
            with arrow_source as (metadata, reader):
                if not self.feature_count:
                    yield self._build_batch(reader.schema.empty_table(), metadata, ids, 0)
                    return
                while (records := _read_next_records(reader)) is not None:
                    yield self._build_batch(pa.Table.from_batches([records]), metadata, ids, rows_read)
                    rows_read += records.num_rows
        except (*GDAL_ERRORS, pa.ArrowException, OSError, UnicodeError, json.JSONDecodeError) as error:
            raise _build_read_error(self._path, error) from None
        if rows_read != self.feature_count and rows_read + count_deleted_records(self._path) != self.feature_count:
            raise InputError(
                "Cannot read {file}: only {read:,} of its {count:,} features could be read. Check that the file is "
                "whole.",
                file=self._path.name,
                read=rows_read,
                count=self.feature_count,
            )
