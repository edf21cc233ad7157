"""The user's basemap and boundary layers, which replace the built-in basemap."""

from __future__ import annotations

from collections.abc import Sequence

import qgis.core as core
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt

from ...shakefield.errors import InputError
from .. import compat
from ..readers.inputs import open_layer_list
from ..readers.layers import is_shakefield_output
from ..readers.run_context import RunContext
from .layout_spec import UserLayer

BASEMAP_PARAMETER = "BASEMAP"


def _get_attribution(layer: core.QgsMapLayer) -> str:
    attribution_owner = layer.serverProperties() if hasattr(layer.serverProperties(), "attribution") else layer
    return attribution_owner.attribution() or ", ".join(layer.metadata().rights())


def read_user_layers(run_context: RunContext) -> list[UserLayer]:
    """Validate and describe the layers of the BASEMAP parameter."""
    user_layers = []
    for layer in open_layer_list(run_context, BASEMAP_PARAMETER):
        if not (layer.isSpatial() and layer.crs().isValid()):
            raise InputError(
                "{name} cannot go on the map, as it has no shapes or no CRS. Take it out of `basemap`.",
                name=layer.name(),
            )
        if is_shakefield_output(layer) and isinstance(layer, core.QgsRasterLayer):
            raise InputError("{name} would change the map's colours. Take it out of `basemap`.", name=layer.name())
        is_vector = isinstance(layer, core.QgsVectorLayer)
        user_layers.append(
            UserLayer(
                layer.id(), layer.source(), layer.providerType(), layer.name(), is_vector, _get_attribution(layer)
            )
        )
    return user_layers


def get_replaced_roles(user_layers: Sequence[UserLayer]) -> set[str]:
    """Return the roles that `user_layers` replace: the basemap for a raster or tiles, or its lines for a vector."""
    if any(not layer.is_vector for layer in user_layers):
        return {"towns", "sea", "lines"}
    return {"lines"} if user_layers else set()


def find_user_layer(project: core.QgsProject | None, user_layer: UserLayer) -> core.QgsMapLayer | None:
    """Return the layer in `project` with the id or the source of `user_layer`, or None."""
    if project is None:
        return None
    same_source = (layer for layer in project.mapLayers().values() if layer.source() == user_layer.source)
    return project.mapLayer(user_layer.id) or next(same_source, None)


def open_user_layer(user_layer: UserLayer) -> core.QgsMapLayer:
    """Open `user_layer` as a new layer outside the project."""
    layer_class = core.QgsVectorLayer if user_layer.is_vector else core.QgsRasterLayer
    return layer_class(user_layer.source, user_layer.name, user_layer.provider)


def _has_solid_fill(layer: core.QgsMapLayer) -> bool:
    if (
        not isinstance(layer, core.QgsVectorLayer)
        or layer.geometryType() != compat.GEOMETRY_POLYGON
        or not layer.renderer()
    ):
        return False
    for symbol in layer.renderer().symbols(core.QgsRenderContext()):
        for symbol_layer in symbol.symbolLayers():
            is_solid = (
                symbol_layer.layerType() == "SimpleFill" and symbol_layer.brushStyle() == Qt.BrushStyle.SolidPattern
            )
            if is_solid and symbol_layer.color().alpha():
                return True
    return False


def build_outline_style(layer: core.QgsMapLayer) -> str | None:
    """Return style XML with only outlines and labels, or None if `layer` has no fill that would cover the raster."""
    if not _has_solid_fill(layer):
        return None
    template_layer = core.QgsVectorLayer("Polygon", "", "memory")
    template_layer.setCrs(layer.crs())
    outline = {"style": "no", "outline_color": "#222222", "outline_width": "0.35"}
    template_layer.setRenderer(core.QgsSingleSymbolRenderer(core.QgsFillSymbol.createSimple(outline)))
    if layer.labelsEnabled():
        template_layer.setLabeling(layer.labeling().clone())
        template_layer.setLabelsEnabled(True)
    style = core.QgsMapLayerStyle()
    style.readFromLayer(template_layer)
    sip.delete(template_layer)
    return style.xmlData()
