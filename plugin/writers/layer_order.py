"""Ordering of newly loaded outputs in the layer tree."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsLayerTree, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer

from ..readers.layers import is_shakefield_output


def schedule_raster_reorder(layer: QgsRasterLayer) -> None:
    """Reorder the raster `layer` after QGIS has added it to the layer tree."""
    QTimer.singleShot(0, partial(_reorder_raster, layer.id()))


def schedule_raise(layer: QgsVectorLayer) -> None:
    """Move `layer` above the plugin's other layers in its group, once QGIS has loaded all the outputs."""
    QTimer.singleShot(0, partial(_raise_layer, layer.id()))


def _raise_layer(layer_id: str) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is None:
        return
    siblings = node.parent().children()
    for index, sibling in enumerate(siblings[: siblings.index(node)]):
        if QgsLayerTree.isLayer(sibling) and sibling.layer() and is_shakefield_output(sibling.layer()):
            node.parent().insertChildNode(index, node.clone())
            node.parent().removeChildNode(node)
            return


def _reorder_raster(layer_id: str) -> None:
    """Move the raster `layer_id` above other rasters, which would hide it, and below rupture and site outputs."""
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is None:
        return
    node.setExpanded(True)
    siblings = node.parent().children()  # ordered from top to bottom
    raster_indices = []
    index_below_outputs = 0
    for index, sibling in enumerate(siblings):
        layer = sibling.layer() if QgsLayerTree.isLayer(sibling) else None
        if isinstance(layer, QgsRasterLayer):
            raster_indices.append(index)
        elif isinstance(layer, QgsVectorLayer) and is_shakefield_output(layer):
            index_below_outputs = index + 1
    target_index = max(raster_indices[0], index_below_outputs)
    is_at_target = target_index - siblings.index(node) in (0, 1)
    if not is_at_target:
        node.parent().insertChildNode(target_index, node.clone())
        node.parent().removeChildNode(node)
