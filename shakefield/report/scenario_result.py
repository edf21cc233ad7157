"""The scenario result of Python and the command, and its export as a map, page, report or site table."""

from __future__ import annotations

import html
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..calculators import columns as col
from ..calculators.damage_results.columns import list_damage_columns
from ..calculators.geometry.columns import PEAK_LAT, PEAK_LON
from ..cartography.basemap import format_basemap_credits
from ..cartography.page_layout import PageRect
from ..errors import InputError
from ..i18n import use_language
from ..messages import Message, format_list
from ..plots.style import use_plot_style, warn_if_font_missing
from ..storage.overwrite_checks import raise_unrelated_file_error
from ..storage.transaction import stage_output, transaction
from ..type_aliases import PathLike
from .data.map_data import MapData
from .data.scenario_data import ScenarioData
from .data.site_results import SiteResults
from .html import render_html_report
from .page_content import PageContent, build_page_content
from .page_renderer import PageRenderer
from .text import descriptions, limitations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_SUFFIXES = (".html", ".pdf", ".png", ".svg")
SITE_SUFFIXES = (".gpkg", ".geojson", ".shp", ".parquet", ".csv", ".xlsx")
_MAX_TABLE_ROWS = 15
_DPI = 200


def validate_scenario_path(path: PathLike) -> str:
    """Return the lower-case extension of `path`. Raise InputError if a scenario cannot be saved in that format."""
    suffix = Path(path).suffix.lower()
    if suffix not in PAGE_SUFFIXES + SITE_SUFFIXES:
        raise InputError(
            "Cannot write a report as {file}. End the name in one of: {suffixes}.",
            file=Path(path).name,
            suffixes=format_list(PAGE_SUFFIXES + SITE_SUFFIXES),
        )
    return suffix


def build_top_site_rows(sites: SiteResults) -> list[dict[str, object]]:
    """Return the top-ranked `sites` as the rows of `Report.table`, keyed by result column name."""
    columns = [*sites.calculator.primary_columns, col.RRUP, col.VS30, col.FLAG]
    if sites.mapped_column not in columns:
        columns.insert(0, sites.mapped_column)
    if sites.calculator.classifier:
        columns = list_damage_columns(sites.calculator.classifier.model) + columns
    rows: list[dict[str, object]] = []
    for site in sites.listed_sites[:_MAX_TABLE_ROWS]:
        if site.has_result:
            rows.append({"name": site.name, **{column.name: site.values[column.name] for column in columns}})
            if sites.has_sampled_sites:
                rows[-1].update({PEAK_LON.name: site.lon, PEAK_LAT.name: site.lat})
    return rows


@dataclass
class ScenarioResult:
    """A computed scenario.

    `write_sites` writes every site with its results to a path; it is None if there are no sites.
    """

    scenario: ScenarioData
    map_data: MapData
    title: str
    notes: list[str]
    language: str
    input_paths: Sequence[str]
    write_sites: Callable[[PathLike], None] | None

    @property
    def rows(self) -> list[dict[str, object]]:
        return build_top_site_rows(self.scenario.sites)

    def _build_basemap_credits(self) -> Message:
        panels = [panel for panel in (self.map_data.main, self.map_data.inset) if panel]
        return format_basemap_credits(*(panel.basemap for panel in panels))

    def _apply_user_edits(self) -> ScenarioData:
        """Return `scenario` with any title and notes that the user has set since it was computed."""
        title = self.scenario.title if self.title == descriptions.format_title(self.scenario) else self.title
        default_note = limitations.describe_uncertainty(self.scenario)
        return replace(self.scenario, title=title, user_notes=[note for note in self.notes if note != default_note])

    def _build_page_content(self) -> PageContent:
        return build_page_content(
            self._apply_user_edits(), self._build_basemap_credits(), self.map_data.main.basemap.lines
        )

    def _create_renderer(self, region: PageRect) -> tuple[Figure, PageRenderer]:
        from matplotlib.figure import Figure

        figure = Figure()
        return figure, PageRenderer(figure, region, self._build_page_content(), self.map_data, self.scenario)

    def create_figure(self) -> Figure:
        """Draw the map with its title, legend and credits on a new matplotlib figure."""
        rect = self.scenario.page_layout.figure
        with use_language(self.language), use_plot_style():
            figure, renderer = self._create_renderer(
                PageRect(rect.left - 4, rect.top - 13, rect.width + 8, rect.height + 22)
            )
            renderer.draw_title(rect._replace(top=rect.top - 10, height=8))
            renderer.draw_map()
            renderer.draw_credits(rect._replace(top=rect.bottom + 1.5, height=7))
        return figure

    def _create_map_figure(self) -> Figure:
        rect = self.scenario.page_layout.figure
        figure, renderer = self._create_renderer(
            PageRect(rect.left - 0.5, rect.top - 0.5, rect.width + 1, rect.height + 1)
        )
        renderer.draw_map()
        return figure

    def _create_page_figure(self) -> Figure:
        figure, renderer = self._create_renderer(
            PageRect(0, 0, self.scenario.page_layout.width, self.scenario.page_layout.height)
        )
        renderer.draw_page()
        return figure

    def _render_file(self, suffix: str, sites_file_name: str | None) -> bytes:
        if suffix != ".svg":  # an SVG's text uses the viewer's fonts
            warn_if_font_missing(
                " ".join([self.title, *self.notes, *(site.name for site in self.scenario.sites.numbered_sites)])
            )
        if suffix == ".html":
            scenario = replace(self._apply_user_edits(), sites_file_name=sites_file_name)
            return render_html_report(
                scenario, _encode_figure(self._create_map_figure(), "png"), self._build_basemap_credits()
            ).encode()
        return _encode_figure(self._create_page_figure() if suffix == ".pdf" else self.create_figure(), suffix[1:])

    def _select_sites_path(self, paths: Sequence[Path]) -> Path | None:
        """Return the site table among `paths`. If there is none, a truncated HTML report gets a CSV beside it."""
        for path in paths:
            if path.suffix.lower() in SITE_SUFFIXES:
                return path
        html_paths = [path for path in paths if path.suffix.lower() == ".html"]
        if not html_paths or self.scenario.sites.count == len(self.scenario.sites.listed_sites):
            return None
        sidecar_path = html_paths[0].with_name(f"{html_paths[0].stem}_sites.csv")
        if sidecar_path.exists() and not (
            html_paths[0].is_file() and sidecar_path.name in html.unescape(html_paths[0].read_text("utf-8", "replace"))
        ):
            raise_unrelated_file_error(sidecar_path, html_paths[0])
        return sidecar_path

    def save(self, paths: Iterable[PathLike]) -> None:
        """Write each of `paths` in the format of its extension, in one transaction."""
        outputs = list(dict.fromkeys(Path(path).expanduser() for path in paths))
        with transaction(self.input_paths), use_language(self.language), use_plot_style():
            sites_path = self._select_sites_path(outputs)
            if sites_path is not None and sites_path not in outputs:
                self._save_sites(sites_path)
            for path in outputs:
                suffix = validate_scenario_path(path)
                if suffix in SITE_SUFFIXES:
                    self._save_sites(path)
                    continue
                with stage_output(path) as staged_path:
                    staged_path.write_bytes(self._render_file(suffix, sites_path.name if sites_path else None))

    def _save_sites(self, path: Path) -> None:
        if self.write_sites is None:
            raise InputError("There are no sites, and so no table. Write .html, .png or .svg instead.")
        self.write_sites(path)


def _encode_figure(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=_DPI)
    return buffer.getvalue()
