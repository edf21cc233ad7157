"""Stored realisations, and the exceedance and damage counts that are computed from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...cancellation import check_cancelled
from ...damage.base import DamageModel
from ...diagnostics import warn_in_report
from ...errors import InputError
from ...geodesy import Locations
from ...imt import IntensityMeasureType
from ...messages import format_count, format_list
from ...tabular.value_parsing import find_column, parse_cell_number, require_column
from ...type_aliases import Array, ColumnName, ColumnReader
from ..exceedance import find_requested_imt, parse_level, split_exceedance_option
from ..ground_motion import GroundMotionCalculator
from ..options import SimulationOptions
from ..summary import RunSummary
from .damage_sampling import Portfolio
from .facility_weights import FacilityWeights, find_facility_columns
from .portfolio_columns import read_site_levels, read_site_weights

_DEFAULT_LEVELS = {"g": 0.3, "gal": 300, "cm/s": 30, "MMI": "VII", "JMA": "6-"}


class ExceedanceCounts(NamedTuple):
    """The number of sites above a level, or the sum of their weights, in each realisation."""

    imt: IntensityMeasureType
    level: str  # as a result table shows it: "0.3 g" or "their capacity"
    weight: str  # the name of the summed column, or "sites"
    counts: Array  # for each realisation
    total: float  # the total weight of the sites that could be counted
    level_column: str | None = None  # the column of per-site levels, if any

    @property
    def key(self) -> tuple[object, ...]:
        """The parameters that identify the query."""
        return self.imt, self.level, self.weight


class DamageCounts(NamedTuple):
    """The number of structures in a damage state or worse, or the sum of their weights, in each realisation."""

    model: DamageModel
    state_index: int  # index into the model's `states`
    weight: str | None  # the column that is added up
    counts: Array  # for each realisation
    total: float  # the total weight of the structures that could be counted
    expected: float  # the weighted sum of their probabilities, to which the mean of `counts` converges

    @property
    def key(self) -> tuple[object, ...]:
        """The parameters that identify the query."""
        return self.state_index, self.weight


RealisationCounts = ExceedanceCounts | DamageCounts


@dataclass
class Realisations:
    """Realisations of the ground motion of one rupture at a set of sites.

    For each IMT, `values` has an array of (realisation, site), with NaN at sites that have no result.
    """

    calculator: GroundMotionCalculator
    locations: Locations
    columns: Sequence[ColumnName]
    read_column: ColumnReader
    values: dict[IntensityMeasureType, Array]
    summary: RunSummary
    files: Sequence[str]  # of the sites
    portfolio: Portfolio | None = None  # with a damage model
    # (realisation, state), by weight column.
    _damage_counts_cache: dict[str | None, Array] = field(default_factory=dict)

    def count_exceedances(self, imt_name: object, level: object = None, weight: str | None = None) -> ExceedanceCounts:
        """Count the sites at which `imt_name` exceeds `level`, or sum their column `weight`, in each realisation.

        `level` is a number, an intensity class or a column name. It defaults to a level at which damage is likely.
        """
        imt = find_requested_imt(imt_name, list(self.values))
        fields = self.values[imt]
        if level is None:
            level = _DEFAULT_LEVELS[imt.unit or imt.name]
        column = find_column(self.columns, level) if isinstance(level, str) else None
        if column is None:
            thresholds = np.array(self._parse_scalar_level(imt, level))
            level_text = f"{level} {imt.unit}".strip()
        else:
            thresholds = read_site_levels(imt, column, self.columns, self.read_column)
            level_text = f"their {level}"
        weights = self._read_weights(weight, np.isfinite(fields[0]), np.isfinite(thresholds))

        counts = np.empty(len(fields), int if weight is None else float)
        for index, motions in enumerate(fields):
            check_cancelled()
            counts[index] = weights[motions > thresholds].sum()
        level_column = None if column is None else str(level)
        return ExceedanceCounts(imt, level_text, weight or "sites", counts, weights.sum(), level_column)

    def count_damage(self, state: object = None, weight: str | None = None) -> DamageCounts:
        """Count the structures in `state` or worse, or sum their column `weight`, in each realisation.

        `state` is the name of one of the model's states. It defaults to the first serious state.
        """
        if self.portfolio is None:
            raise InputError("These realisations were drawn without a damage model. Give `damage` to simulate.")
        model = self.portfolio.classifier.model
        state_index = model.serious_state_index if state is None else model.find_state_index(state)
        has_result = self.portfolio.has_result
        if weight is None:
            weights = np.where(has_result, self.portfolio.assets.get_structure_counts(), 0)
        else:
            weights = self._read_weights(weight, has_result)
        if weight not in self._damage_counts_cache:
            map_tiles = self.portfolio.map_stored_tiles(self.values)
            self._damage_counts_cache[weight] = self.portfolio.count_damage(map_tiles, [weights])[0]
        counts = self._damage_counts_cache[weight][:, state_index]
        if weight is None and (weights % 1 == 0).all():
            counts = counts.round().astype(int)
        expected = float(np.nansum(self.portfolio.poes[state_index] * weights))
        return DamageCounts(model, state_index, weight, counts, weights.sum(), expected)

    def compute_requested_counts(self, options: SimulationOptions) -> list[RealisationCounts]:
        """Return the counts of each damage state, and of each exceedance level in `options`.

        With neither, return the counts of the first IMT at its default level.
        """
        imts = list(self.values)
        pairs = split_exceedance_option(options.exceed, imts, self.columns)
        damage_counts: list[RealisationCounts] = []
        if self.portfolio:
            states = self.portfolio.classifier.model.states
            damage_counts += [self.count_damage(state.name, options.weight) for state in states]
        elif not pairs:
            pairs = [(imts[0], None)]
        return damage_counts + [self.count_exceedances(imt, level, options.weight) for imt, level in pairs]

    def _parse_scalar_level(self, imt: IntensityMeasureType, level: object) -> float:
        if isinstance(level, str) and imt.is_lognormal and np.isnan(parse_cell_number(level)):
            raise InputError(
                "The level {level!r} is neither a number nor a column: {columns}.",
                level=level,
                columns=format_list(self.columns),
            )
        return parse_level(imt, level)

    def _read_weights(self, weight: str | None, has_result: Array, has_level: Array | bool = True) -> Array:
        """Return each site's share of the column `weight`, or else 1. It is 0 where the site cannot be counted."""
        is_counted = has_result & has_level
        weights = np.ones(len(has_result))
        if weight is not None:
            column = require_column(self.columns, weight, "weight")
            facility_cells = {name: self.read_column(name) for name in find_facility_columns(self.columns)}
            facility_weights = FacilityWeights.detect(
                column, read_site_weights(column, self.read_column), self.locations, facility_cells
            )
            weights = facility_weights.split(is_counted)
        is_counted = is_counted & np.isfinite(weights)
        if not is_counted.any():
            raise InputError("No site has a result, a level and a weight. Check `exceed` and `weight`.")
        if blank_count := int((has_result & ~is_counted).sum()):  # the run has warned of the sites with no result
            warn_in_report(
                "{sites} had no level or weight, and could not be counted.", sites=format_count(blank_count, "site")
            )
        return np.where(is_counted, weights, 0)
