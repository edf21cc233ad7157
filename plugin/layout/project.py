"""Adding a scenario's layer group and layout to the project. Call these functions only in the main thread."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from pathlib import Path

import qgis.core as core
import qgis.utils
from qgis.PyQt.QtCore import QTimer

from ...shakefield.cartography.extent import MapExtents
from ...shakefield.i18n import tr
from ..readers.layers import is_shakefield_output
from ..readers.run_context import RunContext
from ..writers.layer_reload import find_loaded_layers, is_geotiff_path, split_output_uri
from .attachments import attach_file, is_temporary_path, remove_unused_attachments
from .labels import has_edited_title
from .layout_spec import LayoutSpec, UserLayer
from .map_items import LayersByRole, merge_layer_stacks
from .print_layout import create_layout, update_layout
from .user_layers import find_user_layer, get_replaced_roles, open_user_layer

_SCENARIO_PROPERTY = "shakefield/map"  # on a group or a layout: the key of its scenario's raster
_ROLE_PROPERTY = "shakefield/role"  # on a layer node in a group
_REPLACED_PROPERTY = "shakefield/gave_way"  # on a node that a run unchecked to show the user's basemap
_NAME_PROPERTY = "shakefield/name"  # on a layout: the last generated name


def _get_scenario_key(layout_spec: LayoutSpec) -> str:
    """Return the key of the layout. Runs that write the same raster share one, as do all with a temporary raster."""
    raster = layout_spec.output_uris["raster"]
    return "temporary" if is_temporary_path(Path(raster)) else raster


def _list_scenario_groups(project: core.QgsProject) -> list[core.QgsLayerTreeGroup]:
    """Return the scenario groups of `project`, newest first."""
    return [group for group in project.layerTreeRoot().findGroups() if group.customProperty(_SCENARIO_PROPERTY)]


def collect_scenario_layer_ids(project: core.QgsProject) -> set[str]:
    """Return the ids of the layers that previous scenario runs added to `project`."""
    layer_ids = set()
    for group in _list_scenario_groups(project):
        for node in group.findLayers():
            if node.layer() is not None and is_shakefield_output(node.layer()):
                layer_ids.add(node.layerId())
    return layer_ids


def find_hidden_roles(project: core.QgsProject, layout_spec: LayoutSpec) -> set[str]:
    """Return the roles that the user has unchecked since the last run, such as "sea". "raster" is never included."""
    for group in _list_scenario_groups(project):
        if group.customProperty(_SCENARIO_PROPERTY) == _get_scenario_key(layout_spec):
            unchecked_nodes = [node for node in group.findLayers() if not node.itemVisibilityChecked()]
            return {
                node.customProperty(_ROLE_PROPERTY)
                for node in unchecked_nodes
                if not node.customProperty(_REPLACED_PROPERTY)
            } - {"raster"}
    return set()


def find_existing_layout(project: core.QgsProject, layout_spec: LayoutSpec) -> core.QgsPrintLayout | None:
    """Return the layout in `project` that this run updates, or None."""
    for layout in project.layoutManager().printLayouts():
        if layout.customProperty(_SCENARIO_PROPERTY) == _get_scenario_key(layout_spec):
            return layout
    return None


def _get_or_add_output_layer(
    run_context: RunContext, project: core.QgsProject, uri: str, attachments: dict[Path, str]
) -> core.QgsMapLayer:
    """Return the project layer of the output at `uri`, adding it if there is none.

    `attachments` maps temporary files to their attached copies, and is updated.
    """
    path, layer_name = split_output_uri(uri)
    loaded_layers = find_loaded_layers(project, path, layer_name)
    if loaded_layers:
        return loaded_layers[0]
    source = uri
    if is_temporary_path(path):
        if path not in attachments:
            attachments[path] = attach_file(project, path)
        source = attachments[path] + uri[len(str(path)) :]
    layer = core.QgsRasterLayer(source) if is_geotiff_path(path) else core.QgsVectorLayer(source)
    layer.setName(run_context.layer_styles[uri].name)
    run_context.layer_styles[uri].apply(layer)
    return project.addMapLayer(layer, False)


def _get_or_add_user_layer(project: core.QgsProject, user_layer: UserLayer) -> core.QgsMapLayer:
    """Return the project layer of `user_layer`. One given as a file is added at the bottom of the layer tree."""
    layer = find_user_layer(project, user_layer)
    if layer is None:
        layer = project.addMapLayer(open_user_layer(user_layer), False)
        project.layerTreeRoot().addLayer(layer)
    return layer


def _make_unique_name(title: str, used_names: Collection[str]) -> str:
    """Return `title`, with a numeric suffix if it is in `used_names`."""
    name = title
    number = 1
    while name in used_names:
        number += 1
        name = f"{title} ({number})"
    return name


def _set_expanded(node: core.QgsLayerTreeNode, is_expanded: bool) -> None:
    for state in (not is_expanded, is_expanded):  # the layer panel of QGIS 3.22 updates only on a change
        node.setExpanded(state)


def _create_layer_group(project: core.QgsProject, layout_spec: LayoutSpec, layers: LayersByRole) -> None:
    root = project.layerTreeRoot()
    previous_groups = _list_scenario_groups(project)
    hidden = find_hidden_roles(project, layout_spec)
    replaced = get_replaced_roles(layout_spec.user_layers) - hidden
    group = root.insertGroup(0, "")
    group.setCustomProperty(_SCENARIO_PROPERTY, _get_scenario_key(layout_spec))
    for role, layer in layers.items():
        previous_node = root.findLayer(layer)
        node = group.addLayer(layer)
        node.setCustomProperty(_ROLE_PROPERTY, role)
        _set_expanded(node, role == "raster" or (role == "sites" and bool(layout_spec.content.site_legend)))
        node.setItemVisibilityChecked(role not in hidden | replaced)
        if role in replaced:
            node.setCustomProperty(_REPLACED_PROPERTY, "yes")
        if previous_node is not None:
            previous_node.parent().removeChildNode(previous_node)
    _set_expanded(group, True)
    for other_group in previous_groups:  # overlapping scenarios would be misread
        other_group.setItemVisibilityChecked(False)
        other_group.setExpanded(False)
        if not other_group.children():
            root.removeChildNode(other_group)
    group.setName(
        _make_unique_name(layout_spec.content.title, [other_group.name() for other_group in root.findGroups()])
    )


def _zoom_canvas(
    project: core.QgsProject, extents: MapExtents, crs: core.QgsCoordinateReferenceSystem, is_project_empty: bool
) -> None:
    # A geographic CRS would distort the map.
    if is_project_empty and (project.crs().isGeographic() or not project.crs().isValid()):
        project.setCrs(crs)
    canvas = qgis.utils.iface.mapCanvas()
    extent = core.QgsRectangle(*(extents.main_extent))
    canvas.setReferencedExtent(core.QgsReferencedRectangle(extent, crs))
    canvas.refresh()


def _rename_layout(project: core.QgsProject, layout: core.QgsPrintLayout, title: str) -> None:
    """Name `layout` after `title`, unless the user has renamed it."""
    if layout.name() != layout.customProperty(_NAME_PROPERTY, layout.name()):
        return
    name = _make_unique_name(
        title, {other.name() for other in project.layoutManager().layouts() if other is not layout}
    )
    layout.setName(name)
    layout.setCustomProperty(_NAME_PROPERTY, name)


def add_scenario_to_project(run_context: RunContext, project: core.QgsProject, layout_spec: LayoutSpec) -> None:
    """Add the output layers to `project` in a top-level group, zoom to them, and create or update their layout."""
    remove_unused_attachments(project)
    previous_layer_ids = collect_scenario_layer_ids(project)
    for uri in layout_spec.empty_uris:
        project.removeMapLayers([layer.id() for layer in find_loaded_layers(project, *split_output_uri(uri))])
    layers = {}
    attachments: dict[Path, str] = {}
    for role, uri in layout_spec.output_uris.items():
        if run_context.is_committed(split_output_uri(uri)[0]):  # QGIS itself loads a database output
            layers[role] = _get_or_add_output_layer(run_context, project, uri, attachments)
            run_context.loaded_uris.append(uri)
    _create_layer_group(project, layout_spec, layers)
    user_layers = [_get_or_add_user_layer(project, layer) for layer in layout_spec.user_layers]
    if qgis.utils.iface is not None:  # deferred until QGIS has set a new project's CRS and extent from its first layer
        input_layer_count = 1 if "sites" in layers else 0
        is_project_empty = project.count() <= len(layers) + input_layer_count  # the sites are the user's only layer
        QTimer.singleShot(
            0, partial(_zoom_canvas, project, layout_spec.extents, layers["raster"].crs(), is_project_empty)
        )

    existing_layout = find_existing_layout(project, layout_spec)
    layout = existing_layout or create_layout(project)
    layout.setCustomProperty(_SCENARIO_PROPERTY, _get_scenario_key(layout_spec))
    _rename_layout(project, layout, layout_spec.content.title)
    update_layout(
        layout,
        layout_spec,
        merge_layer_stacks(layers, user_layers),
        previous_layer_ids,
        find_hidden_roles(project, layout_spec),
    )
    if existing_layout is None:
        project.layoutManager().addLayout(layout)
    elif has_edited_title(layout):
        run_context.feedback.pushWarning(
            tr("The layout keeps the title that you gave it. Check that it fits this run.")
        )
