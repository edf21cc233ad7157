"""Youngs, Chiou, Silva and Humphrey (1997), Table 2. The unit is ln g."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...i18n import N_
from ...imt import IntensityMeasureType
from ...site_classes import SiteClasses
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel, select_rock_or_soil
from ..coefficients import Coefficients, CoefficientTable, evaluate_at_imts, get_periods, load_table


class _SiteClassModel(NamedTuple):
    """The coefficient table and the period-independent coefficients of one site class in Table 2."""

    table: CoefficientTable
    constant: float
    magnitude: float
    near_source_scale: float
    near_source_exponent: float
    depth: float
    slab: float


_SITE_CLASSES = SiteClasses(("soil", "rock"), (760,))
_SOIL = _SiteClassModel(load_table("youngs97_soil"), -0.6687, 1.438, 1.097, 0.617, 0.00648, 0.3643)
_ROCK = _SiteClassModel(load_table("youngs97_rock"), 0.2418, 1.414, 1.7818, 0.554, 0.00607, 0.3846)


def _compute_site_class_motions(
    class_model: _SiteClassModel, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> list[GroundMotion]:
    m = inputs.magnitude
    ln_r = np.log(inputs.rrup + class_model.near_source_scale * np.exp(class_model.near_source_exponent * m))
    base = class_model.constant + class_model.magnitude * m + class_model.depth * inputs.depth
    if inputs.kind == "slab":
        base = base + class_model.slab

    def evaluate_row(_: float, c: Coefficients) -> GroundMotion:
        ln_y = base + c["c1"] + c["c2"] * (10 - m) ** 3 + c["c3"] * ln_r
        return GroundMotion(ln_y, c["c4"] + c["c5"] * np.minimum(m, 8))

    max_period = max(class_model.table)  # the rock table ends at 3 s, and the soil table at 4 s
    supported_imts = [imt for imt in imts if imt.period <= max_period]
    motions = dict(zip(supported_imts, evaluate_at_imts(class_model.table, supported_imts, evaluate_row), strict=True))
    return [motions.get(imt, GroundMotion(np.nan, np.nan)) for imt in imts]


def _compute_motions(inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    is_rock = _SITE_CLASSES.classify_vs30(inputs.vs30) == 1
    rock_motions = _compute_site_class_motions(_ROCK, inputs, imts)
    soil_motions = _compute_site_class_motions(_SOIL, inputs, imts)
    return [select_rock_or_soil(is_rock, rock, soil) for rock, soil in zip(rock_motions, soil_motions, strict=True)]


GMMS = (
    GroundMotionModel(
        name="youngs97",
        title=N_("Youngs et al. 1997: subduction, worldwide"),
        usage_notes=N_("Reaches to 500 km, but knows only rock and deep soil. Rock has no value above 3 s."),
        citation="Youngs, Chiou, Silva and Humphrey (1997), SRL 68(1), 58–73",
        component=N_("geometric mean"),
        required_inputs=("rrup", "depth"),
        data_ranges=dict.fromkeys(("interface", "slab"), DataRange((5, 8.2), (10, 500))),
        periods=get_periods(_SOIL.table),
        site_classes=_SITE_CLASSES,
        compute_motions=_compute_motions,
    ),
)
