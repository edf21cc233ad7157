"""The built-in models on precomputed ground motion: published values, input formats, flags and errors."""

import datetime
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from assertions import emits_warning, raises_input_error
from scipy.stats import norm

import shakefield as sf

HAZUS_COLUMNS = ["p_none", "p_slight", "p_moderate", "p_extensive", "p_complete"]
GROUND_MOTION = {
    "sa1p0_g": 0.4,
    "sa1p0_sd": 0.7,
    "sa0p3_g": 0.8,
    "pga_g": 0.3,
    "pga_sd": 0.6,
    "jma": 6.1,
    "jma_sd": 0.5,
}
# The example of the Hazus manual.
BRIDGE = {
    "state": 47,
    "year": 1968,
    "material": 5,
    "design": 1,
    "spans": 3,
    "max_span_m": 23,
    "length_m": 56,
    "skew": 32,
}


def assess_row(model, row, **options):
    magnitude = options.pop("magnitude", None)
    return sf.Fragility(model, **options).chances(pd.DataFrame([{**GROUND_MOTION, **row}]), magnitude=magnitude).iloc[0]


def assert_class_and_flag(result, expected_class, expected_flag):
    """Assert the class and flag of `result`. A class of None means no result, and an empty flag means no flag."""
    assert (None if pd.isna(result.damage_class) else result.damage_class) == expected_class
    assert np.isnan(result.p_serious) == (expected_class is None) == result.flag.startswith("no damage result")
    assert expected_flag in result.flag if expected_flag else not result.flag


def test_building_probabilities_match_closed_form():
    medians = np.array([0.13, 0.17, 0.26, 0.37])  # URML, pre-code
    for options, motion, sigma, beta in (({}, 0.4 / 1.5, 0.7, 0.4), ({"use_pga": True, "beta": 0.64}, 0.3, 0.6, 0.64)):
        poes = norm.cdf(np.log(motion / medians) / np.hypot(beta, sigma))
        result = assess_row("hazus-buildings", {"type": "URM", "storeys": 2, "year": 1924}, zone=3, **options)
        assert result[HAZUS_COLUMNS].tolist() == pytest.approx(-np.diff([1, *poes, 0]), abs=1e-6)
        assert result.p_serious == pytest.approx(poes[2], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "storeys", "year", "options", "name", "flag"),
    [
        ("C2", 3, 1940, {}, "C2L pre", ""),
        (" c2 ", "4", "1941", {}, "C2M moderate", ""),
        ("C2", 8, 1975, {"zone": "4"}, "C2H moderate", ""),
        ("C2-H", 1, 1976, {"zone": "Zone 4"}, "C2H high", ""),
        ("C2", 1, 1975, {"zone": "2b"}, "C2L low", ""),
        ("C2", 1, 1975, {"pre_code_until": 1975}, "C2L pre", ""),
        ("C2", 1, 1980, {"pre_code_until": 1980}, "C2L pre", ""),
        ("C2", 1, 1935, {"pre_code_until": 1933}, "C2L moderate", ""),
        ("W1", None, 1900, {}, "W1 moderate", ""),
        ("W1", None, 2000, {"zone": 0}, "W1 low", ""),
        ("RM1", 12, 1990, {}, "RM1M moderate", ""),
        ("C2", None, 1990, {}, "C2L moderate", "low-rise"),
        ("C2", 0, 1990, {}, "C2L moderate", "low-rise"),
        ("C2a", 1, 1990, {}, "C2L moderate", "suffix"),
        ("URMa", 3, 1990, {}, "URMM low", "so low was used"),
        ("RM1, W2", 1, 1990, {}, "RM1L moderate", "weakest"),
        ("W2/RM1", 1, 1990, {}, "RM1L moderate", "weakest"),
        ("CFS2", 1, 1990, {}, None, "no such building type"),
        ("W2, CFS2", 1, 1990, {}, None, "no such building type"),
        ("RM1H", 9, 1990, {}, None, "no such building type"),
        ("wood", 1, 1990, {}, None, "no such building type"),
        (None, 1, 1990, {}, None, "type missing"),
        ("C2", None, 0, {}, None, "year of building"),
        ("C2", 1, 9999, {}, None, "year of building"),
        ("C2", 1, "1.935", {}, "C2L pre", ""),
        ("C2", 1, "1 985", {}, "C2L moderate", ""),
        ("C2", 1, "1950s", {}, "C2L moderate", "earliest year"),
    ],
)
def test_building_class_follows_type_storeys_year_and_zone(kind, storeys, year, options, name, flag):
    row = {"FEMA Const. Type": kind, "No. of Floors": storeys, "Year Built": year, "Type": "Elementary"}
    assert_class_and_flag(assess_row("hazus-buildings", row, **{"zone": "3", **options}), name, flag)


@pytest.mark.parametrize(
    ("level", "zone", "name", "flag"),
    [
        ("Pre-Code", "4", "W1 pre", ""),
        ("HC", None, "W1 high", ""),
        ("Very High", None, "W1 high", "above high"),
        (None, "4", "W1 high", "taken from the year"),
        ("good", None, None, "no zone given"),
    ],
)
def test_provided_design_level_overrides_year(level, zone, name, flag):
    assert_class_and_flag(
        assess_row("hazus-buildings", {"type": "W1", "year": 1990, "Design Level": level}, zone=zone), name, flag
    )


def test_bridge_matches_hazus_manual_example():
    result = assess_row("hazus-bridges", {**BRIDGE, "sa1p0_g": 0.43, "sa0p3_g": 2.1, "sa1p0_sd": 0})
    assert result[HAZUS_COLUMNS].tolist() == pytest.approx([0.18, 0.20, 0.16, 0.26, 0.20], abs=0.01)


def test_bridge_applies_shape_factor_and_removes_crossings():
    row = {"class": "HWB10", "spans": 3, "skew": 0, "sa1p0_g": 0.3, "sa0p3_g": 1.5, "sa1p0_sd": 0}
    assert assess_row("hazus-bridges", row).p_none == pytest.approx(0.5)  # 0.6 g × 2.5 × 0.3 / 1.5
    skewed = assess_row("hazus-bridges", {**row, "class": "HWB15", "skew": 60, "sa0p3_g": 0.5})
    assert (skewed.p_slight, skewed.p_moderate) == (0, 0)
    assert 1 - skewed.p_none == pytest.approx(norm.cdf(np.log(0.3 / (0.75 * 0.5**0.5 * (1 + 0.05 / 3))) / 0.6))


@pytest.mark.parametrize(
    ("changes", "name", "flag"),
    [
        ({}, "HWB17", ""),
        ({"state": "06"}, "HWB18", ""),
        ({"state": "California", "year": 1975}, "HWB19", ""),
        ({"year": 1989}, "HWB17", ""),
        ({"year": 1990}, "HWB19", ""),
        ({"max_span_m": 150.1, "length_m": 160, "spans": 1}, "HWB1", ""),
        ({"spans": 1, "material": None}, "HWB3", ""),
        ({"material": "Concrete Continuous", "design": "05"}, "HWB10", ""),
        ({"material": "2 - Concrete Continuous", "design": 5, "state": "CA"}, "HWB8", ""),
        ({"material": 3, "length_m": 19.9, "max_span_m": 7}, "HWB24", ""),
        ({"material": 3, "length_m": 20, "max_span_m": 7}, "HWB12", ""),
        ({"max_span_m": None}, "HWB17", ""),
        ({"design": "Culvert"}, "HWB28", "a culvert"),
        ({"material": 3, "design": 16}, "HWB28", "movable"),
        ({"material": 4, "design": 10}, "HWB15", "old truss"),
        ({"material": 7, "year": None}, "HWB28", "no Hazus class"),
        ({"skew": 99}, "HWB17", "45°"),
        ({"skew": None}, "HWB17", "skew unknown"),
        ({"state": None}, "HWB17", "outside California"),
        ({"class": "hwb 5"}, "HWB5", ""),
        ({"class": "HWB5", "spans": None}, "HWB5", "number of spans unknown"),
        ({"class": 2}, "HWB17", "taken from the inventory's items"),
        ({"year": None}, None, "year of building"),
        ({"material": "Bamboo"}, None, "material or design"),
        ({"spans": 0}, None, "spans missing"),
        ({"max_span_m": None, "length_m": 400}, None, "spans missing"),
        ({"material": 3, "length_m": None, "max_span_m": 7}, None, "spans missing"),
    ],
)
def test_bridge_class_follows_nbi_items(changes, name, flag):
    assert_class_and_flag(assess_row("hazus-bridges", {**BRIDGE, **changes}), name, flag)


@pytest.mark.parametrize(("start", "gap"), [("", " "), ("F", "_"), ("X", ".")])
def test_sanitized_infobridge_headers_are_recognised(start, gap):
    items = {
        "27 - Year Built": 1960,
        "43A - Main Span Material": "Steel",
        "43B - Main Span Design": "Slab",
        "45 - Number of Spans in Main Unit": 2,
        "48 - Length of Maximum Span (ft.)": 30,
        "49 - Structure Length (ft.)": 60,
    }
    renamed = {start + re.sub(r"\W", gap, name): value for name, value in items.items()}
    assert assess_row("hazus-bridges", renamed).damage_class == "HWB24"


def test_lengths_in_feet_are_converted_and_unitless_lengths_rejected():
    steel_bridge = {name: value for name, value in BRIDGE.items() if not name.endswith("_m")} | {"material": 3}

    def classify_bridge(span, length):
        lengths = {"48 - Length of Maximum Span (ft.)": span, "49 - Structure Length (ft.)": length}
        return assess_row("hazus-bridges", {**steel_bridge, **lengths}).damage_class

    classes = [classify_bridge(*lengths) for lengths in ((25, 65.3), (25, 65.6), (492.1, "1,400"), (493, 1400))]
    assert classes == ["HWB24", "HWB12", "HWB12", "HWB1"]
    with raises_input_error("'length' names no unit"):
        assess_row("hazus-bridges", {**steel_bridge, "max_span_ft": 25, "length": 60})


def test_wood_collapse_probabilities_match_published_values():
    published = {1962: 0.71, 1971: 0.60, 1980: 0.41, 1989: 0.11, 2001: 0.04, 2002: 0.01}
    for year, probability in published.items():
        result = assess_row("japan-buildings", {"構造": "木造", "建築年": year, "jma": 6.4, "jma_sd": 0})
        assert result.p_total == result.p_serious == pytest.approx(probability, abs=0.011)


@pytest.mark.parametrize("structure", ["木造", "S造", "RC造"])
def test_japanese_curves_are_zero_below_jma_5_and_constant_above_7(structure):
    p_none_below_5, p_none_at_7, p_none_above_7 = (
        assess_row("japan-buildings", {"構造": structure, "建築年": 1985, "階数": 2, "jma": jma, "jma_sd": 0}).p_none
        for jma in (4.99, 7, 7.4)
    )
    assert p_none_below_5 == 1
    assert p_none_at_7 == p_none_above_7 < 0.5


@pytest.mark.parametrize(
    ("structure", "year", "storeys", "name", "flag"),
    [
        ("木造", "昭和56年", None, "wood 1981-1989", ""),
        ("Ｗ造", "昭和５５年３月", "平屋", "wood 1972-1980", ""),
        ("木造", "平成元年", 2, "wood 1981-1989", ""),
        ("木造", "昭和三十七年", 2, "wood to 1962", ""),
        ("木造", "令和2年度", 2, "wood from 2002", ""),
        ("木造", datetime.date(1971, 4, 1), 2, "wood 1963-1971", ""),
        ("木造", 19900401, 2, "wood 1990-2001", ""),
        ("鉄骨造", "S55.3", "5階", "steel to 1980, 5-6 storeys", ""),
        ("S", "H7", "地上4階地下1階", "steel from 1981, 1-4 storeys", ""),
        ("ＳＲＣ造", "1972年", "11F/B2", "RC 1972-1980, 11-15 storeys", ""),
        ("鉄筋コンクリート造", "1971/04", "七階建", "RC to 1971, 7-10 storeys", ""),
        ("RC造（一部S造）", 1990, 3, "RC from 1981, 1-6 storeys", "main part"),
        ("軽量鉄骨造", 1990, 1, "steel from 1981, 1-4 storeys", "light steel"),
        ("RC造", 1990, "不明", "RC from 1981, 1-6 storeys", "low-rise"),
        ("RC造", 1990, 16, None, "over 15 storeys"),
        ("非木造", 1990, 2, None, "not wood, steel or"),
        ("S・RC", 1990, 2, "steel from 1981, 1-4 storeys", "weakest"),
        ("CB造", 1990, 2, None, "not wood, steel or"),
        ("木造", 56, 2, None, "year of building"),
        ("木造", "昭和70年", 2, None, "year of building"),
    ],
)
def test_japanese_class_follows_structure_year_and_storeys(structure, year, storeys, name, flag):
    assert_class_and_flag(
        assess_row("japan-buildings", {"構造": structure, "建築年": year, "階数": storeys}), name, flag
    )


def test_liquefaction_probability_matches_closed_form():
    def assess_liquefaction(row, **options):
        return assess_row("hazus-liquefaction", {"pga_g": 0.2, "pga_sd": 0, **row}, magnitude=7, **options)

    high_class_probability = (7.67 * 0.2 - 0.92) * 0.2 / (0.0027 * 343 - 0.0267 * 49 - 0.2055 * 7 + 2.9188)
    range_result = assess_liquefaction({"susceptibility": "Moderate to High"})
    assert range_result.p_liquefaction == pytest.approx(high_class_probability / 1.04)
    assert "the higher" in range_result.flag
    assert list(range_result.filter(regex="^p_|^damage").index) == ["p_liquefaction"]
    deep_water_probability = high_class_probability / (0.022 * 20 + 0.93)
    assert assess_liquefaction({"susceptibility": "HIGH"}, groundwater_depth=6.096).p_liquefaction == pytest.approx(
        deep_water_probability
    )
    assert assess_liquefaction({"susceptibility": "high", "Groundwater (ft)": 20}).p_liquefaction == pytest.approx(
        deep_water_probability
    )
    assert assess_liquefaction({"susceptibility": "very-high"}).p_liquefaction > high_class_probability
    assert (
        assess_liquefaction({"susceptibility": "Bedrock"}).p_liquefaction
        == assess_liquefaction({"susceptibility": "None"}).p_liquefaction
        == 0
    )
    assert np.isnan(assess_liquefaction({"susceptibility": "peat"}).p_liquefaction)
    with raises_input_error("Set `magnitude`"):
        assess_row("hazus-liquefaction", {"susceptibility": "high"})


@pytest.mark.parametrize(
    ("model", "row", "options", "cause"),
    [
        ("hazus-buildings", {"type": "W1", "year": 1990}, {}, "never guessed"),
        (
            "hazus-buildings",
            {"kind": "W1", "year": 1990},
            {"zone": 3},
            "looked for: hazus type.*FEMA construction type",
        ),
        ("hazus-buildings", {"type": "W1"}, {"zone": 3}, "year of building.*year built"),
        ("hazus-buildings", {"type": "W1", "year": 1, "YEAR": 2}, {"zone": 3}, "Several columns.*year, YEAR"),
        ("hazus-buildings", {"type": "W1"}, {"zone": 3, "fields": {"year": "built"}}, "column 'built'"),
        ("hazus-buildings", {}, {"fields": {"age": "built"}}, "It reads: type, storeys, year, design_level"),
        ("hazus-buildings", {}, {"zone": "2"}, "2B, 2A"),
        ("hazus-buildings", {}, {"beta": 0}, "`beta` must be"),
        ("hazus-buildings", {}, {"pre_code_until": 75}, "`pre_code_until` must be"),
        ("hazus-bridges", {"year": 1990}, {}, "STRUCTURE_KIND_043A"),
        ("hazus-bridges", {}, {"zone": 0}, "`zone` does not apply to hazus-bridges"),
        ("japan-buildings", {"建築年": 1990}, {}, "構造"),
        ("hazus", {}, {}, "neither a damage model"),
    ],
)
def test_invalid_inventory_or_option_is_rejected(model, row, options, cause):
    with raises_input_error(cause):
        assess_row(model, row, **options)


def test_table_keeps_index_and_flags_and_requires_sigma_column():
    model = sf.Fragility("hazus-buildings", zone="3", fields={"year": "opened"})
    columns = {"type": ["W2", "X", "W2", "W2"], "opened": 1950, "flag": ["old", "old", None, ""]}
    table = pd.DataFrame({**columns, "sa1p0_gal": [392.266, 1, None, 0], "sa1p0_sd": 0.7}, index=[7, 7, 3, 1])
    with emits_warning("1 building of 4 could not be classed"):
        result = model.chances(table)
    assert result.index.tolist() == [7, 7, 3, 1]
    assert "p_none" not in table
    assert result.p_serious.iloc[0] == pytest.approx(
        assess_row("hazus-buildings", {"type": "W2", "year": 1950}, zone=3).p_serious
    )
    assert result.flag.tolist() == [
        "old",
        "old; no damage result: Hazus has no such building type",
        "no damage result: shaking or its sigma missing or impossible",
        "",
    ]
    assert result.p_none.iloc[3] == pytest.approx(1)
    assert model.chances(table[:0]).empty
    with raises_input_error("no column is called sa1p0_sd"):
        model.chances(table.drop(columns="sa1p0_sd"))
    with raises_input_error("Set `prefix`"):
        model.chances(result)


@pytest.mark.parametrize(
    ("model", "at_home", "abroad"),
    [
        (
            "hazus-buildings",  # Seattle, Friday Harbor, Neah Bay, Blaine, San Diego, Anchorage, Juneau, Hilo, Boston
            [(-122.3, 47.6), (-123.02, 48.53), (-124.62, 48.37), (-122.75, 48.99), (-117.16, 32.72), (-149.9, 61.2)]
            + [(-134.4, 58.3), (-155.1, 19.7), (-71.06, 42.36)],
            [(-123.37, 48.43), (-123.12, 49.28), (-117.0, 32.5), (-73.6, 45.5), (-79.4, 43.7), (139.7, 35.7)],
        ),
        (
            "japan-buildings",  # Tokyo, Naha, Wakkanai, Nemuro and Tsushima; Busan, Taipei and Seattle
            [(139.7, 35.7), (127.7, 26.2), (141.7, 45.4), (145.6, 43.3), (129.3, 34.2)],
            [(129.07, 35.18), (121.5, 25.0), (-122.3, 47.6)],
        ),
    ],
)
def test_sites_outside_country_of_curves_are_flagged(model, at_home, abroad):
    row = {**GROUND_MOTION, "type": "W2", "design_level": "low", "構造": "木造", "建築年": 1990}
    geometries = gpd.points_from_xy(*zip(*at_home, *abroad, strict=False))
    with emits_warning(f"were made for .* but {len(abroad)} buildings"):
        result = sf.Fragility(model).chances(gpd.GeoDataFrame([row] * len(geometries), geometry=geometries, crs=4326))
    assert result.flag.str.contains("outside the country").tolist() == [False] * len(at_home) + [True] * len(abroad)
