"""Gregor, Silva, Wong and Youngs (2002). The unit is ln g."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...i18n import N_
from ...imt import IntensityMeasureType
from ...site_classes import SiteClasses
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel, select_rock_or_soil
from ..coefficients import Coefficients, evaluate_at_imts, get_periods, load_table

_SITE_CLASSES = SiteClasses(("soil", "rock"), (360,))
_SOIL_TABLE = load_table("gregor02_soil")
_ROCK_TABLE = load_table("gregor02_rock")
# Printed as 0.0226, which puts SA(0.01) 16% below both PGA and SA(0.02) at M8: a dropped zero.
_ROCK_TABLE[0.01]["c6"] = 0.00226


def _compute_motions(inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    m = inputs.magnitude

    def evaluate_row(_: float, c: Coefficients) -> GroundMotion:
        path = (c["c3"] + c["c4"] * m) * np.log(inputs.rrup + math.exp(c["c5"]))
        return GroundMotion(c["c1"] + c["c2"] * m + c["c6"] * (m - 10) ** 3 + path, c["sigma_total"])

    is_rock = _SITE_CLASSES.classify_vs30(inputs.vs30) == 1
    rock_motions = evaluate_at_imts(_ROCK_TABLE, imts, evaluate_row)
    soil_motions = evaluate_at_imts(_SOIL_TABLE, imts, evaluate_row)
    return [select_rock_or_soil(is_rock, rock, soil) for rock, soil in zip(rock_motions, soil_motions, strict=True)]


GMMS = (
    GroundMotionModel(
        name="gregor02",
        title=N_("Gregor et al. 2002: Cascadia megathrust"),
        usage_notes=N_("Fitted to simulations of Cascadia M8 to M9 earthquakes, not to recordings."),
        citation="Gregor, Silva, Wong and Youngs (2002), BSSA 92(5), 1923–1932",
        component=N_("horizontal (simulated)"),
        required_inputs=("rrup",),
        data_ranges={"interface": DataRange((8, 9), (0, 500))},
        periods=get_periods(_ROCK_TABLE),
        site_classes=_SITE_CLASSES,
        compute_motions=_compute_motions,
    ),
)
