"""Read the locations of a table's rows: two coordinates, a geometry, a pair in one cell, or a mesh code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..errors import InputError
from ..messages import format_list
from ..tabular.column_headers import Quantity
from ..tabular.header_detection import Row
from ..tabular.value_parsing import build_header_key, find_column, find_columns_by_key, normalize_text
from ..type_aliases import Array, ColumnName, ColumnReader
from . import mesh_codes
from .axis_columns import AXIS_CONVENTIONS, LON_LAT
from .column_pair import (
    CoordinateColumns,
    build_degrees_in_projected_crs_error,
    build_missing_crs_error,
    find_geographic_columns,
    find_projected_columns,
)
from .datums import CrsInfo, CrsMetadata
from .geometry_parsing import extract_geometry, parse_coordinate_pair

_WKT_HEADERS = ("wkt", "geometry", "geom", "wktgeom", "thegeom")
_MESH_HEADER_PATTERN = re.compile(r"(?:(?:jis|grid)?mesh|.*メッシュ)(?:\d+k?m?)?(?:code|id|no|コード|番号)?\d?|keycode")
_LON_FIRST_PATTERN = re.compile(r"lon.*lat|lng.*lat|経度.*緯度|xy")
_LAT_FIRST_PATTERN = re.compile(r"lat.*lon|lat.*lng|緯度.*経度")
_SAMPLE_SIZE = 20  # cells inspected to detect a location column by its content
_MAX_HEADER_LENGTH = 200
_MAX_POINT_MESH_WIDTH = 0.1  # degrees


def find_wkt_columns(columns: Sequence[str]) -> list[str]:
    """Return the `columns` whose names suggest WKT, most likely first."""
    return find_columns_by_key(columns, _WKT_HEADERS)


def find_mesh_code_column(columns: Sequence[str]) -> str | None:
    """Return the one of `columns` whose name suggests mesh codes, or None."""
    matches = [column for column in columns if _MESH_HEADER_PATTERN.fullmatch(build_header_key(column))]
    if find_columns_by_key(columns, ("jcode", "avs")):  # in J-SHIS's files, the mesh code column is named CODE
        matches += find_columns_by_key(columns, ("code",))
    return matches[0] if matches else None


def _has_axis_header(cells: list[str], requested_column: str | None, *quantities: Quantity) -> bool:
    """Return True if `cells` contain `requested_column`, or, if that is no name, a header of `quantities`."""
    if requested_column and not str(requested_column).isdigit():
        return find_column(cells, requested_column) is not None
    return any(quantity.find_headers(cells) for quantity in quantities)


def _has_both_axis_headers(cells: list[str], x: str | None, y: str | None) -> bool:
    for convention in AXIS_CONVENTIONS:
        x_angle, y_angle = convention.angles
        x_length, y_length = convention.lengths
        if _has_axis_header(cells, x, x_angle, x_length) and _has_axis_header(cells, y, y_angle, y_length):
            return True
    return False


def is_site_header(x: str | None, y: str | None, row: Row) -> bool:
    """Return True if `row` is a header with location columns. `x` and `y` are the user's column names, if any."""
    cells = [cell for cell in row if isinstance(cell, str) and len(cell) < _MAX_HEADER_LENGTH]
    is_title = len(cells) < 2
    if not is_title and _has_both_axis_headers(cells, x, y):
        return True
    if x or y:
        return False
    if find_wkt_columns(cells):
        return True
    return not is_title and find_mesh_code_column(cells) is not None


def _find_parsable_columns(
    columns: Sequence[str], read_column: ColumnReader, parse: Callable[[object], object]
) -> list[str]:
    """Return the `columns` for most of whose first non-null values `parse` does not return None."""
    matches = []
    for column in columns:
        non_null_cells = (cell for cell in read_column(column) if cell is not None)
        sample = list(islice(non_null_cells, _SAMPLE_SIZE))
        parsed_count = sum(parse(cell) is not None for cell in sample)
        if parsed_count > len(sample) / 2:
            matches.append(column)
    return matches


@dataclass(frozen=True)
class _MeshCodeColumn:
    """A column of mesh codes. Each row is located at the centre of its cell."""

    column: ColumnName

    def read_points(self, read_column: ColumnReader) -> tuple[Array, Array]:
        lon, lat, _ = mesh_codes.compute_cell_centres(read_column(self.column))
        return lon, lat


@dataclass(frozen=True)
class _PairColumn:
    """A column with both coordinates in each cell, such as ``(47.61, -122.33)``."""

    column: ColumnName
    longitude_first: bool

    def read_points(self, read_column: ColumnReader) -> tuple[Array, Array]:
        pairs = [parse_coordinate_pair(cell) or (np.nan, np.nan) for cell in read_column(self.column)]
        first, second = np.array(pairs, float).reshape(-1, 2).T
        return (first, second) if self.longitude_first else (second, first)


def _is_longitude_first(column: ColumnName, read_column: ColumnReader) -> bool:
    """Infer the axis order of the pairs in `column`, from values over 90 or else from its header."""
    pairs = [pair for pair in map(parse_coordinate_pair, read_column(column)) if pair]
    first_magnitude, second_magnitude = np.median(np.abs(pairs), axis=0)
    if first_magnitude > 90:
        return True
    if second_magnitude > 90:
        return False
    header = normalize_text(column).lower()
    if _LON_FIRST_PATTERN.search(header):
        return True
    if _LAT_FIRST_PATTERN.search(header):
        return False
    raise InputError(
        "The pairs in the column {column!r} could be latitude and longitude in either order. Rename it to lat_lon or "
        "lon_lat.",
        column=column,
    )


@dataclass(frozen=True)
class _LocationColumns:
    """A table's location columns. If it has both kinds, the coordinates fill in for missing geometries."""

    geometry_columns: list[str]  # most likely first
    coordinates: CoordinateColumns | _PairColumn | _MeshCodeColumn | None = None
    parse_geometry: Callable[[object], str | bytes | None] = extract_geometry


def _find_location_columns(
    columns: Sequence[str], read_column: ColumnReader, file_name: str, x: str | None, y: str | None, crs: CrsInfo | None
) -> _LocationColumns:
    if crs is not None and not crs.is_geographic:
        pair = find_projected_columns(columns, x, y, crs)
    else:
        pair = find_geographic_columns(columns, x, y, file_name)
    if x or y:  # explicit columns disable all other detection
        if pair is None:
            raise _build_no_location_error(columns, file_name)
        return _LocationColumns([], pair)

    wkt_candidates = find_wkt_columns(columns)
    if pair is not None or _find_parsable_columns(wkt_candidates, read_column, extract_geometry):
        return _LocationColumns(wkt_candidates, pair)
    by_content = _detect_columns_by_content(columns, read_column)
    if by_content is not None:
        return by_content
    code_column = find_mesh_code_column(columns)
    if code_column is not None:
        _, _, widths = mesh_codes.compute_cell_centres(read_column(code_column))
        if (widths > _MAX_POINT_MESH_WIDTH).any():  # too large for the centre to represent
            return _LocationColumns([code_column], parse_geometry=mesh_codes.format_cell_wkt)
        return _LocationColumns(wkt_candidates, _MeshCodeColumn(code_column))
    if wkt_candidates:  # its first rows are empty or unreadable, but later ones may not be
        return _LocationColumns(wkt_candidates)
    raise _build_no_location_error(columns, file_name)


def _detect_columns_by_content(columns: Sequence[str], read_column: ColumnReader) -> _LocationColumns | None:
    """Detect a column of geometries, or else of coordinate pairs, regardless of its name."""
    geometry_columns = _find_parsable_columns(columns, read_column, extract_geometry)
    matches = geometry_columns or _find_parsable_columns(columns, read_column, parse_coordinate_pair)
    if not matches:
        return None
    matches = find_wkt_columns(matches)[:1] or matches
    parse = extract_geometry if geometry_columns else parse_coordinate_pair
    if len(matches) > 1 and len({tuple(map(parse, read_column(column))) for column in matches}) > 1:
        raise InputError(
            "Several columns hold different locations ({columns}). Rename the one to use to geom.",
            columns=format_list(matches),
        )
    column = matches[0]
    if geometry_columns:
        return _LocationColumns([column])
    return _LocationColumns([], _PairColumn(column, _is_longitude_first(column, read_column)))


def _build_no_location_error(columns: Sequence[str], file_name: str) -> InputError:
    if all(re.fullmatch(r"column_\d+", str(column)) for column in columns):
        return InputError(
            "{file} has no header. Add one, or give `x` and `y` as column numbers, from 1.", file=file_name
        )
    return InputError(
        "{file} has no coordinate columns that are recognised (lon and lat, longitude and latitude, x and y, 経度 "
        "and 緯度, a shape or a mesh code) among: {columns}. Name them with `x` and `y`.",
        file=file_name,
        columns=format_list(columns),
    )


class LocationReader:
    """Reads the locations of a table's rows, batch by batch. Without `crs`, they must be in degrees.

    `read_first_batch` reads a column of the first batch. For each batch, call `read_wkt`, and if that returns
    None, call `read_points`.
    """

    def __init__(
        self,
        columns: Sequence[str],
        read_first_batch: ColumnReader,
        file_name: str,
        x: str | None,
        y: str | None,
        crs: CrsInfo | None,
    ) -> None:
        location_columns = _find_location_columns(columns, read_first_batch, file_name, x, y, crs)
        self.wkt_column_names = location_columns.geometry_columns
        self._parse_geometry = location_columns.parse_geometry
        self._coordinates = location_columns.coordinates
        self._pair = (
            location_columns.coordinates if isinstance(location_columns.coordinates, CoordinateColumns) else None
        )
        self._file_name = file_name
        self._crs = crs
        self._is_validated = False
        axis_headers = [self._pair.x.header, self._pair.y.header] if self._pair else []
        self._crs_metadata = CrsMetadata(columns, axis_headers, crs)

    def read_wkt(self, read_column: ColumnReader) -> list[str | bytes | None] | None:
        """Return the WKT or WKB of each row, or None for a row without a location.

        Return None if `read_points` applies.
        """
        if not self.wkt_column_names:
            return None
        for column in self.wkt_column_names:
            wkt_values = [self._parse_geometry(cell) for cell in read_column(column)]
            if any(wkt_values):
                break
        if self._coordinates is not None and not any(wkt_values):
            return None
        self._crs_metadata.validate_zones(read_column)
        if self._coordinates is not None and not all(wkt_values):
            self._fill_missing_geometries(wkt_values, read_column)
        return wkt_values

    def _fill_missing_geometries(self, wkt_values: list[str | bytes | None], read_column: ColumnReader) -> None:
        """Replace each missing item of `wkt_values` with a point from the coordinate columns, in place."""
        xs, ys = self.read_points(read_column)
        for row, (x, y) in enumerate(zip(xs.tolist(), ys.tolist(), strict=True)):
            if not wkt_values[row] and math.isfinite(x + y):
                wkt_values[row] = f"POINT ({x!r} {y!r})"

    def read_points(self, read_column: ColumnReader) -> tuple[Array, Array]:
        """Return x (easting or longitude) and y (northing or latitude) from `read_column`, with NaN if missing."""
        if self._coordinates is None:
            raise TypeError("This table has only shapes.")
        x, y = self._coordinates.read_points(read_column)
        self._crs_metadata.validate_zones(read_column)
        self.validate_coordinates(x, y)
        return self._crs_metadata.shift_legacy_datums(x, y, read_column)

    def validate_coordinates(self, x: Array, y: Array) -> None:
        """Raise InputError if `x` and `y` are implausible for the CRS. Only the first non-empty batch is checked."""
        if self._is_validated:
            return
        magnitudes = np.fmax(np.abs(x), np.abs(y))
        magnitudes = magnitudes[np.isfinite(magnitudes)]
        if not len(magnitudes):
            return
        self._is_validated = True
        is_projected = self._crs is not None and not self._crs.is_geographic
        if np.median(magnitudes) > 360:
            if self._pair:
                self._pair.validate_large_values(x, y, is_projected, self._file_name)
            if self._crs is None:
                raise build_missing_crs_error(self._file_name)
        else:
            # Small values under other headers, or in geometries, may be metres near the origin of a local grid.
            must_be_degrees = not self.wkt_column_names and (self._pair is None or self._pair.convention is LON_LAT)
            if is_projected and must_be_degrees:
                raise build_degrees_in_projected_crs_error(self._file_name)
            if self._pair:
                self._pair.validate_degree_range_values(x, y, self._crs, self._file_name)
