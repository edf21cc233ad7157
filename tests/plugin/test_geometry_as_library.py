"""The plugin samples and splits geometries exactly as the library does."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import shakefield as sf

POLYGON = shapely.box(-123.2, 47, -121.2, 48).difference(shapely.box(-122.9, 47.35, -121.7, 47.7))
LINE = shapely.MultiLineString([[(-122.3, 47.5), (-122.2, 47.8), (-122.3, 48.9)], [(-122, 47), (-121.9, 47.1)]])


@pytest.mark.parametrize(("geometry", "segment_length"), [(POLYGON, None), (LINE, 20)])
def test_line_and_polygon_results_match_library(qgis, monkeypatch, tmp_path, geometry, segment_length):
    monkeypatch.chdir(tmp_path)
    rupture = sf.Rupture.sample("seattle-fault-m7.2")
    rupture.write("fault.gpkg")
    sites = gpd.GeoDataFrame({"vs30": [400]}, geometry=[geometry], crs=4326).to_crs(32610)
    sites.to_file("sites.gpkg")
    files = {"INPUT": "sites.gpkg", "RUPTURE": "fault.gpkg", "OUTPUT": "out.gpkg"}
    parameters = [f"{name}={tmp_path / file}" for name, file in files.items()]
    if segment_length:
        parameters.append(f"SEGMENT_LENGTH={segment_length}")
    qgis.run_qgis_process("run", "shakefield:sites", "--", *parameters)

    expected = sf.shake(sites, sf.Rupture.read("fault.gpkg"), segment_length=segment_length).reset_index(drop=True)
    result = gpd.read_file("out.gpkg", layer="out").drop(
        columns="fid", errors="ignore"
    )  # segments keep their line's key
    assert list(result.columns.drop("geometry")) == list(expected.columns.drop("geometry"))
    pd.testing.assert_frame_equal(result.select_dtypes(float), expected.select_dtypes(float), rtol=1e-6)
    assert result.hausdorff_distance(expected).max() < 0.01
