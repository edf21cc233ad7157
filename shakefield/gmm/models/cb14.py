"""Campbell and Bozorgnia (2014). The units are ln g and ln cm/s."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...i18n import N_
from ...imt import PGV, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import STRIKE_SLIP_ASSUMED, DataRange, GmmInputs, GroundMotion, GroundMotionModel, build_motion_from_tau_phi
from ..coefficients import PGA_ROW, Coefficients, apply_regional_coefficients, evaluate_at_imts, get_periods, load_table
from ..terms import (
    clip_negative,
    clip_positive,
    compute_nonlinear_site_term,
    compute_ramp,
    fill_nan,
    interpolate_linear,
)

_TABLE = load_table("cb14")
_JAPAN_TABLE = apply_regional_coefficients(_TABLE, "japan")
_PHI_SITE = 0.3
_ROCK_VS30 = 1100


def _compute_source_term(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    m = inputs.magnitude
    hinges = c["c2"] * clip_positive(m - 4.5) + c["c3"] * clip_positive(m - 5.5) + c["c4"] * clip_positive(m - 6.5)
    f_mag = c["c0"] + c["c1"] * m + hinges
    f_flt = c["c9"] * inputs.is_normal * compute_ramp(m, 4.5, 5.5)
    f_dip = c["c19"] * inputs.dip * compute_ramp(m, 5.5, 4.5)
    f_hyp = np.clip(inputs.depth - 7, 0, 13) * interpolate_linear(c["c17"], c["c18"], compute_ramp(m, 5.5, 6.5))
    return f_mag + f_flt + f_dip + f_hyp


def _compute_path_term(
    c: Coefficients, m: FloatOrArray, rrup_squared: FloatOrArray, distance_beyond_80_km: FloatOrArray
) -> FloatOrArray:
    f_dis = 0.5 * (c["c5"] + c["c6"] * m) * np.log(rrup_squared + c["c7"] ** 2)
    f_atn = (c["c20"] + c.get("dc20", 0)) * distance_beyond_80_km
    return f_dis + f_atn


class _HangingWallGeometry(NamedTuple):
    """The period-independent parts of the hanging-wall term.

    Rx < 0   0        R1              R2
    ---------+--------+---------------+----  ground surface
              `. x    :       y
                `.    :     x runs from 0 to 1 above the rupture, and y from 0 to 1 beyond it
                  `.  :
                    `.:
    """

    is_above_rupture: FloatOrArray  # Rx < R1
    x: FloatOrArray
    y: FloatOrArray
    taper: FloatOrArray  # the product of the dip, magnitude, depth and Rrup tapers; 0 on the footwall


def _compute_hanging_wall_geometry(inputs: GmmInputs) -> _HangingWallGeometry:
    m = inputs.magnitude
    r1 = np.maximum(inputs.width * np.cos(np.radians(inputs.dip)), 1e-9)
    r2 = 62 * m - 350
    is_above_rupture = inputs.rx < r1
    y = (inputs.rx - r1) / np.where(r2 == r1, np.inf, r2 - r1)
    is_hanging_wall = (inputs.rx >= 0) & (is_above_rupture | (r2 != r1))
    f_dip = (90 - inputs.dip) / 45
    f_z = np.where(inputs.ztor <= 16.66, 1 - 0.06 * inputs.ztor, 0.0)
    f_rrup = 1 - inputs.rjb / np.maximum(inputs.rrup, 1e-9)
    return _HangingWallGeometry(
        is_above_rupture, inputs.rx / r1, y, f_dip * compute_ramp(m, 5.5, 6.5) * f_z * f_rrup * is_hanging_wall
    )


def _compute_hanging_wall_term(c: Coefficients, m: FloatOrArray, wall_geometry: _HangingWallGeometry) -> FloatOrArray:
    """Return f_hng."""
    f1 = c["h1"] + wall_geometry.x * (c["h2"] + c["h3"] * wall_geometry.x)
    f2 = clip_positive(1 + wall_geometry.y * (c["h5"] + c["h6"] * wall_geometry.y))
    return c["c10"] * (1 + c["a2"] * (m - 6.5)) * wall_geometry.taper * np.where(wall_geometry.is_above_rupture, f1, f2)


def _compute_site_term(
    c: Coefficients, ln_vs30: FloatOrArray, rock_pga: FloatOrArray, is_japan: bool
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return f_site, and its derivative by ln `rock_pga`."""
    ln_ratio = ln_vs30 - math.log(c["k1"])
    nonlinear, slope = compute_nonlinear_site_term(ln_ratio, rock_pga, c["k2"])
    term = c["c11"] * ln_ratio + nonlinear
    if is_japan:
        linear = 1.18 * c["k2"]
        term = term + (c["c13"] + linear) * ln_ratio + (c["c12"] + linear) * clip_negative(ln_vs30 - math.log(200))
    return term, slope


class _SedimentFactors(NamedTuple):
    """The factors on the coefficients of f_sed, for Z2.5 below 1 km and above 3 km."""

    shallow: FloatOrArray
    deep: FloatOrArray


def _compute_deep_sediment_factor(z2p5: FloatOrArray) -> FloatOrArray:
    return math.exp(-0.75) * (1 - np.exp(-0.25 * clip_positive(z2p5 - 3)))


def _compute_sediment_factors(ln_vs30: FloatOrArray, z2p5: FloatOrArray, is_japan: bool) -> _SedimentFactors:
    """Return the factors of f_sed. An unknown `z2p5` takes the mean for the Vs30, whose term is not zero."""
    ln_reference_z2p5 = 5.359 - 1.102 * ln_vs30 if is_japan else 7.089 - 1.144 * ln_vs30
    depth = np.exp(ln_reference_z2p5)
    if z2p5 is not None:
        depth = fill_nan(z2p5, fill_value=depth)
    return _SedimentFactors(clip_negative(depth - 1), _compute_deep_sediment_factor(depth))


def _compute_f_sed(c: Coefficients, sediment: _SedimentFactors, is_japan: bool) -> FloatOrArray:
    """Return f_sed, the basin term."""
    shallow_slope = c["c14"] + c["c15"] if is_japan else c["c14"]
    return shallow_slope * sediment.shallow + c["c16"] * c["k3"] * sediment.deep


def compute_basin_term(period: float, ln_vs30: FloatOrArray, z2p5: FloatOrArray) -> FloatOrArray:
    """Return f_sed of the global variant at the tabulated `period`."""
    return _compute_f_sed(_TABLE[period], _compute_sediment_factors(ln_vs30, z2p5, is_japan=False), is_japan=False)


def compute_deep_basin_term(period: float, z2p5: FloatOrArray) -> FloatOrArray:
    """Return the part of f_sed for `z2p5` above 3 km, at the tabulated `period`."""
    c = _TABLE[period]
    return c["c16"] * c["k3"] * _compute_deep_sediment_factor(z2p5)


def _compute_rock_tau_and_phi(c: Coefficients, magnitude: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray]:
    """Return tau and phi at the base of the soil column."""
    magnitude_fraction = compute_ramp(magnitude, 4.5, 5.5)
    phi = interpolate_linear(c["phi1"], c["phi2"], magnitude_fraction)
    return interpolate_linear(c["tau1"], c["tau2"], magnitude_fraction), np.sqrt(phi * phi - _PHI_SITE**2)


def _compute_tau_and_phi(
    c: Coefficients, pga_coefficients: Coefficients, magnitude: FloatOrArray, slope: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return tau and phi at the surface, including the variability of rock PGA propagated by the site term."""

    def propagate_variance(imt_sigma: FloatOrArray, pga_sigma: FloatOrArray) -> FloatOrArray:
        return imt_sigma * imt_sigma + slope * (slope * pga_sigma * pga_sigma + 2 * c["rho"] * imt_sigma * pga_sigma)

    tau, phi = _compute_rock_tau_and_phi(c, magnitude)
    pga_tau, pga_phi = _compute_rock_tau_and_phi(pga_coefficients, magnitude)
    return np.sqrt(propagate_variance(tau, pga_tau)), np.sqrt(propagate_variance(phi, pga_phi) + _PHI_SITE**2)


def _compute_rock_site_term(c: Coefficients, is_japan: bool) -> FloatOrArray:
    """Return f_site + f_sed at 1100 m/s, where the response is linear."""
    ln_vs30 = math.log(_ROCK_VS30)
    site, _ = _compute_site_term(c, ln_vs30, 0.0, is_japan)
    return site + _compute_f_sed(c, _compute_sediment_factors(ln_vs30, None, is_japan), is_japan)


def _compute_motions(is_japan: bool, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    table = _JAPAN_TABLE if is_japan else _TABLE
    pga_coefficients = table[PGA_ROW]
    m = inputs.magnitude
    # Period-independent terms.
    wall_geometry = _compute_hanging_wall_geometry(inputs)
    sediment = _compute_sediment_factors(inputs.ln_vs30, inputs.z2p5, is_japan)
    rrup_squared = inputs.rrup**2
    distance_beyond_80_km = clip_positive(inputs.rrup - 80)

    def compute_source_and_path(c: Coefficients) -> FloatOrArray:
        return (
            _compute_source_term(c, inputs)
            + _compute_path_term(c, m, rrup_squared, distance_beyond_80_km)
            + _compute_hanging_wall_term(c, m, wall_geometry)
        )

    pga_source_and_path = compute_source_and_path(pga_coefficients)
    rock_pga = np.exp(pga_source_and_path + _compute_rock_site_term(pga_coefficients, is_japan))

    @cache  # PGA is reused as the lower bound at short periods
    def compute_unclipped_motion(period: float) -> GroundMotion:
        c = table[period]
        base = pga_source_and_path if period == PGA_ROW else compute_source_and_path(c)
        site, slope = _compute_site_term(c, inputs.ln_vs30, rock_pga, is_japan)
        tau, phi = _compute_tau_and_phi(c, pga_coefficients, m, slope)
        return build_motion_from_tau_phi(base + site + _compute_f_sed(c, sediment, is_japan), tau, phi)

    def evaluate_row(period: float, _: Coefficients) -> GroundMotion:
        motion = compute_unclipped_motion(period)
        if 0 < period < 0.25:
            return motion._replace(mean=np.maximum(motion.mean, compute_unclipped_motion(PGA_ROW).mean))
        return motion

    return evaluate_at_imts(table, imts, evaluate_row)


def _build_gmm(name: str, title: str, is_japan: bool) -> GroundMotionModel:
    limits = {"vs30": (150, 1500), "z2p5": (0, 10), "ztor": (0, 20), "depth": (0, 20), "dip": (15, 90)}
    return GroundMotionModel(
        name=name,
        title=title,
        usage_notes=N_(
            "One of four NGA-West2 relations for shallow earthquakes. It has a term for sites above a dipping fault."
        ),
        citation="Campbell and Bozorgnia (2014), Earthquake Spectra 30(3), 1087–1115",
        component=N_("RotD50"),
        required_inputs=("rrup", "rjb", "rx", "ztor", "dip", "width", "depth", "z2p5"),
        data_ranges={
            "crustal": DataRange((3.3, 8.5), (0, 300), limits, max_reverse_magnitude=8, max_normal_magnitude=7.5)
        },
        periods=get_periods(_TABLE),
        compute_motions=partial(_compute_motions, is_japan),
        native_imts=(PGV,),
        unknown_rake_template=STRIKE_SLIP_ASSUMED,
    )


GMMS = (
    _build_gmm("cb14", N_("Campbell & Bozorgnia 2014: worldwide"), is_japan=False),
    _build_gmm("cb14-japan", N_("Campbell & Bozorgnia 2014: Japan"), is_japan=True),
)
