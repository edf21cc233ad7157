"""Writing of an area's published site data as a styled GeoTIFF."""

from __future__ import annotations

from qgis.core import QgsRasterLayer
from qgis.PyQt.QtXml import QDomDocument

from ...shakefield.calculators.raster import validate_raster_path
from ...shakefield.i18n import tr
from ...shakefield.site_conditions.providers.geotiff_writer import FetchGroundOptions, GeoTiffExport
from ...shakefield.site_conditions.providers.style import QML_STYLE
from ...shakefield.storage.transaction import stage_output
from ..readers.backend import QgisBackend
from ..readers.run_context import Outputs, RunContext
from .layer_styles import LayerStyle, register_output_style
from .rasters import create_progress_callback


def _apply_vs30_style(layer: QgsRasterLayer) -> None:
    document = QDomDocument()
    document.setContent(QML_STYLE)
    layer.importNamedStyle(document, QgsRasterLayer.StyleCategory.Symbology)


def write_site_data_raster(run_context: RunContext, options: FetchGroundOptions) -> Outputs:
    """Download any uncached data for `options`, write the GeoTIFF window by window, and style it."""
    path = run_context.evaluate_parameter("OutputLayer", "OUTPUT")
    validate_raster_path(path)
    backend = QgisBackend(run_context)
    export = GeoTiffExport.from_options(options, backend)
    with stage_output(path) as staged_path:
        export.write_geotiff(
            staged_path, backend, create_progress_callback(run_context, export.layout.width * export.layout.height)
        )
    provenance = {
        key: text for key, text in export.build_tags().items() if key in ("credits", "terms", "saved", "version")
    }
    register_output_style(
        run_context, "OUTPUT", path, LayerStyle(tr("Published ground (Vs30)"), _apply_vs30_style, provenance=provenance)
    )
    return {"OUTPUT": path}
