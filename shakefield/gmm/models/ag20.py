"""Abrahamson and Gülerce (2020, 2022), with the erratum. The unit is ln g."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...i18n import N_
from ...imt import IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import PGA_ROW, Coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import clip_negative, clip_positive, compute_log_ramp, compute_nonlinear_site_term, compute_ramp, fill_nan

_TABLE = load_table("ag20")
_TAU = 0.47
_PHI_SITE = 0.3
_ROCK_VS30 = 1000  # m/s; Vs30 is capped at this


class _Region(NamedTuple):
    """A regional variant: the columns that sum to three of its coefficients, and its C1s."""

    constant: tuple[str, ...]
    attenuation: tuple[str, ...]
    site: tuple[str, ...]
    slab_break_magnitude: float  # where the magnitude scaling of slab earthquakes changes


_REGIONS = {
    "": _Region(("a1",), ("a6",), ("a12",), 7.5),
    "cascadia": _Region(("a32", "adj_cascadia"), ("a6", "a25"), ("a12", "a18"), 7.1),
    "cascadia-unadjusted": _Region(("a32",), ("a6", "a25"), ("a12", "a18"), 7.1),
    "japan": _Region(("a34",), ("a6", "a27"), ("a12", "a20"), 7.6),
}


def _sum_coefficients(c: Coefficients, columns: Sequence[str]) -> float:
    return sum(c[column] for column in columns)


def _compute_source_term(c: Coefficients, region: _Region, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of the constant, the magnitude term and the depth term."""
    m = inputs.magnitude
    shared_term = _sum_coefficients(c, region.constant) + c["a13"] * (10 - m) ** 2
    if inputs.kind == "interface":
        return shared_term + 0.73 * clip_negative(m - c["C1i"])
    z = np.minimum(inputs.ztor, 200) - 50
    depth_term = c["a8"] * clip_negative(z) + c["a11"] * clip_positive(z)
    return shared_term + c["a10"] + 1.07 * (np.minimum(m, region.slab_break_magnitude) - 7.5) + depth_term


def _compute_path_term(c: Coefficients, region: _Region, inputs: GmmInputs, ln_r: FloatOrArray) -> FloatOrArray:
    """Return the sum of geometric spreading and anelastic attenuation."""
    spreading = c["a2"] + 0.1 * (inputs.magnitude - 7)
    if inputs.kind == "slab":
        spreading = spreading + c["a14"]
    return spreading * ln_r + _sum_coefficients(c, region.attenuation) * inputs.rrup


def _compute_rock_pga(region: _Region, inputs: GmmInputs, ln_r: FloatOrArray) -> FloatOrArray:
    """Return PGA1000, which drives the nonlinear site response."""
    c = _TABLE[PGA_ROW]
    site = (_sum_coefficients(c, region.site) + 1.18 * c["b"]) * math.log(_ROCK_VS30 / c["Vlin"])
    return np.exp(_compute_source_term(c, region, inputs) + site + _compute_path_term(c, region, inputs, ln_r))


def _compute_ln_z2p5_ratio(region_name: str, inputs: GmmInputs) -> FloatOrArray:
    """Return the basin term's predictor: ln(Z2.5 / reference Z2.5 for the Vs30), with a lower bound."""
    if inputs.z2p5 is None or not region_name:
        return 0.0
    if region_name == "japan":
        ln_reference_z2p5 = np.clip(7.3 - 2.066 * (inputs.ln_vs30 - math.log(170)), 4.1, 7.3)
        floor = -2
    else:
        ln_reference_z2p5 = np.clip(8.52 - 0.88 * (inputs.ln_vs30 - math.log(200)), 7.6, 8.52)
        floor = 0
    ln_ratio = np.log((1000 * inputs.z2p5 + 50) / (np.exp(ln_reference_z2p5) + 50))
    return fill_nan(np.maximum(ln_ratio, floor))


def compute_cascadia_basin_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the basin term of both Cascadia variants at the tabulated `period`."""
    return _TABLE[period]["a39"] * _compute_ln_z2p5_ratio("cascadia", inputs)


def _compute_period_taper(period: float, alpha: FloatOrArray, t3: float, t4: float) -> FloatOrArray:
    """Return a trapezoid in ln period: from 1 - `alpha` up to 1 by 0.075 s, and down to 0 from `t3` to `t4`."""
    ln_period = math.log(max(period, 0.01))
    return 1 - alpha * (1 - compute_log_ramp(ln_period, 0.03, 0.075)) - compute_log_ramp(ln_period, t3, t4)


def _compute_linear_variance(period: float, c: Coefficients, rrup: FloatOrArray, is_japan: bool) -> FloatOrArray:
    """Return phi² for a linear site response. In Japan it is larger at short periods."""
    variance = c["d1"] + c["d2"] * compute_ramp(rrup, 150, 450)
    if not is_japan:
        return variance
    u = compute_ramp(rrup, 225, 450)
    alpha = np.clip(1 - 0.0036 * (rrup - 250), 0.28, 1)
    distance_variance = (0.109 + 0.062 * u + 0.47 * u * u) * _compute_period_taper(period, alpha, 0.2, 1)
    return variance + distance_variance + 0.242 * _compute_period_taper(period, 0.42, 0.1, 0.3)


def _compute_tau(c: Coefficients, slope: FloatOrArray) -> FloatOrArray:
    """Return the between-event sigma. `slope` is the derivative of the site term by ln rock PGA."""
    return _TAU * np.sqrt(1 + slope * (slope + 2 * c["rhoB"]))


def _compute_phi(
    c: Coefficients, slope: FloatOrArray, linear_variance: FloatOrArray, rock_pga_phi: FloatOrArray
) -> FloatOrArray:
    """Return the within-event sigma, including the variability of rock PGA propagated by the site term."""
    propagated_phi = slope * rock_pga_phi
    rock_phi = np.sqrt(linear_variance - _PHI_SITE**2)
    return np.sqrt(linear_variance + propagated_phi * (propagated_phi + 2 * c["rhoW"] * rock_phi))


def _compute_motions(region_name: str, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    region = _REGIONS[region_name]
    is_japan = region_name == "japan"
    # Period-independent terms.
    ln_r = np.log(inputs.rrup + 10 * np.exp(0.4 * (inputs.magnitude - 6)))
    ln_vs30 = np.minimum(inputs.ln_vs30, math.log(_ROCK_VS30))
    rock_pga = _compute_rock_pga(region, inputs, ln_r)
    rock_pga_phi = np.sqrt(_compute_linear_variance(PGA_ROW, _TABLE[PGA_ROW], inputs.rrup, is_japan) - _PHI_SITE**2)
    ln_z2p5_ratio = _compute_ln_z2p5_ratio(region_name, inputs)

    def evaluate_row(period: float, c: Coefficients) -> GroundMotion:
        ln_ratio = ln_vs30 - math.log(c["Vlin"])
        nonlinear, slope = compute_nonlinear_site_term(ln_ratio, rock_pga, c["b"])
        site = _sum_coefficients(c, region.site) * ln_ratio + nonlinear
        basin = c["a41" if is_japan else "a39"] * ln_z2p5_ratio
        mean = _compute_source_term(c, region, inputs) + basin + _compute_path_term(c, region, inputs, ln_r) + site
        variance = _compute_linear_variance(period, c, inputs.rrup, is_japan)
        return build_motion_from_tau_phi(mean, _compute_tau(c, slope), _compute_phi(c, slope, variance, rock_pga_phi))

    return evaluate_at_imts(_TABLE, imts, evaluate_row)


def _build_gmm(region: str, title: str) -> GroundMotionModel:
    distance_limits = (0, 800) if "cascadia" in region else (0, 500)
    vs30_limits = {"vs30": (150, 1000)}
    return GroundMotionModel(
        name=f"ag20-{region}" if region else "ag20",
        title=title,
        usage_notes=N_(
            "One of the three NGA-Subduction relations. Its authors raise Cascadia's short periods about twofold, "
            "since few earthquakes were recorded there; the unadjusted form leaves that out."
        ),
        citation="Abrahamson and Gülerce (2022), Earthquake Spectra 38(4), 2638–2681; PEER Report 2020/25",
        component=N_("RotD50"),
        required_inputs=("rrup", "slab:ztor", "z2p5") if region else ("rrup", "slab:ztor"),
        data_ranges={
            "interface": DataRange((5, 9.5), distance_limits, vs30_limits),
            "slab": DataRange((5, 9.5), distance_limits, {**vs30_limits, "ztor": (0, 200)}),
        },
        periods=get_periods(_TABLE),
        compute_motions=partial(_compute_motions, region),
    )


GMMS = (
    _build_gmm("", N_("Abrahamson & Gülerce 2020: worldwide")),
    _build_gmm("cascadia", N_("Abrahamson & Gülerce 2020: Cascadia")),
    _build_gmm("cascadia-unadjusted", N_("Abrahamson & Gülerce 2020: Cascadia, unadjusted")),
    _build_gmm("japan", N_("Abrahamson & Gülerce 2020: Japan")),
)
