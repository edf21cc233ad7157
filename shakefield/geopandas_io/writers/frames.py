"""Write frames atomically in any supported format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from ...errors import InputError
from ...messages import format_list
from ...storage.transaction import stage_output
from ...type_aliases import PathLike
from ..arrow import extract_attribute_table
from ..batches import Batch
from ..readers.parquet import PARQUET_SUFFIXES
from .delimited import write_csv
from .flat_tables import flatten_batches
from .layers import DRIVERS_BY_SUFFIX, write_layer
from .parquet import write_parquet

OUTPUT_SUFFIXES = (*DRIVERS_BY_SUFFIX, ".parquet", ".geoparquet", ".csv", ".xlsx")


def validate_output_format(path: PathLike) -> str:
    """Return the extension of `path`, or raise `InputError` if it is not a writable format."""
    suffix = Path(path).suffix.lower()
    if suffix not in OUTPUT_SUFFIXES:
        raise InputError(
            "Cannot tell a format from the name {file}. End it in one of: {formats}.",
            file=Path(path).name,
            formats=format_list(OUTPUT_SUFFIXES),
        )
    return suffix


def _frames_to_batches(frames: Iterable[pd.DataFrame]) -> Iterator[Batch]:
    """Yield `frames` as batches, cast to the schema of the first."""
    schema = None
    for frame in frames:
        table = extract_attribute_table(frame)
        if schema is None:
            schema = table.schema
        elif table.schema != schema:
            table = table.cast(schema)
        if isinstance(frame, gpd.GeoDataFrame):
            yield Batch(table, np.asarray(frame.geometry.array), frame.crs)
        else:
            yield Batch(table)


def write_frames(
    frames: Iterable[pd.DataFrame],
    path: PathLike,
    inputs: Sequence[PathLike] = (),
    provenance: Mapping[str, str] | None = None,
) -> None:
    """Write `frames`, which have the same columns, to the single file `path`, unless it is one of `inputs`.

    A GeoPackage or Parquet file stores `provenance` as metadata.
    """
    suffix = validate_output_format(path)
    batches = _frames_to_batches(frames)
    with stage_output(path, inputs) as staged:
        if suffix in DRIVERS_BY_SUFFIX:
            write_layer(batches, staged, provenance or {})
        elif suffix in PARQUET_SUFFIXES:
            write_parquet(batches, staged, provenance or {})
        elif suffix == ".csv":
            write_csv(flatten_batches(batches, suffix), staged)
        else:
            from .excel import write_excel  # openpyxl is slow to import

            write_excel(flatten_batches(batches, suffix), staged)
