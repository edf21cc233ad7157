"""Summarise a portfolio's simulated damage: the expected count at or above each state, and its 5-95% range."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..calculators.damage_results.columns import format_state_or_worse
from ..calculators.simulation.realisations import DamageCounts, Realisations
from ..damage.classifier import format_asset_count
from ..i18n import tr
from ..messages import Message
from ..type_aliases import Array
from . import style
from .number_format import format_amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RANGE_PERCENTILES = (5, 95)  # the bounds of the report's "likely range"
_EXPECTED_LINE: style.LineProperties = {"color": "#332288", "linestyle": "-."}
_RANGE_LINE: style.LineProperties = {"color": "#332288", "linestyle": ":"}


def compute_empirical_percentile(counts: Array, percent: float) -> float:
    """Return the `percent` percentile of `counts` without interpolation, so that a count stays an integer."""
    return float(np.sort(counts)[math.ceil(len(counts) * percent / 100) - 1])


def describe_damage_counts(damage_counts: DamageCounts) -> Message:
    """Return a sentence with the expected value and the range of `damage_counts`."""
    total = format_asset_count(damage_counts.model, round(damage_counts.total))
    if damage_counts.weight is not None:
        total = Message("{total} {weight}", total=format_amount(damage_counts.total), weight=damage_counts.weight)
    low, high = (
        format_amount(compute_empirical_percentile(damage_counts.counts, percent)) for percent in RANGE_PERCENTILES
    )
    return Message(
        "With {state}: {expected} of {total} expected, and a likely range of {low} to {high}.",
        state=format_state_or_worse(damage_counts.model, damage_counts.state_index),
        expected=format_amount(damage_counts.expected),
        total=total,
        low=low,
        high=high,
    )


def describe_unassessed_rows(realisations: Realisations) -> list[Message]:
    """Return a message with the number of rows of `realisations` that have no damage result, if any."""
    totals = realisations.summary.damage_totals
    if totals is None or totals.assessed_row_count == realisations.summary.row_count:
        return []
    return [
        Message(
            "{some} of {rows:,} had no damage result, and could not be counted.",
            some=totals.classifier.format_row_count(realisations.summary.row_count - totals.assessed_row_count),
            rows=realisations.summary.row_count,
        )
    ]


def explain_damage_counts() -> Message:
    """Return the note that defines the expected count and its range."""
    return Message(
        "The expected number is the sum of the chances. Nine realisations in ten fall within the likely range, which "
        "is wide because neighbouring sites tend to shake alike. Each structure's strength is drawn independently, "
        "so the true range is wider still."
    )


def draw_damage_statistics(axes: Axes, damage_counts: DamageCounts) -> dict[str, style.LineProperties]:
    """Draw the expected value and range of `damage_counts` on the histogram `axes`. Return their legend entries."""
    axes.axvline(damage_counts.expected, **_EXPECTED_LINE)
    for percent in RANGE_PERCENTILES:
        axes.axvline(compute_empirical_percentile(damage_counts.counts, percent), **_RANGE_LINE)
    return {tr("expected"): _EXPECTED_LINE, tr("likely range"): _RANGE_LINE}
