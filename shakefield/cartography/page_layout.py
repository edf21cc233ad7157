"""The layout of the printed page, in mm from its top left corner. Both front ends use it.

┌───────────────────────────┐
│ title, subtitle           │
│ summary                   │
│ ┌─────────────────┐ legend│
│ │ map             │       │
│ │                 │ inset │
│ └─────────────────┘       │
│ site legend (with damage) │
│ table                     │
│ notes                     │
│ credits                   │
└───────────────────────────┘
"""

from __future__ import annotations

from typing import NamedTuple

KM_PER_MILE = 1.609344
TABLE_ROW_HEIGHT = 4.0
_MARGIN = 12.0
_SIDEBAR_WIDTH = 46.0  # the width of the legend and the inset
_GAP = 3.0
_MIN_LEGEND_HEIGHT = 68.0  # fits the classes and the symbols


class PageRect(NamedTuple):
    """A rectangle on the page."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class PageLayout(NamedTuple):
    """A portrait page with room for `table_row_count` rows. `in_miles` is true for the United States."""

    width: float
    height: float
    in_miles: bool
    table_row_count: int
    has_damage: bool = False  # adds a site legend, and room for longer notes

    @classmethod
    def for_country(cls, country: str, table_row_count: int, has_damage: bool = False) -> PageLayout:
        """Return a Letter page if `country` is US or CA, and otherwise an A4 page."""
        if country in ("US", "CA"):
            return cls(215.9, 279.4, country == "US", table_row_count, has_damage)
        return cls(210.0, 297.0, False, table_row_count, has_damage)

    def _build_full_width_rect(self, top: float, height: float) -> PageRect:
        return PageRect(_MARGIN, top, self.width - 2 * _MARGIN, height)

    @property
    def title(self) -> PageRect:
        return self._build_full_width_rect(9, 8)

    @property
    def subtitle(self) -> PageRect:
        return self._build_full_width_rect(self.title.bottom, 5)

    @property
    def summary(self) -> PageRect:
        return self._build_full_width_rect(self.subtitle.bottom + 1.5, 18)

    @property
    def credits(self) -> PageRect:
        return self._build_full_width_rect(self.height - 14, 7)

    @property
    def notes(self) -> PageRect:
        height = 62 if self.has_damage else 48
        return self._build_full_width_rect(self.credits.top - 1 - height, height)

    @property
    def table(self) -> PageRect:
        height = (self.table_row_count + 1) * TABLE_ROW_HEIGHT + _GAP if self.table_row_count else 0
        return self._build_full_width_rect(self.notes.top - height, height)

    @property
    def figure(self) -> PageRect:
        """The map with its legend and inset, which is also the report's figure."""
        top = self.summary.bottom + 1
        return self._build_full_width_rect(top, self.table.top - _GAP - top)

    @property
    def site_legend(self) -> PageRect:
        """One line under the map."""
        height = 6 if self.has_damage else 0
        return self._build_full_width_rect(self.figure.bottom - height, height)

    @property
    def map(self) -> PageRect:
        return PageRect(self.figure.left, self.figure.top, self.figure.width - _SIDEBAR_WIDTH - _GAP, self._map_height)

    @property
    def _map_height(self) -> float:
        return self.figure.height - self.site_legend.height

    @property
    def inset(self) -> PageRect:
        height = min(_SIDEBAR_WIDTH, self._map_height - _MIN_LEGEND_HEIGHT - _GAP)
        return PageRect(self.figure.right - _SIDEBAR_WIDTH, self.map.bottom - height, _SIDEBAR_WIDTH, height)

    @property
    def legend(self) -> PageRect:
        return PageRect(self.inset.left, self.figure.top, _SIDEBAR_WIDTH, self._map_height - self.inset.height - _GAP)
