"""Find a table's two coordinate columns, and check that their values are consistent with the CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..diagnostics import log_info
from ..errors import InputError
from ..messages import Message, format_list, join_messages
from ..type_aliases import Array, ColumnName, ColumnReader
from .axis_columns import (
    AXIS_CONVENTIONS,
    EAST_NORTH,
    LON_LAT,
    X_Y,
    AngleColumn,
    AxisConvention,
    LengthColumn,
    find_axis_header,
)
from .datums import CrsInfo
from .dms import could_be_packed, detect_packed_notation


def build_missing_crs_error(file_name: str) -> InputError:
    """Return the error for projected coordinates in `get_url_file_name` when `crs` is not set."""
    return InputError(
        "The coordinates of {file} are not degrees, and a table does not record its CRS. Set `crs`, for example "
        "to EPSG:32610 or EPSG:6677.",
        file=file_name,
    )


def build_degrees_in_projected_crs_error(file_name: str) -> InputError:
    """Return the error for degrees in `get_url_file_name` when `crs` is projected."""
    return InputError(
        "The columns of {file} hold degrees, but `crs` is projected. `crs` is the CRS that the coordinates "
        "are in: leave it out for longitude and latitude.",
        file=file_name,
    )


@dataclass(frozen=True)
class CoordinateColumns:
    """The columns of longitude and latitude, or of easting and northing."""

    x: AngleColumn | LengthColumn
    y: AngleColumn | LengthColumn
    convention: AxisConvention | None  # None if the user chose both columns, whose names then imply nothing

    def __post_init__(self) -> None:
        if self.x.header.column == self.y.header.column:
            raise InputError("`x` and `y` are both the column {column!r}. Set both options.", column=self.names[0])

    @property
    def names(self) -> list[ColumnName]:
        """The names of the x and y columns."""
        return [self.x.header.column, self.y.header.column]

    def read_points(self, read_column: ColumnReader) -> tuple[Array, Array]:
        """Return each row's x and y from `read_column`, with NaN if missing."""
        return self.x.read_values(read_column), self.y.read_values(read_column)

    def validate_degree_range_values(self, x: Array, y: Array, crs: CrsInfo | None, file_name: str) -> None:
        """Check `x` and `y`, which are within the range of degrees, against the headers and `crs`.

        Raise InputError if the headers imply a projected CRS, or if the values look like packed DD.MMSS.
        """
        if crs is None and self.convention is EAST_NORTH:
            raise build_missing_crs_error(file_name)
        if crs is None and self.convention is X_Y:
            log_info(
                "Took {x!r} and {y!r} as WGS84 longitude and latitude. If they are not, set `crs`.",
                x=self.x.header.column,
                y=self.y.header.column,
            )
        unstated_axes = {
            axis.header.column: values for axis, values in ((self.x, x), (self.y, y)) if not axis.has_stated_notation
        }
        if could_be_packed(list(unstated_axes.values())):
            raise InputError(
                "No value in {columns} of {file} has minutes or seconds above 59, so 34.4130 may mean 34° 41′ 30″. Add "
                "(DMS) to each header if it does, or (deg) for decimal degrees.",
                columns=format_list(unstated_axes),
                file=file_name,
            )

    def validate_large_values(self, x: Array, y: Array, is_projected: bool, file_name: str) -> None:
        """Raise InputError if `x` and `y`, too large for degrees, look like packed angles or have lon/lat headers."""
        if not is_projected and self.convention is not EAST_NORTH:
            self._reject_packed_angles(x, y, file_name)
        if self.convention is LON_LAT:
            raise InputError(
                "The columns {columns} are not decimal degrees. If they are arc-seconds, add (sec) or (秒) to both "
                "headers; if they are packed as DDMMSS, add (DMS). If they are metres or feet, set `crs`, `x` and `y`.",
                columns=format_list(self.names),
            )

    def _reject_packed_angles(self, x: Array, y: Array, file_name: str) -> None:
        notation = detect_packed_notation(x, y)
        if notation is None:
            return
        message = Message(
            "The columns {columns} of {file} look like packed {parts} (DDD{notation} and DD{notation}). To have them "
            'read so, head them "lon (DDD{notation})" and "lat (DD{notation})".',
            columns=format_list(self.names),
            file=file_name,
            parts=Message("degrees and minutes") if notation == "MM" else Message("degrees, minutes and seconds"),
            notation=notation,
        )
        if self.convention is not LON_LAT:
            message = join_messages([message, Message("If they are metres or feet, name their coordinate system.")])
        raise InputError(message)


def find_projected_columns(
    columns: Sequence[ColumnName], x: str | None, y: str | None, crs: CrsInfo
) -> CoordinateColumns | None:
    """Return the easting and northing among `columns` for `crs`, or None. `x` and `y` override detection."""
    for convention in reversed(AXIS_CONVENTIONS):
        x_quantity, y_quantity = convention.lengths
        x_header = find_axis_header(x_quantity, columns, x, "x")
        y_header = find_axis_header(y_quantity, columns, y, "y")
        if x_header is None or y_header is None:
            continue
        pair = CoordinateColumns(
            LengthColumn(x_quantity, x_header, crs.metres_per_unit),
            LengthColumn(y_quantity, y_header, crs.metres_per_unit),
            convention=None if x and y else convention,
        )
        if pair.convention is X_Y and crs.is_northing_first:
            raise InputError(
                "In {crs}, surveyors call the northing X, and GIS programs call the easting X. Set `x` to the easting "
                "column and `y` to the northing column: {y!r} and {x!r} for survey data, or {x!r} and {y!r} for a GIS "
                "export.",
                crs=crs.name,
                x=x_header.column,
                y=y_header.column,
            )
        return pair
    return None


def find_geographic_columns(
    columns: Sequence[ColumnName], x: str | None, y: str | None, file_name: str
) -> CoordinateColumns | None:
    """Return the longitude and latitude among `columns`, or None. `x` and `y` override detection."""
    for convention in AXIS_CONVENTIONS:
        x_quantity, y_quantity = convention.angles
        x_header = find_axis_header(x_quantity, columns, x, "x")
        y_header = find_axis_header(y_quantity, columns, y, "y")
        if x_header is None or y_header is None:
            continue
        if "length" in x_header.qualifiers or "length" in y_header.qualifiers:
            raise build_missing_crs_error(file_name)
        return CoordinateColumns(
            AngleColumn(x_quantity, x_header, columns),
            AngleColumn(y_quantity, y_header, columns),
            convention=None if x and y else convention,
        )
    return None
