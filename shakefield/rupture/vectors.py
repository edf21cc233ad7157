"""Operations on arrays of vectors, whose last axis is the coordinate."""

from __future__ import annotations

import numpy as np

from ..type_aliases import Array


def dot(a: Array, b: Array) -> Array:
    """Return the dot product of each pair of vectors in `a` and `b`."""
    return np.einsum("...i,...i", a, b)  # much faster than a sum over such a short axis


def norm(vectors: Array) -> Array:
    """Return the Euclidean length of each of `vectors`."""
    return np.sqrt(dot(vectors, vectors))


def normalize(vectors: Array) -> Array:
    """Scale each of `vectors` to unit length. A zero vector stays zero."""
    length = norm(vectors)[..., None]
    return vectors / np.where(length > 1e-9, length, np.inf)
