"""When USGS's basin archive is requested, which datasets a run credits, and Oregon's landslide cells."""

import mirror
import numpy as np
import pytest
import rasterio
from helpers import make_points, run_cli
from publishers import PORTLAND, SEATTLE, compute_basin_z2p5
from pytest import approx

import shakefield as sf
from shakefield.diagnostics import capture_messages
from shakefield.site_conditions.resolver import NO_BASIN_DEPTH_WARNING

pytestmark = pytest.mark.slow

MEGATHRUST = sf.Rupture.sample("cascadia-usgs-m9.3")
ASTORIA = (-123.83, 46.19)


def shake_at_location(location, imts="SA(3.0)", **options):
    return sf.shake(make_points([location[0]], [location[1]]), MEGATHRUST, imts=imts, vs30_default=400, **options)


@pytest.mark.parametrize(
    ("location", "options", "is_requested"),
    [
        (SEATTLE, {}, False),
        (ASTORIA, {}, False),
        (PORTLAND, {"imts": "MMI, PGA"}, False),
        (PORTLAND, {}, True),
        (SEATTLE, {"default_basins": False}, True),
    ],
)
def test_basin_archive_is_requested_only_outside_built_in_model(server, location, options, is_requested):
    shake_at_location(location, ground="published", **options)
    assert (mirror.USGS_BASINS_URL in server.get_requested_urls()) == is_requested


def test_seattle_result_is_independent_of_other_sites_downloads(server):
    sites = make_points(*zip(SEATTLE, PORTLAND, strict=False), vs30=[400, 400])
    result = sf.shake(sites, MEGATHRUST, imts="SA(3.0)", ground="published")
    assert result.sa3p0_g[0] == approx(shake_at_location(SEATTLE).sa3p0_g[0])


def test_intensity_map_skips_basin_download_and_warning(server):
    sites = make_points([-123.83, -121.9], [46.19, 44.9], vs30=[400, 400])  # on either side of Portland
    with capture_messages() as messages:
        sf.scenario(sites, MEGATHRUST, imts="MMI, SA(1.0)", ground="published").save("map.png")
    assert mirror.USGS_VS30_URL in server.get_requested_urls()
    assert mirror.USGS_BASINS_URL not in server.get_requested_urls()
    assert NO_BASIN_DEPTH_WARNING not in messages


def test_saved_depths_take_priority_over_built_in_model(server):
    sf.fetch_ground("saved.tif", (-122.4, 47.55, -122.3, 47.65), default_basins=False)
    result = shake_at_location(SEATTLE, ground="saved.tif")
    expected = sf.shake(
        result[["geometry"]], MEGATHRUST, imts="SA(3.0)", vs30=result.vs30_ms[0], z2p5=compute_basin_z2p5(*SEATTLE)
    )
    assert result.sa3p0_g[0] == approx(expected.sa3p0_g[0])


def test_oregon_run_does_not_credit_jshis(server):
    sf.write_sites(make_points([ASTORIA[0]], [ASTORIA[1]]), "sites.csv")
    log = run_cli("sites sites.csv --rupture cascadia-usgs-m9.3 --ground published -o out.gpkg")
    assert "USGS's global Vs30 mosaic" in log
    assert "J-SHIS" not in log + str(shake_at_location(ASTORIA, ground="published").attrs)


def test_real_nodata_along_columbia_river_is_filled_from_nearest_land(server, shared):
    server.add_file(mirror.USGS_VS30_URL, (shared / "real/ground/pnw_vs30_cog.tif").read_bytes())
    bridges = sf.read_sites(shared / "real/inventories/oregon_bridges_infobridge.csv")
    result = sf.shake(bridges.cx[-123.8:-117.1, 45.5:], MEGATHRUST, imts="PGA", ground="published")
    assert result.vs30_ms.notna().all()


def test_real_landslide_cells_are_replaced_by_neighbour_median(server, shared):
    path = shared / "real/ground/pnw_vs30_cog.tif"
    server.add_file(mirror.USGS_VS30_URL, path.read_bytes())
    with rasterio.open(path) as mosaic:
        vs30 = mosaic.read(1)
        rows, columns = (indices[::20] for indices in np.nonzero(vs30 == 98))
        lon, lat = np.array(mosaic.xy(rows, columns))
    result = sf.shake(make_points(lon, lat), MEGATHRUST, imts="PGA", ground="published")
    assert (result.vs30_ms[lat > 46.3] == 98).all()
    assert (result.vs30_ms[lat < 45.5] > 98).all()
    checked_count = 0
    for row, column, actual in zip(rows[lat < 45.5], columns[lat < 45.5], result.vs30_ms[lat < 45.5], strict=False):
        window = vs30[row - 2 : row + 3, column - 2 : column + 3]
        if np.isin(window, (98, 242, 299, 419, 667)).all() and (window > 98).any():
            assert actual == np.median(window[window > 98])
            checked_count += 1
    assert checked_count > 300
