"""The bundled table libraries, and WKB cells, in a worker thread."""

import struct
from pathlib import Path

import pytest
from osgeo import gdal, ogr
from toolbox import read_field, run_algorithm


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbook_is_imported(suffix):
    Path("source.csv").write_text("name,lon,lat\n東京,139.5,35.5\n", "utf-8")
    gdal.VectorTranslate(f"sites.{suffix}", "source.csv")
    assert read_field(run_algorithm("importsites", FILE=f"sites.{suffix}"), "name") == ["東京"]


@pytest.mark.parametrize(("name", "encoding"), [("国分高校", "cp932"), ("Montréal", "cp1252"), ("東京", "utf-16")])
def test_encoding_is_detected(name, encoding):
    Path("sites.csv").write_text(f"name,lon,lat\n{name},139.5,35.5\n", encoding)
    assert read_field(run_algorithm("importsites", FILE="sites.csv"), "name") == [name]


def encode_iso_wkb(wkt, byte_order):
    return ogr.CreateGeometryFromWkt(wkt).ExportToIsoWkb(byte_order)


@pytest.mark.parametrize(
    ("wkb", "expected"),
    [
        (struct.pack("<BII3d", 1, 0xA0000001, 4326, 135, 35, 9), "Point (135 35)"),
        (encode_iso_wkb("MULTILINESTRING ZM ((1 2 3 4, 5 6 7 8))", ogr.wkbXDR), "MultiLineString ((1 2, 5 6))"),
        (encode_iso_wkb("TIN Z (((0 0 1, 1 0 1, 1 1 1, 0 0 1)))", ogr.wkbNDR), "MultiPolygon (((0 0, 1 0, 1 1, 0 0)))"),
    ],
    ids=["postgis", "big_endian", "tin"],
)
def test_wkb_cell_is_imported(wkb, expected):
    Path("sites.csv").write_text(f"name,geom\nFir,{wkb.hex()}\n")
    layer = run_algorithm("importsites", FILE="sites.csv")
    assert [feature.geometry().asWkt() for feature in layer.getFeatures()] == [expected]
