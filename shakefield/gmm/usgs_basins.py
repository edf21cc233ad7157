"""USGS's GMM variants for Cascadia, each a published GMM with a different basin term.

USGS applies a basin term only to deep basins, and only at long periods. For the deepest part of the Seattle
basin, four GMMs also have an *M9 variant*, which is based on simulations of a megathrust earthquake.

Each function of `period` and `inputs` returns B, which is added to the ln motion for an unknown depth.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..type_aliases import FloatOrArray
from .base import BasinTerm, GmmInputs, GroundMotionModel
from .coefficients import find_bracketing_periods
from .models import ag20, ask14, bssa14, cb14, cy14, kuehn20, parker22
from .terms import compute_ln_z2p5_metres, compute_ramp, fill_nan, interpolate_linear

_USGS_PERIODS = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.5, 10.0)  # B is 0 up to the first
_SEATTLE_MIN_Z2P5_KM = 6  # USGS delimits the Seattle basin with a polygon; a Z2.5 threshold approximates it
_M9_MIN_PERIOD_S = 2.0  # s
_M9_TERM = math.log(2)
_M9_REFERENCE_Z2P5_M = 1279  # m
_PARKER_2020_Z2P5_MODEL = parker22.Z2p5Model(3.94, -0.42, 200, 0.2)  # USGS uses the report's curve, not the journal's


def _get_period_factor(period: float) -> float:
    if period <= 0.5:
        return 0.0
    return 0.585 if period == 0.75 else 1.0


def _compute_z2p5_factor(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return S, the factor from 0 to 1 on a basin term."""
    return _get_period_factor(period) * fill_nan(compute_ramp(inputs.z2p5, 1, 3))


def _is_in_seattle_basin(inputs: GmmInputs) -> FloatOrArray:
    return inputs.z2p5 > _SEATTLE_MIN_Z2P5_KM


def _compute_ag20_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    return _compute_z2p5_factor(period, inputs) * ag20.compute_cascadia_basin_term(period, inputs)


def _compute_kuehn20_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    term = np.where(
        _is_in_seattle_basin(inputs),
        kuehn20.get_seattle_basin_term(period),
        kuehn20.compute_cascadia_basin_term(period, inputs),
    )
    return _compute_z2p5_factor(period, inputs) * term


def _compute_kuehn20_slab_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return kuehn20's basin term for a slab earthquake. In the Seattle basin it is unscaled for every IMT."""
    if inputs.z2p5 is None:
        return 0.0
    return np.where(
        _is_in_seattle_basin(inputs), kuehn20.get_seattle_basin_term(period), _compute_kuehn20_term(period, inputs)
    )


def _compute_parker22_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    delta_z2p5 = parker22.compute_delta_z2p5(inputs, _PARKER_2020_Z2P5_MODEL)
    return _compute_z2p5_factor(period, inputs) * parker22.compute_cascadia_basin_term(period, delta_z2p5)


def _compute_cb14_deep_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return the deep-basin part of cb14's term, for a GMM that has no basin term."""
    return _compute_z2p5_factor(period, inputs) * fill_nan(cb14.compute_deep_basin_term(period, inputs.z2p5))


def _compute_zhao06_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    if period == 0.75:  # the paper has no such period
        return _compute_cb14_deep_term(1.0, inputs) / 2
    return _compute_cb14_deep_term(period, inputs)


def _evaluate_at_am09_periods(term: BasinTerm, period: float, inputs: GmmInputs) -> FloatOrArray:
    if period == 1.5:  # the paper has no such period
        return (term(1.0, inputs) + term(2.0, inputs)) / 2
    return term(period, inputs)


def _apply_m9_adjustment(base_term: BasinTerm, period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return `base_term`, replaced by ln 2 at long periods in the Seattle basin."""
    if period < _M9_MIN_PERIOD_S:
        return base_term(period, inputs)
    return np.where(_is_in_seattle_basin(inputs), _M9_TERM, base_term(period, inputs))


def _compute_parker22_m9_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return parker22's basin term with the M9 adjustment in the Seattle basin.

    The adjustment doubles the motion relative to a fixed reference depth, not to the mean depth for the Vs30.
    """
    base_term = _compute_parker22_term(period, inputs)
    if period < _M9_MIN_PERIOD_S:
        return base_term
    reference_term = parker22.compute_cascadia_basin_term(
        period, compute_ln_z2p5_metres(inputs) - math.log(_M9_REFERENCE_Z2P5_M)
    )
    return np.where(_is_in_seattle_basin(inputs), base_term + _M9_TERM - reference_term, base_term)


def _apply_z1p0_taper(published_term: BasinTerm, period: float, inputs: GmmInputs) -> FloatOrArray:
    return _get_period_factor(period) * fill_nan(compute_ramp(inputs.z1p0, 0.3, 0.5)) * published_term(period, inputs)


def _compute_cb14_term(period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return B for cb14, as the difference from its term for an unknown depth, which is not zero."""
    default_term = cb14.compute_basin_term(period, inputs.ln_vs30, None)
    depth_factor = fill_nan(compute_ramp(inputs.z2p5, 1, 3))
    term = _get_period_factor(period) * interpolate_linear(
        default_term, cb14.compute_basin_term(period, inputs.ln_vs30, inputs.z2p5), depth_factor
    )
    return np.where(depth_factor > 0, term - default_term, 0.0)


def _evaluate_where_depth_known(term: BasinTerm, depth_name: str, period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return B, or None if it is 0 everywhere. Sites without a depth, usually the majority, are skipped."""
    if period <= _USGS_PERIODS[0] or getattr(inputs, depth_name) is None:
        return None
    if inputs.basin_subset is None:
        return _interpolate_term(term, period, inputs)
    rows, subset_inputs = inputs.basin_subset
    shift = np.zeros(len(inputs.vs30))
    shift[rows] = _interpolate_term(term, period, subset_inputs)
    return shift


def _interpolate_term(term: BasinTerm, period: float, inputs: GmmInputs) -> FloatOrArray:
    """Return B at `period`, interpolated linearly in ln period between `_USGS_PERIODS`."""
    if period in _USGS_PERIODS:
        return term(period, inputs)
    lower_period, upper_period, weight = find_bracketing_periods(_USGS_PERIODS, period)
    lower_term = 0.0 if lower_period == _USGS_PERIODS[0] else term(lower_period, inputs)
    return interpolate_linear(lower_term, term(upper_period, inputs), weight)


_BASIN_TERMS: dict[str, BasinTerm] = {
    "ag20-cascadia": _compute_ag20_term,
    "ag20-cascadia-unadjusted": _compute_ag20_term,
    "kuehn20-cascadia": _compute_kuehn20_term,
    "parker22-cascadia": _compute_parker22_term,
    "am09": partial(_evaluate_at_am09_periods, _compute_cb14_deep_term),
    "zhao06": _compute_zhao06_term,
    "ask14": partial(_apply_z1p0_taper, ask14.compute_basin_term),
    "bssa14": partial(_apply_z1p0_taper, bssa14.compute_basin_term),
    "cy14": partial(_apply_z1p0_taper, cy14.compute_basin_term),
    "cb14": _compute_cb14_term,
}
_M9_BASIN_TERMS: dict[str, BasinTerm] = {
    "kuehn20-cascadia": partial(_apply_m9_adjustment, _compute_kuehn20_term),
    "parker22-cascadia": _compute_parker22_m9_term,
    "am09": partial(_evaluate_at_am09_periods, partial(_apply_m9_adjustment, _compute_cb14_deep_term)),
    "zhao06": partial(_apply_m9_adjustment, _compute_zhao06_term),
}


def _build_variant(gmm: GroundMotionModel, name: str, term: BasinTerm) -> GroundMotionModel:
    depth_name = "z1p0" if "z1p0" in gmm.required_inputs else "z2p5"
    return replace(
        gmm,
        name=name,
        required_inputs=tuple(dict.fromkeys([*gmm.required_inputs, depth_name])),
        base_gmm=gmm,
        basin_term=partial(_evaluate_where_depth_known, term, depth_name),
    )


def build_usgs_variants(gmm: GroundMotionModel, tectonic_type: str) -> list[GroundMotionModel]:
    """Return the variants that share the weight of `gmm` equally: the basin variant, then any M9 variant."""
    name = f"{gmm.name}-basin"
    if tectonic_type == "slab" and gmm.name == "kuehn20-cascadia":
        # This term also changes PGA, which is the lower bound at short periods, so it is applied inside the GMM.
        compute_motions = partial(kuehn20.compute_cascadia_motions, _compute_kuehn20_slab_term)
        return [replace(gmm, name=name, base_gmm=gmm, compute_motions=compute_motions)]
    variants = [_build_variant(gmm, name, _BASIN_TERMS[gmm.name])]
    if tectonic_type == "interface" and gmm.name in _M9_BASIN_TERMS:
        variants.append(_build_variant(gmm, f"{gmm.name}-m9", _M9_BASIN_TERMS[gmm.name]))
    return variants
