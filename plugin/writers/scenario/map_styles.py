"""Renderers and labels of the layers of a scenario map."""

from __future__ import annotations

import math
from functools import partial

import qgis.core as core
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QColor, QFont

from ....shakefield.cartography import color_scales
from ....shakefield.cartography.basemap import COAST_COLOUR, LINE_STYLES, SEA_COLOUR, LineStyle
from ....shakefield.i18n import tr
from ....shakefield.imt import IntensityMeasureType
from ....shakefield.report.data import basins
from ....shakefield.report.data.site_results import SiteResults
from ... import compat
from ...styles import renderers
from ...styles.damage import apply_damage_style
from ...styles.fonts import FOREGROUND_COLOUR, create_text_format
from ...styles.renderers import IS_INSET_EXPRESSION, create_marker, create_translucent_colour, set_rule_renderer
from ..sites import StyleFunction
from .markers import RANK_DIAMETER_MM

_INSET_LINE_TYPES = ("states", "countries")
_SCALE_PER_EXTENT_KM = 7000  # the page's map is about 140 mm wide
_SCALE_TOLERANCE = 2.5  # a screen is wider, so it shows the same extent at a different scale
_MAX_VECTOR_SITES = 5000  # a larger layer is rasterised in a PDF
_LARGE_TOWN_POPULATION = 400_000
# Other labels avoid a rank's text but not its background circle, so the text is padded to the circle's size.
_PADDED_RANK_EXPRESSION = """with_variable('pad', if("rank" < 10, char(160) || char(160), char(160)),
char(160) || char(10) || @pad || "rank" || @pad || char(10) || char(160))"""
_TOWN_FILTER = f'"room_m" >= @map_scale * if({IS_INSET_EXPRESSION}, 0.011, 0.013)'  # clearance in metres on the page


def _create_fill_symbol(colour: QColor) -> core.QgsFillSymbol:
    symbol = core.QgsFillSymbol.createSimple({"outline_style": "no"})
    symbol.setColor(colour)
    return symbol


def _enable_labels(layer: core.QgsVectorLayer, settings: core.QgsPalLayerSettings, **expressions: str) -> None:
    for name, expression in expressions.items():
        key = getattr(core.QgsPalLayerSettings.Property, name)
        settings.dataDefinedProperties().setProperty(key, core.QgsProperty.fromExpression(expression))
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _set_label_obstacle(layer: core.QgsVectorLayer, point_expression: str = "") -> None:
    """Make town labels avoid the features of `layer`, or the points that `point_expression` generates from them."""
    settings = core.QgsPalLayerSettings()
    settings.drawLabels = False
    settings.geometryGeneratorEnabled = bool(point_expression)
    settings.geometryGenerator = point_expression
    settings.geometryGeneratorType = compat.GEOMETRY_POINT
    settings.obstacleSettings().setIsObstacle(True)
    settings.obstacleSettings().setFactor(0.6)
    _enable_labels(layer, settings)


def _apply_site_style(
    apply_colours: StyleFunction, layer: core.QgsVectorLayer, value_field: str, flag_field: str
) -> None:
    apply_colours(layer, value_field, flag_field)
    if layer.featureCount() > _MAX_VECTOR_SITES:
        layer.renderer().setForceRasterRender(True)
    else:
        _set_label_obstacle(layer)


def select_site_style(sites: SiteResults) -> StyleFunction:
    """Return the style function of `sites`: by damage probability if available, otherwise on the raster's scale."""
    return partial(
        _apply_site_style,
        apply_damage_style if sites.calculator.classifier else partial(renderers.apply_ground_motion_style, sites.imt),
    )


def apply_map_rupture_style(layer: core.QgsVectorLayer) -> None:
    """Apply the rupture style to `layer`, and make labels avoid the epicentre."""
    renderers.apply_rupture_style(layer)
    _set_label_obstacle(layer, "" if layer.geometryType() == compat.GEOMETRY_POINT else renderers.EPICENTRE_EXPRESSION)


def apply_water_style(layer: core.QgsVectorLayer) -> None:
    """Apply an opaque fill to `layer`, which masks the ground motion over water."""
    set_rule_renderer(layer, [(_create_fill_symbol(QColor(SEA_COLOUR)), "", tr("Water"))])


def _create_line_symbol(colour: str, width: float, dashed: bool = False) -> core.QgsLineSymbol:
    properties = {"color": colour, "width": str(width), "joinstyle": "round", "capstyle": "flat"}
    if dashed:
        properties.update(use_custom_dash="1", customdash="0.8;0.5")
    return core.QgsLineSymbol.createSimple(properties)


def create_basemap_line_symbol(line_style: LineStyle) -> core.QgsLineSymbol:
    """Create the symbol of `line_style`."""
    return _create_line_symbol(line_style.colour, line_style.width, line_style.dashed)


def _build_visibility_filter(line_type: str, line_style: LineStyle) -> str:
    min_extent_km, max_extent_km = line_style.extent_range_km
    conditions = [f"\"kind\" = '{line_type}'"]
    if line_type not in _INSET_LINE_TYPES:
        conditions.append(f"NOT {IS_INSET_EXPRESSION}")
    if min_extent_km:
        conditions.append(f"@map_scale > {min_extent_km * _SCALE_PER_EXTENT_KM / _SCALE_TOLERANCE:.0f}")
    if math.isfinite(max_extent_km):
        tolerance = _SCALE_TOLERANCE if line_type in _INSET_LINE_TYPES else 1.1
        conditions.append(f"@map_scale < {max_extent_km * _SCALE_PER_EXTENT_KM * tolerance:.0f}")
    return " AND ".join(conditions)


def apply_basemap_line_style(layer: core.QgsVectorLayer) -> None:
    """Show each line type within its scale range. The water layer above hides half of the coastline's width."""
    rules = []
    for line_type, line_style in LINE_STYLES.items():
        rules.append(
            (
                create_basemap_line_symbol(line_style),
                _build_visibility_filter(line_type, line_style),
                tr(line_style.name),
            )
        )
    rules.append((_create_line_symbol(COAST_COLOUR, 0.26), "\"kind\" = 'coast'", tr("Coast")))
    set_rule_renderer(layer, rules)


def apply_basin_style(layer: core.QgsVectorLayer) -> None:
    """Draw basin outlines with a white casing, which is visible on every map colour."""
    symbol = _create_line_symbol("white", basins.CASING_WIDTH_MM)
    # Owns its symbol layer, so it must live until the clone.
    line = _create_line_symbol(basins.OUTLINE_COLOUR, basins.OUTLINE_WIDTH_MM)
    symbol.appendSymbolLayer(line.symbolLayer(0).clone())
    set_rule_renderer(layer, [(symbol, "", tr("Deep basin"))])


def apply_town_style(layer: core.QgsVectorLayer) -> None:
    """Show and label each town at the scales at which it is clear of every larger town."""
    set_rule_renderer(
        layer, [(create_marker("square", FOREGROUND_COLOUR, 0.7, outline=FOREGROUND_COLOUR), _TOWN_FILTER, tr("Town"))]
    )
    settings = core.QgsPalLayerSettings()
    settings.setFormat(create_text_format(7, halo=True))
    settings.fieldName = "name"
    settings.placement = compat.LABEL_AROUND_POINT
    settings.dist = 0.7
    size_expression = (
        f'if({IS_INSET_EXPRESSION}, 5.5, 7) + if("population" >= {_LARGE_TOWN_POPULATION}, 1, '
        f"0) + if(@layout_dpi IS NULL, 1.5, 0)"
    )
    _enable_labels(layer, settings, Size=size_expression, Priority='clamp(5, log10("population" + 1) + 1, 9)')


def create_rank_legend_symbol() -> core.QgsSymbol:
    """Create the legend symbol of the rank markers."""
    symbol = create_marker("circle", FOREGROUND_COLOUR, 3.2)
    symbol.appendSymbolLayer(core.QgsFontMarkerSymbolLayer(QFont().family(), "1", 2.2, QColor("white")))
    return symbol


def apply_rank_style(layer: core.QgsVectorLayer) -> None:
    """Draw each rank in a dark circle, with a leader line to its site."""
    leader = core.QgsVectorFieldSymbolLayer()
    leader.setXAttribute("right_mm")
    leader.setYAttribute("up_mm")
    line = _create_line_symbol("white", 0.55)
    line.appendSymbolLayer(core.QgsSimpleLineSymbolLayer(QColor(FOREGROUND_COLOUR), 0.22))
    leader.setSubSymbol(line)
    symbol = core.QgsMarkerSymbol()
    symbol.changeSymbolLayer(0, leader)
    set_rule_renderer(layer, [(symbol, "", tr("Line to a number"))])

    background = core.QgsTextBackgroundSettings()
    background.setEnabled(True)
    background.setType(core.QgsTextBackgroundSettings.ShapeType.ShapeCircle)
    background.setSizeType(core.QgsTextBackgroundSettings.SizeType.SizeFixed)
    background.setSize(QSizeF(RANK_DIAMETER_MM - 0.2, RANK_DIAMETER_MM - 0.2))
    background.setFillColor(QColor(FOREGROUND_COLOUR))
    background.setStrokeColor(QColor("white"))
    background.setStrokeWidth(0.2)
    label_format = create_text_format(6.5, bold=True, colour="white")
    label_format.setBackground(background)
    label_format.setLineHeight(0.25)
    settings = core.QgsPalLayerSettings()
    settings.setFormat(label_format)
    settings.fieldName = _PADDED_RANK_EXPRESSION
    settings.isExpression = True
    settings.placement = compat.LABEL_OVER_POINT
    settings.priority = 10
    settings.zIndex = 1
    _enable_labels(layer, settings, OffsetXY='array("right_mm", -"up_mm")', AlwaysShow="true")


def apply_station_style(layer: core.QgsVectorLayer) -> None:
    """Draw the stations as white triangles."""
    set_rule_renderer(
        layer,
        [(create_marker("triangle", "white", 1.7, outline=FOREGROUND_COLOUR, width=0.18), "", tr("Recording station"))],
    )


def apply_surroundings_style(imt: IntensityMeasureType, layer: core.QgsVectorLayer) -> None:
    """Colour the class polygons of `layer` like the raster of `imt`."""
    class_rows = [
        (class_index, colour_class.colour, colour_class.label)
        for class_index, colour_class in enumerate(color_scales.build_colour_classes(imt))
    ]
    rules = []
    for class_index, colour, label in [*class_rows, (-1, color_scales.NO_RESULT_COLOUR, tr("No result"))]:
        rules.append((_create_fill_symbol(create_translucent_colour(colour)), f'"step" = {class_index}', label))
    set_rule_renderer(layer, rules)
