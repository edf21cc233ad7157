"""Write simulated ground-motion fields."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...calculators.simulation.gmf_export import get_gmf_units, iter_gmf_tables
from ...calculators.simulation.realisations import Realisations
from ...errors import InputError
from ...messages import format_list
from ...plots.analysis_result import REPORT_SUFFIXES
from ...storage.paths import validate_output_path
from ...storage.transaction import stage_output
from ...type_aliases import PathLike


def validate_fields_path(path: PathLike) -> str:
    """Return the extension of `path`, or raise `InputError` if fields cannot be saved in that format."""
    suffix = validate_output_path(path).suffix.lower()
    allowed_suffixes = (".parquet", *REPORT_SUFFIXES)
    if suffix not in allowed_suffixes:
        raise InputError(
            "Cannot save fields as {file}. End the name in one of: {suffixes}.",
            file=Path(path).name,
            suffixes=format_list(allowed_suffixes),
        )
    return suffix


def _add_schema_metadata(schema: pa.Schema, units: Mapping[str, str], provenance: Mapping[str, str]) -> pa.Schema:
    """Return `schema` with `provenance`, and with each IMT's unit in both the column and file metadata."""
    columns = []
    for column in schema:
        if column.name in units:
            column = column.with_metadata({"unit": units[column.name]})
        columns.append(column)
    all_units = "; ".join(f"{name}: {unit}" for name, unit in units.items())
    return pa.schema(columns, {**provenance, "units": all_units})


def write_fields_parquet(realisations: Realisations, path: PathLike, provenance: Mapping[str, str]) -> None:
    """Write `realisations` to `path` as Parquet, with a row for each realisation and site."""
    site_ids = np.arange(len(realisations.locations.lon))
    tables = map(pa.table, iter_gmf_tables(realisations, site_ids))
    first_table = next(tables)
    schema = _add_schema_metadata(first_table.schema, get_gmf_units(realisations), provenance)
    with stage_output(path) as staged, pq.ParquetWriter(staged, schema, use_dictionary=["event_id"]) as writer:
        writer.write_table(first_table)
        for table in tables:
            writer.write_table(table)
