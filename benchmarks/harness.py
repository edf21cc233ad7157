"""Shared benchmark code: synthetic sites, and measurement of a subprocess's time and memory."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np

import shakefield as sf

BENCHMARK_DIRECTORY = Path(__file__).resolve().parent
REAL_DATA_DIRECTORY = BENCHMARK_DIRECTORY.parents[1] / "shared" / "real"
IMTS = ["PGA", "SA(0.2)", "SA(1.0)", "SA(3.0)"]
CASCADIA_BOUNDS, PUGET_SOUND_BOUNDS, HONSHU_BOUNDS = (-125, 40, -119, 50), (-124, 46.5, -121, 49), (139, 35, 142, 41)
# A child process inherits its parent's peak RSS, so a minimal launcher process starts it.
_LAUNCHER_SOURCE = """import json, resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
sys.exit(done.stderr) if done.returncode else print(json.dumps([seconds, peak, done.stdout]))"""


class Measurement(NamedTuple):
    """The wall time, peak resident memory and standard output of a process."""

    seconds: float
    megabytes: float
    output: str

    @property
    def result(self) -> Any:
        """The last line of the output, parsed as JSON."""
        return json.loads(self.output.splitlines()[-1])


def measure_process(*command: object) -> Measurement:
    """Run `command`, and return its wall time, peak resident memory and output."""
    return Measurement(
        *json.loads(subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER_SOURCE, *map(str, command)]))
    )


def run_shakefield_case(case: str, *arguments: object) -> Measurement:
    """Measure the function `case` of ours.py in a separate process."""
    return measure_process(sys.executable, BENCHMARK_DIRECTORY / "ours.py", case, *arguments)


def create_random_sites(count: int, seed: int = 0, bounds: tuple[float, ...] = CASCADIA_BOUNDS) -> gpd.GeoDataFrame:
    """Return `count` sites distributed uniformly in `bounds`, with Vs30 from 150 to 1200 m/s."""
    lon, lat, vs30 = np.random.default_rng(seed).uniform([*bounds[:2], 150], [*bounds[2:], 1200], (count, 3)).T
    return gpd.GeoDataFrame({"vs30": vs30}, geometry=gpd.points_from_xy(lon, lat), crs=4326)


def get_curved_rupture_path() -> Path:
    """Return the path of USGS's Cascadia rupture if it is available, or else of a copy of the sample."""
    path = REAL_DATA_DIRECTORY / "ruptures" / "cascadia_m9p34_rupture.json"
    if path.exists():
        return path
    print(f"{path.name} was not found; the sample cascadia-m9 stands in for it.")
    sf.Rupture.sample("cascadia-m9").write("curved.json")
    return Path("curved.json")
