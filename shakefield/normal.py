"""The standard normal distribution, vectorised. NumPy has no error function.

The tail probability beyond z is the density at z times the Mills ratio. The ratio varies so slowly that a
small lookup table gives a relative error of about 1e-12, even far into the tail.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .type_aliases import Array, FloatOrArray

_MAX_Z = 37  # the tail probability beyond it is below 1e-299
_ROWS_PER_SIGMA = 512


@cache
def _build_mills_ratio_table() -> list[Array]:
    """Return the cubic Taylor coefficients of the Mills ratio at each tabulated z, highest order first."""
    z = np.arange(_MAX_Z * _ROWS_PER_SIGMA + 1) / _ROWS_PER_SIGMA
    ratio = np.array([math.erfc(value / math.sqrt(2)) / 2 for value in z.tolist()]) / compute_pdf(z)
    first = z * ratio - 1  # the derivatives follow from a recurrence
    second = ratio + z * first
    third = 2 * first + z * second
    return [third / 6, second / 2, first, ratio]


def compute_pdf(z: FloatOrArray) -> Array:
    """Return the probability density at `z`."""
    return np.exp(-0.5 * z * z - math.log(2 * math.pi) / 2)


def compute_tail_and_pdf(z: FloatOrArray) -> tuple[Array, Array]:
    """Return the one-sided tail probability beyond ``abs(z)``, and the probability density at `z`."""
    abs_z = np.fmin(np.abs(z), _MAX_Z)  # NaN uses the last row, and propagates through the density
    nearest_row = np.rint(abs_z * _ROWS_PER_SIGMA)
    offset = abs_z - nearest_row / _ROWS_PER_SIGMA
    rows = nearest_row.astype(np.intp)
    leading_coefficients, *lower_coefficients = _build_mills_ratio_table()
    ratio = leading_coefficients.take(rows)
    for coefficients in lower_coefficients:  # Horner's rule, in place
        ratio *= offset
        ratio += coefficients.take(rows)
    pdf = compute_pdf(z)
    return ratio * pdf, pdf


def compute_survival(z: FloatOrArray) -> Array:
    """Return the survival function at `z`: the probability of exceeding it."""
    tail, _ = compute_tail_and_pdf(z)
    return np.abs((z < 0) - tail)  # 1 - tail for negative z; faster than np.where
