"""Shakefield's timed damage cases: ``ours_damage.py CASE ARGUMENTS``. Each prints its result as JSON."""

from __future__ import annotations

import json
import sys
import time
import warnings
from functools import partial
from statistics import median
from typing import Any

from damage import DAMAGE_STATES, FIELD_COUNT, create_buildings, create_japanese_buildings
from ours import measure_median_seconds

import shakefield as sf

_BUILDING_COUNT = 1_000_000


def cost(model: str, gmm_name: str) -> list[float]:
    """Return the CPU times in s for a million buildings without and with damage, for the same IMTs."""
    rupture = sf.Rupture.sample("cascadia-usgs-m9.1")
    sites = create_buildings(_BUILDING_COUNT)
    imts = ["PGA", "SA(0.2)", "SA(1.0)"]
    if model == "japan-buildings":
        rupture = sf.Rupture.sample("tohoku-m9.1")
        sites = create_japanese_buildings(_BUILDING_COUNT)
        imts.append("JMA")
    sites["taxonomy"] = sites.index.map(lambda row: ("W1-low", "URML-pre", "C2M-high", "S1L-moderate")[row % 4])
    fragility = sf.Fragility(model, zone="3" if model == "hazus-buildings" else None)

    seconds: dict[sf.Fragility | None, list[float]] = {None: [], fragility: []}
    for _ in range(5):  # interleaved, so that both run under the same load
        for damage, times in seconds.items():
            start = time.process_time()
            sf.shake(sites, rupture, gmm_name, imts, damage=damage)
            times.append(time.process_time() - start)
    return [median(times) for times in seconds.values()]


def scenario_damage() -> dict[str, Any]:
    """Return the times and expected counts for OpenQuake's input files. The times include reading the files."""

    def run_scenario(function: Any, **options: Any) -> Any:
        rupture = sf.Rupture.read("rupture.xml", "slab")
        return function(sf.read_sites("assets.csv"), rupture, "zhao06", "SA(1.0)", damage="curves.xml", **options)

    result = run_scenario(sf.shake)
    return {
        "seconds": measure_median_seconds(partial(run_scenario, sf.shake)),
        "drawing": measure_median_seconds(lambda: run_scenario(sf.simulate, count=FIELD_COUNT).damaged(), 1),
        "counts": [result[f"p_{state}"].sum() for state in DAMAGE_STATES],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
