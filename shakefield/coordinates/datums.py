"""Reconcile the datum, zone or CRS that a table declares with the CRS in which it is read."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import geodesy
from ..diagnostics import log_info
from ..errors import InputError
from ..messages import Message, format_list, join_messages
from ..tabular.column_headers import ColumnHeader, Quantity, parse_qualifier_cells
from ..tabular.qualifiers import DATUMS
from ..tabular.value_parsing import Cells, find_columns_by_key, is_missing, normalize_text
from ..type_aliases import Array, ColumnName, ColumnReader

_DATUM_QUANTITY = Quantity((), DATUMS, Message("as WGS84; if they are not, set `crs`"))
_DATUM_COLUMNS = ("datum", "horizontaldatum", "hdatum", "coorddatum", "coordinatedatum", "geodeticdatum", "測地系")
_CRS_COLUMNS = ("epsg", "epsgcode", "srid", "crs", "srs")
_ZONE_COLUMNS = ("utmzone", "zoneutm", "系番号", "座標系", "座標系番号", "平面直角座標系", "系")
_AMBIGUOUS_ZONE_COLUMNS = ("zone", "zoneno", "zonenumber")  # these may also be planning zones
_ROMAN_NUMERALS = "I II III IV V VI VII VIII IX X XI XII XIII XIV XV XVI XVII XVIII XIX".split()  # noqa: SIM905


class CrsInfo(NamedTuple):
    """The properties of the user's CRS that the core needs."""

    is_geographic: bool
    is_northing_first: bool
    name: str
    code: str  # such as EPSG:6677, or empty
    metres_per_unit: float


class _LegacyDatum(NamedTuple):
    """A datum's ellipsoid, and its geocentric offset from WGS84, in km (EPSG operations 15484 and 1173)."""

    semi_major_axis: float
    flattening: float
    offset: tuple[float, float, float]


_LEGACY_DATUMS = {
    "Tokyo": _LegacyDatum(6377.397155, 1 / 299.1528128, (-0.146414, 0.507337, 0.680507)),
    "NAD27": _LegacyDatum(6378.2064, 1 / 294.9786982, (-0.008, 0.160, 0.176)),
}


def _apply_molodensky_shift(datum: _LegacyDatum, lon: Array, lat: Array) -> tuple[Array, Array]:
    r"""Shift `lon` and `lat` from `datum` to WGS84 with the abridged Molodensky formulas.

    The offsets are accurate to about 10 m on the mainland. The geocentric offset is resolved into local north and
    east components:

              z      north
              |        \
              |         o  the location; east is into the page
              |       /
              |     /
              |   /  lat
              +------------ the equator, with x at longitude 0 and y at 90° E
    """
    dx, dy, dz = datum.offset
    lon_radians = np.radians(lon)
    lat_radians = np.radians(lat)
    radial_offset = dx * np.cos(lon_radians) + dy * np.sin(lon_radians)
    ellipsoid_term = datum.semi_major_axis * (geodesy.FLATTENING - datum.flattening) + datum.flattening * (
        geodesy.EQUATORIAL_RADIUS - datum.semi_major_axis
    )
    north_km = dz * np.cos(lat_radians) - radial_offset * np.sin(lat_radians) + ellipsoid_term * np.sin(2 * lat_radians)
    east_km = dy * np.cos(lon_radians) - dx * np.sin(lon_radians)

    # Convert km to degrees with the prime-vertical and meridional radii of curvature.
    w_squared = 1 - geodesy.ECCENTRICITY_SQUARED * np.sin(lat_radians) ** 2
    degrees_per_km = np.degrees(np.sqrt(w_squared) / geodesy.EQUATORIAL_RADIUS)
    new_lon = lon + east_km * degrees_per_km / np.cos(lat_radians)
    new_lat = lat + north_km * degrees_per_km * w_squared / (1 - geodesy.ECCENTRICITY_SQUARED)
    return new_lon, new_lat


def _parse_zone_number(text: str) -> int | None:
    """Return the zone number in `text`, such as ``10N``, ``第9系``, ``IX`` or a CRS name, or None."""
    match = re.fullmatch(r"(?:.*(?:ZONE|UTM|CS|第) ?)?(?:(\d\d?)(?:\.0)? ?[A-Z]?|([IVX]+))系?", text.upper())
    if match is None:
        return None
    arabic, roman = match.groups()
    if arabic:
        return int(arabic)
    return _ROMAN_NUMERALS.index(roman) + 1 if roman in _ROMAN_NUMERALS else None


def _parse_epsg_code(text: str) -> int | None:
    """Return the code in `text`, such as ``EPSG:6677`` or ``6677``, or None."""
    match = re.fullmatch(r"(?:EPSG\W*)?(\d{4,6})(?:\.0)?", text.upper())
    return int(match[1]) if match else None


def _normalize_datum_cell(cell: object) -> object:
    """Return `cell`, with an EPSG code rewritten in the form that the table of datum qualifiers uses."""
    code = None if cell is None else _parse_epsg_code(normalize_text(cell))
    return cell if code is None else f"epsg{code}"


def _parse_distinct_numbers(cells: Cells, parse_number: Callable[[str], int | None]) -> set[int]:
    distinct = set(np.asarray(cells, object).tolist())
    numbers = (parse_number(normalize_text(cell)) for cell in distinct if not is_missing(cell))
    return {number for number in numbers if number is not None}


def _could_be_crs_zones(cells: Cells, crs: CrsInfo) -> bool:
    """Return False if a column named ``zone`` must be about something else, such as planning or seismic zones."""
    crs_zone = _parse_zone_number(crs.name)
    if crs_zone is None:
        return False
    return "UTM" not in crs.name or any(
        abs(zone - crs_zone) <= 2 for zone in _parse_distinct_numbers(cells, _parse_zone_number)
    )


def _find_crs_conflict(
    column: ColumnName, cells: Cells, parse_number: Callable[[str], int | None], crs_identifier: str, crs: CrsInfo
) -> Message | None:
    """Return an error message if the numbers in `cells` differ from each other or from `crs_identifier`."""
    declared_numbers = _parse_distinct_numbers(cells, parse_number)
    all_numbers = declared_numbers | {parse_number(crs_identifier)}
    all_numbers.discard(None)
    if len(all_numbers) < 2:
        return None
    return Message(
        "The column {column!r} puts rows in {zones}, but `crs` reads them all as {crs}. Split the table by that "
        "column, and give each part its own `crs`.",
        column=column,
        zones=format_list(sorted(map(str, declared_numbers))),
        crs=crs.name,
    )


class CrsMetadata:
    """The columns and header qualifiers in which a table declares its datum, zone or CRS."""

    def __init__(
        self, columns: Sequence[ColumnName], axis_headers: Sequence[ColumnHeader], crs: CrsInfo | None
    ) -> None:
        self._columns = columns
        self._axis_headers = axis_headers
        self._crs = crs

    def validate_zones(self, read_column: ColumnReader) -> None:
        """Raise InputError if a row from `read_column` declares a zone or CRS other than the user's."""
        crs = self._crs
        if crs is None or crs.is_geographic:
            return
        for column in find_columns_by_key(self._columns, _CRS_COLUMNS):
            if conflict := _find_crs_conflict(column, read_column(column), _parse_epsg_code, crs.code, crs):
                raise InputError(conflict)
        for column in find_columns_by_key(self._columns, _ZONE_COLUMNS):
            if conflict := _find_crs_conflict(column, read_column(column), _parse_zone_number, crs.name, crs):
                raise InputError(conflict)
        for column in find_columns_by_key(self._columns, _AMBIGUOUS_ZONE_COLUMNS):
            cells = read_column(column)
            if _could_be_crs_zones(cells, crs) and (
                conflict := _find_crs_conflict(column, cells, _parse_zone_number, crs.name, crs)
            ):
                raise InputError(
                    join_messages([conflict, Message("If they are not zones of a CRS, rename the column.")])
                )

    def _read_declared_datums(self, read_column: ColumnReader) -> tuple[ColumnName, Array] | None:
        """Return the column that declares the datum, and the datum's name (a scalar or one per row), or None."""
        for header in self._axis_headers:
            if "datum" in header.qualifiers:
                return header.column, np.array(header.qualifiers["datum"])
        matches = find_columns_by_key(self._columns, _DATUM_COLUMNS) or find_columns_by_key(self._columns, _CRS_COLUMNS)
        if not matches:
            return None
        column = matches[0]
        datum_tokens = [_normalize_datum_cell(cell) for cell in np.asarray(read_column(column), object)]
        return column, np.array(
            parse_qualifier_cells(_DATUM_QUANTITY, datum_tokens, "datum", column, default="", strict=self._crs is None)
        )

    def shift_legacy_datums(self, x: Array, y: Array, read_column: ColumnReader) -> tuple[Array, Array]:
        """Shift degrees `x` and `y` from a declared legacy datum to WGS84. If a CRS is set, it must use that datum."""
        declared = self._read_declared_datums(read_column)
        if declared is None:
            return x, y
        column, datums = declared
        for name, datum in _LEGACY_DATUMS.items():
            is_on_datum = np.broadcast_to(datums == name, x.shape)
            if not is_on_datum.any():
                continue
            if self._crs is None:
                log_info(
                    "{column!r} says {datum} datum, so those coordinates were shifted to WGS84.",
                    column=column,
                    datum=name,
                )
                lon, lat = _apply_molodensky_shift(datum, x, y)
                x = np.where(is_on_datum, lon, x)
                y = np.where(is_on_datum, lat, y)
            elif name not in self._crs.name:
                raise InputError(
                    "{column!r} says {datum} datum, but `crs` is {crs}. Set `crs` to a CRS on that datum, leave it out "
                    "for degrees, or correct the table.",
                    column=column,
                    datum=name,
                    crs=self._crs.name,
                )
        return x, y
