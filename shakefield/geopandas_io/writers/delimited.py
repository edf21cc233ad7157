"""Write CSV files with Arrow."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...calculators.parallel import open_thread_pool
from ...tabular.output_constraints import FormulaEscaper
from ..arrow import replace_columns

_FORMULA_PREFIX_PATTERN = r"^\s*['=+@-]"


def _escape_column_formulas(column: pa.ChunkedArray, escaper: FormulaEscaper) -> pa.Array | pa.ChunkedArray:
    """Apply `escaper` to `column`. A vectorised match first skips the columns that need no escaping."""
    if pa.types.is_string(column.type) and pc.any(pc.match_substring_regex(column, _FORMULA_PREFIX_PATTERN)).as_py():
        return pa.array([escaper(cell) for cell in column.to_pylist()], pa.string())
    return column


def _escape_table_formulas(tables: Iterable[pa.Table], escaper: FormulaEscaper) -> Iterator[pa.Table]:
    """Yield `tables` with all text escaped that a spreadsheet would evaluate as a formula."""
    names = None
    for table in tables:
        if names is None:
            names = [str(escaper(name)) for name in table.column_names]
        yield replace_columns(table, names, [_escape_column_formulas(column, escaper) for column in table.columns])


def _serialize_table(indexed_table: tuple[int, pa.Table]) -> pa.Buffer:
    table_index, table = indexed_table
    stream = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=table_index == 0))
    return stream.getvalue()


def write_csv(tables: Iterable[pa.Table], path: Path) -> None:
    """Write `tables` to `path` as UTF-8 with a byte-order mark, which Excel needs to decode Japanese."""
    escaper = FormulaEscaper()
    with path.open("wb") as file, open_thread_pool() as pool:  # formatting numbers dominates the run time
        file.write(codecs.BOM_UTF8)
        file.writelines(pool.map(_serialize_table, enumerate(_escape_table_formulas(tables, escaper))))
    escaper.report_escapes()
