"""The BC Hydro GMM of Abrahamson, Gregor and Addo (2016), central branch. The unit is ln g."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...i18n import N_
from ...imt import IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel
from ..coefficients import PGA_ROW, Coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import compute_nonlinear_site_term

_TABLE = load_table("bchydro16")
_INTERFACE_DELTA_C1 = {0.3: 0.2, 0.5: 0.1, 1.0: 0.0, 2.0: -0.1, 3.0: -0.2}  # by period
_ROCK_VS30 = 1000  # m/s; Vs30 is capped at this


def _compute_delta_c1(period: float, tectonic_type: str) -> float:
    """Return ΔC1, which shifts the break in magnitude scaling."""
    if tectonic_type == "slab":
        return -0.3
    ln_periods = np.log(list(_INTERFACE_DELTA_C1))
    return float(np.interp(math.log(max(period, 0.01)), ln_periods, list(_INTERFACE_DELTA_C1.values())))


def _compute_source_term(period: float, c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Return the sum of the constant, f_mag and f_depth."""
    m = inputs.magnitude
    source = (
        c["theta1"] + 0.9 * np.minimum(m - 7.8, _compute_delta_c1(period, inputs.kind)) + c["theta13"] * (10 - m) ** 2
    )
    if inputs.kind == "slab":
        return source + c["theta10"] + c["theta11"] * (np.minimum(inputs.depth, 120) - 60)
    return source


def _compute_path_term(c: Coefficients, inputs: GmmInputs, distance: FloatOrArray, ln_r: FloatOrArray) -> FloatOrArray:
    """Return the sum of geometric spreading and anelastic attenuation."""
    spreading = c["theta2"] + 0.1 * (inputs.magnitude - 7.8)
    if inputs.kind == "slab":
        spreading = spreading + c["theta14"]
    return spreading * ln_r + c["theta6"] * distance


def _compute_backarc_term(c: Coefficients, inputs: GmmInputs, distance: FloatOrArray) -> FloatOrArray:
    """Return f_FABA, which is 0 in the forearc and where `backarc` is unknown."""
    if inputs.backarc is None:
        return 0.0
    if inputs.kind == "slab":
        term = c["theta7"] + c["theta8"] * np.log(np.maximum(distance, 85) / 40)
    else:
        term = c["theta15"] + c["theta16"] * np.log(np.maximum(distance, 100) / 40)
    return np.where(inputs.backarc > 0, term, 0.0)


def _compute_site_term(c: Coefficients, inputs: GmmInputs, rock_pga: FloatOrArray) -> FloatOrArray:
    """Return f_site. The uncapped Vs30 determines whether the response is linear."""
    ln_ratio = np.minimum(inputs.ln_vs30, math.log(_ROCK_VS30)) - math.log(c["Vlin"])
    nonlinear, _ = compute_nonlinear_site_term(ln_ratio, rock_pga, c["b"])
    return c["theta12"] * ln_ratio + np.where(inputs.vs30 >= c["Vlin"], 1.18 * c["b"] * ln_ratio, nonlinear)


def _compute_motions(inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    distance = inputs.rhyp if inputs.kind == "slab" else inputs.rrup
    ln_r = np.log(distance + 10 * np.exp(0.4 * (inputs.magnitude - 6)))

    def compute_source_and_path(period: float, c: Coefficients) -> FloatOrArray:
        return (
            _compute_source_term(period, c, inputs)
            + _compute_backarc_term(c, inputs, distance)
            + _compute_path_term(c, inputs, distance, ln_r)
        )

    pga_coefficients = _TABLE[PGA_ROW]
    rock_site = (pga_coefficients["theta12"] + 1.18 * pga_coefficients["b"]) * math.log(
        _ROCK_VS30 / pga_coefficients["Vlin"]
    )
    rock_pga = np.exp(compute_source_and_path(PGA_ROW, pga_coefficients) + rock_site)

    def evaluate_row(period: float, c: Coefficients) -> GroundMotion:
        return GroundMotion(
            compute_source_and_path(period, c) + _compute_site_term(c, inputs, rock_pga), sigma=0.74, tau=0.43, phi=0.60
        )

    return evaluate_at_imts(_TABLE, imts, evaluate_row)


_VS30_LIMITS = {"vs30": (150, 1000)}
GMMS = (
    GroundMotionModel(
        name="bchydro16",
        title=N_("BC Hydro 2016: worldwide, with a back-arc term"),
        usage_notes=N_("The usual choice before NGA-Subduction. Motion is weaker at sites behind the volcanoes."),
        citation="Abrahamson, Gregor and Addo (2016), Earthquake Spectra 32(1), 23–44",
        component=N_("geometric mean"),
        required_inputs=("rrup", "slab:rhyp", "slab:depth", "backarc"),
        data_ranges={
            "interface": DataRange((6, 8.4), (0, 300), _VS30_LIMITS),
            "slab": DataRange((5, 7.9), (0, 300), _VS30_LIMITS),
        },
        periods=get_periods(_TABLE),
        compute_motions=_compute_motions,
    ),
)
