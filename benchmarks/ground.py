"""Benchmark of published site conditions: their cost with a warm cache, relative to a Vs30 column.

The tests' loopback server fills the cache with synthetic data, and stops before the measurements.
``ground.py REGION GMM SOURCE`` times one run, where SOURCE is ``column`` or ``published``.
"""

from __future__ import annotations

import importlib
import json
import os
import sys
import time
import timeit
import warnings
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from harness import BENCHMARK_DIRECTORY, CASCADIA_BOUNDS, IMTS, create_random_sites, measure_process

import shakefield as sf

MAX_TIME_RATIO = 2.0
MAX_MEMORY_RATIO = 1.5
_KANTO_BOUNDS = (139.0, 35.34, 141.0, 36.66)
_REGIONS = {"Cascadia": (CASCADIA_BOUNDS, "cascadia-usgs-m9.1"), "Kanto": (_KANTO_BOUNDS, "tokyo-m7.3")}


def _time_shake(region: str, gmm_name: str, vs30_source: str, site_count: int = 1_000_000) -> tuple[float, float]:
    """Return the wall time and the CPU time of `shake` in s. Each run rereads the cache."""
    bounds, sample = _REGIONS[region]
    sites = create_random_sites(site_count, bounds=bounds)
    site_options: dict[str, Any] = {}
    if vs30_source == "published":
        sites = sites.drop(columns="vs30")
        site_options = {"ground": "published", "vs30_default": 400}
    rupture = sf.Rupture.sample(sample)
    start = time.process_time()
    wall_times = timeit.repeat(lambda: sf.shake(sites, rupture, gmm_name, IMTS, **site_options), number=1, repeat=5)
    return median(wall_times), (time.process_time() - start) / len(wall_times)


def _fill_cache() -> None:
    sys.path.append(str(BENCHMARK_DIRECTORY.parent / "tests"))
    mirror = importlib.import_module("mirror")
    publishers = importlib.import_module("publishers")
    rng = np.random.default_rng(0)
    with mirror.Mirror() as server:
        publishers.populate_mirror(server)
        for code in (5339, 5340, 5439, 5440):  # complete primary mesh cells, 10% water
            lons = 100 + code % 100 + (np.arange(320) + 0.5) / 320
            lats = (code // 100 + (np.arange(320) + 0.5) / 320) / 1.5
            codes = [mirror.compute_mesh_code(lon, lat) for lat in lats.tolist() for lon in lons.tolist()]
            vs30 = rng.uniform(100, 800, len(codes)) * (rng.random(len(codes)) > 0.1)
            server.add_file(
                mirror.build_jshis_mesh_url(code), mirror.build_jshis_zip(dict(zip(codes, vs30, strict=False)))
            )
        os.environ.update(SHAKEFIELD_MIRROR=server.url, SHAKEFIELD_CACHE=str(Path("cache").resolve()))
        os.environ["no_proxy"] = "127.0.0.1"
        for region in _REGIONS:
            _time_shake(region, "recommended" if region == "Cascadia" else "zhao06", "published", 100_000)
    os.environ["SHAKEFIELD_MIRROR"] = mirror.UNREACHABLE_URL


def ground() -> None:
    """Exit with an error if published site conditions exceed `MAX_TIME_RATIO` or `MAX_MEMORY_RATIO`."""
    _fill_cache()
    is_within_limits = True
    for region, gmm_name in (("Cascadia", "zhao06"), ("Cascadia", "recommended"), ("Kanto", "zhao06")):
        column_run, published_run = (
            measure_process(sys.executable, BENCHMARK_DIRECTORY / "ground.py", region, gmm_name, vs30_source)
            for vs30_source in ("column", "published")
        )
        wall_ratio, cpu_ratio = np.divide(published_run.result, column_run.result)
        memory_ratio = published_run.megabytes / column_run.megabytes
        print(
            f"A million sites in {region}, {gmm_name}: on published ground {published_run.result[0]:.2f} s and "
            f"{published_run.megabytes:.0f} MB; against a Vs30 column, {wall_ratio:.2f}x the time, "
            f"{cpu_ratio:.2f}x the CPU time and "
            f"{memory_ratio:.2f}x the memory"
        )
        is_within_limits &= wall_ratio <= MAX_TIME_RATIO and memory_ratio <= MAX_MEMORY_RATIO
    if not is_within_limits:
        sys.exit(f"Published ground costs more than {MAX_TIME_RATIO:g}x the time or {MAX_MEMORY_RATIO:g}x the memory.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    region, gmm_name, vs30_source = sys.argv[1:]
    print(json.dumps(_time_shake(region, gmm_name, vs30_source)))
