"""The unconditioned GMM predictions at the stations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...diagnostics import capture_messages, emit_message
from ...geodesy import Locations
from ...gmm.base import GroundMotion
from ...gmm.logic_tree import LogicTree
from ...imt import IntensityMeasureType
from ...rupture.model import RuptureModel
from ...site_conditions.parameters import BASIN_DEPTHS
from ...site_conditions.resolver import SiteConditions
from ...type_aliases import Array, ColumnReader, FloatOrArray
from .. import columns as col
from ..base import Calculator, SiteBlock
from ..gmm_evaluator import GmmEvaluator
from .correlation import get_base_imt


class StationPriors(NamedTuple):
    """Predictions for each row of a station table, with NaN where there is no location or no Vs30.

    Ground motions are of the larger horizontal component. MMI and JMA have the standard deviations of ln PGV.
    """

    rrup: Array
    vs30: Array
    motions: Mapping[IntensityMeasureType, GroundMotion]
    depths: Mapping[str, Array]  # the basin depths by name, NaN where unknown


def compute_station_priors(
    locations: Locations,
    read_column: ColumnReader,
    rupture: RuptureModel,
    logic_tree: LogicTree,
    imts: Sequence[IntensityMeasureType],
    site_conditions: SiteConditions,
) -> StationPriors:
    """Evaluate `logic_tree` at the stations as ordinary sites. `site_conditions` are those of the stations."""
    with capture_messages():  # the calculator for the sites emits the same warnings
        evaluator = GmmEvaluator.from_rupture(rupture, logic_tree, imts)
    station_count = len(locations.lon)
    motions = {imt: GroundMotion(*np.full((4, station_count), np.nan)) for imt in imts}
    depths = {
        name: np.full(station_count, np.nan) for name in BASIN_DEPTHS if name in site_conditions.parameter_sources
    }
    result = _PriorCalculator(evaluator, site_conditions, motions, depths).evaluate_sites(locations, read_column)
    for message in result.summary.messages:
        emit_message(message)
    rrup = np.asarray(result.values[col.RRUP.name])
    return StationPriors(rrup, np.asarray(result.values[col.VS30.name]), motions, depths)


class _PriorCalculator(Calculator):
    """Writes each block's motions and basin depths into `motions` and `depths`, which are not output columns."""

    def __init__(
        self,
        evaluator: GmmEvaluator,
        site_conditions: SiteConditions,
        motions: Mapping[IntensityMeasureType, GroundMotion],
        depths: Mapping[str, Array],
    ) -> None:
        super().__init__([evaluator.rupture], site_conditions)
        self._evaluator = evaluator
        self._motions = motions
        self._depths = depths

    @property
    def columns(self) -> list[col.Column]:
        return [col.RRUP, col.VS30, col.FLAG]

    @property
    def primary_columns(self) -> list[col.Column]:
        return [col.RRUP]

    def compute_block(self, block: SiteBlock) -> dict[col.Column, FloatOrArray]:
        motions = self._evaluator.compute_motions(block.locations, block.site_parameters, block.compute_distances())
        for imt, output in self._motions.items():
            mean = motions.combine_branches(imt).mean
            if imt.is_lognormal:
                mean = mean + motions.compute_ln_larger_component_ratio(imt)
            base_motion = motions.combine_branches(get_base_imt(imt), split_sigma=True)
            output.mean[block.rows] = mean
            output.sigma[block.rows] = base_motion.sigma
            output.tau[block.rows] = base_motion.tau
            output.phi[block.rows] = base_motion.phi
        for name, depths in self._depths.items():
            depths[block.rows] = block.site_parameters.get(name, np.nan)
        return {col.RRUP: motions.rrup, col.VS30: block.site_parameters["vs30"]}
