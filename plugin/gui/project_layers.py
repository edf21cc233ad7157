"""Selection of the project layers that a dialog lists or preselects."""

from __future__ import annotations

from statistics import median

from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsProject, QgsUnitTypes, QgsVectorLayer

from ...shakefield.coordinates.location_reader import is_site_header
from ...shakefield.rupture.formats.features import is_rupture_layer
from .. import compat
from ..main_thread import is_main_thread

_OUTPUT_MARKER_FIELDS = {"hypo_depth", "flag", "coastline"}  # identify rupture, result and sea layers
_LOCAL_PROVIDERS = ("ogr", "memory", "delimitedtext", "spatialite")  # a remote layer could block the dialog
_GEOMETRY_SAMPLE_SIZE = 20
_MAX_SITE_SIZE_M = 250  # a census block group or a chōme is larger


def _filter_vector_layers(layers: list[QgsMapLayer]) -> list[QgsVectorLayer]:
    return [layer for layer in layers if isinstance(layer, QgsVectorLayer)]


def _list_layers_in_tree_order() -> list[QgsVectorLayer]:
    if not is_main_thread():  # only the main thread may access the project
        return []
    return _filter_vector_layers([node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()])


def list_rupture_layers() -> list[QgsVectorLayer]:
    """Return the project's rupture layers, or an empty list outside the main thread."""
    if not is_main_thread():
        return []
    layers = _filter_vector_layers(list(QgsProject.instance().mapLayers().values()))
    return [layer for layer in layers if is_rupture_layer(layer.fields().names())]


def find_default_rupture_layer() -> QgsVectorLayer | None:
    """Return the topmost rupture layer in the layer tree, or None."""
    for layer in _list_layers_in_tree_order():
        if "hypo_depth" in layer.fields().names():
            return layer
    return None


def _is_user_layer(layer: QgsVectorLayer) -> bool:
    """Return True if `layer` is neither a result nor part of a scenario map, such as its towns."""
    field_names = layer.fields().names()
    if is_rupture_layer(field_names) or not _OUTPUT_MARKER_FIELDS.isdisjoint(field_names):
        return False
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    return not any(key.startswith("shakefield/") for key in node.customProperties())


def _has_small_geometries(layer: QgsVectorLayer) -> bool:
    """Return True if the first features of `layer` have the size of buildings or bridges, not of boundaries."""
    if layer.providerType() not in _LOCAL_PROVIDERS or not layer.crs().isValid():
        return False
    metres_per_unit = QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), compat.UNIT_METRES)
    features = layer.getFeatures(QgsFeatureRequest().setLimit(_GEOMETRY_SAMPLE_SIZE).setNoAttributes())
    bounding_boxes = [feature.geometry().boundingBox() for feature in features if feature.hasGeometry()]
    return (
        bool(bounding_boxes)
        and metres_per_unit * median(max(box.width(), box.height()) for box in bounding_boxes) < _MAX_SITE_SIZE_M
    )


def _has_point_locations(layer: QgsVectorLayer) -> bool:
    if layer.isSpatial():
        return layer.geometryType() == compat.GEOMETRY_POINT
    return is_site_header(None, None, layer.fields().names())


def find_default_site_layer() -> QgsVectorLayer | None:
    """Return the topmost user layer that has points, coordinate columns or small geometries.

    Fall back to any non-spatial table, since QGIS may have misread a header that the table reader can find.
    """
    layers = list(filter(_is_user_layer, _list_layers_in_tree_order()))
    for layer in layers:
        if _has_point_locations(layer) or (layer.isSpatial() and _has_small_geometries(layer)):
            return layer
    return next((layer for layer in layers if not layer.isSpatial()), None)
