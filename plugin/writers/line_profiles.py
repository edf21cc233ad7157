"""The layer that colours lines along their length."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.core import QgsFeature, QgsVectorLayer

from ...shakefield.calculators.columns import FLAG, Column
from ...shakefield.calculators.geometry.columns import FROM_KM, TO_KM
from ...shakefield.calculators.geometry.line_profiles import LineProfile
from ...shakefield.i18n import tr
from ...shakefield.vertices import Transform
from ..i18n import get_field_alias
from ..readers.features import create_feature
from . import geometry_builders
from .formats import convert_to_attributes
from .layer_styles import LayerStyle

StyleFunction = Callable[[QgsVectorLayer, str, str], None]  # takes a layer, the field to colour by, and the flag field
_SITE_FIELD = "site"  # the line's row number in the input, from 1


def get_profile_fields(column: Column) -> dict[str, type]:
    """Return the field types of a profile of `column`, by name."""
    return {_SITE_FIELD: int, FROM_KM.name: float, TO_KM.name: float, column.name: float, FLAG.name: str}


def create_profile_features(profile: LineProfile, from_wgs84: Transform | None = None) -> list[QgsFeature]:
    """Return a feature for each run, in the lines' own CRS unless `from_wgs84` is given."""
    paths = profile.paths
    lines = paths.split_coordinates(from_wgs84)
    sites = (paths.rows + 1).tolist()
    rows = zip(
        sites,
        profile.from_km.tolist(),
        profile.to_km.tolist(),
        convert_to_attributes(profile.values),
        profile.flags,
        strict=False,
    )
    return [
        create_feature(row, geometry_builders.create_multiline([line[:, :2]]))
        for row, line in zip(rows, lines, strict=False)
    ]


def apply_segment_style(style: StyleFunction, layer: QgsVectorLayer, value_field: str, flag_field: str) -> None:
    """Apply `style` without the markers of lines that are short at the map's scale, which would overlap."""
    style(layer, value_field, flag_field)
    for rule in layer.renderer().rootRule().children():
        symbol = rule.symbol()
        last = symbol.symbolLayerCount() - 1
        if symbol.symbolLayer(last).layerType() == "MarkerLine":
            symbol.deleteSymbolLayer(last)


def create_profile_style(column: Column, style: StyleFunction, provenance: dict[str, str]) -> LayerStyle:
    """Return the layer style of a profile of `column`. `style` is that of the sites."""
    aliases = {
        profile_column.name: get_field_alias(profile_column) for profile_column in (FROM_KM, TO_KM, column, FLAG)
    }
    style = partial(apply_segment_style, style)
    return LayerStyle(tr("Along the lines"), style, (column.name, FLAG.name), aliases, provenance, is_overlay=True)
