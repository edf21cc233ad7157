"""The scenario's report with a damage model."""

import re
from math import hypot, log
from pathlib import Path
from statistics import NormalDist

import pandas as pd
import pytest
from helpers import ROOT, raises_input_error, run_cli
from report_parser import ParsedReport

import shakefield as sf
from shakefield.report.page_content import compute_column_widths
from shakefield.report.site_tables import build_top_site_table

pytestmark = pytest.mark.slow

CASCADIA_M93 = sf.Rupture.sample("cascadia-usgs-m9.3")
SCHOOLS = ROOT / "sample_data/oregon_schools.csv"
HAZUS = sf.Fragility("hazus-buildings", zone="3")


def parse_number(text):
    return float(text.replace(",", ""))


@pytest.fixture(scope="module")
def schools():
    frame = sf.read_sites(SCHOOLS)
    frame.loc[5, "type"] = "CFS2"  # a building type without fragility curves
    return frame


@pytest.fixture(scope="module")
def page(schools, tmp_path_factory):
    report = sf.scenario(schools, CASCADIA_M93, imts="MMI", damage=HAZUS, weight="pupils")
    return ParsedReport(report, tmp_path_factory.mktemp("page") / "report.html")


def test_report_opens_with_expected_counts_and_unclassified_rows(schools, page):
    result = sf.shake(schools, CASCADIA_M93, damage=HAZUS)
    table = page.find_table("State")
    states = ["none", "slight", "moderate", "extensive", "complete"]
    expected = [result[f"p_{state}"].sum() for state in states]
    assert list(map(parse_number, table["Expected number"])) == pytest.approx([*expected, 1], abs=0.5)
    pupils = (result.pupils * result.p_serious).sum()
    assert parse_number(table["pupils, this or worse"][3]) == pytest.approx(pupils, rel=0.005)
    assert page.summary.startswith("Of 47 buildings")
    assert f" is {result.p_serious.sum():.0f} " in page.summary
    assert page.html.index("How many are damaged") < page.html.index("<img")


def test_sites_are_ranked_by_serious_damage_probability_with_bars(schools, page):
    ranked = sf.shake(schools, CASCADIA_M93, damage=HAZUS).sort_values("p_serious", ascending=False, kind="stable")
    site_table = page.find_table("No.")
    assert list(site_table.Name) == list(ranked.name)
    assert site_table.Chance.iloc[-1] == "No result"
    assert list(site_table.Curves[:-1]) == list(ranked.damage_class[:-1])
    bars = re.findall(r'class="bar"[^>]*?90deg,#\w+ 0 [\d.]+%,#\w+ 0 ([\d.]+)%', page.html)
    assert list(map(float, bars)) == pytest.approx(100 * ranked.p_serious[:-1], abs=0.06)


def test_method_and_limitations_precede_site_table(page):
    leading_text = page.text.partition("Every site")[0]
    for phrase in ("zone 3", "pre-code up to and including 1940", "observed damage", "retrofits", "for a long time"):
        assert phrase in leading_text


@pytest.mark.parametrize("of_bridges", [False, True])
def test_worked_example_reproduces_top_site_probability(page, of_bridges):
    if of_bridges:
        page = ParsedReport(
            sf.scenario(sf.read_sites(ROOT / "sample_data/oregon_bridges.csv"), CASCADIA_M93, damage="hazus-bridges")
        )
    top_site = page.find_table("No.").iloc[0]
    example_values = dict(page.find_table(top_site.Name).to_numpy())
    curves = page.find_table("β").set_index("Curves").loc[example_values["Curves"]]
    factor = float(example_values.get("Factor for skew and spans, on θ of moderate damage and worse", 1))
    theta = float(curves["Extensive damage"]) * factor
    probability = 0
    for _, weight, *_, median, sigma in page.find_table("Weight").to_numpy():
        total_sigma = hypot(float(curves["β"]), float(sigma))
        probability += float(weight) * NormalDist().cdf(log(float(median) / theta) / total_sigma)
    assert probability == pytest.approx(float(example_values["Chance of extensive damage or worse"]), abs=3e-4)


def test_washington_count_range_reflects_spatial_correlation(shared):
    columns = {
        2019: ["FEMA Construction Type", "Number of Floors", "Year Built", "VS30 (m/s)", "geometry"],
        2021: ["FEMA Const. Type", "No. of Floors", "Year Built", "Vs30 (m/s)", "geometry"],
    }
    frames = []
    for year, column_names in columns.items():
        frame = sf.read_sites(shared / f"real/inventories/washington_schools_{year}.csv")
        frames.append(frame[column_names].set_axis(["type", "storeys", "year_built", "vs30", "geometry"], axis=1))
    schools = pd.concat(frames, ignore_index=True)
    model = sf.Fragility("hazus-buildings", zone="3", pre_code_until=1940)  # as in the reference count
    rupture = sf.Rupture.sample("cascadia-usgs-m9.1")
    report = sf.scenario(schools, rupture, "cascadia-2023", damage=model, default_basins=False)
    expected, low, high = map(
        int, re.search(r"is (\d+), .* from (\d+) to (\d+)", ParsedReport(report).summary).groups()
    )
    assert expected == pytest.approx(62, abs=1.5)
    assert low == pytest.approx(7, abs=4)
    assert 145 < high < 185


def test_command_writes_damage_probabilities():
    command_line = f"scenario {SCHOOLS} --rupture cascadia-usgs-m9.3 --damage hazus-buildings -o page.pdf -o sites.gpkg"
    assert "--zone" in run_cli(command_line, code=1)
    assert not Path("page.pdf").exists()
    run_cli(f"{command_line} --zone 3")
    expected = sf.shake(sf.read_sites(SCHOOLS), CASCADIA_M93, damage=HAZUS).p_serious
    assert list(sf.read_sites("sites.gpkg").p_serious) == pytest.approx(expected)


def test_liquefaction_report_does_not_list_liquefaction_as_excluded(schools):
    sites = schools.assign(susceptibility="high")
    page = ParsedReport(sf.scenario(sites, CASCADIA_M93, damage="hazus-liquefaction"))
    assert "Only the shaking and the chance of liquefaction" in page.text
    expected = sf.shake(sites, CASCADIA_M93, damage="hazus-liquefaction").p_liquefaction.sum()
    assert parse_number(page.find_table("State")["Expected number"][1]) == pytest.approx(expected, abs=0.5)


def test_damage_without_sites_or_classes_is_rejected(schools):
    with raises_input_error("needs sites"):
        sf.scenario(None, CASCADIA_M93, damage=HAZUS, vs30_default=400)
    with raises_input_error("could be classed"):
        sf.scenario(schools.assign(type="tent"), CASCADIA_M93, damage=HAZUS)


def test_page_handles_gal_percentile_and_long_headers():
    bridges = sf.read_sites(ROOT / "sample_data/oregon_bridges.csv").assign(**{"Average daily traffic in 2020": 7})
    options = {"unit": "gal", "percentile": 84, "exceed": "PGA=300", "weight": "Average daily traffic in 2020"}
    report = sf.scenario(bridges, CASCADIA_M93, damage="hazus-bridges", **options)
    page = ParsedReport(report)
    assert "sa1p0_gal" in page.text
    assert "Damage counts every outcome" in page.text
    assert "severe" not in report.title
    assert report.title.endswith("(damage: mean; shaking: percentile 84)")
    table = build_top_site_table(report._result.scenario)
    assert compute_column_widths(table, 190)[1] >= 45
    assert sum(compute_column_widths(table, 190)) == pytest.approx(190)


def test_prefix_selects_ground_motion_of_one_run(schools):
    first_run = sf.shake(schools, sf.Rupture.sample("nisqually-m6.8"), "zhao06")
    both_runs = sf.shake(first_run, CASCADIA_M93, "zhao06", unit="gal", prefix="m9_")
    expected = sf.shake(schools, CASCADIA_M93, "zhao06", damage=HAZUS).p_serious
    assert list(HAZUS.chances(both_runs, prefix="m9_").m9_p_serious) == pytest.approx(list(expected), nan_ok=True)
    with raises_input_error("m9_sa1p0_g"):
        HAZUS.chances(sf.shake(first_run, CASCADIA_M93, "zhao06", "PGA", prefix="m9_"), prefix="m9_")
