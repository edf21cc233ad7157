"""Fitting of a kriging for each target IMT to a table of stations."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...diagnostics import log_info
from ...errors import InputError
from ...geodesy import Locations
from ...gmm.base import GroundMotion
from ...imt import IntensityMeasureType
from ...messages import Message
from ...site_conditions.resolver import SiteConditions
from ...type_aliases import Array
from ..gmm_evaluator import GmmEvaluator
from ..options import GroundMotionOptions
from .cholesky import estimate_factor_bytes
from .correlation import to_spherical_xyz
from .diagnostics import describe_fit, log_unused_intensities, validate_observations
from .kriging import Kriging, fit_kriging
from .observation_selection import ObservationSelection, select_observations
from .shared_depths import SharedStations, match_station_depths
from .stations import LocatedTable, StationSet

_MAX_MEMORY_GB = 1.3  # for all krigings of a run, which keeps the whole process within 2 GB


@dataclass(frozen=True)
class Conditioning:
    """The fitted observations of one earthquake, which condition any site. Build one with `fit_conditioning`."""

    krigings: Mapping[IntensityMeasureType, Kriging]  # by target IMT
    messages: Sequence[Message]  # the station counts and the cross-validation results
    files: Sequence[str]
    dropped_depths: Collection[str]  # the basin depths whose column or constant the sites must not use
    map_stations: SharedStations | None  # the residuals for a map's cells, if they differ from those for the sites

    def fit_for_map(self) -> Conditioning:
        """Return the conditioning for a map's cells, which lack the sites' columns of basin depths."""
        if self.map_stations is None:
            return self
        krigings = _fit_krigings(self.map_stations.stations, list(self.krigings))
        return replace(self, krigings=krigings, dropped_depths=self.map_stations.dropped_depths, map_stations=None)

    def compute_posterior(self, imt: IntensityMeasureType, locations: Locations, prior: GroundMotion) -> GroundMotion:
        """Return `prior` at `locations`, conditioned on the observations for `imt`. For MMI and JMA, it is PGV."""
        shift, sigma = self.krigings[imt].compute_update(imt, to_spherical_xyz(locations.lon, locations.lat), prior)
        return GroundMotion(prior.mean + shift, sigma)

    def get_station_coordinates(self, imt: IntensityMeasureType) -> tuple[Array, Array]:
        """Return the longitudes and latitudes of the stations that condition `imt`."""
        x, y, z = np.unique(self.krigings[imt].residuals.position, axis=0).T
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def fit_conditioning(
    table: LocatedTable, evaluator: GmmEvaluator, options: GroundMotionOptions, site_conditions: SiteConditions
) -> Conditioning:
    """Fit the stations in `table` for every IMT of `evaluator`, and log the diagnostics."""
    for_sites, for_map = match_station_depths(table, evaluator, options, site_conditions)
    stations = for_sites.stations
    krigings = _fit_krigings(stations, evaluator.imts)
    log_unused_intensities(stations, krigings.values())
    validate_observations(krigings.values())

    messages = [stations.count_message]
    for imt, kriging in krigings.items():
        messages.append(describe_fit(imt, kriging, stations.names))
    for message in messages:
        log_info(message)
    return Conditioning(krigings, messages, table.files, for_sites.dropped_depths, for_map)


def _fit_krigings(
    stations: StationSet, target_imts: Sequence[IntensityMeasureType]
) -> dict[IntensityMeasureType, Kriging]:
    """Return a kriging for each of `target_imts`. IMTs that use the same observations share one."""
    selections = {imt: select_observations(stations.residuals, imt) for imt in target_imts}
    distinct_selections: list[ObservationSelection] = []
    for selection in selections.values():
        if selection not in distinct_selections:
            distinct_selections.append(selection)
    _validate_memory(distinct_selections, stations)
    krigings = []
    for selection in distinct_selections:
        selected_residuals = {
            imt: stations.residuals[imt].take(np.array(station_indices)) for imt, station_indices in selection.items()
        }
        krigings.append(fit_kriging(selected_residuals))
    return {imt: krigings[distinct_selections.index(selection)] for imt, selection in selections.items()}


def _validate_memory(selections: Sequence[ObservationSelection], stations: StationSet) -> None:
    required_gb = 0.0
    for selection in selections:
        observation_count = sum(len(station_indices) for station_indices in selection.values())
        required_gb += estimate_factor_bytes(observation_count) / 1e9
    if required_gb > _MAX_MEMORY_GB:
        raise InputError(
            "Conditioning all these measures on {count:,} stations would take {needed:.2f} GB; the limit is "
            "{limit:g} GB. Ask for fewer `imts` in one run, or lower `max_distance`.",
            count=len(stations.names),
            needed=required_gb,
            limit=_MAX_MEMORY_GB,
        )
