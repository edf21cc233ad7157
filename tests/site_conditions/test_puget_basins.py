"""The built-in basin model: its fit to USGS's grid, its edge, and its priority among the sources of depths."""

import numpy as np
import pytest
from helpers import make_points, read_bands
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf
from shakefield.diagnostics import capture_messages
from shakefield.site_conditions import puget_basins
from shakefield.site_conditions.puget_basins import BUILT_IN_BASINS_USED
from shakefield.site_conditions.resolver import NO_BASIN_DEPTH_WARNING

MEGATHRUST = sf.Rupture.sample("cascadia-usgs-m9.3")
SEATTLE_FAULT = sf.Rupture.sample("seattle-fault-m7.2")
SEATTLE = make_points([-122.33], [47.61], vs30=[500])
USGS_SEATTLE_DEPTHS = {"z1p0": 0.913, "z2p5": 6.731}


def compute_sa3(sites, rupture=MEGATHRUST, **options):
    return sf.shake(sites, rupture, imts="SA(3.0)", **options).sa3p0_g.to_numpy()


def capture_templates(function, *args, **options):
    with capture_messages() as messages:
        result = function(*args, **options)
    return result, {message.template for message in messages}


@pytest.mark.parametrize("rupture", [MEGATHRUST, SEATTLE_FAULT], ids=["interface", "crustal"])
def test_ground_motion_matches_usgs_depth_grid(shared, rupture):
    grid = np.genfromtxt(shared / "real/ground/puget-lowland.csv", delimiter=",", names=True)[::3]
    sites = make_points(grid["lon"], grid["lat"]).assign(vs30=500)
    expected = compute_sa3(sites.assign(z1p0=grid["z1p0"], z2p5=grid["z2p5"]), rupture)
    assert np.sqrt(np.mean(np.log(compute_sa3(sites, rupture) / expected) ** 2)) < 0.02


@pytest.mark.parametrize("rupture", [MEGATHRUST, SEATTLE_FAULT], ids=["interface", "crustal"])
def test_seattle_basin_is_applied_by_default(rupture):
    actual = compute_sa3(SEATTLE, rupture)
    assert actual == approx(compute_sa3(SEATTLE, rupture, **USGS_SEATTLE_DEPTHS), rel=0.01)
    assert actual > 1.4 * compute_sa3(SEATTLE, rupture, default_basins=False)


def test_rasters_spectra_and_simulations_use_basin_model():
    expected = compute_sa3(SEATTLE)[0]
    bounds = (-122.335, 47.605, -122.325, 47.615)
    raster = sf.shake_raster("a.tif", MEGATHRUST, imts="SA(3.0)", vs30=500, bounds=bounds, resolution=0.01)
    assert read_bands(raster)["sa3p0_g"].item() == approx(expected, rel=1e-4)
    fields = sf.simulate(SEATTLE, MEGATHRUST, imts="SA(3.0)", count=4000)
    assert np.exp(np.log(fields.values("SA(3.0)")).mean()) == approx(expected, rel=0.05)
    default, explicit = (sf.spectra(SEATTLE, MEGATHRUST, **depths).table for depths in ({}, USGS_SEATTLE_DEPTHS))
    assert_allclose(default.select_dtypes("number"), explicit.select_dtypes("number"), rtol=0.01)


def test_basin_model_fills_only_missing_depths():
    sites = make_points([-122.33] * 2, [47.61] * 2, vs30=[500] * 2, z2p5=[2, np.nan])
    result = sf.shake(sites, MEGATHRUST, imts="SA(3.0)")
    assert_allclose(result.sa3p0_g, [*compute_sa3(SEATTLE, z2p5=2, default_basins=False), *compute_sa3(SEATTLE)])
    assert not result.flag.str.contains("basin").any()


def test_z1p0_is_derived_from_provided_z2p5():
    expected = compute_sa3(SEATTLE, SEATTLE_FAULT, z2p5=2, z1p0=0.421, default_basins=False)
    assert compute_sa3(SEATTLE, SEATTLE_FAULT, z2p5=2) == approx(expected)


def test_basin_model_has_no_depth_on_its_bounds():
    west, south, east, north = puget_basins.BOUNDS
    lon, lat = np.meshgrid(np.linspace(west, east, 200), np.linspace(south, north, 200))
    has_depth = ~np.isnan(puget_basins.compute_z2p5(lon.ravel(), lat.ravel())).reshape(lon.shape)
    assert has_depth.sum() == has_depth[1:-1, 1:-1].sum() > 0


@pytest.mark.parametrize("rupture", [MEGATHRUST, SEATTLE_FAULT], ids=["interface", "crustal"])
@pytest.mark.parametrize("azimuth", np.random.default_rng(1).uniform(0, 2 * np.pi, 4))
def test_ground_motion_is_continuous_across_model_edge(rupture, azimuth):
    degrees = np.linspace(0, 1.6, 3000)
    sites = make_points(-122.33 + degrees * np.sin(azimuth), 47.61 + degrees * np.cos(azimuth)).assign(vs30=400)
    amplification = np.log(compute_sa3(sites, rupture) / compute_sa3(sites, rupture, default_basins=False))
    steps = np.abs(np.diff(amplification))[amplification[:-1] < 0.2]  # USGS's own step at 6 km lies above this
    assert amplification[-1] == approx(0, abs=1e-12)
    assert steps.max() < 0.01


@pytest.mark.parametrize(
    ("location", "options", "expected"),
    [
        ((-122.33, 47.61), {}, {BUILT_IN_BASINS_USED}),
        ((-122.33, 47.61), {"default_basins": False}, {NO_BASIN_DEPTH_WARNING}),
        ((-123.83, 46.19), {}, set()),  # Astoria
        ((-121.79, 47.49), {}, set()),  # North Bend, just outside the model
        ((-122.68, 45.52), {}, {NO_BASIN_DEPTH_WARNING}),  # Portland
        ((-123.12, 49.28), {}, {NO_BASIN_DEPTH_WARNING}),  # Vancouver
        ((-122.68, 45.52), {"imts": "PGA, MMI"}, set()),
    ],
)
def test_missing_depth_warns_only_in_known_basins(location, options, expected):
    sites = make_points([location[0]], [location[1]], vs30=[400])
    result, templates = capture_templates(sf.shake, sites, MEGATHRUST, **options)
    assert {
        message for message in (BUILT_IN_BASINS_USED, NO_BASIN_DEPTH_WARNING) if message.template in templates
    } == expected
    assert "basin" not in result.flag[0]


def test_spectra_do_not_warn_of_basins_in_seattle():
    with capture_messages() as messages:
        sf.spectra(SEATTLE, MEGATHRUST, z2p5=6.7)
    assert not [message for message in messages if "basin" in str(message).replace("cascadia-2023-basins", "")]
