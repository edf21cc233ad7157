"""Parker, Stewart, Boore, Atkinson and Hassani (2022), journal version. The units are ln g and ln cm/s."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...i18n import N_
from ...imt import PGV, IntensityMeasureType
from ...normal import compute_survival
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import (
    PGA_ROW,
    Coefficients,
    CoefficientTable,
    apply_regional_coefficients,
    evaluate_at_imts,
    get_periods,
    load_table,
)
from ..terms import (
    LN10,
    clip_negative,
    clip_positive,
    compute_ln_z2p5_metres,
    compute_log_ramp,
    fill_nan,
    interpolate_linear,
)

# Mc, the magnitude at which scaling changes.
_BREAK_MAGNITUDES = {
    "global": {"interface": 7.9, "slab": 7.6},
    "cascadia": {"interface": 7.7, "slab": 7.2},
    "japan_pacific": {"interface": 8.5, "slab": 7.65},
    "japan_philippine": {"interface": 7.7, "slab": 7.55},
}


class Z2p5Model(NamedTuple):
    """The coefficients of the mean Z2.5 as a function of Vs30."""

    theta0: float
    theta1: float
    v_mu: float
    v_sigma: float


_Z2P5_MODELS = {"cascadia": Z2p5Model(3.75, -0.74, 500, 0.42), "japan": Z2p5Model(3.05, -0.8, 500, 0.33)}


def _get_base_region(region: str) -> str:
    """Return `region` without its plate suffix."""
    return region.partition("_")[0]


@cache
def _load_coefficients(tectonic_type: str, region: str) -> CoefficientTable:
    site_table = load_table("parker22_site")
    merged_table = {
        period: {**site_table[period], **row} for period, row in load_table(f"parker22_{tectonic_type}").items()
    }
    table = apply_regional_coefficients(merged_table, "global", _get_base_region(region), region)
    for row in table.values():
        row.setdefault("s1", row["s2"])  # only Japan has a separate slope for the softest sites
    return table


def _compute_near_source_term(inputs: GmmInputs, break_magnitude: float) -> FloatOrArray:
    """Return h, the finite-fault term in km that saturates motion near the rupture."""
    if inputs.kind == "interface":
        return 10 ** (0.252 * inputs.magnitude - 0.82)
    return 35 * (35 / 3.12) ** (clip_negative(inputs.magnitude - break_magnitude) / (break_magnitude - 4))


def _compute_source_term(c: Coefficients, break_magnitude: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of the constant, F_M and F_D."""
    delta_m = inputs.magnitude - break_magnitude
    source = (
        c["c0"]
        + c["c4"] * clip_negative(delta_m)
        + c["c5"] * clip_negative(delta_m) ** 2
        + c["c6"] * clip_positive(delta_m)
    )
    if inputs.kind == "slab":
        return source + c["d"] + c["m"] * (np.clip(inputs.depth, 20, 67) - 67)
    return source


def _compute_path_term(
    c: Coefficients, m: FloatOrArray, h: FloatOrArray, r: FloatOrArray, ln_r: FloatOrArray
) -> FloatOrArray:
    """Return F_P."""
    ln_r_ref = 0.5 * np.log(1 + h * h)
    return (c["c1"] + 0.1 * m) * ln_r - 0.1 * m * ln_r_ref + c["a0"] * r


def _compute_linear_site_term(c: Coefficients, ln_vs30: FloatOrArray) -> FloatOrArray:
    """Return F_lin."""
    soft_ln_ratio = clip_negative(ln_vs30 - math.log(270))
    stiff_ln_ratio = np.clip(ln_vs30, math.log(270), math.log(c["V2"])) - math.log(760)
    return c["s1"] * soft_ln_ratio + c["s2"] * stiff_ln_ratio


def _compute_nonlinear_slope(c: Coefficients, capped_vs30: FloatOrArray) -> FloatOrArray:
    """Return f2, which is 0 at 760 m/s."""
    return c["f4"] * (np.exp(c["f5"] * (capped_vs30 - 200)) - math.exp(c["f5"] * (760 - 200)))


def compute_delta_z2p5(inputs: GmmInputs, z2p5_model: Z2p5Model) -> FloatOrArray:
    """Return δZ2.5: ln(Z2.5 / the mean that `z2p5_model` gives for the Vs30)."""
    erf_plus_one = 2 * compute_survival((math.log(z2p5_model.v_mu) - inputs.ln_vs30) / (LN10 * z2p5_model.v_sigma))
    return compute_ln_z2p5_metres(inputs) - LN10 * (z2p5_model.theta0 + z2p5_model.theta1 * erf_plus_one)


def _compute_basin_term(c: Coefficients, delta_z2p5: FloatOrArray) -> FloatOrArray:
    """Return F_b. The order of the cases matters, because e3 can be negative."""
    capped_term = np.where(delta_z2p5 >= c["e2"] / c["e3"], c["e2"], c["e3"] * delta_z2p5)
    return fill_nan(np.where(delta_z2p5 <= c["e1"] / c["e3"], c["e1"], capped_term))


def compute_cascadia_basin_term(period: float, delta_z2p5: FloatOrArray) -> FloatOrArray:
    """Return F_b of the Cascadia variant at the tabulated `period`. It is the same for both tectonic types."""
    return _compute_basin_term(_load_coefficients("interface", "cascadia")[period], delta_z2p5)


def _compute_phi(c: Coefficients, distance_fraction: FloatOrArray, near_soft_factor: FloatOrArray) -> FloatOrArray:
    return np.sqrt(interpolate_linear(c["phi1_sq"], c["phi2_sq"], distance_fraction) + c["phiV_sq"] * near_soft_factor)


def _compute_motions(region: str, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    table = _load_coefficients(inputs.kind, region)
    break_magnitude = _BREAK_MAGNITUDES[region][inputs.kind]
    h = _compute_near_source_term(inputs, break_magnitude)
    r = np.sqrt(inputs.rrup**2 + h * h)
    ln_r = np.log(r)

    def compute_ln_rock_motion(c: Coefficients) -> FloatOrArray:
        return _compute_source_term(c, break_magnitude, inputs) + _compute_path_term(c, inputs.magnitude, h, r, ln_r)

    # Period-independent terms.
    ln_rock_pga = compute_ln_rock_motion(table[PGA_ROW])
    nonlinear_factor = np.log(1 + np.exp(ln_rock_pga) / 0.05)
    capped_vs30 = np.minimum(inputs.vs30, 760)
    distance_fraction = compute_log_ramp(np.log(np.maximum(inputs.rrup, 1)), 200, 500)
    near_soft_factor = (1 - distance_fraction) * (1 - compute_log_ramp(inputs.ln_vs30, 200, 500))
    delta_z2p5 = None
    if inputs.z2p5 is not None and region != "global":
        delta_z2p5 = compute_delta_z2p5(inputs, _Z2P5_MODELS[_get_base_region(region)])

    def evaluate_row(period: float, c: Coefficients) -> GroundMotion:
        ln_rock = ln_rock_pga if period == PGA_ROW else compute_ln_rock_motion(c)
        mean = (
            ln_rock
            + _compute_linear_site_term(c, inputs.ln_vs30)
            + _compute_nonlinear_slope(c, capped_vs30) * nonlinear_factor
        )
        if delta_z2p5 is not None:
            mean = mean + _compute_basin_term(c, delta_z2p5)
        return build_motion_from_tau_phi(mean, c["tau"], _compute_phi(c, distance_fraction, near_soft_factor))

    return evaluate_at_imts(table, imts, evaluate_row)


def _build_gmm(name: str, region: str, title: str) -> GroundMotionModel:
    vs30_limits = {"vs30": (150, 2000)}
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=N_(
            "One of the three NGA-Subduction relations, fitted to recordings up to M9.1. For fore-arc sites."
        ),
        citation="Parker, Stewart, Boore, Atkinson and Hassani (2022), Earthquake Spectra 38(1), 456–493",
        component=N_("RotD50"),
        required_inputs=("rrup", "slab:depth") if region == "global" else ("rrup", "slab:depth", "z2p5"),
        data_ranges={
            "interface": DataRange((4.5, 9.5), (20, 1000), {**vs30_limits, "depth": (0, 40)}),
            "slab": DataRange((4.5, 8.5), (35, 1000), {**vs30_limits, "depth": (20, 200)}),
        },
        periods=get_periods(_load_coefficients("slab", "global")),
        compute_motions=partial(_compute_motions, region),
        native_imts=(PGV,),
    )


GMMS = (
    _build_gmm("parker22", "global", N_("Parker et al. 2022: worldwide")),
    _build_gmm("parker22-cascadia", "cascadia", N_("Parker et al. 2022: Cascadia")),
    _build_gmm("parker22-japan", "japan_pacific", N_("Parker et al. 2022: Japan, Pacific plate")),
    _build_gmm("parker22-japan-philippine", "japan_philippine", N_("Parker et al. 2022: Japan, Philippine Sea plate")),
)
