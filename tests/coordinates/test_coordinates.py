"""Detection of a table's coordinate columns."""

import pytest
from helpers import raises_input_error, write_text_file
from pytest import approx

import shakefield as sf


@pytest.mark.parametrize(
    "text",
    [
        " LAT , Lon \n35.5,139.25",
        "Longitude (deg),Latitude (deg)\n139.25,35.5",
        "緯度,経度\n３５．５,139.25",
        "Y,X\n35.5,139.25",
        "lat,lon\n35°30′N,139°15′00″E",
        'lon,lat\n"139,25","35,5"',
        "lon lat\n139.25   35.5",
        "name,WKT\na,POINT (139.25 35.5)",
    ],
)
def test_coordinate_headers_and_notations_are_recognised(text):
    assert sf.read_sites(write_text_file("s.csv", text)).geometry[0].coords[0] == (139.25, 35.5)


@pytest.mark.parametrize("geometry", ["", "NULL"])
def test_mesh_codes_are_used_when_geometry_column_is_empty(geometry):
    sites = sf.read_sites(write_text_file("s.csv", f"name,geometry,meshcode\na,{geometry},53394611\n"))
    assert sites.geometry[0].coords[0] == approx((139.76875, 35.679167))  # by JIS X 0410


def test_projected_coordinates_require_crs():
    path = write_text_file("s.csv", "northing,easting\n-35000,-7000\n")
    with raises_input_error("Set `crs`"):
        sf.read_sites(path)
    assert sf.read_sites(path, crs=6677).to_crs(4326).geometry[0].coords[0] == approx((139.7560, 35.6845), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n1,2\n", {}, "among: a, b. Name them with `x` and `y`"),
        ("lon,longitude,lat\n1,2,3\n", {}, "Several columns"),
        ("name,lon,lat\nSeattle, WA,-122,47\n", {}, "Row 2.*4 cells"),
        ('name,lon,lat\n"Seattle,-122,47\nTacoma,-122,47\n', {}, "never closed"),
        ("lon,lat\n-122,47\n", {"crs": 32610}, "hold degrees"),
        ("lon,lat\n-122,47\n", {"crs": "nonsense"}, "Unknown `crs`"),
        ("lon,lat\n-122,47\n", {"x": "east"}, "not among"),
    ],
)
def test_ambiguous_tables_are_rejected(text, options, message):
    with raises_input_error(message):
        sf.read_sites(write_text_file("s.csv", text), **options)
