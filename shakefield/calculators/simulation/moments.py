"""The mean and standard deviations at each site, from which realisations are sampled."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...imt import IntensityMeasureType
from ...type_aliases import Array, FloatOrArray
from .. import columns as col
from ..base import Calculator, SiteBlock
from ..conditioning import LocatedTable
from ..conditioning.correlation import get_base_imt
from ..gmm_evaluator import BranchMotions
from ..ground_motion import GroundMotionCalculator
from ..summary import RunSummary


class SiteMoments(NamedTuple):
    """The distribution parameters of one IMT, each as (site, branch), with NaN where there is no result.

    With stations there is a single branch, which represents the whole logic tree.
    """

    mean: Array  # conditioned, if there are stations
    tau: Array  # tau and phi are unconditioned, and of the base IMT (PGV for MMI and JMA)
    phi: Array
    sigma_ratio: Array  # for MMI and JMA, sigma divided by that of ln PGV; otherwise 1

    def take(self, rows: slice) -> SiteMoments:
        """Return the moments of the sites in `rows`."""
        return SiteMoments(*(values[rows] for values in self))

    def select_branches(self, branch_indices: Array) -> SiteMoments:
        """Return the moments as (site, realisation) in float32. `branch_indices` has each realisation's branch."""
        if self.mean.shape[1] == 1:  # a single branch broadcasts without a copy
            return SiteMoments(*(values.astype(np.float32) for values in self))
        return SiteMoments(*(values.take(branch_indices, axis=1) for values in self))


def compute_site_moments(
    sites: LocatedTable, calculator: GroundMotionCalculator
) -> tuple[dict[IntensityMeasureType, SiteMoments], RunSummary]:
    """Return the moments of each IMT of `calculator` at `sites`, and the run summary."""
    site_count = len(sites.locations.lon)
    site_moments = {}
    for imt in calculator.imts:
        if calculator.is_conditioned:
            arrays = np.full((4, site_count, 1), np.nan)
        else:  # only kriging requires float64
            arrays = np.full((4, site_count, len(calculator.logic_tree.branches)), np.nan, np.float32)
        site_moments[imt] = SiteMoments(*arrays)
    return site_moments, _MomentsCalculator(calculator, site_moments).evaluate_sites(
        sites.locations, sites.read_column
    ).summary


class _MomentsCalculator(Calculator):
    """Writes each block's moments into `site_moments`, since they are not output columns."""

    def __init__(
        self, calculator: GroundMotionCalculator, site_moments: Mapping[IntensityMeasureType, SiteMoments]
    ) -> None:
        super().__init__(calculator.ruptures, calculator.site_conditions, calculator.evaluator.flags)
        self.imts = calculator.imts
        self._calculator = calculator
        self._site_moments = site_moments

    @property
    def columns(self) -> list[col.Column]:
        return [*self.primary_columns, col.FLAG]

    @property
    def primary_columns(self) -> list[col.Column]:
        return self._calculator.primary_columns

    @property
    def is_conditioned(self) -> bool:
        return self._calculator.is_conditioned

    def compute_block(self, block: SiteBlock) -> dict[col.Column, FloatOrArray]:
        motions = self._calculator.evaluator.compute_motions(
            block.locations, block.site_parameters, block.compute_distances()
        )
        self._calculator.set_gmm_flags(block, motions)
        medians = {}
        for imt in self.imts:
            if self.is_conditioned:
                mean = self._write_branch_moments(imt, 0, block, motions)
            else:
                mean = motions.combine_branches(imt).mean
                for branch_index, branch in enumerate(motions.logic_tree.branches):
                    if branch.gmm.supports_imt(imt):
                        self._write_branch_moments(imt, branch_index, block, motions.select_branch(branch))
                # If any branch has no value, the mixture has none, whichever branch is sampled.
                self._site_moments[imt].mean[block.rows[np.isnan(mean)]] = np.nan
            medians[col.make_median_column(imt)] = imt.from_normal_scale(mean)
        return medians

    def _write_branch_moments(
        self, imt: IntensityMeasureType, branch_index: int, block: SiteBlock, motions: BranchMotions
    ) -> Array:
        """Write the moments of one branch at the sites of `block`, and return its mean."""
        estimate = self._calculator.compute_estimate(imt, block, motions)
        prior = motions.combine_branches(get_base_imt(imt), split_sigma=True)
        moments = self._site_moments[imt]
        moments.mean[block.rows, branch_index] = estimate.motion.mean
        moments.tau[block.rows, branch_index] = prior.tau
        moments.phi[block.rows, branch_index] = prior.phi
        moments.sigma_ratio[block.rows, branch_index] = (
            1 if imt.is_lognormal else estimate.motion.sigma / estimate.pgv_sigma
        )
        return estimate.motion.mean
