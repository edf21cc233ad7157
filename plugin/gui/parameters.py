"""Conversion of option declarations to Processing parameter definitions."""

from __future__ import annotations

import qgis.core as core

from ...shakefield.i18n import tr
from ...shakefield.options import Option, OptionType
from .. import compat

WIDGET_TYPE = "shakefield"
SCENARIO_LIST_TYPE = "SCENARIO"  # extends `OptionType`: one choice or a rupture file
DAMAGE_LIST_TYPE = "CURVES"  # one choice or a fragility file
DEPENDENCY_KEY = "shakefield_follows"  # metadata key of a parameter's visibility rule
HEADING_KEY = "shakefield_heading"  # metadata key of the section heading above a parameter
_PARAMETER_CLASSES = {
    OptionType.SWITCH: core.QgsProcessingParameterBoolean,
    OptionType.FILE: core.QgsProcessingParameterFile,
    OptionType.RASTER: core.QgsProcessingParameterRasterLayer,
    OptionType.CRS: core.QgsProcessingParameterCrs,
    OptionType.HYPOCENTRE: core.QgsProcessingParameterPoint,
    OptionType.EXTENT: core.QgsProcessingParameterExtent,
}


def build_widget_metadata() -> dict[str, object]:
    """Return the metadata that makes QGIS use a custom widget for a parameter."""
    if compat.HAS_WIDGET_TYPES:
        return {"widget_wrapper": {"widget_type": WIDGET_TYPE}}
    return {"widget_wrapper": {"class": f"{__package__}.widgets.Widget"}}


def has_custom_widget(parameter: core.QgsProcessingParameterDefinition) -> bool:
    """Return True if `parameter` uses one of the plugin's widgets."""
    return parameter.metadata().get("widget_wrapper") == build_widget_metadata()["widget_wrapper"]


def set_parameter_choices(
    parameter: core.QgsProcessingParameterDefinition, list_type: str, labels: dict[str, str], headings: dict[str, str]
) -> None:
    """Show the string `parameter` as a list. Scripts and models store the keys of `labels`, so they must not change."""
    list_metadata = {  # lists, because QGIS sorts a dictionary by key
        "sort": list_type,
        "keys": list(labels),
        "labels": list(labels.values()),
        "headings": [headings.get(key, "") for key in labels],
    }
    parameter.setMetadata({**parameter.metadata(), **build_widget_metadata(), "shakefield": list_metadata})


def _is_optional(option: Option) -> bool:
    """Return the optional flag for `option`. QGIS treats a parameter with a default as never empty."""
    has_default = bool(option.default) or option.default == 0
    return option.advanced or not (option.required or has_default)


def _instantiate_parameter(option: Option) -> core.QgsProcessingParameterDefinition:
    name = option.parameter
    label = tr(option.label)
    is_optional = _is_optional(option)
    if option.option_type in (OptionType.NUMBER, OptionType.WHOLE):
        number_type = compat.NUMBER_DOUBLE if option.option_type is OptionType.NUMBER else compat.NUMBER_INTEGER
        number_parameter = core.QgsProcessingParameterNumber(
            name, label, number_type, option.default, is_optional, *option.limits
        )
        decimals = 6 if name == "RESOLUTION" else 2  # a cell size may be in degrees
        number_parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
        return number_parameter
    if option.option_type is OptionType.LAYER:
        return core.QgsProcessingParameterFeatureSource(name, label, [compat.SOURCE_ANY_VECTOR], optional=True)
    if option.option_type is OptionType.COLUMN:
        return core.QgsProcessingParameterField(name, label, parentLayerParameterName="INPUT", optional=True)
    parameter = _PARAMETER_CLASSES.get(option.option_type, core.QgsProcessingParameterString)(
        name, label, optional=is_optional
    )
    parameter.setDefaultValue(option.default)
    return parameter


def _build_tooltip(option: Option) -> str:
    """Return the help of `option`, or else its choice keys, unless they are a long list with headings."""
    if option.help or option.headings:
        return tr(option.help)
    return ", ".join(key for key in option.choices if key)


def create_parameter(option: Option) -> core.QgsProcessingParameterDefinition:
    """Create the parameter for `option`, with its label, help and choices in the current language."""
    parameter = _instantiate_parameter(option)
    parameter.setHelp(_build_tooltip(option))
    if option.advanced:
        parameter.setFlags(parameter.flags() | compat.FLAG_ADVANCED)
    labels = {key: tr(label) for key, label in option.choices.items()}
    if option.default:  # an option with a default has no empty choice
        labels.pop("", None)
    if labels:
        headings = {key: tr(heading) for key, heading in option.headings.items()}
        set_parameter_choices(parameter, option.option_type.name, labels, headings)
    return parameter
