"""``shakefield:damage``, and damage in ``shakefield:simulate``."""

import csv
import shutil
from math import hypot, log
from pathlib import Path
from statistics import NormalDist

import pytest
from pytest import approx
from qgis.core import QgsRenderContext, QgsVectorLayer
from toolbox import RecordingFeedback, capture_error, create_memory_layer, read_field, run_algorithm, run_and_load

import shakefield

SAMPLE_DIRECTORY = Path(shakefield.__file__).parent / "sample_data"
SCHOOLS = {"INPUT": str(SAMPLE_DIRECTORY / "oregon_schools.csv"), "DAMAGE": "hazus-buildings", "ZONE": "3"}
FRAGILITY_XML = """\
<nrml><fragilityModel><limitStates>broken</limitStates><fragilityFunction id="glass" format="discrete">
<imls imt="PGA">0.001 50</imls><poes ls="broken">0.25 0.25</poes></fragilityFunction></fragilityModel></nrml>"""
# Invented rows in the format of the National Bridge Inventory's text file.
NBI_TEXT = """STATE_CODE_001,FEATURES_DESC_006A,LAT_016,LONG_017,YEAR_BUILT_027,DEGREES_SKEW_034,\
STRUCTURE_KIND_043A,STRUCTURE_TYPE_043B,MAIN_UNIT_SPANS_045,MAX_SPAN_LEN_MT_048,STRUCTURE_LEN_MT_049
41,'ALDER CREEK',45300000,122450000,1958,0,5,02,3,20.0,55.0
41,'FIR RIVER',44150000,123300000,1995,30,2,01,4,15.5,60.0
41,'OAK SLOUGH, RR',44030000,123060000,1971,0,3,02,1,12.0,12.5
"""


@pytest.fixture
def rupture():
    return run_algorithm("samplerupture", SCENARIO="cascadia-usgs-m9.1")


def test_probability_matches_closed_form_and_unclassified_rows_are_flagged(rupture):
    rows = [("POINT(-123.8 46.1)", 300, building_type, 1924, None) for building_type in ("URM", "tent", None)]
    fields = "field=vs30:double&field=frame:string&field=built:integer&field=storeys:integer"
    feedback = RecordingFeedback()
    parameters = {
        **SCHOOLS,
        "INPUT": create_memory_layer(f"Point?crs=EPSG:4326&{fields}", rows),
        "FIELDS": "type=frame",
    }
    result = run_algorithm("damage", feedback, **parameters, RUPTURE=rupture, RELATION="zhao06")
    median, sigma = read_field(result, "sa1p0_g")[0], read_field(result, "sa1p0_sd")[0]
    assert read_field(result, "p_serious") == [
        approx(NormalDist().cdf(log(median / 1.5 / 0.26) / hypot(0.4, sigma))),
        None,
        None,
    ]
    assert read_field(result, "damage_class") == ["URML pre", None, None]
    assert "taken as low-rise" in read_field(result, "flag")[0]
    assert "no such building type" in read_field(result, "flag")[1]
    for expected_text in ("zone 3", "1 assessed, 2 without a result", "observed damage"):
        assert expected_text in "\n".join(feedback.lines)


def test_sites_are_coloured_by_serious_damage_probability(rupture):
    layer = run_and_load("damage", **SCHOOLS, RUPTURE=rupture, PREFIX="m9_")
    assert layer.name().startswith("Chance of extensive damage or worse")
    context, renderer = QgsRenderContext(), layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    labels = {rule.ruleKey(): rule.label() for rule in renderer.rootRule().children()}
    for select_extreme, label in ((max, "> 50%"), (min, "< 1%")):
        feature = select_extreme(layer.getFeatures(), key=lambda feature: feature["m9_p_serious"])
        context.expressionContext().setFeature(feature)
        assert label in [labels.get(key) for key in renderer.legendKeysForFeature(feature, context)]
    renderer.stopRender(context)


def test_fragility_curves_are_written_as_csv_and_html(rupture):
    result = run_algorithm("damage", **SCHOOLS, RUPTURE=rupture, PLOT="curves.csv")
    with open("curves.csv", encoding="utf-8-sig") as file:
        assert {row["curves"] for row in csv.DictReader(file)} == set(read_field(result, "damage_class"))
    run_algorithm("damage", **SCHOOLS, RUPTURE=rupture, PLOT="curves.html")
    assert "<img" in Path("curves.html").read_text("utf-8")


def test_custom_fragility_mapping_is_applied_and_protected(rupture):
    Path("curves.xml").write_text(FRAGILITY_XML)
    Path("mapping.csv").write_text("taxonomy,conversion\n7,glass\n")
    sites = create_memory_layer(
        "Point?crs=EPSG:4326&field=taxonomy:integer", [("POINT(-123 46)", 7), ("POINT(-123 46)", 8)]
    )
    parameters = {
        "INPUT": sites,
        "RUPTURE": rupture,
        "VS30_DEFAULT": 400,
        "DAMAGE": "curves.xml",
        "MAPPING": "mapping.csv",
    }
    assert read_field(run_algorithm("damage", **parameters), "p_broken") == [approx(0.25, abs=0.001), None]
    assert "mapping.csv" in capture_error("damage", **parameters, PLOT="mapping.csv")
    assert Path("mapping.csv").read_text().startswith("taxonomy")


def test_errors_name_parameter_labels(rupture):
    assert "never guessed" in capture_error("damage", **{**SCHOOLS, "ZONE": None}, RUPTURE=rupture)
    assert "DAMAGE" in capture_error("damage", INPUT=SCHOOLS["INPUT"], RUPTURE=rupture).upper()
    assert "were looked for" in capture_error("damage", INPUT=SCHOOLS["INPUT"], RUPTURE=rupture, DAMAGE="hazus-bridges")
    assert "What the sites are" in capture_error("simulate", **{**SCHOOLS, "DAMAGE": None}, RUPTURE=rupture)


@pytest.mark.parametrize("geometry", ["geomType=none", "xField=LONG_017&yField=LAT_016&crs=EPSG:4326"])
def test_nbi_delimited_text_layer_is_located_and_classified(rupture, geometry):
    Path("OR24.txt").write_text(NBI_TEXT)
    layer = QgsVectorLayer(f"{Path('OR24.txt').resolve().as_uri()}?type=csv&{geometry}", "OR24", "delimitedtext")
    parameters = {"INPUT": layer, "RUPTURE": rupture, "VS30_DEFAULT": 400, "DAMAGE": "hazus-bridges"}
    result = run_algorithm("damage", **parameters)
    assert read_field(result, "damage_class") == ["HWB17", "HWB11", "HWB3"]
    assert [tuple(feature.geometry().asPoint()) for feature in result.getFeatures()] == [
        approx(location) for location in [(-122.75, 45.5), (-123.5, 44.25), (-123.1, 44.05)]
    ]

    layer.setSubsetString("FEATURES_DESC_006A LIKE '%FIR%'")
    assert read_field(run_algorithm("damage", **parameters), "p_serious") == approx(
        read_field(result, "p_serious")[1:2]
    )
    if not layer.isSpatial():  # in a point layer, QGIS itself omits the row that it split
        layer.setSubsetString("FEATURES_DESC_006A LIKE '%OAK%'")
        assert "split the text 'OAK SLOUGH" in capture_error("damage", **parameters)


def test_simulate_counts_damage(rupture):
    shutil.copy(SCHOOLS["INPUT"], "schools.csv")
    parameters = {**SCHOOLS, "INPUT": "schools.csv", "RUPTURE": rupture, "RELATION": "recommended"}
    expected = sum(read_field(run_algorithm("damage", **parameters), "p_serious"))
    page = Path(run_algorithm("simulate", **parameters, COUNT=200, TABLE="counts.csv")).read_text("utf-8")
    assert f"With extensive damage or worse: {expected:.1f} of 48 buildings expected" in page
    assert "zone 3" in page
    assert "observed damage" in page
    with open("counts.csv", encoding="utf-8-sig") as file:
        assert float(list(csv.DictReader(file))[2]["mean"]) == approx(expected, rel=0.2)
