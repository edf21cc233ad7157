"""How a GMM is adapted as a branch of a built-in logic tree, and the earthquakes for which those trees are valid.

A GMM that the user names is never adapted or rejected here.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..imt import PGA, IntensityMeasureType
from ..type_aliases import FloatOrArray
from .base import GmmInputs, GroundMotion, GroundMotionModel, is_outside_limits
from .coefficients import interpolate_motions
from .registry import format_tectonic_type
from .terms import compute_ramp

PGA_PERIOD_S = 0.01  # the period at which SA equals PGA
# USGS's next period after 5 s. A table that ends at 5 s therefore changes the result at none of USGS's periods.
TAPER_END_PERIOD_S = 7.5

# By GMM and tectonic type: the magnitudes at which a branch has zero weight, and full weight.
# am09 rises as magnitude falls. The magnitude-squared terms of zhao06 flatten it below its data.
MAGNITUDE_TAPERS = {
    ("am09", "interface"): (7.5, 8.0),
    ("zhao06", "slab"): (4.0, 5.0),
    ("zhao06", "crustal"): (4.0, 5.0),
}
# The magnitudes are the upper limits of NGA-Subduction and NGA-West2, and so is the depth for slab earthquakes.
# The other two depths are beyond any earthquake of their tectonic type.
MAX_MAGNITUDES = {"interface": 9.5, "slab": 8.5, "crustal": 8.5}
MAX_DEPTHS_KM = {"interface": 100.0, "slab": 200.0, "crustal": 80.0}


def compute_magnitude_factor(gmm_name: str, tectonic_type: str, magnitude: FloatOrArray) -> FloatOrArray:
    """Return the factor from 0 to 1 on a branch's weight, before the weights are normalised."""
    taper = MAGNITUDE_TAPERS.get((gmm_name, tectonic_type))
    return 1.0 if taper is None else compute_ramp(magnitude, *taper)


def extend_period_range(gmm: GroundMotionModel) -> GroundMotionModel:
    """Return `gmm` with SA from `PGA_PERIOD_S` up to at least `TAPER_END_PERIOD_S`."""
    if gmm.periods[0] <= PGA_PERIOD_S and gmm.periods[-1] >= TAPER_END_PERIOD_S:
        return gmm
    return replace(
        gmm,
        periods=tuple(sorted({PGA_PERIOD_S, *gmm.periods})),
        taper_end_period=TAPER_END_PERIOD_S,
        compute_motions=partial(_compute_extended_motions, gmm),
    )


def _compute_extended_motions(
    gmm: GroundMotionModel, inputs: GmmInputs, imts: Sequence[IntensityMeasureType]
) -> list[GroundMotion]:
    """Evaluate `gmm`, linearly in ln period outside its table: towards PGA, or along its last two periods."""
    min_period, penultimate_period, max_period = gmm.periods[0], *gmm.periods[-2:]
    anchors = {}
    for imt in imts:
        if not gmm.supports_imt(imt):
            is_short = imt.period < min_period
            anchors[imt] = (
                (PGA, IntensityMeasureType(min_period))
                if is_short
                else (IntensityMeasureType(penultimate_period), IntensityMeasureType(max_period))
            )
    tabulated_imts = list(dict.fromkeys(anchor for imt in imts for anchor in anchors.get(imt, [imt])))
    motions = dict(zip(tabulated_imts, gmm.compute_motions(inputs, tabulated_imts), strict=True))
    for imt, (first, second) in anchors.items():
        first_period = first.period or PGA_PERIOD_S
        fraction = math.log(imt.period / first_period) / math.log(second.period / first_period)
        motions[imt] = interpolate_motions(motions[first], motions[second], fraction)
    return [motions[imt] for imt in imts]


def validate_earthquake(logic_tree_name: str, inputs: GmmInputs) -> None:
    """Raise `InputError` if the magnitude or depth exceeds the range of the built-in logic trees."""
    max_magnitude, max_depth = MAX_MAGNITUDES[inputs.kind], MAX_DEPTHS_KM[inputs.kind]
    if is_outside_limits(inputs.magnitude, 0, max_magnitude).any():
        raise InputError(
            "Magnitude {magnitude:.4g} is outside the range of {name}, which covers {kind} earthquakes up to "
            "M{limit:g}. Check the rupture's magnitude and kind, or set `relation` to a single relation to "
            "extrapolate it.",
            magnitude=float(np.max(inputs.magnitude)),
            name=logic_tree_name,
            kind=format_tectonic_type(inputs.kind),
            limit=max_magnitude,
        )
    for depth in (inputs.depth, inputs.ztor):
        if depth is not None and is_outside_limits(depth, 0, max_depth).any():
            raise InputError(
                "A depth of {depth:.4g} km is outside the range of {name}, which covers {kind} earthquakes from 0 "
                "to {limit:g} km deep. Check the rupture's depth and kind, or set `relation` to a single relation "
                "to extrapolate it.",
                depth=float(np.max(depth)),
                name=logic_tree_name,
                kind=format_tectonic_type(inputs.kind),
                limit=max_depth,
            )
