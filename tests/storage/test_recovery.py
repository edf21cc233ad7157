"""Real kills and real concurrent processes: a run's outputs are all new or all old."""

import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest
from helpers import emits_warning, make_random_sites, raises_input_error

import shakefield as sf
from shakefield.storage import destination_locks
from shakefield.storage.journal import recover_killed_runs
from shakefield.storage.transaction import stage_output, transaction

pytestmark = pytest.mark.slow

OUTPUTS = ("first/a.csv", "first/b.shp", "second/c.gpkg", "second/d.csv", "second/e.gpkg")
SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
OLD_ROW_COUNT, NEW_ROW_COUNT = 5, 7

# Copies the files of new/ to OUTPUTS in one run, and signals itself before file operation number argv[2] of its commit.
SIGNALLED_RUN = """
import os, shutil, sys
from pathlib import Path
from shakefield.storage import geopackage
from shakefield.storage.transaction import stage_output, transaction
signal_number, remaining = map(int, sys.argv[1:3])
def count_operation():
    global remaining
    remaining -= 1
    if remaining == -1:
        os.kill(os.getpid(), signal_number)
def audit(event, arguments):
    if event == "os.rename" and arguments[0] != arguments[1] or str(arguments[:1]).count(".run/") and event in (
        "open", "os.remove"
    ) and str(arguments[0]).endswith(("coordinator", "journal")):
        count_operation()
run_sql = geopackage._Database.run
def run_counted(self, template, *names, **values):
    if template == "COMMIT":
        count_operation()
    return run_sql(self, template, *names, **values)
with transaction():
    for output in map(Path, sys.argv[3:]):
        with stage_output(output) as staged:
            for file in Path("new").glob(output.stem + ".*"):
                shutil.copy(file, staged.parent)
    sys.addaudithook(audit)
    geopackage._Database.run = run_counted
"""
COMMIT_POINT = 6  # operations before the first move: five pointers and the journal
OPERATION_COUNT = COMMIT_POINT + 15  # twelve moves, two GeoPackage commits and the journal's removal


@pytest.fixture
def outputs():
    for directory in ("first", "second", "new"):
        Path(directory).mkdir()
    for output in OUTPUTS:
        sf.write_sites(make_random_sites(OLD_ROW_COUNT), output)
        sf.write_sites(make_random_sites(NEW_ROW_COUNT), Path("new", Path(output).name))


def signal_run(operation_index, signal_number=signal.SIGKILL):
    arguments = [sys.executable, "-c", SIGNALLED_RUN, str(int(signal_number)), str(operation_index), *OUTPUTS]
    assert subprocess.run(arguments).returncode == -signal_number


def count_rows(names=OUTPUTS):
    return {len(gpd.read_file(name)) for name in names}


def list_staging_directories():
    return list(Path().rglob(".shakefield-*"))


@pytest.mark.parametrize("operation_index", range(OPERATION_COUNT))
def test_recovery_from_either_directory_makes_all_outputs_new_or_none(outputs, operation_index):
    signal_run(operation_index)
    first, second = ("first", "second") if operation_index % 2 else ("second", "first")
    recover_killed_runs(Path(first))
    expected = {OLD_ROW_COUNT if operation_index < COMMIT_POINT else NEW_ROW_COUNT}
    assert count_rows() == expected
    recover_killed_runs(Path(second))
    assert count_rows() == expected
    assert not list_staging_directories()
    for output in OUTPUTS:  # they still count as unmodified
        sf.write_sites(make_random_sites(3), output)


def test_reading_an_output_recovers_its_run_after_the_tree_was_moved(outputs):
    signal_run(COMMIT_POINT + 4)
    Path("moved").mkdir()
    for directory in ("first", "second"):
        Path(directory).rename(f"moved/{directory}")
    assert len(sf.read_sites("moved/second/d.csv")) == NEW_ROW_COUNT
    assert count_rows(f"moved/{name}" for name in OUTPUTS) == {NEW_ROW_COUNT}


def test_sigterm_is_deferred_until_the_commit_ends(outputs):
    signal_run(COMMIT_POINT + 3, signal.SIGTERM)
    assert count_rows() == {NEW_ROW_COUNT}


@pytest.mark.parametrize("move_count", [3, 8])
def test_editing_a_pending_output_after_the_kill_rolls_the_run_back(outputs, move_count):
    signal_run(COMMIT_POINT + move_count)
    Path("second/d.csv").write_text("mine")
    recover_killed_runs(Path("first"))
    assert Path("second/d.csv").read_text() == "mine"
    assert not list_staging_directories()
    assert count_rows(set(OUTPUTS) - {"second/d.csv"}) == {OLD_ROW_COUNT}


def test_editing_a_new_output_after_the_kill_completes_the_others(outputs):
    signal_run(COMMIT_POINT + 3)
    Path("first/a.csv").write_text("mine")
    recover_killed_runs(Path("first"))
    assert Path("first/a.csv").read_text() == "mine"
    assert count_rows(OUTPUTS[1:]) == {NEW_ROW_COUNT}


def test_edit_between_geopackage_commits_is_preserved_and_reported(outputs):
    signal_run(COMMIT_POINT + 13)
    with closing(sqlite3.connect("second/e.gpkg")) as database, database:
        database.execute("DELETE FROM e WHERE fid = 1")
    with emits_warning("only some"):
        recover_killed_runs(Path("first"))
    assert count_rows(["second/e.gpkg"]) == {OLD_ROW_COUNT - 1}


def test_journal_cannot_move_files_outside_its_directory(outputs):
    Path("notes.txt").write_text("mine")
    signal_run(COMMIT_POINT)
    (journal,) = Path("first").glob(".shakefield-*/.run/journal")
    records = json.loads(journal.read_text())
    records[0][1][1] = ["../notes.txt"]
    journal.write_text(json.dumps(records))
    recover_killed_runs(Path("first"))
    assert Path("notes.txt").read_text() == "mine"
    assert count_rows() == {OLD_ROW_COUNT}


# Repeatedly writes argv[1] into each part of a Shapefile. Pauses between its moves widen the window for a race.
CONCURRENT_RUN = f"""
import os, sys, time
from pathlib import Path
from shakefield.storage.transaction import stage_output
replace = os.replace
def replace_slowly(source, target):
    time.sleep(0.003)
    replace(source, target)
    if Path(target) == Path("shared.shp").resolve():
        assert {{Path("shared" + suffix).read_text() for suffix in {SHAPEFILE_SUFFIXES}}} == {{sys.argv[1]}}
os.replace = replace_slowly
print(flush=True)
sys.stdin.read()
for _ in range(8):
    with stage_output("shared.shp") as staged:
        for suffix in {SHAPEFILE_SUFFIXES}:
            staged.with_suffix(suffix).write_text(sys.argv[1])
"""


def test_concurrent_processes_never_mix_the_parts_of_a_shapefile():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen([sys.executable, "-c", CONCURRENT_RUN, name], **pipes) for name in "xyz"]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.close()
        process.stdout.close()
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert len({file.read_text() for file in Path().iterdir()}) == 1


def test_held_lock_times_out_without_blocking_other_outputs(monkeypatch):
    monkeypatch.setattr(destination_locks, "TIMEOUT_SECONDS", 0)
    with transaction() as run:
        assert run.reserve_name(Path("a.csv"))
        with raises_input_error("locked an output"), stage_output("A.csv"):
            pass
        with stage_output("b.csv") as staged:
            staged.write_text("new")
    assert [file.name for file in Path().iterdir()] == ["b.csv"]
