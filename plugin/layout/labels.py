"""Text labels of the page. Lines are wrapped here, because QGIS wraps only at spaces, which Japanese lacks."""

from __future__ import annotations

import html

import qgis.core as core
from qgis.PyQt.QtGui import QColor, QFontMetricsF

from ...shakefield.cartography.labels import MM_PER_POINT, compute_line_height, fit_font_size, wrap_text
from ...shakefield.cartography.page_layout import PageRect
from .. import compat
from ..styles.fonts import FOREGROUND_COLOUR, create_text_format
from .items import (
    find_item,
    get_item_rect,
    get_or_create_item,
    is_unmodified,
    record_state,
    set_item_rect,
    set_item_visibility,
)

SECONDARY_TEXT_COLOUR = "#555555"
_TEXT_PROPERTY = "shakefield/text"  # on a label: the last generated text
_EXTRA_WIDTH_MM = 6  # prevents QGIS from rewrapping a line whose width was underestimated
_BOLD_WIDTH_FACTOR = 0.88  # bold text is wider, so it gets this fraction of the width
_NOTICE_FONT_SIZE = 7.5


def measure_line_spacing(font_size: float, text: str = "") -> float:
    """Return Qt's line spacing in mm at `font_size` points. Fallback fonts for `text` may increase it."""
    font = create_text_format(font_size).font()
    font.setPixelSize(1000)
    metrics = QFontMetricsF(font)
    text_height = metrics.size(0, " ".join(text.split())).height()
    return max(metrics.lineSpacing(), text_height) / 1000 * font_size * MM_PER_POINT


def _set_literal_text(label: core.QgsLayoutItemLabel, text: str, label_format: core.QgsTextFormat) -> None:
    """Set `text` on `label`, escaping [% %] expressions, $CURRENT_DATE and, in HTML mode, markup."""
    if label.mode() == core.QgsLayoutItemLabel.Mode.ModeHtml:
        text = html.escape(text).replace("\n", "<br>")
    text = text.replace("[%", "[% '[' %]%").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")
    label.setText(text)
    label.setCustomProperty(_TEXT_PROPERTY, text)
    if is_unmodified(label, "font", compat.get_label_font(label)):
        compat.set_text_format(label, label_format)
        record_state(label, "font", compat.get_label_font(label))


def has_edited_title(layout: core.QgsPrintLayout) -> bool:
    """Return True if the user has edited the title of `layout` since a run generated it."""
    title = find_item(layout, "title", core.QgsLayoutItemLabel)
    return title is not None and title.text() != title.customProperty(_TEXT_PROPERTY, title.text())


def update_text_label(
    layout: core.QgsPrintLayout,
    item_id: str,
    text: str,
    rect: PageRect,
    max_font_size: float,
    bold: bool = False,
    colour: str = FOREGROUND_COLOUR,
) -> None:
    """Show `text` in the label `item_id` at the largest size that fits, up to `max_font_size` points."""
    label = get_or_create_item(layout, item_id, core.QgsLayoutItemLabel)
    if label is None:
        return
    set_item_rect(label, rect._replace(width=rect.width + _EXTRA_WIDTH_MM))
    label_rect = get_item_rect(label)
    width = (label_rect.width - _EXTRA_WIDTH_MM) * (_BOLD_WIDTH_FACTOR if bold else 1)
    font_size = fit_font_size(
        [text], width, label_rect.height * min(compute_line_height(1) / measure_line_spacing(1, text), 1), max_font_size
    )
    _set_literal_text(label, "\n".join(wrap_text(text, font_size, width)), create_text_format(font_size, bold, colour))
    set_item_visibility(label, bool(text))


def _create_notice_label(layout: core.QgsPrintLayout) -> core.QgsLayoutItemLabel:
    label = core.QgsLayoutItemLabel(layout)
    label.setBackgroundEnabled(True)
    label.setBackgroundColor(QColor("#fff6dd"))
    label.setFrameEnabled(True)
    label.setFrameStrokeColor(QColor("#d99a00"))
    label.setFrameStrokeWidth(core.QgsLayoutMeasurement(0.2))
    label.setMarginX(1)
    label.setMarginY(0.4)
    return label


def update_map_notice(layout: core.QgsPrintLayout, text: str, map_rect: PageRect) -> core.QgsLayoutItemLabel | None:
    """Show `text` at the bottom of `map_rect`, beside the scale bar. Return the label, or None if it was deleted."""
    label = get_or_create_item(layout, "notice", core.QgsLayoutItemLabel, _create_notice_label)
    if label is None:
        return None
    width = 0.7 * map_rect.width - 1
    lines = wrap_text(text, _NOTICE_FONT_SIZE, width - 5)
    height = len(lines) * measure_line_spacing(_NOTICE_FONT_SIZE, text) + 1.4
    set_item_rect(label, PageRect(map_rect.right - 1 - width, map_rect.bottom - 1 - height, width, height))
    _set_literal_text(label, "\n".join(lines), create_text_format(_NOTICE_FONT_SIZE))
    set_item_visibility(label, bool(text))
    return label
