"""Sites and recordings that cannot belong to the rupture are rejected, or get no value."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from assertions import logs_info
from helpers import emits_warning, make_points, raises_input_error, run_cli, write_text_file
from pytest import approx

import shakefield as sf

KOBE = sf.Rupture.sample("kobe-m6.9")
SITE = make_points(135.2, 34.7, vs30=[400])
SEATTLE_LON, SEATTLE_LAT = -122.33, 47.61


def make_stations(station_count, factor):
    stations = make_points(np.linspace(135, 135.8, station_count), [34.8] * station_count, vs30=[400] * station_count)
    return stations.assign(pga_g=sf.shake(stations, KOBE, imts="PGA").pga_g * factor)


@pytest.mark.parametrize("station_count", [1, 3, 30])
@pytest.mark.parametrize("factor", [0.01, 0.1, 10])
def test_recordings_with_unit_error_are_rejected(station_count, factor):
    with raises_input_error(f"PGA is {'higher' if factor > 1 else 'lower'} than the prediction"):
        sf.shake(SITE, KOBE, imts="PGA", stations=make_stations(station_count, factor), component="RotD50")


@pytest.mark.parametrize("factor", [0.33, 3])
def test_recordings_of_unusual_earthquake_are_used(factor):
    conditioned = sf.shake(SITE, KOBE, imts="PGA", stations=make_stations(30, factor), component="RotD50")
    assert conditioned.pga_g[0] / sf.shake(SITE, KOBE, imts="PGA").pga_g[0] == approx(factor, rel=0.25)


def test_single_station_with_unit_error_is_excluded():
    stations = make_stations(5, np.array([1, 1, 0.01, 1, 1])).assign(station=list("ABCDE"))
    with emits_warning("were left out: C\\."):
        result = sf.shake(SITE, KOBE, imts="PGA", stations=stations)
    assert result.pga_g[0] == sf.shake(SITE, KOBE, imts="PGA", stations=stations.drop(2)).pga_g[0]


def test_plausible_outlier_is_named_and_kept():
    stations = make_stations(30, np.array([0.05] + [1] * 29))
    with logs_info("Outliers.*which were kept: row 1"):
        sf.shake(SITE, KOBE, imts="PGA", stations=stations)


def test_residuals_reject_unit_error():
    with raises_input_error("factor of about 10\\."):
        sf.residuals(make_stations(10, 0.1), KOBE, "recommended")


def test_real_recordings_are_rejected_only_when_scaled(shared):
    rupture = sf.Rupture.read(shared / "real/ruptures/kobe1995_rupture.json", "crustal")
    stations = sf.read_sites(shared / "real/recordings/kobe1995_Stations_USGS.csv")
    assert sf.shake(SITE, rupture, imts="PGA", stations=stations, vs30_default=400).pga_g[0] > 0.3
    for factor in (0.1, 10):
        scaled = stations.assign(PGA_VALUE=stations.PGA_VALUE * factor)
        with raises_input_error("than the prediction"):
            sf.shake(SITE, rupture, imts="PGA", stations=scaled, vs30_default=400)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("stationlist.json", b'{"type": "FeatureCollection", "features": [], "metadata": {}}'),
        ("stationlist.json.gz", gzip.compress(b'{"features":[\n]}')),
        ("stationlist.xml", b'<shakemap-data><stationlist created="0"/></shakemap-data>'),
        ("stations.csv", b"lon,lat\n"),
    ],
)
def test_empty_station_file_is_rejected(name, content):
    Path(name).write_bytes(content)
    with raises_input_error("has no stations"):
        sf.shake(SITE, KOBE, stations=name)


def test_run_with_only_far_sites_is_rejected():
    write_text_file("sites.csv", f"lon,lat,vs30\n{SEATTLE_LON},{SEATTLE_LAT},400\n")
    for name in ("sites", "scenario"):
        output = run_cli(f"{name} sites.csv --rupture kobe-m6.9 -o out.csv", code=1)
        assert "the limit is 1,000 km" in output
        assert not Path("out.csv").exists()
    assert sf.distances(sf.read_sites("sites.csv"), KOBE).rrup_km[0] > 7000


def test_far_row_has_flag_and_no_value():
    sites = make_points([135.2, -135.2], [34.7] * 2, vs30=[400] * 2, structure=["wood"] * 2, year_built=[1970] * 2)
    result = sf.shake(sites, KOBE, imts=["PGA", "JMA"], percentiles=[84], damage="japan-buildings")
    for column in ("pga_g", "pga_p84_g", "jma", "jma_class", "p_serious"):
        assert result[column].isna().tolist() == [False, True], column
    assert "over 3,000 km from the rupture" in result.flag[1]


def test_out_of_range_scenario_does_not_mask_strongest():
    sites = make_points([135.2, SEATTLE_LON, 0], [34.7, SEATTLE_LAT, 10], vs30=[400] * 3)
    seattle = sf.Rupture.sample("seattle-fault-m7.2")
    result = sf.strongest(sites, [KOBE, seattle], imts="PGA")
    expected = [sf.shake(sites, rupture, imts="PGA").pga_g[index] for index, rupture in enumerate([KOBE, seattle])]
    assert result.pga_g.tolist() == approx([*expected, np.nan], nan_ok=True)
