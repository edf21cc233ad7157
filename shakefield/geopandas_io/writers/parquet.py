"""Write GeoParquet files."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyproj import CRS

from ...tabular.output_constraints import make_unique_names
from ..batches import Batch


def _build_geoparquet_table(batch: Batch, provenance: Mapping[str, str]) -> pa.Table:
    """Return `batch` as a table with any geometry as its last column, and with GeoParquet and `provenance` metadata."""
    table = batch.table
    metadata = dict(provenance)
    if batch.geometries is not None:
        name = make_unique_names(["geometry"], reserved=table.column_names)[0]
        table = table.append_column(name, pa.array(shapely.to_wkb(batch.geometries, flavor="iso"), pa.binary()))
        column_metadata = {
            "encoding": "WKB",
            "geometry_types": [],
            "crs": CRS.from_user_input(batch.crs).to_json_dict(),
        }
        metadata["geo"] = json.dumps({"version": "1.0.0", "primary_column": name, "columns": {name: column_metadata}})
    return table.replace_schema_metadata(metadata or None)


def write_parquet(batches: Iterator[Batch], path: Path, provenance: Mapping[str, str]) -> None:
    """Write `batches` to `path` as GeoParquet 1.0, with a row group for each batch."""
    table = _build_geoparquet_table(next(batches), provenance)
    text_columns = [column.name for column in table.schema if pa.types.is_string(column.type)]
    with pq.ParquetWriter(path, table.schema, use_dictionary=text_columns) as writer:
        writer.write_table(table)
        for batch in batches:
            table = _build_geoparquet_table(batch, provenance)
            writer.write_table(table)
