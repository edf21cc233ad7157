"""Detection of recordings that are too far from the GMM to be in the stated unit and of this earthquake.

In 27 real station files from Japan and the United States, the median residual against the recommended logic tree is
within a factor of 2, and no station is more than a factor of 15 from that median.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..imt import IntensityMeasureType
from ..messages import Message
from ..type_aliases import Array

MAX_BIAS_FACTOR = 5.0
MAX_STATION_FACTOR = 40.0
_MIN_STATION_COUNT = 3  # of two stations that disagree, either could be the outlier


def is_bias_implausible(residuals: Array, max_factor: float = MAX_BIAS_FACTOR) -> bool:
    """Return True if the median of ln `residuals` exceeds `max_factor`, widened for the scatter of a few stations."""
    if not len(residuals):
        return False
    return bool(abs(np.median(residuals)) > math.log(max_factor) * math.sqrt(1 + 1 / len(residuals)))


def build_bias_error(imt: IntensityMeasureType, residuals: Array) -> InputError:
    """Return the error for ln `residuals` of `imt` whose median is implausible."""
    bias = float(np.median(residuals))
    return InputError(
        "The recorded {imt} is {direction} the prediction by a factor of about {factor:,.0f}. Check `units` and the "
        "unit in the column's header, that the stations recorded this earthquake, and that the relation suits it.",
        imt=imt,
        direction=Message("higher than") if bias > 0 else Message("lower than"),
        factor=math.exp(abs(bias)),
    )


def find_outlier_stations(residuals_by_imt: Iterable[Array], is_usable: Array) -> Array:
    """Return a mask of the usable stations with any ln residual over `MAX_STATION_FACTOR` from that IMT's median."""
    is_outlier = np.zeros(len(is_usable), bool)
    for residuals in residuals_by_imt:
        is_recorded = is_usable & np.isfinite(residuals)
        if is_recorded.sum() >= _MIN_STATION_COUNT:
            deviations = np.abs(residuals - np.median(residuals[is_recorded]))
            is_outlier |= is_recorded & (deviations > math.log(MAX_STATION_FACTOR))
    return is_outlier
