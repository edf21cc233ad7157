"""OpenQuake's timed cases, run in its own environment on case.npz: ``peer.py CASE ARGUMENTS``."""

from __future__ import annotations

import json
import sys
import time
import timeit
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from openquake.hazardlib import contexts, geo, imt, site, valid
from openquake.hazardlib.source.rupture import BaseRupture

INPUTS = dict(np.load("case.npz"))
IMTS = [imt.from_string(name) for name in INPUTS["imts"]]
EDGES = [[geo.Point(*point) for point in edge] for name, edge in INPUTS.items() if name.startswith("edge")]
_DEFAULT_SITE_PARAMETERS = {"z1pt0": -999.0, "z2pt5": -999.0, "vs30measured": False}


def _build_mesh_surface(spacing: float) -> Any:
    return geo.ComplexFaultSurface.from_fault_data(list(map(geo.Line, EDGES)), spacing)


def _build_context(gsim: Any, **overrides: Any) -> Any:
    values = {**_DEFAULT_SITE_PARAMETERS, **INPUTS, "hypo_depth": INPUTS["hypocentre"][2], **overrides}
    names = [*gsim.REQUIRES_SITES_PARAMETERS, *gsim.REQUIRES_DISTANCES, *gsim.REQUIRES_RUPTURE_PARAMETERS]
    columns = np.broadcast_arrays(*(values[name] for name in names))
    return np.rec.fromarrays(
        columns, dtype=[(name, column.dtype) for name, column in zip(names, columns, strict=False)]
    )


def _compute_means(gsim: Any, context: Any) -> Any:
    """Return the ln medians from a direct call of `gsim`, which is OpenQuake's fastest path."""
    mean, sigma, tau, phi = np.zeros((4, len(IMTS), len(context)))
    gsim.compute(context, IMTS, mean, sigma, tau, phi)
    return mean


def _compute_distances_and_medians(surface: Any, site_count: int) -> Any:
    """Return Rrup, Rjb and the medians, in chunks because a mesh allocates for every pair of site and node."""
    chunk_size, chunks = 100_000 if isinstance(surface, geo.PlanarSurface) else 2_000, []
    zhao = valid.gsim("ZhaoEtAl2006SInter")
    for start in range(0, site_count, chunk_size):
        lon, lat, vs30 = (INPUTS[name][start : start + chunk_size] for name in ("lon", "lat", "vs30"))
        sites = geo.Mesh(lon, lat, np.zeros_like(lon))
        rrup, rjb = surface.get_min_distance(sites), surface.get_joyner_boore_distance(sites)
        chunks.append(np.vstack([rrup, rjb, np.exp(_compute_means(zhao, _build_context(zhao, rrup=rrup, vs30=vs30)))]))
    return np.hstack(chunks)


def surface() -> float:
    """Return the time in s for the distances and medians, and write them to answer.npz."""
    (top, bottom), mesh, zhao = EDGES, _build_mesh_surface(5.0), valid.gsim("ZhaoEtAl2006SInter")
    timed_surface, repeats = (
        (mesh, 1) if len(top) > 2 else (geo.PlanarSurface.from_corner_points(*top, *bottom[::-1]), 7)
    )
    _compute_distances_and_medians(timed_surface, 1)  # triggers JIT compilation
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = _compute_distances_and_medians(timed_surface, len(INPUTS["lon"]))
        seconds.append(time.perf_counter() - start)
    mesh_result = result if timed_surface is mesh else _compute_distances_and_medians(mesh, 20_000)
    np.savez(
        "answer.npz",
        answer=result,
        on_mesh=mesh_result,
        at_our_distances=np.exp(_compute_means(zhao, _build_context(zhao))),
    )
    return median(seconds)


def relations(*names: str) -> float:
    """Return the time in s to evaluate the GSIMs `names` on prebuilt contexts, in chunks that fit the CPU cache."""
    chunks = {gsim: np.array_split(_build_context(gsim), 50) for gsim in map(valid.gsim, names)}
    pairs = [(gsim, chunk) for gsim, gsim_chunks in chunks.items() for chunk in gsim_chunks]
    return median(timeit.repeat(lambda: [_compute_means(*pair) for pair in pairs], number=1, repeat=3))


def _build_rupture_and_context_maker(name: str, imts: Any, spacing: float) -> tuple[Any, Any]:
    rupture = BaseRupture(
        float(INPUTS["mag"]), float(INPUTS["rake"]), "*", geo.Point(*INPUTS["hypocentre"]), _build_mesh_surface(spacing)
    )
    settings = {"imtls": {str(intensity_measure): [0] for intensity_measure in imts}, "truncation_level": 0}
    return rupture, contexts.ContextMaker("*", [valid.gsim(name)], settings)


def _build_site_collection(lon: Any, lat: Any, **parameters: Any) -> Any:
    sites = site.SiteCollection.from_points(lon, lat, req_site_params=list(parameters))
    for name, values in parameters.items():
        sites.array[name] = values
    return sites


def from_scratch(name: str) -> None:
    """Write the ln medians and sigmas of the GSIM `name` to answer.npy, using OpenQuake's own distances."""
    depths = {"z1pt0": 1000 * INPUTS["z1p0"], "z2pt5": INPUTS["z2p5"], "z1pt4": 1000 * INPUTS["z1p4"]}
    sites = _build_site_collection(
        INPUTS["lon"], INPUTS["lat"], vs30=INPUTS["vs30"], vs30measured=False, backarc=0, **depths
    )
    rupture, context_maker = _build_rupture_and_context_maker(name, IMTS, 0.25)
    np.save("answer.npy", context_maker.get_mean_stds(list(context_maker.get_ctxs([rupture], sites)))[:2, 0])


def conditioned() -> float:
    """Return the time in s to condition the sites' PGA on the stations."""
    from openquake.hazardlib import correlation, cross_correlation
    from openquake.hazardlib.calc import conditioned_gmfs

    (lon, lat, vs30, pga), imts = INPUTS["stations"], [imt.PGA()]
    rupture, context_maker = _build_rupture_and_context_maker("ZhaoEtAl2006SInter", imts, 5.0)
    correlation_models = (
        correlation.JB2009CorrelationModel(vs30_clustering=True),
        cross_correlation.GodaAtkinson2009(),
        cross_correlation.BakerJayaram2008(),
    )
    sites, stations = (
        _build_site_collection(INPUTS["lon"], INPUTS["lat"], vs30=INPUTS["vs30"]),
        _build_site_collection(lon, lat, vs30=vs30),
    )
    observations = pd.DataFrame({"PGA_mean": pga, "PGA_std": 0.0})
    inputs = conditioned_gmfs.Input(sites, stations, imts, imts, observations, *correlation_models)
    return timeit.timeit(lambda: conditioned_gmfs.get_mean_covs(rupture, context_maker, inputs, sigma=False), number=1)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
