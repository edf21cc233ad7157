"""Compute the expected number of a scenario's sites in each damage state, and its 5-95% range."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...calculators.conditioning import LocatedTable
from ...calculators.damage_results.totals import DamageTotals
from ...calculators.simulation.damage_counts import sample_damage_totals, select_rows
from ...calculators.simulation.moments import SiteMoments, compute_site_moments
from ...damage.base import ClassifiedAssets, DamageModel
from ...damage.classifier import AssetClassifier
from ...diagnostics import capture_messages
from ...errors import InputError
from ...imt import IntensityMeasureType
from ...type_aliases import Array
from .site_results import SiteResults

COUNT_RANGE_PERCENTILES = (5, 95)  # the bounds of a count's "likely range"


class CountEstimate(NamedTuple):
    """The expected value and the range of a site count or a sum of weights."""

    expected: float
    low: float
    high: float


class StateTotals(NamedTuple):
    """Estimates by damage state. `in_state` starts with no damage, and `at_or_above` with the lowest state."""

    in_state: list[CountEstimate]
    at_or_above: list[CountEstimate]


@dataclass(frozen=True)
class DamageSummary:
    """The expected damage and its ranges. `weight_totals` is None without a weight column."""

    totals: DamageTotals
    realisation_count: int
    site_totals: StateTotals
    weight_totals: StateTotals | None
    # Each GMM's moments at the top-ranked site, for the worked example.
    top_site_moments: Mapping[IntensityMeasureType, SiteMoments]
    top_site_assets: ClassifiedAssets  # that site's classification

    @property
    def classifier(self) -> AssetClassifier:
        return self.totals.classifier

    @property
    def assessed_count(self) -> int:
        """The number of sites that have a damage result."""
        return self.totals.assessed_row_count

    @property
    def model(self) -> DamageModel:
        return self.classifier.model


def _build_estimates(expected: Array, samples: Array) -> list[CountEstimate]:
    """Pair each `expected` value with its range over `samples`, not interpolated so that counts stay integers."""
    ranks = np.ceil(len(samples) * np.array(COUNT_RANGE_PERCENTILES) / 100).astype(int) - 1
    low, high = np.sort(samples, axis=0)[ranks].tolist()
    return list(map(CountEstimate, expected.tolist(), low, high))


def _difference_exceedances(at_or_above: Array, total: float) -> Array:
    """Convert the amounts `at_or_above` each state (last axis) to those in each state, which sum to `total`."""
    return np.maximum(-np.diff(at_or_above, prepend=total, append=0), 0)


def _compute_state_totals(probabilities: Array, weights: Array, samples: Array) -> StateTotals:
    """Compute the expected total of `weights` in each state, and its range over the realisations.

    `probabilities` has shape (site, state) and `samples` (realisation, state); both are for that state or worse.
    """
    expected = weights @ probabilities
    total = weights.sum()
    in_state = _build_estimates(_difference_exceedances(expected, total), _difference_exceedances(samples, total))
    return StateTotals(in_state, _build_estimates(expected, samples))


def _read_structure_counts(classifier: AssetClassifier, table: LocatedTable) -> Array:
    row_count = len(table.locations.lon)
    if classifier.count_column is None:
        return np.ones(row_count)
    return classifier.classify(table.read_column, row_count, table.locations).get_structure_counts()


def compute_damage_summary(sites: SiteResults, table: LocatedTable) -> DamageSummary | None:
    """Summarise the damage of `sites`; None without a damage model. `table` has all their rows, in order."""
    if sites.calculator.classifier is None:
        return None
    totals = sites.summary.damage_totals
    if totals is None or not totals.assessed_row_count:
        raise InputError(
            "No site could be classed, so there is no damage to report ({reasons}). Mend the table, or leave "
            "`damage` out.",
            reasons=sites.summary.format_flag_counts(),
        )
    has_result = np.isfinite(sites.arrays.score)
    probabilities = sites.damage_exceedance_probabilities[has_result]
    weights = [_read_structure_counts(totals.classifier, table)]
    if sites.weight_column is not None:
        weights.append(np.nan_to_num(sites.arrays.weight))
    samples = sample_damage_totals(sites.calculator, table, weights)
    state_totals = [
        _compute_state_totals(probabilities, weight[has_result], weight_samples)
        for weight, weight_samples in zip(weights, samples, strict=False)
    ]
    weight_totals = state_totals[1] if sites.weight_column is not None else None
    top_site = select_rows(table, np.array([sites.listed_sites[0].row]))
    with capture_messages():
        top_site_moments, _ = compute_site_moments(top_site, sites.calculator)
        top_site_assets = totals.classifier.classify(top_site.read_column, 1, top_site.locations)
    return DamageSummary(totals, samples.shape[1], state_totals[0], weight_totals, top_site_moments, top_site_assets)
