"""Selection of each station's most informative observations for a target IMT."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from ...imt import JMA, MMI, PGV, IntensityMeasureType
from .correlation import get_base_imt, get_equivalent_period
from .kriging import StationResiduals

# For each observed IMT, the indices of the stations at which it is used.
ObservationSelection = dict[IntensityMeasureType, list[int]]


def select_best_imts(
    observed_imts: Sequence[IntensityMeasureType], target_imt: IntensityMeasureType
) -> list[IntensityMeasureType]:
    """Return the items of one station's `observed_imts` that are most informative about `target_imt`.

    The order of preference is the target itself, the accelerations that bracket its period, PGV, and an
    intensity. Instrumental MMI is derived from the motions, so it ranks below them even if the target is MMI.
    """
    if target_imt == JMA and JMA in observed_imts:
        return [JMA]
    base_imt = get_base_imt(target_imt)
    if base_imt in observed_imts:
        return [base_imt]
    accelerations = sorted((imt for imt in observed_imts if imt.is_acceleration), key=get_equivalent_period)
    if accelerations:
        shorter = [imt for imt in accelerations if imt.period <= get_equivalent_period(base_imt)]
        longer = [imt for imt in accelerations if imt.period >= get_equivalent_period(base_imt)]
        return list(dict.fromkeys(shorter[-1:] + longer[:1]))
    for imt in (PGV, target_imt, JMA, MMI):
        if imt in observed_imts:
            return [imt]
    return []


def select_observations(
    residuals_by_imt: Mapping[IntensityMeasureType, StationResiduals], target_imt: IntensityMeasureType
) -> ObservationSelection:
    """Select each station's best IMTs for `target_imt`, plus any ground-motion IMT that most stations use.

    A station with both constrains their difference in this earthquake. Without the second, its whole residual
    would be attributed to `target_imt`, and one distant station would counteract many near ones.
    """
    has_value = np.column_stack([np.isfinite(entry.residual) for entry in residuals_by_imt.values()])
    observed_by_station = [list(compress(residuals_by_imt, row)) for row in has_value.tolist()]
    best_by_station = [select_best_imts(entry, target_imt) for entry in observed_by_station]
    station_counts = Counter(imt for entry in best_by_station for imt in entry)
    majority_imts = [
        imt for imt, count in station_counts.items() if imt.is_lognormal and count > len(best_by_station) / 2
    ]
    selection: ObservationSelection = {imt: [] for imt in residuals_by_imt if imt in station_counts}
    for station, entry in enumerate(observed_by_station):
        for imt in entry:
            if imt in best_by_station[station] or imt in majority_imts:
                selection[imt].append(station)
    return selection
