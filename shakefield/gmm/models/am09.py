"""Atkinson and Macias (2009), in log10 cm/s² at Vs30 760, with the site term of Boore and Atkinson (2008)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...i18n import N_
from ...imt import G_CMS2, PGA, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel
from ..coefficients import Coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import LN10, clip_positive, compute_log_ramp

_TABLE = load_table("am09")
_SITE_TABLE = load_table("ba08_site")


def _compute_rock_motion(c: Coefficients, m: FloatOrArray, r: FloatOrArray, ln_r: FloatOrArray) -> GroundMotion:
    """Evaluate the paper's equation, converted to ln g."""
    source = LN10 * (c["c0"] + c["c3"] * (m - 8) + c["c4"] * (m - 8) ** 2) - math.log(G_CMS2)
    return GroundMotion(source + c["c1"] * ln_r + LN10 * c["c2"] * r, LN10 * c["sigma_log10"])


def _compute_nonlinear_factor(ln_rock_pga: FloatOrArray) -> FloatOrArray:
    """Return the factor on the nonlinear slope: constant in weak shaking, and cubic from 0.03 to 0.09 g."""
    t = compute_log_ramp(ln_rock_pga, 0.03, 0.09)
    quadratic_coefficient = 3 * math.log(1.5) - math.log(3)
    cubic_coefficient = math.log(3) - 2 * math.log(1.5)
    cubic = math.log(0.6) + t * t * (quadratic_coefficient + cubic_coefficient * t)
    return cubic + clip_positive(ln_rock_pga - math.log(0.09))


def _compute_site_terms(
    inputs: GmmInputs, ln_rock_pga: FloatOrArray, imts: Sequence[IntensityMeasureType]
) -> list[FloatOrArray]:
    """Return the site term for each of `imts`, interpolated on the site table's periods, not the paper's."""
    nonlinear_factor = _compute_nonlinear_factor(ln_rock_pga)
    ln_ratio = inputs.ln_vs30 - math.log(760)
    very_soft_factor = nonlinear_factor * (1 - compute_log_ramp(inputs.ln_vs30, 180, 300))
    soft_factor = nonlinear_factor * (1 - compute_log_ramp(inputs.ln_vs30, 300, 760))

    def evaluate_row(_: float, c: Coefficients) -> GroundMotion:
        return GroundMotion(
            c["blin"] * ln_ratio + (c["b1"] - c["b2"]) * very_soft_factor + c["b2"] * soft_factor, sigma=0.0
        )

    return [term.mean for term in evaluate_at_imts(_SITE_TABLE, imts, evaluate_row)]


def _compute_motions(inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    m = inputs.magnitude
    h = m * m - 3.1 * m - 14.55
    r = np.sqrt(inputs.rrup**2 + h**2)
    ln_r = np.log(r)
    rock_pga, *rock_motions = evaluate_at_imts(_TABLE, [PGA, *imts], lambda _, c: _compute_rock_motion(c, m, r, ln_r))
    site_terms = _compute_site_terms(inputs, rock_pga.mean, imts)
    return [GroundMotion(rock.mean + site, rock.sigma) for rock, site in zip(rock_motions, site_terms, strict=False)]


GMMS = (
    GroundMotionModel(
        name="am09",
        title=N_("Atkinson & Macias 2009: Cascadia megathrust"),
        usage_notes=N_("Fitted to simulations of Cascadia M7.5 to M9 earthquakes. Its site term is borrowed."),
        citation="Atkinson and Macias (2009), BSSA 99(3), 1552–1578; site term of Boore and Atkinson (2008)",
        component=N_("random horizontal"),
        required_inputs=("rrup",),
        data_ranges={"interface": DataRange((7.5, 9), (0, 400), {"vs30": (150, 1500)})},
        periods=get_periods(_TABLE),
        compute_motions=_compute_motions,
    ),
)
