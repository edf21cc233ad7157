"""The print layout of a scenario. Items are found by id, so a rerun keeps those that the user moved or added."""

from __future__ import annotations

from collections.abc import Collection

import qgis.core as core

from ...shakefield.cartography.extent import Bounds
from ...shakefield.cartography.page_layout import PageRect
from ...shakefield.i18n import use_language
from ..styles.renderers import MAP_ITEM_VARIABLE
from . import decorations, labels, tables
from .items import get_item_rect, get_or_create_item, set_item_rect, set_item_visibility, set_page_size
from .layout_spec import LayoutSpec
from .legend import update_legends
from .map_items import LayersByRole, get_recorded_layer_ids, set_map_extent, set_map_layers, should_keep_user_extent
from .user_layers import get_replaced_roles

_INSET_ROLES = ("rupture", "towns", "sea", "lines", "raster", "surroundings")


def create_layout(project: core.QgsProject) -> core.QgsPrintLayout:
    """Create a layout with one empty page for `project`."""
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    return layout


def _create_map_item(layout: core.QgsPrintLayout) -> core.QgsLayoutItemMap:
    item = core.QgsLayoutItemMap(layout)
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(core.QgsLayoutMeasurement(0.25))
    item.setKeepLayerSet(True)
    item.setMapFlags(type(item.mapFlags())())  # disables partial labels at the frame
    return item


def _update_map_item(
    layout: core.QgsPrintLayout, item_id: str, rect: PageRect, raster: core.QgsMapLayer, extent: Bounds
) -> core.QgsLayoutItemMap | None:
    item = get_or_create_item(layout, item_id, core.QgsLayoutItemMap, _create_map_item)
    if item is None:
        return None
    core.QgsExpressionContextUtils.setLayoutItemVariable(item, MAP_ITEM_VARIABLE, item_id)
    keeps_user_extent = should_keep_user_extent(item, raster)  # checked first, since resizing also changes the extent
    set_item_rect(item, rect)
    if not keeps_user_extent:
        set_map_extent(item, raster, extent)
    return item


def _update_decorations(layout: core.QgsPrintLayout, layout_spec: LayoutSpec, map_item: core.QgsLayoutItemMap) -> None:
    for item in (
        labels.update_map_notice(layout, layout_spec.content.map_warning, get_item_rect(map_item)),
        decorations.update_scale_bar(layout, map_item, layout_spec.page_layout.in_miles),
        decorations.update_north_arrow(layout, map_item),
    ):
        if item is not None:
            map_item.removeLabelBlockingItem(item)
            map_item.addLabelBlockingItem(item)


def _update_overview_frame(inset: core.QgsLayoutItemMap, map_item: core.QgsLayoutItemMap | None) -> None:
    """Outline the extent of `map_item` on `inset`, with a thicker line if the frame is too small to see."""
    outline = core.QgsFillSymbol.createSimple({"style": "no", "outline_color": "white", "outline_width": "0.8"})
    is_small = map_item is not None and map_item.extent().width() < inset.extent().width() / 30
    black_outline = {"style": "no", "outline_color": "black", "outline_width": "0.9" if is_small else "0.35"}
    outline.appendSymbolLayer(core.QgsSimpleFillSymbolLayer.create({**black_outline, "joinstyle": "miter"}))
    inset.overview().setLinkedMap(map_item)
    inset.overview().setFrameSymbol(outline)


def _update_maps_and_legends(
    layout: core.QgsPrintLayout,
    layout_spec: LayoutSpec,
    layers: LayersByRole,
    previous_layer_ids: Collection[str],
    hidden_roles: Collection[str],
    is_draft: bool,
) -> None:
    extents, raster = layout_spec.extents, layers["raster"]
    visible_layers = layers
    replaced_layer_ids = {
        *previous_layer_ids,
        *(layer.id() for role, layer in layers.items() if role in layout_spec.output_uris),
    }
    main_map = _update_map_item(layout, "map", layout_spec.page_layout.map, raster, extents.main_extent)
    if main_map is not None:
        replaced_layer_ids.update(
            layer_id for role, layer_id in get_recorded_layer_ids(main_map).items() if not role.startswith("own")
        )
        visible_layers = set_map_layers(
            main_map,
            layers,
            previous_layer_ids,
            {*hidden_roles, *get_replaced_roles(layout_spec.user_layers)},
            is_draft,
        )
        _update_decorations(layout, layout_spec, main_map)
    inset = _update_map_item(
        layout, "overview", layout_spec.page_layout.inset, raster, extents.inset_extent or extents.main_extent
    )
    if inset is not None:
        set_map_layers(
            inset,
            {role: layer for role, layer in layers.items() if role in _INSET_ROLES},
            previous_layer_ids,
            (),
            is_draft,
        )
        _update_overview_frame(inset, main_map)
        set_item_visibility(inset, extents.inset_extent is not None)
    update_legends(layout, layout_spec, layers, visible_layers, replaced_layer_ids)


def _update_text_items(layout: core.QgsPrintLayout, layout_spec: LayoutSpec) -> None:
    """Write the text items. Edits are kept only in the title, since the others describe this run's results."""
    content, page_layout = layout_spec.content, layout_spec.page_layout
    if not labels.has_edited_title(layout):
        labels.update_text_label(layout, "title", content.title, page_layout.title, 16, bold=True)
    labels.update_text_label(
        layout, "subtitle", content.subtitle, page_layout.subtitle, 9, colour=labels.SECONDARY_TEXT_COLOUR
    )
    labels.update_text_label(layout, "answer", content.summary, page_layout.summary, 10.5)
    tables.update_site_table(layout, content.table, page_layout.table)
    tables.update_notes_table(layout, content.notes, page_layout.notes)
    labels.update_text_label(
        layout, "sources", content.credits, page_layout.credits, 6.5, colour=labels.SECONDARY_TEXT_COLOUR
    )


def update_layout(
    layout: core.QgsPrintLayout,
    layout_spec: LayoutSpec,
    layers: LayersByRole,
    previous_layer_ids: Collection[str] = (),
    hidden_roles: Collection[str] = (),
    is_draft: bool = False,
) -> None:
    """Fill `layout` with a scenario, keeping the user's title, extent and additional layers.

    `previous_layer_ids` are the layers of previous scenarios, and `find_hidden_roles` are unchecked in the project.
    """
    layout.undoStack().blockCommands(True)
    try:
        with use_language(layout_spec.language):
            set_page_size(layout, layout_spec.page_layout)
            _update_maps_and_legends(layout, layout_spec, layers, previous_layer_ids, hidden_roles, is_draft)
            _update_text_items(layout, layout_spec)
    finally:
        layout.undoStack().blockCommands(False)
