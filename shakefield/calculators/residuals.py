"""Residuals of observations against GMMs: ln(observed / median), or the difference for MMI and JMA."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..diagnostics import capture_messages, log_info
from ..geodesy import Locations
from ..gmm.logic_tree import build_comparison_trees
from ..imt import parse_imts
from ..messages import Message, format_count
from ..rupture.description import format_title
from ..rupture.model import RuptureModel
from ..site_conditions.resolver import SiteConditions
from ..stations.columns import StationColumns, find_station_columns
from ..stations.deduplication import merge_duplicate_stations
from ..stations.observations import Observations, read_observations
from ..type_aliases import Array, ColumnName, ColumnReader, FloatOrArray
from . import columns as col
from .base import CalculationResult, Calculator, SiteBlock
from .gmm_evaluator import GmmEvaluator
from .options import ResidualOptions, validate_max_distance
from .rupture_inputs import build_selection_context
from .site_requirements import restrict_site_conditions

_FELT_REPORT_FLAG = Message("left out: converted from felt intensity")
_DUPLICATE_FLAG = Message("left out: the same instrument as an earlier row")
_NOT_RECORDED_FLAG = Message("a measure was not recorded")


def _make_distance_flag(max_distance: float) -> Message:
    return Message("left out: beyond {km:g} km", km=max_distance)


class ResidualCalculator(Calculator):
    """Computes the residuals of a station table against each GMM separately. Build one with `from_options`.

    An excluded station keeps its row, with a flag and no residual.
    """

    # State of the table that `evaluate_sites` is processing.
    _observations: Observations
    _is_duplicate: Array

    def __init__(
        self,
        evaluators: Sequence[GmmEvaluator],
        observation_columns: StationColumns,
        max_distance: float,
        site_conditions: SiteConditions,
        messages: Iterable[Message],
    ) -> None:
        extra_flags = [_FELT_REPORT_FLAG, _make_distance_flag(max_distance), _DUPLICATE_FLAG, _NOT_RECORDED_FLAG]
        for evaluator in evaluators:
            extra_flags += evaluator.flags
        super().__init__([evaluators[0].rupture], site_conditions, extra_flags, messages)
        self.imts = evaluators[0].imts
        self.logic_trees = [evaluator.logic_tree for evaluator in evaluators]
        self.observation_columns = observation_columns
        self._evaluators = evaluators
        self._max_distance = max_distance

    @classmethod
    def from_options(
        cls,
        rupture: RuptureModel,
        columns: Sequence[ColumnName],
        options: ResidualOptions,
        site_conditions: SiteConditions,
    ) -> ResidualCalculator:
        """Validate `options`, find the observation columns among `columns`, and build the calculator."""
        with capture_messages(forward=True) as messages:
            observation_columns = find_station_columns(
                columns, options.imts, options.observed, options.units, options.component
            )
            imts = parse_imts(list(observation_columns.value_columns), options.unit)
            logic_trees = build_comparison_trees(options.relations, build_selection_context(rupture), imts)
            max_distance = math.inf if options.max_distance is None else validate_max_distance(options.max_distance)
            evaluators = [GmmEvaluator.from_rupture(rupture, logic_tree, imts) for logic_tree in logic_trees]
            required_conditions = restrict_site_conditions(site_conditions, evaluators)
        return cls(evaluators, observation_columns, max_distance, required_conditions, messages)

    def evaluate_sites(
        self, locations: Locations, read_column: ColumnReader, thread_count: int | None = None
    ) -> CalculationResult:
        """Evaluate the whole table in one call, since any two rows may be the same instrument."""
        self._observations = read_observations(self.observation_columns, read_column, len(locations.lon))
        self._is_duplicate = np.zeros(len(locations.lon), bool)
        result = super().evaluate_sites(locations, read_column, thread_count)

        # The first pass identifies the usable rows, so that duplicates are merged into one of those.
        rrup = np.asarray(result.values[col.RRUP.name])
        vs30 = np.asarray(result.values[col.VS30.name])
        is_usable = self._observations.has_observation & (rrup <= self._max_distance) & np.isfinite(vs30)
        self._observations, self._is_duplicate = merge_duplicate_stations(self._observations, locations, is_usable)
        if not self._is_duplicate.any():
            return result
        log_info(
            "Merged {rows} with an earlier row of the same instrument.",
            rows=format_count(int(self._is_duplicate.sum()), "row"),
        )
        return super().evaluate_sites(locations, read_column, thread_count)

    def compute_block(self, block: SiteBlock) -> dict[col.Column, FloatOrArray]:
        distances = block.compute_distances()
        is_used = self._flag_excluded_stations(block, distances["rrup"])
        values = {
            col.EVENT: 0,
            col.MAGNITUDE: self.ruptures[0].magnitude,
            col.RRUP: distances["rrup"],
            col.RJB: distances["rjb"],
            col.VS30: block.site_parameters["vs30"],
        }
        observed = {imt: self._observations.values[imt][block.rows] * imt.unit_factor for imt in self.imts}
        for imt in self.imts:
            values[col.make_observation_column(imt)] = observed[imt]
            self.flag_table.set_flag(block.flag_bits, _NOT_RECORDED_FLAG, np.isnan(observed[imt]) & is_used)

        for evaluator in self._evaluators:
            name = evaluator.logic_tree.name
            motions = evaluator.compute_motions(block.locations, block.site_parameters, distances)
            for flag, mask in motions.flag_masks.items():
                self.flag_table.set_flag(block.flag_bits, flag, mask & is_used)
            for imt in self.imts:
                predicted = motions.combine_branches(imt)
                residual = imt.to_normal_scale(observed[imt]) - predicted.mean
                values[col.make_residual_column(imt, name)] = np.where(is_used, residual, np.nan)
                values[col.make_member_median_column(imt, name)] = imt.from_normal_scale(predicted.mean)
                values[col.make_member_sigma_column(imt, name)] = predicted.sigma
        return values

    def _flag_excluded_stations(self, block: SiteBlock, rrup: Array) -> Array:
        """Flag the stations of `block` that get no residual, and return a mask of the others."""
        is_felt_report = self._observations.is_macroseismic[block.rows]
        is_too_far = (rrup > self._max_distance) & ~is_felt_report
        is_duplicate = self._is_duplicate[block.rows]
        self.flag_table.set_flag(block.flag_bits, _FELT_REPORT_FLAG, is_felt_report)
        self.flag_table.set_flag(block.flag_bits, _make_distance_flag(self._max_distance), is_too_far)
        self.flag_table.set_flag(block.flag_bits, _DUPLICATE_FLAG, is_duplicate)
        return ~(is_felt_report | is_too_far | is_duplicate)

    @cached_property
    def columns(self) -> list[col.Column]:
        columns = [col.EVENT, col.MAGNITUDE, col.RRUP, col.RJB, col.VS30]
        columns += [col.make_observation_column(imt) for imt in self.imts]
        columns += self.primary_columns
        for imt in self.imts:
            for logic_tree in self.logic_trees:
                columns += [
                    col.make_member_median_column(imt, logic_tree.name),
                    col.make_member_sigma_column(imt, logic_tree.name),
                ]
        columns.append(col.FLAG)
        return columns

    @cached_property
    def primary_columns(self) -> list[col.Column]:
        return [col.make_residual_column(imt, logic_tree.name) for imt in self.imts for logic_tree in self.logic_trees]

    def get_categories(self) -> dict[col.Column, Sequence[str]]:
        rupture = self.ruptures[0]
        lon, lat, _ = rupture.effective_hypocentre
        return {col.EVENT: [f"{format_title(rupture)} ({lon:.2f}, {lat:.2f})"]}

    @property
    def gmm_description(self) -> str:
        return ", ".join(logic_tree.name for logic_tree in self.logic_trees)
