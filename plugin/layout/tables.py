"""The page's table of the highest-ranked sites, and its notes, which are a table without grid lines."""

from __future__ import annotations

import qgis.core as core
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...shakefield.cartography.labels import (
    compute_line_height,
    elide_text,
    estimate_text_width,
    fit_font_size,
    wrap_text,
)
from ...shakefield.cartography.page_layout import TABLE_ROW_HEIGHT, PageRect
from ...shakefield.report.cells import Table
from ...shakefield.report.page_content import NOTE_HEADING_WIDTH, TABLE_FONT_SIZE, compute_column_widths
from ..styles.fonts import FOREGROUND_COLOUR, create_text_format
from .items import get_or_create_item, set_item_rect, set_item_visibility
from .labels import measure_line_spacing

_CELL_MARGIN = 0.3  # mm, on each side of a cell
_GRID_LINE_WIDTH = 0.15
_SWATCH_WIDTH = 4.0
_COLUMN_GAP = 2.0
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
_TOP, _MIDDLE = Qt.AlignmentFlag.AlignTop, Qt.AlignmentFlag.AlignVCenter
CellRows = list[list[core.QgsTableCell]]


def _create_table_frame(layout: core.QgsPrintLayout) -> core.QgsLayoutFrame:
    table = core.QgsLayoutItemManualTable.create(layout)
    layout.addMultiFrame(table)
    table.setCellMargin(_CELL_MARGIN)
    table.setBackgroundColor(QColor(0, 0, 0, 0))
    table.setVerticalGrid(False)
    table.setGridColor(QColor("#cccccc"))
    table.setGridStrokeWidth(_GRID_LINE_WIDTH)
    frame = core.QgsLayoutFrame(layout, table)
    table.addFrame(frame)
    return frame


def _create_cell(
    text: str,
    cell_format: core.QgsTextFormat,
    horizontal_alignment: Qt.AlignmentFlag,
    vertical_alignment: Qt.AlignmentFlag,
) -> core.QgsTableCell:
    cell = core.QgsTableCell(text)
    cell.setTextFormat(cell_format)
    cell.setHorizontalAlignment(horizontal_alignment)
    cell.setVerticalAlignment(vertical_alignment)
    return cell


def _set_table_contents(frame: core.QgsLayoutFrame, rows: CellRows, widths: list[float], heights: list[float]) -> None:
    """Set `rows` on the table of `frame`, and resize the frame, since QGIS omits rows that do not fit."""
    table = frame.multiFrame()
    grid_line_width = table.gridStrokeWidth() if table.showGrid() else 0
    table.setTableContents(rows)
    table.setColumnWidths([width - 2 * _CELL_MARGIN for width in widths])
    table.setRowHeights([height - 2 * _CELL_MARGIN - grid_line_width for height in heights])
    table.refresh()
    frame.attemptResize(core.QgsLayoutSize(sum(widths), sum(heights) + 1))
    set_item_visibility(frame, bool(rows))


def _update_table_frame(layout: core.QgsPrintLayout, item_id: str, rect: PageRect) -> core.QgsLayoutFrame | None:
    frame = get_or_create_item(layout, item_id, core.QgsLayoutFrame, _create_table_frame)
    if frame is not None:
        set_item_rect(frame, rect, is_auto_sized=True)
    return frame


def _compute_table_widths(table: Table, total_width: float) -> list[float]:
    """Return the column widths. A header cannot span a swatch column, so the widest column gives up width."""
    widths = compute_column_widths(table, total_width)
    for column_index, heading in enumerate(table.header):
        if any(row[column_index].colour for row in table.rows):
            deficit = max(
                1.15 * estimate_text_width(heading, TABLE_FONT_SIZE - 0.5)
                + _SWATCH_WIDTH
                + _COLUMN_GAP
                - widths[column_index],
                0,
            )
            widths[column_index] += deficit
            widths[widths.index(max(widths))] -= deficit
    return widths


def update_site_table(layout: core.QgsPrintLayout, table: Table, rect: PageRect) -> None:
    """Show `table` in `rect`. A column with coloured cells is preceded by a narrow column of swatches."""
    frame = _update_table_frame(layout, "table", rect)
    if frame is None:
        return
    if not table.rows:
        _set_table_contents(frame, [], [], [])
        return
    body_format, header_format = (
        create_text_format(TABLE_FONT_SIZE),
        create_text_format(TABLE_FONT_SIZE - 0.5, bold=True),
    )
    columns, widths = [], []
    for column_index, width in enumerate(_compute_table_widths(table, rect.width)):
        cells = [row[column_index] for row in table.rows]
        if any(cell.colour for cell in cells):
            swatches = [
                ("■" if cell.colour else "", create_text_format(10, colour=cell.colour or FOREGROUND_COLOUR))
                for cell in cells
            ]
            columns.append(
                [
                    _create_cell(text, cell_format, _RIGHT, _MIDDLE)
                    for text, cell_format in [("", body_format), *swatches]
                ]
            )
            widths.append(_SWATCH_WIDTH)
            width -= _SWATCH_WIDTH
        horizontal_alignment = _RIGHT if table.is_numeric[column_index] else _LEFT
        width -= _COLUMN_GAP  # the gap is an empty column
        texts = [(elide_text(table.header[column_index], TABLE_FONT_SIZE - 0.5, width), header_format)]
        texts += [(elide_text(cell.text, TABLE_FONT_SIZE, width - 2 * _CELL_MARGIN), body_format) for cell in cells]
        columns += [
            [_create_cell(text, cell_format, horizontal_alignment, _MIDDLE) for text, cell_format in texts],
            [core.QgsTableCell("") for _ in texts],
        ]
        widths += [width, _COLUMN_GAP]
    rows = list(map(list, zip(*columns, strict=False)))
    _set_table_contents(frame, rows, widths, [TABLE_ROW_HEIGHT] * len(rows))


def update_notes_table(layout: core.QgsPrintLayout, paragraphs: dict[str, str], rect: PageRect) -> None:
    """Show `paragraphs` in `rect`, each beside its heading, at the largest font size at which all fit."""
    frame = _update_table_frame(layout, "notes", rect)
    if frame is None:
        return
    frame.multiFrame().setShowGrid(False)
    width = rect.width - NOTE_HEADING_WIDTH
    font_size = fit_font_size(list(paragraphs.values()), width, rect.height, 8.5)
    cell_format = create_text_format(font_size)
    cell_format.setLineHeight(compute_line_height(font_size) / measure_line_spacing(font_size))
    heading_size = min(
        [font_size, *(0.8 * NOTE_HEADING_WIDTH / estimate_text_width(heading, 1) for heading in paragraphs)]
    )
    rows, heights = [], []
    for heading, text in paragraphs.items():
        lines = wrap_text(text, font_size, width)
        heading_cell = _create_cell(heading, create_text_format(heading_size, bold=True), _LEFT, _TOP)
        rows.append([heading_cell, _create_cell("\n".join(lines), cell_format, _LEFT, _TOP)])
        heights.append((len(lines) + 1 / 3) * compute_line_height(font_size))
    _set_table_contents(frame, rows, [NOTE_HEADING_WIDTH, width + 6], heights)  # extra width for underestimated lines
