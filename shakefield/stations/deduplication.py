"""Merge the rows of a station table that describe one instrument, as in a file combined from several sources.

Rows within 1 km are duplicates if they share a code or their observations agree to 1%.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import geodesy
from ..cancellation import check_cancelled
from ..diagnostics import log_info
from ..geodesy import Locations
from ..messages import Message, format_list
from ..type_aliases import Array
from .observations import Observations

_MAX_DUPLICATE_DISTANCE_KM = 1.0
_RELATIVE_TOLERANCE = 0.01
_COLOCATED_DISTANCE_KM = 0.01
_MIN_KM_PER_DEGREE_LAT = 110.0
_NETWORK_PREFIX_PATTERNS = (
    re.compile(r"[\w-]*[a-z][\w-]*[.:](\w+)(?:\.[\w-]*)*"),  # BO.IWT019, with an optional location code
    # With other separators, only a network name is a prefix, so NORTH_1 and SOUTH_1 stay distinct.
    re.compile(r"(?:[a-z][a-z\d]|k-?net|kik-?net|nied|jma)[-_ /]([a-z][a-z\d]{2,}|\d{4,})"),
)


def _normalize_station_code(code: str) -> str:
    """Return `code` case-folded and without its network prefix."""
    text = code.casefold()
    for pattern in _NETWORK_PREFIX_PATTERNS:
        match = pattern.fullmatch(text)
        if match:
            return match[1]
    return text


def _iter_preceding_neighbours(
    locations: Locations, is_candidate: Array, max_distance_km: float
) -> Iterator[tuple[int, Array]]:
    """Yield each `is_candidate` row that has preceding rows within `max_distance_km`, and those rows in order."""
    rows = np.flatnonzero(is_candidate)
    rows_by_latitude = rows[np.argsort(locations.lat[rows])]
    latitudes = locations.lat[rows_by_latitude]
    lat_margin = max_distance_km / _MIN_KM_PER_DEGREE_LAT  # distances are computed only within this latitude band
    starts = np.searchsorted(latitudes, locations.lat[rows] - lat_margin)
    ends = np.searchsorted(latitudes, locations.lat[rows] + lat_margin, side="right")
    for row, start, end in zip(rows, starts, ends, strict=False):
        check_cancelled()
        neighbours = rows_by_latitude[start:end]
        neighbours = neighbours[neighbours < row]
        if len(neighbours):
            distances_km = geodesy.estimate_surface_distance(
                locations.lon[row], locations.lat[row], locations.lon[neighbours], locations.lat[neighbours]
            )
            if (distances_km <= max_distance_km).any():
                yield int(row), np.sort(neighbours[distances_km <= max_distance_km])


def _match_observations(observations: Observations, row: int, neighbours: Array) -> Array:
    """Return a mask of the `neighbours` that agree with `row` in every ground-motion IMT that both have.

    Intensities are rounded, so they are compared only for rows that have no ground-motion IMT in common.
    """
    values_by_imt = {**observations.values, **observations.unused_values}
    values = np.array([column[neighbours] for column in values_by_imt.values()])
    row_values = np.array([[column[row]] for column in values_by_imt.values()])
    is_compared = np.isfinite(values + row_values)
    is_motion = np.array([[imt.is_lognormal] for imt in values_by_imt])
    has_common_motion = (is_compared & is_motion).any(axis=0)
    is_compared &= is_motion | ~has_common_motion
    differs = np.abs(values - row_values) > _RELATIVE_TOLERANCE * np.maximum(values, row_values)
    return is_compared.any(axis=0) & ~(is_compared & differs).any(axis=0)


def _find_first_rows(observations: Observations, locations: Locations, is_candidate: Array) -> Array:
    """Return, for each row, the index of the first row of the same instrument."""
    codes = np.array([_normalize_station_code(code) for code in observations.codes], object)
    first_rows = np.arange(len(is_candidate))
    for row, neighbours in _iter_preceding_neighbours(locations, is_candidate, _MAX_DUPLICATE_DISTANCE_KM):
        is_duplicate = _match_observations(observations, row, neighbours)
        if codes[row]:
            is_duplicate |= codes[neighbours] == codes[row]
        # The first row must also be in range, or a chain of neighbours would merge into one instrument.
        matching_first_rows = np.intersect1d(first_rows[neighbours[is_duplicate]], neighbours)
        if len(matching_first_rows):
            first_rows[row] = matching_first_rows[0]
    return first_rows


def merge_duplicate_stations(
    observations: Observations, locations: Locations, is_candidate: Array
) -> tuple[Observations, Array]:
    """Return `observations` with duplicates merged into their first row, and a mask of the duplicate rows.

    Only `is_candidate` rows are compared. The first row keeps its values, and later rows fill in missing ones.
    """
    first_rows = _find_first_rows(observations, locations, is_candidate)
    is_duplicate = first_rows != np.arange(len(first_rows))
    values = {imt: column.copy() for imt, column in observations.values.items()}
    ln_sigmas = {imt: column.copy() for imt, column in observations.ln_sigmas.items()}
    for row in np.flatnonzero(is_duplicate):
        for imt in values:
            if np.isnan(values[imt][first_rows[row]]):
                values[imt][first_rows[row]] = values[imt][row]
                ln_sigmas[imt][first_rows[row]] = ln_sigmas[imt][row]
    return replace(observations, values=values, ln_sigmas=ln_sigmas), is_duplicate


def log_colocated_stations(observations: Observations, locations: Locations, is_candidate: Array) -> None:
    """Log the `is_candidate` stations that are within 10 m of each other but were not merged as duplicates."""
    pairs = []
    for row, neighbours in _iter_preceding_neighbours(locations, is_candidate, _COLOCATED_DISTANCE_KM):
        pairs.append(
            Message(
                "{first} and {second}",
                first=observations.get_station_label(neighbours[0]),
                second=observations.get_station_label(row),
            )
        )
    if pairs:
        log_info(
            "These stations are within 10 m of each other, and may be one under two names. All were used: {pairs}.",
            pairs=format_list(pairs, 5),
        )
