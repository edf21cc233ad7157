"""Degrees, minutes and seconds packed into one number. Each of these represents 34° 41′ 30″:

    344130      34.4130      3441.5      34413000
    DDMMSS      DD.MMSS      DDMM.M      DDMMSSss, with hundredths of a second

They are decoded only if the header declares the notation, since decimal degrees and metres can look the same.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..tabular.qualifiers import PACKED_HUNDREDTHS, PACKED_MINUTES
from ..type_aliases import Array, ColumnName

_MAX_SAMPLE_ROWS = 10_000
_MIN_DISTINCT_REMAINDERS = 5  # a regular grid, such as one of 0.005°, has fewer
_SIGNIFICANCE_LEVEL = 1e-4


def unpack_dms(values: Array, packing: int, column: ColumnName) -> Array:
    """Convert `values` to decimal degrees. `packing` is a `PACKED_` constant, and errors cite `column`."""
    degree_scale = 100 if packing == PACKED_MINUTES else 10_000
    magnitude = np.abs(values)
    if packing == PACKED_HUNDREDTHS:
        magnitude = magnitude / 100
    else:  # a small number has its decimal point after the degrees
        is_small = magnitude <= 360
        magnitude[is_small] = (magnitude[is_small] * degree_scale).round(6)
    degrees, remainder = np.divmod(magnitude, degree_scale)
    if packing == PACKED_MINUTES:
        minutes = remainder
        seconds = np.zeros_like(remainder)
    else:
        minutes, seconds = np.divmod(remainder, 100)
    is_invalid = (minutes > 60) | (seconds > 60)
    # The National Bridge Inventory's notation is unambiguous, so an invalid value affects only its own row.
    if is_invalid.any() and packing != PACKED_HUNDREDTHS:
        raise InputError(
            "The header {column!r} says degrees and minutes, but {value:.10g} cannot be that. Mend the value, or if "
            "the column holds decimal degrees, the header.",
            column=column,
            value=values[is_invalid][0],
        )
    angles = np.copysign(degrees + minutes / 60 + seconds / 3600, values)
    angles[is_invalid] = np.nan
    if packing == PACKED_HUNDREDTHS:  # packed, a value up to 180 would be within 2″ of zero, so it is decimal degrees
        return np.where(np.abs(values) <= 180, values, angles)
    return angles


def _estimate_coincidence_probability(values: Array) -> float:
    """Return the probability that evenly distributed numbers would all be below 60, modulo 100, as `values` are.

    Values in the same hundred are not independent, so each such cluster counts once: if its range is r, a random
    offset keeps it below 60 with probability (60 - r) / 100.
    """
    hundreds, remainders = np.divmod(np.unique(values), 100)
    if len(np.unique(remainders.round(2))) < _MIN_DISTINCT_REMAINDERS:
        return 1.0
    ranges = np.array([np.ptp(cluster) for cluster in np.split(remainders, np.flatnonzero(np.diff(hundreds)) + 1)])
    return float(np.prod((60 - ranges) / 100))


def could_be_packed(axes: Sequence[Array]) -> bool:
    """Return True if the decimals of `axes` are valid as DD.MMSS, and are unlikely to be so by chance."""
    probability = 1.0
    for degrees in axes:
        packed = (np.abs(degrees[np.isfinite(degrees)][:_MAX_SAMPLE_ROWS]) * 10_000).round(4)
        if not _is_valid_sexagesimal(packed, degree_scale=10_000).all():
            return False
        probability *= _estimate_coincidence_probability(packed) * _estimate_coincidence_probability(packed // 100)
    return probability < _SIGNIFICANCE_LEVEL


def detect_packed_notation(x: Array, y: Array) -> str | None:
    """Return "MM" or "MMSS" if nearly all of `x` and `y` fit that notation (13511 for 135° 11′), or else None."""
    points = np.abs(np.column_stack([x, y]))
    points = np.unique(points[(points > 0).all(axis=1)], axis=0)
    if not (points % 100).any():  # round hundreds are metres
        return None
    if _is_mostly_valid_packed(points, degree_scale=100):
        return "MM"
    # Most projected coordinates are within the range of DDMMSS, so detecting it takes several rows.
    if len(points) >= 3 and _is_mostly_valid_packed(points, degree_scale=10_000):
        return "MMSS"
    return None


def _is_valid_sexagesimal(packed: Array, degree_scale: int) -> Array:
    """Return a mask of the `packed` values whose minutes and seconds are below 60."""
    return (packed % 100 < 60) & (packed % degree_scale < 0.6 * degree_scale)


def _is_mostly_valid_packed(points: Array, degree_scale: int) -> bool:
    is_in_range = (points >= degree_scale) & (points <= [180 * degree_scale, 90 * degree_scale])
    is_valid = (is_in_range & _is_valid_sexagesimal(points, degree_scale)).all(axis=1)
    return bool(is_valid.mean() > 0.9)
