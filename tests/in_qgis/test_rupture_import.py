"""Distances to imported slip models and fault files match brute-force values."""

from pathlib import Path

import pytest
from pytest import approx
from toolbox import capture_error, create_memory_layer, read_field, run_algorithm

CASE_DIRECTORY = Path(__file__).parent.parent / "data/cases"


def compute_rrup(rupture, coordinates):
    sites = create_memory_layer("Point?crs=EPSG:4326", [(f"POINT({coordinates})",)])
    return read_field(run_algorithm("distances", INPUT=sites, RUPTURE=rupture), "rrup_km")[0]


@pytest.mark.parametrize(
    ("name", "place", "km"),
    [
        ("stepped_segments.fsp", "143.65 39", 16.7),
        ("bent_planes.fsp", "137.25 36.05", 8.97),
        ("negative_slip.fsp", "137.25 36.05", 13.1),
        ("usgs_fault_source.xml", "-122.65 46.62", 13.3),
    ],
)
def test_imported_rupture_gives_expected_rrup(name, place, km):
    assert compute_rrup(
        run_algorithm("importrupture", FILE=str(CASE_DIRECTORY / name), KIND="crustal"), place
    ) == approx(km, abs=0.06)


def test_prefixed_dip_direction_field_is_used():
    fields = "field=top:double&field=dip:double&field=width:double&field=magnitude:double&field=kind:string"
    row = ("LINESTRING(-122.9 46.5, -122.4 46.5)", 1, 35, 22, 7, "crustal", "N")
    trace = create_memory_layer(f"LineString?crs=EPSG:4326&{fields}&field=ns_dip_dir:string", [row])
    assert compute_rrup(trace, "-122.65 46.62") == approx(8.45, abs=0.06)


def test_magnitude_is_read_from_metadata():
    rupture = run_algorithm("importrupture", FILE=str(CASE_DIRECTORY / "magnitude_in_metadata.json"), KIND="crustal")
    assert read_field(rupture, "magnitude") == [6.9]


@pytest.mark.parametrize(("name", "said"), [("jshis_fault.csv", "slip model"), ("shakemap_grid.xml", "rupture.json")])
def test_non_rupture_file_error_names_expected_file(name, said):
    assert said in capture_error("importrupture", FILE=str(CASE_DIRECTORY / name), KIND="crustal")
