"""SEA99: Spudich et al. (1999), with the 2005 erratum. The paper uses log10."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...i18n import N_
from ...imt import G_CMS2, IntensityMeasureType
from ...site_classes import SiteClasses
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import Coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import LN10

_SITE_CLASSES = SiteClasses(("soil", "rock"), (440,))
_TABLE = load_table("sea99")


def _compute_factor_to_g(period: float) -> float:
    """Return the factor to g. PGA is tabulated in g, but the spectrum as pseudo-velocity in cm/s."""
    return 2 * math.pi / period / G_CMS2 if period else 1.0


def _compute_phi(c: Coefficients, is_random_component: bool) -> float:
    """Return the within-event sigma in ln units. A random component adds component-to-component variance."""
    variance = c["sigma1"] ** 2
    if is_random_component:  # the erratum: the printed sigma3 is too large by the square root of two
        variance += c["sigma3"] ** 2 / 2
    return LN10 * math.sqrt(variance)


def _compute_motions(
    is_random_component: bool, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> list[GroundMotion]:
    delta_m = inputs.magnitude - 6
    is_soil = _SITE_CLASSES.classify_vs30(inputs.vs30) == 0

    def evaluate_row(period: float, c: Coefficients) -> GroundMotion:
        path = c["b5"] * 0.5 * np.log10(inputs.rjb**2 + c["h_km"] ** 2)
        log_z = c["b1"] + c["b2"] * delta_m + c["b3"] * delta_m**2 + path + c["b6"] * is_soil
        return build_motion_from_tau_phi(
            LN10 * log_z + math.log(_compute_factor_to_g(period)),
            LN10 * c["sigma2"],
            _compute_phi(c, is_random_component),
        )

    return evaluate_at_imts(_TABLE, imts, evaluate_row)


def _build_gmm(name: str, title: str, usage_notes: str, is_random_component: bool) -> GroundMotionModel:
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=usage_notes,
        citation="Spudich et al. (1999), BSSA 89(5), 1156–1170; erratum (2005), SRL 76(3)",
        component=N_("random horizontal") if is_random_component else N_("geometric mean"),
        required_inputs=("rjb",),
        data_ranges={"crustal": DataRange((5, 7.7), (0, 100))},
        periods=get_periods(_TABLE),
        site_classes=_SITE_CLASSES,
        compute_motions=partial(_compute_motions, is_random_component),
    )


GMMS = (
    _build_gmm(
        "sea99",
        N_("SEA99: crustal, extensional regions"),
        N_(
            "For normal and strike-slip earthquakes where the crust is stretching, as in the Basin and "
            "Range. The paper finds that it overpredicts rock sites by about 20%."
        ),
        is_random_component=False,
    ),
    _build_gmm(
        "sea99-random",
        N_("SEA99: crustal, extensional regions, random component"),
        N_("The medians of SEA99 (about 20% high on rock), with the larger scatter of a single component."),
        is_random_component=True,
    ),
)
