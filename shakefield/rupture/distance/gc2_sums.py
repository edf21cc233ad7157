r"""The weighted sums over trace segments from which GC2 derives Rx and Ry0 (see gc2.py).

Each trace segment contributes its local coordinates t and u, weighted by the integral of 1 / distance²
along it. For a distant site the weight is smooth over a cluster of short segments, so it is interpolated
between a few quadrature nodes, which replace the segments:

      o     o       o     o
    /\/\_/\/\/\__/\/\_/\/\/\      A cluster of trace segments, and its eight nodes.
      o     o       o     o

Points on the plane are complex numbers: km east + i km north.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...cancellation import check_cancelled
from ...type_aliases import Array

ON_LINE_TOLERANCE_KM = 1e-6
_SEGMENTS_PER_CLUSTER = 48
# Gauss-Legendre nodes on [-1, 1].
_GAUSS_NODES_4 = np.array([-0.8611363116, -0.3399810436, 0.3399810436, 0.8611363116])
_GAUSS_NODES_2 = np.array([-0.5773502692, 0.5773502692])
# The far field starts at these multiples of a cluster's half length and half width.
_FAR_FIELD_LENGTH_FACTOR = 8
_FAR_FIELD_WIDTH_FACTOR = 60


class TraceSegment(NamedTuple):
    """One straight piece of a trace."""

    start: complex
    vector: complex
    start_km: float  # along strike


def compute_exact_sums(trace_segments: Sequence[TraceSegment], x: Array, y: Array) -> Array:
    """Return three rows: the sums of the weights, of weighted t and of weighted u, at each point (`x`, `y`)."""
    sums = np.zeros((3, len(x)))
    for segment in trace_segments:
        check_cancelled()
        length = abs(segment.vector)
        east = segment.vector.real / length
        north = segment.vector.imag / length
        dx = x - segment.start.real
        dy = y - segment.start.imag
        u = dx * east + dy * north
        t = dx * north - dy * east
        # On the segment's line, this keeps the weight finite but large enough to dominate the sum.
        t = np.where(np.abs(t) < ON_LINE_TOLERANCE_KM, ON_LINE_TOLERANCE_KM * 1e-3, t)
        angle = np.arctan2(t * length, t * t + u * (u - length))  # subtended by the segment at the point
        weight = angle / t
        sums[0] += weight
        sums[1] += angle
        sums[2] += weight * (u + segment.start_km)
    return sums


class _QuadratureNode(NamedTuple):
    """A node's interpolation-weighted sums of segment length, and of length times the terms of t and u."""

    location: complex
    length: float
    direction: complex
    t_at_origin: float
    u_at_origin: float


def _compute_lagrange_basis(nodes: Array, values: Array) -> Array:
    """Return the Lagrange basis polynomials of `nodes` at `values`, with shape (node, ...)."""
    basis = []
    for node in nodes:
        other_nodes = nodes[nodes != node]
        basis.append(np.prod((values[..., None] - other_nodes) / (node - other_nodes), axis=-1))
    return np.array(basis)


class SegmentCluster:
    """Consecutive trace segments, with the quadrature nodes that approximate them in the far field."""

    def __init__(self, trace_segments: Sequence[TraceSegment]) -> None:
        self._trace_segments = trace_segments
        starts = np.array([segment.start for segment in trace_segments])
        vectors = np.array([segment.vector for segment in trace_segments])
        chord = starts[-1] + vectors[-1] - starts[0]
        self._axis = np.exp(1j * np.angle(chord))
        ends = np.append(starts, starts + vectors) / self._axis
        low = complex(ends.real.min(), ends.imag.min())
        high = complex(ends.real.max(), ends.imag.max())
        self._centre = (low + high) / 2 * self._axis
        self._half_length = max((high - low).real / 2, 1e-3)
        self._half_width = max((high - low).imag / 2, 1e-3)
        self._nodes = self._build_nodes(starts, vectors)

    def _build_nodes(self, starts: Array, vectors: Array) -> list[_QuadratureNode]:
        lengths = np.abs(vectors)
        directions = vectors / lengths
        from_origin = -starts / directions  # u - i t at the plane's origin
        positions = np.array([segment.start_km for segment in self._trace_segments])
        samples = starts[:, None] + vectors[:, None] * (1 + _GAUSS_NODES_2) / 2
        samples = (samples - self._centre) / self._axis
        bases_along = _compute_lagrange_basis(_GAUSS_NODES_4, samples.real / self._half_length)
        bases_across = _compute_lagrange_basis(_GAUSS_NODES_2, samples.imag / self._half_width)
        nodes = []
        for along, basis_along in zip(_GAUSS_NODES_4, bases_along, strict=False):
            for across, basis_across in zip(_GAUSS_NODES_2, bases_across, strict=False):
                weighted_lengths = lengths * (basis_along * basis_across).mean(axis=1)
                node = _QuadratureNode(
                    location=self._centre + self._axis * complex(along * self._half_length, across * self._half_width),
                    length=weighted_lengths.sum(),
                    direction=(weighted_lengths * directions).sum(),
                    t_at_origin=-(weighted_lengths * from_origin.imag).sum(),
                    u_at_origin=(weighted_lengths * (from_origin.real + positions)).sum(),
                )
                nodes.append(node)
        return nodes

    def _compute_far_field_sums(self, x: Array, y: Array) -> Array:
        sums = np.zeros((3, len(x)))
        east = np.zeros(len(x))
        north = np.zeros(len(x))
        for node in self._nodes:
            weight = 1 / ((x - node.location.real) ** 2 + (y - node.location.imag) ** 2 + 1e-30)
            sums[0] += weight * node.length
            sums[1] += weight * node.t_at_origin
            sums[2] += weight * node.u_at_origin
            east += weight * node.direction.real
            north += weight * node.direction.imag
        sums[1] += x * north - y * east
        sums[2] += x * east + y * north
        return sums

    def compute_sums(self, x: Array, y: Array) -> Array:
        """Return the same as `compute_exact_sums`, using the quadrature nodes for far-field points."""
        check_cancelled()
        sums = self._compute_far_field_sums(x, y)
        far_field_km = max(_FAR_FIELD_LENGTH_FACTOR * self._half_length, _FAR_FIELD_WIDTH_FACTOR * self._half_width)
        near_indices = np.flatnonzero((x - self._centre.real) ** 2 + (y - self._centre.imag) ** 2 < far_field_km**2)
        if len(near_indices):
            sums[:, near_indices] = compute_exact_sums(self._trace_segments, x[near_indices], y[near_indices])
        return sums


def build_clusters(trace_segments: Sequence[TraceSegment]) -> list[SegmentCluster]:
    """Group `trace_segments` into clusters. Return an empty list if there are too few to benefit."""
    if len(trace_segments) <= 2 * _SEGMENTS_PER_CLUSTER:
        return []
    return [
        SegmentCluster(trace_segments[first : first + _SEGMENTS_PER_CLUSTER])
        for first in range(0, len(trace_segments), _SEGMENTS_PER_CLUSTER)
    ]
