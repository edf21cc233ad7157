"""Spatial and cross-IMT correlation models of ground-motion residuals."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ... import geodesy
from ...imt import PGV, IntensityMeasureType
from ...type_aliases import Array, FloatOrArray

# The within-event variance has two exponential terms, each as (fraction, range in km), and a nugget.
EXPONENTIAL_TERMS = ((0.25, 2.0), (0.60, 40.0))
NUGGET = 0.15
# The correlation of PGV with SA(1.0): the fraction of its sigma that SA(1.0) explains in Abrahamson and Bhasin (2020).
_PGV_SA1_CORRELATION = 0.75


def to_spherical_xyz(lon: FloatOrArray, lat: FloatOrArray) -> Array:
    """Return Cartesian positions in km, as (point, 3), on the sphere on which the correlation was fitted."""
    return geodesy.MEAN_RADIUS * geodesy.to_unit_vectors(lon, lat)


def compute_chord_distances(a: Array, b: Array) -> Array:
    """Return the matrix of distances between the points of `a` and of `b`, using one matrix product."""
    origin = b[0]  # a nearby origin avoids cancellation error in the subtraction below
    a = a - origin
    b = b - origin
    left = np.column_stack([-2 * a, (a * a).sum(axis=1), np.ones(len(a))])
    right = np.column_stack([b, np.ones(len(b)), (b * b).sum(axis=1)])
    squares = left @ right.T  # |a - b|² = -2 a·b + |a|² + |b|²
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def compute_spatial_correlation(distance: Array) -> Array:
    """Return the within-event correlation of distinct points that are `distance` km apart.

    It is the sum over `EXPONENTIAL_TERMS` of fraction * exp(-distance / range). `distance` is overwritten, to
    reduce memory traffic.
    """
    (short_range_fraction, _), (long_range_fraction, long_range_km) = EXPONENTIAL_TERMS
    distance *= -1 / long_range_km
    long_range_decay = np.exp(distance, out=distance)
    # The short-range term decays 20 times as fast, and five products are faster than another exponential.
    total = long_range_decay * long_range_decay
    total *= total  # the 4th power
    total *= long_range_decay
    total *= total  # the 10th
    total *= total  # the 20th
    total *= short_range_fraction / long_range_fraction
    total += long_range_decay
    total *= long_range_fraction
    return total


def compute_period_correlation(first_period: float, second_period: float) -> float:
    """Return the correlation of SA at two periods in s, by Baker and Jayaram (2008). PGA has the period 0."""
    t_min, t_max = sorted((first_period, second_period))
    if t_min == t_max:
        return 1.0
    a = 1 - math.sin(0.366 * math.log(t_max / max(t_min, 0.109)))
    if t_min > 0.109:
        return a
    d = a + (math.sqrt(a) - a) * (1 + math.cos(math.pi * t_min / 0.109)) / 2
    if t_max >= 0.2:
        return d
    # The model starts at 0.01 s. Uncapped, this ratio would reach 100 for PGA and SA(0.01), and decorrelate them.
    ratio = min((t_max - t_min) / (t_max - 0.0099), 2)
    b = 1 - 0.105 * (1 - 1 / (1 + math.exp(100 * t_max - 5))) * ratio
    return b if t_max < 0.109 else min(b, d)


def get_base_imt(imt: IntensityMeasureType) -> IntensityMeasureType:
    """Return the IMT that `imt` is derived from: PGV for MMI and JMA, and otherwise `imt` itself."""
    return imt if imt.is_lognormal else PGV


def get_equivalent_period(imt: IntensityMeasureType) -> float:
    """Return the period in s that represents `imt` in the correlation model, which is 1.0 for PGV."""
    return 1.0 if imt == PGV else imt.period


def compute_imt_correlation(first: IntensityMeasureType, second: IntensityMeasureType) -> float:
    """Return the correlation of the IMTs `first` and `second` at one location. MMI and JMA count as PGV."""
    first, second = get_base_imt(first), get_base_imt(second)
    factor = _PGV_SA1_CORRELATION if (first == PGV) != (second == PGV) else 1
    return factor * compute_period_correlation(get_equivalent_period(first), get_equivalent_period(second))


def build_imt_correlation_matrix(imts: Sequence[IntensityMeasureType]) -> Array:
    """Return the correlation matrix of `imts`."""
    return np.array([[compute_imt_correlation(first, second) for second in imts] for first in imts])
