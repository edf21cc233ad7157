"""The backend of the library and the command."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataSourceError

from ..cancellation import check_cancelled
from ..errors import InputError
from ..site_conditions.backend import MapLayer, Projection, RasterSource
from ..site_conditions.raster_dataset import RasterProfile, RasterWriter
from ..site_conditions.vs30_map.loader import validate_feature_count
from ..storage.http import HttpClient
from ..storage.paths import resolve_input_path
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import Array
from .batches import concat_frames
from .crs import WGS84, CoordinateTransform, CrsLike, is_greenwich_degrees, parse_crs
from .network import REQUESTS_CLIENT
from .readers.dispatch import open_rows
from .readers.sites import iter_site_frames
from .sites import to_object_array
from .spatial_index import PointTree, PolygonTree

if TYPE_CHECKING:
    from .rasterio_datasets import RasterioReader


@dataclass(frozen=True)
class GeoPandasBackend:
    """A `Backend` that uses rasterio, pyogrio, shapely, pyproj and contourpy. Dask pickles it.

    rasterio and contourpy are imported on first use, to keep start-up fast.
    """

    network: HttpClient = REQUESTS_CLIENT

    def is_raster(self, path: str) -> bool:
        try:
            with self.open_raster(path) as dataset:
                return bool(dataset.band_names) and not _has_vector_layers(path)
        except InputError:
            return False

    def resolve_raster(self, source: str) -> RasterSource:
        path = os.path.abspath(source) if os.path.exists(source) else source
        with self.open_raster(path) as dataset:
            return RasterSource(path, dataset.get_crs_wkt(), nodata_ranges={})

    def open_raster(self, path: str, *, geotiff_only: bool = False) -> AbstractContextManager[RasterioReader]:
        from .rasterio_datasets import open_raster

        return open_raster(path, geotiff_only=geotiff_only)

    def create_raster(self, path: Path, profile: RasterProfile) -> AbstractContextManager[RasterWriter]:
        from .rasterio_datasets import create_raster

        return create_raster(path, profile)

    def read_layer(self, source: str, layer_name: str | None) -> MapLayer:
        rows = open_rows(resolve_input_path(source), ReadOptions(layer=layer_name))
        validate_feature_count(rows.row_count)
        frame = concat_frames(iter_site_frames(rows.batches, Path(source).name, ReadOptions()))
        parts, row_indices = _explode_geometries(frame.geometry.to_numpy())
        is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
        is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
        lon, lat = CoordinateTransform(frame.crs, WGS84)(shapely.get_x(parts[is_point]), shapely.get_y(parts[is_point]))
        return MapLayer(
            columns={str(name): to_object_array(frame[name]).tolist() for name in frame if name != "geometry"},
            point_rows=row_indices[is_point],
            lon=lon,
            lat=lat,
            polygon_rows=row_indices[is_polygon],
            polygons=shapely.to_wkb(parts[is_polygon], output_dimension=2).tolist(),
            boxes=shapely.bounds(parts[is_polygon]),
            from_wgs84=CoordinateTransform(WGS84, frame.crs),
            in_degrees=is_greenwich_degrees(frame.crs),
        )

    def index_polygons(self, polygons: Sequence[bytes], bounds: Array) -> PolygonTree:
        return PolygonTree(polygons)  # shapely computes the bounds itself

    def index_points(self, x: Array, y: Array) -> PointTree:
        return PointTree(x, y)

    def create_projection(self, crs: CrsLike | None) -> Projection:
        crs = WGS84 if crs is None else parse_crs(crs)
        return Projection(
            crs.to_wkt(), is_greenwich_degrees(crs), CoordinateTransform(WGS84, crs), CoordinateTransform(crs, WGS84)
        )

    def trace_contours(self, values: Array, level: float) -> list[Array]:
        from contourpy import contour_generator

        generator = contour_generator(z=values, corner_mask=False, line_type="Separate")
        return [np.asarray(line) for line in generator.lines(level)]


def _has_vector_layers(path: str) -> bool:
    try:
        return len(pyogrio.list_layers(path)) > 0
    except DataSourceError:
        return False


def _explode_geometries(geometries: Array) -> tuple[Array, Array]:
    """Return the non-empty single parts of `geometries`, at any nesting depth, and the row index of each."""
    row_indices = np.arange(len(geometries))
    while (shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT).any():
        check_cancelled()
        geometries, parent_indices = shapely.get_parts(geometries, return_index=True)
        row_indices = row_indices[parent_indices]
    is_empty = shapely.is_empty(geometries)
    return geometries[~is_empty], row_indices[~is_empty]
