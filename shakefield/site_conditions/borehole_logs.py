"""Read a table of borehole layers: find its columns, group its rows by borehole, and check the depths."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..diagnostics import warn
from ..errors import InputError
from ..messages import Message, format_count, format_list
from ..tabular.column_headers import Quantity, QuantityColumn
from ..tabular.header_detection import Row
from ..tabular.qualifiers import LENGTH_UNITS, VELOCITY_UNITS
from ..tabular.readers.delimited import TextTable
from ..tabular.readers.encoding import detect_encoding, validate_encoding
from ..tabular.readers.row_parser import iter_text_rows, sample_rows
from ..tabular.table import Columns, Table
from ..tabular.value_parsing import find_column, find_columns_by_key, normalize_text, parse_cell_number, require_column
from ..type_aliases import Array, ColumnName

VS30_DEPTH_M = 30.0  # the depth over which Vs30 is averaged
THICKNESS = Quantity(("thickness", "thicknessm", "h", "hm", "層厚"), LENGTH_UNITS, Message("as metres"))
VS = Quantity(("vs", "s波速度"), VELOCITY_UNITS, Message("as m/s"), has_thousands_comma=True)
_TOP_DEPTH = Quantity(
    ("top", "topm", "topdepth", "depthtop", "from", "depthfrom", "上端深度", "上限深度"),
    LENGTH_UNITS,
    Message("as metres"),
)
_BOTTOM_DEPTH = Quantity(
    ("bottom", "bottomm", "bottomdepth", "depthbottom", "base", "to", "depthto", "下端深度", "下限深度"),
    LENGTH_UNITS,
    Message("as metres"),
)
_UNSPECIFIED_DEPTH = Quantity(("depth", "depthm", "深度"), LENGTH_UNITS, Message("as metres"))
_ID_HEADERS = ("siteid", "site", "id", "borehole", "boreholeid", "station", "stationid", "name", "地点", "地点名")
_TOTAL_LABEL_PATTERN = re.compile(r"(grand |sub-? ?)?totals?:?|sum|average|mean|合計|小計|計|平均", re.IGNORECASE)
_DEPTH_TOLERANCE_M = 0.15  # depths and thicknesses are rounded independently


def is_layer_header(thickness_column: str | None, row: Row) -> bool:
    """Return True if `row` contains `thickness_column`, or a standard thickness header if that is None."""
    cells = [cell for cell in row if isinstance(cell, str)]
    if thickness_column:
        return find_column(cells, thickness_column) is not None
    return bool(THICKNESS.find_headers(cells))


def read_borehole_log(path: Path, thickness_column: str | None, encoding: str | None = None) -> Table:
    """Read the text table of layers at `path`.

    A headerless numeric file is one borehole, whose first two columns are thickness and Vs.
    """
    resolved_encoding = validate_encoding(encoding) if encoding else detect_encoding(path)
    for delimiter in (";", " ", ","):
        if _is_first_row_numeric(path, resolved_encoding, delimiter):
            return Table(
                partial(_iter_headerless_log_rows, path, resolved_encoding, delimiter), lambda _: True, path.name
            )
    return TextTable(path, partial(is_layer_header, thickness_column), encoding)


def _is_first_row_numeric(path: Path, encoding: str, delimiter: str) -> bool:
    for row in sample_rows(path, encoding, delimiter).rows:
        non_blank_cells = [cell for cell in row if cell.strip()]
        if non_blank_cells:
            return len(row) > 1 and not any(math.isnan(parse_cell_number(cell)) for cell in non_blank_cells)
    return False


def _iter_headerless_log_rows(path: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    yield ["site_id", "thickness", "vs"]
    for row in iter_text_rows(path, encoding, delimiter):
        if "".join(row).strip():
            yield [path.stem, *row[:2]]


class LayerColumn(NamedTuple):
    """One numeric column of the layer table, in m or m/s."""

    quantity: Quantity
    name: ColumnName
    values: Array


def _build_unknown_column_error(option: str, layers: Columns) -> InputError:
    return InputError(
        "Cannot tell which column is `{option}` among: {columns}. Name it.", option=option, columns=format_list(layers)
    )


def read_layer_column(layers: Columns, quantity: Quantity, column_name: str | None, option: str) -> LayerColumn:
    """Read `column_name` from `layers`, or, if it is None, the column with a standard header for `quantity`.

    `option` is the name of the option that error messages cite.
    """
    header = quantity.select_header(list(layers), column_name, option)
    if header is None:
        raise _build_unknown_column_error(option, layers)
    numeric_column = QuantityColumn.from_header(quantity, header, list(layers))
    values = numeric_column.read_values(lambda name: np.array(layers[str(name)], object))
    return LayerColumn(quantity, header.column, values)


def _find_id_column(layers: Columns, column_name: str | None) -> str:
    if column_name:
        return require_column(list(layers), column_name, "site_id")
    matches = find_columns_by_key(list(layers), _ID_HEADERS)
    if not matches:
        raise _build_unknown_column_error("site_id", layers)
    return matches[0]


def _is_total_label(cell: object) -> bool:
    return isinstance(cell, str) and _TOTAL_LABEL_PATTERN.fullmatch(normalize_text(cell)) is not None


def group_rows_by_borehole(layers: Columns, site_id: str | None) -> dict[object, list[int]]:
    """Return the row indices of each borehole in the `site_id` column, skipping rows of totals."""
    first_columns = list(layers.values())[:2]
    rows_by_id: dict[object, list[int]] = {}
    total_row_count = 0
    for row, borehole_id in enumerate(layers[_find_id_column(layers, site_id)]):
        if _is_total_label(borehole_id) or any(_is_total_label(column[row]) for column in first_columns):
            total_row_count += 1
        elif borehole_id is None:
            raise InputError("Layer {row} of the table has no site id. Fill in the id on every row.", row=row + 1)
        else:
            rows_by_id.setdefault(borehole_id, []).append(row)
    if total_row_count:
        warn("Left out {rows} of totals, which are not layers.", rows=format_count(total_row_count, "row"))
    return rows_by_id


def read_depth_columns(layers: Columns, used_columns: Sequence[ColumnName]) -> list[LayerColumn]:
    """Read every depth column of `layers` that is not in `used_columns`."""
    candidates = [name for name in layers if name not in used_columns]
    columns = []
    for quantity in (_TOP_DEPTH, _BOTTOM_DEPTH, _UNSPECIFIED_DEPTH):
        for header in quantity.find_headers(candidates):
            columns.append(read_layer_column(layers, quantity, str(header.column), "depth"))
    return columns


def _list_candidate_depths(quantity: Quantity, tops: Array, bottoms: Array) -> list[Array]:
    """Return the depth arrays that a column of `quantity` may hold.

    A column named only "depth" may refer to each layer's top, bottom or midpoint.
    """
    if quantity is _TOP_DEPTH:
        return [tops]
    if quantity is _BOTTOM_DEPTH:
        return [bottoms]
    return [tops, bottoms, (tops + bottoms) / 2]


def find_depth_mismatch(columns: Sequence[LayerColumn], borehole_id: object, rows: list[int], thickness: Array) -> str:
    """Return a flag if the depth `columns` disagree with `thickness` in `rows`, and otherwise an empty string."""
    bottoms = np.cumsum(thickness)
    tops = np.append(0, bottoms[:-1])
    for column in columns:
        depths = np.abs(column.values[rows])
        if (np.diff(depths) < 0).any():
            raise InputError(
                "By the column {column!r}, the layers of {borehole} are not from the top down. Sort them.",
                column=column.name,
                borehole=borehole_id,
            )
        if column.quantity is _UNSPECIFIED_DEPTH and len(rows) > 1 and np.ptp(depths) == 0:
            continue  # the column holds the borehole's total depth
        tolerance = _DEPTH_TOLERANCE_M + 0.01 * depths
        mismatches = []
        for expected in _list_candidate_depths(column.quantity, tops, bottoms):
            mismatches.append((np.abs(depths - expected) > tolerance) & (tops < VS30_DEPTH_M))
        if all(mismatch.any() for mismatch in mismatches):
            # From the interpretation that matches the most layers.
            layer_number = max(int(np.argmax(mismatch)) for mismatch in mismatches) + 1
            return f"by the column {column.name}, there is a gap or an overlap at layer {layer_number}"
    return ""
