"""The interaction of logic-tree mixtures, USGS's basin terms and conditioning."""

from statistics import NormalDist

import dask_geopandas
import numpy as np
import pytest
from helpers import make_points, read_bands
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf

MEGATHRUST = sf.Rupture.sample("cascadia-usgs-m9.3")
SITES = make_points([-122.33, -122.44, -122.68], [47.61, 47.25, 45.52], vs30=[500] * 3, depth=[7, 4, np.nan])
OUTPUT_OPTIONS = {"imts": "SA(3.0)", "percentiles": [16, 84], "exceed": {"SA(3.0)": [0.2]}}
# Each GMM's weight in USGS's model, and its basin term at 3 s, 500 m/s and 7 km without and with the M9 adjustment.
GMM_WEIGHTS_AND_BASIN_TERMS = {
    "ag20-cascadia": (0.25, 0.875, 0.875),
    "kuehn20-cascadia": (0.25, 0.417, 0.693),
    "parker22-cascadia": (0.25, 0.430, 0.693),
    "am09": (0.125, 0.432, 0.693),
    "zhao06": (0.125, 0.432, 0.693),
}
STATIONS = make_points([-122.3, -122.5, -122.7], [47.6, 47.3, 45.5], vs30=[500] * 3, **{"SA(3.0)_g": [0.4, 0.2, 0.15]})


@pytest.fixture(scope="module")
def basin_result():
    return sf.shake(SITES, MEGATHRUST, z2p5="depth", **OUTPUT_OPTIONS)


def compute_seattle_exceedance_probability(level):
    """Return the probability of exceeding `level`, from each GMM's result without a basin plus its basin terms."""
    probability = 0
    for name, (weight, *basin_terms) in GMM_WEIGHTS_AND_BASIN_TERMS.items():
        gmm_result = sf.shake(SITES[:1], MEGATHRUST, name, "SA(3.0)", default_basins=False).iloc[0]
        for term in basin_terms:
            probability += (
                weight / 2 * NormalDist(np.log(level), gmm_result.sa3p0_sd).cdf(np.log(gmm_result.sa3p0_g) + term)
            )
    return probability


def test_probabilities_and_percentiles_include_m9_variants(basin_result):
    assert basin_result.sa3p0_gt_0p2[0] == approx(compute_seattle_exceedance_probability(0.2), abs=1e-3)
    assert compute_seattle_exceedance_probability(basin_result.sa3p0_p84_g[0]) == approx(0.16, abs=1e-3)


def test_realisations_match_exceedance_probabilities(basin_result):
    fields = sf.simulate(SITES, MEGATHRUST, imts="SA(3.0)", z2p5="depth", count=6000)
    assert_allclose((fields.values("SA(3.0)") > 0.2).mean(axis=0), basin_result.sa3p0_gt_0p2, atol=0.02)


@pytest.mark.parametrize("stations", [None, STATIONS], ids=["alone", "with stations"])
def test_raster_and_dask_results_equal_in_memory_result(stations):
    options = {**OUTPUT_OPTIONS, "z2p5": 7, "stations": stations}
    expected = sf.shake(SITES, MEGATHRUST, **options).filter(like="sa3p0")
    dask_result = sf.shake(dask_geopandas.from_geopandas(SITES, 2), MEGATHRUST, **options)
    assert_allclose(dask_result.compute()[expected.columns], expected, rtol=1e-6)
    seattle_grid = {"bounds": (-122.38, 47.56, -122.28, 47.66), "resolution": 0.1}
    cell = read_bands(sf.shake_raster("a.tif", MEGATHRUST, vs30=500, **seattle_grid, **options))
    assert_allclose([cell[name].item() for name in expected], expected.iloc[0], rtol=1e-4)


def test_stations_equal_to_basin_prediction_leave_medians_unchanged(basin_result):
    stations = SITES.assign(z2p5=SITES.depth, **{"SA(3.0)_g": basin_result.sa3p0_g})[:2]
    result = sf.shake(SITES, MEGATHRUST, z2p5="depth", stations=stations, component="RotD50", **OUTPUT_OPTIONS)
    assert_allclose(result.sa3p0_g, basin_result.sa3p0_g, rtol=0.01)


def test_conditioned_realisations_match_conditioned_probabilities():
    options = {"z2p5": 7, "stations": STATIONS}
    expected = sf.shake(SITES, MEGATHRUST, **options, **OUTPUT_OPTIONS)
    fields = sf.simulate(SITES, MEGATHRUST, imts="SA(3.0)", count=6000, **options)
    assert_allclose((fields.values("SA(3.0)") > 0.2).mean(axis=0), expected.sa3p0_gt_0p2, atol=0.02)


def test_members_option_keeps_released_column_names():
    result = sf.shake(SITES, MEGATHRUST, imts="PGA", members=True)
    assert {f"pga_{name.replace('-', '_')}_g" for name in GMM_WEIGHTS_AND_BASIN_TERMS} <= set(result)
