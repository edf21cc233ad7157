"""Morikawa and Fujiwara (2013), model 1, as NIED now uses it: with the authors' later site and plate terms.

The paper's units are log10 cm/s², log10 cm/s, and half the JMA intensity.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...i18n import N_
from ...imt import G_CMS2, JMA, PGV, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel
from ..coefficients import JMA_ROW, PGV_ROW, Coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import LN10, clip_positive, fill_nan

_TABLE = load_table("mf13")
_COEFFICIENT_SUFFIXES = {"crustal": "1", "interface": "2", "slab": "3"}  # of the coefficients b and c
_REFERENCE_Z1P4_KM = 0.3


def depends_on_plate(tectonic_type: str, depth: float) -> bool:
    """Return True if the two plates give different results for `tectonic_type` at `depth` km."""
    return tectonic_type == "slab" or (tectonic_type == "interface" and depth > 30)


def _compute_source_and_path(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of the source and path terms."""
    m = np.minimum(inputs.magnitude, 8.2)
    suffix = _COEFFICIENT_SUFFIXES[inputs.kind]
    spreading = np.log10(inputs.rrup + c["d"] * 10 ** (0.5 * m))
    return c["a"] * (m - 16) ** 2 + c["c" + suffix] + c["b" + suffix] * inputs.rrup - spreading


def _compute_deep_site_term(c: Coefficients, z1p4: FloatOrArray) -> FloatOrArray:
    """Return Gd."""
    return c["pd"] * np.log10(np.maximum(z1p4, c["Dlmin"] / 1000) / _REFERENCE_Z1P4_KM)


def _compute_shallow_site_term(c: Coefficients, ln_vs30: FloatOrArray) -> FloatOrArray:
    """Return Gs."""
    return c["ps"] / LN10 * (np.minimum(ln_vs30, math.log(c["Vsmax"])) - math.log(350))


def _compute_plate_term(c: Coefficients, front: str, inputs: GmmInputs) -> FloatOrArray:
    """Return the anomalous-intensity term for deep events, or the reduction for shallow Philippine Sea ones.

    The reduction applies only to slab earthquakes.
    """
    if not front or inputs.kind == "crustal":
        return 0.0
    if front == "northeast":
        return c["gNE"] * inputs.xvf * clip_positive(inputs.depth - 30)
    deep_term = c["gSW"] * np.minimum(inputs.xvf, 75) * (inputs.depth - 30)
    shallow_term = c["PH"] if inputs.kind == "slab" else 0.0
    return np.where(inputs.depth >= 60, deep_term, shallow_term)


def _compute_motions(front: str, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    z1p4 = _REFERENCE_Z1P4_KM if inputs.z1p4 is None else fill_nan(inputs.z1p4, fill_value=_REFERENCE_Z1P4_KM)

    def evaluate_row(row_key: float, c: Coefficients) -> GroundMotion:
        y = (
            _compute_source_and_path(c, inputs)
            + _compute_deep_site_term(c, z1p4)
            + _compute_shallow_site_term(c, inputs.ln_vs30)
            + _compute_plate_term(c, front, inputs)
        )
        if row_key == JMA_ROW:
            return GroundMotion(2 * y, 2 * c["sigma"])
        if row_key == PGV_ROW:
            return GroundMotion(LN10 * y, LN10 * c["sigma"])
        return GroundMotion(LN10 * y - math.log(G_CMS2), LN10 * c["sigma"])

    return evaluate_at_imts(_TABLE, imts, evaluate_row)


def _build_gmm(name: str, title: str, front: str = "") -> GroundMotionModel:
    required_inputs = ["rrup", "z1p4"]
    if front:
        required_inputs += ["interface:depth", "interface:xvf", "slab:depth", "slab:xvf"]
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=N_(
            "The relation behind Japan's national maps, fitted to recordings up to M9. It gives JMA intensity itself. "
            "For a slab or a deep interface earthquake, choose the form for its plate."
        ),
        citation="Morikawa and Fujiwara (2013), J. Disaster Research 8(5), 878–888, with NIED's terms of 2023",
        component=N_("peak of the horizontal vector"),
        required_inputs=tuple(required_inputs),
        data_ranges=dict.fromkeys(_COEFFICIENT_SUFFIXES, DataRange((5.5, 9), (0, 200), {"depth": (0, 200)})),
        periods=get_periods(_TABLE),
        compute_motions=partial(_compute_motions, front),
        native_imts=(PGV, JMA),
        volcanic_front=front,
    )


GMMS = (
    _build_gmm("mf13", N_("Morikawa & Fujiwara 2013: Japan")),
    _build_gmm("mf13-pacific", N_("Morikawa & Fujiwara 2013: Japan, Pacific plate"), front="northeast"),
    _build_gmm("mf13-philippine", N_("Morikawa & Fujiwara 2013: Japan, Philippine Sea plate"), front="southwest"),
)
