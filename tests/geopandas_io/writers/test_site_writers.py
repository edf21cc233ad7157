"""Writing sites in every format: round trips, batching, and atomicity."""

import os
import resource
import sqlite3
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from assertions import logs_info
from helpers import CITIES_PATH, make_points, make_random_sites, raises_input_error, run_cli

import shakefield as sf
from shakefield.geopandas_io.readers import dispatch, layers
from shakefield.geopandas_io.writers.frames import write_frames

FORMATS = ["gpkg", "geojson", "shp", "parquet", "csv", "xlsx"]
COMMON_ARGUMENTS = "--rupture cascadia-m9 --relation zhao06"


@pytest.fixture
def edge_case_sites():
    columns = {
        "fid": [5, 5, 1],
        "code": ["007", "010", None],
        "名称": ["仙台", "=1+1", 'a,"b"\nc'],
        "geom": [0.5, np.nan, 2.25],
    }
    sites = make_points([140, 141, 142], [38, 39, 40], **columns, n=pd.array([1, None, 3], "Int64"))
    sites.loc[1, "geometry"] = None
    return sites


@pytest.mark.parametrize("suffix", FORMATS)
def test_rows_and_values_round_trip(edge_case_sites, suffix):
    sf.write_sites(edge_case_sites, f"out.{suffix}")
    restored = sf.read_sites(f"out.{suffix}")
    for column in edge_case_sites:
        assert restored[column].isna().tolist() == edge_case_sites[column].isna().tolist()
        assert restored[column].dropna().tolist() == edge_case_sites[column].dropna().tolist()
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("suffix", FORMATS)
def test_empty_sites_are_rejected_by_command_but_written_by_library(suffix):
    Path("none.csv").write_text("name,lon,lat,vs30\n")
    assert "has no rows" in run_cli(f"sites none.csv {COMMON_ARGUMENTS} -o out.{suffix}", 1)
    assert not Path(f"out.{suffix}").exists()
    sf.write_sites(sf.shake(sf.read_sites("none.csv"), sf.Rupture.sample("cascadia-m9"), "gregor02"), f"out.{suffix}")
    restored = sf.read_sites(f"out.{suffix}")
    assert len(restored) == 0
    assert suffix == "geojson" or "pga_g" in restored


@pytest.mark.parametrize("suffix", FORMATS)
def test_projected_polygons_round_trip(suffix):
    sites = gpd.GeoDataFrame({"a": [1]}, geometry=[shapely.box(5e5, 5e6, 5.001e5, 5.0001e6)], crs=32610)
    sf.write_sites(sites, f"out.{suffix}")
    assert sf.read_sites(f"out.{suffix}").to_crs(32610).hausdorff_distance(sites)[0] < 1e-3


@pytest.mark.parametrize("source", ["csv", "gpkg", "parquet"])
@pytest.mark.parametrize("suffix", FORMATS)
def test_multiple_batches_are_written_as_one_table(monkeypatch, cascadia, source, suffix):
    for module in (layers, dispatch):
        monkeypatch.setattr(module, "BATCH_SIZE", 7)
    sites = make_random_sites(30).assign(late=[None] * 20 + ["x"] * 10, gaps=pd.array([*range(29), None], "Int64"))
    sites.loc[:9, "vs30"] = np.nan
    sf.write_sites(sites, f"in.{source}")
    if source == "parquet":
        sites.to_parquet("in.parquet", row_group_size=7)
    assert "30 sites: 20 computed, 10 without" in run_cli(f"sites in.{source} {COMMON_ARGUMENTS} -o out.{suffix}")
    restored = sf.read_sites(f"out.{suffix}")
    np.testing.assert_allclose(restored.pga_g, sf.shake(sites, cascadia, "zhao06").pga_g, rtol=1e-12)
    assert restored.late.count() == 10
    assert restored.gaps.sum() == 406


def test_formula_like_text_is_escaped(edge_case_sites):
    sf.write_sites(edge_case_sites, "out.xlsx")
    cell = openpyxl.load_workbook("out.xlsx").active["C3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    with logs_info("apostrophe before 1 text cell"):
        sf.write_sites(edge_case_sites, "out.csv")
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert "'=1+1" in Path("out.csv").read_text()


def test_shapefile_names_are_short_unique_and_reported():
    sites = make_points(
        1, 2, sa0p2_gt_0p25=[1], sa0p2_gt_0p2=[2], sa0p2_gt_0=[3], 所在地_都道府県=[4], 所在地_市区町村=[5]
    )
    with logs_info("sa0p2_gt_0p25 -> sa0p2_gt_2, sa0p2_gt_0p2 -> sa0p2_gt_3"):
        sf.write_sites(sites, "out.shp")
    restored = gpd.read_file("out.shp").iloc[0, :5].to_dict()
    assert restored == {"sa0p2_gt_2": 1, "sa0p2_gt_3": 2, "sa0p2_gt_0": 3, "所在地_": 4, "所在_2": 5}
    with raises_input_error("longer than the 254 bytes"):
        sf.write_sites(make_points(1, 2, note=["あ" * 90]), "out.shp")


def test_other_geopackage_layers_are_preserved(cities):
    cities.to_file("project.gpkg", layer="roads")
    with sqlite3.connect("project.gpkg") as connection:
        connection.execute("PRAGMA journal_mode=WAL")
        for count in (3, 2):
            sf.write_sites(cities[:count], "project.gpkg")
        assert connection.execute("SELECT count(*) FROM project").fetchone() == (2,)
    connection.close()
    assert {
        layer_name: len(gpd.read_file("project.gpkg", layer=layer_name))
        for layer_name, _ in pyogrio.list_layers("project.gpkg")
    } == {
        "roads": 20,
        "project": 2,
    }


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("failure", [KeyboardInterrupt, sf.InputError])
def test_failed_write_preserves_existing_file(cities, suffix, failure):
    def iter_failing_frames():
        yield from [cities] * 3
        raise failure

    sf.write_sites(cities[:2], f"out.{suffix}")
    original_contents = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(failure):
        write_frames(iter_failing_frames(), f"out.{suffix}")
    assert {path: path.read_bytes() for path in Path().iterdir()} == original_contents


def test_input_is_never_overwritten(cascadia):
    Path("in.csv").write_bytes(CITIES_PATH.read_bytes())
    os.symlink("in.csv", "link.csv")
    cascadia.write("r.geojson")
    for output in ("in.csv", "./link.csv", "r.geojson"):
        assert "overwrite an input" in run_cli(f"sites in.csv --rupture r.geojson --relation zhao06 -o {output}", 1)
    with raises_input_error("overwrite an input"):
        sf.write_sites(sf.shake(sf.read_sites("in.csv"), cascadia, "zhao06"), "in.csv")
    assert Path("in.csv").read_bytes() == CITIES_PATH.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [*FORMATS, "tif"])
def test_full_disk_leaves_no_partial_output(suffix):
    arguments = (
        f"raster {COMMON_ARGUMENTS} --vs30 400 --resolution 0.05"
        if suffix == "tif"
        else f"sites {CITIES_PATH} {COMMON_ARGUMENTS}"
    )
    run_cli(f"{arguments} -o out.{suffix}")
    size_limit = max(path.stat().st_size for path in Path().iterdir()) - 40
    Path("full").mkdir()
    completed = subprocess.run(
        [sys.executable, "-B", "-m", "shakefield", *arguments.split(), "-o", f"full/out.{suffix}"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size_limit, size_limit)),
        capture_output=True,
        text=True,
    )
    assert completed.returncode == 1
    assert "Error: Cannot write" in completed.stderr
    assert not list(Path("full").iterdir())
