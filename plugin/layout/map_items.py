"""Map items that record their generated extent and layers, so that a later run can preserve the user's edits."""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence

import qgis.core as core

from ...shakefield.cartography.extent import Bounds
from ..readers.transforms import get_rectangle_bounds
from ..writers.scenario.map_layers import LAYER_ROLES
from .user_layers import build_outline_style

LayersByRole = dict[str, core.QgsMapLayer]  # ordered from top to bottom
_EXTENT_PROPERTY = "shakefield/view"
_LAYERS_PROPERTY = "shakefield/layers"
_HIDDEN_ROLES_PROPERTY = "shakefield/unticked"  # the roles that the last run omitted from a map


def _get_extent(map_item: core.QgsLayoutItemMap) -> list[float]:
    return list(get_rectangle_bounds(map_item.extent()))


def _is_zoomed_by_user(map_item: core.QgsLayoutItemMap) -> bool:
    recorded_extent = json.loads(map_item.customProperty(_EXTENT_PROPERTY, "[]"))
    # In metres.
    return any(
        abs(recorded - current) > 1 for recorded, current in zip(recorded_extent, _get_extent(map_item), strict=False)
    )


def _intersects_raster(map_item: core.QgsLayoutItemMap, raster: core.QgsMapLayer) -> bool:
    try:
        to_map_crs = core.QgsCoordinateTransform(raster.crs(), map_item.crs(), map_item.layout().project())
        return to_map_crs.transformBoundingBox(raster.extent()).intersects(map_item.extent())
    except core.QgsCsException:
        return False


def should_keep_user_extent(map_item: core.QgsLayoutItemMap, raster: core.QgsMapLayer) -> bool:
    """Return True if the user has changed the extent of `map_item`, and it intersects `raster`."""
    return _is_zoomed_by_user(map_item) and _intersects_raster(map_item, raster)


def set_map_extent(map_item: core.QgsLayoutItemMap, raster: core.QgsMapLayer, bounds: Bounds) -> None:
    """Set `map_item` to `bounds` in the CRS of `raster`, and record the extent."""
    map_item.setCrs(raster.crs())
    map_item.zoomToExtent(core.QgsRectangle(*bounds))
    map_item.setCustomProperty(_EXTENT_PROPERTY, json.dumps(_get_extent(map_item)))


def merge_layer_stacks(scenario_layers: LayersByRole, user_layers: Sequence[core.QgsMapLayer]) -> LayersByRole:
    """Order the vector `user_layers` above the built-in basemap, and the others below the ground-motion raster."""
    user_layers_by_role = {f"own {layer.id()}": layer for layer in user_layers}
    vector_layers = {
        role: layer for role, layer in user_layers_by_role.items() if isinstance(layer, core.QgsVectorLayer)
    }
    top_layers = {
        role: layer for role, layer in scenario_layers.items() if LAYER_ROLES.index(role) <= LAYER_ROLES.index("towns")
    }
    # A key keeps the position of its first occurrence.
    return {**top_layers, **vector_layers, **scenario_layers, **user_layers_by_role}


def get_recorded_layer_ids(map_item: core.QgsLayoutItemMap) -> dict[str, str]:
    """Return the ids of the layers that the last run set on `map_item`, by role."""
    return json.loads(map_item.customProperty(_LAYERS_PROPERTY, "{}"))


def _find_removed_roles(map_item: core.QgsLayoutItemMap) -> set[str]:
    """Return the roles whose layers are still in the project, but which the user removed from the locked layers."""
    locked_ids = {layer.id() for layer in map_item.layers()}
    project = map_item.layout().project()
    missing_roles = {
        role
        for role, layer_id in get_recorded_layer_ids(map_item).items()
        if layer_id not in locked_ids and project.mapLayer(layer_id)
    }
    return missing_roles - set(json.loads(map_item.customProperty(_HIDDEN_ROLES_PROPERTY, "[]")))


def set_map_layers(
    map_item: core.QgsLayoutItemMap,
    layers: LayersByRole,
    previous_layer_ids: Collection[str],
    hidden_roles: Collection[str],
    is_draft: bool,
) -> LayersByRole:
    """Replace the previous scenario's layers on `map_item`, keeping the user's. Return the visible `layers`."""
    has_theme = map_item.followVisibilityPreset()
    is_locked = map_item.keepLayerSet() and not has_theme
    removed_roles = _find_removed_roles(map_item) if is_locked else set()
    current_layers = map_item.layers() if is_locked else map_item.layersToRender()
    excluded_roles = {*removed_roles, *hidden_roles}
    visible_layers = {role: layer for role, layer in layers.items() if role == "raster" or role not in excluded_roles}
    visible_layers = {role: layer for role, layer in visible_layers.items() if layer.isSpatial()}

    scenario_ids = {
        *previous_layer_ids,
        *get_recorded_layer_ids(map_item).values(),
        *(layer.id() for layer in layers.values()),
    }
    raster_id = get_recorded_layer_ids(map_item).get("raster")
    layers_above: list[core.QgsMapLayer] = []
    layers_below = [layer for layer in current_layers if layer.id() not in scenario_ids]
    if is_locked:  # user layers stay above or below the raster. In the project, the scenario is on top.
        current_ids = [layer.id() for layer in current_layers]
        if raster_id in current_ids:
            layers_above = [
                layer for layer in current_layers[: current_ids.index(raster_id)] if layer.id() not in scenario_ids
            ]
            layers_below = layers_below[len(layers_above) :]

    # An unlocked map follows the project, but a draft's layers are not in the project. A map theme would keep showing
    # the previous scenario's layers.
    if is_locked or has_theme or is_draft:
        map_item.setFollowVisibilityPreset(False)
        map_item.setLayers([*layers_above, *visible_layers.values(), *layers_below])
        map_item.setKeepLayerSet(True)
    # A locked style of a scenario layer would apply the previous colour scale to the new values.
    style_overrides = {key: style for key, style in map_item.layerStyleOverrides().items() if key not in scenario_ids}
    for role, layer in visible_layers.items():
        outline = None if role in LAYER_ROLES else build_outline_style(layer)
        if outline:
            style_overrides[layer.id()] = outline
            map_item.setKeepLayerStyles(True)
    map_item.setLayerStyleOverrides(style_overrides)
    map_item.setCustomProperty(_HIDDEN_ROLES_PROPERTY, json.dumps(sorted(set(hidden_roles) - removed_roles)))
    map_item.setCustomProperty(_LAYERS_PROPERTY, json.dumps({role: layer.id() for role, layer in layers.items()}))
    map_item.invalidateCache()
    return visible_layers
