"""Coarse ground motion around the main raster, as one polygon for each class, for the inset and the map canvas."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import qgis.core as core
from osgeo import gdal, ogr

from ....shakefield.calculators.columns import Column
from ....shakefield.calculators.raster import Grid, RasterCalculator
from ....shakefield.cancellation import check_cancelled
from ....shakefield.cartography import color_scales
from ....shakefield.diagnostics import capture_messages
from ....shakefield.messages import Message
from ....shakefield.type_aliases import Array
from ... import compat
from ...gdal_contexts import translate_gdal_errors
from ...gdal_datasets import MEMORY_VECTOR_DRIVER
from ...readers.features import create_feature
from .. import geometry_builders

CLASS_FIELDS = {"step": int, "class": str}  # step is the class index from 0, or -1 for no result


def _compute_band(raster_calculator: RasterCalculator, column: Column) -> Array:
    values = np.empty((raster_calculator.grid.height, raster_calculator.grid.width), np.float32)
    with capture_messages():  # the main raster emits the same warnings
        for window in raster_calculator.iter_windows():
            (left, top, width, height), bands, _ = raster_calculator.compute_window(window)
            values[top : top + height, left : left + width] = bands[raster_calculator.bands.index(column)]
    return values


def _polygonize_classes(grid: Grid, class_indices: Array) -> list[tuple[int, core.QgsGeometry]]:
    """Return the class index and the polygon of each connected region of equal `class_indices`."""
    with translate_gdal_errors(Message("Cannot draw the map's surroundings")):
        raster = gdal.GetDriverByName("MEM").Create("", grid.width, grid.height, 1, gdal.GDT_Int16)
        raster.SetGeoTransform(grid.transform)
        raster.WriteRaster(0, 0, grid.width, grid.height, class_indices.astype(np.int16).tobytes())
        vector_dataset = gdal.GetDriverByName(MEMORY_VECTOR_DRIVER).Create("", 0, 0, 0, gdal.GDT_Unknown)
        layer = vector_dataset.CreateLayer("patches")
        layer.CreateField(ogr.FieldDefn("step", ogr.OFTInteger))
        gdal.Polygonize(raster.GetRasterBand(1), None, layer, 0)
        return [
            (polygon["step"], geometry_builders.parse_wkb(bytes(polygon.GetGeometryRef().ExportToWkb())))
            for polygon in layer
        ]


def create_class_features(
    raster_calculator: RasterCalculator, column: Column, clip_area: core.QgsGeometry
) -> list[core.QgsFeature]:
    """Return a feature for each colour class of `column` that occurs within `clip_area`."""
    classes = color_scales.build_colour_classes(raster_calculator.calculator.imts[0])
    polygons_by_class = defaultdict(list)
    for class_index, polygon in _polygonize_classes(
        raster_calculator.grid, color_scales.classify_values(classes, _compute_band(raster_calculator, column))
    ):
        polygons_by_class[class_index].append(polygon)
    features = []
    for class_index, polygons in sorted(polygons_by_class.items()):
        check_cancelled()
        clipped = geometry_builders.extract_geometry_type(
            compat.GEOMETRY_POLYGON, core.QgsGeometry.collectGeometry(polygons).makeValid().intersection(clip_area)
        )
        if not clipped.isEmpty():
            features.append(
                create_feature([class_index, classes[class_index].label if class_index >= 0 else None], clipped)
            )
    return features
