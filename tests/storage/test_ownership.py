"""A run replaces its own unmodified outputs, and nothing that a user made or edited."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import CITIES_PATH, ROOT, make_random_sites, raises_input_error, run_cli, write_grid
from matplotlib.figure import Figure

import shakefield as sf
from shakefield.storage import geopackage
from shakefield.storage.transaction import stage_output

pytestmark = pytest.mark.slow

COMMON_ARGUMENTS = "--rupture cascadia-m9 --relation zhao06"
SITES_COMMAND = f"sites {CITIES_PATH} {COMMON_ARGUMENTS}"
TABLE_SUFFIXES = [".csv", ".xlsx", ".gpkg", ".shp", ".geojson", ".parquet"]


def read_directory():
    return {path: path.read_bytes() for path in Path().iterdir()}


def save_with_geopandas(frame, name):
    if name.endswith((".csv", ".xlsx")):
        table = pd.DataFrame(frame.drop(columns="geometry"))
        (table.to_csv if name.endswith(".csv") else table.to_excel)(name, index=False)
    else:
        (frame.to_parquet if name.endswith(".parquet") else frame.to_file)(name)


@pytest.fixture
def clear_registry(tmp_path_factory, monkeypatch):
    """A function that makes existing outputs unregistered, like those of an earlier release or another user."""
    return lambda: monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_user_table_is_not_overwritten(suffix, cities, cascadia):
    save_with_geopandas(cities, f"mine{suffix}")
    save_with_geopandas(sf.shake(cities, cascadia, "zhao06").assign(notes="visited"), f"annotated{suffix}")
    original_contents = read_directory()
    for stem in ("mine", "annotated"):
        assert "not an unmodified output" in run_cli(f"{SITES_COMMAND} -o {stem}{suffix}", 1)
        with raises_input_error("not an unmodified output"):
            sf.write_sites(cities, stem + suffix)
    assert read_directory() == original_contents


@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf", ".html", ".tif"])
def test_user_figure_page_or_raster_is_not_overwritten(suffix):
    name = f"mine{suffix}"
    if suffix == ".tif":
        write_grid(name, [[400]], -130, 52, 15)
    elif suffix == ".html":
        Path(name).write_text('<!DOCTYPE html>\n<html lang="en">Notes on Shakefield</html>')
    else:
        Figure().savefig(name, dpi=200)
    original_contents = read_directory()
    subcommand = "raster" if suffix == ".tif" else "scenario"
    assert "not an unmodified output" in run_cli(f"{subcommand} {COMMON_ARGUMENTS} --vs30 400 -o {name}", 1)
    assert read_directory() == original_contents


@pytest.mark.parametrize("is_registered", [True, False])
def test_output_workbook_with_added_sheet_is_not_overwritten(is_registered, clear_registry):
    run_cli(f"{SITES_COMMAND} -o book.xlsx")
    workbook = openpyxl.load_workbook("book.xlsx")
    workbook.create_sheet("budget")["A1"] = 1200
    workbook.save("book.xlsx")
    if not is_registered:
        clear_registry()
    assert "Cannot replace book.xlsx" in run_cli(f"{SITES_COMMAND} -o book.xlsx", 1)
    assert openpyxl.load_workbook("book.xlsx").sheetnames == ["sites", "budget"]


@pytest.mark.parametrize(("output", "edited"), [("o.csv", "o.csv"), ("o.geojson", "o.geojson"), ("o.shp", "o.dbf")])
def test_content_change_is_detected_but_timestamp_change_is_ignored(output, edited):
    arguments = f"{SITES_COMMAND} -o {output}"
    run_cli(arguments)
    os.utime(edited, (0, 0))
    run_cli(arguments)
    Path(edited).write_bytes(Path(edited).read_bytes().replace(b"Seattle", b"Seattla"))
    original_contents = read_directory()
    assert "was modified after" in run_cli(arguments, 1)
    assert read_directory() == original_contents
    Path(output).unlink()
    run_cli(arguments)


def test_any_changed_byte_is_detected():
    rng = np.random.default_rng(0)
    for index, size in enumerate(rng.integers(1, 3_000_000, 8)):
        content = bytearray(rng.bytes(size))
        with stage_output(f"{index}.pdf") as staged:
            staged.write_bytes(content)
        content[rng.integers(size)] ^= 1 << int(rng.integers(8))
        Path(f"{index}.pdf").write_bytes(content)
        with raises_input_error("was modified after"), stage_output(f"{index}.pdf"):
            pass


@pytest.mark.parametrize(
    "statement",
    ["UPDATE o SET name = 'x' WHERE fid = 7", "DELETE FROM o WHERE fid = 7", "ALTER TABLE o ADD COLUMN notes TEXT"],
)
def test_edit_in_write_ahead_log_is_detected(statement, cities):
    sf.write_sites(cities, "o.gpkg")
    with closing(sqlite3.connect("o.gpkg", isolation_level=None)) as editor:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):  # called by the R-tree's triggers
            editor.create_function(name, 1, bool)
        editor.execute("PRAGMA journal_mode = WAL")
        sf.write_sites(cities, "o.gpkg")  # opening the file does not count as an edit
        editor.execute(statement)
        assert Path("o.gpkg-wal").stat().st_size
        with raises_input_error("the layer o of o.gpkg: it was modified"):
            sf.write_sites(cities, "o.gpkg")


def test_edit_to_sampled_layer_is_detected_by_last_change(monkeypatch, cities):
    monkeypatch.setattr(geopackage, "_CHECKSUM_ROW_COUNT", 2)
    sf.write_sites(cities, "o.gpkg")
    make_random_sites(3).to_file("o.gpkg", layer="roads")
    sf.write_sites(cities, "o.gpkg")  # adding another layer does not count as an edit
    edited = gpd.read_file("o.gpkg", layer="o")
    edited.loc[0, "name"] = "x"
    edited.to_file("o.gpkg", layer="o")
    with raises_input_error("was modified after"):
        sf.write_sites(cities, "o.gpkg")


def test_edit_during_run_is_preserved(cities):
    sf.write_sites(cities, "o.csv")
    with raises_input_error("was modified after"), stage_output("o.csv") as staged:
        staged.write_text("new")
        Path("o.csv").write_text("mine")
    assert Path("o.csv").read_text() == "mine"


def test_empty_file_is_replaced(cities):
    Path("o.csv").touch()
    sf.write_sites(cities, "o.csv")
    assert len(pd.read_csv("o.csv")) == 20


@pytest.mark.parametrize(
    "line",
    [
        *(f"{SITES_COMMAND} -o o{suffix}" for suffix in TABLE_SUFFIXES),
        *(f"rupture cascadia-m9 -o o{suffix}" for suffix in (".geojson", ".gpkg", ".shp", ".parquet")),
        *(f"boreholes {ROOT}/sample_data/boreholes.csv -o o{suffix}" for suffix in (".csv", ".gpkg")),
        f"distances {CITIES_PATH} --rupture cascadia-m9 -o o.csv",
        f"strongest {CITIES_PATH} --rupture cascadia-m9 --rupture nisqually-m6.8 -o o.csv",
        f"raster {COMMON_ARGUMENTS} --vs30 400 --resolution 1 -o o.tif",
        f"curves {COMMON_ARGUMENTS} --vs30 400 -o o.csv",
        f"simulate {CITIES_PATH} {COMMON_ARGUMENTS} --count 3 -o o.csv -o o.parquet",
        *(
            pytest.param(line, marks=pytest.mark.slow)
            for line in (
                f"spectra {CITIES_PATH} {COMMON_ARGUMENTS} --select Seattle -o o.csv -o o.png -o o.svg -o o.html",
                f"scenario {CITIES_PATH} {COMMON_ARGUMENTS} -o o.pdf -o o.png -o o.svg -o o.html -o o.csv",
                "scenario --rupture kobe-m6.9 --vs30 400 -o o.pdf -o o.png",
            )
        ),
    ],
    ids=lambda line: line.split()[0] + line[line.rindex(".") :],
)
def test_unregistered_output_is_recognized_by_signature(line, clear_registry):
    run_cli(line)
    clear_registry()
    assert "Wrote" in run_cli(line)


def test_rerun_succeeds_with_unwritable_registry(monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(CITIES_PATH))
    for _ in range(2):
        assert "Wrote" in run_cli(f"{SITES_COMMAND} -o o.csv")


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_sites_that_this_process_read_are_never_overwritten(suffix, cities, cascadia):
    name = f"own{suffix}"
    sf.write_sites(cities[["name", "geometry"]].assign(owner="city"), name)
    restored = sf.read_sites(name)
    merged = sf.shake(cities, cascadia, "zhao06").merge(pd.DataFrame(restored[["name", "owner"]]), on="name")
    original_contents = read_directory()
    with raises_input_error("overwrite an input"):
        sf.write_sites(merged, Path(name).resolve())
    assert read_directory() == original_contents

    Path(name).unlink()
    for _ in range(2):
        sf.write_sites(merged, name)


@pytest.mark.parametrize("name", ["r.geojson", "r.gpkg"])
def test_no_writer_overwrites_a_rupture_that_this_process_read(name, cascadia, cities):
    Path("original").mkdir()
    cascadia.write(f"original/{name}")
    shutil.copy(f"original/{name}", name)
    sf.Rupture.read(name)
    with raises_input_error("overwrite an input"):
        sf.Rupture.sample("kobe-m6.9").write(name)
    with raises_input_error("overwrite an input"):
        sf.write_sites(cities, name)


def test_written_rupture_can_be_regenerated_but_not_replaced_by_sites(cities):
    for name in ("cascadia-m9", "kobe-m6.9"):
        sf.Rupture.sample(name).write("r.geojson")
        assert sf.Rupture.read("r.geojson").magnitude == sf.Rupture.sample(name).magnitude
    with raises_input_error("overwrite an input"):
        sf.write_sites(cities, "r.geojson")


def test_results_can_be_rewritten_beside_input_layer(cities, cascadia):
    cities[["vs30", "geometry"]].to_file("project.gpkg", layer="ground")
    for _ in range(3):
        result = sf.shake(cities, cascadia, "zhao06", vs30_map="project.gpkg|layername=ground")
        sf.write_sites(result, "project.gpkg")
    assert geopackage.list_layers(Path("project.gpkg")) == ["ground", "project"]


def test_scenario_csv_has_every_site():
    shutil.copy(ROOT / "sample_data/oregon_schools.csv", "schools.csv")
    run_cli(f"scenario schools.csv {COMMON_ARGUMENTS} -o sites.csv")
    expected, written = pd.read_csv("schools.csv"), pd.read_csv("sites.csv")
    assert written.name.tolist() == expected.name.tolist()
    assert written.pga_g.notna().sum() == 48


@pytest.mark.parametrize("streams", [["stdout"], ["stdout", "stderr"]])
def test_closed_pipe_does_not_discard_output(streams):
    read_end, write_end = os.pipe()
    os.close(read_end)
    arguments = [sys.executable, "-m", "shakefield", *SITES_COMMAND.split(), "-o", "p.csv"]
    completed = subprocess.run(arguments, **{"stderr": subprocess.PIPE, **dict.fromkeys(streams, write_end)})
    os.close(write_end)
    assert completed.returncode == 0
    assert b"pipe" not in (completed.stderr or b"")
    assert len(pd.read_csv("p.csv")) == 20
