"""Kuehn, Bozorgnia, Campbell and Gregor (2020), with the authors' mean coefficients of September 2021.

The units are ln g and ln cm/s. The Japanese terms for backarc and Nankai paths are omitted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from ...i18n import N_
from ...imt import PGV, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import BasinTerm, DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import (
    PGA_ROW,
    Coefficients,
    CoefficientTable,
    apply_regional_coefficients,
    evaluate_at_imts,
    get_periods,
    load_table,
)
from ..terms import LN10, compute_ln_z2p5_metres, compute_log_ramp, compute_nonlinear_site_term, fill_nan

# Mb, the magnitude at which scaling changes.
_BREAK_MAGNITUDES = {
    "global": {"interface": 7.9, "slab": 7.6},
    "cascadia": {"interface": 8.0, "slab": 7.2},
    "japan-pacific": {"interface": 8.5, "slab": 7.6},
    "japan-philippine": {"interface": 7.7, "slab": 7.6},
}
_REFERENCE_DEPTH = {"interface": 15, "slab": 50}
_BREAK_DEPTH = {"interface": 30, "slab": 80}  # where the depth scaling changes, before adding dZb
_Z2P5_MODELS = {"cascadia": (8.294050, 6.396930, 0.2708146), "japan": (7.689369, 6.309186, 0.7528670)}  # z1, z3, z4
_ROCK_VS30 = 1100


def _get_base_region(region: str) -> str:
    """Return `region` without its plate suffix."""
    return region.partition("-")[0]


@cache
def _load_coefficients(tectonic_type: str, base_region: str) -> CoefficientTable:
    return apply_regional_coefficients(
        load_table("kuehn20"), base_region, "if" if tectonic_type == "interface" else "slab"
    )


def _compute_softplus(x: FloatOrArray) -> FloatOrArray:
    """Return ln(1 + eˣ), a smooth hinge from 0 to `x`."""
    return np.logaddexp(0, x)


def _get_break_magnitude(period: float, region: str, tectonic_type: str) -> float:
    """Return Mb, which is lower at long periods for interface earthquakes in Japan."""
    break_magnitude = _BREAK_MAGNITUDES[region][tectonic_type]
    if region.startswith("japan") and tectonic_type == "interface" and period > 0:
        return float(break_magnitude - 0.4 * compute_log_ramp(math.log(period), 1, 3))
    return break_magnitude


def _compute_source_term(c: Coefficients, break_magnitude: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of the constant, the magnitude term and the depth term."""
    m = inputs.magnitude
    magnitude_term = c["theta4"] * (m - 6) + 0.1 * (c["theta5"] - c["theta4"]) * _compute_softplus(
        (m - break_magnitude) / 0.1
    )
    depth_below_break = _compute_softplus(inputs.ztor - _BREAK_DEPTH[inputs.kind] - c["dZb"])
    depth_term = c["theta9"] * (inputs.ztor - _REFERENCE_DEPTH[inputs.kind] - depth_below_break)
    return c["theta1"] + magnitude_term + depth_term


def _compute_path_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of geometric spreading and anelastic attenuation."""
    m = inputs.magnitude
    h = 10 ** (c["nft1"] + c["nft2"] * (m - 6))
    return (c["theta2"] + c["theta3"] * m) * np.log(inputs.rrup + h) + c["theta6"] * inputs.rrup


def _compute_site_term(c: Coefficients, ln_vs30: FloatOrArray, rock_pga: FloatOrArray) -> FloatOrArray:
    ln_ratio = ln_vs30 - math.log(c["k1"])
    nonlinear, _ = compute_nonlinear_site_term(ln_ratio, rock_pga, c["k2"])
    return c["theta7"] * ln_ratio + nonlinear


def _compute_ln_z2p5_ratio(inputs: GmmInputs, base_region: str) -> FloatOrArray:
    """Return ln(Z2.5 / reference Z2.5 for the Vs30), or None if there is no basin term."""
    if inputs.z2p5 is None or base_region == "global":
        return None
    z1, z3, z4 = _Z2P5_MODELS[base_region]
    ln_reference_z2p5 = LN10 + (z1 - LN10) / (1 + np.exp((inputs.ln_vs30 - z3) / z4))
    return compute_ln_z2p5_metres(inputs) - ln_reference_z2p5


def _compute_basin_term(c: Coefficients, base_region: str, ln_z2p5_ratio: FloatOrArray) -> FloatOrArray:
    """Return the basin term. In Cascadia it is capped at the Seattle basin term, if that is positive."""
    if ln_z2p5_ratio is None:
        return 0.0
    term = c["theta11"] + c["theta12"] * ln_z2p5_ratio
    if base_region == "cascadia" and c["theta11_seattle"] > 0:
        term = np.minimum(term, c["theta11_seattle"])
    return fill_nan(term)


def compute_cascadia_basin_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the basin term of the Cascadia variant at the tabulated `period`."""
    return _compute_basin_term(
        _load_coefficients(inputs.kind, "cascadia")[period], "cascadia", _compute_ln_z2p5_ratio(inputs, "cascadia")
    )


def get_seattle_basin_term(period: float) -> float:
    """Return the authors' constant Seattle basin term at the tabulated `period`, for both tectonic types."""
    return _load_coefficients("interface", "cascadia")[period]["theta11_seattle"]


def compute_cascadia_motions(
    basin_term: BasinTerm, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> list[GroundMotion]:
    """Evaluate the Cascadia variant with `basin_term` in place of its published basin term."""
    return _compute_motions_with_basin_term("cascadia", inputs, imts, lambda period: basin_term(period, inputs))


def _compute_motions(region: str, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    base_region = _get_base_region(region)
    table = _load_coefficients(inputs.kind, base_region)
    ln_z2p5_ratio = _compute_ln_z2p5_ratio(inputs, base_region)
    return _compute_motions_with_basin_term(
        region, inputs, imts, lambda period: _compute_basin_term(table[period], base_region, ln_z2p5_ratio)
    )


def _compute_motions_with_basin_term(
    region: str, inputs: GmmInputs, imts: Sequence[IntensityMeasureType], basin_term: Callable[[float], FloatOrArray]
) -> list[GroundMotion]:
    table = _load_coefficients(inputs.kind, _get_base_region(region))

    def compute_source_and_path(period: float) -> FloatOrArray:
        c = table[period]
        return _compute_source_term(c, _get_break_magnitude(period, region, inputs.kind), inputs) + _compute_path_term(
            c, inputs
        )

    pga_source_and_path = compute_source_and_path(PGA_ROW)
    rock_pga = np.exp(pga_source_and_path + _compute_site_term(table[PGA_ROW], math.log(_ROCK_VS30), 0.0))

    @cache  # PGA is reused as the lower bound at short periods
    def compute_unclipped_mean(period: float) -> FloatOrArray:
        c = table[period]
        base = pga_source_and_path if period == PGA_ROW else compute_source_and_path(period)
        return base + _compute_site_term(c, inputs.ln_vs30, rock_pga) + basin_term(period)

    def evaluate_row(period: float, c: Coefficients) -> GroundMotion:
        mean = compute_unclipped_mean(period)
        if 0 < period <= 0.1:
            mean = np.maximum(mean, compute_unclipped_mean(PGA_ROW))
        return build_motion_from_tau_phi(mean, c["tau"], c["phi"])

    return evaluate_at_imts(table, imts, evaluate_row)


def _build_gmm(name: str, region: str, title: str) -> GroundMotionModel:
    vs30_limits = {"vs30": (150, 1500)}
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=N_(
            "One of the three NGA-Subduction relations, fitted to recordings up to M9.1. For fore-arc sites."
        ),
        citation="Kuehn, Bozorgnia, Campbell and Gregor (2020), PEER Report 2020/04; Earthquake Spectra (2023)",
        component=N_("RotD50"),
        required_inputs=("rrup", "ztor") if region == "global" else ("rrup", "ztor", "z2p5"),
        data_ranges={
            "interface": DataRange((5, 9.5), (10, 1000), {**vs30_limits, "ztor": (0, 50)}),
            "slab": DataRange((5, 8.5), (10, 1000), {**vs30_limits, "ztor": (0, 200)}),
        },
        periods=get_periods(_load_coefficients("slab", "global")),
        compute_motions=partial(_compute_motions, region),
        native_imts=(PGV,),
    )


GMMS = (
    _build_gmm("kuehn20", "global", N_("Kuehn et al. 2020: worldwide")),
    _build_gmm("kuehn20-cascadia", "cascadia", N_("Kuehn et al. 2020: Cascadia")),
    _build_gmm("kuehn20-japan", "japan-pacific", N_("Kuehn et al. 2020: Japan, Pacific plate")),
    _build_gmm("kuehn20-japan-philippine", "japan-philippine", N_("Kuehn et al. 2020: Japan, Philippine Sea plate")),
)
