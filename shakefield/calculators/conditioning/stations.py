"""Selection of the usable stations, and their residuals against the GMMs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...diagnostics import warn
from ...errors import InputError
from ...geodesy import Locations
from ...gmm.conversions import compute_ln_ratio_to_larger, convert_intensity_to_ln_pgv
from ...gmm.logic_tree import LogicTree
from ...imt import JMA, MMI, IntensityMeasureType
from ...messages import Message, Text, format_count, format_list
from ...rupture.model import RuptureModel
from ...site_conditions.resolver import SiteConditions
from ...stations.columns import StationColumns, find_station_columns
from ...stations.deduplication import log_colocated_stations, merge_duplicate_stations
from ...stations.observations import Observations, read_observations
from ...stations.validation import MAX_STATION_FACTOR, find_outlier_stations
from ...type_aliases import Array, ColumnName, ColumnReader
from ..options import GroundMotionOptions, validate_max_distance
from .correlation import to_spherical_xyz
from .kriging import StationResiduals
from .priors import StationPriors, compute_station_priors

MAX_STATIONS = 5000
_INTENSITY_CONVERSION_SDS = {JMA: 0.3, MMI: 0.875}  # the standard deviation of ln PGV, given the intensity
_LARGER_COMPONENT = "larger horizontal"
_NO_LOCATION = Message("with no place")
_NO_VS30 = Message("with no Vs30 (`vs30_map` or `vs30_default` would give one)")


class LocatedTable(NamedTuple):
    """A complete table of stations or sites with their locations, as a front end reads it."""

    locations: Locations
    columns: Sequence[ColumnName]
    read_column: ColumnReader
    files: Sequence[str] = ()


@dataclass(frozen=True)
class StationSet:
    """The usable instruments. Every IMT has a residual for each, which is NaN if it was not observed."""

    names: Sequence[Text]
    residuals: Mapping[IntensityMeasureType, StationResiduals]
    count_message: Message  # the number of stations used, and the reasons for excluding the others
    has_felt_reports: bool
    missing_depths: Set[str]  # the names of the basin depths that are unknown at one station or more


def build_station_set(
    table: LocatedTable,
    rupture: RuptureModel,
    logic_tree: LogicTree,
    options: GroundMotionOptions,
    site_conditions: SiteConditions,
) -> StationSet:
    """Filter the stations in `table`, and compute their residuals against `logic_tree`.

    `site_conditions` are those of the stations.
    """
    row_count = len(table.locations.lon)
    max_distance = validate_max_distance(options.max_distance)
    observation_columns = find_station_columns(
        table.columns, None, options.observed, options.units, options.component, include_all_imts=True
    )
    observations = read_observations(observation_columns, table.read_column, row_count)
    imts = [imt for imt in observations.imts if logic_tree.supports_imt(imt)]
    priors = compute_station_priors(table.locations, table.read_column, rupture, logic_tree, imts, site_conditions)

    station_filter = _StationFilter(row_count)
    station_filter.exclude_rows(observations.is_macroseismic, Message("converted from felt intensity"))
    station_filter.exclude_rows(np.isnan(priors.rrup), _NO_LOCATION)
    station_filter.exclude_rows(
        priors.rrup > max_distance, Message("beyond {km:g} km (`max_distance`)", km=max_distance)
    )
    station_filter.exclude_rows(np.isnan(priors.vs30), _NO_VS30)
    observations, is_duplicate = merge_duplicate_stations(
        observations, table.locations, station_filter.is_included & observations.has_observation
    )
    station_filter.exclude_rows(is_duplicate, Message("merged with an earlier row of the same instrument"))
    residuals = _compute_residuals(observations, observation_columns, priors, rupture.magnitude)
    is_blank = np.ones(row_count, bool)
    for residual in residuals.values():
        is_blank &= np.isnan(residual)
    station_filter.exclude_rows(is_blank, Message("with no usable recording"))
    is_outlier = find_outlier_stations(residuals.values(), station_filter.is_included)
    station_filter.exclude_rows(is_outlier, Message("with an implausible recording"))
    if is_outlier.any():
        warn(
            "These stations differ by a factor above {factor:g} from what the others imply, and were left out: "
            "{stations}. Check their units and coordinates.",
            factor=MAX_STATION_FACTOR,
            stations=format_list(map(observations.get_station_label, np.flatnonzero(is_outlier).tolist()), 5),
        )
    count_message = station_filter.finalize()
    log_colocated_stations(observations, table.locations, station_filter.is_included)

    rows = np.flatnonzero(station_filter.is_included)
    positions = to_spherical_xyz(table.locations.lon[rows], table.locations.lat[rows])
    station_residuals = {}
    for imt, prior in priors.motions.items():
        station_residuals[imt] = StationResiduals(
            station_index=np.arange(len(rows)),
            position=positions,
            residual=residuals[imt][rows],
            tau=prior.tau[rows],
            phi=prior.phi[rows],
            observation_sd=np.hypot(observations.ln_sigmas[imt][rows], _INTENSITY_CONVERSION_SDS.get(imt, 0)),
        )
    names = [observations.get_station_label(row) for row in rows.tolist()]
    missing_depths = {name for name, depths in priors.depths.items() if np.isnan(depths[rows]).any()}
    return StationSet(names, station_residuals, count_message, bool(observations.is_macroseismic.any()), missing_depths)


def _resolve_component(observation_columns: StationColumns) -> str:
    """Return the horizontal component of the observations, under the name that the GMMs use."""
    stated_component = observation_columns.stated_component
    if not stated_component:
        if not observation_columns.is_gem_layout:
            warn("The recordings were taken as the larger horizontal component. If they are not, set `component`.")
        return _LARGER_COMPONENT
    key = stated_component.lower()
    if re.search("larg|max|great|peak|vector|rotd100", key):
        return _LARGER_COMPONENT
    if "rotd50" in key:
        return "RotD50"
    if re.search("geo|mean|average|random", key):
        return "geometric mean"
    raise InputError(
        "Unknown `component` {text!r}. Choose from: larger, geometric mean, RotD50.", text=stated_component
    )


def _compute_residuals(
    observations: Observations, observation_columns: StationColumns, priors: StationPriors, magnitude: float
) -> dict[IntensityMeasureType, Array]:
    """Return the residual of each observation against `priors`, in ln units.

    An intensity is compared with the GMM's intensity, which need not equal the conversion of its PGV. The
    difference is expressed in ln PGV, so that it can be kriged together with ground-motion residuals.
    """
    has_motions = any(imt.is_lognormal for imt in priors.motions)
    component = _resolve_component(observation_columns) if has_motions else _LARGER_COMPONENT
    residuals = {}
    for imt, prior in priors.motions.items():
        values = observations.values[imt]
        if imt.is_lognormal:
            residuals[imt] = (
                np.log(values) + compute_ln_ratio_to_larger(component, imt, magnitude, priors.rrup) - prior.mean
            )
        else:
            residuals[imt] = convert_intensity_to_ln_pgv(imt, values, magnitude) - convert_intensity_to_ln_pgv(
                imt, prior.mean, magnitude
            )
    return residuals


class _StationFilter:
    """Excludes rows, and counts each under the first reason that applies to it."""

    def __init__(self, row_count: int) -> None:
        self.is_included = np.ones(row_count, bool)
        self._exclusions: dict[Message, Message] = {}  # maps each reason to a message with its count

    def exclude_rows(self, mask: Array, reason: Message) -> None:
        """Exclude the rows in `mask`, and count those not yet excluded under `reason`."""
        excluded_count = int((self.is_included & mask).sum())
        if excluded_count:
            self._exclusions[reason] = Message("{count:,} {reason}", count=excluded_count, reason=reason)
        self.is_included = self.is_included & ~mask

    def finalize(self) -> Message:
        """Return a message with the station counts. Raise InputError if none remain, or over `MAX_STATIONS`."""
        used_count = int(self.is_included.sum())
        reasons = format_list(self._exclusions.values())
        if not used_count:
            raise InputError(
                "None of the {stations} can be used: {reasons}. Check `stations`.",
                stations=format_count(len(self.is_included), "station"),
                reasons=reasons,
            )
        if used_count > MAX_STATIONS:
            raise InputError(
                "{count:,} stations are usable; the limit is {limit:,}. Lower `max_distance`.",
                count=used_count,
                limit=MAX_STATIONS,
            )
        missing_data_messages = [
            message for reason, message in self._exclusions.items() if reason in (_NO_LOCATION, _NO_VS30)
        ]
        if missing_data_messages:  # the other exclusions are by design; these are missing data that the user can supply
            warn("Some stations could not be used: {reasons}.", reasons=format_list(missing_data_messages))
        return Message(
            "Conditioned on {stations} of {rows:,}. Left out: {reasons}.",
            stations=format_count(used_count, "station"),
            rows=len(self.is_included),
            reasons=reasons,
        )
