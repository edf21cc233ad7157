"""The distribution of the number of damaged structures, from realisations that are counted and discarded."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...diagnostics import capture_messages
from ...geodesy import Locations
from ...type_aliases import Array, ColumnName
from ..conditioning import LocatedTable
from ..damage_results.columns import accumulate_states, stack_state_probabilities
from ..ground_motion import GroundMotionCalculator
from .damage_sampling import Portfolio, get_asset_classifier
from .moments import compute_site_moments
from .sampling import map_sampled_tiles

DEFAULT_REALISATION_COUNT = 1000
MAX_SIMULATED_SITES = 8192
_SITE_BATCH_SIZE = 131_072


def sample_damage_totals(
    calculator: GroundMotionCalculator,
    sites: LocatedTable,
    weights: Sequence[Array],
    realisation_count: int = DEFAULT_REALISATION_COUNT,
    seed: int = 0,
) -> Array:
    """Return the sum of each of `weights` in each state or worse, as (weight, realisation, state).

    `calculator` must have a damage model. A site with no result, or a weight of NaN, adds nothing. Messages are
    suppressed, since the calculator's main run has emitted them.

    Above `MAX_SIMULATED_SITES` sites, an importance sample of that size is used, so time and memory stop
    growing, apart from one more evaluation of each site. The mean is then unbiased, the range is slightly too
    wide, and counts are not integers.
    """
    sites = sites._replace(read_column=cache(sites.read_column))
    weight_matrix = np.nan_to_num(np.array(weights, float))
    with capture_messages():
        if len(sites.locations.lon) > MAX_SIMULATED_SITES:
            rows, sampling_weights = _select_importance_sample(calculator, sites, weight_matrix, seed)
            sites = select_rows(sites, rows)
            weight_matrix = weight_matrix[:, rows] * sampling_weights
        portfolio = Portfolio.from_result(
            calculator, sites, calculator.evaluate_sites(sites.locations, sites.read_column), realisation_count, seed
        )
        if not portfolio.has_result.any():
            return np.zeros((len(weights), realisation_count, len(portfolio.poes)))
        map_tiles = portfolio.map_stored_tiles({})
        if portfolio.sampled_imts:
            site_moments, _ = compute_site_moments(sites, calculator)
            required_moments = {imt: site_moments[imt] for imt in portfolio.sampled_imts}
            map_tiles = partial(
                map_sampled_tiles, calculator, required_moments, sites.locations, realisation_count, seed
            )
    return portfolio.count_damage(map_tiles, list(weight_matrix))


def select_rows(sites: LocatedTable, rows: Array | slice) -> LocatedTable:
    """Return the table of the `rows` of `sites`."""

    def read_selected_rows(column: ColumnName) -> Array:
        return np.asarray(sites.read_column(column))[rows]

    return sites._replace(
        locations=Locations(sites.locations.lon[rows], sites.locations.lat[rows]), read_column=read_selected_rows
    )


def _select_importance_sample(
    calculator: GroundMotionCalculator, sites: LocatedTable, weights: Array, seed: int
) -> tuple[Array, Array]:
    """Return the sampled rows and their sampling weights, by systematic PPS sampling (Madow, 1949).

    The inclusion probabilities are concatenated in order of increasing risk. Marks are placed at unit spacing
    from a random start, and a site is selected if a mark falls in its interval. This stratifies by risk.

        sites   |-|--|---|-----|------|--------|
        marks      ^       ^       ^       ^

    The sampling weight is the reciprocal of the inclusion probability, which makes a total unbiased (Horvitz
    and Thompson, 1952).
    """
    risk = _compute_risk(calculator, sites)
    # The estimator's variance is minimal if each inclusion probability is proportional to the RMS of the site's
    # contribution. That is its weight with probability `risk` and otherwise 0, so its mean square is weight² * risk.
    sizes = weights * np.sqrt(risk)  # (weight, site); normalised, so that every weight is estimated equally well
    sizes /= np.maximum(sizes.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    inclusion_probabilities = _compute_inclusion_probabilities(np.linalg.norm(sizes, axis=0))
    risk_order = np.argsort(risk, kind="stable")
    random_start = np.random.default_rng(seed).random()
    cumulative_marks = np.floor(np.cumsum(inclusion_probabilities[risk_order]) + random_start)
    is_marked = np.diff(cumulative_marks, prepend=0) > 0
    rows = np.sort(risk_order[is_marked])
    return rows, 1 / inclusion_probabilities[rows]


def _compute_risk(calculator: GroundMotionCalculator, sites: LocatedTable) -> Array:
    """Return each site's probability of a state or worse, averaged over the states; 0 where there is no result."""
    risk = np.empty(len(sites.locations.lon))
    for start in range(0, len(risk), _SITE_BATCH_SIZE):
        rows = slice(start, start + _SITE_BATCH_SIZE)
        batch = select_rows(sites, rows)
        state_probabilities = stack_state_probabilities(
            get_asset_classifier(calculator).model, calculator.evaluate_sites(batch.locations, batch.read_column).values
        )
        risk[rows] = np.nan_to_num(accumulate_states(state_probabilities).mean(axis=0))
    return risk


def _compute_inclusion_probabilities(sizes: Array) -> Array:
    """Return probabilities that are proportional to `sizes`, at most 1, and sum to `MAX_SIMULATED_SITES`."""
    if np.count_nonzero(sizes) <= MAX_SIMULATED_SITES:
        return (sizes > 0).astype(float)
    # A probability above 1 is capped, and the rest of the sample is reallocated among the other sites.
    is_certain = np.zeros(len(sizes), bool)
    while True:
        probabilities = sizes * ((MAX_SIMULATED_SITES - is_certain.sum()) / sizes[~is_certain].sum())
        exceeds_one = (probabilities > 1) & ~is_certain
        if not exceeds_one.any():
            return np.where(is_certain, 1.0, probabilities)
        is_certain |= exceeds_one
