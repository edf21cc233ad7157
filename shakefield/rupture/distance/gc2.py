"""Rx and Ry0 from the GC2 coordinates of Spudich and Chiou (2015), USGS Open-File Report 2015-1028.

         Rx < 0            Rx is the strike-normal distance from the top edge, positive on the hanging wall.
    ======trace======>     Ry0 is the strike-parallel distance beyond its ends. On a bent or broken trace, the
         Rx > 0     :Ry0   coordinates from each trace segment are averaged with weights of 1 / distance².

Points on the plane are complex numbers: km east + i km north.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ... import geodesy
from ...geodesy import Xyz
from ...type_aliases import Array
from ..segment import Quads, Segment
from ..simplification import select_significant_vertices
from ..surface_summary import select_uppermost_segments
from .gc2_sums import ON_LINE_TOLERANCE_KM, TraceSegment, build_clusters, compute_exact_sums

_SIMPLIFY_TOLERANCE_KM = 0.02


def _compute_dot_product(a: complex, b: complex) -> float:
    return (a * b.conjugate()).real


def _align_traces(traces: list[Array], is_dipping: Array) -> list[Array]:
    """Return `traces` oriented like the majority of the dipping ones, or northwards if none dips."""
    ends = np.concatenate([trace[[0, -1]] for trace in traces])
    separations = np.abs(ends[:, None] - ends)
    first, second = np.unravel_index(separations.argmax(), separations.shape)
    axis = ends[second] - ends[first]  # between the two ends that are farthest apart
    chords = ends[1::2] - ends[::2]
    northwards = 1j + 1e-3  # slightly east, to break the tie for a trace that runs due west
    reference_direction = chords[is_dipping].sum() if is_dipping.any() else northwards
    if _compute_dot_product(reference_direction, axis) < 0:
        axis = -axis
    return [
        trace if _compute_dot_product(chord, axis) >= 0 else trace[::-1]
        for trace, chord in zip(traces, chords, strict=False)
    ]


def _build_trace_segments(traces: list[Array]) -> list[TraceSegment]:
    """Split aligned `traces` into segments. Each trace starts at its first point's offset along mean strike."""
    strike = sum(trace[-1] - trace[0] for trace in traces)
    trace_segments = []
    for trace in traces:
        vectors = np.diff(trace)
        lengths = np.abs(vectors)
        positions = _compute_dot_product(trace[0], strike) / (abs(strike) or 1) + np.cumsum(lengths) - lengths
        for start, vector, position in zip(trace, vectors, positions, strict=False):
            if abs(vector) > ON_LINE_TOLERANCE_KM:
                trace_segments.append(TraceSegment(start, vector, position))
    return trace_segments


class Gc2Frame:
    """The GC2 coordinate system of `traces`, each of which is oriented so that its segment dips to the right."""

    def __init__(self, traces: list[Array], is_dipping: Array) -> None:
        self._trace_segments = _build_trace_segments(_align_traces(traces, is_dipping))
        self._clusters = build_clusters(self._trace_segments)
        self._start_km = min(trace_segment.start_km for trace_segment in self._trace_segments)
        self._end_km = max(trace_segment.start_km + abs(trace_segment.vector) for trace_segment in self._trace_segments)

    def compute_rx_and_ry0(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return Rx and Ry0 in km at (`x`, `y`). As in the report, u is along a trace segment and t is across."""
        if self._clusters:
            sums = np.zeros((3, len(x)))
            for cluster in self._clusters:
                sums += cluster.compute_sums(x, y)
        else:
            sums = compute_exact_sums(self._trace_segments, x, y)
        weights, weighted_t, weighted_u = sums
        rx = weighted_t / weights
        rx[np.abs(rx) < ON_LINE_TOLERANCE_KM] = 0
        along = weighted_u / weights
        beyond_ends = np.maximum(self._start_km - along, along - self._end_km)
        return rx, np.maximum(beyond_ends, 0)


class _AzimuthalProjection:
    """An azimuthal equidistant projection centred on (`lon`, `lat`)."""

    def __init__(self, lon: float, lat: float) -> None:
        self._centre = geodesy.to_ecef(lon, lat)
        east = [-math.sin(math.radians(lon)), math.cos(math.radians(lon)), 0]
        up = geodesy.to_unit_vectors(lon, lat)
        self._axes = np.array([east, np.cross(up, east), up])

    def project(self, points: Xyz) -> tuple[Array, Array]:
        """Return the km east and north of the ECEF `points`."""
        x, y, z = (values - centre for values, centre in zip(points, self._centre, strict=False))
        east, north, up = (a * x + b * y + c * z for a, b, c in self._axes)
        tangent_distance = np.sqrt(east * east + north * north) + 1e-12
        scale = geodesy.MEAN_RADIUS * np.arctan2(tangent_distance, geodesy.MEAN_RADIUS + up) / tangent_distance
        return east * scale, north * scale


def _build_frame(projection: _AzimuthalProjection, segments: Sequence[Segment]) -> Gc2Frame:
    """Return the GC2 frame of the top edges of `segments`, in `projection`."""
    quads = Quads.from_segments(segments)
    traces = []
    is_dipping = []
    for segment, normal in zip(segments, quads.sum_by_segment(quads.compute_area_vectors()), strict=False):
        x, y = projection.project(geodesy.to_ecef(segment.top[:, 0], segment.top[:, 1]))
        keep = select_significant_vertices(np.column_stack([x, y])[None], _SIMPLIFY_TOLERANCE_KM)
        trace = (x + 1j * y)[keep]
        dips_to_right = normal[2] >= 0
        traces.append(trace if dips_to_right else trace[::-1])
        is_dipping.append(abs(normal[2]) > 2e-3 * np.linalg.norm(normal))
    return Gc2Frame(traces, np.array(is_dipping))


class Gc2Calculator:
    """Computes Rx and Ry0 of ECEF sites, in a map projection centred on the rupture."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        top_segments = select_uppermost_segments(segments)
        lon, lat = np.concatenate([segment.top[[0, -1], :2] for segment in top_segments]).mean(axis=0)
        self._projection = _AzimuthalProjection(lon, lat)
        self._frame = _build_frame(self._projection, top_segments)

    def compute_rx_and_ry0(self, sites: Xyz) -> tuple[Array, Array]:
        """Return Rx and Ry0 of `sites` in km."""
        return self._frame.compute_rx_and_ry0(*self._projection.project(sites))
