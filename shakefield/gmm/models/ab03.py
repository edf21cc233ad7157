"""Atkinson and Boore (2003), with the 2008 erratum. The paper's unit is log10 cm/s²."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...i18n import N_
from ...imt import G_CMS2, IntensityMeasureType
from ...site_classes import NEHRP
from ...type_aliases import Array, FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel
from ..coefficients import PGA_ROW, Coefficients, CoefficientTable, find_bracketing_periods, get_periods, load_table
from ..terms import LN10, compute_ramp, interpolate_linear

_MAGNITUDE_CAP = {"interface": 8.5, "slab": 8.0}
_DEPTH_CAP_KM = 100.0


def cap_magnitude(tectonic_type: str, magnitude: FloatOrArray) -> FloatOrArray:
    """Return `magnitude` capped as in all the paper's terms. The paper has no cap for crustal events."""
    return np.minimum(magnitude, _MAGNITUDE_CAP.get(tectonic_type, np.inf))


def compute_near_source_term(tectonic_type: str, magnitude: FloatOrArray) -> FloatOrArray:
    """Return Δ, the near-source saturation term, in km."""
    return 0.00724 * 10 ** (0.507 * cap_magnitude(tectonic_type, magnitude))


def _apply_erratum(table: CoefficientTable) -> None:
    """Apply Atkinson and Boore (2008): the 2.5 and 5 Hz interface rows each take 0.667 of the other."""
    row_2p5_hz = table[0.4]
    row_5_hz = table[0.2]
    for symbol in ("c1", "c2", "c3", "c4", "c5", "c6", "c7"):
        row_2p5_hz[symbol], row_5_hz[symbol] = (
            0.333 * row_2p5_hz[symbol] + 0.667 * row_5_hz[symbol],
            0.333 * row_5_hz[symbol] + 0.667 * row_2p5_hz[symbol],
        )


@cache
def _load_coefficients(tectonic_type: str, region: str) -> CoefficientTable:
    table = load_table(f"ab03_{tectonic_type}")
    if region:
        for period, row in load_table("ab03_regional").items():
            table[period]["c1"] = row[f"c1_{tectonic_type}_{region}"]
    if tectonic_type == "interface":
        _apply_erratum(table)
    return table


def _interpolate_coefficients(table: CoefficientTable, period: float) -> Coefficients:
    """Return the row at `period`. The paper interpolates coefficients, not motions, in log frequency."""
    if period in table:
        return table[period]
    lower_period, upper_period, weight = find_bracketing_periods(get_periods(table), period)
    return {
        symbol: interpolate_linear(value, table[upper_period][symbol], weight)
        for symbol, value in table[lower_period].items()
    }


def _compute_log_rock_motion(c: Coefficients, inputs: GmmInputs, r: Array, log_r: Array) -> Array:
    """Evaluate equation 1 for site class B."""
    m = cap_magnitude(inputs.kind, inputs.magnitude)
    log_g = 1.2 - 0.18 * m if inputs.kind == "interface" else 0.301 - 0.01 * m
    depth = np.minimum(inputs.depth, _DEPTH_CAP_KM)
    return c["c1"] + c["c2"] * m + c["c3"] * depth + c["c4"] * r - 10**log_g * log_r


def _compute_site_term(period: float, c: Coefficients, site_class: Array, nonlinearity: Array) -> Array:
    """Return the site term times sl, which reduces amplification in strong shaking from 1 Hz, fully by 2 Hz."""
    frequency_factor = compute_ramp(1 / period, 1, 2) if period else 1
    sl = 1 - frequency_factor * nonlinearity
    return sl * np.take([c["c7"], c["c6"], c["c5"], 0], site_class)


def _compute_motions(region: str, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    table = _load_coefficients(inputs.kind, region)
    site_class = NEHRP.classify_vs30(inputs.vs30)
    r = np.sqrt(inputs.rrup**2 + compute_near_source_term(inputs.kind, inputs.magnitude) ** 2)
    log_r = np.log10(r)
    rock_pga = np.exp(LN10 * _compute_log_rock_motion(table[PGA_ROW], inputs, r, log_r))
    nonlinearity = compute_ramp(rock_pga, 100, 500)

    def evaluate_period(period: float) -> GroundMotion:
        c = _interpolate_coefficients(table, period)
        log_y = _compute_log_rock_motion(c, inputs, r, log_r) + _compute_site_term(period, c, site_class, nonlinearity)
        mean = LN10 * log_y - math.log(G_CMS2)
        return GroundMotion(mean, LN10 * c["sigma"], tau=LN10 * c["sigma2_inter"], phi=LN10 * c["sigma1_intra"])

    return [evaluate_period(imt.period) for imt in imts]


def _build_gmm(region: str, title: str, usage_notes: str) -> GroundMotionModel:
    return GroundMotionModel(
        name=f"ab03-{region}" if region else "ab03",
        title=title,
        usage_notes=usage_notes,
        citation="Atkinson and Boore (2003), BSSA 93(4), 1703–1729; erratum (2008), BSSA 98(5), 2567–2569",
        component=N_("random horizontal"),
        required_inputs=("rrup", "depth"),
        data_ranges={"interface": DataRange((5.5, 8.3), (0, 300)), "slab": DataRange((6, 8.3), (0, 200))},
        periods=get_periods(_load_coefficients("slab", "")),
        site_classes=NEHRP,
        compute_motions=partial(_compute_motions, region),
    )


GMMS = (
    _build_gmm(
        "",
        N_("Atkinson & Boore 2003: subduction, worldwide"),
        N_("Fitted to subduction recordings from around the world. Soft soil saturates in strong shaking."),
    ),
    _build_gmm(
        "cascadia",
        N_("Atkinson & Boore 2003: subduction, Cascadia"),
        N_("The worldwide relation adjusted to Cascadia, where short-period motion is weaker."),
    ),
    _build_gmm(
        "japan",
        N_("Atkinson & Boore 2003: subduction, Japan"),
        N_("The worldwide relation adjusted to Japan, where short-period motion is stronger."),
    ),
)
