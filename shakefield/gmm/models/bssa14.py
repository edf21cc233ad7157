"""Boore, Stewart, Seyhan and Atkinson (2014), as revised on 15 July 2014. The units are ln g and ln cm/s."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...i18n import N_
from ...imt import PGV, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import PGA_ROW, Coefficients, apply_regional_coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import clip_negative, clip_positive, compute_delta_z1p0, compute_log_ramp, compute_ramp, interpolate_linear

_TABLE = load_table("bssa14")
_JAPAN_TABLE = apply_regional_coefficients(_TABLE, "japan")


def _get_mechanism_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the constant of F_E. The paper also has a value for an unknown mechanism."""
    if inputs.rake is None:
        return c["e0"]
    return np.where(inputs.is_reverse, c["e3"], np.where(inputs.is_normal, c["e2"], c["e1"]))


def _compute_source_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return F_E."""
    delta_m = inputs.magnitude - c["Mh"]
    return (
        _get_mechanism_term(c, inputs)
        + c["e4"] * clip_negative(delta_m)
        + c["e5"] * clip_negative(delta_m) ** 2
        + c["e6"] * clip_positive(delta_m)
    )


def _compute_path_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return F_P."""
    r = np.sqrt(inputs.rjb**2 + c["h"] ** 2)
    return (c["c1"] + c["c2"] * (inputs.magnitude - 4.5)) * np.log(r) + (c["c3"] + c.get("dc3", 0)) * (r - 1)


def _compute_linear_site_term(c: Coefficients, ln_vs30: FloatOrArray) -> FloatOrArray:
    """Return ln F_lin."""
    return c["c"] * (np.minimum(ln_vs30, math.log(c["Vc"])) - math.log(760))


def _compute_nonlinear_slope(c: Coefficients, capped_vs30: FloatOrArray) -> FloatOrArray:
    """Return f2, which is 0 at 760 m/s."""
    return c["f4"] * (np.exp(c["f5"] * (capped_vs30 - 360)) - math.exp(c["f5"] * (760 - 360)))


def _compute_f_dz1(c: Coefficients, delta_z1p0: FloatOrArray) -> FloatOrArray:
    """Return F_δz1, the basin term."""
    return np.minimum(c["f6"] * delta_z1p0, c["f7"])


def compute_basin_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the basin term of the global variant at the tabulated `period`."""
    return _compute_f_dz1(_TABLE[period], compute_delta_z1p0(inputs, is_japan=False))


def _compute_tau_and_phi(
    c: Coefficients, magnitude: FloatOrArray, ln_rjb: FloatOrArray, soft_site_factor: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return tau and phi. phi increases with distance, and decreases at soft sites."""
    magnitude_fraction = compute_ramp(magnitude, 4.5, 5.5)
    tau = interpolate_linear(c["tau1"], c["tau2"], magnitude_fraction)
    phi = (
        interpolate_linear(c["phi1"], c["phi2"], magnitude_fraction)
        + c["dphiR"] * compute_log_ramp(ln_rjb, c["R1"], c["R2"])
        - c["dphiV"] * soft_site_factor
    )
    return tau, phi


def _compute_motions(is_japan: bool, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    table = _JAPAN_TABLE if is_japan else _TABLE
    # Period-independent terms.
    ln_rock_pga = _compute_source_term(table[PGA_ROW], inputs) + _compute_path_term(table[PGA_ROW], inputs)
    nonlinear_factor = np.log(1 + np.exp(ln_rock_pga) / 0.1)
    capped_vs30 = np.minimum(inputs.vs30, 760)
    delta_z1p0 = compute_delta_z1p0(inputs, is_japan)
    ln_rjb = np.log(np.maximum(inputs.rjb, 1))
    soft_site_factor = compute_log_ramp(inputs.ln_vs30, 300, 225)

    def evaluate_row(period: float, c: Coefficients) -> GroundMotion:
        ln_rock = ln_rock_pga if period == PGA_ROW else _compute_source_term(c, inputs) + _compute_path_term(c, inputs)
        site = (
            _compute_linear_site_term(c, inputs.ln_vs30) + _compute_nonlinear_slope(c, capped_vs30) * nonlinear_factor
        )
        tau, phi = _compute_tau_and_phi(c, inputs.magnitude, ln_rjb, soft_site_factor)
        return build_motion_from_tau_phi(ln_rock + site + _compute_f_dz1(c, delta_z1p0), tau, phi)

    return evaluate_at_imts(table, imts, evaluate_row)


def _build_gmm(name: str, title: str, is_japan: bool) -> GroundMotionModel:
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=N_("One of four NGA-West2 relations for shallow earthquakes, and the one that needs the least."),
        citation="Boore, Stewart, Seyhan and Atkinson (2014), Earthquake Spectra 30(3), 1057–1085",
        component=N_("RotD50"),
        required_inputs=("rjb", "z1p0"),
        data_ranges={
            "crustal": DataRange((3, 8.5), (0, 400), {"vs30": (150, 1500), "z1p0": (0, 3)}, max_normal_magnitude=7)
        },
        periods=get_periods(_TABLE),
        compute_motions=partial(_compute_motions, is_japan),
        native_imts=(PGV,),
        unknown_rake_template=N_("A term for an unknown mechanism is used by {relations}."),
    )


GMMS = (
    _build_gmm("bssa14", N_("Boore et al. 2014: worldwide"), is_japan=False),
    _build_gmm("bssa14-japan", N_("Boore et al. 2014: Japan"), is_japan=True),
)
