"""The US state of each row, from a column or else from its location. Design codes differ by state."""

from __future__ import annotations

import math
import re
from functools import cache

import numpy as np

from ...geodesy import wrap_longitude
from ...messages import Message
from ...type_aliases import Array
from ..data_tables import load_table
from ..inventory import InventoryField, InventoryRows, normalize_value

STATE = InventoryField(
    "state",
    Message("the state (NBI item 1)"),
    ("STATE_CODE_001", "BL01", "state code", "state name", "state fips", "state abbr", "state abbreviation", "state"),
)
STATE_FROM_LOCATION = Message("state missing or not understood, so taken from the location")

# FIPS codes
CALIFORNIA, OREGON, WASHINGTON = 6, 41, 53
_OTHER_STATE = 0
_ABBREVIATIONS = {"calif": CALIFORNIA, "cal": CALIFORNIA, "ore": OREGON, "oreg": OREGON, "wash": WASHINGTON}
# A code of three digits ends in a federal region, as California's 069 does.
_CODE_AND_NAME = re.compile(r"(?:(\d\d?)|(\d\d)\d)?(?:usa?(?=[a-z]{2}$)|stateof)?(\D*)")


@cache
def _load_codes_by_name() -> dict[str, int]:
    rows = load_table("us_states")
    return {normalize_value(row[key]): int(row["fips"]) for row in rows for key in ("postal", "name")} | _ABBREVIATIONS


def parse_state(text: str) -> float:
    """Return the FIPS code in ``CA``, ``US-CA``, ``California``, ``06`` or ``06-California``; else NaN."""
    match = _CODE_AND_NAME.fullmatch(normalize_value(text))
    if match is None:
        return math.nan
    codes_by_name = _load_codes_by_name()
    digits, name = match[1] or match[2], match[3].removesuffix("state")
    codes = ({int(digits)} if digits else set()) | ({codes_by_name.get(name, -1)} if name else set())
    return codes.pop() if len(codes) == 1 and codes <= set(codes_by_name.values()) else math.nan


@cache
def _load_outline(state: int) -> Array:
    rows = [row for row in load_table("state_outlines") if parse_state(row["state"]) == state]
    return np.array([(float(row["lon"]), float(row["lat"])) for row in rows])


def locate_states(lon: Array, lat: Array) -> Array:
    """Return the FIPS code of California, Oregon or Washington at each location, 0 elsewhere, and NaN for none."""
    order = np.argsort(lat)  # each edge of an outline then crosses the parallels of one slice of the points
    sorted_lon, sorted_lat = wrap_longitude(lon[order]), lat[order]
    states = np.where(np.isfinite(lon + lat), _OTHER_STATE, np.nan)
    for state in (CALIFORNIA, OREGON, WASHINGTON):
        outline = _load_outline(state)
        indexes = np.searchsorted(sorted_lat, outline[:, 1])
        is_inside = np.zeros(len(lat), bool)
        for edge in np.flatnonzero(np.diff(indexes)):
            (lon_1, lat_1), (lon_2, lat_2) = outline[edge : edge + 2]
            band = slice(*sorted(indexes[edge : edge + 2]))
            is_inside[band] ^= sorted_lon[band] < lon_1 + (sorted_lat[band] - lat_1) * (lon_2 - lon_1) / (lat_2 - lat_1)
        states[order[is_inside]] = state
    return states


def read_states(rows: InventoryRows, is_needed: Array) -> tuple[Array, Array]:
    """Return each row's FIPS code or NaN, and the mask of `STATE_FROM_LOCATION`.

    Only the rows in `is_needed` are located. Without a state column, the location is the normal source and no row is
    flagged.
    """
    states = rows.parse_numbers(STATE, parse_state)
    is_missing = np.isnan(states) & is_needed
    if rows.locations is not None:
        states[is_missing] = locate_states(rows.locations.lon[is_missing], rows.locations.lat[is_missing])
    return states, is_missing & ~np.isnan(states) & rows.inventory.has_field(STATE)
