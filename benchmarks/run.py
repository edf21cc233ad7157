"""Run the benchmarks: ``run.py [CASE ...]``. CASE names a function, and each measurement has its own process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from damage import damage, damage_peer
from geometry import geometry
from ground import ground
from harness import (
    BENCHMARK_DIRECTORY,
    IMTS,
    create_random_sites,
    get_curved_rupture_path,
    measure_process,
    run_shakefield_case,
)
from openquake_comparison import agreement, peer, sets, stations

import shakefield as sf
from shakefield.geopandas_io.writers.frames import write_frames

EXECUTABLE = Path(sys.executable).with_name("shakefield")


def build_common_arguments() -> list[object]:
    """Return the command-line arguments that select the rupture, the GMM and the IMTs."""
    return [
        "--rupture",
        get_curved_rupture_path(),
        "--kind",
        "interface",
        "--relation",
        "zhao06",
        *(f"--imt={imt}" for imt in IMTS),
    ]


def raster() -> None:
    """Time the raster command on large grids, and with 400 bands."""
    for cells_per_side in (5_000, 10_000):
        grid_arguments = ["--vs30", 400, "--bounds", -127, 40, -117, 50, "--resolution", 10 / cells_per_side]
        measurement = measure_process(EXECUTABLE, "raster", *build_common_arguments(), *grid_arguments, "-o", "map.tif")
        print(f"Raster of {cells_per_side**2:,} cells: {measurement.seconds:.1f} s, {measurement.megabytes:.0f} MB")
    percentiles = (f"--percentile={percent}" for percent in range(1, 99))
    measurement = measure_process(
        EXECUTABLE, "raster", *build_common_arguments(), "--vs30", 400, *percentiles, "-o", "map.tif"
    )
    print(f"Raster of 400 bands on the default grid: {measurement.seconds:.1f} s, {measurement.megabytes:.0f} MB")


def floors() -> None:
    """Compare the sites command with the I/O baseline, for 500,000 sites."""
    sites = create_random_sites(500_000)
    sites.insert(0, "name", [f"Site {number}" for number in range(len(sites))])
    for suffix in ("csv", "gpkg"):
        source, target, timings = Path(f"named.{suffix}"), Path(f"out.{suffix}"), []
        sf.write_sites(sites, source)
        for _ in range(5):
            target.unlink(missing_ok=True)
            measurement = measure_process(EXECUTABLE, "sites", source, *build_common_arguments(), "-o", target)
            baseline = measure_process(sys.executable, BENCHMARK_DIRECTORY / "floors.py", source, target)
            timings.append((measurement.seconds, baseline.seconds - baseline.result))
        seconds, baseline_seconds = np.median(timings, axis=0)
        print(
            f"500,000 sites, {suffix} to {suffix}: {seconds:.2f} s; the floor {baseline_seconds:.2f} s; "
            f"{seconds / baseline_seconds:.2f}x"
        )


def files() -> None:
    """Measure the sites command on one and ten million sites in each file format."""
    for suffix in ("parquet", "csv", "gpkg"):
        for millions in (1, 10):
            source, target = Path(f"in.{suffix}"), Path(f"out.{suffix}")
            write_frames((create_random_sites(250_000, seed) for seed in range(4 * millions)), source)
            target.unlink(missing_ok=True)
            measurement = measure_process(EXECUTABLE, "sites", source, *build_common_arguments(), "-o", target)
            print(
                f"{millions} million sites, {suffix} to {suffix}: {measurement.seconds:.1f} s, "
                f"{measurement.megabytes:.0f} MB"
            )
            source.unlink()
            target.unlink()


def ruptures() -> None:
    """Time many ruptures, finely digitised traces, and a file of many planes."""
    for count in (100, 1000):
        measurement = run_shakefield_case("strongest", count)
        print(
            f"The strongest of {count:,} ruptures at 20,000 sites: {measurement.result:.1f} s, "
            f"{measurement.megabytes:.0f} MB"
        )
    for jitter_m in (0, 15):
        for gmm_name in ("zhao06", "nga-west2"):
            coarse_seconds, fine_seconds = (
                run_shakefield_case("trace", vertex_count, gmm_name, jitter_m).result for vertex_count in (490, 4900)
            )
            case = f"Traces of 490 and 4,900 vertices that wander by {jitter_m} m, {gmm_name}"
            print(
                f"{case}: {coarse_seconds:.2f} s, {fine_seconds:.2f} s; {fine_seconds / coarse_seconds:.1f}x; "
                f"the limit is 4x"
            )
    print(f"Reading and describing 1,900 planes: {run_shakefield_case('planes').result:.2f} s")


def chances() -> None:
    """Time percentiles, exceedance probabilities and realisations."""
    baseline_seconds, seconds = run_shakefield_case("chances").result
    print(
        f"A million sites: {baseline_seconds:.2f} s; with percentiles and exceedance {seconds:.2f} s; "
        f"{seconds / baseline_seconds:.2f}x"
    )
    measurement = run_shakefield_case("realisations")
    print(f"1,000 realisations at 100,000 sites: {measurement.result:.1f} s, {measurement.megabytes:.0f} MB")
    time_ratios = run_shakefield_case("mixture").result
    for option_name, time_ratio, limit in time_ratios:
        print(f"cascadia-2023 with {option_name}: {time_ratio:.2f}x the plain run's CPU time; the limit is {limit:g}x")
    if any(time_ratio > limit for _, time_ratio, limit in time_ratios):
        raise SystemExit("The mixture costs more than its limit.")


def vs30() -> None:
    """Time a synthetic Vs30 file with the layout and row count of J-SHIS's file for all Japan."""
    rng = np.random.default_rng(0)
    row, column = np.divmod(rng.permutation(6_224_800), 1920) + np.array([[35 * 480], [38 * 320]])
    digits = (row // 320, column // 320, row % 320 // 40, column % 320 // 40, row % 40 // 4, column % 40 // 4)
    quarters = (1 + row % 4 // 2 * 2 + column % 4 // 2, 1 + row % 2 * 2 + column % 2)
    code = 10 ** np.array([8, 6, 5, 4, 3, 2, 1, 0]) @ np.array([*digits, *quarters])
    table = pd.DataFrame({"CODE": code, "JCODE": 11, "AVS": rng.uniform(100, 800, len(code)).round(1)})
    with Path("japan.csv").open("w", newline="") as file:
        file.write("#\r\n# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\r\n")
        table.assign(ARV="   1.2865", EB="-", REF=0).to_csv(file, header=False, index=False, lineterminator="\r\n")
    measurement = run_shakefield_case("vs30_map", "japan.csv")
    print(f"A J-SHIS file of {len(code):,} rows: {measurement.result:.1f} s, {measurement.megabytes:.0f} MB")


def _measure_toolbox(*python_command: object) -> None:
    version, seconds = measure_process(
        *python_command, BENCHMARK_DIRECTORY / "in_qgis.py", Path("sites.gpkg").resolve()
    ).result
    for destination, times in seconds.items():
        native_seconds, shakefield_seconds = map(median, times.values())
        print(
            f"QGIS {version}, to {destination}: {shakefield_seconds:.2f} s; addxyfields {native_seconds:.2f} s; "
            f"{shakefield_seconds / native_seconds:.2f}x"
        )
    for name, times in measure_process(*python_command, BENCHMARK_DIRECTORY / "page_in_qgis.py").result.items():
        print(f"QGIS {version}, the scenario for {name}: {times[0]:.1f} s at first, and then {median(times[1:]):.1f} s")


def qgis() -> None:
    """Time the Toolbox algorithms in each available QGIS."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    create_random_sites(200_000).to_file("sites.gpkg")
    if subprocess.run(["/usr/bin/python3", "-c", "import qgis.core"], capture_output=True).returncode:
        print("QGIS was not found, so the Toolbox was NOT measured.")
    else:
        _measure_toolbox("env", "QGIS_PREFIX_PATH=/usr", "/usr/bin/python3")
    if os.environ.get("SHAKEFIELD_QGIS_PREFIX"):
        _measure_toolbox("micromamba", "run", "-p", os.environ["SHAKEFIELD_QGIS_PREFIX"], "python")


def start() -> None:
    """Time the start-up of the command and the import of the package."""
    commands = {
        "shakefield --help": [EXECUTABLE, "--help"],
        "import shakefield": [sys.executable, "-c", "import shakefield"],
    }
    for name, command in commands.items():
        print(f"{name}: {median(measure_process(*command).seconds for _ in range(7)):.2f} s")  # type: ignore[misc]


if __name__ == "__main__":
    comparison_cases = (agreement, peer, sets, stations, damage_peer)
    standalone_cases = (raster, floors, files, ruptures, chances, damage, vs30, ground, geometry, qgis, start)
    cases = {case.__name__: case for case in (*comparison_cases, *standalone_cases)}
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    with tempfile.TemporaryDirectory() as working_directory:
        os.chdir(working_directory)
        for case_name in sys.argv[1:] or cases:
            cases[case_name]()
            sys.stdout.flush()
