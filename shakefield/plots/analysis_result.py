"""The result of an analysis, and its export as HTML, PNG, SVG or CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..diagnostics import filter_info_messages, filter_warnings
from ..errors import InputError
from ..i18n import get_current_language, use_language
from ..messages import Message, format_list
from ..storage.transaction import stage_output, transaction
from ..tabular.output_constraints import FormulaEscaper
from ..type_aliases import PathLike
from ..version import __version__
from .style import create_titled_figure, has_matplotlib, use_plot_style, warn_if_font_missing
from .table_output import format_text_table, is_missing, render_analysis_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_SUFFIXES = (".html", ".png", ".svg", ".csv")


def format_site_name(cell: object) -> str:
    """Format `cell` as a site name; empty if it is missing. Integer ids arrive as floats if their column has nulls."""
    if is_missing(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def validate_report_path(path: PathLike) -> None:
    """Raise InputError unless the extension of `path` is one of `REPORT_SUFFIXES`."""
    if Path(path).suffix.lower() not in REPORT_SUFFIXES:
        raise InputError(
            "Cannot write a report as {file}. End the name in one of: {suffixes}.",
            file=Path(path).name,
            suffixes=format_list(REPORT_SUFFIXES),
        )


def encode_csv(rows: Sequence[Mapping[str, object]]) -> bytes:
    """Encode `rows` as CSV for Excel: UTF-8 with a byte order mark, and with formulas escaped."""
    if not rows:
        raise InputError("There are no sites, and so no table. Write .html, .png or .svg instead.")
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(rows[0])
    formula_guard = FormulaEscaper()
    for row in rows:
        writer.writerow("" if is_missing(value) else formula_guard(value) for value in row.values())
    formula_guard.report_escapes()
    return buffer.getvalue().encode("utf-8-sig")


@dataclass
class AnalysisResult:
    """The result of an analysis: its table, a function that plots it, and explanatory notes."""

    title: str
    notes: list[str]
    provenance_lines: list[str]  # includes warnings; shown on the HTML page only
    rows: list[dict[str, Any]]
    draw: Callable[[Figure], None]
    input_paths: Sequence[str] = ()  # which `save` must not overwrite
    language: str = field(default_factory=get_current_language)  # of `title` and `notes`, and so of the plot and page

    def create_figure(self) -> Figure:
        """Draw the plot on a new matplotlib figure."""
        with use_language(self.language), use_plot_style():
            figure = create_titled_figure(self.title)
            self.draw(figure)
        return figure

    def save(self, paths: Iterable[PathLike], inputs: Sequence[PathLike] = ()) -> None:
        """Write each of `paths` in the format of its extension, in one transaction that protects `inputs`."""
        with transaction([*self.input_paths, *inputs]):
            for path in dict.fromkeys(paths):
                validate_report_path(path)
                with stage_output(path) as staged_path:
                    staged_path.write_bytes(self._render_file(Path(path).suffix.lower()))

    def _render_file(self, suffix: str) -> bytes:
        if suffix == ".csv":
            return encode_csv(self.rows)
        if suffix == ".html":
            with use_language(self.language):
                return self._render_html().encode()
        return self.render_plot(suffix)

    def render_plot(self, suffix: str) -> bytes:
        """Return the plot as the content of a file with `suffix`, ".png" or ".svg"."""
        figure = self.create_figure()
        if suffix == ".png":
            warn_if_font_missing(self.title + format_text_table(self.rows))
        buffer = io.BytesIO()
        with use_plot_style():
            figure.savefig(buffer, format=suffix[1:], dpi=130)
        return buffer.getvalue()

    def _render_html(self) -> str:
        svg = self.render_plot(".svg") if has_matplotlib() else None
        return render_analysis_page(self.title, svg, self.notes + self.provenance_lines, self.rows)


def format_provenance(provenance: Mapping[str, str], messages: Sequence[Message]) -> list[str]:
    """Return a line for each entry of `provenance`, and for the info messages and warnings in `messages`."""
    entries = {**provenance, "version": f"Shakefield {__version__}"}
    lines = [f"{key.capitalize()}: {value}" for key, value in entries.items()]
    if "notes" not in entries:
        lines += [info.translate() for info in filter_info_messages(messages)]
    for warning in filter_warnings(messages):
        lines.append(Message("Warning: {caveat}", caveat=warning).translate())
    return lines
