"""Functional forms shared by several GMMs."""

from __future__ import annotations

import math

import numpy as np

from ..type_aliases import FloatOrArray
from .base import GmmInputs

LN10 = math.log(10)


def compute_ramp(x: FloatOrArray, start: FloatOrArray, end: FloatOrArray) -> FloatOrArray:
    """Return 0 where `x` is `start` and 1 where it is `end`, linear in between and constant outside."""
    return np.clip((x - start) / (end - start), 0, 1)


def compute_log_ramp(ln_x: FloatOrArray, start: float, end: float) -> FloatOrArray:
    """Return a ramp that is linear in `ln_x`. `start` and `end` are values of x, not of ln x."""
    return compute_ramp(ln_x, math.log(start), math.log(end))


def interpolate_linear(first: FloatOrArray, second: FloatOrArray, fraction: FloatOrArray) -> FloatOrArray:
    """Interpolate linearly from `first` at a `fraction` of 0 to `second` at 1."""
    return first + fraction * (second - first)


def clip_positive(x: FloatOrArray) -> FloatOrArray:
    """Return the positive part of `x`: ``max(x, 0)``."""
    return np.maximum(x, 0)


def clip_negative(x: FloatOrArray) -> FloatOrArray:
    """Return the negative part of `x`: ``min(x, 0)``."""
    return np.minimum(x, 0)


def fill_nan(term: FloatOrArray, fill_value: FloatOrArray = 0.0) -> FloatOrArray:
    """Replace NaN in `term`, which marks an unknown basin depth, with `fill_value`."""
    return np.where(np.isnan(term), fill_value, term)


def compute_nonlinear_site_term(
    ln_ratio: FloatOrArray, rock_motion: FloatOrArray, k: float, c: float = 1.88, n: float = 1.18
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return the nonlinear site term of Walling et al. (2008), and its derivative by ln `rock_motion`.

    `ln_ratio` is ln(Vs30 / Vlin), where Vlin is the velocity above which the site response is linear.
    """
    if not k or not np.any(ln_ratio < 0):  # all sites are linear, so skip the exp and the log
        return n * k * ln_ratio, 0.0
    numerator = rock_motion + c * np.exp(n * clip_negative(ln_ratio))
    denominator = rock_motion + c
    term = k * (np.log(numerator / denominator) + n * clip_positive(ln_ratio))
    slope = k * (rock_motion / numerator - rock_motion / denominator)
    return term, slope


def estimate_z1p0(inputs: GmmInputs, power: float, corner: float, slope: float) -> FloatOrArray:
    """Return the mean Z1.0 in km for the Vs30 of `inputs`."""
    return 0.001 * ((inputs.vs30**power + corner**power) / (1360**power + corner**power)) ** (-slope / power)


def compute_delta_z1p0(inputs: GmmInputs, is_japan: bool) -> FloatOrArray:
    """Return Z1.0 minus its mean for the Vs30 in km, by Chiou and Youngs (2014); 0 where Z1.0 is unknown."""
    if inputs.z1p0 is None:
        return 0.0
    if is_japan:
        mean_z1p0 = estimate_z1p0(inputs, power=2, corner=412.39, slope=5.23)
    else:
        mean_z1p0 = estimate_z1p0(inputs, power=4, corner=570.94, slope=7.15)
    return fill_nan(inputs.z1p0 - mean_z1p0)


def compute_ln_z2p5_metres(inputs: GmmInputs) -> FloatOrArray:
    """Return ln(Z2.5 in m), with a floor of 1 m so that outcropping rock has a finite logarithm."""
    return np.log(np.maximum(1000 * inputs.z2p5, 1.0))
