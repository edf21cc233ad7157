"""Sampling of damage states in realisations of the ground motion.

The curves are evaluated at the realisation's motion, with no further variability. Each structure then samples one
uniform number, and takes the worst state whose probability exceeds it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cancellation import check_cancelled
from ...damage.base import STRUCTURE_COUNT, ClassifiedAssets
from ...damage.classifier import AssetClassifier
from ...damage.motion import JMA_TAU, MotionDistribution
from ...imt import JMA, IntensityMeasureType
from ...type_aliases import Array
from .. import columns as col
from ..base import CalculationResult
from ..conditioning import LocatedTable
from ..damage_results.columns import accumulate_states, stack_state_probabilities
from ..ground_motion import GroundMotionCalculator
from .sampling import GroundMotionFields, Tile, list_tiles, sample_event_terms

_CAPACITY_STREAM = 100  # the random-stream key of the capacities; distinct from those of `random_fields`
_REALISATION_BATCH_SIZE = 125  # within a tile; smaller batches are slow with many classes

TileTotals = tuple[Tile, Array]
# Applies a function to the ground-motion fields of every tile.
MapTiles = Callable[[Callable[[Tile, GroundMotionFields], TileTotals]], Iterable[TileTotals]]


def get_asset_classifier(calculator: GroundMotionCalculator) -> AssetClassifier:
    """Return the classifier of `calculator`. Raise ValueError if it has no damage model."""
    if calculator.classifier is None:
        raise ValueError("The job has no damage model.")
    return calculator.classifier


@dataclass(frozen=True)
class Portfolio:
    """Classified structures, and the inputs for sampling their damage in `realisation_count` realisations."""

    classifier: AssetClassifier
    assets: ClassifiedAssets
    medians: Mapping[IntensityMeasureType, Array]  # the scenario's medians, in ln units or intensity units
    magnitude: float
    poes: Array  # probability of each state or worse, as (state, structure); NaN without a result
    realisation_count: int
    seed: int
    jma_event_terms: Array | None  # of each realisation, in intensity units, if the model is `between_event_only`

    @classmethod
    def from_result(
        cls,
        calculator: GroundMotionCalculator,
        sites: LocatedTable,
        result: CalculationResult,
        realisation_count: int,
        seed: int,
    ) -> Portfolio:
        """Build the portfolio from the `result` of `calculator` at `sites`. `calculator` must have a damage model."""
        classifier = get_asset_classifier(calculator)
        model = classifier.model
        medians = {}
        for imt in calculator.imts:
            if imt in model.imts:
                medians[imt] = imt.to_normal_scale(result.values[col.make_median_column(imt).name])
        event_terms = None
        if model.between_event_only:
            event_terms = JMA_TAU * sample_event_terms(calculator, calculator.imts, JMA, realisation_count, seed)
        assets = classifier.classify(sites.read_column, len(result.flag_bits), sites.locations)
        probabilities = accumulate_states(stack_state_probabilities(model, result.values))
        magnitude = calculator.ruptures[0].magnitude
        return cls(classifier, assets, medians, magnitude, probabilities, realisation_count, seed, event_terms)

    @cached_property
    def has_result(self) -> Array:
        """A mask of the structures that have a damage result."""
        return ~np.isnan(self.poes[0])

    @property
    def sampled_imts(self) -> list[IntensityMeasureType]:
        """The IMTs whose ground-motion fields the damage model requires."""
        model = self.classifier.model
        return [] if model.between_event_only else [imt for imt in self.medians if imt not in model.median_only_imts]

    def map_stored_tiles(self, fields: GroundMotionFields) -> MapTiles:
        """Return the `MapTiles` of `fields`, which hold every realisation at every site."""
        all_tiles = list_tiles(self.realisation_count, len(self.has_result))
        return lambda function: (
            function(tile, {imt: fields[imt][tile] for imt in self.sampled_imts}) for tile in all_tiles
        )

    def count_damage(self, map_tiles: MapTiles, weights: Sequence[Array]) -> Array:
        """Return the sum of each of `weights` in each state or worse, as (weight, realisation, state)."""
        weight_matrix = np.array(weights, float)

        def count_tile(tile: Tile, fields: GroundMotionFields) -> TileTotals:
            return tile, self._count_tile(tile, fields, weight_matrix)

        totals = np.zeros((len(weights), self.realisation_count, len(self.poes)))
        for tile, tile_totals in map_tiles(count_tile):
            totals[:, tile.realisations] += tile_totals
        return totals

    def _count_tile(self, tile: Tile, fields: GroundMotionFields, weights: Array) -> Array:
        realisations = np.arange(*tile.realisations.indices(self.realisation_count))
        has_result = self.has_result[tile.sites]
        totals = np.zeros((len(weights), len(realisations), len(self.poes)))
        if not has_result.any():
            return totals
        generator = np.random.default_rng([self.seed, _CAPACITY_STREAM, tile.realisations.start, tile.sites.start])
        # A structure with no result samples a number too, so that the numbers of the others do not depend on it.
        uniforms = generator.random((len(realisations), len(has_result)), np.float32)
        rows = tile.sites.start + np.flatnonzero(has_result)
        for start in range(0, len(realisations), _REALISATION_BATCH_SIZE):
            check_cancelled()
            batch = slice(start, start + _REALISATION_BATCH_SIZE)
            batch_fields = {imt: fields[imt][batch, has_result] for imt in self.sampled_imts}
            probabilities = self._compute_probabilities(rows, realisations[batch], batch_fields)
            if STRUCTURE_COUNT in self.assets.factors:
                damaged = _sample_damaged_fractions(
                    probabilities, self.assets.factors[STRUCTURE_COUNT][rows], generator
                )
            else:
                damaged = probabilities > uniforms[batch, has_result]
            totals[:, batch] = (damaged @ weights[:, rows].T).T
        return totals

    def _compute_probabilities(self, rows: Array, realisations: Array, fields: GroundMotionFields) -> Array:
        """Return the probability of each state or worse, as (state, realisation, row).

        A damage model has no realisation axis, so the rows are repeated for each realisation.
        """
        repeated = np.tile(rows, len(realisations))
        motions = {}
        for imt, medians in self.medians.items():
            median = medians[repeated]
            if self.jma_event_terms is not None:
                motions[imt] = MotionDistribution.from_sample(
                    median + self.jma_event_terms[realisations].repeat(len(rows)), median
                )
            elif imt in fields:
                motions[imt] = MotionDistribution.from_sample(
                    imt.to_normal_scale(fields[imt].astype(float).ravel()), median
                )
            else:
                motions[imt] = MotionDistribution.from_median(median)
        probabilities = self.classifier.model.compute_poes(self.assets.take(repeated), motions, self.magnitude)
        return probabilities.reshape(-1, len(realisations), len(rows))


def _sample_damaged_fractions(probabilities: Array, structure_counts: Array, generator: np.random.Generator) -> Array:
    """Return the fraction of each row's structures in each state or worse, in the shape of `probabilities`.

    The structures of a row share its motion and are otherwise independent, so each state's count is binomial among
    those that reached the previous state.
    """
    trial_counts = np.maximum(np.ceil(structure_counts), 1).astype(np.int64)
    fractions = np.empty(probabilities.shape)
    damaged_counts, previous = trial_counts, np.ones(probabilities.shape[1:])
    for state, probability in enumerate(probabilities):
        conditional = np.divide(probability, previous, out=np.zeros(previous.shape), where=previous > 0)
        damaged_counts = generator.binomial(damaged_counts, np.clip(conditional, 0, 1))
        fractions[state] = damaged_counts / trial_counts
        previous = probability
    return fractions
