"""The style of sites that are coloured by damage probability."""

from __future__ import annotations

from qgis.core import QgsMarkerSymbol, QgsSymbol, QgsVectorLayer
from qgis.PyQt.QtCore import QPointF

from ...shakefield.cartography.probability_scale import build_probability_classes
from .fonts import FOREGROUND_COLOUR
from .renderers import apply_classified_style, create_flag_symbol


def _create_offset_flag_symbol(layer: QgsVectorLayer) -> QgsSymbol:
    """Create an offset flag symbol. The default blue dot would make a low-damage site look like a blue class."""
    symbol = create_flag_symbol(layer, FOREGROUND_COLOUR)
    if isinstance(symbol, QgsMarkerSymbol):
        symbol.setSize(0.4)
        symbol.symbolLayer(0).setOffset(QPointF(1.2, -1.2))
    return symbol


def apply_damage_style(layer: QgsVectorLayer, value_field: str, flag_field: str) -> None:
    """Colour `layer` on the fixed probability scale by `value_field`, such as ``p_serious``."""
    apply_classified_style(
        layer,
        value_field,
        flag_field,
        [colour_class[:4] for colour_class in build_probability_classes()],
        _create_offset_flag_symbol(layer),
    )
