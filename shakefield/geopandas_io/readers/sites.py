"""Read site files of every supported format as GeoDataFrames."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...coordinates.datums import CrsInfo
from ...coordinates.location_reader import LocationReader, is_site_header
from ...diagnostics import log_info
from ...errors import InputError
from ...storage.paths import resolve_input_path
from ...tabular.output_constraints import make_unique_names
from ...tabular.readers.dispatch import ReadOptions, resolve_data_file
from ...tabular.readers.file_signatures import InputRole
from ...type_aliases import Array, PathLike
from ..arrow import arrow_to_frame
from ..batches import Batch, RowStream, concat_frames
from ..crs import WGS84, CrsLike, parse_crs, resolve_crs
from ..provenance import record_source
from ..sites import get_column_values
from .dispatch import open_rows
from .wkb import parse_cell_geometries

_CURVE_TYPE_PATTERN = re.compile(r"CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE", re.IGNORECASE)


def _describe_crs(requested_crs: CrsLike | None) -> CrsInfo | None:
    """Return the core's description of `requested_crs`, the CRS of a table's coordinates."""
    if requested_crs is None:
        return None
    crs = parse_crs(requested_crs)
    first_axis = crs.axis_info[0]
    code = ":".join(crs.to_authority() or ())
    return CrsInfo(
        crs.is_geographic, first_axis.direction == "north", crs.name, code, first_axis.unit_conversion_factor
    )


def _build_geometries(frame: pd.DataFrame, locator: LocationReader) -> Array:
    """Build geometries from the WKT or coordinate columns of `frame`."""
    read_column = partial(get_column_values, frame)
    texts = locator.read_wkt(read_column)
    if texts is None:
        x, y = locator.read_points(read_column)
        geometries = shapely.points(x, y)
        geometries[~np.isfinite(x + y)] = None
        return geometries
    # Older GEOS versions report curves only as invalid.
    if any(_CURVE_TYPE_PATTERN.search(text) for text in texts if isinstance(text, str)):
        raise InputError("The WKT has curves. Make them straight segments, or save it as a GeoPackage.")
    geometries = parse_cell_geometries(texts)
    west, south, _, _ = shapely.bounds(geometries).T
    locator.validate_coordinates(west, south)
    return geometries


def _choose_geometry_alias(frame: pd.DataFrame) -> str:
    """Return an unused name for an attribute of `frame` that is named ``geometry``."""
    return make_unique_names(["geometry"], reserved=list(frame))[0]


def _attach_geometry(frame: pd.DataFrame, geometries: Array | None, crs: CRS) -> gpd.GeoDataFrame:
    if "geometry" in frame:
        frame = frame.rename(columns={"geometry": _choose_geometry_alias(frame)})
    return gpd.GeoDataFrame(frame, geometry=gpd.array.from_shapely(geometries, crs=crs))


def _iter_table_frames(batches: Iterable[Batch], file_name: str, options: ReadOptions) -> Iterator[gpd.GeoDataFrame]:
    """Yield frames for `batches` whose locations are in columns. The first batch determines those columns."""
    crs = parse_crs(options.crs or WGS84)
    locator = None
    for batch in batches:
        frame = arrow_to_frame(batch.table)
        if locator is None:
            read_column = partial(get_column_values, frame)
            locator = LocationReader(
                list(frame), read_column, file_name, options.x, options.y, _describe_crs(options.crs)
            )
        yield _attach_geometry(frame, _build_geometries(frame, locator), crs)


def _iter_layer_frames(batches: Iterable[Batch], file_name: str, options: ReadOptions) -> Iterator[gpd.GeoDataFrame]:
    """Yield frames for `batches` that have geometries."""
    if options.x or options.y:
        raise InputError("{name} has its own geometry, so `x` and `y` do not apply. Leave them out.", name=file_name)
    crs = None
    first_stored_crs = None
    for batch in batches:
        if crs is None:
            crs = resolve_crs(batch.crs, options.crs, file_name)
            first_stored_crs = batch.crs
        elif batch.crs != first_stored_crs and not resolve_crs(batch.crs, options.crs, file_name).equals(crs):
            raise InputError("The partitions of {name} differ in CRS. Bring them to one CRS first.", name=file_name)
        frame = arrow_to_frame(batch.table)
        if "geometry" in frame:
            log_info(
                "The column 'geometry' of {name} is not its geometry, and was renamed {renamed!r}.",
                name=file_name,
                renamed=_choose_geometry_alias(frame),
            )
        yield _attach_geometry(frame, batch.geometries, crs)


def iter_site_frames(batches: Iterable[Batch], file_name: str, options: ReadOptions) -> Iterator[gpd.GeoDataFrame]:
    """Yield `batches` as GeoDataFrames with a CRS. Messages refer to `get_url_file_name`."""
    for has_geometry, batch_group in groupby(batches, key=lambda batch: batch.geometries is not None):
        if has_geometry:
            yield from _iter_layer_frames(batch_group, file_name, options)
        else:
            yield from _iter_table_frames(batch_group, file_name, options)


def open_site_rows(path: Path, options: ReadOptions, role: InputRole = InputRole.SITES) -> RowStream:
    """Open the site file at `path` as a stream of rows."""
    path, layer = resolve_data_file(path, role, options.layer)
    return open_rows(path, replace(options, layer=layer), partial(is_site_header, options.x, options.y))


def read_site_file(path: PathLike, options: ReadOptions) -> gpd.GeoDataFrame:
    """Read all the sites at `path` into one frame, and record the file as its source."""
    input_path = resolve_input_path(path)
    rows = open_site_rows(input_path, options)
    sites = concat_frames(iter_site_frames(rows.batches, input_path.name, options))
    record_source(sites, input_path)
    return sites
