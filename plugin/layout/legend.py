"""The page's legends, built from the layers' renderer rules with custom labels."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import qgis.core as core

from ...shakefield.cartography import color_scales
from ...shakefield.cartography.basemap import LINE_STYLES
from ...shakefield.cartography.labels import estimate_text_width, wrap_text
from ...shakefield.cartography.page_layout import PageRect
from ...shakefield.i18n import tr
from ...shakefield.report.legend import BASEMAP_LINE_SYMBOLS
from ...shakefield.report.page_content import LegendEntry
from .. import compat
from ..styles import renderers
from ..styles.fonts import create_text_format
from ..writers.scenario import map_styles
from .items import get_or_create_item, set_item_rect, set_item_visibility
from .labels import measure_line_spacing, update_text_label
from .layout_spec import LayoutSpec
from .map_items import LayersByRole

_FONT_SIZE = 7.5  # points
_ROW_HEIGHT = 3.9  # mm
_SWATCH_WIDTH = 5.0
_EPICENTRE_RULE_INDEX = 3  # in the renderer of a finite rupture


class _LegendNode(NamedTuple):
    """One renderer rule of a layer. If set, `symbol` replaces the rule's symbol."""

    role: str
    rule_index: int
    label: str
    symbol: core.QgsSymbol | None = None


def _format_label_with_count(entry: LegendEntry) -> str:
    return f"{entry.label}  ({entry.count})" if entry.count else entry.label


def _create_swatch(colour: str, marker: core.QgsSymbol | None = None) -> core.QgsSymbol:
    swatch = core.QgsFillSymbol.createSimple({"color": colour, "outline_color": "#666666", "outline_width": "0.12"})
    if marker is not None:
        centroid_fill = core.QgsCentroidFillSymbolLayer()
        centroid_fill.setSubSymbol(marker)
        swatch.appendSymbolLayer(centroid_fill)
    return swatch


def _build_class_entries(layout_spec: LayoutSpec) -> list[_LegendNode]:
    """Return an entry for each colour class. Its swatch shows both the pale map colour and the site colour."""
    rule_colours = [
        *(colour_class.colour for colour_class in color_scales.build_colour_classes(layout_spec.imt)),
        color_scales.NO_RESULT_COLOUR,
    ]
    entries = []
    for entry in layout_spec.content.legend:
        site_marker = (
            renderers.create_marker("circle", entry.colour, 1.8, outline="#222222")
            if "site" in layout_spec.content.legend_symbols
            else None
        )
        swatch = _create_swatch(color_scales.blend_with_white(entry.colour), site_marker)
        entries.append(
            _LegendNode("surroundings", rule_colours.index(entry.colour), _format_label_with_count(entry), swatch)
        )
    return entries


def _create_line_symbol(line_type: str) -> core.QgsSymbol:
    """Create the legend symbol of `line_type` on a grey casing, since highways are white."""
    symbol = core.QgsLineSymbol.createSimple({"color": "#cccccc", "width": "2.4", "capstyle": "flat"})
    stroke = map_styles.create_basemap_line_symbol(LINE_STYLES[line_type])
    symbol.appendSymbolLayer(stroke.symbolLayer(0).clone())
    return symbol


def _build_symbol_entries(layout_spec: LayoutSpec, sites_role: str) -> list[_LegendNode]:
    """Return an entry for each legend symbol of `layout_spec`.

    `sites_role` is the role of the layer that draws the sites.
    """
    labels = layout_spec.content.legend_symbols
    fault_line = core.QgsLineSymbol.createSimple(
        {"color": color_scales.FAULT_COLOUR, "width": "0.4", "line_style": "dash"}
    )
    # By symbol name: the layer's role, the index of its style rule, and any symbol that replaces the rule's.
    sources = {
        "water": ("sea", 0, None),
        "site": (sites_role, 0, renderers.create_site_marker("white", 1.8)),
        "rank": ("numbers", 0, map_styles.create_rank_legend_symbol()),
        "station": ("stations", 0, None),
        "basin": ("basins", 0, None),
        "fault": ("rupture", 0, fault_line),
        "epicentre": (
            "rupture",
            _EPICENTRE_RULE_INDEX if "fault" in labels else 0,
            renderers.create_epicentre_marker(3.2),
        ),
        **{name: ("lines", list(LINE_STYLES).index(name), _create_line_symbol(name)) for name in BASEMAP_LINE_SYMBOLS},
    }
    entries = []
    for name, label in labels.items():
        role, rule_index, symbol = sources[name]
        if name != "epicentre" or layout_spec.has_hypocentre:
            entries.append(_LegendNode(role, rule_index, label, symbol))
    return entries


def _create_legend(layout: core.QgsPrintLayout) -> core.QgsLayoutItemLegend:
    legend = core.QgsLayoutItemLegend(layout)
    compat.disable_legend_sync(legend)
    legend.model().rootGroup().removeAllChildren()
    legend.setBackgroundEnabled(False)
    return legend


def _set_legend_sizes(legend: core.QgsLayoutItemLegend, font_size: float, row_height: float) -> None:
    symbol_height = max(0.75 * row_height, 0.8 * measure_line_spacing(font_size))
    legend.setBoxSpace(0)
    legend.setSymbolWidth(_SWATCH_WIDTH)
    legend.setSymbolHeight(symbol_height)
    legend.setMaximumSymbolSize(symbol_height)
    compat.set_text_format(legend.rstyle(compat.get_legend_component("Title")), create_text_format(8, bold=True))
    for component in ("Subgroup", "SymbolLabel"):
        compat.set_text_format(legend.rstyle(compat.get_legend_component(component)), create_text_format(font_size))
    top, bottom = core.QgsLegendStyle.Side.Top, core.QgsLegendStyle.Side.Bottom
    legend.rstyle(compat.get_legend_component("Title")).setMargin(bottom, 0.8)
    legend.rstyle(compat.get_legend_component("Symbol")).setMargin(top, max(row_height - symbol_height, 0.2))
    legend.rstyle(compat.get_legend_component("SymbolLabel")).setMargin(top, 0)
    legend.rstyle(compat.get_legend_component("SymbolLabel")).setMargin(core.QgsLegendStyle.Side.Left, 1.5)


def _set_legend_entries(
    legend: core.QgsLayoutItemLegend,
    entries: list[_LegendNode],
    layers: LayersByRole,
    replaced_layer_ids: Collection[str],
) -> None:
    """Insert `entries` before the user's own entries, and remove those of `replaced_layer_ids`."""
    compat.disable_legend_sync(legend)
    model = legend.model()
    for node in model.rootGroup().findLayers():
        if node.layerId() in replaced_layer_ids or node.layer() is None:
            node.parent().removeChildNode(node)
    for index, role in enumerate(dict.fromkeys(entry.role for entry in entries)):
        node = model.rootGroup().insertLayer(index, layers[role])
        core.QgsLegendRenderer.setNodeLegendStyle(node, compat.get_legend_component("Hidden"))
        role_entries = [entry for entry in entries if entry.role == role]
        core.QgsMapLayerLegendUtils.setLegendNodeOrder(node, [entry.rule_index for entry in role_entries])
        for entry in role_entries:
            core.QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, entry.rule_index, entry.label)
            if entry.symbol is not None:
                core.QgsMapLayerLegendUtils.setLegendNodeCustomSymbol(node, entry.rule_index, entry.symbol)
        model.refreshLayerLegend(node)


def _get_sites_role(layers: LayersByRole) -> str:
    return "dots" if "dots" in layers else "sites"


def _update_map_legend(
    layout: core.QgsPrintLayout,
    layout_spec: LayoutSpec,
    layers: LayersByRole,
    visible_layers: LayersByRole,
    replaced_layer_ids: Collection[str],
) -> None:
    legend = get_or_create_item(layout, "legend", core.QgsLayoutItemLegend, _create_legend)
    if legend is None:
        return
    rect = layout_spec.page_layout.legend
    set_item_rect(legend, rect, is_auto_sized=True)
    title_lines = wrap_text(layout_spec.content.legend_title, 8, 0.88 * rect.width)
    if any(entry.count for entry in layout_spec.content.legend):
        title_lines.append(tr("(number of sites)"))
    legend.setTitle("\n".join(title_lines))
    symbol_entries = _build_symbol_entries(layout_spec, _get_sites_role(layers))
    entries = _build_class_entries(layout_spec) + [entry for entry in symbol_entries if entry.role in visible_layers]
    _set_legend_entries(legend, entries, layers, replaced_layer_ids)

    available_height = (rect.height if layout_spec.extents.inset_extent else layout_spec.page_layout.map.height) - len(
        title_lines
    ) * measure_line_spacing(8)
    row_height = min(_ROW_HEIGHT, available_height / len(entries))
    max_label_width = max(estimate_text_width(entry.label, 1) for entry in entries)
    _set_legend_sizes(
        legend,
        min(_FONT_SIZE, (rect.width - _SWATCH_WIDTH) / max_label_width, _FONT_SIZE * row_height / 3.3),
        row_height,
    )


def _update_site_legend(
    layout: core.QgsPrintLayout, layout_spec: LayoutSpec, layers: LayersByRole, replaced_layer_ids: Collection[str]
) -> None:
    """Update the one-line legend below the map, which is shown if the sites have their own colour scale."""
    rect, title = layout_spec.page_layout.site_legend, layout_spec.content.site_legend_title
    role = _get_sites_role(layers)
    entries = []
    if role in layers:
        for rule_index, entry in enumerate(layout_spec.content.site_legend):
            entries.append(
                _LegendNode(
                    role, rule_index, _format_label_with_count(entry), renderers.create_site_marker(entry.colour, 2)
                )
            )
    texts = [title, *(entry.label for entry in entries)]
    font_size = min(
        _FONT_SIZE, (rect.width - 6.5 * len(texts)) / (sum(estimate_text_width(text, 1) for text in texts) or 1)
    )
    title_rect = PageRect(rect.left, rect.top + 2, estimate_text_width(title, font_size) / 0.85 + 1, 5)
    update_text_label(layout, "site legend title", title, title_rect, font_size, bold=True)

    legend = get_or_create_item(layout, "site legend", core.QgsLayoutItemLegend, _create_legend)
    if legend is None:
        return
    set_item_rect(legend, title_rect._replace(left=title_rect.right, top=rect.top + 1.9), is_auto_sized=True)
    _set_legend_entries(legend, entries, layers, replaced_layer_ids)
    _set_legend_sizes(legend, font_size, 3)
    legend.setSymbolWidth(2.4)
    legend.setColumnSpace(1.5)
    legend.rstyle(compat.get_legend_component("SymbolLabel")).setMargin(core.QgsLegendStyle.Side.Left, 0.8)
    legend.setSplitLayer(True)
    legend.setColumnCount(max(len(entries), 1))
    set_item_visibility(legend, bool(entries))


def update_legends(
    layout: core.QgsPrintLayout,
    layout_spec: LayoutSpec,
    layers: LayersByRole,
    visible_layers: LayersByRole,
    replaced_layer_ids: Collection[str],
) -> None:
    """Update both legends. `visible_layers` are on the map, and the entries of `replaced_layer_ids` are removed."""
    _update_map_legend(layout, layout_spec, layers, visible_layers, replaced_layer_ids)
    _update_site_legend(layout, layout_spec, layers, replaced_layer_ids)
