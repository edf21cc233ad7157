"""The backend of the QGIS plugin."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRasterLayer, QgsWkbTypes

from ...shakefield.cancellation import check_cancelled
from ...shakefield.errors import InputError
from ...shakefield.site_conditions.backend import MapLayer, Projection, RasterSource
from ...shakefield.site_conditions.vs30_map.loader import validate_feature_count
from ...shakefield.tabular.readers.file_signatures import InputRole
from .. import compat, gdal_datasets
from ..crs import create_crs
from .layers import build_layer_uri
from .network import create_network
from .run_context import RunContext
from .sites import read_site_features
from .spatial_index import QgisPointIndex, QgisPolygonIndex
from .transforms import WGS84, ArrayTransform, get_rectangle_bounds, is_greenwich_geographic


class QgisBackend:
    """A `Backend` that uses QGIS and GDAL, for one run.

    Any thread may call the static methods. The others use the run's layers and context, and so only its thread may.
    """

    is_raster = staticmethod(gdal_datasets.is_raster)
    open_raster = staticmethod(gdal_datasets.open_raster)
    create_raster = staticmethod(gdal_datasets.create_raster)
    trace_contours = staticmethod(gdal_datasets.trace_contours)
    index_polygons = staticmethod(QgisPolygonIndex)
    index_points = staticmethod(QgisPointIndex)

    def __init__(self, run_context: RunContext) -> None:
        self._run_context = run_context
        self.network = create_network(run_context.feedback)

    def resolve_raster(self, source: str) -> RasterSource:
        layer = self._run_context.raster_layers.get(source) or QgsRasterLayer(source)
        if layer.providerType() != "gdal":
            raise InputError(
                "The raster {name} is not a file of values. Export it as a GeoTIFF first.", name=layer.name()
            )
        with self.open_raster(layer.source()) as dataset:
            for path in dataset.list_files():
                self._run_context.protect_file(path)
        nodata_ranges = {
            band_index: [(span.min(), span.max()) for span in layer.dataProvider().userNoDataValues(band_index + 1)]
            for band_index in range(layer.bandCount())
        }
        return RasterSource(layer.source(), layer.crs() if layer.crs().isValid() else None, nodata_ranges)

    def create_projection(self, crs: QgsCoordinateReferenceSystem | None) -> Projection:
        crs = create_crs(WGS84) if crs is None else crs
        context = self._run_context.context
        from_wgs84, to_wgs84 = ArrayTransform(None, crs, context), ArrayTransform(crs, None, context)
        return Projection(crs.toWkt(compat.PREFERRED_WKT), is_greenwich_geographic(crs), from_wgs84, to_wgs84)

    def read_layer(self, source: str, layer_name: str | None) -> MapLayer:
        run_context = self._run_context
        parameter_source = run_context.resolve_vector_input("VS30_MAP")[0]
        if parameter_source and parameter_source != source:  # the data set in an archive
            run_context.override_parameter("VS30_MAP", build_layer_uri(source, layer_name))
        rows = read_site_features(run_context, "VS30_MAP", InputRole.VS30_MAP)
        validate_feature_count(rows.feature_count)
        columns: dict[str, list[Any]] = {name: [] for name in rows.fields.names()}
        point_rows = []
        points = []
        polygon_rows = []
        polygons = []
        bounds = []
        start = 0
        for features in rows.iterate_batches():
            for name, values in columns.items():
                values += rows.get_values(features, name)
            for row, feature in enumerate(features, start):
                check_cancelled()
                for part in _iter_single_parts(feature.geometry()):
                    if part.type() == compat.GEOMETRY_POINT:
                        point = part.asPoint()
                        point_rows.append(row)
                        points.append((point.x(), point.y()))
                    elif part.type() == compat.GEOMETRY_POLYGON:
                        polygon_rows.append(row)
                        polygons.append(bytes(part.asWkb()))
                        bounds.append(get_rectangle_bounds(part.boundingBox()))
            start += len(features)
        x, y = np.array(points, float).reshape(-1, 2).T
        lon, lat = ArrayTransform(rows.crs, None, run_context.context)(x, y)
        return MapLayer(
            columns=columns,
            point_rows=np.array(point_rows, int),
            lon=lon,
            lat=lat,
            polygon_rows=np.array(polygon_rows, int),
            polygons=polygons,
            boxes=np.array(bounds, float).reshape(-1, 4),
            from_wgs84=ArrayTransform(None, rows.crs, run_context.context),
            in_degrees=is_greenwich_geographic(rows.crs),
        )


def _iter_single_parts(geometry: QgsGeometry) -> Iterator[QgsGeometry]:
    """Yield the non-empty single parts of `geometry`, at any nesting depth, with curves segmentized."""
    if geometry.isMultipart():
        for part in geometry.asGeometryCollection():
            yield from _iter_single_parts(part)
    elif not geometry.isEmpty():
        is_curved = QgsWkbTypes.isCurvedType(geometry.wkbType())
        yield QgsGeometry(geometry.constGet().segmentize()) if is_curved else geometry
