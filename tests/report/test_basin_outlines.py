"""The outline of deep basins on a scenario's map. Every depth is illustrative."""

import mirror
import numpy as np
import pytest
from helpers import make_points
from pyproj import Geod, Transformer
from report_parser import ParsedReport

import shakefield as sf

pytestmark = pytest.mark.slow

M93 = sf.Rupture.sample("cascadia-usgs-m9.3")
BASIN_CENTRE = (-122.3, 47.6)
pytestmark = pytest.mark.filterwarnings("ignore::shakefield.ShakefieldWarning")


def compute_distance_from_centre_km(lon, lat):
    return (
        Geod(ellps="WGS84").inv(lon, lat, np.full_like(lon, BASIN_CENTRE[0]), np.full_like(lat, BASIN_CENTRE[1]))[2]
        / 1000
    )


@pytest.fixture
def conical_basin(server):
    """Serve a basin that is 3 km deep at 15 km from its centre, and whose data end 7.5 km east of the centre."""
    lon, lat = (axis.ravel() / 100 for axis in np.mgrid[-12270:-12219, 4735:4786])
    depths = np.maximum(6 - compute_distance_from_centre_km(lon, lat) / 5, 0.1)
    rows = "".join(f"{x},{y},0.5,{depth:.3f}\n" for x, y, depth in zip(lon, lat, depths, strict=True))
    server.add_file(mirror.USGS_BASINS_URL, mirror.build_basins_zip({"bowl": f"lon,lat,z1p0,z2p5\n{rows}"}))


def run_scenario(site_offset_deg=0.25, imts="SA(1.0)", default_basins=False, **options):
    sites = make_points(
        BASIN_CENTRE[0] + np.array([-site_offset_deg, site_offset_deg]),
        BASIN_CENTRE[1] + np.array([-site_offset_deg, site_offset_deg]),
    )
    return sf.scenario(sites, M93, imts=imts, default_basins=default_basins, **options)


def test_outline_follows_depth_contour_not_data_boundary(conical_basin):
    report = run_scenario(ground="published")
    (line,) = report._result.scenario.basins.lines
    lon, lat = Transformer.from_crs(32610, 4326, always_xy=True).transform(*line.T)
    np.testing.assert_allclose(compute_distance_from_centre_km(lon, lat), 15, atol=0.7)
    assert np.hypot(*(line[0] - line[-1])) > 24_000
    assert lon.min() < -122.49
    markup = ParsedReport(report).html
    assert "The green line outlines deep basins" in markup
    assert "does not raise these measures" not in markup


def test_mmi_map_outlines_default_basins_and_notes_no_effect():
    markup = ParsedReport(run_scenario(imts="MMI", default_basins=True, vs30_default=400)).html
    assert "The green line outlines deep basins" in markup
    assert "A deep basin does not raise these measures" in markup


def test_no_outline_when_extent_has_no_basin_edge(conical_basin):
    report = run_scenario(0.01, ground="published")
    assert not report._result.scenario.basins.lines
    assert "The whole map lies in a deep basin" in ParsedReport(report).html
    assert run_scenario(ground="published", z2p5=5)._result.scenario.basins == ([], False)
