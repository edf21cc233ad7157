"""Mixture distributions, checked against the standard library's error function."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shakefield.distribution import MixtureComponent, MixtureDistribution
from shakefield.imt import JMA, MMI
from shakefield.normal import compute_survival


def compute_normal_survival(z):
    return math.erfc(z / math.sqrt(2)) / 2


def test_normal_survival_is_accurate_in_far_tails():
    z = np.random.default_rng(0).uniform(-36, 36, 2000)
    assert_allclose(compute_survival(z), list(map(compute_normal_survival, z)), rtol=1e-11)
    assert_allclose(compute_survival(np.array([np.nan, np.inf, -np.inf])), [np.nan, 0, 1])


@pytest.mark.parametrize("percent", [1, 16, 50, 84, 99.99])
@pytest.mark.parametrize("apart", [0, 0.3, 2, 8])
def test_percentile_inverts_exceedance_probability(percent, apart):
    rng = np.random.default_rng(1)
    weights = rng.dirichlet(np.ones(4))
    means = rng.normal(0, apart, (4, 300))
    sigmas = rng.uniform(0.3, 1, (4, 300))
    mixture = MixtureDistribution(
        JMA, [MixtureComponent(*parameters) for parameters in zip(weights, means, sigmas, strict=True)]
    )

    def compute_exceedance(levels):
        return weights @ np.vectorize(compute_normal_survival)((levels - means) / sigmas)

    percentile_levels = mixture.compute_percentile(percent)
    assert (compute_exceedance(percentile_levels - 1e-5) >= 1 - percent / 100).all()
    assert (compute_exceedance(percentile_levels + 1e-5) <= 1 - percent / 100).all()
    assert_allclose(
        mixture.compute_exceedance_probability(percentile_levels), compute_exceedance(percentile_levels), rtol=1e-10
    )


def test_median_of_two_components_is_equidistant_in_sigmas():
    separations = np.array([0.1, 3, 12, 25])
    mixture = MixtureDistribution(
        JMA, [MixtureComponent(0.5, 0 * separations, 0.4), MixtureComponent(0.5, separations, 0.8)]
    )
    assert_allclose(mixture.compute_percentile(50), separations / 3, atol=1e-5)


def test_nan_component_propagates_and_mmi_is_capped_at_ten():
    mixture = MixtureDistribution(
        MMI, [MixtureComponent(0.3, np.array([np.nan, 9.9]), 0.7), MixtureComponent(0.7, np.array([5, 9.5]), 0.7)]
    )
    assert_allclose(mixture.compute_percentile(97.5), [np.nan, 10])
    assert np.isnan(mixture.compute_exceedance_probability(7)).tolist() == [True, False]
