"""The command's results, errors, help and signal handling."""

import os
import pty
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import CITIES_PATH, read_bands, run_cli
from numpy.testing import assert_allclose, assert_array_equal

import shakefield as sf
from shakefield.cli import _COMMAND_SUMMARIES, cli
from shakefield.gmm.registry import GMMS
from shakefield.storage.transaction import stage_output

SITES_COMMAND = f"sites {CITIES_PATH} --rupture cascadia-m9"


def test_commands_match_api_results(cascadia, cities):
    weights, slab = {"zhao06": 3, "ab03": 1}, sf.Rupture.sample("nisqually-m6.8")
    for command_line, expected in (
        (
            f"{SITES_COMMAND} --relation zhao06=3 --relation ab03=1 --percentile 84 --exceed PGA=0.1,0.2 --members",
            sf.shake(cities, cascadia, weights, percentiles=[84], exceed={"PGA": [0.1, 0.2]}, members=True),
        ),
        (f"distances {CITIES_PATH} --rupture cascadia-m9", sf.distances(cities, cascadia)),
        (
            f"strongest {CITIES_PATH} --rupture cascadia-m9 --rupture nisqually-m6.8 "
            "--relation gregor02 --relation slab:ab03",
            sf.strongest(cities, [cascadia, slab], {"interface": "gregor02", "slab": "ab03"}),
        ),
    ):
        assert "20 sites: 20 computed" in run_cli(f"{command_line} -o out.parquet")
        pd.testing.assert_frame_equal(sf.read_sites("out.parquet"), expected, check_like=True)
    run_cli("raster --rupture cascadia-m9 --relation ab03 --vs30 C --bounds -125 44 -122 46 --resolution 0.1 -o a.tif")
    sf.shake_raster("b.tif", cascadia, "ab03", vs30=520, bounds=(-125, 44, -122, 46), resolution=0.1)
    assert_array_equal(read_bands("a.tif")["sa1p0_g"], read_bands("b.tif")["sa1p0_g"])
    run_cli(f"spectra {CITIES_PATH} --rupture cascadia-m9 --relation ab03 --select Salem -o s.csv")
    assert_allclose(pd.read_csv("s.csv").median_g, sf.spectra(cities, cascadia, "ab03", select="Salem").table.median_g)


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        (f"{SITES_COMMAND} --relation nope -o o.csv", 1, "Choose from: recommended"),
        (f"{SITES_COMMAND} --relation sea99 -o o.csv", 1, "Use one of"),
        (f"{SITES_COMMAND} --relation ab03 --imt SA(5) -o o.csv", 1, "0.04 to 3 s"),
        (f"{SITES_COMMAND} --relation gregor02 -o o.doc", 1, ".gpkg"),
        (
            f"{SITES_COMMAND} --relation gregor02 --x lat --y lon -o o.csv",
            1,
            "swapped, or the CRS may be wrong; for a table, check --x",
        ),
        (f"{SITES_COMMAND} --relation gregor02", 2, "Missing option"),
        ("sites gone.csv --rupture cascadia-m9 --relation ab03 -o o.csv", 1, "no file gone.csv"),
        (f"distances {CITIES_PATH} --rupture cascadia -o o.csv", 1, "cascadia-m9"),
        ("raster --rupture cascadia-m9 --relation gregor02 -o o.tif", 1, "Give --vs30"),
        ("shake", 2, "No such command"),
    ],
)
def test_error_prints_one_line_and_writes_no_file(line, code, message):
    result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code
    (error,) = result.stderr.splitlines()
    assert error.startswith("Error: ")
    assert message in error
    assert not list(Path().iterdir())


def test_help_lists_commands_and_relations_lists_gmms():
    for name in _COMMAND_SUMMARIES:
        assert name in run_cli("--help")
        assert "Usage" in run_cli(f"{name} --help")
    assert all(gmm.citation[:30] in run_cli("relations") for gmm in GMMS.values())


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_long_run_shows_progress_and_signal_preserves_existing_output(how):
    with stage_output("m.tif") as staged_path:
        staged_path.write_text("earlier")
    master_fd, slave_fd = pty.openpty()
    command_line = "raster --rupture cascadia-m9 --relation gregor02 --vs30 400 --resolution 0.0005 -o m.tif"
    # A shell makes background jobs ignore SIGINT, and child processes inherit that.
    popen_options = {"stderr": slave_fd, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([sys.executable, "-m", "shakefield", *command_line.split()], **popen_options) as process:
        os.close(slave_fd)
        assert b"cells" in os.read(master_fd, 200)
        while not list(Path().glob(".*/m.tif")) and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(how)
        assert process.wait(60) != 0
    os.close(master_fd)
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]
