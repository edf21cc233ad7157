"""Reloading of project layers whose file a run has replaced.

QGIS caches a file's fields and bands when it opens it, so such a layer would show the new values under the old
names. Its data source is therefore reset, which keeps its position in the project and in layouts.
"""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsFeatureRenderer,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...shakefield.errors import InputError
from ..main_thread import is_main_thread
from ..readers.layers import get_file_and_layer_name, list_sublayers
from ..readers.run_context import RunContext


def split_output_uri(uri: str) -> tuple[Path, str]:
    """Return the path and the layer name of the output at `uri`."""
    file, _, layer_name = uri.partition("|layername=")
    return Path(file), layer_name or Path(file).stem


def is_geotiff_path(path: Path) -> bool:
    """Return True if `path` has a GeoTIFF suffix."""
    return path.suffix.lower() in (".tif", ".tiff")


def find_loaded_layers(project: QgsProject | None, path: Path | str, layer_name: str) -> list[QgsMapLayer]:
    """Return the layers of `project` that read `path`, or for a GeoPackage, its layer `layer_name`."""

    def matches_source(layer: QgsMapLayer) -> bool:
        file, source_layer_name = get_file_and_layer_name(layer)
        if not (os.path.exists(file) and os.path.exists(path) and os.path.samefile(file, path)):
            return False
        if Path(path).suffix.lower() != ".gpkg":
            return True
        return (source_layer_name or _get_default_layer_name(layer)).lower() == layer_name.lower()

    return list(filter(matches_source, (project or QgsProject.instance()).mapLayers().values()))


def _get_default_layer_name(layer: QgsMapLayer) -> str:
    """Return the name of the first layer in the file of `layer`, which QGIS opens if the URI names none."""
    file_layers = list_sublayers(layer.source())
    return file_layers[0].name() if file_layers and layer.providerType() == "ogr" else ""


def require_not_editing(run_context: RunContext, path: Path, layer_name: str) -> None:
    """Raise InputError if the layer `layer_name` of `path` is in edit mode in the project."""
    if not is_main_thread():  # already checked during parameter validation
        return
    for layer in find_loaded_layers(run_context.context.project(), path, layer_name):
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            raise InputError(
                "The output would replace {name}, which is being edited. Stop editing it first.", name=layer.name()
            )


def reload_layers(layers: list[QgsMapLayer], uri: str) -> None:
    """Reset the data source of `layers` to `uri`, discarding their aliases, labels and renderers."""
    options = QgsDataProvider.ProviderOptions()
    sidecar = Path(f"{uri}.aux.xml")
    sidecar_bytes = sidecar.read_bytes() if sidecar.is_file() else None  # it may hold a CRS that GeoTIFF cannot store
    for layer in layers:
        if isinstance(layer, QgsRasterLayer):
            # On closing, GDAL saves the old raster's band names and statistics beside the new one.
            layer.setDataSource("", layer.name(), "gdal", options)
        else:
            layer.dataProvider().reloadData()  # drops the connections that QGIS shares among layers
            for index in range(layer.fields().count()):
                layer.removeFieldAlias(index)
            layer.removeSelection()
            layer.setDataSource("None", layer.name(), "memory", options)
    if sidecar_bytes is None:
        sidecar.unlink(missing_ok=True)
    else:
        sidecar.write_bytes(sidecar_bytes)
    for layer in layers:
        if isinstance(layer, QgsRasterLayer):
            layer.setDataSource(uri, layer.name(), "gdal", options)
        else:
            layer.setDataSource(uri, layer.name(), "ogr", options)
            layer.setLabelsEnabled(False)
            if layer.isSpatial():
                layer.setRenderer(QgsFeatureRenderer.defaultRenderer(layer.geometryType()))
