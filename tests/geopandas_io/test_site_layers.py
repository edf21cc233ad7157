"""Sites from GIS layers and GeoParquet."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from helpers import make_points, raises_input_error, write_text_file
from pytest import approx

import shakefield as sf


def test_layer_selection_and_feature_ids():
    make_points([1, 2], [3, 4], fid=[10, 20]).to_file("s.gpkg", layer="a")
    assert sf.read_sites("s.gpkg").fid.tolist() == [10, 20]
    make_points(1, 2).to_file("s.gpkg", layer="b")
    with raises_input_error("`layer` to one of: a, b"):
        sf.read_sites("s.gpkg")
    assert list(sf.read_sites("s.gpkg", layer="b")) == ["geometry"]
    feature = {"type": "Feature", "id": 77, "properties": {"day": "2020-01-02"}, "geometry": None}
    sites = sf.read_sites(
        write_text_file("s.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]}))
    )
    assert sites.iloc[0].tolist() == [77, "2020-01-02", None]


@pytest.mark.parametrize("options", [{}, {"write_covering_bbox": True}, {"geometry_encoding": "geoarrow"}])
def test_geopandas_geoparquet_variants_are_read(options):
    expected = make_points([1e5, 2e5], [3e6, 4e6], 32610, a=[1, 2])
    expected.set_axis([5, 3]).to_parquet("s.parquet", **options)
    assert sf.read_sites("s.parquet").equals(expected)
    assert sf.read_sites("s.parquet").crs == 32610


def test_partitions_are_read_in_natural_order_with_keys():
    for number in (10, 2, 1):
        Path(f"s/pref=0{number}").mkdir(parents=True)
        make_points(number, 0).to_parquet(f"s/pref=0{number}/part.0.parquet")
    assert sf.read_sites("s").pref.tolist() == ["01", "02", "010"]


def test_distances_use_nearest_point_of_geometry(cascadia):
    horseshoe = shapely.box(-123, 45, -121, 46).difference(shapely.box(-122.9, 45.1, -120, 45.9))
    geometries = [
        horseshoe,
        shapely.LineString([(-123, 47), (-121, 47)]),
        None,
        shapely.Point(),
        shapely.MultiPoint([(-122, 44)]),
    ]
    sites = gpd.GeoDataFrame(geometry=geometries, crs=4326)
    actual = sf.distances(sites, cascadia)
    expected = sf.distances(make_points([-123, -123, -122], actual.peak_lat[[0, 1, 4]].tolist()), cascadia).rrup_km
    assert actual.rrup_km[[0, 1, 4]].tolist() == approx(expected.tolist())
    assert actual.flag.tolist() == ["", "", "no geometry", "no geometry", ""]
    assert np.isnan(actual.rrup_km[2])
    assert actual.geometry.equals(sites.geometry)
