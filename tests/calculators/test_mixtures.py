"""The distribution of a logic tree is the mixture of its branches' stand-alone distributions."""

from statistics import NormalDist

import numpy as np
import pytest
from helpers import emits_warning, make_points, read_bands
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf

TOHOKU = sf.Rupture.sample("tohoku-m9.1")
JAPAN_WEIGHTS = {"mf13-pacific": 0.5, "zhao06": 0.5}
FUKUOKA = make_points(
    [130.40, 140.87], [33.59, 38.27], vs30=[300, 300]
)  # with Sendai, since a run needs one site within range
SEATTLE = make_points(-122.33, 47.61, vs30=[350])


def make_random_japan_sites(count):
    lon, lat, vs30 = np.random.default_rng(0).uniform([130, 32, 150], [142, 43, 900], (count, 3)).T
    return make_points(lon, lat, vs30=vs30)


@pytest.mark.parametrize(
    "sample, relation, site, imt, level, chance, percentiles",
    [
        ("tohoku-m9.1", JAPAN_WEIGHTS, FUKUOKA, "JMA", "6-", 3.68e-8, (-3.1659, 2.9137, 3.5845)),
        (
            "tohoku-m9.1",
            JAPAN_WEIGHTS,
            make_points(139.69, 35.69, vs30=[270]),
            "JMA",
            "6-",
            0.15433,
            (4.0010, 5.4861, 6.0170),
        ),
        ("cascadia-usgs-m9.1", "cascadia-2023", SEATTLE, "SA(1.0)", 0.4, 0.18960, (0.095620, 0.43612, 0.89728)),
        ("nisqually-m6.8", "cascadia-2023", SEATTLE, "PGA", 0.3, 0.18856, (0.069593, 0.32668, 0.68542)),
    ],
)
def test_mixture_matches_reference_probabilities_and_percentiles(
    sample, relation, site, imt, level, chance, percentiles
):
    options = {"percentiles": [16, 84, 97.5], "exceed": {imt: [level]}, "default_basins": False}
    result = sf.shake(site, sf.Rupture.sample(sample), relation, imt, **options)
    assert result.filter(like="_gt_").iloc[0, 0] == approx(chance, rel=0.05 if chance < 1e-6 else 1e-3)
    tolerance = {"abs": 1e-3} if imt == "JMA" else {"rel": 1e-3}
    assert result.filter(regex=r"_p\d").iloc[0].tolist() == approx(percentiles, **tolerance)


@pytest.mark.parametrize(
    "site, level, ln_medians",
    [
        (make_points(141.35, 43.06, vs30=[300]), 0.2, (-4.9356, -3.2597)),
        (make_points(140.87, 38.27, vs30=[380]), 0.4, (-1.4322, -1.0121)),
    ],
)
def test_pga_mixture_converts_vector_peak_to_rotd50(site, level, ln_medians):
    branches = [NormalDist(ln_medians[0] - 0.176, 0.8660), NormalDist(ln_medians[1], 0.6780)]

    def compute_cdf(pga):
        return np.mean([branch.cdf(np.log(pga)) for branch in branches])

    result = sf.shake(site, TOHOKU, JAPAN_WEIGHTS, "PGA", percentiles=[16, 84, 97.5], exceed={"PGA": [level]}).iloc[0]
    assert result.filter(like="_gt_").item() == approx(1 - compute_cdf(level), rel=1e-3)
    assert [compute_cdf(pga) for pga in result.filter(regex=r"_p\d")] == approx([0.16, 0.84, 0.975], abs=1e-4)


def test_exceedance_probability_is_weighted_mean_of_branches():
    weights = {"mf13-pacific": 0.5, "zhao06": 0.3, "ab03-japan": 0.2}
    levels = {"PGA": [0.1], "PGV": [20], "MMI": ["VI"], "JMA": [4.0, "5+"]}

    def compute_probabilities(relation, is_vector_peak=False):
        exceed = {**levels, "PGA": [0.1 * np.exp(0.176)], "PGV": [20 * np.exp(0.216)]} if is_vector_peak else levels
        return (
            sf.shake(make_random_japan_sites(60), TOHOKU, relation, list(levels), exceed=exceed)
            .filter(like="_gt_")
            .to_numpy()
        )

    expected = sum(weight * compute_probabilities(name, name == "mf13-pacific") for name, weight in weights.items())
    assert_allclose(compute_probabilities(weights), expected, rtol=1e-9)


def test_jma_percentile_is_correct_at_conversion_breakpoint():
    sites = make_random_japan_sites(2000)
    percentiles = sf.shake(sites, TOHOKU, JAPAN_WEIGHTS, "JMA", percentiles=[84]).jma_p84
    nearest_rows = (percentiles - 4).abs().nsmallest(25).index
    assert (percentiles[nearest_rows] - 4).abs().min() < 1e-5  # the conversion maps a range of PGV to 4
    for row in nearest_rows:
        bracketing_levels = {"JMA": [percentiles[row] - 1e-5, percentiles[row] + 1e-5]}
        lower_level_poe, upper_level_poe = (
            sf.shake(sites.loc[[row]], TOHOKU, JAPAN_WEIGHTS, "JMA", exceed=bracketing_levels)
            .filter(like="_gt_")
            .iloc[0]
        )
        assert lower_level_poe >= 0.16 >= upper_level_poe


def test_raster_cell_has_mixture_values_of_its_centre():
    options = {"imts": "JMA", "vs30": 300, "percentiles": [97.5], "exceed": {"JMA": ["6-"]}}
    cell = read_bands(
        sf.shake_raster("a.tif", TOHOKU, bounds=(130.35, 33.54, 131.35, 33.64), resolution=0.1, **options)
    )
    assert cell["jma_p97p5"][0, 0] == approx(3.5845, abs=1e-3)
    assert cell["jma_gt_5p5"][0, 0] == approx(3.68e-8, rel=0.05)


def test_conditioned_distribution_is_single_normal_and_warns_of_disagreement():
    stations = make_points([140.9, 140.5, 141.2], [38.3, 37.8, 39.7], vs30=[400] * 3, jma=[5.9, 5.4, 5.2])
    with emits_warning("disagree so widely.*The median is uncertain"):
        sf.shake(FUKUOKA, TOHOKU, imts="JMA")
    with emits_warning("disagree so widely.*chances of exceeding are too high"):
        result = sf.shake(FUKUOKA, TOHOKU, imts="JMA", percentiles=[84], stations=stations).iloc[0]
    assert result.jma_p84 == approx(NormalDist(result.jma, result.jma_sd).inv_cdf(0.84))


def match_realisations_to_branches(mixture_values, values_by_gmm):
    """Return, for each GMM, a mask of the realisations in `mixture_values` that equal its stand-alone ones."""
    return {
        name: np.isclose(mixture_values, values, rtol=1e-5, atol=1e-6).all(axis=1)
        for name, values in values_by_gmm.items()
    }


def test_realisation_uses_one_branch_for_all_sites_and_imts():
    weights = {"mf13-pacific": 0.7, "zhao06": 0.3}
    options = {"imts": "PGA, JMA", "count": 2200, "seed": 3}
    mixture_fields = sf.simulate(make_random_japan_sites(5), TOHOKU, weights, **options)
    fields_by_gmm = {name: sf.simulate(make_random_japan_sites(5), TOHOKU, name, **options) for name in weights}
    rotd50_ratios = {"mf13-pacific": np.exp(-0.176), "zhao06": 1}
    pga_masks = match_realisations_to_branches(
        mixture_fields.values("PGA"),
        {name: fields_by_gmm[name].values("PGA") * rotd50_ratios[name] for name in fields_by_gmm},
    )
    jma_masks = match_realisations_to_branches(
        mixture_fields.values("JMA"), {name: fields_by_gmm[name].values("JMA") for name in fields_by_gmm}
    )
    assert (pga_masks["mf13-pacific"] != pga_masks["zhao06"]).all()
    assert (pga_masks["zhao06"] == jma_masks["zhao06"]).all()
    assert (pga_masks["mf13-pacific"] == jma_masks["mf13-pacific"]).all()
    assert pga_masks["zhao06"].mean() == approx(0.3, abs=0.03)


def test_realisation_falls_back_to_another_branch_for_uncovered_period():
    rupture = sf.Rupture.sample("cascadia-usgs-m9.1")
    levels = {"PGA": [0.15], "SA(6.5)": [0.02], "SA(7.5)": [0.015]}
    fields = sf.simulate(SEATTLE, rupture, "cascadia-2023", list(levels), count=4000)
    expected = sf.shake(SEATTLE, rupture, "cascadia-2023", list(levels), exceed=levels).filter(like="_gt_").iloc[0]
    assert np.isfinite(fields.values("SA(7.5)")).all()
    exceedance_fractions = [(fields.values(imt) > level).mean() for imt, (level,) in levels.items()]
    assert exceedance_fractions == approx(expected.tolist(), abs=0.025)


def test_tohoku_realisations_never_reach_jma_6_in_kyushu():
    lon, lat = np.random.default_rng(0).uniform([130.2, 32.5], [131.0, 33.8], (200, 2)).T
    fields = sf.simulate(make_points(lon, lat), TOHOKU, imts="JMA", vs30=300, count=4000)
    assert fields.exceeding("JMA", "6-").max() == 0
