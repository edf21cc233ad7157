"""Chiou and Youngs (2014), without directivity. The units are ln g and ln cm/s."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...i18n import N_
from ...imt import PGV, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import STRIKE_SLIP_ASSUMED, DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import PGA_ROW, Coefficients, apply_regional_coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import clip_negative, clip_positive, compute_delta_z1p0, compute_ramp, interpolate_linear

_TABLE = load_table("cy14")
_JAPAN_TABLE = apply_regional_coefficients(_TABLE, "japan")
_ROCK_VS30 = 1130
_RAKE_EPSILON = 1e-9  # this paper's rake intervals are closed


def _is_reverse(inputs: GmmInputs) -> FloatOrArray:
    return inputs.is_rake_between(30 - _RAKE_EPSILON, 150 + _RAKE_EPSILON)


def _is_normal(inputs: GmmInputs) -> FloatOrArray:
    return inputs.is_rake_between(-120 - _RAKE_EPSILON, -60 + _RAKE_EPSILON)


def estimate_ztor(inputs: GmmInputs) -> FloatOrArray:
    """Return the mean Ztor in km for the magnitude and mechanism of `inputs`."""
    reverse_root = clip_positive(2.704 - 1.226 * clip_positive(inputs.magnitude - 5.849))
    non_reverse_root = clip_positive(2.673 - 1.136 * clip_positive(inputs.magnitude - 4.970))
    return np.square(np.where(_is_reverse(inputs), reverse_root, non_reverse_root))


def _compute_source_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of the constant and the mechanism, depth, dip and magnitude terms."""
    m = inputs.magnitude
    magnitude_taper = 1 / np.cosh(2 * clip_positive(m - 4.5))
    reverse_term = _is_reverse(inputs) * (c["c1a"] + c["c1c"] * magnitude_taper)
    normal_term = _is_normal(inputs) * (c["c1b"] + c["c1d"] * magnitude_taper)
    depth_term = (c["c7"] + c["c7b"] * magnitude_taper) * (inputs.ztor - estimate_ztor(inputs))
    dip_term = c["c11b"] * magnitude_taper * np.cos(np.radians(inputs.dip)) ** 2
    magnitude_term = 1.06 * (m - 6) + (1.06 - c["c3"]) / c["cn"] * np.logaddexp(0, c["cn"] * (c["cM"] - m))
    return c["c1"] + reverse_term + normal_term + depth_term + dip_term + magnitude_term


def _compute_path_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of anelastic attenuation and near-field geometric spreading."""
    m = inputs.magnitude
    regional_q = np.where((m > 6) & (m < 6.9), c.get("g", 1), 1)
    attenuation = regional_q * (c["cg1"] + c["cg2"] / np.cosh(clip_positive(m - c["cg3"])))
    saturation = c["c5"] * np.cosh(c["c6"] * clip_positive(m - c["cHM"]))
    return attenuation * inputs.rrup - 2.1 * np.log(inputs.rrup + saturation)


def _compute_hanging_wall_taper(inputs: GmmInputs) -> FloatOrArray:
    """Return the period-independent part of the hanging-wall term, which is 0 on the footwall."""
    distance_taper = 1 - np.sqrt(inputs.rjb**2 + inputs.ztor**2) / (inputs.rrup + 1)
    return distance_taper * np.cos(np.radians(inputs.dip)) * (inputs.rx >= 0)


def _compute_hanging_wall_term(c: Coefficients, rx: FloatOrArray, taper: FloatOrArray) -> FloatOrArray:
    return c["c9"] * taper * (c["c9a"] + (1 - c["c9a"]) * np.tanh(rx / c["c9b"]))


def _compute_nonlinear_site_response(
    c: Coefficients, capped_vs30: FloatOrArray, ln_rock: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return the nonlinear site term and NL0, its derivative by `ln_rock`."""
    vs30_factor = c["phi2"] * (np.exp(c["phi3"] * (capped_vs30 - 360)) - math.exp(c["phi3"] * (_ROCK_VS30 - 360)))
    motion_factor = 1 + np.exp(ln_rock) / c["phi4"]
    return vs30_factor * np.log(motion_factor), vs30_factor * (1 - 1 / motion_factor)


def _compute_basin_factor(inputs: GmmInputs, is_japan: bool) -> FloatOrArray:
    """Return the factor on phi5 in the basin term."""
    phi6 = 0.8 if is_japan else 0.3  # km
    return 1 - np.exp(-compute_delta_z1p0(inputs, is_japan) / phi6)


def compute_basin_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the basin term of the global variant at the tabulated `period`."""
    return _TABLE[period]["phi5"] * _compute_basin_factor(inputs, is_japan=False)


def _compute_tau_and_phi(c: Coefficients, inputs: GmmInputs, nl0: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray]:
    """Return tau and phi. phi is smaller where Vs30 is measured."""
    magnitude_fraction = compute_ramp(inputs.magnitude, 5, 6.5)
    gain = 1 + nl0
    vs30_variance: FloatOrArray = c["sigma3"]
    if inputs.vs30_measured is not None:
        vs30_variance = np.where(inputs.vs30_measured > 0, 0.7, vs30_variance)
    tau = np.abs(gain) * interpolate_linear(c["tau1"], c["tau2"], magnitude_fraction)
    phi = interpolate_linear(c["sigma1"], c["sigma2"], magnitude_fraction) * np.sqrt(gain * gain + vs30_variance)
    return tau, phi


def _compute_motions(is_japan: bool, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    table = _JAPAN_TABLE if is_japan else _TABLE
    # Period-independent terms.
    far_field_spreading = 0.8 * np.log(inputs.rrup**2 + 50**2)
    hanging_wall_taper = _compute_hanging_wall_taper(inputs)
    ln_ratio = clip_negative(inputs.ln_vs30 - math.log(_ROCK_VS30))
    capped_vs30 = np.minimum(inputs.vs30, _ROCK_VS30)
    basin_factor = _compute_basin_factor(inputs, is_japan)

    @cache  # PGA is reused as the lower bound at short periods
    def compute_unclipped_motion(period: float) -> GroundMotion:
        c = table[period]
        ln_rock = (
            _compute_source_term(c, inputs)
            + _compute_path_term(c, inputs)
            + far_field_spreading
            + _compute_hanging_wall_term(c, inputs.rx, hanging_wall_taper)
        )
        nonlinear, nl0 = _compute_nonlinear_site_response(c, capped_vs30, ln_rock)
        tau, phi = _compute_tau_and_phi(c, inputs, nl0)
        return build_motion_from_tau_phi(
            ln_rock + c["phi1"] * ln_ratio + nonlinear + c["phi5"] * basin_factor, tau, phi
        )

    def evaluate_row(period: float, _: Coefficients) -> GroundMotion:
        motion = compute_unclipped_motion(period)
        if 0 < period <= 0.3:
            return motion._replace(mean=np.maximum(motion.mean, compute_unclipped_motion(PGA_ROW).mean))
        return motion

    return evaluate_at_imts(table, imts, evaluate_row)


def _build_gmm(name: str, title: str, usage_notes: str, is_japan: bool) -> GroundMotionModel:
    limits = {"vs30": (180, 1500), "ztor": (0, 20)}
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=usage_notes,
        citation="Chiou and Youngs (2014), Earthquake Spectra 30(3), 1117–1153",
        component=N_("RotD50"),
        required_inputs=("rrup", "rjb", "rx", "ztor", "dip", "z1p0", "vs30_measured"),
        data_ranges={
            "crustal": DataRange((3.5, 8.5), (0, 300), limits, max_reverse_magnitude=8, max_normal_magnitude=8)
        },
        periods=get_periods(_TABLE),
        compute_motions=partial(_compute_motions, is_japan),
        native_imts=(PGV,),
        unknown_rake_template=STRIKE_SLIP_ASSUMED,
    )


GMMS = (
    _build_gmm(
        "cy14",
        N_("Chiou & Youngs 2014: worldwide"),
        N_("One of four NGA-West2 relations for shallow earthquakes. It has a term for sites above a dipping fault."),
        is_japan=False,
    ),
    _build_gmm(
        "cy14-japan",
        N_("Chiou & Youngs 2014: Japan"),
        N_("The Japanese form attenuates faster only from M6 to M6.9, so its medians jump at those magnitudes."),
        is_japan=True,
    ),
)
