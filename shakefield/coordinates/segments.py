"""Split lines into segments of equal length on the ellipsoid, preserving the intermediate vertices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..type_aliases import Array
from ..vertices import NO_POLYGON, Paths, expand_counts
from .chainage import MM_PER_KM, Chainage, drop_invalid_sites, unwrap_longitudes

MAX_SEGMENTS = 5_000_000  # in one batch of sites


class Intervals(NamedTuple):
    """Parts of paths, in order. `start` and `end` are in mm from the first vertex of the path at index `paths`."""

    paths: Array
    start: Array
    end: Array


class Segments(NamedTuple):
    """The rows that result from splitting. A site that is not a line keeps one row, whose distances are NaN."""

    source_rows: Array
    from_km: Array  # along the site, through its parts in order
    to_km: Array
    paths: Paths  # one for each segment; its `rows` index these arrays

    @property
    def length_km(self) -> Array:
        """The length of each segment."""
        return self.to_km - self.from_km


class LineSplitter:
    """Divides the paths of some lines into intervals, and extracts the vertices of intervals."""

    def __init__(self, lines: Paths) -> None:
        self.paths = unwrap_longitudes(drop_invalid_sites(lines))
        self.chainage = Chainage(self.paths)

    def compute_intervals(self, max_km: Array | float) -> Intervals:
        """Return the fewest equal intervals of each path that are at most `max_km` long."""
        lengths = self.chainage.lengths
        counts = np.maximum(np.ceil(lengths / MM_PER_KM / max_km), 1).astype(np.intp)
        if counts.sum() > MAX_SEGMENTS:
            raise InputError(
                "The lines would be split into {count:,} segments, and the limit is {limit:,}. Increase "
                "`segment_length`, which is in km.",
                count=int(counts.sum()),
                limit=MAX_SEGMENTS,
            )
        path, step = expand_counts(counts)
        return Intervals(path, lengths[path] * step / counts[path], lengths[path] * (step + 1) / counts[path])

    def extract_paths(self, intervals: Intervals) -> Paths:
        """Return a path for each interval, with the row of its line."""
        chainage = self.chainage
        start = chainage.starts[intervals.paths] + np.rint(intervals.start)
        end = chainage.starts[intervals.paths] + np.rint(intervals.end)
        first_inner = np.searchsorted(chainage.vertex_positions, start, side="right")
        counts = np.maximum(np.searchsorted(chainage.vertex_positions, end) - first_inner, 0) + 2
        interval, step = expand_counts(counts)
        coordinates = self.paths.coordinates.take(first_inner[interval] + step - 1, axis=0, mode="clip")
        coordinates[step == 0] = np.column_stack(chainage.interpolate(start))
        coordinates[step == counts[interval] - 1] = np.column_stack(chainage.interpolate(end))
        return self.paths._replace(
            coordinates=coordinates,
            vertex_counts=counts,
            rows=self.paths.rows[intervals.paths],
            polygons=np.full(len(counts), NO_POLYGON),
        )

    def compute_offsets_km(self, intervals: Intervals) -> tuple[Array, Array]:
        """Return the km from the start of each interval's site to its start and to its end."""
        preceding = np.cumsum(self.chainage.lengths) - self.chainage.lengths
        offset = (preceding - preceding[np.searchsorted(self.paths.rows, self.paths.rows)])[intervals.paths]
        return (offset + intervals.start) / MM_PER_KM, (offset + intervals.end) / MM_PER_KM


def split_lines(lines: Paths, row_count: int, segment_length: float) -> Segments:
    """Split `lines`, which are some of `row_count` sites, into segments of at most `segment_length` km."""
    splitter = LineSplitter(lines)
    intervals = splitter.compute_intervals(segment_length)
    paths = splitter.extract_paths(intervals)
    counts = np.bincount(paths.rows, minlength=row_count)
    source_rows = np.repeat(np.arange(row_count), np.maximum(counts, 1))
    segment_rows = np.flatnonzero(counts[source_rows])
    from_km, to_km = np.full((2, len(source_rows)), np.nan)
    from_km[segment_rows], to_km[segment_rows] = splitter.compute_offsets_km(intervals)
    return Segments(source_rows, from_km, to_km, paths._replace(rows=segment_rows))
