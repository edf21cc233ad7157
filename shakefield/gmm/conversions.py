"""Evaluate GMMs, deriving what they do not predict natively: PGV, other components and intensities."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..imt import MMI, PGV, IntensityMeasureType
from ..type_aliases import FloatOrArray
from .base import ROTD50, BasinTerm, GmmInputs, GroundMotion, GroundMotionModel
from .coefficients import PGA_ROW, Coefficients, CoefficientTable, get_periods, get_row_key, load_table
from .terms import LN10, compute_ramp

_SA1 = IntensityMeasureType(1.0)
_VECTOR_PEAK = "peak of the horizontal vector"  # RotD100
_LARGER_COMPONENTS = ("larger horizontal", _VECTOR_PEAK)  # no ratio is published between these two
_ROTD100_RATIOS = load_table("rotd100_over_rotd50")


@cache
def _load_ratio_table(component: str) -> CoefficientTable:
    return load_table("larger_over_rotd50" if component == ROTD50 else "larger_over_geomean")


def _interpolate_ratio_coefficients(component: str, imt: IntensityMeasureType) -> Coefficients:
    """Return the coefficients of the component ratio for `imt`, interpolated linearly in period."""
    table = _load_ratio_table(component)
    if get_row_key(imt) in table:
        return table[get_row_key(imt)]
    tabulated_periods = get_periods(table)
    row = {}
    for symbol in table[PGA_ROW]:
        column = [table[period][symbol] for period in tabulated_periods]
        row[symbol] = float(np.interp(imt.period, tabulated_periods, column))
    return row


def is_larger_component(component: str) -> bool:
    """Return True if `component` is the larger horizontal or is treated as such, rather than an average."""
    return component in _LARGER_COMPONENTS


def compute_ln_ratio_to_larger(
    component: str, imt: IntensityMeasureType, magnitude: FloatOrArray, rrup: FloatOrArray
) -> FloatOrArray:
    """Return ln(larger horizontal / `component`), from Boore and Kishida (2017)."""
    if is_larger_component(component):
        return 0.0
    c = _interpolate_ratio_coefficients(component, imt)
    m = np.clip(magnitude, 2, 9) - 5.5
    return c["c0"] + c["c1"] * np.log(np.clip(rrup, 0.01, 400) / 50) + c["c2"] * m + c["c3"] * m * m


def _compute_ln_ratio_to_rotd50(component: str, imt: IntensityMeasureType, inputs: GmmInputs) -> FloatOrArray:
    """Return ln(`component` / RotD50) for the larger horizontal component or the vector peak.

    The latter is from Shahi and Baker (2014), who tabulate only SA: PGA takes 0.01 s, and PGV takes 1 s.
    """
    if component != _VECTOR_PEAK:
        return compute_ln_ratio_to_larger(ROTD50, imt, inputs.magnitude, inputs.rrup)
    tabulated_periods = get_periods(_ROTD100_RATIOS)
    period = _SA1.period if imt == PGV else max(imt.period, tabulated_periods[0])
    ln_ratios = [row["ln_rotd100_over_rotd50"] for row in _ROTD100_RATIOS.values()]
    return float(np.interp(math.log(period), np.log(tabulated_periods), ln_ratios))


def convert_sa_to_pgv(sa: GroundMotion, inputs: GmmInputs) -> GroundMotion:
    """Return PGV from `sa`, the SA(1.0) motion, by Abrahamson and Bhasin (2020)."""
    m = inputs.magnitude
    slope = 0.82 - 0.27 * compute_ramp(m, 5, 7.5)
    tau = 0.12 + 0.05 * compute_ramp(m, 5, 7)
    phi = 0.28 + 0.1 * compute_ramp(m, 5, 7)
    mean = 4.8 + slope * sa.mean + 0.27 * (m - 6) + 0.054 * (8.5 - m) ** 2 - 0.21 * (inputs.ln_vs30 - math.log(425))
    mean = mean - 0.382 * np.log(inputs.rrup + 5 * np.exp(0.4 * (m - 6)))
    sigma = np.sqrt((slope * sa.sigma) ** 2 + tau * tau + phi * phi)
    if sa.tau is None:
        return GroundMotion(mean, sigma)
    return GroundMotion(mean, sigma, np.hypot(slope * sa.tau, tau), np.hypot(slope * sa.phi, phi))


def _build_intensity_motion(
    mean: FloatOrArray, slope: FloatOrArray, pgv: GroundMotion, conversion_sigma: float = 0.0
) -> GroundMotion:
    """Return an intensity whose sigmas are propagated from `pgv`, given its `slope` against log10 PGV.

    `conversion_sigma` is the standard deviation of the conversion itself, and counts as within-event.
    """
    slope_per_ln = slope / LN10
    sigma = np.hypot(slope_per_ln * pgv.sigma, conversion_sigma)
    if pgv.tau is None:
        return GroundMotion(mean, sigma)
    return GroundMotion(mean, sigma, slope_per_ln * pgv.tau, np.hypot(slope_per_ln * pgv.phi, conversion_sigma))


def _compute_mmi_magnitude_term(magnitude: FloatOrArray) -> FloatOrArray:
    return 0.9 - 0.18 * np.clip(magnitude, 3, 7.3)


def convert_pgv_to_mmi(larger_pgv: GroundMotion, magnitude: FloatOrArray) -> GroundMotion:
    """Return MMI by Worden et al. (2012), with its magnitude term, and ShakeMap's segment below MMI 2."""
    log_pgv = larger_pgv.mean / LN10
    segment = np.searchsorted([-1.21, 0.53], np.nan_to_num(log_pgv), side="right")
    slope = np.take([2.17, 1.47, 3.16], segment)
    base_mmi = np.take([4.62, 3.78, 2.89], segment) + slope * log_pgv
    return _build_intensity_motion(
        np.clip(base_mmi + _compute_mmi_magnitude_term(magnitude), 1, 10), slope, larger_pgv, conversion_sigma=0.63
    )


def convert_pgv_to_jma(larger_pgv: GroundMotion) -> GroundMotion:
    """Return JMA intensity by Fujimoto and Midorikawa (2005).

    The two branches of the equation do not intersect, so the lower one is capped at 4.
    """
    log_pgv = np.minimum(larger_pgv.mean / LN10, 6)
    upper_branch = 2.002 + log_pgv * (2.603 - 0.213 * log_pgv)
    mean = np.where(upper_branch >= 4, upper_branch, np.minimum(2.165 + 2.262 * log_pgv, 4))
    return _build_intensity_motion(mean, np.where(upper_branch >= 4, 2.603 - 0.426 * log_pgv, 2.262), larger_pgv)


def convert_intensity_to_ln_pgv(
    imt: IntensityMeasureType, intensity: FloatOrArray, magnitude: FloatOrArray
) -> FloatOrArray:
    """Return the ln of the smallest larger-component PGV that reaches `intensity` on the scale `imt`."""
    if imt == MMI:
        base_mmi = intensity - _compute_mmi_magnitude_term(magnitude)
        return LN10 * np.select(
            [base_mmi < 2, base_mmi < 4.56],
            [(base_mmi - 4.62) / 2.17, (base_mmi - 3.78) / 1.47],
            (base_mmi - 2.89) / 3.16,
        )
    root = np.sqrt(np.maximum(2.603**2 - 4 * 0.213 * (intensity - 2.002), 0))
    return LN10 * np.where(intensity <= 4, (intensity - 2.165) / 2.262, (2.603 - root) / 0.426)


def convert_pgv_to_intensity(
    imt: IntensityMeasureType, larger_pgv: GroundMotion, magnitude: FloatOrArray
) -> GroundMotion:
    """Return the intensity `imt`, MMI or JMA, from the PGV of the larger horizontal component."""
    return convert_pgv_to_mmi(larger_pgv, magnitude) if imt == MMI else convert_pgv_to_jma(larger_pgv)


def needs_derived_pgv(gmm: GroundMotionModel, imts: Iterable[IntensityMeasureType]) -> bool:
    """Return True if any of `imts` depends on PGV and `gmm` does not predict PGV natively."""
    return PGV not in gmm.native_imts and any(imt.name for imt in imts)


def _select_native_imts(gmm: GroundMotionModel, imts: Sequence[IntensityMeasureType]) -> list[IntensityMeasureType]:
    """Return the IMTs that `gmm` must predict natively so that all of `imts` can be derived."""
    native_imts = [imt for imt in imts if not imt.name or imt in gmm.native_imts]
    if needs_derived_pgv(gmm, imts):
        native_imts.append(_SA1)
    elif any(imt.name for imt in imts):
        native_imts.append(PGV)
    return list(dict.fromkeys(native_imts))


def _evaluate_and_convert(
    gmm: GroundMotionModel, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> dict[IntensityMeasureType, GroundMotion]:
    native_imts = _select_native_imts(gmm, imts)
    motions = dict(zip(native_imts, gmm.compute_motions(inputs, native_imts), strict=True))
    if needs_derived_pgv(gmm, imts):
        motions[PGV] = convert_sa_to_pgv(motions[_SA1], inputs)
    intensity_imts = [requested_imt for requested_imt in imts if requested_imt not in motions]
    if intensity_imts:
        ln_ratio_to_larger = compute_ln_ratio_to_larger(
            gmm.native_component or gmm.component, PGV, inputs.magnitude, inputs.rrup
        )
        larger_pgv = motions[PGV]._replace(mean=motions[PGV].mean + ln_ratio_to_larger)
        for requested_imt in intensity_imts:
            motions[requested_imt] = convert_pgv_to_intensity(requested_imt, larger_pgv, inputs.magnitude)
    if gmm.native_component:
        for imt, motion in motions.items():
            if imt.is_lognormal:
                ln_ratio = _compute_ln_ratio_to_rotd50(gmm.native_component, imt, inputs)
                motions[imt] = motion._replace(mean=motion.mean - ln_ratio)
    return motions


def _drop_basin_depths(inputs: GmmInputs) -> GmmInputs:
    if inputs.z1p0 is None and inputs.z2p5 is None:
        return inputs  # keeps its cached properties
    return replace(inputs, z1p0=None, z2p5=None)


def _add_basin_term(
    basin_term: BasinTerm, inputs: GmmInputs, motions: dict[IntensityMeasureType, GroundMotion]
) -> dict[IntensityMeasureType, GroundMotion]:
    """Add `basin_term` to `motions`. An unchanged motion keeps its identity, for `merge_identical_motions`."""
    adjusted_motions = dict(motions)
    for imt, motion in motions.items():
        shift = basin_term(imt.period, inputs)
        if shift is not None:
            adjusted_motions[imt] = motion._replace(mean=motion.mean + shift)
    return adjusted_motions


def evaluate_gmm_variants(
    variants: Sequence[GroundMotionModel], inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> list[dict[IntensityMeasureType, GroundMotion]]:
    """Evaluate the `variants` of one published GMM. Those that only add a basin term share one evaluation."""
    base_motions = None
    variant_motions = []
    for variant in variants:
        if variant.basin_term is None:
            variant_motions.append(_evaluate_and_convert(variant, inputs, imts))
            continue
        if base_motions is None:
            base_motions = _evaluate_and_convert(variant, _drop_basin_depths(inputs), imts)
        variant_motions.append(_add_basin_term(variant.basin_term, inputs, base_motions))
    return variant_motions


def evaluate_gmm(
    gmm: GroundMotionModel, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> dict[IntensityMeasureType, GroundMotion]:
    """Return the motions of `gmm` for `imts` from one evaluation. PGV is included if an intensity is."""
    return evaluate_gmm_variants([gmm], inputs, imts)[0]
