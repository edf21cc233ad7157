"""Hexadecimal WKB in table cells."""

import pytest
import shapely
from helpers import raises_input_error, write_text_file

import shakefield as sf
from shakefield.coordinates.geometry_parsing import extract_geometry

GEOMETRIES = shapely.from_wkt(
    [
        "POINT (135.123456789012 35)",
        "LINESTRING Z (135 35 1, 136 36 2)",
        "MULTIPOLYGON (((0 0, 9 0, 9 9, 0 0), (5 1, 6 1, 6 2, 5 1)))",
        "GEOMETRYCOLLECTION Z (POINT Z (1 2 3), MULTIPOINT Z ((4 5 6)))",
    ]
)


@pytest.mark.parametrize("byte_order", [0, 1])
@pytest.mark.parametrize("options", [{"flavor": "iso"}, {"flavor": "extended", "include_srid": True}])
def test_iso_and_postgis_wkb_are_read_in_2d(byte_order, options):
    cells = shapely.to_wkb(shapely.set_srid(GEOMETRIES, 4326), hex=True, byte_order=byte_order, **options)
    sites = sf.read_sites(write_text_file("sites.csv", "\n".join(["geom", *cells, "POINT (7 8)"])))
    assert sites.geometry.tolist() == [*shapely.force_2d(GEOMETRIES), shapely.Point(7, 8)]


def test_truncated_wkb_is_not_a_geometry():
    wkb = GEOMETRIES[3].wkb
    assert {extract_geometry(wkb[:size]) for size in range(len(wkb))} == {None}


@pytest.mark.parametrize("header", ["010700000001000000", "010400000001000000", "0107000020E610000001000000"])
def test_deeply_nested_wkb_is_rejected(header):
    with raises_input_error("nested"):
        sf.read_sites(write_text_file("sites.csv", f"geom\n{header * 1000}{GEOMETRIES[0].wkb_hex}\n"))
