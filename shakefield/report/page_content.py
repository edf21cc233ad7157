"""Select the text of the one-page printout. `PageLayout` gives the position of each part."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from ..calculators.rupture_inputs import describe_component
from ..cartography import color_scales
from ..cartography.labels import estimate_text_width, fit_font_size
from ..i18n import tr
from ..messages import Message, Text
from ..plots import number_format
from ..version import __version__
from . import site_tables
from .cells import Table
from .data.map_conditions import append_uniform_vs30
from .data.scenario_data import ScenarioData
from .legend import select_legend_symbols
from .text import damage_descriptions, descriptions, limitations
from .text.summary import build_summary

TABLE_FONT_SIZE = 8.0  # points
NOTE_HEADING_WIDTH = 21.0  # mm
_MIN_NOTE_FONT_SIZE = 6.0  # points
_NAME_COLUMN_INDEX = 1
_BOLD_WIDTH_RATIO = 1.15  # relative to regular type

# In mm.
_MIN_NAME_WIDTH = 45.0
_MAX_HEADER_WIDTH = 42.0
_SWATCH_WIDTH = 4.0
_CELL_PADDING = 3.5


@dataclass(frozen=True)
class LegendEntry:
    """A colour class of a legend, with its formatted site count."""

    colour: str
    label: str
    count: str


class PageContent(NamedTuple):
    """The text of the printed page, in the current language."""

    title: str
    subtitle: str
    summary: str
    legend_title: str
    legend: list[LegendEntry]  # highest class first
    legend_symbols: dict[str, str]  # labels by symbol name, from `select_legend_symbols`
    map_warning: str  # printed on the map; often empty
    table: Table
    notes: dict[str, str]  # paragraphs by heading
    credits: str
    # Set if the sites are coloured by damage probability. The lowest class comes first.
    site_legend_title: str
    site_legend: list[LegendEntry]


def _build_map_legend(scenario: ScenarioData) -> list[LegendEntry]:
    counts = {count.colour_class: count.site_count for count in scenario.sites.count_by_class()}
    entries = []
    for colour_class in reversed(color_scales.build_colour_classes(scenario.sites.imt)):
        entries.append(
            LegendEntry(
                colour_class.colour,
                colour_class.label,
                number_format.format_amount(counts[colour_class]) if counts.get(colour_class) else "",
            )
        )
    site_conditions = scenario.map_calculator.site_conditions
    if None in counts or (site_conditions and not (site_conditions.constant_vs30 or site_conditions.default_vs30)):
        count = number_format.format_amount(counts[None]) if None in counts else ""
        entries.append(LegendEntry(color_scales.NO_RESULT_COLOUR, tr("No result"), count))
    return entries


def _build_site_legend(scenario: ScenarioData) -> list[LegendEntry]:
    if scenario.damage is None:
        return []
    colour_classes = scenario.sites.colour_classes
    class_indices = color_scales.classify_values(colour_classes, scenario.sites.arrays.ranking_value)
    entries = []
    for index, colour_class in enumerate(colour_classes):
        entries.append(
            LegendEntry(
                colour_class.colour,
                colour_class.label,
                number_format.format_amount(int((class_indices == index).sum())),
            )
        )
    if (class_indices < 0).any():
        entries.append(
            LegendEntry(
                color_scales.NO_RESULT_COLOUR,
                tr("No result"),
                number_format.format_amount(int((class_indices < 0).sum())),
            )
        )
    return entries


def _build_standard_notes(scenario: ScenarioData) -> dict[str, str]:
    """Return the notes that do not depend on the run's warnings, by heading."""
    paragraphs = {}
    if scenario.damage:
        paragraphs[tr("How many")] = descriptions.join_sentences(
            [
                damage_descriptions.describe_state_counts(scenario.damage),
                damage_descriptions.get_state_definitions(scenario.damage),
            ]
        )
        model_limitations = map(
            descriptions.strip_option_markup,
            [scenario.damage.model.validation_statement, *scenario.damage.model.describe_limitations()],
        )
        paragraphs[tr("Method")] = descriptions.join_sentences(
            [*damage_descriptions.describe_method(scenario.damage), *model_limitations]
        )
    paragraphs[tr("Not counted")] = limitations.describe_excluded_hazards(scenario)
    if scenario.damage:
        paragraphs[tr("How sure")] = descriptions.join_sentences(
            [damage_descriptions.explain_ranges_briefly(), limitations.describe_estimate_type(scenario)]
        )
    else:
        paragraphs[tr("How sure")] = limitations.describe_uncertainty(scenario)
    paragraphs[tr("Official maps")] = limitations.describe_official_comparison(scenario)
    paragraphs[tr("The ground")] = descriptions.describe_site_conditions(scenario, define_vs30=scenario.damage is None)
    return {heading: text for heading, text in paragraphs.items() if text}


def build_notes(scenario: ScenarioData) -> dict[str, str]:
    """Return the notes of `scenario` by heading, without limitations that need a font below the minimum size."""
    rect = scenario.page_layout.notes
    paragraphs = _build_standard_notes(scenario)
    all_limitations = limitations.list_limitations(scenario)
    for shown_count in range(len(all_limitations), -1, -1):
        sentences: list[Text] = [*all_limitations[:shown_count]]
        if shown_count < len(all_limitations):
            sentences.append(
                Message("Further caveats, which the report lists: {count}.", count=len(all_limitations) - shown_count)
            )
        if sentences:
            paragraphs[tr("Keep in mind")] = descriptions.join_sentences(sentences)
        if (
            fit_font_size(list(paragraphs.values()), rect.width - NOTE_HEADING_WIDTH, rect.height, _MIN_NOTE_FONT_SIZE)
            >= _MIN_NOTE_FONT_SIZE
        ):
            break
    return paragraphs


def format_credits(scenario: ScenarioData, basemap_credits: Message | None) -> str:
    """Credit the software, GMMs and data of `scenario`. `basemap_credits` is None without the built-in basemap."""
    software_credit = Message(
        "Shakefield {version}, with the equations {model}.",
        version=__version__,
        model=scenario.calculator.logic_tree.name,
    )
    component = describe_component(scenario.calculator.logic_tree, scenario.calculator.imts)
    return descriptions.join_sentences(
        [software_credit, component, descriptions.format_site_condition_credits(scenario), basemap_credits]
    )


def build_page_content(
    scenario: ScenarioData, basemap_credits: Message | None, basemap_line_layers: Collection[str]
) -> PageContent:
    """Build the text of `scenario`'s printed page. `basemap_line_layers` are the line layers on the main map."""
    map_warning = scenario.build_vs30_warning()
    return PageContent(
        title=descriptions.format_title(scenario),
        subtitle=descriptions.format_subtitle(scenario),
        summary=descriptions.join_sentences(build_summary(scenario)),
        legend_title=append_uniform_vs30(
            descriptions.format_imt_name(scenario.sites.imt), scenario.map_calculator
        ).translate(),
        legend=_build_map_legend(scenario),
        legend_symbols=select_legend_symbols(scenario, basemap_line_layers),
        map_warning=map_warning.translate() if map_warning else "",
        table=site_tables.build_top_site_table(scenario),
        notes=build_notes(scenario),
        credits=format_credits(scenario, basemap_credits),
        site_legend_title=scenario.sites.ranking_column.label.translate() if scenario.damage else "",
        site_legend=_build_site_legend(scenario),
    )


def _measure_column_width(table: Table, column_index: int) -> float:
    """Return the width in mm of a column's widest cell, or of its header up to `_MAX_HEADER_WIDTH`."""
    width = min(
        _BOLD_WIDTH_RATIO * estimate_text_width(table.header[column_index], TABLE_FONT_SIZE - 0.5), _MAX_HEADER_WIDTH
    )
    for row in table.rows:
        swatch_width = _SWATCH_WIDTH if row[column_index].colour else 0
        width = max(width, swatch_width + estimate_text_width(row[column_index].text, TABLE_FONT_SIZE))
    return width + _CELL_PADDING


def compute_column_widths(table: Table, table_width: float) -> list[float]:
    """Divide `table_width` in mm among the columns of `table`. The name column shrinks first, to a minimum."""
    widths = [_measure_column_width(table, column) for column in range(len(table.header))]
    other_width = sum(widths) - widths[_NAME_COLUMN_INDEX]
    name_width = min(widths[_NAME_COLUMN_INDEX], max(table_width - other_width, _MIN_NAME_WIDTH))
    if name_width + other_width <= table_width:
        widths[_NAME_COLUMN_INDEX] = name_width
        return [column_width * table_width / sum(widths) for column_width in widths]
    widths = [column_width * (table_width - name_width) / other_width for column_width in widths]
    widths[_NAME_COLUMN_INDEX] = name_width
    return widths
