"""Outputs shared with other programs: their edits survive, and a file that they have open stays intact."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
from helpers import CITIES_PATH, make_random_sites, raises_input_error, run_cli

import shakefield as sf
from shakefield.geopandas_io.writers.frames import write_frames
from shakefield.storage.transaction import stage_output

pytestmark = pytest.mark.slow

COMMON_ARGUMENTS = "--rupture cascadia-m9 --relation zhao06"


def execute_sql(sql, path="p.gpkg"):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql).fetchall()


def test_concurrent_geopackage_edits_are_preserved(cities):
    cities.to_file("p.gpkg", layer="roads")
    execute_sql("CREATE TABLE log (n INTEGER)")

    def iter_frames():
        for index in range(8):
            execute_sql(f"INSERT INTO log VALUES ({index})")
            yield cities

    write_frames(iter_frames(), "p.gpkg")
    assert execute_sql("SELECT count(*) FROM log") == [(8,)]
    assert len(gpd.read_file("p.gpkg", layer="p")) == 160


def test_geopackage_created_during_run_is_preserved(cities):
    def iter_frames():
        yield cities
        cities.to_file("p.gpkg", layer="roads")

    write_frames(iter_frames(), "p.gpkg")
    assert {name for name, _ in pyogrio.list_layers("p.gpkg")} == {"roads", "p"}


def test_replaced_layer_has_valid_index_metadata_and_crs():
    custom_crs = ("+proj=tmerc +lon_0=-123 +datum=WGS84", "+proj=laea +lon_0=-120 +lat_0=45 +datum=WGS84")
    make_random_sites(5).to_crs(custom_crs[0]).to_file("p.gpkg", layer="roads")
    with stage_output("p.gpkg", layer="P") as staged:
        make_random_sites(9).to_file(staged, layer="P")
    sites = make_random_sites(3000, 1).to_crs(custom_crs[1])
    for _ in range(2):
        write_frames([sites], "p.gpkg", provenance={"relation": "zhao06"})
    assert execute_sql("PRAGMA integrity_check") == [("ok",)]
    assert execute_sql("SELECT rtreecheck('rtree_p_geom')") == [("ok",)]
    assert execute_sql("SELECT count(*) FROM gpkg_metadata") == [(1,)]
    assert not execute_sql("PRAGMA foreign_key_check")
    assert pyogrio.read_info("p.gpkg", layer="p")["layer_metadata"] == {"relation": "zhao06"}
    assert gpd.read_file("p.gpkg", layer="roads").crs == custom_crs[0]
    bounds = (-2e5, 0, 0, 1e5)
    actual = gpd.read_file("p.gpkg", layer="p", bbox=bounds)
    assert actual.crs == custom_crs[1]
    assert sorted(actual.vs30) == sorted(sites.cx[-2e5:0, 0:1e5].vs30)
    ((srs_id, blob),) = execute_sql("SELECT srs_id, geom FROM gpkg_contents, p WHERE table_name = 'p' LIMIT 1")
    assert int.from_bytes(blob[4:8], "little") == srs_id
    sites[:1].to_file("p.gpkg", layer="p", mode="a")
    assert execute_sql("SELECT count(*) FROM rtree_p_geom") == [(3001,)]


KILLED_RUN_SOURCE = """
import os, shakefield as sf
from shakefield.storage import geopackage
copy = geopackage._Database.copy
def killed(self, table):
    copy(self, table)
    os._exit(9)
geopackage._Database.copy = killed
sf.write_sites(sf.read_sites("big.parquet"), "p.gpkg")
"""


def test_kill_during_merge_preserves_existing_layer(cities):
    sf.write_sites(cities, "p.gpkg")
    make_random_sites(100_000).to_parquet("big.parquet")
    assert subprocess.run([sys.executable, "-c", KILLED_RUN_SOURCE]).returncode == 9
    assert Path("p.gpkg-journal").exists()
    assert sf.read_sites("p.gpkg").name.tolist() == cities.name.tolist()


def test_invalid_geopackage_is_not_modified():
    Path("p.gpkg").write_text("notes")
    assert "Cannot update" in run_cli(f"sites {CITIES_PATH} {COMMON_ARGUMENTS} -o p.gpkg", 1)
    assert Path("p.gpkg").read_text() == "notes"


def simulate_open_file(monkeypatch, name, is_open_before_run):
    """Make moves of the file `name` fail, as they do on Windows while another program has it open."""

    def move_unless_open(original_function, source, target):
        if Path(name).resolve() in (Path(source).resolve(), Path(target).resolve()):
            raise PermissionError(13, "The process cannot access the file")
        original_function(source, target)

    for function in ("replace", "rename") if is_open_before_run else ("replace",):
        monkeypatch.setattr(os, function, partial(move_unless_open, getattr(os, function)))


@pytest.mark.parametrize("from_the_start", [True, False])
@pytest.mark.parametrize("held", ["o.shp", "o.dbf", "o.shx", "o.prj", "o.xlsx", "o.tif", "o.tif.ovr"])
def test_open_file_preserves_existing_output(monkeypatch, held, from_the_start):
    arguments = f"sites {CITIES_PATH} {COMMON_ARGUMENTS} -o o.{'xlsx' if 'xlsx' in held else 'shp'}"
    if "tif" in held:
        arguments = f"raster {COMMON_ARGUMENTS} --vs30 400 --resolution 0.5 -o o.tif"
    run_cli(arguments)
    for sidecar in ("o.tif.aux.xml", "o.tif.ovr"):
        Path(sidecar).write_text("")
    original_contents = {path: path.read_bytes() for path in Path().iterdir()}
    simulate_open_file(monkeypatch, held, from_the_start)
    output = run_cli(f"{arguments} --imt SA(2.0)", 1)
    assert f"Cannot replace {held}: it is open in another program" in output
    assert {path: path.read_bytes() for path in Path().iterdir()} == original_contents
    if from_the_start and "tif" not in held:
        assert "Magnitude" not in output  # the run failed before it computed anything


def test_hidden_shapefile_is_written_with_sidecars(cities):
    sf.write_sites(cities, ".name.shp")
    assert gpd.read_file(".name.shp").name.tolist() == cities.name.tolist()


def test_derived_frame_cannot_overwrite_its_source(cities):
    Path("in.csv").write_bytes(CITIES_PATH.read_bytes())
    sf.write_sites(cities, "made.gpkg")
    for name in ("in.csv", "made.gpkg"):
        derived = sf.read_sites(name).to_crs(32610).query("vs30 > 300").assign(owner="city")
        with raises_input_error("overwrite an input"):
            sf.write_sites(derived, name)
