"""Comparisons with third-party tables, ruptures, recordings and site files."""

import json

import numpy as np
import pandas as pd
import pytest
from assertions import logs_info
from helpers import make_points, raises_input_error, read_bands, run_cli
from numpy.testing import assert_allclose
from pytest import approx

import shakefield as sf

pytestmark = pytest.mark.slow

TOHOKU_RESIDUAL_STATISTICS = {
    "ab03": (-0.45, 1.06, -0.68, 0.84),
    "ab03-japan": (-0.76, 1.07, -0.77, 0.84),
    "youngs97": (-0.68, 1.05, -1.01, 0.89),
    "gregor02": (-0.52, 1.03, -1.02, 0.84),
    "zhao06": (-0.56, 0.84, -0.70, 0.74),
}
OPENQUAKE_TABLES = [
    *(
        f"{paper}{tectonic_type}_{what}"
        for paper in ("AB03", "Z06")
        for tectonic_type in ("SInter", "SSlab")
        for what in ("MEAN", "STD_TOTAL")
    ),
    *("Y97SInter_MEAN", "Y97SInter_STD_TOTAL", "Y97SSlab_MEAN"),
    *("Z06Asc_MEAN", "Z06Asc_MEAN_Vs30_1200", "Z06Asc_STD_TOTAL"),
]


@pytest.fixture
def rupture_directory(shared):
    return shared / "real" / "ruptures"


@pytest.fixture
def tohoku_arguments(shared, rupture_directory):
    stations = shared / "real" / "recordings" / "tohoku2011_Stations_USGS.csv"
    return f"{stations} --rupture {rupture_directory}/tohoku2011_rupture.json --kind interface --imt PGA --imt SA(1.0)"


def test_gmms_match_independent_implementation(shared):
    for (name, imt, tectonic_type), rows in pd.read_csv(shared / "verification/relations.csv").groupby(
        ["relation", "imt", "kind"]
    ):
        inputs = {"depth": rows.depth_km, "rrup": rows.distance_km, "rjb": rows.distance_km, "vs30": rows.vs30}
        prediction = sf.predict(name, imt, kind=tectonic_type, magnitude=rows.magnitude, rake=rows.rake, **inputs)
        assert_allclose([prediction.median, prediction.sigma], [rows.median_g, rows.sigma_ln], rtol=1e-4)


@pytest.mark.parametrize("name", OPENQUAKE_TABLES)
def test_gmms_match_openquake_tables(shared, name):
    table = pd.read_csv(shared / "verification" / f"{name}.csv")
    gmm_name = {"A": "ab03", "Y": "youngs97", "Z": "zhao06"}[name[0]]
    tectonic_type = "interface" if "Inter" in name else "slab" if "Slab" in name else "crustal"
    for column in table.columns[table.columns.get_loc("damping") + 1 :]:
        if (column == "4.00" and gmm_name != "zhao06") or (name, column) == ("AB03SInter_MEAN", "0.80"):
            continue  # known errors in the tables
        is_rock_only = gmm_name == "youngs97" and "MEAN" in name and column not in ("0.075", "0.10", "0.30")
        rows = table[table.site_vs30 >= 760] if is_rock_only else table
        inputs = {"depth": rows.rup_hypo_depth, "rrup": rows.dist_rrup, "vs30": rows.site_vs30}
        imt = "PGA" if column == "pga" else f"SA({column})"
        prediction = sf.predict(
            gmm_name, imt, kind=tectonic_type, magnitude=rows.rup_mag, rake=rows.get("rup_rake"), **inputs
        )
        tolerance = 5e-3 if gmm_name == "zhao06" and "MEAN" in name else 1e-3
        assert len(rows)
        assert_allclose(
            prediction.median if "MEAN" in name else prediction.sigma, rows[column], rtol=tolerance, err_msg=column
        )


def test_distances_match_independent_implementation(shared, rupture_directory):
    for name, rows in pd.read_csv(shared / "verification/distances.csv").groupby("rupture"):
        actual = sf.distances(make_points(rows.lon, rows.lat), sf.Rupture.read(rupture_directory / name, "interface"))
        assert_allclose(actual[["rrup_km", "rjb_km"]], rows[["rrup_km", "rjb_km"]], atol=0.05, rtol=0)


def test_kobe_distances_match_shakemap(shared, rupture_directory):
    stations = json.loads((shared / "real/recordings/kobe1995_stationlist.json").read_text())["features"]
    sites = make_points(*np.array([station["geometry"]["coordinates"] for station in stations]).T)
    actual = sf.distances(sites, sf.Rupture.read(rupture_directory / "kobe1995_rupture.json", "crustal"))
    assert_allclose(actual.rrup_km, [station["properties"]["distances"]["rrup"] for station in stations], atol=0.03)
    assert_allclose(actual.rjb_km, [station["properties"]["distances"]["rjb"] for station in stations], atol=0.3)


@pytest.mark.parametrize("relation", TOHOKU_RESIDUAL_STATISTICS)
def test_sites_command_reproduces_tohoku_residuals(tohoku_arguments, relation):
    run_cli(f"sites {tohoku_arguments} --relation {relation} -o out.csv")
    rows = pd.read_csv("out.csv").query("STATION_TYPE == 'seismic' and rrup_km <= 300")
    pga, sa = (
        np.log(rows[observed] / rows[predicted]).dropna()
        for observed, predicted in (("PGA_VALUE", "pga_g"), ("SA(1.0)_VALUE", "sa1p0_g"))
    )
    assert (len(pga), len(sa)) == (605, 595)
    assert (pga.mean(), pga.std(), sa.mean(), sa.std()) == approx(TOHOKU_RESIDUAL_STATISTICS[relation], abs=0.0051)


def test_residuals_command_reproduces_tohoku_residuals(tohoku_arguments):
    output = run_cli(f"residuals {tohoku_arguments} --max-distance 300 --report table.csv")
    assert "felt intensity: 69" in output
    assert "larger horizontal" in output
    table = pd.read_csv("table.csv").set_index(["relation", "imt"]).sort_index()
    for gmm_name, expected in TOHOKU_RESIDUAL_STATISTICS.items():
        assert table.loc[gmm_name, "count"].tolist() == [605, 595]
        assert table.loc[gmm_name, ["bias", "scatter"]].to_numpy().ravel() == approx(expected, abs=0.0051)


def test_kobe_station_list_matches_csv(shared, rupture_directory):
    rupture = sf.Rupture.read(rupture_directory / "kobe1995_rupture.json", "crustal")
    names = ("kobe1995_stationlist.json", "kobe1995_Stations_USGS.csv")
    from_json, from_csv = (sf.residuals(shared / "real/recordings" / name, rupture).table for name in names)
    assert set(from_json["count"]) == {20}
    pd.testing.assert_frame_equal(from_json[from_json.imt == "PGA"], from_csv[from_csv.imt == "PGA"])
    # GEM takes every IMT from the component with the larger PGA, which may be the smaller for other IMTs.
    assert (from_json.bias > from_csv.bias)[from_json.imt != "PGA"].all()


def test_every_rupture_file_reads_and_round_trips(rupture_directory, cities):
    files = sorted(rupture_directory.iterdir())
    assert len(files) >= 12
    for file in files:
        rupture = sf.Rupture.read(file, "interface", magnitude=7.5 if "tecoman" in file.name else None)
        rupture.write("copy.geojson")
        pd.testing.assert_frame_equal(
            sf.distances(cities, sf.Rupture.read("copy.geojson")), sf.distances(cities, rupture)
        )


@pytest.mark.parametrize(
    ("one", "other", "tolerance"),
    [
        ("tohoku2011_rupture.json", "tohoku2011_USGS.xml", 1e-9),
        ("kobe1995_rupture.json", "kobe1995_USGS.xml", 1e-9),
        ("cascadia_m9p34_rupture.json", "cascadia_sub0_m9p34_se_for-map_fault.txt", 0.02),
    ],
)
def test_rupture_is_equal_across_file_formats(rupture_directory, one, other, tolerance):
    first, second = (sf.Rupture.read(rupture_directory / name, "interface") for name in (one, other))
    sites = make_points(*(np.random.default_rng(1).uniform(-3, 3, (200, 2)) + first.hypocentre[:2]).T)
    assert first.magnitude == second.magnitude
    assert_allclose(
        *(sf.distances(sites, rupture)[["rrup_km", "rjb_km"]] for rupture in (first, second)), atol=tolerance
    )


def test_missing_rupture_attributes_are_inferred_or_rejected(rupture_directory):
    assert sf.Rupture.read(rupture_directory / "kobe1995_rupture.json", "crustal").rake is None
    assert sf.Rupture.read(rupture_directory / "cascadia_m9p34_rupture.json", "auto").kind == "interface"
    assert sf.Rupture.read(rupture_directory / "canada_IDM7p1_Sidney.xml", "auto").kind == "slab"
    with raises_input_error("no magnitude"):  # the adjacent Cascadia event file must not supply one
        sf.Rupture.read(rupture_directory / "tecoman2003_Yagietal04_fault.txt", "interface")


def test_real_site_tables_keep_their_values(shared):
    directory = shared / "real" / "sites"
    run_cli(
        f"sites {directory}/ichikawa_evacuation_space_sjis.csv --rupture tohoku-m9.1 --relation zhao06 --vs30 "
        f"D -o a.gpkg"
    )
    actual = sf.read_sites("a.gpkg")
    expected = pd.read_csv(directory / "ichikawa_evacuation_space_sjis.csv", encoding="cp932", dtype=str).dropna(
        how="all"
    )
    assert len(actual) == 121
    assert actual.pga_g.notna().all()
    for column in ("名称", "名称_カナ", "電話番号"):
        assert actual[column].fillna("").tolist() == expected[column].fillna("").str.strip().tolist()
    run_cli(f"sites {directory}/nshmp_sites.csv --rupture cascadia-m9 --relation gregor02 --vs30 760 -o b.csv")
    expected = pd.read_csv(directory / "nshmp_sites.csv", comment="#", skipinitialspace=True)
    assert pd.read_csv("b.csv").name.tolist() == expected.name.tolist()
    assert sf.borehole_vs30(directory / "kiknet_FKSH14.txt").vs30[0] == approx(236.6, abs=0.05)


def test_cascadia_raster_on_real_vs30_grid_decays_inland(shared, rupture_directory):
    rupture, grid = (
        sf.Rupture.read(rupture_directory / "cascadia_m9p34_rupture.json", "interface"),
        shared / "real/sites/orwash20c.grd",
    )
    with logs_info("no CRS"):
        sf.shake_raster("map.tif", rupture, "zhao06", "PGA", grid, (-125, 42, -117, 49), 0.1)
    pga = read_bands("map.tif")["pga_g"]
    assert np.isnan(pga[40, 0])  # the Pacific
    assert np.nanmean(pga[:, 10:20]) > 0.3 > np.nanmean(pga[:, 30:40]) > 0.05 > np.nanmean(pga[:, 70:])


@pytest.mark.parametrize("rupture", ["cascadia-usgs-m9.1", "seattle-fault-m7.2"])
@pytest.mark.parametrize("name", ["washington_schools_2019", "washington_schools_2021", "oregon_bridges_infobridge"])
def test_real_inventory_raises_at_most_three_warnings(shared, name, rupture):
    options = "hazus-bridges --vs30-default 360" if "bridges" in name else "hazus-buildings --zone 3"
    output = run_cli(f"sites {shared}/real/inventories/{name}.csv --rupture {rupture} --damage {options} -o out.csv")
    assert output.count("Warning:") <= 3, output
