"""Si and Midorikawa (1999), fault-distance form, with the site amplification of Japan's national maps.

The paper's units are log10 cm/s² and log10 cm/s.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...i18n import N_
from ...imt import G_CMS2, PGV, IntensityMeasureType
from ...type_aliases import FloatOrArray
from ..base import DataRange, GmmInputs, GroundMotion, GroundMotionModel
from ..coefficients import PGV_ROW, Coefficients, evaluate_at_imts, load_table
from ..terms import LN10

_TABLE = load_table("sm99")
_TECTONIC_TYPE_COLUMNS = {"crustal": "d1", "interface": "d2", "slab": "d3"}
_VS30_LIMITS = (100, 1500)
_ROCK_VS30 = 400  # m/s: NIED's engineering bedrock. The paper gives no limit


def _compute_log_motion(c: Coefficients, inputs: GmmInputs) -> FloatOrArray:
    """Evaluate the paper's equation."""
    m = np.minimum(inputs.magnitude, 8.3)
    source = c["a"] * m + c["h"] * inputs.mean_depth + c[_TECTONIC_TYPE_COLUMNS[inputs.kind]] + c["e"]
    return source - c["k"] * inputs.rrup - np.log10(inputs.rrup + c["c"] * 10 ** (0.5 * m))


def _compute_pgv_site_term(vs30: FloatOrArray) -> FloatOrArray:
    """Return the log10 amplification of PGV relative to 600 m/s, by Fujimoto and Midorikawa (2006)."""
    return 2.367 - 0.852 * np.log10(np.clip(vs30, *_VS30_LIMITS))


def _compute_pga_site_term(vs30: FloatOrArray) -> FloatOrArray:
    """Return the log10 site term of PGA. The paper's equation is for soil, whose PGA is 1.4 times rock's."""
    return np.where(vs30 >= _ROCK_VS30, -math.log10(1.4), 0.0)


def _compute_motions(inputs: GmmInputs, imts: Sequence[IntensityMeasureType]) -> list[GroundMotion]:
    def evaluate_row(row_key: float, c: Coefficients) -> GroundMotion:
        if row_key == PGV_ROW:
            mean = LN10 * (_compute_log_motion(c, inputs) + _compute_pgv_site_term(inputs.vs30))
        else:
            mean = LN10 * (_compute_log_motion(c, inputs) + _compute_pga_site_term(inputs.vs30)) - math.log(G_CMS2)
        return GroundMotion(mean, LN10 * c["sigma"])

    return evaluate_at_imts(_TABLE, imts, evaluate_row)


GMMS = (
    GroundMotionModel(
        name="sm99",
        title=N_("Si & Midorikawa 1999: Japan, PGA and PGV"),
        usage_notes=N_(
            "The simple method of Japan's national maps. It has no spectra; for deep earthquakes prefer mf13."
        ),
        citation="Si and Midorikawa (1999), J. Struct. Constr. Eng. AIJ 523, 63–70",
        component=N_("larger horizontal"),
        required_inputs=("rrup", "mean_depth"),
        data_ranges=dict.fromkeys(
            _TECTONIC_TYPE_COLUMNS, DataRange((5.8, 8.3), (0, 300), {"vs30": _VS30_LIMITS, "mean_depth": (6, 120)})
        ),
        periods=(),
        compute_motions=_compute_motions,
        native_imts=(PGV,),
    ),
)
