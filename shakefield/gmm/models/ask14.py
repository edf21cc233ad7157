"""Abrahamson, Silva and Kamai (2014), for mainshocks. The units are ln g and ln cm/s."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...i18n import N_
from ...imt import PGV, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import STRIKE_SLIP_ASSUMED, DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import Coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import (
    clip_negative,
    clip_positive,
    compute_nonlinear_site_term,
    compute_ramp,
    estimate_z1p0,
    fill_nan,
    interpolate_linear,
)

_TABLE = load_table("ask14")
# Vs30-dependent coefficients: the column for each velocity. None means 0.
_JAPAN_SITE_COLUMNS = {150: "a36", 250: "a37", 350: "a38", 450: None, 600: "a40", 850: "a41", 1150: "a42"}
_BASIN_COLUMNS = {150: "a43", 250: "a44", 400: "a45", 700: "a46"}
_ROCK_VS30 = 1180
_PHI_SITE = 0.4
_N = 1.5


def _interpolate_by_vs30(c: Coefficients, columns: Mapping[int, str | None], vs30: FloatOrArray) -> FloatOrArray:
    values = [c[column] if column else 0.0 for column in columns.values()]
    return np.interp(vs30, list(columns), values)


def _compute_hanging_wall_taper(inputs: GmmInputs) -> FloatOrArray:
    """Return f4 without its coefficient: the product of five tapers.

    Rx < 0   0        R1           3 R1
    ---------+--------+------------+----  ground surface
              `.      :
                `.    :     T3 increases up to R1, above the rupture's bottom edge, and falls to 0 at 3 R1
                  `.  :
                    `.:
    """
    m = inputs.magnitude
    t1 = np.minimum(90 - inputs.dip, 60) / 45
    t2 = np.where(m > 5.5, 1 + 0.2 * (m - 6.5) - 0.8 * clip_positive(6.5 - m) ** 2, 0.0)
    r1 = np.maximum(inputs.width * np.cos(np.radians(inputs.dip)), 1e-9)
    x = inputs.rx / r1
    t3 = np.where(x < 1, 0.25 + 1.5 * x - 0.75 * x * x, clip_positive(3 - x) / 2)
    t4 = clip_positive(1 - inputs.ztor**2 / 100)
    if inputs.ry0 is None:
        t5 = clip_positive(1 - inputs.rjb / 30)
    else:
        t5 = 1 - compute_ramp(inputs.ry0 - inputs.rx * math.tan(math.radians(20)), 0, 5)
    return t1 * t2 * t4 * t3 * t5 * (inputs.rx >= 0)


def _compute_source_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the magnitude terms of f1, plus f8 (normal faulting) and f6 (depth)."""
    m = np.maximum(inputs.magnitude, 5)
    magnitude_term = c["a6"] * (inputs.magnitude - m) + c["a8"] * (8.5 - m) ** 2
    magnitude_term = magnitude_term - 0.1 * clip_negative(m - c["M1"]) - 0.41 * clip_positive(m - c["M1"])
    normal_fault_term = c["a12"] * inputs.is_normal * compute_ramp(inputs.magnitude, 4, 5)
    return c["a1"] + magnitude_term + normal_fault_term + c["a15"] * np.minimum(inputs.ztor / 20, 1)


def _compute_path_term(c: Coefficients, inputs: GmmInputs, ln_r: FloatOrArray, is_japan: bool) -> FloatOrArray:
    """Return the distance terms of f1."""
    spreading = c["a2"] + 0.275 * (np.maximum(inputs.magnitude, 5) - c["M1"])
    attenuation = c["a17"] + c["a29"] if is_japan else c["a17"]
    return spreading * ln_r + attenuation * inputs.rrup


def _compute_v1(period: float) -> float:
    """Return V1, the velocity in m/s above which Vs30 has no effect."""
    if period >= 3:
        return 800
    return float(1500 * max(period / 0.5, 1) ** -0.35)


def _compute_rock_site_term(period: float, c: Coefficients, is_japan: bool) -> FloatOrArray:
    """Return the site term at 1180 m/s, where the response is linear."""
    term = (c["a10"] + _N * c["b"]) * math.log(min(_ROCK_VS30, _compute_v1(period)) / c["Vlin"])
    return term + _interpolate_by_vs30(c, _JAPAN_SITE_COLUMNS, _ROCK_VS30) if is_japan else term


def _compute_site_term(
    period: float, c: Coefficients, inputs: GmmInputs, rock_motion: FloatOrArray, is_japan: bool
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return f5, and its derivative by ln `rock_motion`."""
    ln_ratio = np.minimum(inputs.ln_vs30, math.log(_compute_v1(period))) - math.log(c["Vlin"])
    nonlinear, slope = compute_nonlinear_site_term(ln_ratio, rock_motion, c["b"], c["c"], _N)
    term = c["a10"] * ln_ratio + nonlinear
    if is_japan:
        term = term + _interpolate_by_vs30(c, _JAPAN_SITE_COLUMNS, inputs.vs30)
    return term, slope


def _compute_ln_z1p0_ratio(inputs: GmmInputs, is_japan: bool) -> FloatOrArray:
    """Return ln(Z1.0 / reference Z1.0 for the Vs30), or None if no depth is provided."""
    if inputs.z1p0 is None:
        return None
    if is_japan:
        reference_z1p0 = estimate_z1p0(inputs, power=2, corner=412, slope=5.23)
    else:
        reference_z1p0 = estimate_z1p0(inputs, power=4, corner=610, slope=7.67)
    return fill_nan(np.log((inputs.z1p0 + 0.01) / (reference_z1p0 + 0.01)))


def _compute_f10(c: Coefficients, vs30: FloatOrArray, ln_z1p0_ratio: FloatOrArray) -> FloatOrArray:
    """Return f10, the basin term."""
    return 0.0 if ln_z1p0_ratio is None else _interpolate_by_vs30(c, _BASIN_COLUMNS, vs30) * ln_z1p0_ratio


def compute_basin_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the basin term of the global variant at the tabulated `period`."""
    return _compute_f10(_TABLE[period], inputs.vs30, _compute_ln_z1p0_ratio(inputs, is_japan=False))


def _compute_linear_phi(c: Coefficients, inputs: GmmInputs, is_japan: bool) -> FloatOrArray:
    if is_japan:
        return interpolate_linear(c["s5"], c["s6"], compute_ramp(inputs.rrup, 30, 80))
    magnitude_fraction = compute_ramp(inputs.magnitude, 4, 6)
    inferred_vs30_phi = interpolate_linear(c["s1e"], c["s2e"], magnitude_fraction)
    if inputs.vs30_measured is None:
        return inferred_vs30_phi
    return np.where(
        inputs.vs30_measured > 0, interpolate_linear(c["s1m"], c["s2m"], magnitude_fraction), inferred_vs30_phi
    )


def _compute_tau_and_phi(
    c: Coefficients, inputs: GmmInputs, slope: FloatOrArray, is_japan: bool
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return tau and phi, both of which decrease where the site response is nonlinear."""
    gain = 1 + slope
    tau = gain * interpolate_linear(c["s3"], c["s4"], compute_ramp(inputs.magnitude, 5, 7))
    rock_variance = _compute_linear_phi(c, inputs, is_japan) ** 2 - _PHI_SITE**2
    return tau, np.sqrt(gain**2 * rock_variance + _PHI_SITE**2)


def _compute_motions(is_japan: bool, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    c4 = 1 + 3.5 * compute_ramp(inputs.magnitude, 4, 5)
    ln_r = 0.5 * np.log(inputs.rrup**2 + c4**2)
    hanging_wall = _compute_hanging_wall_taper(inputs)
    ln_z1p0_ratio = _compute_ln_z1p0_ratio(inputs, is_japan)

    def evaluate_row(period: float, c: Coefficients) -> GroundMotion:
        base = _compute_source_term(c, inputs) + _compute_path_term(c, inputs, ln_r, is_japan) + c["a13"] * hanging_wall
        rock_motion = np.exp(base + _compute_rock_site_term(period, c, is_japan))
        site, slope = _compute_site_term(period, c, inputs, rock_motion, is_japan)
        tau, phi = _compute_tau_and_phi(c, inputs, slope, is_japan)
        return build_motion_from_tau_phi(base + site + _compute_f10(c, inputs.vs30, ln_z1p0_ratio), tau, phi)

    return evaluate_at_imts(_TABLE, imts, evaluate_row)


def _build_gmm(name: str, title: str, is_japan: bool) -> GroundMotionModel:
    required_inputs = ("rrup", "rjb", "rx", "ry0", "ztor", "dip", "width", "z1p0")
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=N_(
            "One of four NGA-West2 relations for shallow earthquakes. It has a term for sites above a dipping fault."
        ),
        citation="Abrahamson, Silva and Kamai (2014), Earthquake Spectra 30(3), 1025–1055",
        component=N_("RotD50"),
        required_inputs=required_inputs if is_japan else (*required_inputs, "vs30_measured"),
        data_ranges={"crustal": DataRange((3, 8.5), (0, 300), {"vs30": (180, 1000), "z1p0": (0, 3)})},
        periods=get_periods(_TABLE),
        compute_motions=partial(_compute_motions, is_japan),
        native_imts=(PGV,),
        unknown_rake_template=STRIKE_SLIP_ASSUMED,
    )


GMMS = (
    _build_gmm("ask14", N_("Abrahamson et al. 2014: worldwide"), is_japan=False),
    _build_gmm("ask14-japan", N_("Abrahamson et al. 2014: Japan"), is_japan=True),
)
