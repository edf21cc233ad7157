"""Read one coordinate axis from a table, with its unit, hemisphere, and minute and second columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..diagnostics import log_info
from ..messages import Message
from ..tabular import qualifiers
from ..tabular.column_headers import ColumnHeader, Quantity, QuantityColumn, parse_qualifier_cells, select_best_header
from ..tabular.qualifiers import DEGREES_PER_MINUTE, DEGREES_PER_SECOND, PACKED_HUNDREDTHS
from ..tabular.value_parsing import (
    Cells,
    find_column,
    parse_angle,
    parse_cell_number,
    parse_cell_numbers,
    require_column,
)
from ..type_aliases import Array, ColumnName, ColumnReader
from .dms import unpack_dms

_NODATA_CODES = (999, 9999, 99999, 999999, 999.9, 999.99, 999.999, 9999.9, 9999.99)
_HEMISPHERE_TOKENS = ("dir", "direction", "hem", "hemi", "hemisphere", "ref", "ns", "ew")
_UPPER_BOUND_TOKENS = ("max", "maximum")


class AxisConvention(NamedTuple):
    """One naming convention for the two coordinate columns. Each field holds the quantities of x and y."""

    angles: tuple[Quantity, Quantity]  # in a geographic CRS
    lengths: tuple[Quantity, Quantity]  # in a projected CRS


def _define_angle_quantity(names: str, hemispheres: qualifiers.QualifierTable) -> Quantity:
    length_qualifiers = dict.fromkeys(qualifiers.LENGTH_UNITS, ("length", True))  # a length unit rules out an angle
    known_qualifiers = {**length_qualifiers, **qualifiers.ANGLE_QUALIFIERS, **qualifiers.DATUMS, **hemispheres}
    return Quantity(tuple(names.split()), known_qualifiers, Message("as degrees"))


def _define_length_quantity(names: str) -> Quantity:
    angle_qualifiers = dict.fromkeys(qualifiers.ANGLE_QUALIFIERS, ("angle", None))
    known_qualifiers = {**angle_qualifiers, **qualifiers.LENGTH_UNITS, **qualifiers.DATUMS}
    return Quantity(tuple(names.split()), known_qualifiers, Message("in the units of `crs`"))


def _define_convention(x_names: str, y_names: str) -> AxisConvention:
    return AxisConvention(
        angles=(
            _define_angle_quantity(x_names, qualifiers.LONGITUDE_HEMISPHERES),
            _define_angle_quantity(y_names, qualifiers.LATITUDE_HEMISPHERES),
        ),
        lengths=(_define_length_quantity(x_names), _define_length_quantity(y_names)),
    )


LON_LAT = _define_convention("lon long lng longitude 経度 東経 西経", "lat latitude 緯度 北緯 南緯")
X_Y = _define_convention("x xcoord pointx x座標", "y ycoord pointy y座標")
EAST_NORTH = _define_convention("easting east", "northing north")
AXIS_CONVENTIONS = (LON_LAT, X_Y, EAST_NORTH)


def _parse_coordinates(cells: Cells, convert: Callable[[object], float] = parse_angle) -> Array:
    """Return `cells` as a new float array, using `convert` for cells that are not numeric."""
    is_numeric = getattr(cells, "dtype", None) == "float64" or set(map(type, cells)) <= {int, float, type(None)}
    if is_numeric:  # a vectorised conversion, much faster than calling `convert` for each cell
        return np.array(cells, float)
    return parse_cell_numbers(np.array(cells, object), convert)


def _resolve_column(columns: Sequence[ColumnName], requested_column: str, option: str) -> ColumnName:
    """Return the column that `requested_column` identifies by name or by 1-based number."""
    is_column_number = requested_column.isdigit() and 1 <= int(requested_column) <= len(columns)
    if is_column_number and find_column(columns, requested_column) is None:
        return columns[int(requested_column) - 1]
    return require_column(columns, requested_column, option)


def find_axis_header(
    quantity: Quantity, columns: Sequence[ColumnName], requested_column: str | None, option: str
) -> ColumnHeader | None:
    """Return the header of `requested_column`, or else of the one of `columns` that matches `quantity`.

    For an angle that is split over several columns, this is the degrees column. Errors cite `option`.
    """
    if requested_column:
        return quantity.parse_header(_resolve_column(columns, str(requested_column), option))
    candidates = [
        header for header in quantity.find_headers(columns) if header.qualifiers.get("unit") != DEGREES_PER_MINUTE
    ]
    return select_best_header(candidates, option)


def _find_hemisphere_column(
    quantity: Quantity, header: ColumnHeader, columns: Sequence[ColumnName]
) -> ColumnName | None:
    """Return the column of each row's hemisphere, such as ``lat_dir`` or ``N/S``, or None."""
    companion = quantity.find_companion_column(columns, header, _HEMISPHERE_TOKENS)
    if companion:
        return companion
    names = ("ns", "n/s") if "north" in quantity.qualifier_table else ("ew", "e/w")
    for name in names:
        column = find_column(columns, name)
        if column:
            return column
    return None


def _find_minute_and_second_columns(
    quantity: Quantity, degrees_header: ColumnHeader, columns: Sequence[ColumnName]
) -> dict[ColumnName, float]:
    """Return the minute and second columns that accompany `degrees_header`, each with its factor to degrees.

    Next to lat_d, the columns lat_m and lat_s mean minutes and seconds, not metres and south.
    """
    # Beside lat_max, lat_min is not minutes.
    if quantity.find_companion_column(columns, degrees_header, _UPPER_BOUND_TOKENS) is not None:
        return {}
    related_headers = [header for header in map(quantity.parse_header, columns) if header.name == degrees_header.name]
    by_unit = {header.qualifiers.get("unit"): header for header in related_headers if header != degrees_header}
    m_suffixed_headers = (header for header in related_headers if "length" in header.qualifiers)
    minutes = by_unit.get(DEGREES_PER_MINUTE) or next(m_suffixed_headers, None)
    if minutes is None:
        return {}
    seconds = by_unit.get(DEGREES_PER_SECOND) or next(filter(_has_s_suffix, related_headers), None)
    if seconds is None:
        return {minutes.column: DEGREES_PER_MINUTE}
    return {minutes.column: DEGREES_PER_MINUTE, seconds.column: DEGREES_PER_SECOND}


def _has_s_suffix(header: ColumnHeader) -> bool:
    return "unit" not in header.qualifiers and str(header.column).rstrip(")] ").endswith(("s", "S"))


class AngleColumn:
    """Reads a longitude or a latitude as signed decimal degrees."""

    def __init__(self, quantity: Quantity, header: ColumnHeader, columns: Sequence[ColumnName]) -> None:
        self.header = header
        self._quantity = quantity
        self._numeric_column = QuantityColumn.from_header(quantity, header, columns)
        self._hemisphere_column = _find_hemisphere_column(quantity, header, columns)
        self._subdegree_columns = _find_minute_and_second_columns(quantity, header, columns)

    @property
    def has_stated_notation(self) -> bool:
        """Whether the header states a unit or a packed notation, or there are minute and second columns."""
        return bool(self._subdegree_columns or self.header.qualifiers.keys() & {"unit", "packed"})

    def read_values(self, read_column: ColumnReader) -> Array:
        """Return each row's degrees from `read_column`: negative in the south or west, and NaN if missing."""
        cells = read_column(self.header.column)
        degrees = _parse_coordinates(cells)
        degrees[np.isin(np.abs(degrees), _NODATA_CODES)] = np.nan
        packing = self.header.qualifiers.get("packed")
        if packing:
            # Cells with ° ′ ″ symbols are already parsed.
            is_plain_number = np.isfinite(_parse_coordinates(cells, parse_cell_number))
            degrees[is_plain_number] = unpack_dms(degrees[is_plain_number], packing, self.header.column)
        else:
            degrees *= self._numeric_column.read_factors(read_column)
        if self._subdegree_columns:
            degrees = self._add_minutes_and_seconds(degrees, _parse_coordinates(cells) % 1 == 0, read_column)
        return np.where(self._read_signs(read_column) < 0, -np.abs(degrees), degrees)

    def _add_minutes_and_seconds(self, degrees: Array, is_whole: Array, read_column: ColumnReader) -> Array:
        """Add minutes and seconds to `degrees` in the `is_whole` rows. A minute or second over 60 gives NaN."""
        magnitude = np.abs(degrees)
        for column, unit in self._subdegree_columns.items():
            subdegree_values = np.abs(np.nan_to_num(_parse_coordinates(read_column(column))))
            subdegree_values[~is_whole] = 0
            subdegree_values[subdegree_values > 60] = np.nan
            magnitude += subdegree_values * unit
        return np.copysign(magnitude, degrees)

    def _read_signs(self, read_column: ColumnReader) -> Array:
        """Return -1 for south or west and otherwise 1: a scalar from the header, or one value per row."""
        sign = self.header.qualifiers.get("sign", 1)
        if self.header.qualifiers.get("packed") == PACKED_HUNDREDTHS and "west" in self._quantity.qualifier_table:
            sign = -1  # the National Bridge Inventory's longitudes are positive westwards
        if self._hemisphere_column is None:
            return np.array(sign)
        return np.array(
            parse_qualifier_cells(
                self._quantity, read_column(self._hemisphere_column), "sign", self._hemisphere_column, sign
            )
        )


class LengthColumn:
    """Reads an easting or a northing in the units of the CRS, each of which is `metres_per_unit` long."""

    has_stated_notation = True

    def __init__(self, quantity: Quantity, header: ColumnHeader, metres_per_unit: float) -> None:
        self.header = header
        quantity.validate_header(header)
        factor = header.qualifiers.get("unit", metres_per_unit) / metres_per_unit
        self._factor = 1.0 if abs(factor - 1) < 1e-4 else factor  # the CRS determines which foot is meant
        if self._factor != 1:
            log_info("The column {column!r} was converted to the units of `crs`.", column=header.column)

    def read_values(self, read_column: ColumnReader) -> Array:
        """Return each row's coordinate from `read_column`, with NaN if it is missing."""
        return _parse_coordinates(read_column(self.header.column), parse_cell_number) * self._factor
