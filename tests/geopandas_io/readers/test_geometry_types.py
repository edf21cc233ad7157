"""Every geometry type that GDAL reads, with no side file and no raw library warning."""

import json
import shutil
import sqlite3
import struct
import warnings
from contextlib import closing
from pathlib import Path

import pytest
import shapely
from helpers import ROOT, make_points, run_cli, write_text_file
from pytest import approx

import shakefield as sf
from shakefield.cli import distances

CASES = ROOT / "tests/data/cases"
RING = [(139.75, 35.65, 0), (139.751, 35.65, 0), (139.751, 35.651, 9), (139.75, 35.65, 0)]


def encode_wkb(type_name, byte_order="<"):
    def encode_header(code, count):
        return struct.pack(f"{byte_order}BII", byte_order == "<", code, count)

    vertices = b"".join(struct.pack(f"{byte_order}3d", *vertex) for vertex in RING)
    ring = struct.pack(f"{byte_order}I", len(RING)) + vertices
    triangle, polygon = encode_header(1017, 1) + ring, encode_header(1003, 1) + ring
    solid = encode_header(1015, 2) + polygon + polygon
    return {
        "TRIANGLE": triangle,
        "TIN": encode_header(1016, 2) + triangle + triangle,
        "POLYHEDRALSURFACE": solid,
        "GEOMETRYCOLLECTION": encode_header(1007, 3) + encode_header(1002, 4) + vertices + solid + triangle,
        "SURFACE": encode_header(1010, 1) + encode_header(1002, 4) + vertices,
    }[type_name]


def get_vertices(sites):
    return set(map(tuple, shapely.get_coordinates(sites.geometry[0])))


def test_citygml_solid_is_read_without_side_file():
    shutil.copy(CASES / "city_solids.gml", ".")
    assert "1 computed" in run_cli("sites city_solids.gml --rupture tokyo-m7.3 --vs30 300 -o out.gpkg")
    assert {path.name for path in Path().iterdir()} == {"city_solids.gml", "out.gpkg"}
    building = sf.read_sites("out.gpkg").geometry[0]
    assert building.bounds == approx((139.75, 35.65, 139.7502, 35.6502))
    assert len(building.geoms) == 6
    assert building.has_z


@pytest.mark.parametrize("type_name", ["TRIANGLE", "TIN", "POLYHEDRALSURFACE", "GEOMETRYCOLLECTION", "SURFACE"])
def test_geopackage_surface_types_are_read(type_name):
    make_points(0, 0, name=["A"]).to_file("sites.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect("sites.gpkg")) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = ?, z = 1", [type_name])
        database.execute("UPDATE sites SET geom = ?", [b"GP\0\1" + struct.pack("<i", 4326) + encode_wkb(type_name)])
    assert get_vertices(sf.read_sites("sites.gpkg")) == {vertex[:2] for vertex in RING}


@pytest.mark.parametrize(
    "cell",
    ["TRIANGLE Z (({0}))", "tin z ((({0})))", "POLYHEDRALSURFACE Z ((({0})))", encode_wkb("TIN", ">").hex()],
)
def test_surface_types_are_read_from_table_cells(cell):
    text = cell.format(", ".join("{} {} {}".format(*vertex) for vertex in RING))
    assert get_vertices(sf.read_sites(write_text_file("sites.csv", f'name,wkt\nA,"{text}"\n'))) == {
        vertex[:2] for vertex in RING
    }


def test_repeated_geojson_ids_are_kept_without_warning():
    ids = [9, 9, 3]
    features = [
        {"type": "Feature", "id": value, "properties": {}, "geometry": {"type": "Point", "coordinates": [index, 0]}}
        for index, value in enumerate(ids)
    ]
    path = write_text_file("sites.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    with warnings.catch_warnings(record=True, action="always") as caught:
        sites = sf.read_sites(path)
    assert (sites["id"].tolist(), sites.geometry.x.tolist(), caught) == (ids, [0, 1, 2], [])


def test_command_prints_library_warning_as_one_line(monkeypatch):
    def emit_warning(**_):
        warnings.warn("A ring\nis not closed", RuntimeWarning, stacklevel=1)

    monkeypatch.setattr(distances.command, "callback", emit_warning)
    assert run_cli("distances sites.csv --rupture kobe-m6.9 -o out.csv") == "Warning: A ring is not closed\n"
