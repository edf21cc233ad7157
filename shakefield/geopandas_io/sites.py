"""Convert a GeoDataFrame of sites to the core's locations and column arrays."""

from __future__ import annotations

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..calculators.conditioning import LocatedTable
from ..coordinates.sampling import select_sampled_rows
from ..errors import InputError
from ..geodesy import Locations, estimate_surface_distance
from ..messages import format_list
from ..type_aliases import Array, ColumnName
from .crs import WGS84, CoordinateTransform, is_greenwich_degrees, parse_crs
from .geometry import LINE_TYPES, extract_paths
from .provenance import list_input_files


def is_dask_frame(sites: object) -> bool:
    """Return True if `sites` is a dask-geopandas frame. Dask is optional, so this does not import it."""
    return type(sites).__module__.startswith("dask_geopandas")


def validate_column_names(frame: pd.DataFrame) -> None:
    """Raise `InputError` if `frame` has duplicate column names."""
    names = frame.columns.map(str)
    if not names.is_unique:
        raise InputError("Column names repeat: {names}. Rename them.", names=format_list(names[names.duplicated()]))


def validate_sites(sites: gpd.GeoDataFrame) -> list[ColumnName]:
    """Return the column names of `sites`, or raise `InputError` if it lacks a geometry or a CRS."""
    frame = sites._meta if is_dask_frame(sites) else sites
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame.columns:
        raise InputError(
            "The sites must be a GeoDataFrame with a geometry column, not a {type}. Read a file with "
            "shakefield.read_sites, or use geopandas.points_from_xy.",
            type=type(sites).__name__,
        )
    if frame.crs is None:
        raise InputError("The sites have no CRS. Say which it is with sites.set_crs, such as 4326 for degrees.")
    validate_column_names(frame)
    parse_crs(frame.crs)
    return list(frame.columns)


def _unwrap_longitudes(points: Array) -> Array:
    """Add 360° to negative longitudes in `points`, so that a geometry across the antimeridian is contiguous."""
    unwrapped = points.copy()
    unwrapped[points[:, 0] < 0, 0] += 360
    return unwrapped


def _compute_representative_points(geometries: Array) -> Array:
    """Return a point on each of `geometries`: a line's midpoint, or an interior point (not always the centroid)."""
    is_line = np.isin(shapely.get_type_id(geometries), LINE_TYPES)
    points = geometries.copy()
    points[is_line] = shapely.line_interpolate_point(geometries[is_line], 0.5, normalized=True)
    points[~is_line] = shapely.point_on_surface(geometries[~is_line])
    return points


def _compute_diagonals_km(geometries: Array, to_wgs84: CoordinateTransform) -> Array:
    """Return the length in km of the diagonal of each geometry's bounding box."""
    west, south, east, north = np.ascontiguousarray(shapely.bounds(geometries).T)
    with np.errstate(invalid="ignore"):
        return estimate_surface_distance(*to_wgs84(west, south), *to_wgs84(east, north))


def compute_representative_locations(sites: gpd.GeoDataFrame) -> Locations:
    """Return each site's size in km and location: the point itself, a line's midpoint, or an interior point."""
    geometries = np.asarray(sites.geometry.array)
    to_wgs84 = CoordinateTransform(sites.crs, WGS84)
    # `bounds` is the fastest way to get the coordinates of points.
    x, y, east, north = np.ascontiguousarray(shapely.bounds(geometries).T)
    size_km = np.zeros(len(geometries))

    row_indices = np.flatnonzero((east > x) | (north > y))  # sites with a non-zero extent
    if len(row_indices):
        extended_geometries = geometries[row_indices]
        if is_greenwich_degrees(sites.crs):  # a site wider than 180° must cross the antimeridian
            crosses_antimeridian = east[row_indices] - x[row_indices] > 180
            extended_geometries[crosses_antimeridian] = shapely.transform(
                extended_geometries[crosses_antimeridian], _unwrap_longitudes
            )
        size_km[row_indices] = _compute_diagonals_km(extended_geometries, to_wgs84)
        corners = shapely.bounds(_compute_representative_points(extended_geometries))
        x[row_indices] = corners[:, 0]
        y[row_indices] = corners[:, 1]
    lon, lat = to_wgs84(x, y)
    return Locations(lon, lat, size_km)


def locate_sites(sites: gpd.GeoDataFrame) -> Locations:
    """Return the representative locations of `sites`, with the paths of those large enough to be sampled."""
    locations = compute_representative_locations(sites)
    row_indices = select_sampled_rows(locations)
    if not len(row_indices):
        return locations
    return locations._replace(
        paths=extract_paths(np.asarray(sites.geometry.array)[row_indices], row_indices, sites.crs)
    )


def to_object_array(column: pd.Series) -> Array:
    """Return `column` as an object array, with None for missing values."""
    if isinstance(column.dtype, (pd.StringDtype, pd.CategoricalDtype)):  # creates each distinct string only once
        codes, distinct = pd.factorize(column)
        return np.append(distinct.to_numpy(object), np.array([None]))[codes]
    values = column.to_numpy(object, copy=True)
    values[column.isna().to_numpy()] = None
    return values


def get_column_values(sites: pd.DataFrame, name: ColumnName) -> Array:
    """Return the column `name` of `sites` as floats if it is numeric and that is lossless, or else as objects."""
    column = sites[name]
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        # For example, long ids.
        loses_digits = pd.api.types.is_integer_dtype(column) and (np.abs(values) >= 2**53).any()
        if not loses_digits:
            return values
    return to_object_array(column)


def build_located_table(sites: gpd.GeoDataFrame) -> LocatedTable:
    """Validate `sites`, and return its locations, column reader and source files for the core."""
    columns = validate_sites(sites)
    return LocatedTable(locate_sites(sites), columns, partial(get_column_values, sites), list_input_files(sites))
