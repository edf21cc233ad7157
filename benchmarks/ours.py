"""Shakefield's timed Python cases: ``ours.py CASE ARGUMENTS``. CASE names a function, whose result is printed."""

from __future__ import annotations

import json
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from harness import CASCADIA_BOUNDS, HONSHU_BOUNDS, IMTS, PUGET_SOUND_BOUNDS, REAL_DATA_DIRECTORY, create_random_sites

import shakefield as sf
from shakefield.api.rupture import unwrap_rupture

# The maximum CPU time of each option with a logic tree, relative to a run without it.
MAX_MIXTURE_TIME_RATIOS = {"a level for each measure": 1.5, "two percentiles": 5.0}


def measure_median_seconds(function: Callable[[], Any], repeats: int = 5) -> float:
    """Return the median wall time in s of `repeats` calls of `function`."""
    return median(timeit.repeat(function, number=1, repeat=repeats))


def write_peer_inputs(rupture: sf.Rupture, result: Any, **extra_arrays: Any) -> None:
    """Write case.npz, from which peer.py reads the rupture and the sites."""
    rupture_model = unwrap_rupture(rupture)
    edges, surface_summary = (
        [rupture_model.segments[0].top, *(segment.bottom for segment in rupture_model.segments)],
        rupture_model.surface_summary,
    )
    assert surface_summary is not None
    runs_north = edges[0][0, 1] < edges[0][-1, 1]
    # OpenQuake requires the dip to the right.
    direction = 1 if runs_north == (np.cos(np.radians(surface_summary.strike)) > 0) else -1
    rupture_parameters: dict[str, Any] = {
        "mag": rupture.magnitude,
        "rake": rupture_model.rake or 0,
        "hypocentre": rupture_model.effective_hypocentre,
    }
    rupture_parameters.update(ztor=surface_summary.top, dip=surface_summary.dip, width=surface_summary.width)
    sites = {
        "lon": result.geometry.x,
        "lat": result.geometry.y,
        **{column.removesuffix("_km"): result[column] for column in result},
    }
    site_arrays = {name: values for name, values in sites.items() if values.dtype == float}
    edge_arrays: dict[str, Any] = {f"edge{i}": edge[::direction] for i, edge in enumerate(edges)}
    np.savez("case.npz", imts=IMTS, **rupture_parameters, **site_arrays, **edge_arrays, **extra_arrays)


def surface(path: str) -> float:
    """Return the time in s for a million sites and the rupture file at `path`."""
    sites, rupture = create_random_sites(1_000_000), sf.Rupture.read(path, "interface")
    seconds = measure_median_seconds(lambda: sf.shake(sites, rupture, "zhao06", IMTS), 7)
    result = sf.shake(sites, rupture, "zhao06", IMTS)
    write_peer_inputs(rupture, result[["geometry", "vs30", "rrup_km", "rjb_km"]], medians=result.filter(regex="_g$").T)
    return seconds


def relation_set(name: str, sample: str) -> float:
    """Return the time in s for a million sites with the logic tree `name` and the rupture `sample`."""
    rupture = sf.Rupture.sample(sample)
    sites = create_random_sites(1_000_000, bounds=PUGET_SOUND_BOUNDS if rupture.kind == "crustal" else CASCADIA_BOUNDS)
    seconds = measure_median_seconds(lambda: sf.shake(sites, rupture, name, IMTS), 7)
    write_peer_inputs(rupture, sf.distances(sites, rupture, rx=True))
    return seconds


def chances() -> list[float]:
    """Return the times in s for a million sites, without and with percentiles and exceedance probabilities."""
    sites, rupture = create_random_sites(1_000_000), sf.Rupture.sample("cascadia-usgs-m9.1")
    options: dict[str, Any] = {"percentiles": [16, 84], "exceed": {imt: [0.2] for imt in IMTS}}
    return [
        measure_median_seconds(lambda: sf.shake(sites, rupture, "zhao06", IMTS)),
        measure_median_seconds(lambda: sf.shake(sites, rupture, "zhao06", IMTS, **options)),
    ]


def mixture() -> list[tuple[str, float, float]]:
    """Return each option's name, relative CPU time and limit, for `cascadia-2023` at a million sites."""
    sites = create_random_sites(1_000_000)
    rupture = sf.Rupture.sample("cascadia-usgs-m9.1")

    def measure_cpu_seconds(**options: Any) -> float:
        times = timeit.repeat(
            lambda: sf.shake(sites, rupture, "cascadia-2023", IMTS, **options), timer=time.process_time, number=1
        )
        return median(times)

    baseline_seconds = measure_cpu_seconds()
    seconds = {
        "a level for each measure": measure_cpu_seconds(exceed={imt: [0.2] for imt in IMTS}),
        "two percentiles": measure_cpu_seconds(percentiles=[16, 84]),
    }
    return [
        (option_name, seconds[option_name] / baseline_seconds, limit)
        for option_name, limit in MAX_MIXTURE_TIME_RATIOS.items()
    ]


def strongest(count: str) -> float:
    """Return the time in s for the envelope of `count` ruptures at 20,000 sites."""
    plane_parameters = np.random.default_rng(0).uniform([-124, 42, 0], [-121, 49, 360], (int(count), 3))
    ruptures = [
        sf.Rupture.plane(lon, lat, 50, strike=strike, dip=60, magnitude=6.8, kind="slab")
        for lon, lat, strike in plane_parameters
    ]
    return measure_median_seconds(lambda: sf.strongest(create_random_sites(20_000), ruptures, "zhao06", IMTS), 1)


def trace(vertex_count: str, gmm_name: str, jitter_m: str) -> float:
    """Return the time in s for a 100 km multiscale trace of `count_vertices` vertices with `jitter_m` of noise."""
    fractions, wavenumbers = np.linspace(0, 1, int(vertex_count)), 2.0 ** np.arange(1, 11)
    lat_offsets = (np.sin(2 * np.pi * wavenumbers * fractions[:, None] + wavenumbers) * 0.03 / wavenumbers).sum(axis=1)
    lat_offsets += np.random.default_rng(0).normal(0, float(jitter_m) / 111_200, len(fractions))
    trace_vertices, sites = (
        np.column_stack([-123.2 + 1.3 * fractions, 47.6 + lat_offsets]),
        create_random_sites(100_000, bounds=PUGET_SOUND_BOUNDS),
    )

    def build_and_shake() -> None:
        rupture = sf.Rupture.from_trace(
            trace_vertices, top=0, dip=60, dip_direction="right", width=18, magnitude=7.2, kind="crustal", rake=90
        )
        sf.shake(sites, rupture, gmm_name, IMTS)

    return measure_median_seconds(build_and_shake, 3)


def planes() -> float:
    """Return the time in s to read and describe a ShakeMap fault file of 76 by 25 non-coplanar quadrilaterals."""
    lat, down_dip_fractions = np.linspace(42, 48, 77), np.linspace(0, 1, 26)

    def format_corner(i: int, j: int) -> str:
        return (
            f"{lat[i]:.4f} {-125 + 1.5 * down_dip_fractions[j] + 0.2 * np.sin(lat[i]):.4f} "
            f"{5 + 25 * down_dip_fractions[j] ** 1.3:.3f}\n"
        )

    corner_offsets = ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    rings = (
        "".join(format_corner(i + row_offset, j + column_offset) for row_offset, column_offset in corner_offsets)
        for i in range(76)
        for j in range(25)
    )
    Path("planes_fault.txt").write_text(">\n".join(rings))
    return measure_median_seconds(lambda: sf.Rupture.read("planes_fault.txt", "interface", 8.9).describe(), 3)


def vs30_map(path: str) -> float:
    """Return the time in s for 1,000 sites with the Vs30 map at `path`."""
    sites, rupture = create_random_sites(1000, bounds=HONSHU_BOUNDS)[["geometry"]], sf.Rupture.sample("tohoku-m9.1")
    return measure_median_seconds(lambda: sf.shake(sites, rupture, "zhao06", "PGA", vs30_map=path), 1)


def conditioned(count: str) -> float:
    """Return the time in s to condition `count` sites on the Tohoku recordings."""
    rupture = sf.Rupture.read(REAL_DATA_DIRECTORY / "ruptures" / "tohoku2011_rupture.json", "interface")
    sites, stations = (
        create_random_sites(int(count), bounds=HONSHU_BOUNDS),
        REAL_DATA_DIRECTORY / "recordings" / "tohoku2011_Stations_USGS.csv",
    )
    seconds = measure_median_seconds(
        lambda: sf.shake(sites, rupture, "zhao06", "PGA", stations=stations), 5 if len(sites) < 1e5 else 1
    )
    if len(sites) < 1e5:  # OpenQuake rejects co-located stations
        nearby_stations = sf.distances(sf.read_sites(stations).query("STATION_TYPE == 'seismic'"), rupture).query(
            "rrup_km <= 300"
        )
        nearby_stations = nearby_stations[~nearby_stations.get_coordinates().round(3).duplicated()]
        write_peer_inputs(
            rupture, sites, stations=nearby_stations[["LONGITUDE", "LATITUDE", "VS30", "PGA_VALUE"]].to_numpy(float).T
        )
    return seconds


def realisations() -> float:
    """Return the time in s to simulate 1,000 realisations at 100,000 sites."""
    sites, rupture = create_random_sites(100_000, bounds=HONSHU_BOUNDS), sf.Rupture.sample("tohoku-m9.1")
    return measure_median_seconds(lambda: sf.simulate(sites, rupture, "zhao06", "PGA", count=1000), 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
