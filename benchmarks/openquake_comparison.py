"""Benchmark cases that compare Shakefield's speed and results with OpenQuake's."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from harness import (
    BENCHMARK_DIRECTORY,
    IMTS,
    REAL_DATA_DIRECTORY,
    Measurement,
    create_random_sites,
    get_curved_rupture_path,
    measure_process,
    run_shakefield_case,
)
from ours import write_peer_inputs

import shakefield as sf

OPENQUAKE_PYTHON = BENCHMARK_DIRECTORY.parent / "build" / "peer" / "bin" / "python"
_CASCADIA_GSIMS = {
    "ag20-cascadia": '[AbrahamsonGulerce2020{}]\nregion="CAS"\napply_usa_adjustment=true',
    "kuehn20-cascadia": '[KuehnEtAl2020{}]\nregion="CAS"',
    "parker22-cascadia": '[ParkerEtAl2020{}]\nregion="Cascadia"',
    "zhao06": "ZhaoEtAl2006{}",
}
_SUBDUCTION_GSIMS = {
    **_CASCADIA_GSIMS,
    "ag20": "AbrahamsonGulerce2020{}",
    "ag20-japan": '[AbrahamsonGulerce2020{}]\nregion="JPN"',
    "kuehn20": "KuehnEtAl2020{}",
    "parker22": "ParkerEtAl2020{}",
    "bchydro16": "AbrahamsonEtAl2015{}",
}
_AM09_GSIM = "[AtkinsonMacias2009]\nba08_site_term=true"
_NGA_WEST2_GSIMS = {
    "ask14": "AbrahamsonEtAl2014",
    "bssa14": '[BooreEtAl2014]\nregion="CAL"',
    "cb14": "CampbellBozorgnia2014",
    "cy14": "ChiouYoungs2014",
}
_GSIMS_BY_TECTONIC_TYPE = {
    "interface": {
        **{name: text.format("SInter") for name, text in _SUBDUCTION_GSIMS.items()},
        "am09": "AtkinsonMacias2009",
    },
    "slab": {name: text.format("SSlab") for name, text in _SUBDUCTION_GSIMS.items()},
    "crustal": {**_NGA_WEST2_GSIMS, "mf13": "MorikawaFujiwara2013Crustal"},
}
_TOLERANCE = 0.01  # in ln units; OpenQuake measures distances to a mesh, on a sphere
# Site parameters that avoid the known differences from OpenQuake.
_SITE_OVERRIDES: dict[str, dict[str, Any]] = {
    "am09": {"vs30": 760},  # its site term takes the rock PGA from another GMM
    "kuehn20-cascadia": {"vs30": 400, "z2p5": 0.5},  # it lacks the cap on the term for deep basins
    "parker22": {"vs30": 760},  # it implements an earlier edition, with other long-period site terms
    "parker22-cascadia": {"vs30": 760, "z2p5": None},  # and it takes the basin depth in the wrong unit
}


def run_openquake_case(case: str, *arguments: str) -> Measurement:
    """Measure the function `case` of peer.py in OpenQuake's environment."""
    return measure_process(OPENQUAKE_PYTHON, BENCHMARK_DIRECTORY / "peer.py", case, *arguments)


def _print_comparison(name: str, shakefield_run: Measurement, openquake_run: Measurement) -> None:
    print(
        f"{name}: Shakefield {shakefield_run.result:.2f} s, {shakefield_run.megabytes:.0f} MB; "
        f"OpenQuake {openquake_run.result:.2f} s, "
        f"{openquake_run.megabytes:.0f} MB; {openquake_run.result / shakefield_run.result:.1f} times faster"
    )


def peer() -> None:
    """Compare distances and medians at a million sites, for a curved surface and for a plane."""
    sf.Rupture.gregor02(9, -125.5, 45).write("plane.json")
    for name, rupture in (("Curved surface", get_curved_rupture_path()), ("Gregor's plane", "plane.json")):
        _print_comparison(name, run_shakefield_case("surface", rupture), run_openquake_case("surface"))
        inputs, outputs = np.load("case.npz"), np.load("answer.npz")
        distances = np.array([inputs["rrup"], inputs["rjb"]])
        timed_error_km, mesh_error_km = (
            np.abs(peer_results[:2] - distances[:, : peer_results.shape[1]]).max(axis=1)
            for peer_results in (outputs["answer"], outputs["on_mesh"])
        )
        median_error = np.abs(outputs["at_our_distances"] / inputs["medians"] - 1).max()
        print(f"  Medians at equal distances differ by at most {median_error:.0e}.")
        print(
            f"  Rrup and Rjb differ by at most {mesh_error_km.round(1)} km from its 5 km mesh, "
            f"{timed_error_km.round(1)} as timed."
        )
        # OpenQuake's plane is flat and ours follows the Earth's curvature, so only its mesh can agree.
        if not (mesh_error_km.max() < 3.6 and median_error < 1e-3):  # half the diagonal of a cell
            sys.exit("The two sides do not agree.")


def sets() -> None:
    """Compare the time to evaluate all the GMMs of a logic tree at a million sites."""
    interface_gsims = [*(text.format("SInter") for text in _CASCADIA_GSIMS.values()), _AM09_GSIM]
    cases = (
        ("cascadia-2023", "cascadia-usgs-m9.1", interface_gsims),
        ("nga-west2", "seattle-fault-m7.2", _NGA_WEST2_GSIMS.values()),
    )
    for name, sample, gsims in cases:
        _print_comparison(
            name, run_shakefield_case("relation_set", name, sample), run_openquake_case("relations", *gsims)
        )


def agreement() -> None:
    """Exit with an error unless each GMM's ln medians and sigmas are within `_TOLERANCE` of OpenQuake's."""
    sites, max_error = create_random_sites(300, bounds=(-124, 46.5, -121.5, 48.5)), 0.0
    sites["z1p0"], sites["z1p4"], sites["z2p5"] = (np.random.default_rng(1).uniform(0.1, 1, (300, 3)) * [1, 1, 2.5]).T
    for tectonic_type, depth, dip, magnitude in (
        ("interface", 25, 15, 7.8),
        ("slab", 55, 70, 7),
        ("crustal", 9, 45, 7),
    ):
        rupture = sf.Rupture.plane(
            -122.8, 47.5, depth, strike=20, dip=dip, magnitude=magnitude, kind=tectonic_type, rake=90
        )
        for name, gsim in _GSIMS_BY_TECTONIC_TYPE[tectonic_type].items():
            case_sites = sites.assign(**_SITE_OVERRIDES.get(name, {}))
            write_peer_inputs(rupture, case_sites.astype(dict.fromkeys(("vs30", "z2p5"), float)))
            run_openquake_case("from_scratch", gsim)
            result, (means, sigmas) = sf.shake(case_sites, rupture, name, IMTS), np.load("answer.npy")
            median_errors = np.abs(np.log(result.filter(regex="_g$").to_numpy().T) - means).max(axis=1)
            sigma_errors = np.abs(result.filter(regex="_sd$").to_numpy().T - sigmas).max(axis=1)
            print(
                f"{tectonic_type}, {name}: ln medians differ by at most {median_errors.round(3)}, "
                f"sigmas by {sigma_errors.round(3)}"
            )
            # np.max propagates NaN, which fails the check.
            max_error = np.max([max_error, *median_errors, *sigma_errors])
    if not max_error < _TOLERANCE:
        sys.exit("The two sides do not agree.")


def stations() -> None:
    """Time conditioning on the Tohoku recordings."""
    if not REAL_DATA_DIRECTORY.exists():
        print("Tohoku's recordings were not found, so conditioning was NOT measured.")
        return
    _print_comparison(
        "10,000 conditioned sites", run_shakefield_case("conditioned", 10_000), run_openquake_case("conditioned")
    )
    for site_count in (100_000, 1_000_000):
        measurement = run_shakefield_case("conditioned", site_count)
        print(f"{site_count:,} conditioned sites: {measurement.result:.1f} s, {measurement.megabytes:.0f} MB")
