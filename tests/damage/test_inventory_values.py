"""The parsers of inventory cells: a value is parsed whole, or not at all."""

import math
import random

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import ROOT

from shakefield.damage.hazus.us_states import locate_states, parse_state
from shakefield.damage.japan.structure_parser import parse_structure
from shakefield.damage.parsers import is_retrofitted, parse_storeys
from shakefield.damage.years import MIN_YEAR, parse_year

EXACT_YEARS = {
    1981: "1981|1,981|1981.0|1981年度|西暦1981年5月3日|1981-05-03|1981-05-03 00:00:00"
    "|1981-05-03T09:00:00+09:00|5/3/1981"
    "|31.12.1981|198105|19810503|May 1981|3-May-1981|May 3, 1981|S56|S.56.5.3|昭和五十六年|昭和56年築|1981(昭和56)年"
    "|昭和56年(1981年)|built in 1981|Showa 56",
    1989: "平成元年|H1.4|昭和64年1月",
}
INEXACT_YEARS = {
    MIN_YEAR: "昭和56年以前|1981年5月以前|~1980|before 1940|pre-1940|<1940|1940 or earlier|1981(以前)"
    "|旧耐震|S56年より前",
    1960: "平成8年改修(昭和35年築)|昭和35年築、平成8年増築|1960 (1995 addition)"
    "|built 1960 renovated 1995|1960/1995|1960-1970"
    "|1960-65|1960s|1960's|1960年代|昭和35~40年|S35~S40|c. 1960|circa 1960|1960頃|1960?|1995, 1960|1960以降1980以前",
    1981: "昭和56年以降|1981~|1981+|after 1980|post-1980|>=1981|1981 or later|新耐震",
}


@pytest.mark.parametrize(("texts_by_year", "is_exact"), [(EXACT_YEARS, True), (INEXACT_YEARS, False)])
def test_parse_year_returns_earliest_year_and_exactness(texts_by_year, is_exact):
    expected = {text: (year, is_exact) for year, texts in texts_by_year.items() for text in texts.split("|")}
    assert {text: parse_year(text) for text in expected} == expected


def test_parse_year_rejects_placeholders_and_unknown_words():
    texts = "0|1|999|2099|9999|-9999|27485|56|1981.55|令和80年|昭和70年|平成8年改修|1998 (retrofit)|1981年解体"
    texts += "|not 1981|19811"
    assert [text for text in texts.split("|") if not math.isnan(parse_year(text).earliest)] == []


def test_unknown_word_invalidates_any_year_or_structure():
    generator = random.Random(1)
    years = "|".join([*EXACT_YEARS.values(), *INEXACT_YEARS.values()]).split("|")
    for _ in range(300):
        word = generator.choice(["解体", "予定", " demolished", " (planned)", "ではない", "(撤去済)"])
        assert math.isnan(parse_year(generator.choice(years) + word).earliest)
        assert not parse_structure(generator.choice(["木造", "RC造3階建", "S", "鉄骨造(体育館)"]) + word).materials


@pytest.mark.parametrize(
    ("text", "materials", "storeys"),
    [
        ("木造瓦葺2階建", "wood", 2),
        ("木造かわらぶき平家建", "wood", 1),
        ("木造(在来工法)", "wood", None),
        ("木造二階建て", "wood", 2),
        ("Wood frame", "wood", None),
        ("鉄骨造亜鉛メッキ鋼板葺3階建", "steel", 3),
        ("鉄筋コンクリート造陸屋根地下1階付8階建", "rc", 8),
        ("鉄筋コンクリ-ト造 地上5階 地下1階", "rc", 5),
        ("RC4F", "rc", 4),
        ("鉄骨(鉄筋コンクリート)造", "rc", None),
        ("steel reinforced concrete", "rc", None),
        ("鉄筋コンクリート造一部鉄骨造3階建", "rc", 3),
        ("鉄骨・鉄筋コンクリート造", "rc steel", None),
        ("RC造(木造)", "rc wood", None),
        ("W+S", "steel wood", None),
        ("605", "steel", None),
        *(
            (text, "", None)
            for text in ("606", "非木造", "RC造・CB造", "RC造(ブロック造)", "一部RC造", "SW", "木骨石造")
        ),
        ("RC造・ブロックスレート葺", "", None),
    ],
)
def test_parse_structure_extracts_materials_and_storeys(text, materials, storeys):
    parsed = parse_structure(text)
    assert parsed.materials == set(materials.split())
    assert parsed.storeys == pytest.approx(storeys or math.nan, nan_ok=True)


def test_parse_storeys_rejects_placeholders_and_partial_texts():
    assert np.isnan([parse_storeys(text) for text in ("99", "999", "9999", "平屋一部2階", "3-5", "8+")]).all()


def test_parse_state_returns_fips_code_or_nan():
    for text in ("CA", "us-ca", "06-California", "6 - CA", "Calif.", "069", "6", "State of California"):
        assert parse_state(text) == 6, text
    assert [parse_state(text) for text in ("Washington State", "530", "Utah", "US-UT")] == [53, 53, 49, 49]
    assert np.isnan([parse_state(text) for text in ("", "Open", "69", "41-California", "Baja California", "3")]).all()


def test_is_retrofitted_accepts_only_yes_or_past_date():
    assert all(
        map(is_retrofitted, ("Yes", "Y", "True", "1", "2007", "Yes (2007)", "平成19年", "済", "○", "2007 retrofit"))
    )
    assert not any(map(is_retrofitted, ("", "No", "0", "False", "2099", "planned 2020", "Yes, partial", "未", "無")))


def test_locate_states_on_both_sides_of_each_border():
    towns = {
        53: [(-122.67, 45.63), (-117.05, 46.41), (-124.05, 46.31), (-123.02, 48.53), (-123.06, 48.98)],  # Vancouver,
        41: [(-122.68, 45.59), (-123.83, 46.19), (-124.28, 42.05), (-116.97, 44.03)],  # Portland, Astoria, Brookings
        6: [(-124.2, 41.76), (-119.98, 38.94), (-117.16, 32.72), (-114.61, 34.84)],  # Crescent City, Tahoe, Needles
        0: [(-117.01, 46.41), (-119.81, 39.53), (-123.37, 48.43), (-117.0, 32.5), (-114.62, 32.69), (139.7, 35.7)],
    }
    for state, points in towns.items():
        assert locate_states(*np.array(points).T).tolist() == [state] * len(points)
    assert locate_states(np.array([237.7, np.nan]), np.array([47.6, np.nan])) == pytest.approx(
        [53, np.nan], nan_ok=True
    )


def test_locate_states_matches_shapely():
    lon, lat = np.random.default_rng(1).uniform((-127, 31), (-113, 50), (20_000, 2)).T
    expected = np.zeros(len(lon))
    for state, outline in pd.read_csv(ROOT / "shakefield/damage/tables/state_outlines.csv").groupby("state"):
        expected[shapely.contains_xy(shapely.Polygon(outline[["lon", "lat"]]), lon, lat)] = parse_state(state)
    assert (locate_states(lon, lat) == expected).all()
