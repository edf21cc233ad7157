"""Parse large delimited text files with Arrow, which is much faster than Python's parser.

The core's reader still finds the header and infers the types. Arrow parses only a well-formed file, in which
every row is one line with as many cells as the header and no cell is padded. The core parses any other file.
"""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from functools import reduce
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...calculators.parallel import open_thread_pool
from ...cancellation import check_cancelled
from ...tabular.output_constraints import unescape_formula
from ...tabular.readers.delimited import TextTable
from ...tabular.readers.row_parser import iter_text_rows, uses_single_quotes
from ...tabular.type_inference import DIGIT_MASK, ColumnStatistics
from ..arrow import ARROW_TYPES, columns_to_arrow
from ..batches import BATCH_SIZE

MIN_FILE_BYTES = 1 << 20  # Arrow is no faster on smaller files
CHUNK_BYTES = 6 << 20
# In these, 0x0A is never part of a multibyte character.
_SPLITTABLE_ENCODINGS = ("utf-8", "utf-8-sig", "cp932", "cp1252")
_IRREGULAR_CELL_PATTERN = r"^[\pZ\x{85}]|[\pZ\x{85}]$|[\x00-\x1f\x{feff}\x{ffff}]"
_PROBE_CELL_COUNT = 100


class _IrregularFileError(Exception):
    """Arrow's parser and the core's might disagree on this file."""


def _mask_digits(cells: pa.Array) -> pa.Array:
    """Return `cells` with each of the digits 2 to 9 replaced by 1."""
    validity, offsets, data = cells.buffers()
    masked_data = pa.py_buffer(data.to_pybytes().translate(DIGIT_MASK))
    return pa.Array.from_buffers(cells.type, len(cells), [validity, offsets, masked_data], offset=cells.offset)


def _select_representative_cells(cells: pa.Array) -> list[str]:
    """Return a few cells from which `ColumnStatistics.add_text_cells` infers the same type as from all `cells`."""
    representatives: list[str] = cells[:_PROBE_CELL_COUNT].to_pylist()
    probe = ColumnStatistics()
    probe.add_text_cells(representatives)
    if not probe.is_text:
        cells = pc.unique(_mask_digits(cells))
        representatives = cells.to_pylist()
    if pc.any(pc.match_substring_regex(cells, _IRREGULAR_CELL_PATTERN)).as_py():
        raise _IrregularFileError
    return representatives


def _convert_cells(python_type: type, cells: pa.Array) -> pa.Array:
    """Convert `cells` to `python_type`. Empty cells become null."""
    cells = pc.if_else(pc.equal(cells, ""), pa.scalar(None, pa.string()), cells)
    if python_type is not str:
        if pc.any(pc.match_substring(cells, ",")).as_py():  # decimal commas
            cells = pc.replace_substring(cells, ",", ".")
        return cells.cast(ARROW_TYPES[python_type])
    if pc.any(pc.starts_with(cells, "'")).as_py():
        return pa.array([None if text is None else unescape_formula(text) for text in cells.to_pylist()], pa.string())
    return cells


class ArrowTextTable(TextTable):
    """A text table that yields Arrow tables. `is_well_formed` is true if Arrow also parses the file."""

    is_well_formed = False

    def _iter_chunks(self) -> Iterator[tuple[int, bytes]]:
        """Yield the index and the bytes of each chunk of complete lines."""
        with self.path.open("rb") as file:
            chunk_index = 0
            while chunk := file.read(CHUNK_BYTES) + file.readline():
                yield chunk_index, chunk
                chunk_index += 1

    def _parse_chunk(self, indexed_chunk: tuple[int, bytes]) -> list[pa.Array]:
        """Return the string columns of a chunk, without the header or empty rows."""
        chunk_index, chunk = indexed_chunk
        if len(chunk) > 16 * max(CHUNK_BYTES, MIN_FILE_BYTES):  # the file's lines do not end in line feeds
            raise _IrregularFileError
        if chunk_index > 0 and chunk.startswith(codecs.BOM_UTF8):  # Arrow would drop this, and the core would not
            raise _IrregularFileError
        if not self.encoding.startswith("utf-8"):
            chunk = chunk.decode(self.encoding).encode()
        names = list(map(str, range(self.width)))
        table = pyarrow.csv.read_csv(
            pa.py_buffer(chunk + b"\n"),  # an unclosed quote then appears as a line feed in a cell
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(chunk) + 16),
            pyarrow.csv.ParseOptions(delimiter=self.separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        if chunk_index == 0:  # the two parsers must agree on the header, and on the rows above it
            leading_rows = islice(iter_text_rows(self.path, self.encoding, self.separator), self.data_start)
            if [list(row.values()) for row in table[: self.data_start].to_pylist()] != list(leading_rows):
                raise _IrregularFileError
            table = table[self.data_start :]
        is_non_empty = reduce(pc.or_, (pc.not_equal(column, "") for column in table.columns))
        if not pc.all(is_non_empty).as_py():
            table = table.filter(is_non_empty)
        return [column.combine_chunks() for column in table.columns]

    def _sample_chunk(self, numbered_chunk: tuple[int, bytes]) -> tuple[int, list[list[str]]]:
        """Return the row count of a chunk, and the representative cells of each of its columns."""
        columns = self._parse_chunk(numbered_chunk)
        return len(columns[0]), list(map(_select_representative_cells, columns))

    def _can_use_arrow(self) -> bool:
        return (
            self.path.stat().st_size >= MIN_FILE_BYTES
            and codecs.lookup(self.encoding).name in _SPLITTABLE_ENCODINGS
            and self.separator != " "
            and not uses_single_quotes(self.path, self.encoding)
        )

    def _collect_statistics_with_arrow(self) -> tuple[int, list[ColumnStatistics]]:
        """Return the row count and each column's statistics. The count is 0 if the file is not well-formed."""
        all_statistics = [ColumnStatistics() for _ in range(self.width)]
        row_count = 0
        try:
            with open_thread_pool() as pool:
                for chunk_row_count, samples in pool.map(self._sample_chunk, self._iter_chunks()):
                    check_cancelled()
                    row_count += chunk_row_count
                    for statistics, cells in zip(all_statistics, samples, strict=False):
                        statistics.add_text_cells(cells)
        except (_IrregularFileError, pa.ArrowInvalid, UnicodeError):
            return 0, []
        return row_count, all_statistics

    def collect_statistics(self) -> list[ColumnStatistics]:
        if self._can_use_arrow():
            row_count, statistics = self._collect_statistics_with_arrow()
            if row_count:
                self.is_well_formed = True
                self.row_count = row_count
                return statistics
        return super().collect_statistics()

    def iter_arrow_tables(self) -> Iterator[pa.Table]:
        """Yield the rows in batches. A file without rows yields one empty table with its columns."""
        if not self.is_well_formed:
            for columns in self.iter_batches(BATCH_SIZE):
                yield columns_to_arrow(columns, self.types)
            return
        with open_thread_pool(1) as pool:  # parses the next chunk while the caller processes this one
            for table in pool.map(self._convert_chunk, self._iter_chunks()):
                check_cancelled()
                if len(table):
                    yield table

    def _convert_chunk(self, indexed_chunk: tuple[int, bytes]) -> pa.Table:
        columns = self._parse_chunk(indexed_chunk)
        values = {}
        for (name, python_type), column_index in zip(self.types.items(), self.column_indices, strict=False):
            cells = columns[column_index]
            values[name] = _convert_cells(
                python_type, pc.replace_substring(cells, ".", "") if name in self.point_grouped_columns else cells
            )
        return pa.table(values)
