"""The far-field approximations for finely digitised traces, against calculations that use every vertex."""

import numpy as np
import pytest
import shapely
from brute_force import to_reference_ecef
from helpers import make_points

import shakefield as sf
from shakefield.api.rupture import unwrap_rupture
from shakefield.rupture.distance.gc2 import Gc2Frame

VERTEX_COUNT = 2000
LENGTH_FRACTIONS = np.linspace(0, 1, VERTEX_COUNT)
DEGREES_PER_METRE = 1 / 111_200  # of latitude


def generate_noisy_trace(seed, noise_type):
    """Return a trace about 40 km long, with noise of `noise_type`."""
    noise = np.random.default_rng(seed).normal(0, 15 * DEGREES_PER_METRE, VERTEX_COUNT)
    north = {"jitter": noise, "walk": noise.cumsum(), "bend": noise + 0.1 * np.abs(LENGTH_FRACTIONS - 0.5)}[noise_type]
    return np.column_stack([-123 + 0.5 * LENGTH_FRACTIONS, 47 + north])


def generate_sites(count):
    """Return `count` sites from 1 to 150 km from the trace's centre, in all directions."""
    rng = np.random.default_rng(1)
    offsets = np.geomspace(0.01, 1.4, count) * np.exp(2j * np.pi * rng.random(count))
    return make_points(-122.75 + 1.5 * offsets.real, 47 + offsets.imag)


def compute_distance_to_edges(sites, starts, ends):
    """Return the distance from each of `sites` to the nearest 3-D line segment from `starts` to `ends`."""
    edge_vectors = ends - starts
    offsets = sites[:, None] - starts
    fraction = np.clip((offsets * edge_vectors).sum(axis=2) / (edge_vectors * edge_vectors).sum(axis=1), 0, 1)
    return np.linalg.norm(offsets - fraction[..., None] * edge_vectors, axis=2).min(axis=1)


def compute_wireframe_rrup(rupture, sites):
    """Return Rrup to the segment's wireframe. Its down-dip edges are 20 m apart, which suffices beyond 1 km."""
    (segment,) = unwrap_rupture(rupture).segments
    top = to_reference_ecef(segment.top)
    bottom = to_reference_ecef(segment.bottom)
    locations = to_reference_ecef(np.column_stack([sites.geometry.x, sites.geometry.y, np.zeros(len(sites))]))
    lines = [(top, bottom), (top[:-1], top[1:]), (bottom[:-1], bottom[1:])]
    return np.min([compute_distance_to_edges(locations, starts, ends) for starts, ends in lines], axis=0)


@pytest.mark.parametrize(("shape", "dip"), [("jitter", 60), ("walk", 90), ("bend", 30)])
def test_rrup_error_is_below_10_m(shape, dip):
    rupture = sf.Rupture.from_trace(
        generate_noisy_trace(0, shape), top=1, dip=dip, dip_direction="right", width=12, magnitude=6.7, kind="crustal"
    )
    assert unwrap_rupture(rupture).simplified_meshes
    sites = generate_sites(500)
    result = sf.distances(sites, rupture, rx=True)
    assert np.abs(result.rrup_km - compute_wireframe_rrup(rupture, sites)).max() < 0.01
    assert result[::7].equals(sf.distances(sites[::7], rupture, rx=True))


def test_rjb_error_is_below_10_m():
    rupture = sf.Rupture.from_trace(
        generate_noisy_trace(2, "jitter"), top=0, dip=45, dip_direction="right", width=15, magnitude=6.7, kind="crustal"
    )
    (segment,) = unwrap_rupture(rupture).segments
    projected_crs = "+proj=aeqd +lon_0=-122.75 +lat_0=47 +datum=WGS84 +units=km"
    outline = shapely.Polygon(make_points(*segment.to_ring()[:, :2].T).to_crs(projected_crs).get_coordinates())
    sites = generate_sites(2000)
    expected = sites.to_crs(projected_crs).distance(outline)
    assert np.abs(sf.distances(sites, rupture).rjb_km - expected).max() < 0.01


def test_independent_edges_are_not_simplified():
    """The hull of the top edge does not bound a bottom edge that varies independently."""
    top = np.column_stack([generate_noisy_trace(0, "jitter"), np.full(VERTEX_COUNT, 1)])
    bottom = np.column_stack([generate_noisy_trace(1, "jitter") - [0, 0.1], np.full(VERTEX_COUNT, 12)])
    assert not unwrap_rupture(sf.Rupture.from_edges(top, bottom, magnitude=6.7, kind="crustal")).simplified_meshes


def compute_gc2_by_quadrature(traces, locations):
    """Return T and U of Spudich and Chiou (2015) for eastward `traces`, with weights of 1 / distance²."""
    strike = sum(trace[-1] - trace[0] for trace in traces)
    fractions = (np.arange(8) + 0.5) / 8
    weights, t, u = np.zeros((3, len(locations)))
    for trace in traces:
        position = (trace[0] * strike.conjugate()).real / abs(strike)
        for start, vector in zip(trace, np.diff(trace), strict=False):
            weight = abs(vector) * np.mean(np.abs(locations[:, None] - start - fractions * vector) ** -2.0, axis=1)
            local_coordinates = (locations - start) * abs(vector) / vector
            weights += weight
            t -= weight * local_coordinates.imag
            u += weight * (position + local_coordinates.real)
            position += abs(vector)
    return t / weights, u / weights


@pytest.mark.parametrize("pieces", [1, 3])
def test_rx_and_ry0_errors_are_below_1_m(pieces):
    rng = np.random.default_rng(3)
    line = 40 * LENGTH_FRACTIONS + 1j * (3 * np.sin(7 * LENGTH_FRACTIONS) + rng.normal(0, 0.015, VERTEX_COUNT))
    traces = [piece + 2j * step for step, piece in enumerate(np.array_split(line, pieces))]
    locations = 20 + np.geomspace(1, 300, 300) * np.exp(2j * np.pi * rng.random(300))
    locations = locations[np.abs(locations[:, None] - np.concatenate(traces)).min(axis=1) > 0.5]
    rx, ry0 = Gc2Frame(traces, np.ones(pieces, bool)).compute_rx_and_ry0(locations.real, locations.imag)
    t, u = compute_gc2_by_quadrature(traces, locations)
    assert np.abs(rx - t).max() < 0.001
    before_start = u < 0
    strike = sum(trace[-1] - trace[0] for trace in traces)
    start = (traces[0][0] * strike.conjugate()).real / abs(strike)
    assert before_start.sum() > 20
    assert np.abs(ry0 - np.maximum(start - u, 0))[before_start].max() < 0.001
