"""The distribution of each IMT at a block of sites, from the logic tree and any station observations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..damage.motion import JMA_TAU, MotionDistribution
from ..distribution import MixtureComponent, MixtureDistribution, MonotonicTransform
from ..geodesy import Locations
from ..gmm.base import GroundMotion
from ..gmm.conversions import convert_intensity_to_ln_pgv, convert_pgv_to_intensity, convert_pgv_to_jma
from ..imt import JMA, PGV, IntensityMeasureType
from ..type_aliases import FloatOrArray
from .conditioning import Conditioning
from .gmm_evaluator import BranchMotions

_JMA_FROM_LN_PGV = MonotonicTransform(
    forward=lambda ln_pgv: convert_pgv_to_jma(GroundMotion(ln_pgv, 1.0)).mean,
    # Only the MMI conversion uses it.
    inverse=lambda intensity: convert_intensity_to_ln_pgv(JMA, intensity, magnitude=0),
    derivative=lambda ln_pgv: convert_pgv_to_jma(GroundMotion(ln_pgv, 1.0)).sigma,
)


class Estimate(NamedTuple):
    """The predicted distribution of one IMT at a block of sites."""

    motion: GroundMotion  # mean and standard deviation, for the median and sigma columns
    distribution: MixtureDistribution  # for exceedance probabilities and percentiles
    pgv_sigma: FloatOrArray = None  # for MMI and JMA: the standard deviation of the underlying ln PGV
    tau: FloatOrArray = JMA_TAU  # for JMA intensity: the between-event standard deviation that damage curves take


def compute_prior_estimate(imt: IntensityMeasureType, motions: BranchMotions) -> Estimate:
    """Return the unconditioned estimate of `imt`: a mixture of each branch's stand-alone distribution."""
    components = []
    for branch in motions.logic_tree.get_branches_for_imt(imt):
        branch_motions = motions.select_branch(branch)
        if _is_jma_from_pgv(imt, branch_motions):
            pgv = _compute_larger_component_pgv(branch_motions)
            components.append(MixtureComponent(branch.weight, pgv.mean, pgv.sigma, _JMA_FROM_LN_PGV))
        else:
            motion = branch_motions.combine_branches(imt)
            components.append(MixtureComponent(branch.weight, motion.mean, motion.sigma))
    pgv_sigma = None if imt.is_lognormal else motions.combine_branches(PGV).sigma
    return Estimate(motions.combine_branches(imt), MixtureDistribution(imt, components), pgv_sigma)


def compute_conditioned_estimate(
    imt: IntensityMeasureType, motions: BranchMotions, locations: Locations, conditioning: Conditioning
) -> Estimate:
    """Return the estimate of `imt` conditioned on observations. MMI and JMA are conditioned through PGV.

    The distribution has one component for any number of branches, because the observations remove most of the
    disagreement between them.
    """
    prior = motions.combine_branches(imt, split_sigma=True)
    if imt.is_lognormal:
        motion = conditioning.compute_posterior(imt, locations, prior)
        return Estimate(motion, MixtureDistribution(imt, [MixtureComponent(1.0, motion.mean, motion.sigma)]))
    prior_pgv = _compute_larger_component_pgv(motions, split_sigma=True)
    posterior_pgv = conditioning.compute_posterior(imt, locations, prior_pgv)
    intensity = _condition_intensity(imt, prior, prior_pgv, posterior_pgv, motions.magnitude)
    if _is_jma_from_pgv(imt, motions):
        component = MixtureComponent(1.0, posterior_pgv.mean, posterior_pgv.sigma, _JMA_FROM_LN_PGV)
    else:
        component = MixtureComponent(1.0, intensity.mean, intensity.sigma)
    tau = JMA_TAU * _compute_event_term_sd(imt, conditioning)
    return Estimate(intensity, MixtureDistribution(imt, [component]), posterior_pgv.sigma, tau)


def _compute_event_term_sd(imt: IntensityMeasureType, conditioning: Conditioning) -> float:
    """Return the posterior standard deviation of the event term, whose prior is standard normal.

    It is that of a site with tau = 1 and phi = 0, whose location therefore has no effect.
    """
    location = Locations(np.zeros(1), np.zeros(1))
    return float(conditioning.compute_posterior(imt, location, GroundMotion(0.0, 1.0, tau=1.0, phi=0.0)).sigma[0])


def to_motion_distribution(estimate: Estimate) -> MotionDistribution:
    """Convert `estimate` to the input of a damage model, with a standard deviation for every site."""
    components = []
    for component in estimate.distribution.components:
        sigmas = np.broadcast_to(component.sigma, np.shape(component.mean))
        components.append(component._replace(sigma=sigmas))
    return MotionDistribution(estimate.motion.mean, components, estimate.tau)


def _shift_mean(motion: GroundMotion, shift: FloatOrArray) -> GroundMotion:
    return motion._replace(mean=motion.mean + shift)


def _compute_larger_component_pgv(motions: BranchMotions, split_sigma: bool = False) -> GroundMotion:
    return _shift_mean(motions.combine_branches(PGV, split_sigma), motions.compute_ln_larger_component_ratio(PGV))


def _is_jma_from_pgv(imt: IntensityMeasureType, motions: BranchMotions) -> bool:
    """Return True if `imt` is JMA converted from a single GMM's PGV, which is not normally distributed."""
    branches = motions.logic_tree.branches
    return imt == JMA and len(branches) == 1 and JMA not in branches[0].gmm.native_imts


def _condition_intensity(
    imt: IntensityMeasureType,
    prior: GroundMotion,
    prior_pgv: GroundMotion,
    posterior_pgv: GroundMotion,
    magnitude: float,
) -> GroundMotion:
    """Return the intensity `prior`, shifted to match the change from `prior_pgv` to `posterior_pgv`.

    The conversion is nonlinear, and a GMM's intensity need not equal the conversion of its PGV. So the shift
    starts at the GMM's intensity on the conversion curve, which is also the origin of the station residuals.
    """
    converted_intensity = convert_pgv_to_intensity(imt, prior_pgv, magnitude).mean
    # The offset in ln PGV between the GMM's intensity and the conversion of its PGV.
    ln_pgv_offset = convert_intensity_to_ln_pgv(imt, prior.mean, magnitude) - convert_intensity_to_ln_pgv(
        imt, converted_intensity, magnitude
    )
    step_start = convert_pgv_to_intensity(imt, _shift_mean(prior_pgv, ln_pgv_offset), magnitude)
    step_end = convert_pgv_to_intensity(imt, _shift_mean(posterior_pgv, ln_pgv_offset), magnitude)
    return GroundMotion(imt.clip_to_range(prior.mean + step_end.mean - step_start.mean), step_end.sigma)
