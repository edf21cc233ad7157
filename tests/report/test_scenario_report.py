"""The scenario report, from Python and the command."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import publishers
import pytest
from helpers import CITIES_PATH, ROOT, make_points, make_random_sites, raises_input_error, run_cli, write_grid
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from report_parser import ParsedReport
from shapely import LineString, box

import shakefield as sf

CASCADIA_M93 = sf.Rupture.sample("cascadia-usgs-m9.3")
TOKYO = sf.Rupture.sample("tokyo-m7.3")
MMI_NUMERALS = {4: "IV", 5: "V", 6: "VI", 7: "VII", 8: "VIII", 9: "IX"}


def test_report_lists_every_site_with_requested_columns(cities):
    cities.loc[19, "name"] = "<Eureka>"
    cities["pupils"] = np.arange(20) * 1000
    options = {"imts": ["MMI", "PGA"], "exceed": "PGA=0.3"}
    report = sf.scenario(cities, CASCADIA_M93, weight="pupils", percentiles=[95], **options)
    page = ParsedReport(report)
    expected = sf.shake(cities, CASCADIA_M93, percentiles=[16, 84, 95], **options).sort_values("mmi", ascending=False)
    assert list(report.table.name) == list(expected.name[:15])
    assert "<Eureka>" not in page.html

    by_class = expected.groupby(expected.mmi.round().map(MMI_NUMERALS)).pupils
    classes = page.find_table("Share")
    classes.index = classes["Intensity (MMI)"].str.split().str[0]
    assert classes.Sites.astype(int).to_dict() == by_class.size().to_dict()
    assert classes.pupils.to_dict() == by_class.sum().map("{:,}".format).to_dict()

    site_table = page.find_table("No.")
    assert list(site_table.Name) == list(expected.name)
    assert expected.name.iloc[0] in page.summary
    low, high = site_table["Likely range"].str.split(" – ", expand=True).astype(float).T.to_numpy()
    assert low == pytest.approx(expected.mmi_p16, abs=0.1)
    assert high == pytest.approx(expected.mmi_p84, abs=0.1)
    assert list(site_table["PGA (g), percentile 95"].astype(float)) == pytest.approx(expected.pga_p95_g, rel=0.05)
    probabilities = site_table["Chance of PGA 0.3 g or more"].str.strip("<> %").astype(float)
    assert list(probabilities) == pytest.approx(100 * expected.filter(like="gt").iloc[:, 0], abs=1)

    assert "cells" not in page.text.partition("Appendix")[0]
    assert page.text.count("outside the data range") == 1
    for phrase in ("Tsunami", "liquefaction", "landslides", "cascadia_cities.csv", "not USGS's map"):
        assert phrase in page.text
    assert not re.search(r'(src|href)="(?!data:)', page.html)


def read_map_colours(report, lon, lat):
    """Return the hex colours of `report`'s main map at `lon` and `lat`. The map's axes are in mm."""
    canvas = FigureCanvasAgg(report.figure())
    canvas.draw()
    axes = canvas.figure.axes[1]
    west, south, east, _ = report._result.map_data.main.extent
    metres = make_points(lon, lat).to_crs(32610).get_coordinates().to_numpy() - (west, south)
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    pixel_positions = axes.transData.transform(metres * axes.get_xlim()[1] / (east - west))
    return [to_hex(pixels[int(y), int(x)]) for x, y in pixel_positions]


@pytest.mark.slow
def test_report_includes_every_warning_of_the_run(cascadia):
    sites = make_points([-123, -122], [45, 45], vs30=[400, None])
    with pytest.warns(sf.ShakefieldWarning) as caught_warnings:
        report = sf.scenario(sites, cascadia, "zhao06", "PGA")
    page = ParsedReport(report)
    assert all(str(warning.message).replace("`", "") in page.text for warning in caught_warnings)


@pytest.mark.slow
def test_map_colours_land_by_intensity_and_masks_sea():
    report = sf.scenario(None, CASCADIA_M93, "zhao06", "MMI", vs30_default=400)
    assert round(sf.shake(make_points([-122.4], [44.6]), CASCADIA_M93, "zhao06", "MMI", 400).mmi[0]) == 7
    assert read_map_colours(report, [-126.5, -122.4], [44, 44.6]) == ["#dbe9f4", "#ffdd61"]  # a pale VII


@pytest.mark.slow
def test_uniform_vs30_warning_quantifies_soft_soil_effect():
    site = make_points([139.92], [35.72])
    stiff, soft = (sf.shake(site, TOKYO, imts="JMA", vs30=vs30).jma[0] for vs30 in (400, 200))
    report = sf.scenario(site, TOKYO, imts="JMA", vs30_default=400)
    assert f"the intensity would be about {soft - stiff:.1f} higher" in ParsedReport(report).text
    figure_texts = [text.get_text() for axes in report.figure().axes for text in axes.texts]
    assert any(text.startswith("One kind of ground is assumed everywhere") for text in figure_texts)


@pytest.mark.slow
def test_report_credits_only_the_providers_used(server):
    sites = make_points(*zip(publishers.SEATTLE, publishers.PORTLAND, strict=False))
    text = ParsedReport(sf.scenario(sites, CASCADIA_M93, imts="SA(1.0)", ground="published", default_basins=False)).text
    body = text.partition("Appendix")[0]
    for phrase in ("doi:10.5066/P1NV6UNM", "edition 6.1.3"):
        assert phrase in body
    assert "J-SHIS" not in body
    assert "One kind of ground" not in text


@pytest.mark.slow
def test_percentile_is_mapped_and_named_in_title(cities):
    report = sf.scenario(cities, CASCADIA_M93, imts="MMI", percentile=84, title="Our district")
    expected = sf.shake(cities, CASCADIA_M93, imts="MMI", percentiles=[84]).mmi_p84.sort_values(ascending=False)
    assert report.title == "Our district (severe case, percentile 84)"
    assert list(ParsedReport(report).find_table("No.").MMI.astype(float)) == pytest.approx(expected, abs=0.1)


@pytest.mark.slow
def test_language_option_gives_japanese_reports():
    path = ROOT / "sample_data/tokyo_shelters.csv"
    shelters = sf.read_sites(path)
    text = ParsedReport(sf.scenario(shelters, TOKYO, imts="JMA", language="ja")).text.partition("付録")[0]
    assert "震度" in text
    assert "津波" in text
    assert "JMA" not in text
    assert not re.search("[a-z]{2,} [a-z]{2,} [a-z]{2,}", text)
    run_cli(f"scenario {path} --rupture tokyo-m7.3 --imt JMA --language ja -o command.html")
    sf.simulate(shelters, TOKYO, imts="JMA", count=20, language="ja").save("at_once.html")
    for name in ("command.html", "at_once.html"):
        assert re.search('lang="ja".*<title>[^<]*(揺れ|同時)', Path(name).read_text("utf-8"), re.DOTALL)
    with raises_input_error("`language` must be one of"):
        sf.scenario(shelters, TOKYO, language="fr")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rupture", "place", "size", "unit"),
    [
        (CASCADIA_M93, (-122.68, 45.52), (612, 792), "To fault (mi)"),
        (TOKYO, (139.92, 35.72), (595, 842), "To fault (km)"),
    ],
)
def test_page_size_and_distance_unit_follow_country(rupture, place, size, unit):
    site = make_points(*zip(place), vs30=[400])
    report = sf.scenario(site, rupture)
    report.save("page.pdf")
    media_box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+)", Path("page.pdf").read_bytes())
    assert tuple(round(float(side)) for side in media_box.groups()) == size
    distance_km = sf.distances(site, rupture).rrup_km[0]
    assert float(ParsedReport(report).find_table(unit)[unit][0]) == pytest.approx(
        distance_km / 1.609 if "mi" in unit else distance_km, abs=0.51
    )


@pytest.mark.slow
def test_summary_reports_tied_ranks(cascadia):
    sites = make_points(np.linspace(-123.001, -123, 12), [45] * 12, vs30=[400] * 12)
    assert "the first 12 have nearly the same result" in ParsedReport(sf.scenario(sites, cascadia, "zhao06")).summary


@pytest.mark.slow
def test_weight_repeated_for_each_building_counts_once(cascadia):
    school = make_points([-123, -123, -122], [45] * 3, vs30=[400] * 3, pupils=[300, 300, 100])
    page = ParsedReport(sf.scenario(school, cascadia, "zhao06", weight="pupils"))
    assert "(pupils: 300)" in page.summary
    assert "pupils repeats a facility's value on 2 rows" in page.text
    assert "(pupils: 300)" in ParsedReport(sf.scenario(school[1:], cascadia, "zhao06", weight="pupils")).summary


@pytest.mark.slow
def test_truncated_site_table_names_csv_with_all_sites(cascadia):
    sites = make_random_sites(3200)
    page = ParsedReport(sf.scenario(sites, cascadia, "zhao06"))
    assert len(page.find_table("No.")) == 3000
    assert "report_sites.csv has every site" in page.text
    assert list(pd.read_csv("report_sites.csv").pga_g) == pytest.approx(sf.shake(sites, cascadia, "zhao06").pga_g)


@pytest.mark.slow
def test_truncated_report_with_an_ampersand_in_its_name_can_be_saved_again(cascadia):
    report = sf.scenario(make_random_sites(3001), cascadia, "zhao06", "PGA")
    for _ in range(2):
        report.save("a&b.html")
    assert len(pd.read_csv("a&b_sites.csv")) == 3001


@pytest.mark.slow
def test_header_click_sorts_table_in_browser(cascadia):
    browser = shutil.which("chromium") or pytest.skip("needs chromium on the PATH")
    sites = make_points([-124, -123, -122, -121], [45] * 4, name=list("abcd"), vs30=[1000, None, 200, 90])
    markup = ParsedReport(sf.scenario(sites, cascadia, "zhao06")).html
    click_script = """<script>
    var heading = Array.from(document.querySelectorAll(".sortable th")).find(th => th.textContent == "Vs30 (m/s)");
    var order = () => Array.from(document.querySelectorAll(".sortable td:nth-child(2)"), td => td.textContent).join("");
    heading.click(); var first = order(); heading.click(); document.title = first + " " + order();
    </script>"""
    Path("clicked.html").write_text(markup + click_script, "utf-8")
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-sync"]
    flags += ["--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={Path.cwd()}/b"]
    if os.name == "posix" and os.geteuid() == 0:
        flags.append("--no-sandbox")
    arguments = [browser, *flags, "--dump-dom", Path("clicked.html").resolve().as_uri()]
    assert "<title>dcab acdb</title>" in subprocess.run(arguments, capture_output=True, text=True, timeout=120).stdout


@pytest.mark.slow
def test_command_writes_report_and_rejects_invalid_options(cities, cascadia):
    run_cli(f"scenario {CITIES_PATH} --rupture nisqually-m6.8 --relation zhao06 -o r.html")
    assert "median Vs30" in Path("r.html").read_text("utf-8")
    assert "--vs30" in run_cli("scenario --rupture nisqually-m6.8 -o none.html", code=1)
    assert not Path("none.html").exists()
    with raises_input_error("Unknown option: vs_30"):
        sf.scenario(cities, cascadia, vs_30=400)


@pytest.mark.slow
def test_partial_map_has_no_result_entry_and_empty_map_is_rejected(cities, cascadia):
    vs30_path = write_grid("v.tif", [[300]], -124, 46, 1)
    page_axes = sf.scenario(None, cascadia, "zhao06", "MMI", vs30_raster=vs30_path).figure().axes[0]
    assert "No result" in [text.get_text() for text in page_axes.texts]
    with raises_input_error("None of the .* cells"):
        sf.scenario(None, sf.Rupture.sample("tokyo-m7.3"), vs30_raster=vs30_path)
    with raises_input_error("no sites"):
        sf.scenario(cities[:0], cascadia)


@pytest.mark.slow
@pytest.mark.parametrize("ids", [[1001, 1002], [1001, None], [2**60 + 1, None]])
def test_integer_ids_are_formatted_without_decimals(cascadia, ids):
    sites = make_points([-124, -122], [45, 45], id=pd.array(ids, "Int64"), vs30=400)
    assert sf.scenario(sites, cascadia, "zhao06").table.name[0] == str(ids[0])
    assert set(sf.spectra(sites, cascadia, "zhao06", label="id", select=[ids[0]]).table.site) == {str(ids[0])}


@pytest.mark.slow
def test_svg_of_150000_sites_is_under_5_mb(cascadia):
    sf.scenario(make_random_sites(150_000), cascadia, "zhao06").save("map.svg")
    assert Path("map.svg").stat().st_size < 5e6


@pytest.mark.slow
def test_edited_title_and_notes_keep_percentile_and_rupture_name(cities):
    report = sf.scenario(cities, CASCADIA_M93, "zhao06", percentile=84)
    report.title = "Our schools"
    report.notes.append("Checked by the district.")
    text = ParsedReport(report).text
    assert "Our schools (severe case, percentile 84)" in text
    assert "M9.3" in text
    assert "Checked by the district." in text


@pytest.mark.slow
def test_report_states_missing_results_and_assumptions():
    trace = [(-122.7, 47.6), (-122.2, 47.6)]
    fault = sf.Rupture.from_trace(trace, top=0, dip=45, dip_direction="south", width=15, magnitude=7, kind="crustal")
    sites = make_points([-122.3, -122.4, -122.5], [47.6] * 3, vs30=[400, None, None], z2p5=[6] * 3)
    page = ParsedReport(sf.scenario(sites, fault, imts="SA(3.0)"))
    assert "leaves out 2 sites with no result" in page.summary
    assert "Where it starts is not known" in page.text
    assert "not on the map between them" in page.text


@pytest.mark.slow
def test_map_extent_contains_entire_line(cascadia):
    road = gpd.GeoDataFrame(
        {"vs30": [400]}, geometry=[LineString([(-123, 45), (-122.5, 45.3), (-122, 45.6)])], crs=4326
    )
    extent = sf.scenario(road, cascadia, "zhao06")._result.map_data.main.extent
    assert box(*extent).contains(road.to_crs(32610).geometry[0])
