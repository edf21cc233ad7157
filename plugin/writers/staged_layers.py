"""Opening of a staged output as a layer, before the commit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip

from ..readers.run_context import RunContext
from .layer_reload import is_geotiff_path, split_output_uri


@contextmanager
def open_staged_layer(run_context: RunContext, uri: str) -> Iterator[QgsMapLayer]:
    """Open the staged output of `uri`. On exit, close it in the same thread and remove any new statistics file."""
    path, layer_name = split_output_uri(uri)
    staged_path = run_context.transaction.get_staged_path(path)
    statistics_path = Path(f"{staged_path}.aux.xml")  # GDAL writes it on closing a raster
    had_statistics = statistics_path.exists()
    if is_geotiff_path(path):
        layer = QgsRasterLayer(str(staged_path))
    else:
        source = f"{staged_path}|layername={layer_name}" if path.suffix.lower() == ".gpkg" else str(staged_path)
        layer = QgsVectorLayer(source, "", "ogr", QgsVectorLayer.LayerOptions(False))
    try:
        yield layer
    finally:
        sip.delete(layer)
        if not had_statistics:
            statistics_path.unlink(missing_ok=True)
