"""Unused fragility functions, structure counts and repeated weights in the algorithms. The inputs are invented."""

import csv
from pathlib import Path

import pytest
from toolbox import RecordingFeedback, create_memory_layer, read_field, run_algorithm

FRAGILITY_XML = """<nrml><fragilityModel><limitStates>broken</limitStates>
<fragilityFunction id="house" format="discrete"><imls imt="PGA">0.001 5</imls><poes ls="broken">0.25 0.25</poes>
</fragilityFunction>
<fragilityFunction id="tower" format="discrete"><imls imt="SA(15.0)">0.1 1</imls><poes ls="broken">0.1 0.9</poes>
</fragilityFunction></fragilityModel></nrml>"""


@pytest.fixture
def damage_parameters():
    Path("curves.xml").write_text(FRAGILITY_XML)
    fields = "field=school:string&field=pupils:integer&field=taxonomy:string&field=number:integer"
    rows = [
        ("POINT(-123 46)", "Alder", 400, "house", 500),
        ("POINT(-123.001 46)", "Alder", 400, "house", 500),
        ("POINT(-123.2 46)", "Birch", 400, "house", 1000),
    ]
    return {
        "INPUT": create_memory_layer(f"Point?crs=EPSG:4326&{fields}", rows),
        "VS30_DEFAULT": 400,
        "DAMAGE": "curves.xml",
    }


def test_damage_ignores_unused_functions_and_counts_structures(damage_parameters):
    log = RecordingFeedback()
    result = run_algorithm(
        "damage", log, **damage_parameters, RUPTURE=run_algorithm("samplerupture", SCENARIO="cascadia-usgs-m9.1")
    )
    assert read_field(result, "p_broken") == pytest.approx([0.25] * 3, abs=0.001)
    assert "2,000 structures" in "\n".join(log.lines)
    assert "broken: 500.0" in "\n".join(log.lines)


def test_simulate_counts_a_repeated_weight_once(damage_parameters):
    rupture = run_algorithm("samplerupture", SCENARIO="cascadia-usgs-m9.1")
    run_algorithm("simulate", **damage_parameters, RUPTURE=rupture, WEIGHT_FIELD="pupils", COUNT=20, TABLE="counts.csv")
    with open("counts.csv", encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["total"]) == 800


@pytest.mark.version_independent
def test_scenario_counts_structures_and_a_repeated_weight_once(damage_parameters):
    report = Path("report.html").resolve()
    run_algorithm(
        "scenario",
        **damage_parameters,
        SCENARIO="cascadia-usgs-m9.1",
        WEIGHT_FIELD="pupils",
        RESOLUTION=20_000,
        REPORT=str(report),
    )
    assert "Of 2,000 structures, the expected number with broken is 500 (pupils: 200)" in report.read_text("utf-8")
