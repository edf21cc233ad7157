"""Weights that an inventory repeats on each building of a facility, such as a school's enrolment.

Equal weights alone do not show a repeat: two buildings of one school may have the same floor area. The test is on the
whole column, which describes facilities only if nearly all the rows that share a facility also share a value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...damage.inventory import format_cell
from ...diagnostics import log_info
from ...geodesy import Locations, estimate_surface_distance, has_location
from ...messages import Message
from ...tabular.value_parsing import build_header_key
from ...type_aliases import Array, ColumnName

MIN_REPEATED_FRACTION = 0.75  # of the rows that share a facility with another row
MAX_BUILDING_SPACING_KM = 1.0  # further apart, two rows with one facility name are different facilities

# Patterns for `build_header_key`. Rows that differ in a facility column are never merged; a name column may name
# buildings.
_FACILITY_HEADER = re.compile(
    r".*(school|facility|campus|hospital)(id|code|no|name)|school|facility|campus|hospital"
    r"|(施設|学校|病院|避難所)(id|コード|番号|名|名称)?"
)
_NAME_HEADER = re.compile(r".*site(id|code|no|name)|site|name|名称")
# Weights that belong to a row: numbers of structures, sizes, values and traffic.
_PER_ROW_HEADER = re.compile(
    r"^(number|count|weight)$|building|house|dwelling|structur|area|sqft|length|cost|value|traffic|adt"
    r"|棟数|戸数|面積|延長|交通量"
)


def find_facility_columns(columns: Sequence[ColumnName]) -> list[ColumnName]:
    """Return the columns that may identify a row's facility, which `FacilityWeights.detect` needs."""
    facility_columns = [column for column in columns if _FACILITY_HEADER.fullmatch(build_header_key(column))]
    return facility_columns or [column for column in columns if _NAME_HEADER.fullmatch(build_header_key(column))]


class FacilityWeights(NamedTuple):
    """A column of weights. Rows with the same value in `groups` repeat one facility's weight."""

    column: ColumnName
    weights: Array
    groups: Array

    @classmethod
    def detect(
        cls, column: ColumnName, weights: Array, locations: Locations, facility_cells: Mapping[ColumnName, Array]
    ) -> FacilityWeights:
        """Find the repeats in `weights`. `facility_cells` has the columns that `find_facility_columns` returns."""
        groups = np.arange(len(weights))
        if _PER_ROW_HEADER.search(build_header_key(column)):
            return cls(column, weights, groups)
        rows = np.flatnonzero((weights > 1) & has_location(locations.lon, locations.lat))
        lon, lat = locations.lon[rows], locations.lat[rows]
        cells = {name: np.asarray(values, object)[rows] for name, values in facility_cells.items()}
        for facility_ids in _generate_facility_ids(lon, lat, cells):
            repeat_ids = _factorize_rows(facility_ids, weights[rows])
            repeated_count = _count_duplicates(repeat_ids)
            if repeated_count and repeated_count >= MIN_REPEATED_FRACTION * _count_duplicates(facility_ids):
                groups[rows] = len(weights) + repeat_ids
                break
        return cls(column, weights, groups)

    def split(self, is_counted: Array) -> Array:
        """Return each row's equal share of its facility's weight, and log any split.

        Only the rows in `is_counted` get a share, unless the facility has none.
        """
        if message := self.describe_split():
            log_info(message)
        has_share = is_counted | (np.bincount(self.groups, is_counted)[self.groups] == 0)
        return self.weights * has_share / np.bincount(self.groups, has_share)[self.groups]

    def describe_split(self) -> Message | None:
        """Return the statement that repeated weights count once, or None if none repeats."""
        repeated_count = _count_duplicates(self.groups)
        if not repeated_count:
            return None
        return Message(
            "{column} repeats a facility's value on {count:,} rows. Each value counts once, split equally among its "
            "rows.",
            column=self.column,
            count=repeated_count,
        )


def _generate_facility_ids(lon: Array, lat: Array, cells: Mapping[ColumnName, Array]) -> Iterator[Array]:
    """Yield the candidate groupings of rows into facilities, the most reliable first."""
    location_ids = _factorize_rows(lon, lat)
    for values in cells.values():
        ids: dict[object, int] = {}
        keys = [
            format_cell(cell) or location_id for cell, location_id in zip(values, location_ids.tolist(), strict=False)
        ]
        yield _split_distant_rows(np.array([ids.setdefault(key, len(ids)) for key in keys], np.intp), lon, lat)
    if not any(_FACILITY_HEADER.fullmatch(build_header_key(column)) for column in cells):
        yield location_ids


def _split_distant_rows(ids: Array, lon: Array, lat: Array) -> Array:
    """Return `ids` with each group split where its rows, sorted by latitude, are over the maximum spacing apart."""
    order = np.lexsort((lon, lat, ids))
    first, second = order[:-1], order[1:]
    is_distant = estimate_surface_distance(lon[first], lat[first], lon[second], lat[second]) > MAX_BUILDING_SPACING_KM
    split_ids = np.zeros(len(ids), np.intp)
    split_ids[second] = np.cumsum(is_distant | (ids[first] != ids[second]))
    return split_ids


def _factorize_rows(first: Array, second: Array) -> Array:
    """Return an integer for each distinct pair of values."""
    return np.unique(first + 1j * second, return_inverse=True)[1]


def _count_duplicates(ids: Array) -> int:
    """Return the number of rows whose id occurs more than once."""
    sizes = np.bincount(ids)
    return int(sizes[sizes > 1].sum())
