"""Symbols and renderers of output layers."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import qgis.core as core
from qgis.PyQt.QtGui import QColor, qPremultiply

from ...shakefield.cartography import color_scales
from ...shakefield.i18n import tr
from ...shakefield.imt import IntensityMeasureType
from ...shakefield.quality_flags import INFORMATIONAL_FLAG_VALUES
from .. import compat
from .fonts import FOREGROUND_COLOUR, create_text_format

MAP_ITEM_VARIABLE = "shakefield_map"  # set on a scenario layout's maps: "map", or "overview" for the inset
IS_INSET_EXPRESSION = f"(@{MAP_ITEM_VARIABLE} IS 'overview')"
_IS_CANVAS_EXPRESSION = f"@{MAP_ITEM_VARIABLE} IS NULL"  # for diagnostic symbols, which the page's legend omits
_MIN_VISIBLE_SIZE_MM = 1.1
_RESIDUAL_BREAKS = (-1.0, -0.5, -0.2, 0.2, 0.5, 1.0)
_RESIDUAL_COLOURS = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")  # ColorBrewer
_FLAG_COLOUR = "#0077bb"
# A ring starts with its top edge, unless a Shapefile has reversed it.
_TOP_EDGE_EXPRESSION = """with_variable('ring', exterior_ring(geometry_n(collect_geometries($geometry), 1)),
with_variable('way', if(z(point_n(@ring, 2)) > z(point_n(@ring, -2)), -1, 1),
make_line(array_foreach(generate_series(1, "top_points"), point_n(@ring, @way * @element)))))"""
EPICENTRE_EXPRESSION = 'make_point("hypo_lon", "hypo_lat")'
Rule = tuple[core.QgsSymbol, str, str]  # symbol, filter, label


def create_site_marker(colour: str, size: float) -> core.QgsSymbol:
    """Create a site marker of `size` mm, with a white halo that separates it from a map of the same `colour`."""
    symbol = create_marker("circle", "white", size + 0.5)
    centre = create_marker("circle", colour, size, outline=FOREGROUND_COLOUR, width=round(size / 13, 2))
    symbol.appendSymbolLayer(centre.symbolLayer(0).clone())
    return symbol


def _add_small_feature_marker(
    layer: core.QgsVectorLayer, symbol_layer: core.QgsSymbolLayer, marker: core.QgsSymbol
) -> core.QgsSymbolLayer:
    """Make `symbol_layer` draw `marker` on each line or polygon that is too small to see at the map scale."""
    metres_per_unit = core.QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), compat.UNIT_METRES)
    size_expression = f"max(bounds_width($geometry), bounds_height($geometry)) * {metres_per_unit:g}"
    is_small = core.QgsProperty.fromExpression(
        f"coalesce({size_expression} < @map_scale * {_MIN_VISIBLE_SIZE_MM / 1000:g}, false)"
    )
    symbol_layer.setSubSymbol(marker)
    symbol_layer.setDataDefinedProperty(compat.PROPERTY_LAYER_ENABLED, is_small)
    return symbol_layer


def _create_class_symbol(layer: core.QgsVectorLayer, colour: str, rendering_pass: int) -> core.QgsSymbol:
    """Create a symbol for the geometry type of `layer`. Its halo is drawn first, and the rest in `rendering_pass`."""
    feature_count = max(layer.featureCount(), 1)
    marker_size = float(np.interp(math.log(feature_count), np.log([40, 3000]), [2.4, 1.3]))
    if layer.geometryType() == compat.GEOMETRY_POLYGON:
        symbol = core.QgsFillSymbol.createSimple({"style": "no", "outline_color": "white", "outline_width": "0.55"})
        fill_properties = {"color": colour, "outline_color": FOREGROUND_COLOUR, "outline_width": "0.18"}
        symbol.appendSymbolLayer(core.QgsSimpleFillSymbolLayer.create(fill_properties))
        marker_layer = core.QgsCentroidFillSymbolLayer.create({"point_on_surface": "1", "point_on_all_parts": "0"})
        symbol.appendSymbolLayer(
            _add_small_feature_marker(layer, marker_layer, create_site_marker(colour, marker_size))
        )
    elif layer.geometryType() == compat.GEOMETRY_LINE:
        symbol = core.QgsLineSymbol.createSimple({"color": "white", "width": "1.6", "capstyle": "round"})
        for stroke_colour, width in ((FOREGROUND_COLOUR, "1.15"), (colour, "0.8")):
            stroke = {"color": stroke_colour, "width": width, "capstyle": "round", "joinstyle": "round"}
            symbol.appendSymbolLayer(core.QgsSimpleLineSymbolLayer.create(stroke))
        marker_layer = core.QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "placements": "CentralPoint"})
        symbol.appendSymbolLayer(
            _add_small_feature_marker(layer, marker_layer, create_site_marker(colour, marker_size))
        )
    else:
        symbol = create_site_marker(colour, marker_size)
    for index in range(1, symbol.symbolLayerCount()):
        symbol.symbolLayer(index).setRenderingPass(rendering_pass)
    if layer.geometryType() == compat.GEOMETRY_LINE:  # all casings lie beneath all colours, so that adjacent lines join
        symbol.symbolLayer(1).setRenderingPass(1)
    return symbol


def create_marker(shape: str, colour: str, size: float, outline: str = "white", width: float = 0.15) -> core.QgsSymbol:
    """Create a simple marker. `size` and the outline's `width` are in mm."""
    properties = {"name": shape, "color": colour, "size": size, "outline_color": outline, "outline_width": width}
    return core.QgsMarkerSymbol.createSimple({key: str(value_field) for key, value_field in properties.items()})


def create_flag_symbol(layer: core.QgsVectorLayer, colour: str = _FLAG_COLOUR) -> core.QgsSymbol:
    """Create the symbol that is drawn over a flagged site of `layer`."""
    if layer.geometryType() == compat.GEOMETRY_POLYGON:
        return core.QgsFillSymbol.createSimple({"color": colour, "style": "b_diagonal", "outline_color": colour})
    if layer.geometryType() == compat.GEOMETRY_LINE:
        return core.QgsLineSymbol.createSimple({"color": colour, "width": "0.4", "line_style": "dot"})
    return create_marker("circle", colour, 0.7, outline=colour)


def set_rule_renderer(layer: core.QgsVectorLayer, rules: Iterable[Rule]) -> None:
    """Set a rule-based renderer with `rules` on `layer`."""
    root = core.QgsRuleBasedRenderer.Rule(None)
    for symbol, filter_expression, label in rules:
        root.appendChild(core.QgsRuleBasedRenderer.Rule(symbol, 0, 0, filter_expression, label))
    layer.setRenderer(core.QgsRuleBasedRenderer(root))


def apply_classified_style(
    layer: core.QgsVectorLayer,
    value_field: str,
    flag_field: str,
    classes: Iterable[tuple[float, float, str, str]],
    flag_symbol: core.QgsSymbol | None = None,
) -> None:
    """Colour `layer` by the class of `value_field`, and mark flagged rows. Each class is (low, high, colour, label)."""
    value_field = core.QgsExpression.quotedColumnRef(value_field)
    flag_field = core.QgsExpression.quotedColumnRef(flag_field)
    rules = []
    for rendering_pass, (low, high, colour, label) in enumerate(classes, 2):
        # Expressions have no infinity literal.
        class_filter = f"{value_field} >= {max(low, -1e9)} AND {value_field} < {min(high, 1e9)}"
        rules.append((_create_class_symbol(layer, colour, rendering_pass), class_filter, label))
    rules.append(
        (_create_class_symbol(layer, color_scales.NO_RESULT_COLOUR, 1), f"{value_field} IS NULL", tr("No result"))
    )
    # Flags that the user's options cause are not marked.
    ignored_flags = ", ".join(map(core.QgsExpression.quotedString, ("", *INFORMATIONAL_FLAG_VALUES)))
    if flag_symbol is None:
        flag_symbol = create_flag_symbol(layer)
    flag_symbol.symbolLayer(0).setRenderingPass(len(rules) + 1)
    rules.append(
        (
            flag_symbol,
            f"{flag_field} NOT IN ({ignored_flags}) AND {_IS_CANVAS_EXPRESSION}",
            tr("Flagged: see the flag field"),
        )
    )
    set_rule_renderer(layer, rules)


def apply_ground_motion_style(
    imt: IntensityMeasureType, layer: core.QgsVectorLayer, value_field: str, flag_field: str
) -> None:
    """Colour the sites of `layer` by `value_field` on the fixed scale of `imt`."""
    apply_classified_style(
        layer, value_field, flag_field, [colour_class[:4] for colour_class in color_scales.build_colour_classes(imt)]
    )


def apply_residual_style(layer: core.QgsVectorLayer, value_field: str, flag_field: str) -> None:
    """Colour `layer` blue where the GMM overpredicts, and red where it underpredicts."""
    limits = (-math.inf, *_RESIDUAL_BREAKS, math.inf)
    inner_labels = (f"{low:g} … {high:g}" for low, high in zip(_RESIDUAL_BREAKS, _RESIDUAL_BREAKS[1:], strict=False))
    labels = (f"< -1 ({tr('overpredicted')})", *inner_labels, f"> 1 ({tr('underpredicted')})")
    apply_classified_style(
        layer, value_field, flag_field, zip(limits, limits[1:], _RESIDUAL_COLOURS, labels, strict=False)
    )


def create_translucent_colour(colour_name: str) -> QColor:
    """Return `colour_name` with the opacity of a scenario raster."""
    colour = QColor(colour_name)
    colour.setAlphaF(color_scales.MAP_OPACITY)
    return colour


def apply_raster_style(
    imt: IntensityMeasureType, nodata_colour: str, layer: core.QgsRasterLayer, band: int = 1
) -> None:
    """Render `band` of `layer` on the fixed scale of `imt`.

    A `nodata_colour` indicates a scenario raster, which is paler, as is its legend, so that the sites stand out.
    """
    create_colour = create_translucent_colour if nodata_colour else QColor
    classes = color_scales.build_colour_classes(imt)
    ramp = core.QgsColorRampShader(0, classes[-1].low, None, compat.SHADER_DISCRETE, compat.SHADER_EQUAL_INTERVAL)
    ramp.setColorRampItemList(
        [
            ramp.ColorRampItem(colour_class.high, create_colour(colour_class.colour), colour_class.label)
            for colour_class in classes
        ]
    )
    shader = core.QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(classes[-1].low)
    if nodata_colour:
        # QGIS treats this colour as premultiplied by alpha, and would otherwise draw it black.
        renderer.setNodataColor(QColor.fromRgba(qPremultiply(create_translucent_colour(nodata_colour).rgba())))
    else:
        renderer.setOpacity(0.85)  # so that a basemap shows through
    layer.setRenderer(renderer)


def _create_generator_symbol(expression: str, symbol: core.QgsSymbol) -> core.QgsSymbol:
    """Create a fill symbol that draws `symbol` on the geometry that `expression` generates from a polygon."""
    symbol_type = "Line" if isinstance(symbol, core.QgsLineSymbol) else "Marker"
    generator = core.QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": expression, "SymbolType": symbol_type})
    generator.setSubSymbol(symbol)
    fill = core.QgsFillSymbol()
    fill.changeSymbolLayer(0, generator)  # unlike the constructor, this takes ownership from Python
    return fill


def create_epicentre_marker(size: float) -> core.QgsSymbol:
    """Create the epicentre's star marker of `size` mm."""
    return create_marker("star", color_scales.EPICENTRE_COLOUR, size, outline="black", width=0.25)


def apply_rupture_style(layer: core.QgsVectorLayer) -> None:
    """Draw the rupture's outline, a heavy top edge, down-dip arrows, and a star at the epicentre."""
    epicentre = create_epicentre_marker(5.5)
    epicentre_size = core.QgsProperty.fromExpression(
        f"if({IS_INSET_EXPRESSION}, 3.2, if({_IS_CANVAS_EXPRESSION}, 5.5, 4.5))"
    )
    epicentre.symbolLayer(0).setDataDefinedProperty(compat.PROPERTY_SIZE, epicentre_size)
    if layer.geometryType() == compat.GEOMETRY_POINT:
        set_rule_renderer(layer, [(epicentre, "", tr("Epicentre"))])
        return
    outline = core.QgsFillSymbol.createSimple({"style": "no", "outline_color": "white", "outline_width": "0.5"})
    dashes = {
        "style": "no",
        "outline_color": color_scales.FAULT_COLOUR,
        "outline_width": "0.4",
        "outline_style": "dash",
    }
    outline.appendSymbolLayer(core.QgsSimpleFillSymbolLayer.create(dashes))
    top_edge = core.QgsLineSymbol.createSimple({"color": "white", "width": "1.7", "capstyle": "round"})
    top_edge.appendSymbolLayer(core.QgsSimpleLineSymbolLayer(QColor(color_scales.FAULT_COLOUR), 1.1))
    arrow = create_marker("arrow", color_scales.FAULT_COLOUR, 7, width=0.3)
    arrow_offset = core.QgsProperty.fromExpression("if(dip_dir IS NULL, '0,0', '0,-4')")  # no offset in a legend
    arrow.symbolLayer(0).setDataDefinedProperty(compat.PROPERTY_OFFSET, arrow_offset)
    arrow.symbolLayer(0).setDataDefinedProperty(compat.PROPERTY_ANGLE, core.QgsProperty.fromField("dip_dir"))
    arrow_points_expression = f"""\
with_variable('top', {_TOP_EDGE_EXPRESSION}, collect_geometries(array_foreach(array(0.2, 0.8),
        line_interpolate_point(@top, length(@top) * @element))))"""
    rules = [
        (outline, "", tr("Rupture, seen from above")),
        (
            _create_generator_symbol(arrow_points_expression, arrow),
            f'"dip_dir" IS NOT NULL AND {_IS_CANVAS_EXPRESSION}',
            tr("Dips this way"),
        ),
        (_create_generator_symbol(_TOP_EDGE_EXPRESSION, top_edge), _IS_CANVAS_EXPRESSION, tr("Top edge")),
        (_create_generator_symbol(EPICENTRE_EXPRESSION, epicentre), '"hypo_lon" IS NOT NULL', tr("Epicentre")),
    ]
    set_rule_renderer(layer, rules)


def apply_labelled_site_style(layer: core.QgsVectorLayer) -> None:
    """Draw the sites of `layer` as small dots, labelled with their names."""
    layer.setRenderer(core.QgsSingleSymbolRenderer(create_marker("circle", "#333333", 1.6)))
    settings = core.QgsPalLayerSettings()
    settings.setFormat(create_text_format(9, halo=True))
    settings.fieldName = "name"
    settings.dist = 2.2
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
