"""Open a file of any supported format as batches of rows."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from pathlib import Path

from ...errors import InputError
from ...tabular.header_detection import Row
from ...tabular.readers.archives import extract_dataset
from ...tabular.readers.delimited import TEXT_TABLE_SUFFIXES
from ...tabular.readers.dispatch import ReadOptions, is_table_file, read_table
from ...tabular.table import Table
from ..arrow import columns_to_arrow
from ..batches import BATCH_SIZE, Batch, RowStream
from . import parquet
from .arrow_csv import ArrowTextTable
from .layers import LayerReader


def stream_table_rows(table: Table) -> RowStream:
    """Return the rows of `table`, which is a text file or a spreadsheet, as a stream of batches."""
    batches = (Batch(columns_to_arrow(columns, table.types)) for columns in table.iter_batches(BATCH_SIZE))
    return RowStream(table.row_count, batches)


def _accept_any_header(row: Row) -> bool:
    return True


def open_rows(path: Path, options: ReadOptions, is_header: Callable[[Row], bool] = _accept_any_header) -> RowStream:
    """Open `path` with the reader for its extension. `is_header` identifies a text or spreadsheet header row."""
    path, layer_name = extract_dataset(path, options.layer)
    suffix = path.suffix.lower()
    try:
        if parquet.is_parquet(path):
            fragments = parquet.list_fragments(path)
            row_count = sum(fragment.row_count for fragment in fragments)
            return RowStream(row_count, chain.from_iterable(map(parquet.read_fragment, fragments)))
        if suffix in TEXT_TABLE_SUFFIXES:
            text_table = ArrowTextTable(path, is_header, options.encoding)
            return RowStream(text_table.row_count, map(Batch, text_table.iter_arrow_tables()))
        if is_table_file(path):
            return stream_table_rows(read_table(path, is_header, layer_name, options.encoding))
        layer = LayerReader(path, layer_name, options.encoding)
    except OSError as error:
        raise InputError(
            "Cannot read {path}: {cause}. Check the path and its permissions.", path=path, cause=error.strerror
        ) from None
    return RowStream(layer.feature_count, layer.iter_batches())
