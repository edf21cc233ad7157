r"""The distribution of one IMT at a set of sites: a mixture with one weighted component per GMM.

Logic-tree weights are the probabilities that each GMM is the correct one, so the exceedance probability of
a level is the weighted mean of the GMMs' exceedance probabilities. A single normal distribution with the
same moments would assign probability to levels above those of every GMM:

          .-.         .-.
         /   \       /   \       the mixture
    ____/     \_____/     \____________

          __..---------..__       a normal with the same mean and sigma
    __..--                 --..________
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from . import normal
from .imt import IntensityMeasureType
from .type_aliases import Array, FloatOrArray

_PERCENTILE_TOLERANCE = 1e-5  # in ln or intensity units
# On a smooth function, the error after a Newton step is of the order of the step squared.
_NEWTON_STEP_TOLERANCE = 1e-3
_MAX_ITERATIONS = 100  # far more than pure bisection needs


class MonotonicTransform(NamedTuple):
    """A non-decreasing map from a normal variable to a non-normal IMT, such as ln PGV to JMA intensity."""

    forward: Callable[[FloatOrArray], FloatOrArray]
    inverse: Callable[[FloatOrArray], FloatOrArray]  # the smallest input that reaches a level of the IMT
    derivative: Callable[[FloatOrArray], FloatOrArray]  # of `forward`


class MixtureComponent(NamedTuple):
    """One weighted normal distribution on an IMT's normal scale (ln g, ln cm/s or intensity).

    If `transform` is set, `mean` and `sigma` describe the input of that transform.
    """

    weight: float
    mean: FloatOrArray
    sigma: FloatOrArray
    transform: MonotonicTransform | None = None

    def compute_level(self, z: FloatOrArray) -> FloatOrArray:
        """Return the level, on the IMT's normal scale, that is `z` standard deviations above the mean."""
        value = self.mean + z * self.sigma
        return self.transform.forward(value) if self.transform else value

    def compute_z_score(self, level: FloatOrArray) -> FloatOrArray:
        """Return the number of standard deviations by which `level` (on the normal scale) exceeds the mean."""
        value = self.transform.inverse(level) if self.transform else level
        return (value - self.mean) / self.sigma

    def compute_local_sigma(self, z: FloatOrArray) -> FloatOrArray:
        """Return the derivative of the level with respect to `z`, on the IMT's normal scale."""
        return self.sigma * self.transform.derivative(self.mean + z * self.sigma) if self.transform else self.sigma

    def take(self, site_indices: Array) -> MixtureComponent:
        """Return the component restricted to the sites at `site_indices`."""
        sigma = self.sigma.take(site_indices) if np.ndim(self.sigma) else self.sigma
        return self._replace(mean=self.mean.take(site_indices), sigma=sigma)


class MixtureDistribution(NamedTuple):
    """The distribution of `imt` at each site. The weights of `components` sum to 1."""

    imt: IntensityMeasureType
    components: Sequence[MixtureComponent]

    def compute_exceedance_probability(self, level: FloatOrArray) -> Array:
        """Return the probability of reaching `level`, which is a scalar or one value per site, in the IMT's unit."""
        scaled_level = self.imt.to_normal_scale(level)
        probabilities = [
            component.weight * normal.compute_survival(component.compute_z_score(scaled_level))
            for component in self.components
        ]
        return np.minimum(reduce(np.add, probabilities), 1)  # the sum of the weights can exceed 1 by a rounding error

    def compute_percentile(self, percent: float) -> Array:
        """Return the level at the percentile `percent` (0 to 100), in the IMT's unit."""
        z = NormalDist().inv_cdf(percent / 100)
        component_levels = [component.compute_level(z) for component in self.components]
        if len(component_levels) == 1:
            level = component_levels[0]
        else:
            level = _solve_exceedance_level(self.components, 1 - percent / 100, component_levels)
        return self.imt.clip_to_range(self.imt.from_normal_scale(level))


def _solve_exceedance_level(
    components: Sequence[MixtureComponent], probability: float, component_levels: Sequence[Array]
) -> Array:
    """Return the level that the mixture of `components` exceeds with `probability`.

    `component_levels` are the corresponding levels of the individual components, which bracket the solution.
    Newton's method converges in two or three steps where the components overlap. Where they do not, the
    function is flat between them, and bisection is used instead.
    """
    low = reduce(np.minimum, component_levels)
    high = reduce(np.maximum, component_levels)
    level = reduce(
        np.add,
        [
            component.weight * component_level
            for component, component_level in zip(components, component_levels, strict=False)
        ],
    )
    solution = level.copy()
    # The JMA transform has a kink and a flat interval.
    is_smooth = not any(component.transform for component in components)
    step_tolerance = _NEWTON_STEP_TOLERANCE if is_smooth else _PERCENTILE_TOLERANCE / 2
    last_step_size = np.full(len(level), np.inf)
    active_sites = np.arange(len(level))  # indices of the sites that have not converged

    for _ in range(_MAX_ITERATIONS):
        residual, density = _compute_residual_and_density(components, level, probability)
        low = np.where(residual >= 0, level, low)
        high = np.where(residual <= 0, level, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = residual / density
        newton_level = level + step
        use_newton = (newton_level >= low) & (newton_level <= high) & (np.abs(step) <= last_step_size / 2)
        next_level = np.where(use_newton, newton_level, (low + high) / 2)
        solution[active_sites] = next_level

        last_step_size = np.abs(next_level - level)
        # Excludes NaN.
        unconverged = np.flatnonzero(
            (high - low > _PERCENTILE_TOLERANCE) & ~(use_newton & (last_step_size < step_tolerance))
        )
        if not len(unconverged):
            break
        components = [component.take(unconverged) for component in components]
        active_sites = active_sites.take(unconverged)
        level = next_level.take(unconverged)
        low = low.take(unconverged)
        high = high.take(unconverged)
        last_step_size = last_step_size.take(unconverged)
    return solution


def _compute_residual_and_density(
    components: Sequence[MixtureComponent], level: Array, probability: float
) -> tuple[Array, Array]:
    """Return the mixture's exceedance probability at `level` minus `probability`, and its density there.

    Whole weights and tail probabilities are summed separately. Between two distant components the weights can
    cancel `probability` exactly, and the result then depends on tails that a single sum would round away.
    """
    weights_above = np.zeros(len(level))
    tail_sum = np.zeros(len(level))
    density = np.zeros(len(level))
    for component in components:
        z = component.compute_z_score(level)
        weights_above += component.weight * np.signbit(z)
        tail, standard_density = normal.compute_tail_and_pdf(z)
        tail_sum += component.weight * np.copysign(tail, z)
        density += standard_density * (component.weight / component.compute_local_sigma(z))
    weight_residual = weights_above - probability
    weight_residual[np.abs(weight_residual) < 1e-14] = 0  # a rounding error in the weights
    return weight_residual + tail_sum, density
