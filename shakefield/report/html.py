"""Render a scenario's self-contained HTML report. This module computes the variables of ``templates/report.html``."""

from __future__ import annotations

from pathlib import Path

from ..i18n import tr
from ..messages import Message, format_list
from ..plots.fragility import build_fragility_result
from ..plots.style import has_matplotlib
from ..plots.templating import render_template
from . import damage_tables, site_tables
from .data.damage_summary import DamageSummary
from .data.scenario_data import ScenarioData
from .page_content import format_credits
from .text import damage_descriptions, descriptions, limitations
from .text.summary import build_summary, describe_class_counts

_TEMPLATE_PATH = Path(__file__).with_name("templates") / "report.html"
_MAX_INPUT_NAMES = 50


def _build_damage_context(scenario: ScenarioData, ranges: DamageSummary) -> dict[str, object]:
    """Return the template's ``damage`` variable: the totals in `ranges`, and the worked example of the worst site."""
    range_notes = [
        damage_descriptions.describe_unassessed_sites(scenario, ranges),
        damage_descriptions.explain_ranges(ranges),
    ]
    return {
        "state_table": damage_tables.build_state_table(scenario, ranges),
        "state_definitions": descriptions.join_sentences([damage_descriptions.get_state_definitions(ranges)]),
        "range_notes": descriptions.join_sentences(range_notes),
        "limitations": descriptions.join_sentences(damage_descriptions.list_model_limitations(ranges)),
        "method": descriptions.join_sentences(damage_descriptions.describe_method(ranges)),
        "worked_example_table": damage_tables.build_worked_example_table(scenario, ranges),
        "gmm_table": damage_tables.build_gmm_table(scenario, ranges),
    }


def _build_fragility_context(ranges: DamageSummary) -> dict[str, object]:
    """Return the template's ``fragility`` variable: the plot and the parameters of the curves behind `ranges`."""
    curves = build_fragility_result(ranges.totals)
    return {
        "title": curves.title,
        "notes": descriptions.join_sentences(curves.notes),
        "plot_png": curves.render_plot(".png") if has_matplotlib() else None,
        "table": damage_tables.build_fragility_table(ranges),
    }


def _format_site_table_caption(scenario: ScenarioData) -> str:
    """Return the paragraph that explains the order and the columns of the table of `scenario`'s sites."""
    sites, damage = scenario.sites, scenario.damage
    sentences = [Message("The worst come first, and the first ones are numbered on the map.")]
    if damage:
        sentences.append(
            Message('"Chance" is that of {damage}.', damage=damage_descriptions.format_ranking_state(damage))
        )
    if damage and not damage.model.has_single_output:
        sentences.append(Message('"Curves" names the class of structure, with the design level of a Hazus building.'))
        sentences.append(Message("Each bar has the colours of the table of states, with the worst on the left."))
    sentences.append(Message("The real shaking has two chances in three of lying in the likely range."))
    if sites.count > len(sites.listed_sites):
        sentences.append(
            Message("These are the worst {listed:,} of {count:,}.", listed=len(sites.listed_sites), count=sites.count)
        )
    if scenario.sites_file_name:
        sentences.append(Message("{file} has every site's results.", file=scenario.sites_file_name))
    return descriptions.join_sentences(sentences)


def _build_sites_context(scenario: ScenarioData) -> dict[str, object]:
    """Return the template's ``sites`` variable: the site counts by intensity class, and the ranked table."""
    return {
        "class_summary": describe_class_counts(scenario).translate(),
        "class_table": site_tables.build_class_table(scenario),
        "is_complete": scenario.sites.count == len(scenario.sites.listed_sites),
        "caption": _format_site_table_caption(scenario),
        "footnotes": [f"{marker}: {text}" for text, marker in site_tables.assign_footnote_markers(scenario).items()],
        "table": site_tables.build_site_table(scenario),
    }


def _list_gmm_citations(scenario: ScenarioData) -> list[str]:
    """Return a line for each branch of `scenario`'s published logic tree, with its weight and citation."""
    lines = []
    for branch in scenario.calculator.logic_tree.published.branches:
        gmm = branch.gmm
        lines.append(f"{tr(gmm.title)} ({gmm.name}), {100 * branch.weight:.3g}%. {gmm.citation}")
    return lines


def render_html_report(scenario: ScenarioData, map_png: bytes, basemap_credits: Message | None) -> str:
    """Render the report of `scenario` in the current language.

    `map_png` is the map with its legend and inset. `basemap_credits` is None if the built-in basemap is not shown.
    """
    damage = scenario.damage
    uniform_vs30_warning = scenario.build_vs30_warning()
    context = {
        "title": descriptions.format_title(scenario),
        "subtitle": descriptions.format_subtitle(scenario),
        "page_width_mm": scenario.page_layout.width,
        "page_height_mm": scenario.page_layout.height,
        "summary": descriptions.join_sentences(build_summary(scenario)),
        "map_png": map_png,
        "basemap_credits": basemap_credits.translate() if basemap_credits else "",
        "sites": _build_sites_context(scenario) if scenario.sites.numbered_sites else None,
        "damage": _build_damage_context(scenario, damage) if damage else None,
        "fragility": _build_fragility_context(damage) if damage and not damage.model.has_single_output else None,
        "weight_warning": descriptions.join_sentences(limitations.list_weight_warnings(scenario)),
        "excluded_hazards": limitations.describe_excluded_hazards(scenario),
        "uncertainty": limitations.describe_uncertainty(scenario),
        "official_comparison": limitations.describe_official_comparison(scenario),
        "limitations": limitations.list_limitations(scenario),
        "uniform_vs30_warning": uniform_vs30_warning.translate() if uniform_vs30_warning else "",
        "site_conditions": descriptions.describe_site_conditions(scenario),
        "site_condition_credits": descriptions.format_site_condition_credits(scenario),
        "rupture_description": descriptions.describe_rupture(scenario),
        "imt_definitions": descriptions.join_sentences(
            dict.fromkeys(map(descriptions.get_imt_definition, scenario.calculator.imts))
        ),
        "input_names": format_list(scenario.input_names, _MAX_INPUT_NAMES).translate() if scenario.input_names else "",
        "technical_notes": limitations.list_technical_notes(scenario),
        "gmm_citations": _list_gmm_citations(scenario),
        "provenance": [
            f"{key}: {value}" for key, value in scenario.calculator.build_provenance().items() if key != "notes"
        ],
        "credits": format_credits(scenario, basemap_credits),
    }
    return render_template(_TEMPLATE_PATH, context)
