"""Build the damage tables: counts by state, each site's probabilities, and the fragility parameters."""

from __future__ import annotations

import math

import numpy as np

from ..calculators import columns as col
from ..calculators.damage_results.columns import DAMAGE_CLASS, JMA_TAU_COLUMN, format_state_or_worse, make_state_column
from ..cartography import color_scales
from ..damage.base import DamageModel
from ..damage.curves import LognormalCurves
from ..damage.motion import JMA_TAU
from ..damage.parsers import RETROFIT_FLAGS
from ..i18n import tr
from ..messages import Message, format_list, translate
from ..plots import number_format
from ..plots.analysis_result import format_site_name
from ..plots.fragility import count_curve_usage, interpolate_state_colours
from .cells import Cell, SiteColumn, Table
from .data.damage_summary import CountEstimate, DamageSummary
from .data.scenario_data import ScenarioData
from .data.site_results import RankedSite
from .text.damage_descriptions import format_count_range

_NO_DAMAGE_COLOUR = "#e6e6e6"


def _capitalise(label: object) -> str:
    text = translate(label)
    return text[:1].upper() + text[1:]


def _format_estimate_cells(estimate: CountEstimate) -> list[Cell]:
    return [Cell(number_format.format_expected_count(estimate.expected)), Cell(format_count_range(estimate))]


def build_state_table(scenario: ScenarioData, damage: DamageSummary) -> Table:
    """Tabulate the counts of `damage` by state, from no damage to the highest, then the rows without a result."""
    model = damage.model
    header = [tr("State"), tr("Expected number"), tr("Likely range"), tr("This or worse"), tr("Likely range")]
    if damage.weight_totals:
        header += [
            Message("{column}, this or worse", column=scenario.sites.weight_column).translate(),
            tr("Likely range"),
        ]
    rows = [[Cell(tr("None"), colour=_NO_DAMAGE_COLOUR), *_format_estimate_cells(damage.site_totals.in_state[0])]]
    colours = interpolate_state_colours(len(model.states))
    for index in range(len(model.states)):
        row = [Cell(_capitalise(model.states[index].label), colour=colours[index])]
        row += _format_estimate_cells(damage.site_totals.in_state[index + 1])
        row += _format_estimate_cells(damage.site_totals.at_or_above[index])
        if damage.weight_totals:
            row += _format_estimate_cells(damage.weight_totals.at_or_above[index])
        rows.append(row)
    if damage.assessed_count < scenario.sites.count and damage.classifier.count_column is None:
        count = number_format.format_amount(scenario.sites.count - damage.assessed_count)
        rows.append([Cell(tr("No result"), colour=color_scales.NO_RESULT_COLOUR), Cell(count)])
    rows = [row + [Cell("")] * (len(header) - len(row)) for row in rows]
    return Table(header, [False] + [True] * (len(header) - 1), rows)


def _format_damage_class(model: DamageModel, site: RankedSite) -> str:
    name = site.values.get(DAMAGE_CLASS.name)
    if not isinstance(name, str):
        return ""
    label = model.get_class_label(list(model.classes).index(name))
    if any(flag in site.flags for flag in RETROFIT_FLAGS):
        label = Message("{label} (retrofitted)", label=label)
    return translate(label)


def build_probability_columns(scenario: ScenarioData, model: DamageModel) -> list[SiteColumn]:
    """Return the columns of the probability that ranks the sites, and of their class in `model`."""
    colour_classes = scenario.sites.colour_classes

    def format_probability_cell(site: RankedSite) -> Cell:
        if not site.has_result:
            return Cell(tr("No result"), math.nan, color_scales.NO_RESULT_COLOUR)
        colour_class = colour_classes[color_scales.classify_values(colour_classes, np.array(site.score))]
        return Cell(number_format.format_probability(site.score), site.score, colour_class.colour)

    columns = [SiteColumn(tr("Chance"), format_probability_cell, False)]
    if not model.has_single_output:
        columns.append(SiteColumn(tr("Curves"), lambda site: Cell(_format_damage_class(model, site)), False))
    return columns


def build_bar_column(model: DamageModel) -> SiteColumn:
    """Return the column of stacked bars of the state probabilities of `model`, with the highest state first."""
    colours = interpolate_state_colours(len(model.states))

    def format_bar_cell(site: RankedSite) -> Cell:
        if not site.has_result:
            return Cell("")
        segments = []
        labels = []
        for state, colour in reversed(list(zip(model.states, colours, strict=False))):
            probability = site.get_float(make_state_column(state))
            segments.append((probability, colour))
            labels.append(f"{translate(state.label)} {number_format.format_probability(probability)}")
        damage_probability = sum(probability for probability, _ in segments)
        text = format_list(labels).translate()
        return Cell(
            text,
            damage_probability,
            bar_segments=[*segments, (1 - damage_probability, _NO_DAMAGE_COLOUR)],
            tooltip=text,
        )

    return SiteColumn(tr("Chance of each state"), format_bar_cell, False)


def build_fragility_table(damage: DamageSummary) -> Table | None:
    """Tabulate the medians and β of the lognormal curves that `damage` used; None if there are none."""
    model = damage.model
    rows = []
    for curves, count in count_curve_usage(model, damage.totals.class_row_counts):
        if isinstance(curves, LognormalCurves):
            medians = [f"{median:.4g}" for median in curves.medians]
            betas = " / ".join(dict.fromkeys(f"{beta:.3g}" for beta in curves.betas))
            texts = [translate(curves.name), number_format.format_amount(count), str(curves.imt), *medians, betas]
            rows.append([Cell(text) for text in texts])
    header = [tr("Curves"), tr("Sites"), tr("Measure"), *(_capitalise(state.label) for state in model.states), "β"]
    return Table(header, [False, True, False] + [True] * (len(header) - 3), rows) if rows else None


def build_worked_example_table(scenario: ScenarioData, damage: DamageSummary) -> Table:
    """Tabulate the inputs and results of the top-ranked site, with enough digits to verify them by hand."""
    model = damage.model
    site = scenario.sites.numbered_sites[0]
    pairs = [(tr("Row of the input"), str(site.row + 1))]
    pairs += [(str(column), format_site_name(cell)) for column, cell in site.inventory.items()]
    if not model.has_single_output:
        pairs.append((tr("Curves"), _format_damage_class(model, site)))
    for name, label in model.factor_labels.items():
        pairs.append((label.translate(), f"{damage.top_site_assets.factors[name][0]:.4f}"))
    columns = [col.RRUP, col.VS30]
    for imt in scenario.calculator.imts:  # unlike the model's IMTs, these have the requested unit
        if imt in model.imts:
            columns += [col.make_median_column(imt), col.make_sigma_column(imt)]
    pairs += [(f"{column.label.translate()}: {column.name}", f"{site.get_float(column):.4g}") for column in columns]
    if model.between_event_only:
        pairs.append((JMA_TAU_COLUMN.label.translate(), f"{site.values.get(JMA_TAU_COLUMN.name, JMA_TAU):.4g}"))
    probabilities = scenario.sites.damage_exceedance_probabilities[site.row]
    for index, probability in enumerate(probabilities):
        pairs.append(
            (Message("Chance of {state}", state=format_state_or_worse(model, index)).translate(), f"{probability:.4f}")
        )
    return Table([tr("Name"), site.name], [False, False], [[Cell(name), Cell(value)] for name, value in pairs])


def build_gmm_table(scenario: ScenarioData, damage: DamageSummary) -> Table | None:
    """Tabulate each branch's median and sigma at the top-ranked site; None if damage uses one distribution."""
    branches = scenario.calculator.logic_tree.branches
    if scenario.calculator.is_conditioned or len(branches) == 1 or damage.model.between_event_only:
        return None
    header = [tr("Relation"), tr("Weight")]
    for imt in damage.model.imts:
        header += [col.make_median_column(imt).label.translate(), col.make_sigma_column(imt).label.translate()]
    rows = []
    for index, branch in enumerate(branches):
        row = [Cell(branch.gmm.name), Cell(f"{branch.weight:.4g}")]
        for imt in damage.model.imts:
            mean, tau, phi, stretch = (float(values[0, index]) for values in damage.top_site_moments[imt])
            for value in (imt.from_normal_scale(np.array(mean)), math.hypot(tau, phi) * stretch):
                row.append(Cell("" if math.isnan(value) else f"{value:.4g}"))
        rows.append(row)
    return Table(header, [False] + [True] * (len(header) - 1), rows)
