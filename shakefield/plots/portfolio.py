"""Summarise a portfolio's realisations: how many sites exceed a level in the same earthquake."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..calculators.damage_results.columns import format_state_or_worse
from ..calculators.simulation.realisations import DamageCounts, ExceedanceCounts, RealisationCounts, Realisations
from ..i18n import tr
from ..messages import Message, Text, join_messages
from ..rupture.description import format_title
from ..type_aliases import Array
from . import style
from .analysis_result import AnalysisResult, format_provenance
from .portfolio_damage import (
    RANGE_PERCENTILES,
    compute_empirical_percentile,
    describe_damage_counts,
    describe_unassessed_rows,
    draw_damage_statistics,
    explain_damage_counts,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TABLE_PERCENTILES = (10, 50, 90, 99)


def describe_distribution(distribution: RealisationCounts) -> str:
    """Return a sentence that summarises the counts of `distribution`."""
    if isinstance(distribution, DamageCounts):
        return describe_damage_counts(distribution).translate()
    level: Text = distribution.level
    if distribution.level_column is not None:
        level = Message("of their {column}", column=distribution.level_column)
    return Message(
        "Above {measure} {level}: most likely {middle:,.10g} of {total:,.10g} {things}, "
        "and one chance in ten of more than {high:,.10g}.",
        measure=distribution.imt,
        level=level,
        middle=compute_empirical_percentile(distribution.counts, 50),
        total=distribution.total,
        things=_get_counted_noun(distribution),
        high=compute_empirical_percentile(distribution.counts, 90),
    ).translate()


def _get_counted_noun(distribution: RealisationCounts) -> Text:
    """Return what `distribution` counts: "sites", or the name of its weight column."""
    return Message("sites") if distribution.weight in (None, "sites") else str(distribution.weight)


def _build_row(distribution: RealisationCounts, percentiles: Sequence[int]) -> dict[str, object]:
    row: dict[str, object]
    if isinstance(distribution, DamageCounts):
        row = {"imt": "damage", "above": str(format_state_or_worse(distribution.model, distribution.state_index))}
    else:
        row = {"imt": str(distribution.imt), "above": distribution.level}
    row.update(
        counting=distribution.weight or "sites", total=float(distribution.total), mean=float(distribution.counts.mean())
    )
    for percent in percentiles:
        row[f"p{percent}"] = compute_empirical_percentile(distribution.counts, percent)
    return row


def _select_damage_counts(distributions: Sequence[RealisationCounts]) -> list[DamageCounts]:
    return [distribution for distribution in distributions if isinstance(distribution, DamageCounts)]


def describe_distributions(realisations: Realisations, distributions: Sequence[RealisationCounts]) -> list[str]:
    """Return a sentence for each of `distributions`, and the damage model's limitations if any counts damage."""
    lines = [describe_distribution(distribution) for distribution in distributions]
    if realisations.calculator.classifier and _select_damage_counts(distributions):
        lines += [
            line.translate()
            for line in [
                *describe_unassessed_rows(realisations),
                join_messages(realisations.calculator.classifier.describe_limitations()),
            ]
        ]
    return lines


def build_portfolio_result(
    realisations: Realisations, distributions: Sequence[RealisationCounts], messages: Sequence[Message]
) -> AnalysisResult:
    """Tabulate and plot each of `distributions` over `realisations`. `messages` are listed with the provenance."""
    notes = describe_distributions(realisations, distributions)
    percentiles: Sequence[int] = _TABLE_PERCENTILES
    if _select_damage_counts(distributions):
        notes.append(explain_damage_counts().translate())
        percentiles = sorted([*_TABLE_PERCENTILES, *RANGE_PERCENTILES])
    if len(_select_damage_counts(distributions)) < len(distributions):
        notes.append(
            tr(
                '"Most likely" is the middle outcome: half of the realisations give more. Neighbouring sites tend to '
                "shake alike, so bad outcomes are far worse than they would be if each site were on its own."
            )
        )
    return AnalysisResult(
        title=Message(
            "How many at once: {earthquake}", earthquake=format_title(realisations.calculator.ruptures[0])
        ).translate(),
        notes=notes,
        provenance_lines=format_provenance(realisations.calculator.build_provenance(), messages),
        rows=[_build_row(distribution, percentiles) for distribution in distributions],
        draw=partial(_draw_figure, distributions),
    )


def _compute_bin_edges(counts: Array) -> list[float]:
    """Return the edges of about 40 bins. Integer `counts` get an integer bin width, which avoids aliasing."""
    bin_width = max(counts.max() / 40, 1e-9)
    if (counts % 1 == 0).all():
        bin_width = math.ceil(bin_width)
    return np.arange(-0.5 * min(bin_width, 1), counts.max() + bin_width, bin_width).tolist()


def _draw_exceedance_statistics(axes: Axes, distribution: ExceedanceCounts) -> dict[str, style.LineProperties]:
    """Draw the median and the 90th percentile on the histogram `axes`. Return their legend entries."""
    median_line: style.LineProperties = {"color": "black"}
    p90_line: style.LineProperties = {"color": "#CC3311", "linestyle": "--"}
    axes.axvline(compute_empirical_percentile(distribution.counts, 50), **median_line)
    axes.axvline(compute_empirical_percentile(distribution.counts, 90), **p90_line)
    return {tr("most likely"): median_line, tr("one chance in ten of more"): p90_line}


def _draw_figure(distributions: Sequence[RealisationCounts], figure: Figure) -> None:
    entries = {}
    panels = style.create_panels(figure, len(distributions), min(len(distributions), 2))
    for axes, distribution in zip(panels, distributions, strict=False):
        percent_weights = np.full(len(distribution.counts), 100 / len(distribution.counts))
        axes.hist(
            distribution.counts, _compute_bin_edges(distribution.counts), weights=percent_weights, color="#88CCEE"
        )
        if isinstance(distribution, DamageCounts):
            entries.update(draw_damage_statistics(axes, distribution))
            x_label = Message("Number of {things} in that state or worse", things=_get_counted_noun(distribution))
        else:
            entries.update(_draw_exceedance_statistics(axes, distribution))
            x_label = Message("Number of {things} above the level", things=_get_counted_noun(distribution))
        axes.set_title(style.wrap_label(describe_distribution(distribution), 52), fontsize=9.5)
        style.set_axis_labels(axes, style.wrap_label(x_label.translate()), tr("Share of realisations (%)"))
    style.add_legend(figure, entries)
