"""Misplaced, compressed and empty files are handled as in the command."""

import gzip
from pathlib import Path

import pytest
from toolbox import capture_error, create_memory_layer, read_field, run_algorithm

CASE_DIRECTORY = Path(__file__).parent.parent / "data/cases"


@pytest.fixture
def rupture():
    return run_algorithm("samplerupture", SCENARIO="kobe-m6.9")


@pytest.mark.parametrize(
    ("name", "called"),
    [
        ("shakemap_grid.xml", "ShakeMap's result"),
        ("magnitude_in_metadata.json", "ShakeMap's rupture"),
        ("rake_unknown.fsp", "slip model"),
    ],
)
def test_misplaced_file_error_names_its_type(rupture, name, called):
    path, sites = (
        str(CASE_DIRECTORY / name),
        create_memory_layer("Point?crs=EPSG:4326&field=vs30:double", [("POINT(135 35)", 400)]),
    )
    assert called in capture_error("distances", INPUT=path, RUPTURE=rupture)
    assert called in capture_error("sites", INPUT=sites, RUPTURE=rupture, STATIONS=path)
    assert called in capture_error("importsites", FILE=path)


@pytest.mark.parametrize("name", ["sites", "distances", "spectra", "simulate", "scenario", "residuals"])
def test_file_without_rows_is_rejected(rupture, name):
    rupture_parameters = {"SCENARIO": "kobe-m6.9"} if name == "scenario" else {"RUPTURE": rupture}
    message = capture_error(
        name, INPUT=str(CASE_DIRECTORY / "header_only.csv"), REPORT="TEMPORARY_OUTPUT", **rupture_parameters
    )
    assert "header_only.csv has no rows" in message


def test_spectra_and_boreholes_fail_without_results(rupture):
    Path("s.csv").write_text("name,lon,lat,vs30\nFir,,,400\n")
    assert "could be computed" in capture_error("spectra", INPUT="s.csv", RUPTURE=rupture)
    Path("b.csv").write_text("site_id,thickness,vs\n")
    assert "has no rows" in capture_error("boreholes", FILE="b.csv")


def test_gzipped_table_with_special_text_round_trips(rupture):
    text = 'name,pupils,vs30,address,lon,lat\na_x0041_b,300,400,"1 Main St\nKobe, Hyogo, 650, Japan",135.2,34.7\n'
    Path("s.csv.gz").write_bytes(gzip.compress(text.encode()))
    run_algorithm("distances", INPUT="s.csv.gz", RUPTURE=rupture, OUTPUT="out.xlsx")
    round_tripped = run_algorithm("importsites", FILE="out.xlsx")
    assert read_field(round_tripped, "name") == ["a_x0041_b"]
    assert read_field(round_tripped, "address") == ["1 Main St\nKobe, Hyogo, 650, Japan"]
