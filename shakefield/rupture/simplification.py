"""Douglas-Peucker simplification of finely digitised lines.

       . x .             Each chord is split at the vertex that is farthest from it,
   . '   |   ` .         until no vertex is farther than the tolerance.
o--------+--------o
"""

from __future__ import annotations

import numpy as np

from ..type_aliases import Array
from .vectors import dot, norm

MAX_UNSIMPLIFIED_VERTICES = 50  # a line with at most this many vertices is not simplified


def _compute_deviations(lines: Array, start: Array, end: Array) -> Array:
    """Return each vertex's distance from the chord from `start` to `end`, maximised over the paired `lines`."""
    starts = lines.take(start, axis=1)
    offsets = lines - starts
    chords = lines.take(end, axis=1) - starts
    fraction = dot(offsets, chords).sum(axis=0) / np.maximum(dot(chords, chords).sum(axis=0), 1e-18)
    residuals = offsets - np.clip(fraction, 0, 1)[:, None] * chords
    return norm(residuals).max(axis=0)


def select_significant_vertices(lines: Array, tolerance: float) -> Array:
    """Return a mask of the vertices to keep in the paired `lines`, shaped (line, vertex, coordinate).

    Paired vertices are kept or dropped together. Each dropped vertex is within `tolerance` of the point at the
    same fraction of its line's new chord.
    """
    count = lines.shape[1]
    if count <= MAX_UNSIMPLIFIED_VERTICES:
        return np.ones(count, bool)
    keep = np.zeros(count, bool)
    keep[[0, -1]] = True
    while not keep.all():
        kept_indices = np.flatnonzero(keep)
        chord_index = np.cumsum(keep) - 1  # of each vertex
        chord_index[-1] -= 1  # the last vertex starts no chord
        deviations = _compute_deviations(lines, kept_indices[chord_index], kept_indices[chord_index + 1])
        max_deviations = np.maximum.reduceat(deviations, kept_indices[:-1])
        is_farthest = (deviations > tolerance) & (deviations == max_deviations[chord_index])
        if not is_farthest.any():
            break
        keep |= is_farthest
    return keep
