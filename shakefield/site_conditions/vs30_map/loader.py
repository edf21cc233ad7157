"""Load a Vs30 map of mesh cells, polygons or points."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...cancellation import check_cancelled
from ...coordinates import mesh_codes
from ...coordinates.location_reader import LocationReader, find_mesh_code_column, is_site_header
from ...diagnostics import warn
from ...errors import InputError
from ...messages import Message, Text, format_count
from ...tabular.readers.archives import extract_dataset
from ...tabular.readers.delimited import TEXT_TABLE_SUFFIXES
from ...tabular.readers.dispatch import TABLE_SUFFIXES, read_table
from ...tabular.readers.file_signatures import InputRole, validate_file_role
from ...tabular.table import Table
from ...type_aliases import Array, ColumnName
from .. import jshis
from ..backend import Backend, MapLayer
from ..spatial_lookup import FeatureFinder, PointFinder, PolygonFinder, compute_bounds
from ..vs30 import parse_vs30
from ..water_codes import USGS_WATER_CODES, has_mosaic_name, has_mosaic_values, mask_water
from .attributes import MapValues, read_map_values
from .error_hints import rewrite_messages_for_map

MAX_FEATURES = 7_000_000
_BATCH_SIZE = 50_000
_MIN_CODE_COUNT = 20  # fewer points of exactly 600 m/s may well be rounded measurements
_MAX_NAME_LENGTH = 60  # an in-memory layer's source string is its entire definition


@dataclass(frozen=True)
class Vs30Map:
    """A Vs30 map. `values` holds Vs30 and any other site parameters for each cell, polygon or point."""

    name: Text
    files: list[str]
    finder: FeatureFinder
    values: dict[str, Array]
    vs30_by_class: dict[str, float] = field(default_factory=dict)
    is_mosaic: bool = False  # whether its points are samples of USGS's Vs30 mosaic

    def sample_vs30(self, lon: Array, lat: Array) -> Array:
        """Return Vs30 at `lon` and `lat`, with NaN where the map has none."""
        return self.sample(lon, lat)["vs30"]

    def sample(self, lon: Array, lat: Array) -> dict[str, Array]:
        """Return each site parameter at `lon` and `lat`, with NaN where the map has none."""
        rows = self.finder.find_indices(lon, lat)
        return {name: np.where(rows < 0, np.nan, values[rows]) for name, values in self.values.items()}


def validate_feature_count(count: int) -> None:
    """Raise InputError if `count` exceeds `MAX_FEATURES`. Call it before reading the map."""
    if count > MAX_FEATURES:
        raise InputError(
            "The Vs30 map has {count:,} features; the limit is {limit:,}. Clip it to your area.",
            count=count,
            limit=MAX_FEATURES,
        )


def open_vs30_map(source: str, vs30_field: str | None, max_distance: float, backend: Backend) -> Vs30Map:
    """Open `source`: a path, optionally followed by ``|layername=``, or a layer known to the backend.

    `vs30_field` is detected if it is None. A point applies to sites within `max_distance` km.
    """
    file, _, layer = source.partition("|layername=")
    name = Path(file).name
    with rewrite_messages_for_map(name):
        if not os.path.exists(file):
            builder = _MapBuilder(name[:_MAX_NAME_LENGTH], [], vs30_field, max_distance, backend)
            return builder.build_from_layer(backend.read_layer(file, layer or None))
        builder = _MapBuilder(f"{name} ({layer})" if layer else name, [source], vs30_field, max_distance, backend)
        validate_file_role(Path(file), InputRole.VS30_MAP)
        path, inner_layer = extract_dataset(Path(file), layer or None)
        validate_file_role(path, InputRole.VS30_MAP)
        if path.suffix.lower() in TABLE_SUFFIXES:
            return builder.build_from_jshis(path) or builder.build_from_table(path, inner_layer)
        return builder.build_from_layer(backend.read_layer(str(path), inner_layer))


@dataclass(frozen=True)
class _MapBuilder:
    """Builds a `Vs30Map` from a table or a layer."""

    name: str
    files: list[str]
    vs30_field: str | None
    max_distance: float
    backend: Backend

    def build_from_jshis(self, path: Path) -> Vs30Map | None:
        """Return the map at `path`, or None unless the file is in J-SHIS's layout and has a valid Vs30."""
        if path.suffix.lower() not in TEXT_TABLE_SUFFIXES:
            return None
        cells = jshis.read_jshis_file(path, self.vs30_field)
        if cells is None:
            return None
        vs30, _ = parse_vs30(cells.vs30)
        if np.isnan(vs30).all():
            return None
        finder = mesh_codes.MeshCellIndex(cells.lon, cells.lat, jshis.CELL_WIDTH_DEGREES)
        return self._build_map(finder, MapValues({"vs30": vs30}, {}))

    def build_from_table(self, path: Path, sheet: str | None) -> Vs30Map:
        table = read_table(path, partial(is_site_header, None, None), sheet)
        validate_feature_count(table.row_count)
        columns = _read_all_columns(table)
        values = read_map_values(columns, self.vs30_field, self.name)
        code_column = find_mesh_code_column(list(columns))
        if code_column is not None:
            return self._build_from_mesh(code_column, columns[code_column], values)

        def read_column(column: ColumnName) -> list[object]:
            return columns[str(column)]

        locator = LocationReader(list(columns), read_column, self.name, None, None, None)
        if locator.read_wkt(read_column) is not None:
            raise InputError(
                "{name} has its shapes as text. Save it as a GeoPackage, or give it lon and lat columns.",
                name=self.name,
            )
        lon, lat = locator.read_points(read_column)
        return self._build_from_points(lon, lat, values)

    def build_from_layer(self, layer: MapLayer) -> Vs30Map:
        values = read_map_values(layer.columns, self.vs30_field, self.name)
        has_points = len(layer.point_rows) > 0
        has_polygons = len(layer.polygon_rows) > 0
        if has_points == has_polygons:
            raise InputError("The Vs30 map {name} must be all polygons or all points.", name=self.name)
        if has_points:
            return self._build_from_points(layer.lon, layer.lat, values.select_rows(layer.point_rows))
        return self._build_from_polygons(layer, values.select_rows(layer.polygon_rows))

    def _build_map(self, finder: FeatureFinder, values: MapValues) -> Vs30Map:
        return Vs30Map(self.name, self.files, finder, values.by_parameter, values.vs30_by_class)

    def _build_from_mesh(self, column: str, codes: list[object], values: MapValues) -> Vs30Map:
        lon, lat, widths = _decode_mesh_codes(codes)
        has_code = np.isfinite(widths)
        distinct_widths = np.unique(widths[has_code])
        if len(distinct_widths) != 1:
            raise InputError(
                "The column {column!r} of {name} must hold mesh codes, all of one level.", column=column, name=self.name
            )
        return self._build_map(
            mesh_codes.MeshCellIndex(lon[has_code], lat[has_code], distinct_widths[0]), values.select_rows(has_code)
        )

    def _build_from_points(self, lon: Array, lat: Array, values: MapValues) -> Vs30Map:
        code_count = int(np.isin(values.vs30, USGS_WATER_CODES).sum())
        is_mosaic = has_mosaic_name(self.name) or has_mosaic_values(values.vs30, code_count >= _MIN_CODE_COUNT)
        if is_mosaic and code_count:
            values = values._replace(by_parameter={**values.by_parameter, "vs30": mask_water(values.vs30, self.name)})
        has_vs30 = np.isfinite(values.vs30)
        is_located = np.isfinite(lon) & (np.abs(lat) <= 90)
        is_usable = has_vs30 & is_located
        if not is_usable.any():
            raise InputError("No point of {name} has both a place and a Vs30. Check its coordinates.", name=self.name)
        unlocated_count = int(np.count_nonzero(has_vs30 & ~is_located))
        if unlocated_count:
            warn(
                "{points} of {name} had no readable place, and so served no site.",
                points=format_count(unlocated_count, "point"),
                name=self.name,
            )
        finder = PointFinder(lon[is_usable], lat[is_usable], self.max_distance, self.backend.index_points)
        name = Message("{name} (the nearest point within {reach:g} km)", name=self.name, reach=self.max_distance)
        return replace(self._build_map(finder, values.select_rows(is_usable)), name=name, is_mosaic=is_mosaic)

    def _build_from_polygons(self, layer: MapLayer, values: MapValues) -> Vs30Map:
        usable_indices = np.flatnonzero(np.isfinite(values.vs30) & np.isfinite(layer.boxes).all(axis=1))
        if not len(usable_indices):
            raise InputError(
                "No polygon of {name} has both a shape and a Vs30. Check its field and its shapes.", name=self.name
            )
        polygon_bounds = layer.boxes[usable_indices]
        index = self.backend.index_polygons([layer.polygons[i] for i in usable_indices.tolist()], polygon_bounds)
        bounds = compute_bounds(x=polygon_bounds[:, [0, 2]], y=polygon_bounds[:, [1, 3]])
        return self._build_map(
            PolygonFinder(index, bounds, layer.from_wgs84, layer.in_degrees), values.select_rows(usable_indices)
        )


def _decode_mesh_codes(codes: list[object]) -> Array:
    """Return the centre longitudes, centre latitudes and widths of the cells `codes`, as three rows."""
    batches = []
    for start in range(0, len(codes), _BATCH_SIZE):
        check_cancelled()
        batches.append(mesh_codes.compute_cell_centres(codes[start : start + _BATCH_SIZE]))
    return np.concatenate(batches, axis=1)


def _read_all_columns(table: Table) -> dict[str, list[object]]:
    """Read all of `table`, in batches so that it can be cancelled."""
    columns: dict[str, list[object]] = {name: [] for name in table.types}
    for batch in table.iter_batches(_BATCH_SIZE):
        for name, cells in batch.items():
            columns[name] += cells
    return columns
