"""The cells, columns and tables of a scenario's pages. ``templates/macros.html`` reads their attributes by name."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from .data.site_results import RankedSite


class Cell(NamedTuple):
    """One cell of a `Table`."""

    text: str
    sort_value: float | None = None  # None sorts by `text`
    colour: str = ""  # of a swatch before the text
    bar_segments: Sequence[tuple[float, str]] = ()  # fractions and colours of a stacked bar that replaces the text
    tooltip: str = ""

    @property
    def sort_text(self) -> str:
        """`sort_value` as the report's script reads it. Empty, which sorts last, if the value is not finite."""
        return f"{self.sort_value:.6g}" if self.sort_value is not None and math.isfinite(self.sort_value) else ""

    @property
    def gradient_stops(self) -> str:
        """`bar_segments` as the colour stops of a CSS gradient."""
        fractions, colours = zip(*self.bar_segments, strict=False)
        return ",".join(f"{colour} 0 {end:.1%}" for colour, end in zip(colours, accumulate(fractions), strict=False))


class Table(NamedTuple):
    """A table of formatted cells."""

    header: list[str]
    is_numeric: list[bool]  # for each column; numeric columns are right-aligned
    rows: list[list[Cell]]


class SiteColumn(NamedTuple):
    """A column of a site table: its header, and the function that formats a site's cell."""

    header: str
    format_cell: Callable[[RankedSite], Cell]
    is_numeric: bool = True
