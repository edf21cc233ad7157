"""Zhao et al. (2006). The paper's unit is ln cm/s²."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...i18n import N_
from ...imt import G_CMS2, IntensityMeasureType
from ...site_classes import ZHAO
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import Coefficients, evaluate_at_imts, get_periods, load_table

_TABLE = load_table("zhao06")
_COEFFICIENT_SUFFIXES = {"crustal": "C", "interface": "I", "slab": "S"}


def _compute_source_type_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the term of equation 1 for the tectonic type: F_R, S_I, or S_S with the slab path term."""
    if inputs.kind == "interface":
        return c["SI"]
    if inputs.kind == "slab":
        return c["SS"] + c["SSL"] * np.log(np.maximum(inputs.rrup, 0.1))
    return c["FR"] * inputs.is_rake_between(45, 135)


def _compute_magnitude_squared_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the magnitude-squared correction."""
    if inputs.kind == "slab":
        delta_m = inputs.magnitude - 6.5
        return c["PS"] * delta_m + c["QS"] * delta_m**2 + c["WS"]
    suffix = _COEFFICIENT_SUFFIXES[inputs.kind]
    return c["Q" + suffix] * (inputs.magnitude - 6.3) ** 2 + c["W" + suffix]


def _compute_motions(
    has_squared_term: bool, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> list[GroundMotion]:
    m = inputs.magnitude
    site_class = ZHAO.classify_vs30(inputs.vs30)

    def evaluate_row(_: float, c: Coefficients) -> GroundMotion:
        source_term = c["a"] * m + c["e"] * (np.clip(inputs.depth, 15, 125) - 15) - math.log(G_CMS2)
        tau = c["tau"]
        if has_squared_term:
            source_term = source_term + _compute_magnitude_squared_term(c, inputs)
            tau = c["tau" + _COEFFICIENT_SUFFIXES[inputs.kind]]
        path = c["b"] * inputs.rrup - np.log(inputs.rrup + c["c"] * np.exp(c["d"] * m))
        site_term = np.take([c["C4"], c["C3"], c["C2"], c["C1"], c["CH"]], site_class)
        return build_motion_from_tau_phi(
            source_term + _compute_source_type_term(c, inputs) + path + site_term, tau, phi=c["sigma"]
        )

    return evaluate_at_imts(_TABLE, imts, evaluate_row)


def _build_gmm(name: str, title: str, usage_notes: str, has_squared_term: bool) -> GroundMotionModel:
    depth_limits = {"depth": (0, 200)}
    shallow_range = DataRange((5, 8.3), (0, 300), depth_limits)
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=usage_notes,
        citation="Zhao et al. (2006), BSSA 96(3), 898–913",
        component=N_("geometric mean"),
        required_inputs=("rrup", "depth"),
        data_ranges={
            "crustal": shallow_range,
            "interface": shallow_range,
            "slab": DataRange((5, 8.3), (40, 300), depth_limits),
        },
        periods=get_periods(_TABLE),
        site_classes=ZHAO,
        compute_motions=partial(_compute_motions, has_squared_term),
        unknown_rake_template=N_(
            "The earthquake is treated as not reverse by {relations}, where reverse faulting shakes about 30% harder."
        ),
    )


GMMS = (
    _build_gmm(
        "zhao06",
        N_("Zhao et al. 2006: Japan, any kind of earthquake"),
        N_("Fitted mainly to Japanese recordings, with five site classes."),
        has_squared_term=True,
    ),
    _build_gmm(
        "zhao06-linear",
        N_("Zhao et al. 2006: Japan, without the squared term"),
        N_("The paper's first equation alone. Use it to reproduce work that used that form."),
        has_squared_term=False,
    ),
)
