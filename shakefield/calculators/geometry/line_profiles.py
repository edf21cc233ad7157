"""A result along lines, as runs of one colour class, so that a map can colour a line along its length."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple, cast

import numpy as np

from ...coordinates.chainage import MM_PER_KM
from ...coordinates.sampling import PATH_SPACING_KM, split_batches, sum_by_site
from ...coordinates.segments import Intervals, LineSplitter
from ...geodesy import Locations, wrap_longitude
from ...quality_flags import CategoricalColumn
from ...type_aliases import Array, ColumnName, ColumnReader
from ...vertices import NO_POLYGON, Paths
from ..base import Calculator
from ..columns import FLAG, Column

_MAX_INTERVALS = 1024  # for each site


class LineProfile(NamedTuple):
    """Consecutive runs of some lines. Each array has one item for each path of `paths`."""

    paths: Paths
    from_km: Array
    to_km: Array
    values: Array  # the maximum in the run, or NaN where there is no result
    flags: Sequence[str | None]  # the flags at the midpoint of the run


def _read_rows(read_column: ColumnReader, rows: Array, name: ColumnName) -> Array:
    return np.asarray(read_column(name))[rows]


def compute_line_profiles(
    calculator: Calculator,
    locations: Locations,
    read_column: ColumnReader,
    column: Column,
    class_limits: Sequence[float],
    first_row: int,
) -> Iterator[LineProfile]:
    """Yield the profiles of `column` along the lines in the paths of `locations`, in batches.

    A run ends where the value crosses one of the ascending `class_limits`. Row indices are offset by
    `first_row`.
    """
    if locations.paths is None:
        return
    read_column = cache(read_column)
    lines = locations.paths.select((locations.paths.polygons == NO_POLYGON) & (locations.paths.vertex_counts > 1))
    for batch in split_batches(lines, _MAX_INTERVALS):
        splitter = LineSplitter(batch)
        paths, chainage = splitter.paths, splitter.chainage
        site_km = sum_by_site(paths.rows, chainage.lengths) / MM_PER_KM
        intervals = splitter.compute_intervals(np.maximum(site_km / _MAX_INTERVALS, PATH_SPACING_KM))
        x, y, *_ = chainage.interpolate(chainage.starts[intervals.paths] + (intervals.start + intervals.end) / 2)
        lon, lat = paths.to_wgs84(x, y)
        result = calculator.evaluate_sites(
            Locations(wrap_longitude(lon), lat), partial(_read_rows, read_column, paths.rows[intervals.paths])
        )
        values = np.asarray(result.values[column.name])

        classes = np.where(np.isnan(values), -1, np.searchsorted(class_limits, values, side="right"))
        run_starts = np.flatnonzero((np.diff(classes, prepend=-2) != 0) | (np.diff(intervals.paths, prepend=-1) != 0))
        run_ends = np.append(run_starts[1:], len(values)) - 1
        runs = Intervals(intervals.paths[run_starts], intervals.start[run_starts], intervals.end[run_ends])
        flags = cast(CategoricalColumn, result.values[FLAG.name])
        run_flags = flags._replace(codes=flags.codes[(run_starts + run_ends) // 2]).tolist()
        run_paths = splitter.extract_paths(runs)
        run_paths = run_paths._replace(rows=run_paths.rows + first_row)
        yield LineProfile(
            run_paths, *splitter.compute_offsets_km(runs), np.maximum.reduceat(values, run_starts), run_flags
        )
