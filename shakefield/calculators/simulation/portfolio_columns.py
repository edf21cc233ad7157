"""Parsing of the site columns that give each site's exceedance level and weight."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...damage.counts import parse_count
from ...errors import InputError
from ...imt import JMA, IntensityMeasureType
from ...messages import Message
from ...stations.columns import get_imt_quantity
from ...tabular.column_headers import QuantityColumn
from ...tabular.header_detection import is_blank
from ...tabular.value_parsing import parse_cell_number
from ...type_aliases import Array, ColumnName, ColumnReader
from ..exceedance import parse_level


def _read_cells(column: ColumnName, read_column: ColumnReader) -> list[object]:
    """Return the cells of `column`, with None for blank and NaN."""
    cells = np.asarray(read_column(column), object)
    return [None if is_blank(cell) or cell != cell else cell for cell in cells]


def _make_row_error(column: ColumnName, row_index: int, reason: Message) -> InputError:
    return InputError(
        "Row {row} of the column {column!r}: {reason} Mend it, or blank it.",
        row=row_index + 1,
        column=column,
        reason=reason,
    )


def read_site_levels(
    imt: IntensityMeasureType, column: ColumnName, columns: Sequence[ColumnName], read_column: ColumnReader
) -> Array:
    """Return each site's level from `column` in the unit of `imt`, or NaN for a blank cell.

    A column that states no unit is assumed to be in the unit of `imt`.
    """
    cells = _read_cells(column, read_column)
    quantity = get_imt_quantity(imt)
    header = quantity.parse_header(column)
    amounts = QuantityColumn.from_header(quantity, header, columns)
    if imt.is_lognormal and ("unit" in header.qualifiers or amounts.unit_column):
        converted = amounts.read_values(read_column) * imt.unit_factor
        cells = [cell if np.isnan(value) else float(value) for cell, value in zip(cells, converted, strict=False)]
    elif imt == JMA and all(cell is None or parse_cell_number(cell).is_integer() for cell in cells):
        # Integers are JMA classes, as they are in `exceed`.
        cells = [None if cell is None else int(parse_cell_number(cell)) for cell in cells]

    levels: dict[object, float] = {None: np.nan}  # each distinct cell is parsed once
    for row_index, cell in enumerate(cells):
        if cell not in levels:
            try:
                levels[cell] = parse_level(imt, cell)
            except InputError as error:
                raise _make_row_error(column, row_index, error.message) from None
    return np.array([levels[cell] for cell in cells], float)


def read_site_weights(column: ColumnName, read_column: ColumnReader) -> Array:
    """Return the non-negative counts in `column`, or NaN for a blank cell. ``1,200`` is twelve hundred."""
    cells = _read_cells(column, read_column)
    weights = np.full(len(cells), np.nan)
    for row_index, cell in enumerate(cells):
        if cell is None:
            continue
        weight = parse_count(cell)
        if not 0 <= weight < np.inf:
            reason = Message("`weight` must be a number of 0 or more, not {cell!r}.", cell=cell)
            raise _make_row_error(column, row_index, reason)
        weights[row_index] = weight
    return weights
