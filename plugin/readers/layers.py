"""Inspection of the data source of a layer: its file, and its layer name in that file."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProviderRegistry, QgsProviderSublayerDetails, QgsVectorLayer

from ...shakefield.errors import InputError
from ...shakefield.messages import format_list
from ...shakefield.tabular.readers.dispatch import TABLE_SUFFIXES
from .. import compat

_SINGLE_LAYER_SUFFIXES = (".shp", ".geojson", ".json")


def get_file_and_layer_name(layer: QgsMapLayer) -> tuple[str, str]:
    """Return the path of `layer` and its name in that file. Either is empty if there is none."""
    uri_parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return compat.null_to_none(uri_parts.get("path")) or "", compat.null_to_none(uri_parts.get("layerName")) or ""


def build_layer_uri(file: Path | str, layer_name: str | None) -> str:
    """Return the QGIS URI of `file`, or of `layer_name` in it."""
    return f"{file}|layername={layer_name}" if layer_name else str(file)


def parse_layer_name(uri: str) -> str:
    """Return the layer name in `uri`, or an empty string."""
    return uri.partition("|layername=")[2]


def list_sublayers(source: str) -> list[QgsProviderSublayerDetails]:
    """Return the vector layers and tables in the file `source`."""
    return QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(source)


def matches_stored_data(layer: QgsVectorLayer) -> bool:
    """Return True if `layer` has no unsaved edits, and no joined or virtual fields."""
    return not layer.isModified() and layer.fields().count() == layer.dataProvider().fields().count()


def matches_whole_file(layer: QgsVectorLayer) -> bool:
    """Return True if reading the file of `layer` would give the same rows and fields as the layer."""
    return matches_stored_data(layer) and not layer.subsetString()


def is_georeferenced(layer: QgsVectorLayer) -> bool:
    """Return True if `layer` has geometry and a valid CRS. For a table, these are not stored in the file."""
    return layer.isSpatial() and layer.crs().isValid()


def is_shakefield_output(layer: QgsMapLayer) -> bool:
    """Return True if `layer` is a Shakefield output. Every output records the version in its metadata."""
    return "Shakefield" in layer.metadata().abstract()


def require_unambiguous_layer(layer: QgsVectorLayer) -> None:
    """Raise InputError if `layer` names only a multi-layer file, whose first layer QGIS would open silently."""
    file, layer_name = get_file_and_layer_name(layer)
    path = Path(file)
    is_named = layer_name or "|layerid=" in layer.source()
    if is_named or layer.providerType() != "ogr" or path.suffix.lower() in (*TABLE_SUFFIXES, *_SINGLE_LAYER_SUFFIXES):
        return
    spatial_names = [
        sublayer.name() for sublayer in list_sublayers(layer.source()) if sublayer.wkbType() != compat.WKB_NO_GEOMETRY
    ]
    names = list(dict.fromkeys(spatial_names))  # a mixed-geometry layer is listed once for each geometry type
    if len(names) > 1 and names[0] != path.stem:
        raise InputError(
            "{file} has several layers: {names}. Add the one that you want to the project, or name it, as in "
            "{file}|layername={first}.",
            file=path.name,
            names=format_list(names),
            first=names[0],
        )
