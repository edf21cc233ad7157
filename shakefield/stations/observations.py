"""Read and validate the observed values in a station table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..diagnostics import log_info
from ..errors import InputError
from ..imt import IntensityMeasureType
from ..messages import Message, Text, format_list
from ..tabular.column_headers import QuantityColumn
from ..tabular.value_parsing import MISSING_VALUES, normalize_text, parse_cell_numbers
from ..type_aliases import Array, ColumnName, ColumnReader
from .columns import StationColumns
from .intensities import parse_intensity

NODATA_CODES = (-1, -9, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)
_JMA_NOT_RECEIVED = "未入電"  # as in 震度5弱以上未入電, for a station that sent no report
_MAX_VALUE_BY_UNIT = {"g": 15.0, "cm/s": 1000.0, "": 12.0}  # far above any recording
_MAX_LN_SIGMA = 5.0  # in ln units, a factor of 150


@dataclass(frozen=True)
class Observations:
    """The observations in each row of a station table, with NaN for missing values."""

    values: Mapping[IntensityMeasureType, Array]  # in g, in cm/s, or as an intensity
    ln_sigmas: Mapping[IntensityMeasureType, Array]  # the uncertainty of `values`; 0 if not stated
    # IMTs that were not requested, in any unit; used for deduplication.
    unused_values: Mapping[IntensityMeasureType, Array]
    is_macroseismic: Array  # rows converted from felt intensity
    codes: list[str]  # each station's code, or else its name; empty if it has neither

    def get_station_label(self, row: int) -> Text:
        """Return the label of the station in `row` for messages: its code, or else its row number."""
        return self.codes[row] or Message("row {number}", number=row + 1)

    @property
    def imts(self) -> list[IntensityMeasureType]:
        """The IMTs for which at least one row has a value."""
        return [imt for imt, values in self.values.items() if np.isfinite(values).any()]

    @property
    def has_observation(self) -> Array:
        """A mask of the rows that have at least one value."""
        return np.logical_or.reduce([np.isfinite(values) for values in self.values.values()])


def _format_cell(cell: object) -> str:
    """Return `cell` as text: empty for a null token, and without decimals for an integer-valued float."""
    text = normalize_text(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    return "" if text.lower() in MISSING_VALUES or text.lower() == "none" else text


def _read_raw_values(imt: IntensityMeasureType, value_column: QuantityColumn, read_column: ColumnReader) -> Array:
    """Read `value_column`, with NaN for non-numbers. Peaks become absolute values, and their nodata codes 0."""
    cells = read_column(value_column.column)
    if not imt.is_lognormal:
        return parse_cell_numbers(cells, partial(parse_intensity, imt))
    return np.where(np.isin(parse_cell_numbers(cells), NODATA_CODES), 0, np.abs(value_column.read_values(read_column)))


def _read_valid_values(
    imt: IntensityMeasureType, value_column: QuantityColumn, read_column: ColumnReader, is_macroseismic: Array
) -> Array:
    """Read and validate `value_column`, with NaN for missing, non-positive and macroseismic values."""
    numbers = _read_raw_values(imt, value_column, read_column)
    non_numeric_cells = np.asarray(read_column(value_column.column), object)[np.isnan(numbers) & ~is_macroseismic]
    unparsed_texts = [repr(text) for text in dict.fromkeys(map(_format_cell, non_numeric_cells)) if text]
    # Text with a digit, such as ">2", constrains the value, so dropping it would bias the rest.
    if malformed := [text for text in unparsed_texts if any(map(str.isdigit, text)) and _JMA_NOT_RECEIVED not in text]:
        raise InputError(
            "The column {column!r} says {unread}, which is no value of {measure}. Write a number there, or blank it.",
            column=value_column.column,
            unread=format_list(malformed, 5),
            measure=imt,
        )
    if unparsed_texts:
        log_info(
            "In the column {column!r}, {unread} was read as no value.",
            column=value_column.column,
            unread=format_list(unparsed_texts, 5),
        )
    values = np.where((numbers > 0) & ~is_macroseismic, numbers, np.nan)
    if (values > _MAX_VALUE_BY_UNIT[imt.unit]).any():
        raise InputError(
            "The column {column!r} would reach {largest:.3g} {unit}, which no earthquake does. Check `units`, and "
            "blank any nodata codes.",
            column=value_column.column,
            largest=np.nanmax(values),
            unit=imt.unit,
        )
    return values


def _read_ln_sigmas(column: ColumnName, read_column: ColumnReader, values: Array) -> Array:
    """Read the ln sigma of each of `values` from `column`, with 0 where none is stated."""
    ln_sigmas = parse_cell_numbers(read_column(column))
    is_nodata = (ln_sigmas < 0) | np.isin(-ln_sigmas, [code for code in NODATA_CODES if code < -_MAX_LN_SIGMA])
    too_large = ln_sigmas[~is_nodata & (ln_sigmas > _MAX_LN_SIGMA) & np.isfinite(values)]
    if len(too_large):
        raise InputError(
            "The column {column!r} says {value:g}, but an ln sigma is at most {limit:g}. Correct it, or blank it.",
            column=column,
            value=too_large[0],
            limit=_MAX_LN_SIGMA,
        )
    return np.where(is_nodata | np.isnan(ln_sigmas), 0.0, ln_sigmas)


def read_observations(station_columns: StationColumns, read_column: ColumnReader, row_count: int) -> Observations:
    """Read `station_columns` through `read_column`, from a table of `row_count` rows."""
    is_macroseismic = np.zeros(row_count, bool)
    if station_columns.type_column is not None:
        is_macroseismic[:] = [
            normalize_text(station_type).lower() == "macroseismic"
            for station_type in read_column(station_columns.type_column)
        ]
    values = {}
    ln_sigmas = {}
    for imt, value_column in station_columns.value_columns.items():
        values[imt] = _read_valid_values(imt, value_column, read_column, is_macroseismic)
        sigma_column = station_columns.sigma_columns.get(imt)
        ln_sigmas[imt] = (
            np.zeros(row_count) if sigma_column is None else _read_ln_sigmas(sigma_column, read_column, values[imt])
        )
    unused_values = {}
    for imt, value_column in station_columns.unused_columns.items():
        numbers = _read_raw_values(imt, value_column, read_column)
        unused_values[imt] = np.where(numbers > 0, numbers, np.nan)
    codes = (
        [""] * row_count
        if station_columns.code_column is None
        else [_format_cell(cell) for cell in read_column(station_columns.code_column)]
    )
    return Observations(values, ln_sigmas, unused_values, is_macroseismic, codes)
