"""Format an analysis's table as plain text, or as a self-contained HTML page with its plot and notes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from .templating import render_template

Row = Mapping[str, object]

_TEMPLATE_PATH = Path(__file__).with_name("templates") / "analysis.html"


def is_missing(value: object) -> bool:
    """Return True if `value` is None or NaN."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def _format_cell(value: object) -> str:
    """Format `value`. A float keeps four significant digits, or all its integer digits if it has more."""
    if is_missing(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 9999.5 else f"{value:.4g}"


def format_text_table(rows: Sequence[Row]) -> str:
    """Format `rows` as plain text with aligned columns, under a header of their keys."""
    if not rows:
        return ""
    lines = [list(rows[0])]
    for row in rows:
        lines.append([_format_cell(value) for value in row.values()])
    widths = [max(map(len, column)) for column in zip(*lines, strict=False)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def render_analysis_page(title: str, plot_svg: bytes | None, notes: Sequence[str], rows: Sequence[Row]) -> str:
    """Render a self-contained HTML page with `title`, the plot unless `plot_svg` is None, `notes` and `rows`."""
    cells = ([(_format_cell(value), not isinstance(value, str)) for value in row.values()] for row in rows)
    context = {"title": title, "plot_svg": plot_svg, "notes": notes, "header": list(rows[0]), "rows": cells}
    return render_template(_TEMPLATE_PATH, context)
