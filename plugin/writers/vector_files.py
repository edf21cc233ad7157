"""Writing of vector files. They are staged under a temporary name, so a failure or a cancellation leaves none."""

from __future__ import annotations

import shutil
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from threading import Event

from osgeo import gdal
from qgis.core import (
    QgsField,
    QgsFields,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip

from ...shakefield.cancellation import Cancelled, check_cancelled
from ...shakefield.errors import InputError
from ...shakefield.messages import Message
from ...shakefield.storage.transaction import stage_output
from ...shakefield.tabular import output_constraints
from ..gdal_contexts import HAS_AUTODETECT_JSON_OPTION, set_gdal_options, translate_gdal_errors
from ..readers.features import FeatureStream
from ..readers.run_context import RunContext
from .feature_writer import write_features
from .formats import NON_SPATIAL_SUFFIXES, Batches, check_format_limits, convert_to_table_rows
from .layer_styles import LayerStyle

_GEOJSON_SUFFIXES = (".geojson", ".json")


def write_vector_file(
    run_context: RunContext, path: Path, layer_name: str, rows: FeatureStream, batches: Batches, layer_style: LayerStyle
) -> str:
    """Write `batches` to `path`, and return the layer's URI. `layer_style` is updated for any renamed field."""
    suffix = path.suffix.lower()
    needs_layer_name = suffix == ".gpkg" and (path.exists() or layer_name != path.stem)
    output_constraints.check_table_size(suffix, rows.feature_count, 0)  # before any row is computed
    if suffix in NON_SPATIAL_SUFFIXES:
        rows, batches = convert_to_table_rows(rows, batches, run_context.context, suffix)
    fields = _adapt_fields_to_format(rows.fields, suffix)
    layer_style.rename_fields(dict(zip(rows.fields.names(), fields.names(), strict=False)))
    output_constraints.check_table_size(suffix, rows.feature_count, fields.count())
    if suffix in _GEOJSON_SUFFIXES and not rows.crs.authid().startswith(("EPSG:", "OGC:")):
        raise InputError("GeoJSON cannot record this layer's custom CRS. Write a GeoPackage (.gpkg) instead.")

    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = _get_driver_name(suffix)
    options.layerName = layer_name
    options.fileEncoding = "UTF-8"
    options.layerOptions = [
        f"{key}={value}" for key, value in _build_layer_options(suffix, fields, rows.primary_key, layer_style).items()
    ]
    with stage_output(path, layer=layer_name) as staged_path:
        transform_context = run_context.context.transformContext()
        with set_gdal_options(OGR_SQLITE_CACHE="64"):  # MB; it speeds up a GeoPackage's spatial index
            writer = QgsVectorFileWriter.create(
                str(staged_path), fields, rows.wkb_type, rows.crs, transform_context, options
            )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise InputError("Cannot write {file}: {cause}", file=path.name, cause=writer.errorMessage())
            write_features(writer, check_format_limits(rows, batches, suffix), use_writer_thread=True)
        finally:
            _close_writer(writer, staged_path.parent)
    return f"{path}|layername={layer_name}" if needs_layer_name else str(path)


def _adapt_fields_to_format(fields: QgsFields, suffix: str) -> QgsFields:
    """Return `fields` with names that are valid in the format `suffix`."""
    adapted_fields = QgsFields()
    for field, name in zip(fields, output_constraints.make_field_names(fields.names(), suffix), strict=False):
        renamed = QgsField(field)
        renamed.setName(name)
        if suffix == ".csv" or field.precision() > 0:  # the declared precision would round the values
            renamed.setLength(0)
            renamed.setPrecision(0)
        adapted_fields.append(renamed)
    return adapted_fields


def _get_driver_name(suffix: str) -> str:
    driver = "GeoJSON" if suffix in _GEOJSON_SUFFIXES else QgsVectorFileWriter.driverForExtension(suffix)
    if not driver:
        raise InputError("This QGIS cannot write {suffix} files. Choose another format, such as .gpkg.", suffix=suffix)
    return driver


def _build_layer_options(suffix: str, fields: QgsFields, primary_key: str, layer_style: LayerStyle) -> dict[str, str]:
    """Return GDAL's layer creation options. `primary_key` is the input's primary key field."""
    if suffix == ".gpkg":
        names = fields.names()
        if primary_key == "fid" and primary_key in names:  # it remains the primary key, so it causes no name conflict
            names.remove(primary_key)
        return {
            **output_constraints.build_geopackage_options(names),
            "DESCRIPTION": layer_style.build_metadata().abstract(),
        }
    if suffix == ".csv":
        return {"WRITE_BOM": "YES"}
    if suffix == ".shp":
        return {"RESIZE": "YES"}
    if suffix in _GEOJSON_SUFFIXES and HAS_AUTODETECT_JSON_OPTION:
        return {"AUTODETECT_JSON_STRINGS": "NO"}
    return {}


def _close_writer(writer: QgsVectorFileWriter, staging_directory: Path) -> None:
    """Close `writer`, which builds the spatial index and can be slow.

    After a cancellation, closing continues in the background, and then removes `staging_directory`.
    """
    abandoned = Event()

    def delete_writer() -> None:
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            # QGIS does not report a full disk here.
            with translate_gdal_errors(Message("Cannot finish the output file")):
                sip.delete(writer)
        finally:
            gdal.PopErrorHandler()
            if abandoned.is_set():  # Windows cannot remove the file while it is open
                shutil.rmtree(staging_directory, ignore_errors=True)

    executor = ThreadPoolExecutor(1)
    future = executor.submit(delete_writer)
    executor.shutdown(wait=False)
    try:
        while not wait([future], 0.1).done:
            check_cancelled()
        check_cancelled()
    except Cancelled:
        abandoned.set()
        raise
    future.result()
