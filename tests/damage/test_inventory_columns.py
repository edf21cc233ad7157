"""Inventories in users' formats get the same classes as their canonical form, or an error with the cause."""

import json
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, raises_input_error, run_cli, write_text_file

import shakefield as sf

CASES = ROOT / "tests/data/cases"
GROUND_MOTION = {
    "sa1p0_g": 0.4,
    "sa1p0_sd": 0.7,
    "sa0p3_g": 0.8,
    "pga_g": 0.3,
    "pga_sd": 0.6,
    "jma": 6.1,
    "jma_sd": 0.5,
}
SEATTLE, PORTLAND, BOISE = (-122.33, 47.6), (-122.68, 45.52), (-116.2, 43.6)
BUILDING = {"type": "C2", "storeys": 2, "year": 1960}
BRIDGE = {"state": 53, "year": 1965, "material": 5, "design": 2, "spans": 3, "skew": 0}
LENGTHS = {"max_span_m": 30, "length_m": 90}


def assess_inventory(model, sites, location=None, **options):
    if isinstance(sites, dict):
        sites = pd.DataFrame([sites])
    if location:
        sites = gpd.GeoDataFrame(sites, geometry=[gpd.points_from_xy(*zip(location))[0]] * len(sites), crs=4326)
    if model == "hazus-buildings":
        options.setdefault("zone", "3")
    return sf.Fragility(model, **options).chances(sites.assign(**GROUND_MOTION), magnitude=7)


@pytest.mark.parametrize(
    ("file", "model", "expected"),
    [
        ("year_is_a_bound.csv", "japan-buildings", "wood to 1962|wood to 1962|wood 1972-1980|wood to 1962"),
        (
            "year_bounds_and_mixed_structures.csv",
            "japan-buildings",
            "wood to 1962|wood 1981-1989|wood 1972-1980|wood to 1962|RC to 1971, 1-6 storeys|RC to 1971, 1-6 storeys"
            "|wood to 1962|wood to 1962|RC to 1971, 1-6 storeys",
        ),
        ("plateau_attributes.csv", "japan-buildings", "wood 1972-1980|wood 1972-1980|RC 1972-1980, 7-10 storeys"),
        (
            "structure_with_storeys.csv",
            "japan-buildings",
            "wood 1972-1980|RC 1972-1980, 7-10 storeys|RC 1972-1980, 1-6 storeys",
        ),
        ("era_year_format.xlsx", "japan-buildings", "wood 1972-1980"),
        ("dated_buildings.geojson", "japan-buildings", "wood 1972-1980|wood 1990-2001"),
        ("level_under_hazus_name.csv", "hazus-buildings", "C2L pre"),
        ("bracket_changes_meaning.csv", "hazus-buildings", "C2L pre"),
        ("special_design_levels.csv", "hazus-buildings", "C2L high"),
        ("state_spellings.csv", "hazus-bridges", "|".join(["HWB7"] * 6)),
        ("span_in_inches.csv", "hazus-bridges", "HWB17"),
        ("span_unit_beside.csv", "hazus-bridges", "HWB17"),
        ("bridge_code_in_one_column.csv", "hazus-bridges", "HWB17"),
    ],
)
def test_case_files_get_expected_classes(file, model, expected):
    assert assess_inventory(model, sf.read_sites(CASES / file)).damage_class.tolist() == expected.split("|")


def test_substitutions_in_case_files_are_flagged():
    flags = assess_inventory("japan-buildings", sf.read_sites(CASES / "year_bounds_and_mixed_structures.csv")).flag
    assert flags.index[flags.str.contains("earliest year")].tolist() == [0, 1, 4]
    assert flags.index[flags.str.contains("weakest")].tolist() == [6, 7]
    flags = assess_inventory("hazus-bridges", sf.read_sites(CASES / "state_spellings.csv")).flag
    assert flags.str.contains("from the location").tolist() == [False] * 3 + [True] * 3
    assert "special" in assess_inventory("hazus-buildings", sf.read_sites(CASES / "special_design_levels.csv")).flag[0]


@pytest.mark.parametrize(
    ("columns", "fields"),
    [
        ({"max span (m)": 60, "length (m)": 200, "skew (rad)": np.pi / 3}, {}),
        ({"max span (yd)": 66, "length (mi)": 0.125, "skew_deg": 60}, {}),
        ({"max span in feet": 197, "Length (in metres)": 200, "skew": "60°"}, {}),
        ({"max_span": 197, "length": 656, "units": "ft", "skew": np.pi / 3, "skew_units": "radians"}, {}),
        ({"max span": "197 ft", "length": "0.2 km", "skew": "1.0471975512 rad"}, {}),
        ({"a": 197, "b": 656, "skew": -60}, {"max_span": "a (ft)", "length": "b (ft)"}),
        ({"max span": 60, "length": 200, "skew": 60}, {}),  # no unit, but the class is the same in metres and feet
    ],
)
def test_units_are_converted(columns, fields):
    bridge = {key: value for key, value in BRIDGE.items() if key != "skew"}
    expected = assess_inventory("hazus-bridges", {**bridge, "max_span_m": 60, "length_m": 200, "skew": 60}).iloc[0]
    actual = assess_inventory("hazus-bridges", {**bridge, **columns}, fields=fields).iloc[0]
    assert (actual.damage_class, actual.flag, actual.p_serious) == ("HWB17", "", pytest.approx(expected.p_serious))


@pytest.mark.parametrize(
    ("model", "row", "cause"),
    [
        ("hazus-bridges", {**BRIDGE, "max span (chains)": 2, "length_m": 90}, "unit 'chains'"),
        ("hazus-bridges", {**BRIDGE, "max span": 200, "length_m": 600}, "'max span' names no unit"),
        ("hazus-bridges", {**BRIDGE, "max_span": 2, "max_span_unit": "rods", "length_m": 90}, "'rods'"),
        ("hazus-bridges", {**BRIDGE, **LENGTHS, "length_units": "ft"}, "different units"),
        ("hazus-bridges", {"class": "HWB5", "skew (gon)": 50}, "unit 'gon'"),
        ("hazus-buildings", {"type": "C2", "Year (retrofit)": 1998}, "qualifier 'retrofit'"),
        ("hazus-buildings", {**BUILDING, "design level (target)": "high"}, "qualifier 'target'"),
        ("hazus-buildings", {**BUILDING, "a": "PC", "b": "HC"}, "Several columns.*a, b"),
        ("japan-buildings", {"構造": "RC造", "建築年": 1970, "階数(地下)": 1}, "qualifier '地下'"),
        ("hazus-liquefaction", {"liquefaction": "high", "groundwater (m asl)": 30}, "holds elevations"),
        ("hazus-liquefaction", {"liquefaction": "high", "groundwater_elev_ft": 30}, "holds elevations"),
        ("hazus-liquefaction", {"liquefaction": "high", "地下水位(T.P.m)": 30}, "qualifier"),
        ("hazus-liquefaction", {"liquefaction": "high", "groundwater": 10}, "names no unit"),
    ],
)
def test_ambiguous_headers_are_rejected(model, row, cause):
    with raises_input_error(cause):
        assess_inventory(model, row)


def test_groundwater_depth_is_preferred_to_elevation():
    expected = assess_inventory("hazus-liquefaction", {"liquefaction": "high"}, groundwater_depth=3).p_liquefaction[0]
    for columns in ({"groundwater (m asl)": 30, "groundwater (m bgs)": 3}, {"地下水位": 3}):
        assert assess_inventory("hazus-liquefaction", {"liquefaction": "high", **columns}).p_liquefaction[0] == expected


@pytest.mark.parametrize(
    ("columns", "location", "options", "expected", "flag"),
    [
        ({"year": 1975}, SEATTLE, {}, "C2L pre", ""),
        ({"year": 1976}, SEATTLE, {}, "C2L moderate", ""),
        ({"year": 1974}, PORTLAND, {}, "C2L pre", ""),
        ({"year": 1975}, PORTLAND, {}, "C2L moderate", ""),
        ({}, BOISE, {}, "C2L moderate", ""),
        ({}, SEATTLE, {"pre_code_until": 1940}, "C2L moderate", ""),
        ({"state": "WA"}, None, {}, "C2L pre", ""),
        ({"state": "Idaho"}, SEATTLE, {}, "C2L moderate", ""),
        ({"state": "Open"}, SEATTLE, {}, "C2L pre", "from the location"),
        ({"state": "Open"}, None, {}, "C2L moderate", "state unknown"),
        ({"retrofit": 2007}, SEATTLE, {}, "C2L moderate", "retrofitted, so"),
        ({"Seismic Retrofit (Y/N)": "Y", "type": "URM"}, SEATTLE, {}, "URML low", "retrofitted, so"),
        ({"done": True}, SEATTLE, {"fields": {"retrofit": "done"}}, "C2L moderate", "retrofitted, so"),
        ({"retrofit": "yes", "year": 1990}, SEATTLE, {"zone": "4"}, "C2L high", "retrofitted, which"),
        ({"retrofit": "yes", "design level": "low"}, SEATTLE, {}, "C2L low", "retrofitted, which"),
        ({"retrofit": "No"}, SEATTLE, {}, "C2L pre", ""),
        ({"dl": "Low-Code"}, SEATTLE, {"zone": None}, "C2L low", ""),
        ({"hazard": "High", "school": "HS"}, SEATTLE, {}, "C2L pre", ""),
        ({"design level": "High (if braced)"}, SEATTLE, {}, "C2L pre", "taken from the year"),
        ({"storeys": 99}, SEATTLE, {}, "C2L pre", "storeys unknown"),
        ({"storeys": 99, "type": "W2"}, SEATTLE, {}, "W2 pre", "storeys is doubtful"),
        ({"storeys": 30, "type": "URM"}, SEATTLE, {}, "URMM pre", "storeys is doubtful"),
        ({"year": 1111}, SEATTLE, {}, "C2L pre", "year of building is doubtful"),
    ],
)
def test_building_class_follows_state_retrofit_and_detected_level(columns, location, options, expected, flag):
    result = assess_inventory("hazus-buildings", {**BUILDING, **columns}, location, **options).iloc[0]
    assert result.damage_class == expected
    assert flag in result.flag if flag else not result.flag


def test_simulation_uses_the_state_design_code():
    sites = gpd.GeoDataFrame([{**BUILDING, "vs30": 300}], geometry=gpd.points_from_xy(*zip(SEATTLE)), crs=4326)
    rupture = sf.Rupture.sample("seattle-fault-m7.2")
    located, explicit = (
        sf.simulate(sites, rupture, "cb14", count=100, damage=sf.Fragility("hazus-buildings", zone="3", **options))
        for options in ({}, {"pre_code_until": 1975})
    )
    assert np.array_equal(located.damaged("extensive"), explicit.damaged("extensive"))


@pytest.mark.parametrize(
    ("columns", "options", "expected", "flag"),
    [
        ({"material": "Steel (continuous)"}, {}, "HWB15", ""),
        ({"material": None, "design": None, "item 43": "3-02"}, {}, "HWB12", ""),
        ({"code": 302}, {"fields": {"material": "code", "design": "code"}}, "HWB12", ""),
        ({"spans": 1, "max_span_m": 20}, {}, "HWB3", "under a third"),
        ({"max_span_m": 300}, {}, "HWB1", "exceeds"),
        ({"year": "before 1995"}, {}, "HWB17", "earliest year"),
        ({"retrofit": 2001}, {}, "HWB17", "retrofitted, which"),
    ],
)
def test_bridge_class_follows_item_variants(columns, options, expected, flag):
    result = assess_inventory("hazus-bridges", {**BRIDGE, **LENGTHS, **columns}, **options).iloc[0]
    assert result.damage_class == expected
    assert flag in result.flag if flag else not result.flag


def make_snbi_bridge(*span_sets, max_span_ft=200):
    keys = ("BSP01", "BSP02", "BSP04", "BSP05", "BSP06")
    items = {"BL01": 53, "BID01": "007", "BL05": 47.6, "BL06": -122.33, "BW01": 1965, "BG02": 600.5, "BG11": 30}
    return {**items, "BG03": max_span_ft, "SpanSets": [dict(zip(keys, values, strict=False)) for values in span_sets]}


SNBI_BRIDGES = [
    make_snbi_bridge(("A01", 9, "T01", "1", "G01"), ("M01", 1, "S01", "1", "G02"), ("M02", 2, "C03", "1", "G02")),
    make_snbi_bridge(("M01", 3, "S-T", "C-T", "GB-T")),
    make_snbi_bridge(("M01", 3, "C01", "2", "S01")),
    make_snbi_bridge(("M01", 3, "S01", "1", "M02")),
    make_snbi_bridge(("C01", 2, "C01", "7", "F02")),
    make_snbi_bridge(("M01", 3, "S01", "2", "L02"), max_span_ft=500),
]
SNBI_CLASSES = ["HWB17", "HWB15", "HWB10", "HWB28", "HWB28", "HWB1"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_snbi_json_is_read_and_classified(encoding, tmp_path):
    path = tmp_path / "bridges.json"
    path.write_text(json.dumps(SNBI_BRIDGES, indent=1), encoding)
    result = assess_inventory("hazus-bridges", sf.read_sites(path))
    assert result.damage_class.tolist() == SNBI_CLASSES
    assert "movable" in result.flag[3]
    assert "culvert" in result.flag[4]
    assert result.p_serious[0] == assess_inventory("hazus-bridges", {**BRIDGE, **LENGTHS, "skew": 30}).p_serious[0]
    assert (result.BID01[0], result.geometry[0].coords[0]) == ("007", SEATTLE)
    assert json.loads(result.SpanSets[0]) == SNBI_BRIDGES[0]["SpanSets"]


def test_command_classifies_snbi_json():
    write_text_file("bridges.json", json.dumps(SNBI_BRIDGES))
    run_cli(
        "sites bridges.json --rupture seattle-fault-m7.2 --relation cb14 --vs30 300 --damage hazus-bridges -o o.csv"
    )
    assert pd.read_csv("o.csv").damage_class.tolist() == SNBI_CLASSES
    with raises_input_error("not a valid SNBI JSON"):
        sf.read_sites(write_text_file("cut.json", json.dumps(SNBI_BRIDGES)[:-20]))


@pytest.mark.parametrize("header", ["B{}{}", "B.{}.{} - Label", "(B.{}.{}) Label", "B.{}.{}: LABEL", "B_{}_{}___Label"])
def test_snbi_export_headers_are_recognised(header):
    table = pd.DataFrame([{**bridge, **bridge["SpanSets"][0]} for bridge in SNBI_BRIDGES]).drop(columns="SpanSets")
    table.rename(columns=lambda code: header.format(code[1:-2], code[-2:])).to_csv("export.csv", index=False)
    with pytest.warns(sf.ShakefieldWarning, match="approach spans"):
        result = assess_inventory("hazus-bridges", sf.read_sites("export.csv"))
    assert pd.isna(result.damage_class[0])
    assert result.damage_class[1:].tolist() == SNBI_CLASSES[1:]


@pytest.mark.parametrize(
    ("file", "model", "row_count", "unclassified_count", "retrofit_count"),
    [
        ("washington_schools_2019.csv", "hazus-buildings", 222, 1, 25),
        ("washington_schools_2019.csv", "hazus-liquefaction", 222, 0, 0),
        ("washington_schools_2021.csv", "hazus-buildings", 338, 1, 34),
        ("oregon_bridges_infobridge.csv", "hazus-bridges", 2772, 0, 0),
        ("washington_bridges_nbi_excerpt.txt", "hazus-bridges", 12, 0, 0),
    ],
)
def test_real_inventories_have_expected_unclassified_and_retrofit_counts(
    shared, file, model, row_count, unclassified_count, retrofit_count
):
    with warnings.catch_warnings(record=True, action="always", category=sf.ShakefieldWarning) as caught:
        result = assess_inventory(model, sf.read_sites(shared / "real/inventories" / file))
    assert (len(result), result.flag.str.startswith("no damage").sum()) == (row_count, unclassified_count)
    assert result.flag.str.contains("retrofitted").sum() == retrofit_count
    assert len(caught) == unclassified_count


@pytest.mark.slow
def test_report_marks_retrofits_and_states_the_rule():
    write_text_file("s.csv", "name,lon,lat,vs30,type,storeys,year,retrofit\nA,-122.33,47.6,300,URM,2,1925,2007\n")
    run_cli("scenario s.csv --rupture nisqually-m6.8 --damage hazus-buildings --zone 3 -o report.html")
    report = Path("report.html").read_text(encoding="utf-8")
    assert "URML low (retrofitted)" in report
    assert "1975 in Washington" in report
