"""The scale bar and the north arrow, which are positioned relative to the map item."""

from __future__ import annotations

import base64

import qgis.core as core
from qgis.PyQt.QtGui import QColor

from ...shakefield.cartography.extent import choose_scale_bar
from ...shakefield.cartography.page_layout import PageRect
from .. import compat
from ..readers.transforms import get_rectangle_bounds
from ..styles.fonts import create_text_format
from .items import get_item_rect, get_or_create_item, set_item_rect

_NORTH_ARROW_SVG = b"""<svg xmlns="http://www.w3.org/2000/svg" width="60" height="110" viewBox="0 0 60 110">
<g stroke="#fff" stroke-width="12" stroke-linejoin="round" stroke-linecap="round" fill="none">
<path d="M30 42 45 102 30 90 15 102Z"/><path d="M22 30V9L38 30V9"/></g>
<path d="M30 42 45 102 30 90 15 102Z" fill="#222"/>
<path d="M22 30V9L38 30V9" fill="none" stroke="#222" stroke-width="3" stroke-linejoin="bevel"/></svg>"""


def update_scale_bar(
    layout: core.QgsPrintLayout, map_item: core.QgsLayoutItemMap, in_miles: bool
) -> core.QgsLayoutItemScaleBar | None:
    """Put the scale bar in the lower left corner of `map_item`. Return it, or None if the user deleted it."""
    bar = get_or_create_item(layout, "scale", core.QgsLayoutItemScaleBar)
    if bar is None:
        return None
    unit = choose_scale_bar(get_rectangle_bounds(map_item.extent()), in_miles)[1].split()[-1]
    bar.setLinkedMap(map_item)
    bar.setStyle("Line Ticks Up")
    bar.setUnits(compat.DISTANCE_UNITS[unit])
    bar.setUnitLabel(unit)
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(compat.SCALE_BAR_FIT_WIDTH)
    bar.setMinimumBarWidth(10)
    bar.setMaximumBarWidth(22)
    bar.setTextFormat(create_text_format(7))
    bar.setHeight(1.2)
    bar.setLabelBarSpace(0.6)
    bar.setBoxContentSpace(0.8)
    bar.setBackgroundEnabled(True)
    bar.setBackgroundColor(QColor(255, 255, 255, 235))
    bar.update()
    bar.resizeToMinimumWidth()
    map_rect, minimum_size = get_item_rect(map_item), bar.minimumSize()
    set_item_rect(
        bar,
        PageRect(
            map_rect.left + 1, map_rect.bottom - 1 - minimum_size.height(), minimum_size.width(), minimum_size.height()
        ),
        is_auto_sized=True,
    )
    return bar


def _create_north_arrow(layout: core.QgsPrintLayout) -> core.QgsLayoutItemPicture:
    arrow = core.QgsLayoutItemPicture(layout)
    arrow.setPicturePath(f"base64:{base64.b64encode(_NORTH_ARROW_SVG).decode()}", compat.PICTURE_SVG)
    arrow.setNorthMode(core.QgsLayoutItemPicture.NorthMode.TrueNorth)
    return arrow


def update_north_arrow(
    layout: core.QgsPrintLayout, map_item: core.QgsLayoutItemMap
) -> core.QgsLayoutItemPicture | None:
    """Put the north arrow in the upper right corner of `map_item`. Return it, or None if the user deleted it."""
    arrow = get_or_create_item(layout, "north", core.QgsLayoutItemPicture, _create_north_arrow)
    if arrow is not None:
        map_rect = get_item_rect(map_item)
        set_item_rect(arrow, PageRect(map_rect.right - 7.5, map_rect.top + 1, 6.5, 11))
        arrow.setLinkedMap(map_item)
    return arrow
