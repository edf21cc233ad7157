"""Compatibility layer for the API differences between QGIS 3.22, later 3.x releases, and QGIS 4."""

from __future__ import annotations

from typing import Any

import qgis.core as core
from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore

WkbType = Any  # an enumeration of QgsWkbTypes in QGIS 3.22, and later of Qgis


def _resolve_enum(new_path: str, old_path: str) -> Any:
    """Return the enum member at `new_path` in the Qgis class, or at `old_path` in an older QGIS."""
    for path in (f"Qgis.{new_path}", old_path):
        value: Any = core
        for name in path.split("."):
            value = getattr(value, name, None)
        if value is not None:
            return value
    raise AttributeError(f"This QGIS has neither Qgis.{new_path} nor {old_path}")


def _resolve_symbol_property(name: str) -> Any:
    """Return the symbol layer property `name`, which has the prefix "Property" in older versions."""
    properties = core.QgsSymbolLayer.Property
    if hasattr(properties, name):
        return getattr(properties, name)
    return getattr(properties, f"Property{name}")


SOURCE_ANY_VECTOR = _resolve_enum("ProcessingSourceType.Vector", "QgsProcessing.SourceType.TypeVector")
SOURCE_ANY_GEOMETRY = _resolve_enum(
    "ProcessingSourceType.VectorAnyGeometry", "QgsProcessing.SourceType.TypeVectorAnyGeometry"
)
SOURCE_LINES = _resolve_enum("ProcessingSourceType.VectorLine", "QgsProcessing.SourceType.TypeVectorLine")
FILTER_RASTER_LAYERS = _resolve_enum("LayerFilter.RasterLayer", "QgsMapLayerProxyModel.Filter.RasterLayer")
NUMBER_DOUBLE = _resolve_enum("ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Type.Double")
NUMBER_INTEGER = _resolve_enum("ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Type.Integer")
FLAG_ADVANCED = _resolve_enum("ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced")
# A vertical fault's surface projection is an invalid polygon, and sites with invalid geometries are accepted.
SKIP_GEOMETRY_CHECKS = _resolve_enum(
    "ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
GEOMETRY_POINT = _resolve_enum("GeometryType.Point", "QgsWkbTypes.GeometryType.PointGeometry")
GEOMETRY_LINE = _resolve_enum("GeometryType.Line", "QgsWkbTypes.GeometryType.LineGeometry")
GEOMETRY_POLYGON = _resolve_enum("GeometryType.Polygon", "QgsWkbTypes.GeometryType.PolygonGeometry")
WKB_NO_GEOMETRY = _resolve_enum("WkbType.NoGeometry", "QgsWkbTypes.Type.NoGeometry")
WKB_UNKNOWN = _resolve_enum("WkbType.Unknown", "QgsWkbTypes.Type.Unknown")
WKB_POINT = _resolve_enum("WkbType.Point", "QgsWkbTypes.Type.Point")
WKB_POINT_Z = _resolve_enum("WkbType.PointZ", "QgsWkbTypes.Type.PointZ")
WKB_MULTILINESTRING = _resolve_enum("WkbType.MultiLineString", "QgsWkbTypes.Type.MultiLineString")
WKB_MULTIPOLYGON = _resolve_enum("WkbType.MultiPolygon", "QgsWkbTypes.Type.MultiPolygon")
WKB_MULTIPOLYGON_Z = _resolve_enum("WkbType.MultiPolygonZ", "QgsWkbTypes.Type.MultiPolygonZ")
SHADER_DISCRETE = _resolve_enum("ShaderInterpolationMethod.Discrete", "QgsColorRampShader.Type.Discrete")
SHADER_EQUAL_INTERVAL = _resolve_enum(
    "ShaderClassificationMethod.EqualInterval", "QgsColorRampShader.ClassificationMode.EqualInterval"
)
PREFERRED_WKT = _resolve_enum("CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED")
PROPERTY_ANGLE = _resolve_symbol_property("Angle")
PROPERTY_OFFSET = _resolve_symbol_property("Offset")
PROPERTY_SIZE = _resolve_symbol_property("Size")
PROPERTY_LAYER_ENABLED = _resolve_symbol_property("LayerEnabled")
LABEL_AROUND_POINT = _resolve_enum(
    "LabelPlacement.OrderedPositionsAroundPoint", "QgsPalLayerSettings.OrderedPositionsAroundPoint"
)
LABEL_OVER_POINT = _resolve_enum("LabelPlacement.OverPoint", "QgsPalLayerSettings.OverPoint")
RENDER_TEXT_AS_TEXT = _resolve_enum("TextRenderFormat.AlwaysText", "QgsRenderContext.TextFormatAlwaysText")
SCALE_BAR_FIT_WIDTH = _resolve_enum("ScaleBarSegmentSizeMode.FitWidth", "QgsScaleBarSettings.SegmentSizeFitWidth")
PICTURE_SVG = _resolve_enum("PictureFormat.SVG", "QgsLayoutItemPicture.FormatSVG")
SOURCE_ANY_LAYER = _resolve_enum("ProcessingSourceType.MapLayer", "QgsProcessing.SourceType.TypeMapLayer")
UNIT_METRES = _resolve_enum("DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
DISTANCE_UNITS = {
    symbol: _resolve_enum(f"DistanceUnit.{name}", f"QgsUnitTypes.DistanceUnit.Distance{name}")
    for symbol, name in {"m": "Meters", "km": "Kilometers", "ft": "Feet", "mi": "Miles"}.items()
}
# From QGIS 3.40 a parameter can name a factory in the widget registry. QGIS 4.4 supports custom widgets only in this
# way.
HAS_WIDGET_TYPES = Qgis.QGIS_VERSION_INT >= 34000
# The registry creates a second Python object for a widget wrapper, which disconnects the first from Qt
# (qgis/QGIS#67491).
REGISTRY_REWRAPS_WRAPPERS = HAS_WIDGET_TYPES and Qgis.QGIS_VERSION_INT < 40400
FIELD_TYPES = {int: "LongLong", float: "Double", bool: "Bool", str: ""}


def create_field(name: str, python_type: type) -> QgsField:
    """Create a field called `name` for values of `python_type`."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, getattr(QtCore.QMetaType.Type, FIELD_TYPES.get(python_type) or "QString"))
    types = QtCore.QVariant.Type  # type: ignore[attr-defined]  # reached only under Qt 5
    return QgsField(name, getattr(types, FIELD_TYPES.get(python_type) or "String"))


def null_to_none(value: Any) -> Any:
    """Return None if `value` is NULL, which is a null QVariant under Qt 5, and otherwise `value`."""
    return None if isinstance(value, QtCore.QVariant) and value.isNull() else value


def get_field_type_id(field: QgsField) -> int:
    """Return Qt's integer id of the type of `field`. Under Qt 6 the type is an enum member."""
    return int(getattr(field.type(), "value", field.type()))


def get_legend_component(name: str) -> Any:
    """Return the enum member of the layout legend component `name`, such as "Title"."""
    return _resolve_enum(f"LegendComponent.{name}", f"QgsLegendStyle.Style.{name}")


def disable_legend_sync(legend: core.QgsLayoutItemLegend) -> None:
    """Give `legend` its own layer tree, independent of the project's."""
    if hasattr(legend, "setSyncMode"):
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)


def set_text_format(target: core.QgsLayoutItemLabel | core.QgsLegendStyle, text_format: core.QgsTextFormat) -> None:
    """Apply `create_text_format` to `target`, a layout label or a legend component's style."""
    if hasattr(target, "setTextFormat"):
        target.setTextFormat(text_format)
    else:
        target.setFont(text_format.toQFont())
        if isinstance(target, core.QgsLayoutItemLabel):
            target.setFontColor(text_format.color())


def get_label_font(label: core.QgsLayoutItemLabel) -> tuple[str, float, str]:
    """Return the font family, size in points, and colour of `label`."""
    if hasattr(label, "textFormat"):
        text_format = label.textFormat()
        return text_format.font().family(), round(text_format.size(), 1), text_format.color().name()
    return label.font().family(), round(label.font().pointSizeF(), 1), label.fontColor().name()


def get_dialog_modes() -> tuple[Any, Any]:
    """Return Processing's widget modes for the standard dialog and the batch dialog."""
    import qgis.gui

    modes = getattr(Qgis, "ProcessingMode", None) or qgis.gui.QgsProcessingGui.WidgetType
    return modes.Standard, modes.Batch


def get_filter_expression(definition: core.QgsProcessingFeatureSourceDefinition) -> str:
    """Return the filter of a feature source. QGIS 3.22 has none."""
    return getattr(definition, "filterExpression", "")


def show_algorithm_dialog(dialog: Any) -> Any:
    """Show Processing's dialog, and return its top-level QDialog, or None if it is docked.

    From QGIS 4.2 it is a QWidget inside a QDialog or a dock, and `showWidget` shows that container.
    """
    getattr(dialog, "showWidget", dialog.show)()
    return dialog.window() if dialog.window().inherits("QDialog") else None


def open_model_designer(model: core.QgsProcessingModelAlgorithm) -> bool:
    """Open `model` in the designer. Return False if this QGIS has removed the Python dialog (qgis/QGIS#67483)."""
    try:
        from processing.modeler.ModelerDialog import ModelerDialog
    except ImportError:
        return False
    ModelerDialog.create(model).show()
    return True
