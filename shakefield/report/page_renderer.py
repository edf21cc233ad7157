"""Draw a scenario's printed page, or only its map and legend, with matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..cartography import color_scales
from ..cartography.basemap import LINE_STYLES, SEA_COLOUR
from ..cartography.labels import (
    MM_PER_POINT,
    compute_line_height,
    elide_text,
    estimate_text_width,
    fit_font_size,
    wrap_text,
)
from ..cartography.page_layout import TABLE_ROW_HEIGHT, PageRect
from ..i18n import tr
from .data import basins
from .data.map_data import MapData
from .data.scenario_data import ScenarioData
from .legend import BASEMAP_LINE_SYMBOLS
from .map_renderer import FOREGROUND_COLOUR, MapRenderer
from .page_content import NOTE_HEADING_WIDTH, TABLE_FONT_SIZE, PageContent, compute_column_widths

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MM_PER_INCH = 25.4
_MUTED_COLOUR = "#555555"
_LEGEND_FONT_SIZE = 7.5
_LEGEND_ROW_HEIGHT = 3.9
_MARKER_STYLE: dict[str, Any] = {"linestyle": "", "mec": FOREGROUND_COLOUR, "mew": 0.6}
# The arguments of `Axes.plot` for each legend symbol other than water and the basemap's lines.
_SYMBOL_STYLES: dict[str, dict[str, Any]] = {
    "site": {**_MARKER_STYLE, "marker": "o", "mfc": "white", "ms": 5},
    "rank": {**_MARKER_STYLE, "marker": "o", "mfc": FOREGROUND_COLOUR, "ms": 9},
    "station": {**_MARKER_STYLE, "marker": "^", "mfc": "white", "ms": 4.5},
    "basin": {"color": basins.OUTLINE_COLOUR, "linewidth": basins.OUTLINE_WIDTH_MM / MM_PER_POINT},
    "fault": {"color": color_scales.FAULT_COLOUR, "linestyle": "--", "linewidth": 1},
    "epicentre": {**_MARKER_STYLE, "marker": "*", "mfc": color_scales.EPICENTRE_COLOUR, "ms": 10},
}


class PageRenderer:
    """Draws on a figure that shows `region` of the page. Coordinates are in mm from the page's top left."""

    def __init__(
        self, figure: Figure, region: PageRect, content: PageContent, map_data: MapData, scenario: ScenarioData
    ) -> None:
        self._figure = figure
        self._region = region
        self._content = content
        self._map_data = map_data
        self._scenario = scenario
        self._page_layout = scenario.page_layout
        figure.set_size_inches(region.width / _MM_PER_INCH, region.height / _MM_PER_INCH)
        self._page_axes = figure.add_axes(
            (0, 0, 1, 1), xlim=(region.left, region.right), ylim=(region.bottom, region.top)
        )
        self._page_axes.set_axis_off()
        self._page_axes.set_autoscale_on(False)

    def draw_page(self) -> None:
        """Draw every part of the page."""
        self.draw_title(self._page_layout.title)
        self._draw_fitted_text(self._content.subtitle, self._page_layout.subtitle, 9, color=_MUTED_COLOUR)
        self._draw_fitted_text(self._content.summary, self._page_layout.summary, 10.5)
        self.draw_map()
        self._draw_table()
        self._draw_notes()
        self.draw_credits(self._page_layout.credits)

    def draw_title(self, rect: PageRect) -> None:
        """Draw the title in `rect`."""
        text_rect = rect._replace(width=0.88 * rect.width)  # since bold type is wider
        self._draw_fitted_text(self._content.title, text_rect, 16, weight="bold")

    def draw_credits(self, rect: PageRect) -> None:
        """Draw the credits in `rect`."""
        self._draw_fitted_text(self._content.credits, rect, 6.5, color=_MUTED_COLOUR)

    def draw_map(self) -> None:
        """Draw the map, its inset and its legends."""
        page_layout, map_data = self._page_layout, self._map_data
        MapRenderer(
            self._add_axes(page_layout.map), page_layout.map, map_data.main, map_data, self._scenario
        ).draw_main_map(self._content.map_warning)
        if map_data.inset:
            MapRenderer(
                self._add_axes(page_layout.inset), page_layout.inset, map_data.inset, map_data, self._scenario
            ).draw_inset()
        self._draw_legend()
        self._draw_site_legend()

    def _add_axes(self, rect: PageRect) -> Axes:
        region = self._region
        left, bottom = (rect.left - region.left) / region.width, (region.bottom - rect.bottom) / region.height
        axes = self._figure.add_axes((left, bottom, rect.width / region.width, rect.height / region.height))
        axes.grid(False)
        return axes

    def _draw_text_line(self, text: str, x: float, y: float, font_size: float, **text_properties: Any) -> None:
        """Draw one line of `text`, vertically centred on `y`."""
        self._page_axes.text(
            x,
            y,
            text.replace("$", r"\$"),
            fontsize=font_size,
            **{"color": FOREGROUND_COLOUR, "va": "center", **text_properties},
        )

    def _draw_paragraph(
        self, text: str, left: float, top: float, width: float, font_size: float, **text_properties: Any
    ) -> float:
        """Draw `text` wrapped at `width`, and return the y coordinate of its bottom."""
        for line in wrap_text(text, font_size, width):
            self._draw_text_line(line, left, top + compute_line_height(font_size) / 2, font_size, **text_properties)
            top += compute_line_height(font_size)
        return top

    def _draw_fitted_text(self, text: str, rect: PageRect, max_font_size: float, **text_properties: Any) -> None:
        self._draw_paragraph(
            text,
            rect.left,
            rect.top,
            rect.width,
            fit_font_size([text], rect.width, rect.height, max_font_size),
            **text_properties,
        )

    def _draw_swatch(self, x: float, y: float, colour: str, width: float = 5) -> None:
        from matplotlib.patches import Rectangle

        self._page_axes.add_artist(Rectangle((x, y - 1.4), width, 2.8, fc=colour, ec="#666666", lw=0.4))

    def _draw_legend_symbol(self, name: str, left: float, y: float) -> None:
        """Draw the symbol `name`, 5 mm wide from `left` and centred on `y`."""
        if name == "water":
            self._draw_swatch(left, y, SEA_COLOUR)
        elif name in BASEMAP_LINE_SYMBOLS:
            stroke = LINE_STYLES[name]
            self._draw_swatch(left, y, "#cccccc")
            self._page_axes.plot([left, left + 5], [y, y], "--" if stroke.dashed else "-", color=stroke.colour, lw=1)
        else:
            style = _SYMBOL_STYLES[name]
            x = [left + 2.5] if "marker" in style else [left, left + 5]
            self._page_axes.plot(x, [y] * len(x), **style)
        if name == "rank":
            self._draw_text_line("1", left + 2.5, y + 0.15, 6, color="white", ha="center", weight="bold")

    def _draw_legend(self) -> None:
        rect, content = self._page_layout.legend, self._content
        y = self._draw_paragraph(content.legend_title, rect.left, rect.top, 0.7 * rect.width, 8, weight="bold")
        if self._scenario.sites.count:
            self._draw_text_line(
                tr("Sites"),
                rect.right,
                y - compute_line_height(8) / 2,
                _LEGEND_FONT_SIZE,
                ha="right",
                color=_MUTED_COLOUR,
            )
        required_symbols = content.legend_symbols.keys() - BASEMAP_LINE_SYMBOLS  # the lines are listed only if they fit
        row_height = min(_LEGEND_ROW_HEIGHT, (rect.bottom - y) / (len(content.legend) + len(required_symbols)))
        y += row_height / 2 + 0.5
        for entry in content.legend:
            self._draw_swatch(rect.left, y, color_scales.blend_with_white(entry.colour))
            if "site" in content.legend_symbols:
                self._page_axes.plot(rect.left + 2.5, y, "o", ms=5, mfc=entry.colour, mec=FOREGROUND_COLOUR, mew=0.5)
            self._draw_text_line(entry.label, rect.left + 7, y, _LEGEND_FONT_SIZE)
            self._draw_text_line(entry.count, rect.right, y, _LEGEND_FONT_SIZE, ha="right", weight="bold")
            y += row_height
        for name, label in content.legend_symbols.items():
            if name in required_symbols or y < rect.bottom:
                self._draw_legend_symbol(name, rect.left, y)
                self._draw_text_line(label, rect.left + 7, y, _LEGEND_FONT_SIZE)
                y += row_height + (0.8 if name == "water" else 0)

    def _draw_site_legend(self) -> None:
        rect, entries = self._page_layout.site_legend, self._content.site_legend
        if not entries:
            return
        texts = [self._content.site_legend_title, *(f"{entry.label} ({entry.count})" for entry in entries)]
        font_size = min(
            _LEGEND_FONT_SIZE, (rect.width - 6.6 * len(texts)) / sum(estimate_text_width(text, 1) for text in texts)
        )
        y = rect.bottom - 2
        self._draw_text_line(texts[0], rect.left, y, font_size, weight="bold")
        x = rect.left + 1.1 * estimate_text_width(texts[0], font_size) + 4
        for entry, text in zip(entries, texts[1:], strict=False):
            self._page_axes.plot(x + 1, y, "o", ms=5.5, mfc=entry.colour, mec=FOREGROUND_COLOUR, mew=0.5)
            self._draw_text_line(text, x + 2.8, y, font_size)
            x += estimate_text_width(text, font_size) + 5.8

    def _draw_table(self) -> None:
        table, rect = self._content.table, self._page_layout.table
        if not table.rows:
            return
        left = rect.left
        for column_index, width in enumerate(compute_column_widths(table, rect.width)):
            x, alignment = (left + width - 2, "right") if table.is_numeric[column_index] else (left + 1, "left")
            header = elide_text(table.header[column_index], TABLE_FONT_SIZE, width - 2)
            self._draw_text_line(
                header, x, rect.top + TABLE_ROW_HEIGHT / 2, TABLE_FONT_SIZE - 0.5, ha=alignment, weight="bold"
            )
            for row_number, row in enumerate(table.rows, 1):
                cell, y = row[column_index], rect.top + (row_number + 0.5) * TABLE_ROW_HEIGHT
                indent = 4 if cell.colour else 0
                if cell.colour:
                    self._draw_swatch(x, y, cell.colour, 2.8)
                self._draw_text_line(
                    elide_text(cell.text, TABLE_FONT_SIZE, width - 2 - indent),
                    x + indent,
                    y,
                    TABLE_FONT_SIZE,
                    ha=alignment,
                )
            left += width
        for row_number in range(1, len(table.rows) + 2):
            y = rect.top + row_number * TABLE_ROW_HEIGHT
            self._page_axes.plot(
                [rect.left, rect.right], [y, y], color="#666666" if row_number == 1 else "#dddddd", lw=0.5
            )

    def _draw_notes(self) -> None:
        rect, notes = self._page_layout.notes, self._content.notes
        width = rect.width - NOTE_HEADING_WIDTH
        font_size = fit_font_size(list(notes.values()), width, rect.height, 8.5)
        top = rect.top
        for heading, text in notes.items():
            heading_size = min(
                font_size, font_size * 0.8 * NOTE_HEADING_WIDTH / estimate_text_width(heading, font_size)
            )
            self._draw_text_line(
                heading, rect.left, top + compute_line_height(font_size) / 2, heading_size, weight="bold"
            )
            top = (
                self._draw_paragraph(text, rect.left + NOTE_HEADING_WIDTH, top, width, font_size)
                + compute_line_height(font_size) / 3
            )
