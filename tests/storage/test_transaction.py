"""A run never overwrites an input, and commits all its outputs or none."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
import shapely
from helpers import (
    CITIES_PATH,
    make_points,
    make_random_sites,
    raises_input_error,
    run_cli,
    write_grid,
    write_text_file,
)

import shakefield as sf
from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.storage.transaction import stage_output, transaction

COMMON_ARGUMENTS = "--rupture cascadia-m9 --relation zhao06"
STATIONS_CSV = "lon,lat,vs30,PGA_g\n-122.3,47.6,400,0.2\n-123,45,400,0.3\n"
VS30_MAP_CSV = "lon,lat,vs30\n-122.33,47.61,300\n"


def read_directory_tree():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    "line",
    [
        f"scenario s.csv {COMMON_ARGUMENTS} -o s.csv",
        f"scenario s.csv {COMMON_ARGUMENTS} --stations st.csv -o st.csv",
        f"scenario s.csv {COMMON_ARGUMENTS} --vs30-map m.csv -o report.html -o m.csv",
        f"spectra s.csv {COMMON_ARGUMENTS} --select Seattle --vs30-map m.csv -o m.csv",
        f"simulate s.csv {COMMON_ARGUMENTS} --count 5 --stations st.csv -o ./st.csv",
        f"residuals st.csv {COMMON_ARGUMENTS} --vs30-map m.csv -o m.csv",
        f"residuals st.csv {COMMON_ARGUMENTS} --vs30-map m.csv --report m.csv",
        f"sites s.csv {COMMON_ARGUMENTS} --vs30-map 'g.gpkg|layername=g' -o g.gpkg",
        f"sites s.csv {COMMON_ARGUMENTS} --stations st.csv -o link.csv",
        "strongest s.csv --rupture cascadia-m9 --rupture r.geojson -o r.geojson",
        "rupture r.geojson -o r.geojson",
        f"raster {COMMON_ARGUMENTS} --vs30 v.tif -o v.tif",
        f"raster {COMMON_ARGUMENTS} --vs30 400 --z2p5 v.tif -o v.tif",
    ],
)
def test_no_command_overwrites_an_input(line, cascadia):
    shutil.copy(CITIES_PATH, "s.csv")
    write_text_file("st.csv", STATIONS_CSV)
    write_text_file("m.csv", VS30_MAP_CSV)
    os.symlink("st.csv", "link.csv")
    make_points([-122.33], [47.61], vs30=[300]).to_file("g.gpkg", layer="g")
    write_grid("v.tif", [[400]], -130, 52, 15)
    cascadia.write("r.geojson")
    original_contents = read_directory_tree()
    assert "would overwrite an input" in run_cli(line, 1)
    assert read_directory_tree() == original_contents


def test_no_result_overwrites_its_inputs(cascadia):
    shutil.copy(CITIES_PATH, "s.csv")
    write_text_file("st.csv", STATIONS_CSV)
    write_text_file("m.csv", VS30_MAP_CSV)
    sites = sf.read_sites("s.csv")
    residuals = sf.residuals("st.csv", cascadia, ["zhao06"], vs30_map="m.csv")
    result = sf.shake(sites, cascadia, "zhao06", stations="st.csv", vs30_map="m.csv")
    save_cases = [
        (sf.scenario(sites, cascadia, "zhao06", stations="st.csv", vs30_default=400).save, ["s.csv", "st.csv"]),
        (sf.spectra(sites[:2], cascadia, "zhao06", vs30_map="m.csv").save, ["s.csv", "m.csv"]),
        (sf.simulate(sites, cascadia, "zhao06", count=3, stations="st.csv").save, ["s.csv", "st.csv"]),
        (residuals.save, ["st.csv", "m.csv"]),
        (lambda name: sf.write_sites(result, name), ["s.csv", "st.csv", "m.csv"]),
    ]
    original_contents = read_directory_tree()
    for save, names in save_cases:
        for name in names:
            with raises_input_error("overwrite an input"):
                save(name)
    assert read_directory_tree() == original_contents


def test_results_are_added_beside_vs30_layer():
    make_points([-122.33], [47.61], vs30=[300]).to_file("g.gpkg", layer="ground")
    run_cli(f"sites {CITIES_PATH} {COMMON_ARGUMENTS} --vs30-map 'g.gpkg|layername=ground' -o g.gpkg")
    assert gpd.read_file("g.gpkg", layer="ground").vs30.tolist() == [300]
    assert len(gpd.read_file("g.gpkg", layer="g")) == 20


def test_written_files_are_reported_and_unrelated_file_is_preserved():
    arguments = f"simulate {CITIES_PATH} {COMMON_ARGUMENTS} --count 3 -o run.html -o run.csv"
    write_text_file("run_sites.csv", "site_id,lon,lat\n1,2,3\n")
    original_contents = read_directory_tree()
    assert "unrelated file" in run_cli(arguments, 1)
    assert read_directory_tree() == original_contents

    Path("run_sites.csv").unlink()
    for _ in range(2):
        output = run_cli(arguments) + run_cli(f"sites {CITIES_PATH} {COMMON_ARGUMENTS} -o o.shp")
        reported_names = {output_line[6:] for output_line in output.splitlines() if output_line.startswith("Wrote ")}
        assert reported_names == set(os.listdir()) >= {"run_sites.csv", "o.dbf"}


def test_shapefile_does_not_overwrite_unrelated_dbf():
    write_text_file("o.dbf", "mine")
    assert "unrelated file" in run_cli(f"sites {CITIES_PATH} {COMMON_ARGUMENTS} -o o.shp", 1)
    assert read_directory_tree() == {Path("o.dbf"): b"mine"}


def test_one_failed_output_discards_all_outputs():
    with stage_output("map.html") as staged:
        staged.write_text("earlier")
    assert "no table" in run_cli(f"scenario {COMMON_ARGUMENTS} --vs30 400 -o map.html -o table.csv", 1)
    assert read_directory_tree() == {Path("map.html"): b"earlier"}


def test_two_outputs_cannot_share_a_name():
    write_text_file("st.csv", STATIONS_CSV)
    assert "Two outputs" in run_cli(f"residuals st.csv {COMMON_ARGUMENTS} -o a.csv --report a.csv", 1)
    assert os.listdir() == ["st.csv"]


@pytest.mark.parametrize("name", ["o.csv", "o.gpkg", "o.shp"])
def test_permissions_are_preserved_and_read_only_is_rejected(name, cities):
    sf.write_sites(cities, name)
    for file in os.listdir():
        os.chmod(file, 0o600)
    sf.write_sites(cities[:3], name)
    assert {os.stat(file).st_mode & 0o777 for file in os.listdir()} == {0o600}
    os.chmod(name, 0o444)
    with raises_input_error("read-only"):
        sf.write_sites(cities, name)
    assert len(sf.read_sites(name)) == 3


def test_symlink_output_is_preserved(cities):
    Path("store").mkdir()
    sf.write_sites(cities[:3], "store/latest.csv")
    os.symlink("store/latest.csv", "o.csv")
    sf.write_sites(cities, "o.csv")
    assert Path("o.csv").is_symlink()
    assert len(sf.read_sites("store/latest.csv")) == 20


OUTPUT_NAMES = ("a.csv", "b.shp", "c.gpkg", "d.csv")


def write_all_outputs(sites):
    with transaction():
        for name in OUTPUT_NAMES:
            sf.write_sites(sites, name)


@pytest.mark.parametrize("can_link", [True, False])
def test_failure_at_any_move_rolls_back_all_moves(monkeypatch, can_link):
    write_all_outputs(make_random_sites(5))
    original_contents, original_replace = read_directory_tree(), os.replace
    if not can_link:
        monkeypatch.setattr(os, "link", lambda *_, **__: (_ for _ in ()).throw(OSError("not on this disk")))
    for failing_index in range(12):
        move_indices = iter(range(100))

        def replace(source, target, move_indices=move_indices, failing_index=failing_index):
            if next(move_indices) == failing_index:
                raise PermissionError
            original_replace(source, target)

        monkeypatch.setattr(os, "replace", replace)
        with raises_input_error("Cannot replace"):
            write_all_outputs(make_random_sites(7))
        assert read_directory_tree() == original_contents


def test_cancellation_before_commit_changes_nothing():
    write_all_outputs(make_random_sites(5))
    original_contents, cancel_requests = read_directory_tree(), []
    with pytest.raises(Cancelled), enable_cancellation(lambda: bool(cancel_requests)), transaction():
        write_all_outputs(make_random_sites(7))
        cancel_requests.append(True)
    assert read_directory_tree() == original_contents


KILLED_RUN_SOURCE = """
import os
from shakefield.storage.transaction import stage_output
with stage_output("a.csv") as staged:
    staged.write_text("half")
    os._exit(9)
"""


def test_only_abandoned_staging_directories_are_removed(cities):
    with stage_output("a.csv") as staged:
        staged.write_text("earlier")
    with stage_output("live.txt") as staged:
        staged.write_text("mine")
        subprocess.run([sys.executable, "-c", KILLED_RUN_SOURCE])
        assert len(list(Path().glob(".shakefield-*"))) == 2
        sf.read_sites(write_text_file("s.csv", VS30_MAP_CSV))
        assert len(list(Path().glob(".shakefield-*"))) == 1
    assert {path.name: path.read_text() for path in Path().iterdir()} == {
        "a.csv": "earlier",
        "live.txt": "mine",
        "s.csv": VS30_MAP_CSV,
    }


def has_spatial_index(path, layer, entry_count):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f'SELECT count(*) FROM "rtree_{layer}_geom"').fetchall() == [(entry_count,)]


def test_layer_names_differing_in_non_ascii_case_are_distinct(cities):
    make_random_sites(5).to_file("Écoles.gpkg", layer="écoles")
    sf.write_sites(cities, "Écoles.gpkg")
    assert has_spatial_index("Écoles.gpkg", "écoles", 5)
    assert has_spatial_index("Écoles.gpkg", "Écoles", 20)


def test_non_layer_table_is_never_replaced(cities):
    make_random_sites(5).to_file("rtree_mine_geom.gpkg", layer="mine")
    with raises_input_error("is not a layer"):
        sf.write_sites(cities, "rtree_mine_geom.gpkg")
    assert has_spatial_index("rtree_mine_geom.gpkg", "mine", 5)


@pytest.mark.parametrize("version", ["1.2", "1.4"])
def test_merged_layer_is_valid_in_both_geopackage_versions(version, cities, conda_qgis):
    make_random_sites(5).to_file("p.gpkg", layer="roads", dataset_options={"VERSION": version})
    sf.write_sites(cities, "p.gpkg")
    path = Path("p.gpkg").resolve()
    conda_qgis.run(conda_qgis.python, "-m", "osgeo_utils.samples.validate_gpkg", path)

    edit_script = (
        "import sys; from osgeo import ogr; ogr.UseExceptions(); file = ogr.Open(sys.argv[1], 1);"
        "layer = file.GetLayer('p'); row = layer.GetFeature(1);"
        "row.SetGeometry(ogr.CreateGeometryFromWkt('POINT (10 10)')); layer.SetFeature(row); layer.DeleteFeature(2)"
    )
    conda_qgis.run(conda_qgis.python, "-c", edit_script, path)
    assert has_spatial_index("p.gpkg", "p", 19)
    assert pyogrio.read_dataframe("p.gpkg", layer="p", bbox=(9, 9, 11, 11)).geometry.tolist() == [shapely.Point(10, 10)]
