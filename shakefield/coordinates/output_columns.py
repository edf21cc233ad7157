"""Choose the location columns to add to an output format that has no geometry."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..diagnostics import capture_messages, log_info
from ..errors import InputError
from ..geodesy import wrap_longitude
from ..tabular.column_headers import ColumnHeader, Quantity
from ..tabular.output_constraints import make_unique_names
from ..type_aliases import Array, ColumnName, ColumnReader
from .axis_columns import LON_LAT, AngleColumn, find_axis_header
from .location_reader import find_wkt_columns

_TOLERANCE_DEGREES = 1e-4  # about 10 m: rounding, and the shift between modern datums


class _ExistingCoordinates(NamedTuple):
    """The longitudes and latitudes in the table's existing columns, and the names of those columns."""

    lon: Array
    lat: Array
    lon_column: ColumnName
    lat_column: ColumnName

    def matches_locations(self, lon: Array, lat: Array) -> bool:
        """Return True if the coordinates equal `lon` and `lat`, within the tolerance, in every located row."""
        same_lon = np.abs(wrap_longitude(self.lon - lon)) < _TOLERANCE_DEGREES
        same_lat = np.abs(self.lat - lat) < _TOLERANCE_DEGREES
        is_located = np.abs(lat) <= 90
        return bool(((same_lon & same_lat) | ~is_located).all())


def select_location_columns(
    columns: Sequence[str],
    read_column: ColumnReader,
    lon: Array,
    lat: Array,
    is_all_points: bool,
    is_geometry_column: Callable[[str], bool],
) -> dict[str, str]:
    """Return the columns to add so that a table without geometry still records its rows' locations.

    The result maps each required one of "lon", "lat" and "wkt" to a name that is not in `columns`. Existing
    coordinate columns are trusted only if they match `lon` and `lat`. `is_all_points` says whether every
    geometry is a point, and `is_geometry_column` whether a named column holds geometries.
    """
    existing = _read_existing_coordinates(columns, read_column)
    is_stale = existing is not None and is_all_points and not existing.matches_locations(lon, lat)
    required = ["lon", "lat"] if existing is None else []
    if is_stale or not is_all_points:
        wkt_candidates = find_wkt_columns(columns)
        if not (wkt_candidates and is_geometry_column(wkt_candidates[0])):
            required.append("wkt")
    names = dict(zip(required, make_unique_names(required, reserved=columns), strict=False))
    if existing is not None and is_stale and "wkt" in names:
        log_info(
            "The columns {lon} and {lat} are not where the sites are in WGS84; {wkt} is.",
            lon=existing.lon_column,
            lat=existing.lat_column,
            wkt=names["wkt"],
        )
    return names


def _read_existing_coordinates(columns: Sequence[str], read_column: ColumnReader) -> _ExistingCoordinates | None:
    """Read the longitude and latitude columns. Return None if there are none; the values are NaN if unreadable."""
    longitude, latitude = LON_LAT.angles
    lon_headers = longitude.find_headers(columns)
    lat_headers = latitude.find_headers(columns)
    if not lon_headers or not lat_headers:
        return None
    try:
        with capture_messages():  # these warnings were emitted when the sites were read
            lon = _read_degrees(longitude, lon_headers[0], columns, read_column)
            lat = _read_degrees(latitude, lat_headers[0], columns, read_column)
    except InputError:
        lon = lat = np.array(np.nan)
    return _ExistingCoordinates(lon, lat, lon_headers[0].column, lat_headers[0].column)


def _read_degrees(
    quantity: Quantity, fallback_header: ColumnHeader, columns: Sequence[str], read_column: ColumnReader
) -> Array:
    header = find_axis_header(quantity, columns, requested_column=None, option="") or fallback_header
    return AngleColumn(quantity, header, columns).read_values(read_column)


def reconcile_location_columns(previous: dict[str, str] | None, required: dict[str, str]) -> dict[str, str]:
    """Return the location columns for a batch that needs `required`, given those of the `previous` batches.

    The header is written with the first batch, so a later one that needs another column raises InputError.
    """
    if previous is None:
        return required
    if not required.keys() <= previous.keys():
        raise InputError("The later sites need a column for their shapes, and the first did not. Write .gpkg instead.")
    return previous
