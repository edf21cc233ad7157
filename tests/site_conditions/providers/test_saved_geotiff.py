"""A GeoTIFF saved by `fetch_ground` gives the same results offline."""

import os
from pathlib import Path

import mirror
import numpy as np
import pytest
import rasterio
from assertions import logs_info
from helpers import emits_warning, make_points, raises_input_error, read_bands, run_cli, write_grid, write_text_file
from pandas.testing import assert_frame_equal
from publishers import PORTLAND, SEATTLE

import shakefield as sf
from shakefield.storage.transaction import stage_output

RUPTURE = sf.Rupture.sample("nisqually-m6.8")
PUGET_BOUNDS = (-122.75, 47.5, -122.25, 48.0)


@pytest.mark.parametrize(
    ("bounds", "choice", "relation"),
    [
        (PUGET_BOUNDS, "published", "cascadia-2023"),
        ((-122.8, 45.4, -122.5, 45.6), "published", "cascadia-2023"),
        ((-120.5, 45.5, -120, 46), "usgs", "cascadia-2023"),
        ((139.75, 35.55, 140.05, 35.75), "published", "mf13"),
        ((139.75, 35.55, 140.05, 35.75), "published+japan-basins", "mf13"),
    ],
)
def test_saved_file_reproduces_online_results_exactly(server, monkeypatch, bounds, choice, relation):
    rng = np.random.default_rng(0)
    locations = rng.uniform(bounds[:2], bounds[2:], (3000, 2))
    locations[:1000] = locations[:1000].round(3)  # many of which lie on the edge of a cell
    locations[1000:2000] = (locations[1000:2000] * 240).round() / 240
    locations[:2] = bounds[:2], bounds[2:]
    sites = make_points(*locations.T)
    rupture = sf.Rupture.sample("tokyo-m7.3") if relation == "mf13" else RUPTURE
    online_result = sf.shake(sites, rupture, relation, "SA(3.0)", ground=choice)
    assert sf.fetch_ground("ground.tif", bounds, choice) == Path("ground.tif")

    monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.UNREACHABLE_URL)
    monkeypatch.setenv("SHAKEFIELD_CACHE", "empty")
    for option in ("ground", "vs30_map", "vs30_raster"):
        offline_result = sf.shake(sites, rupture, relation, "SA(3.0)", **{option: "ground.tif"})
        assert_frame_equal(offline_result, online_result, check_exact=True)
    assert not Path("empty").exists()


def test_saved_file_has_band_names_style_and_credits(server):
    for _ in range(2):
        assert "Wrote ground.tif" in run_cli("ground --bounds -122.4 47.5 -122.3 47.7 -o ground.tif")
    assert list(read_bands("ground.tif")) == ["vs30", "z1p0", "z1p4", "z2p5", "source"]
    with rasterio.open("ground.tif") as raster:
        assert raster.units[:4] == ("m/s", "km", "km", "km")
        assert "P1NV6UNM" in raster.tags()["credits"]
        assert "J-SHIS" not in raster.tags()["credits"]
    assert "singlebandpseudocolor" in Path("ground.qml").read_text("utf-8")
    write_text_file("sites.csv", "lon,lat\n-122.33,47.61\n")
    output = run_cli("sites sites.csv --rupture nisqually-m6.8 --ground ground.tif -o out.csv")
    assert "ground.tif, saved from USGS's global Vs30 mosaic" in output
    assert "would overwrite an input" in run_cli("raster --rupture nisqually-m6.8 --ground ground.tif -o ground.tif", 1)


def test_existing_style_file_is_preserved(server):
    write_text_file("ground.qml", "mine")
    with logs_info("ground.qml is already there"):
        sf.fetch_ground("ground.tif", (-122.4, 47.5, -122.3, 47.6))
    assert Path("ground.qml").read_text() == "mine"


def test_saving_jshis_data_warns_about_redistribution(server):
    with emits_warning("not pass it on"):
        sf.fetch_ground("ground.tif", (139.7, 35.65, 139.8, 35.7))


def test_site_outside_saved_file_triggers_warning(server):
    sf.fetch_ground("ground.tif", (-122.4, 47.5, -122.3, 47.7))
    with emits_warning("lie outside ground.tif"):
        result = sf.shake(make_points(*np.transpose([SEATTLE, PORTLAND])), RUPTURE, ground="ground.tif")
    assert result.vs30_ms.isna().tolist() == [False, True]


def test_user_made_geotiff_is_read_and_validated():
    for name, vs30 in (("own.tif", 250), ("wrong.tif", -9999)):
        with rasterio.open(write_grid(name, [[vs30]], -123, 48, 1), "r+") as raster:
            raster.descriptions = ["vs30"]
    result = sf.shake(make_points(*SEATTLE), RUPTURE, "zhao06", ground="own.tif")
    assert (result.vs30_ms[0], result.flag[0]) == (250, "Vs30 from the map")
    with raises_input_error("no Vs30 in m/s: -9999"):
        sf.shake(make_points(*SEATTLE), RUPTURE, ground="wrong.tif")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("ground.tif", (47, -123, 48, -122)), "in degrees"),
        (("ground.tif", (-122, 47, -123, 48)), "east must exceed west"),
        (("ground.tif", (1, 2, 3)), "four numbers"),
        (("ground.tif", (-180, -60, 180, 80)), "Save a smaller area"),
        (("ground.tif", (179.9, 0, -179.9, 0.1)), "no published ground"),
        (("ground.tif", PUGET_BOUNDS, "other.tif"), "must be one of published"),
        (("ground.png", PUGET_BOUNDS), "must end in .tif"),
    ],
)
def test_invalid_arguments_raise_and_write_no_file(server, arguments, words):
    with raises_input_error(words):
        sf.fetch_ground(*arguments)
    assert not os.listdir()


def test_failed_download_preserves_existing_output(server):
    with stage_output("ground.tif") as staged_path:
        staged_path.write_text("earlier")
    server.inject_fault(mirror.USGS_VS30_URL, 403, after=1)
    with raises_input_error("status 403"):
        sf.fetch_ground("ground.tif", PUGET_BOUNDS)
    assert os.listdir() == ["ground.tif"]
    assert Path("ground.tif").read_text() == "earlier"
