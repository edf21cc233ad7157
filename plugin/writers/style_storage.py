"""Storage of an output's style with its file, so that it loads with the same appearance anywhere."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import QgsMapLayer
from qgis.PyQt.QtXml import QDomDocument

from ...shakefield.diagnostics import log_info
from ...shakefield.messages import Message
from ...shakefield.storage.geopackage import STYLE_NAME, STYLES_TABLE
from ...shakefield.storage.overwrite_checks import build_ownership_marker, list_sidecars
from ...shakefield.storage.transaction import translate_write_errors
from ..gdal_contexts import translate_gdal_errors
from ..readers.run_context import RunContext
from .layer_reload import is_geotiff_path, split_output_uri
from .staged_layers import open_staged_layer

_STYLE_TABLE_FIELDS = {
    "f_table_catalog": ogr.OFTString,
    "f_table_schema": ogr.OFTString,
    "f_table_name": ogr.OFTString,
    "f_geometry_column": ogr.OFTString,
    "styleName": ogr.OFTString,
    "styleQML": ogr.OFTString,
    "styleSLD": ogr.OFTString,
    "useAsDefault": ogr.OFTInteger,
    "description": ogr.OFTString,
    "owner": ogr.OFTString,
    "ui": ogr.OFTString,
    "update_time": ogr.OFTDateTime,
}


def _insert_geopackage_style(path: Path, layer_name: str, qml: str) -> None:
    """Insert `qml` into the style table of the GeoPackage `path`. QGIS 3.22's own functions for this can crash."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    table = dataset.GetLayerByName(STYLES_TABLE)
    if table is None:
        table = dataset.CreateLayer(STYLES_TABLE, geom_type=ogr.wkbNone, options=["FID=id"])
        for field, field_type in _STYLE_TABLE_FIELDS.items():
            table.CreateField(ogr.FieldDefn(field, field_type))
    values = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer_name,
        "f_geometry_column": dataset.GetLayerByName(layer_name).GetGeometryColumn(),
        "styleName": STYLE_NAME,
        "styleQML": qml,
        "styleSLD": "",
        "useAsDefault": 1,
    }
    row = ogr.Feature(table.GetLayerDefn())
    for field, value in values.items():
        row.SetField(field, value)
    table.CreateFeature(row)


def _write_sidecar(run_context: RunContext, path: Path, suffix: str, document: QDomDocument) -> None:
    sidecar_path = path.with_suffix(suffix)
    is_unrelated = sidecar_path.exists() and sidecar_path not in list_sidecars(path)
    if is_unrelated or sidecar_path in run_context.style_files:  # as when map.tif and map.shp would share map.qml
        log_info("{file} is already there, and was left as it is.", file=sidecar_path.name)
        return
    run_context.style_files.add(sidecar_path)
    with translate_write_errors(sidecar_path):
        run_context.transaction.get_staged_path(path).with_suffix(suffix).write_text(
            f"{document.toString()}{build_ownership_marker(path)}\n", "utf-8"
        )


def save_style(run_context: RunContext, uri: str, apply_style: Callable[[QgsMapLayer], None]) -> None:
    """Save the style and provenance of the output at `uri`: in its staged GeoPackage, or as .qml and .qmd sidecars."""
    path, layer_name = split_output_uri(uri)
    style_document = QDomDocument()
    metadata_document = QDomDocument()
    with open_staged_layer(run_context, uri) as layer:
        if not layer.isValid():
            return
        apply_style(layer)
        layer.exportNamedStyle(style_document)
        layer.exportNamedMetadata(metadata_document, "")
    if path.suffix.lower() == ".gpkg":
        with translate_gdal_errors(Message("Cannot update {file}", file=path.name)):
            _insert_geopackage_style(
                run_context.transaction.get_staged_path(path), layer_name, style_document.toString()
            )
        return
    if not is_geotiff_path(path):  # a GeoTIFF stores its provenance in tags
        _write_sidecar(run_context, path, ".qmd", metadata_document)
    _write_sidecar(run_context, path, ".qml", style_document)
