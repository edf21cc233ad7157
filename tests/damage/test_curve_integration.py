"""Integration of fragility curves over the ground-motion distribution, compared with brute force."""

import numpy as np
import pytest
from scipy.stats import norm

from shakefield.damage.curves import LognormalCurves, TabulatedCurves
from shakefield.damage.integration import compute_normal_cdf, integrate_lognormal_curves
from shakefield.damage.motion import MotionDistribution
from shakefield.distribution import MixtureComponent, MonotonicTransform
from shakefield.imt import JMA, PGA

QUANTILES = norm.ppf((np.arange(40_000) + 0.5) / 40_000)


def test_tabulated_normal_cdf_matches_scipy():
    z = np.random.default_rng(0).uniform(-10, 10, 10_000)
    assert np.abs(compute_normal_cdf(z) - norm.cdf(z)).max() < 4e-8
    assert np.allclose(compute_normal_cdf(np.array([np.nan, -np.inf, np.inf])), [np.nan, 0, 1], equal_nan=True)


def test_lognormal_closed_form_matches_numerical_integral_over_mixture():
    rng = np.random.default_rng(1)
    components = [
        MixtureComponent(weight, rng.uniform(-3, 0.5, 8), rng.uniform(0, 0.9, 8)) for weight in (0.5, 0.3, 0.2)
    ]
    ln_medians = np.log([0.3, 0.25, 0.9])  # the first two cross
    result = integrate_lognormal_curves(
        MotionDistribution(components[0].mean, components), np.tile(ln_medians[:, None], 8), 0.4
    )
    for row in range(8):
        expected = 0
        for weight, mean, sigma, _ in components:
            poes = norm.cdf((mean[row] + sigma[row] * QUANTILES - ln_medians[:, None]) / 0.4)
            expected += weight * np.maximum.accumulate(poes[::-1])[::-1].mean(axis=1)
        assert result[:, row] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_step_curve_integrates_within_0p001(seed):
    rng = np.random.default_rng(seed)
    step_level = rng.uniform(0.05, 1)
    sigma = np.exp(rng.uniform(np.log(0.001), np.log(4), 400))
    mean = np.log(step_level) + sigma * rng.uniform(-3, 3, 400)
    result = TabulatedCurves("step", PGA, [step_level, 2], [[1, 1]]).integrate(
        MotionDistribution.from_normal(mean, sigma)
    )
    assert result[0] == pytest.approx(norm.cdf((mean - np.log(step_level)) / sigma), abs=1e-3)


@pytest.mark.parametrize("steps", [3, 30, 300])
def test_staircase_curve_integrates_within_0p001(steps):
    rng = np.random.default_rng(steps)
    step_levels, heights = np.sort(rng.uniform(5, 7, steps)), rng.dirichlet(np.full(steps, 0.5))
    cumulative_heights = np.cumsum(heights)
    levels, probabilities = (
        np.column_stack([step_levels, step_levels + 1e-9]),
        np.column_stack([cumulative_heights - heights, cumulative_heights]),
    )
    mean, sigma = rng.uniform(4, 8, 200), rng.uniform(0.07, 1.2, 200)
    result = TabulatedCurves("stairs", JMA, levels.ravel(), [probabilities.ravel()]).integrate(
        MotionDistribution.from_normal(mean, sigma)
    )
    assert result[0] == pytest.approx(norm.cdf((mean[:, None] - step_levels) / sigma[:, None]) @ heights, abs=1e-3)


def test_crossings_are_removed_before_integration():
    curves = LognormalCurves("crossing", PGA, [0.3, 0.4], [0.2, 0.9])
    levels = 0.2 * np.exp(0.6 * QUANTILES)
    first_state_poes, second_state_poes = norm.cdf(np.log(levels / 0.3) / 0.2), norm.cdf(np.log(levels / 0.4) / 0.9)
    result = curves.integrate(MotionDistribution.from_normal(np.log([0.2]), np.array([0.6])))
    assert result[:, 0] == pytest.approx(
        [np.maximum(first_state_poes, second_state_poes).mean(), second_state_poes.mean()], abs=3e-4
    )


def test_intensity_derived_from_pgv_is_integrated_over_pgv():
    def to_intensity(ln_pgv):
        return 2 + 1.2 * ln_pgv - 0.05 * np.minimum(ln_pgv, 10) ** 2

    curves = TabulatedCurves("ramp", JMA, [5, 7], [[0.1, 0.9]])
    mean, sigma = np.array([3.0, 4.0, 5.0]), np.array([0.6, 0.3, 0.8])
    result = curves.integrate(
        MotionDistribution(
            to_intensity(mean),
            [MixtureComponent(1.0, mean, sigma, MonotonicTransform(to_intensity, inverse=None, derivative=None))],
        )
    )
    expected = np.interp(to_intensity(mean[:, None] + sigma[:, None] * QUANTILES), [5, 7], [0.1, 0.9], left=0).mean(
        axis=1
    )
    assert result[0] == pytest.approx(expected, abs=2e-4)


def test_rows_are_independent_and_nan_propagates():
    mean, sigma = np.array([5.5, 6.0, np.nan, 6.5, 6.0]), np.array([0.0, 0.7, 0.5, 0.01, np.nan])

    def integrate_rows(rows):
        return TabulatedCurves("ramp", JMA, [5, 7], [[0.1, 0.9]]).integrate(
            MotionDistribution.from_normal(mean[rows], sigma[rows])
        )[0]

    batch_result = integrate_rows(np.arange(5))
    assert np.isnan(batch_result).tolist() == [False, False, True, False, True]
    np.testing.assert_array_equal(batch_result, [integrate_rows([row])[0] for row in range(5)])
