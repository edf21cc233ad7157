"""Text formats for map labels and the print layout."""

from __future__ import annotations

from qgis.core import QgsTextBufferSettings, QgsTextFormat
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo

from ...shakefield.i18n import get_current_language

FOREGROUND_COLOUR = "#222222"
_JAPANESE_FONT_FAMILIES = ("Yu Gothic UI", "Meiryo", "Hiragino Sans", "Noto Sans CJK JP", "IPAexGothic")


def _select_font() -> QFont:
    """Return the default font, or a Japanese one in Japanese, for which Qt may otherwise use Chinese glyphs."""
    if get_current_language() == "ja":
        for family in _JAPANESE_FONT_FAMILIES:
            if QFontInfo(QFont(family)).family() == family:
                return QFont(family)
    return QFont(QFont().family())


def create_text_format(
    size: float, bold: bool = False, colour: str = FOREGROUND_COLOUR, halo: bool = False
) -> QgsTextFormat:
    """Create a text format of `size` points. If `halo` is true, add a white buffer."""
    font = _select_font()
    font.setBold(bold)
    text_format = QgsTextFormat()
    text_format.setFont(font)
    text_format.setSize(size)
    text_format.setColor(QColor(colour))
    if halo:
        buffer = QgsTextBufferSettings()
        buffer.setEnabled(True)
        buffer.setSize(0.5)
        text_format.setBuffer(buffer)
    return text_format
