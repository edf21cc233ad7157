"""Regression tests for inputs that gave a wrong number, lost a row or value, or raised an unhandled exception."""

import json
import uuid
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio.shutil
import shapely
from assertions import logs_info
from helpers import make_points, raises_input_error, read_bands, run_cli, write_grid, write_text_file
from pytest import approx

import shakefield as sf

FORMATS = ["gpkg", "geojson", "shp", "parquet", "csv", "xlsx"]


def test_truncated_dip_direction_field_is_recognized():
    values = {"top": 1, "dip": 45, "width": 15, "dip_direct": "W"}
    gpd.GeoDataFrame([values], geometry=[shapely.LineString([(-122, 47), (-122, 47.5)])], crs=4326).to_file("t.shp")
    assert sf.Rupture.read("t.shp", "crustal", 7).dip_direction == approx(270, abs=0.1)


@pytest.mark.parametrize(
    "text",
    [
        'lon,lat,name,note\n-122,47,"A\n-121,47,B\n',
        'name,lon,lat\n"A,-122,47\nB",-121,47\n',
        'lon lat name\n1 2 "A\n3 4 B',
    ],
)
def test_unclosed_quote_is_rejected(text):
    with raises_input_error("line 2.*never closed"):
        sf.read_sites(write_text_file("s.csv", text))


def test_quoted_cell_may_span_lines():
    assert (
        sf.read_sites(write_text_file("s.csv", 'lon,lat,to\n1,2,"School\n1 Main St, Seattle, WA"')).to[0].endswith("WA")
    )


def test_id_starting_with_hash_is_not_a_comment():
    workbook = openpyxl.Workbook()
    for row in (["id", "lon", "lat", "note"], ["#1", 1, 2], ["#2", 3, 4, "x"], ["#3"]):
        workbook.active.append(row)
    workbook.save("s.xlsx")
    assert sf.read_sites("s.xlsx").id.tolist() == ["#1", "#2", "#3"]
    with logs_info("Skipped 1 line"):
        assert sf.read_sites(write_text_file("s.csv", "id,lon,lat,note\n#1,1,2\n# a remark\n")).id.tolist() == ["#1"]
    assert sf.read_sites(write_text_file("s.txt", "# lon lat vs30\n1 2 300\n")).geometry.y[0] == 2


def test_valid_wkt_takes_precedence_over_coordinates():
    assert sf.read_sites(write_text_file("s.csv", "geometry,lon,lat\nSkew (30 deg),1,2\n")).geometry.x[0] == 1
    assert sf.read_sites(
        write_text_file("s.csv", "wkt,lon,lat\nSRID=4326;POINT(5 6),1,2\n,3,4\n")
    ).geometry.x.tolist() == [5, 3]
    with raises_input_error("curves"):
        sf.read_sites(write_text_file("s.csv", 'wkt\n"CIRCULARSTRING(0 0, 1 1, 2 0)"\n'))


def test_distances_to_site_across_antimeridian():
    geometries = [shapely.LineString([(179.9, 51), (-179.9, 51)]), shapely.box(179.9, 50.9, -179.9, 51.1)]
    rupture = sf.Rupture.point(180, 51, 30, magnitude=6, kind="interface")
    assert sf.distances(gpd.GeoDataFrame(geometry=geometries, crs=4326), rupture).rrup_km.tolist() == approx([30, 30])


@pytest.mark.parametrize("name", ["v2!in.geojson", "in.geojson;b.gpkg"])
def test_output_name_with_gdal_path_syntax_is_rejected(name):
    make_points(-122, 47).to_file("in.geojson")
    original_content = Path("in.geojson").read_bytes()
    assert "Take ! and ;" in run_cli(f"distances in.geojson --rupture cascadia-m9 -o '{name}'", 1)
    assert [path.read_bytes() for path in Path().iterdir()] == [original_content]


def test_indirect_inputs_are_not_overwritten(cascadia):
    cascadia.write("r.geojson")
    with raises_input_error("overwrite an input"):
        sf.Rupture.read("r.geojson").write("r.geojson")
    rasterio.shutil.copy(write_grid("v.tif", [[300]], -124, 46, 1), "v.vrt", driver="VRT")
    with raises_input_error("overwrite an input"):
        sf.shake_raster("v.tif", cascadia, "zhao06", vs30="v.vrt")


def test_csv_output_stores_geometry_when_coordinate_columns_are_stale():
    with logs_info("lon and lat are not where the sites are"):
        sf.write_sites(make_points(-120, 44).assign(lon=-123, lat=47), "o.csv")
    assert sf.read_sites("o.csv").geometry.x[0] == -120
    box = gpd.GeoDataFrame({"geom": ["skew"]}, geometry=[shapely.box(0, 0, 1, 1)], crs=4326)
    sf.write_sites(box, "box.csv")
    sf.write_sites(sf.read_sites("box.csv"), "again.csv")
    restored = sf.read_sites("again.csv")
    assert list(restored) == ["geom", "lon", "lat", "wkt", "geometry"]
    assert restored.geometry[0] == box.geometry[0]


@pytest.mark.parametrize("suffix", FORMATS)
def test_extension_dtypes_round_trip(suffix):
    columns = {
        "bin": (pd.cut([1], [0, 2]), "(0, 2]"),
        "month": (pd.period_range("2020-01", periods=1, freq="M"), "2020-01"),
        "wait": (pd.to_timedelta(["1h"]), "0 days 01:00:00"),
        "key": ([uuid.UUID(int=1)], "00000000-0000-0000-0000-000000000001"),
        "kind": (pd.Categorical(["=1+1"]), "=1+1"),
        "sparse": (pd.arrays.SparseArray([1.5]), 1.5),
    }
    timestamp = pd.Timestamp("2020-01-02T03:04+09:00")
    sites = make_points(1, 2, **{name: values for name, (values, _) in columns.items()}, when=[timestamp]).set_axis(
        ["a"]
    )
    sf.write_sites(sites, f"o.{suffix}")
    restored = sf.read_sites(f"o.{suffix}").iloc[0]
    assert restored[list(columns)].tolist() == [expected for _, expected in columns.values()]
    assert pd.Timestamp(restored["when"]) == timestamp
    assert restored["index"] == "a"
    assert suffix != "csv" or "'=1+1" in Path("o.csv").read_text()


@pytest.mark.parametrize("suffix", FORMATS)
def test_nested_reserved_and_absent_properties_round_trip(suffix):
    point = {"type": "Point", "coordinates": [1, 2]}
    feature = {
        "type": "Feature",
        "geometry": point,
        "properties": {"tags": {"a": 1}, "wkb_geometry": "x", "geometry": "y"},
    }
    sites = sf.read_sites(
        write_text_file("s.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]}))
    )
    assert sites.wkb_geometry[0] == "x"
    sf.write_sites(sites.rename_geometry("shape").rename(columns={"geometry_2": "geometry"}), f"o.{suffix}")
    restored = sf.read_sites(f"o.{suffix}")
    assert json.loads(restored.tags[0]) == {"a": 1}
    assert restored.geometry.y[0] == 2
    assert "y" in restored.iloc[0].tolist()
    sf.write_sites(make_points([1, 3], [2, 4]), f"bare.{suffix}")
    assert sf.read_sites(f"bare.{suffix}").geometry.y.tolist() == [2, 4]


def test_parquet_range_index_is_read_as_column():
    make_points([1, 2], [3, 4]).set_axis(pd.RangeIndex(1001, 1003, name="site_id")).to_parquet("s.parquet")
    assert sf.read_sites("s.parquet").site_id.tolist() == [1001, 1002]


def test_inconsistent_borehole_logs_are_rejected():
    with raises_input_error("not from the top down"):
        sf.borehole_vs30(write_text_file("b.csv", "id,top,thickness,vs\nA,20,30,800\nA,0,20,120\n"))
    with raises_input_error("different places"):
        sf.borehole_vs30(write_text_file("b.csv", "id,lon,lat,thickness,vs\nA,139,35,30,800\nA,140,35,30,120\n"))


def test_raster_supports_crs_in_grads(cascadia):
    peaks = [
        read_bands(sf.shake_raster("m.tif", cascadia, "zhao06", "PGA", 400, crs=crs))["pga_g"].max()
        for crs in (4326, 4807)
    ]
    assert peaks[1] == approx(peaks[0], rel=0.01)


def test_invalid_arguments_are_rejected_and_range_flags_merge(cascadia, cities):
    with raises_input_error("rrup"):
        sf.predict("gregor02", "PGA", kind="interface", magnitude=9, vs30=400, rrup=np.ma.array([1, 2], mask=[0, 1]))
    with raises_input_error("Unknown measure"):
        sf.shake(cities, cascadia, "zhao06", imts=1.0)
    with raises_input_error("weight"):
        sf.shake(cities, cascadia, {"zhao06": 1e308, "ab03": 1e308})
    flag = sf.shake(make_points(-114, 45), cascadia, ["ab03", "zhao06"], vs30=400).flag[0]
    assert flag == "outside the data range of ab03, zhao06"
