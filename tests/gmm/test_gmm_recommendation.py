"""The logic tree that ``recommended`` resolves to."""

import pandas as pd
import pytest
from helpers import import_script, make_points
from pytest import approx

import shakefield as sf
from shakefield.diagnostics import capture_messages, filter_info_messages, filter_warnings
from shakefield.gmm.logic_tree import SelectionContext, build_logic_tree


def resolve_recommended(tectonic_type, hypocentre, preferred_gmm=""):
    with capture_messages() as messages:
        logic_tree = build_logic_tree("recommended", SelectionContext(tectonic_type, hypocentre, preferred_gmm))
    (info_message,) = filter_info_messages(messages)
    return logic_tree.name, str(info_message), " ".join(map(str, filter_warnings(messages)))


@pytest.mark.parametrize(
    ("hypocentre", "name", "plate"),
    [
        ((141.65, 38.82, 72), "japan-mix-pacific", "Pacific"),
        ((131.44, 33.14, 145), "japan-mix-philippine", "Philippine Sea"),
        ((139.48, 34.95, 156), "japan-mix-pacific", "Pacific"),
        ((138.50, 34.79, 23), "japan-mix-philippine", "Philippine Sea"),
        ((141.00, 33.00, 60), "japan-mix-pacific", "Pacific"),
        ((142.50, 35.00, 40), "japan-mix-pacific", "Pacific"),
        ((140.00, 36.50, 200), "japan-mix-pacific", "Pacific"),
    ],
)
def test_plate_is_selected_where_unambiguous(hypocentre, name, plate):
    tree_name, info_message, warning_text = resolve_recommended("slab", hypocentre)
    assert (tree_name, warning_text) == (name, "")
    assert f"{plate} plate" in info_message
    assert "`relation` overrides" in info_message


def test_no_plate_is_selected_under_kanto():
    tree_name, _, warning_text = resolve_recommended("slab", (139.72, 35.57, 49))
    assert tree_name == "japan-mix"
    assert "which plate" in warning_text


@pytest.mark.parametrize(
    ("kind", "depth", "name"),
    [("crustal", 35, "japan-mix"), ("interface", 30, "japan-mix"), ("interface", 31, "japan-mix-pacific")],
)
def test_plate_is_selected_only_if_it_affects_results(kind, depth, name):
    tree_name, _, warning_text = resolve_recommended(kind, (142, 38.5, depth))
    assert (tree_name, warning_text) == (name, "")


@pytest.mark.parametrize("kind", ["interface", "slab", "crustal"])
def test_cascadia_uses_usgs_basin_terms(kind):
    assert resolve_recommended(kind, (-123, 47, 20))[0] == "cascadia-2023-basins"


def test_rupture_preferred_gmm_overrides_recommendation():
    assert resolve_recommended("slab", (141.65, 38.82, 72), "japan-mix")[0] == "japan-mix"
    assert resolve_recommended("interface", (-124, 46, 20), "cascadia-2023")[0] == "cascadia-2023"


def test_cascadia_branch_columns_use_published_gmm_names():
    result = sf.shake(
        make_points([-122.3], [47.6]), sf.Rupture.sample("cascadia-usgs-m9.1"), vs30=400, z2p5=7, members=True
    )
    for branch_name in ("ag20_cascadia", "kuehn20_cascadia", "parker22_cascadia", "am09", "zhao06"):
        assert f"pga_{branch_name}_g" in result


def test_recommended_residuals_match_reference_scores(shared, monkeypatch):
    """The reference table names each earthquake's plate, so this checks the plate rule and the docs' script."""
    scoring_script = import_script("fit_to_recordings")
    monkeypatch.setattr(scoring_script, "GMM_NAMES", ["recommended"])
    scores = scoring_script.compute_scores(shared / "real").set_index(["earthquake", "measure"])
    expected_scores = pd.read_csv(shared / "real/more-recordings/SOURCES.tsv", sep="\t").dropna(subset="bias")
    assert len(expected_scores) == 22
    for row in expected_scores.itertuples():
        actual = scores.loc[row.file.partition("_")[0], "JMA" if "jma" in row.file else "PGA"]
        assert [actual.stations, actual.bias, actual.rms] == approx([row.count, row.bias, row.rms], abs=0.006), row.file
