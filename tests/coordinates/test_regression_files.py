"""Small synthetic files that were once misread or rejected, with their expected results."""

import pytest
from helpers import ROOT, raises_input_error
from pytest import approx

import shakefield as sf

CASES_DIRECTORY = ROOT / "tests/data/cases"
EXPECTED_COUNT_AND_FIRST_POINT = {
    "bridges_packed.txt": (3, -122.6767, 45.52),
    "dms_spaced.csv": (4, -122.33, 47.61),
    "dms_japanese.csv": (3, 140.8967, 38.2617),
    "split_degrees_two_header_rows.csv": (2, 140.8967, 38.2617),
    "packed_dms_japanese.csv": (2, 135.19583, 34.69167),
    "datum_tokyo.csv": (1, 135.1872, 34.68324),
    "wkt_under_any_header.csv": (2, -122.33, 47.61),
    "geojson_in_a_column.csv": (2, -123.1, 49.26),
    "quoted_note.csv": (1, -123, 45),
    "zipped_in_a_folder.zip": (2, 140.87, 38.27),
    "zipped_cp932.zip": (2, 140.87, 38.27),
    "deleted_record_shp.zip": (2, -123, 45),
    "parts_order.parquet": (2, -123, 45),
    "parts_types.parquet": (2, -123, 45),
    "formatted_last_column.xlsx": (1, -123, 45),
    "jshis_mesh.csv": (2, 139.76406, 35.67604),
}
EXPECTED_ERRORS = {
    "broken_sheet.xlsx": "not a readable Excel workbook",
    "no_header.csv": "has no header",
    "arc_seconds.csv": "arc-seconds",
    "two_folders.kml": "several layers",
}


@pytest.mark.parametrize("name", EXPECTED_COUNT_AND_FIRST_POINT)
def test_every_row_gets_a_location(name):
    sites = sf.read_sites(CASES_DIRECTORY / name)
    assert (len(sites), *sites.geometry[0].coords[0]) == approx(EXPECTED_COUNT_AND_FIRST_POINT[name], abs=1e-4)
    assert sites.geometry.notna().all()


@pytest.mark.parametrize("name", EXPECTED_ERRORS)
def test_error_message_names_cause(name):
    with raises_input_error(EXPECTED_ERRORS[name]):
        sf.read_sites(CASES_DIRECTORY / name)


def test_boundary_site_classes_are_parsed_and_stations_require_vs30(cascadia):
    result = sf.shake(sf.read_sites(CASES_DIRECTORY / "boundary_classes.csv"), cascadia, "zhao06", vs30="SoilType")
    assert set(result.vs30_ms) == {250, 760, 365, 185}
    with raises_input_error("Give the stations a Vs30"):
        sf.residuals(CASES_DIRECTORY / "stations_without_vs30.csv", sf.Rupture.sample("kobe-m6.9"))
