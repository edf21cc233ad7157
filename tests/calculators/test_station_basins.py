"""A site at a station reproduces its observation, whether the sites or the stations have basin depths."""

import numpy as np
import pytest
from helpers import make_points
from pytest import approx

import shakefield as sf
from shakefield.calculators.options import GroundMotionOptions
from shakefield.report.data.map_conditions import build_map_calculator, compute_point_value
from shakefield.report.data.site_results import SiteResults
from shakefield.report.options import PageOptions
from shakefield.site_conditions.options import SiteConditionOptions
from shakefield.workflows.ground_motion import build_ground_motion_calculator

MEGATHRUST = sf.Rupture.sample("cascadia-usgs-m9.3")
RECORDED_G = 0.149
TOLERANCE = 0.1  # kriging moves a site most of the way to a recording. The basin term is a factor of 1.4 to 2
OPTIONS = {"imts": "SA(3.0)", "component": "RotD50"}
PARAMETRIZE_CITIES = pytest.mark.parametrize(
    "location", [(-122.33, 47.61), (-122.68, 45.52)], ids=["Seattle", "Portland"]
)


def make_stations(location, **columns):
    lon, lat = location
    observations = {"SA(3.0)_g": [RECORDED_G, 0.1, 0.12]}
    return make_points([lon, -123.8, -123.4], [lat, 46.2, 46.6], vs30=[500] * 3, **observations, **columns)


@PARAMETRIZE_CITIES
@pytest.mark.parametrize(
    ("site_columns", "z2p5", "station_columns"),
    [
        ({}, None, {}),
        ({"z2p5": [6.7]}, None, {}),
        ({"basin": [6.7]}, "basin", {}),
        ({"basin": [6.7]}, "basin", {"basin": [6.7, 0, 0]}),
        ({}, 6.7, {}),
        ({}, 2.0, {}),
        ({}, None, {"z2p5": [4, 0, 0]}),
        ({"z2p5": [4]}, None, {"z2p5": [4, 0, 0]}),
        ({"z2p5": [4]}, None, {"z2p5": [np.nan, np.nan, 0]}),
    ],
)
def test_site_at_station_reproduces_observation(location, site_columns, z2p5, station_columns):
    sites = make_points([location[0]], [location[1]], vs30=[500], **site_columns)
    result = sf.shake(sites, MEGATHRUST, z2p5=z2p5, stations=make_stations(location, **station_columns), **OPTIONS)
    assert result.sa3p0_g[0] == approx(RECORDED_G, rel=TOLERANCE)


def test_basin_depth_is_used_if_sites_and_stations_have_it():
    sites = make_points([-122.68] * 2, [44.5] * 2, vs30=[500] * 2, z2p5=[0, 5])
    result = sf.shake(sites, MEGATHRUST, stations=make_stations((-122.68, 45.52), z2p5=[4, 0, 0]), **OPTIONS)
    assert np.log(result.sa3p0_g[1] / result.sa3p0_g[0]) == approx(0.421, abs=0.01)  # USGS's term at 5 km


@PARAMETRIZE_CITIES
def test_map_cell_at_station_reproduces_observation_without_depth_column(location):
    options = GroundMotionOptions(stations=make_stations(location, z2p5=[4, 0, 0]), **OPTIONS)
    calculator = build_ground_motion_calculator(
        MEGATHRUST._earthquake, ["z2p5"], options, SiteConditionOptions(vs30_default=500), None
    )
    map_calculator = build_map_calculator(SiteResults(calculator, options, PageOptions(), ["z2p5"]))
    assert compute_point_value(map_calculator, 500, location, map_calculator.primary_columns[0]) == approx(
        RECORDED_G, rel=TOLERANCE
    )
