"""Sample points along paths and inside polygons: a bounded regular pass, and finer ones around chosen samples."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import geodesy
from ..type_aliases import Array
from ..vertices import NO_POLYGON, Paths, expand_counts
from .chainage import MM_PER_KM, Chainage, drop_invalid_sites, unwrap_longitudes

MIN_EXTENT_KM = 0.25  # a site with a shorter bounding-box diagonal is evaluated at one point
PATH_SPACING_KM = 0.1
GRID_SPACING_KM = 0.2  # under the 230 m of J-SHIS's cells
_PATH_TOLERANCE_KM = 0.007
_GRID_TOLERANCE_KM = 0.025  # coarser, because a maximum in a polygon's interior is smooth
_PATH_REFINEMENT = 4  # the factor by which a pass reduces the spacing
_GRID_REFINEMENT = 3
_BATCH_SIZE = 500_000  # samples


class Samples(NamedTuple):
    """Points in the CRS of the paths, ordered by site."""

    rows: Array
    x: Array
    y: Array
    parts: Array  # the index of each sample's path or polygon
    spacing: Array  # in km
    positions: Array  # on the chainage axis; 0 inside a polygon

    def take(self, indices: Array) -> Samples:
        """Return the samples at `indices`."""
        return Samples(*(values[indices] for values in self))


def select_sampled_rows(locations: geodesy.Locations) -> Array:
    """Return the indices of the sites over `MIN_EXTENT_KM` across."""
    # The size is NaN for a missing geometry, and also where a corner of the bounds lies outside the CRS's domain.
    rows = np.flatnonzero(np.logical_not(locations.size <= MIN_EXTENT_KM))
    return rows[~np.isnan(locations.lon[rows])]


def sum_by_site(rows: Array, values: Array) -> Array:
    """Return, for each item, the sum of `values` over the items with the same row."""
    return np.bincount(rows, values)[rows]


def split_batches(paths: Paths, max_samples: int) -> Iterator[Paths]:
    """Yield the sites with valid coordinates, unwrapped, in batches of about `_BATCH_SIZE` samples."""
    paths = unwrap_longitudes(drop_invalid_sites(paths))
    if not len(paths.rows):
        return
    lengths_km = Chainage(paths).lengths / MM_PER_KM
    # No ring encloses more than a circle of the same length does.
    interior = (paths.polygons != NO_POLYGON) * (lengths_km / GRID_SPACING_KM) ** 2 / (4 * np.pi)
    sample_counts = np.bincount(paths.rows, paths.vertex_counts)
    for estimate in (lengths_km / PATH_SPACING_KM, interior):
        sample_counts += np.minimum(np.bincount(paths.rows, estimate), max_samples)
    batch_numbers = (np.cumsum(sample_counts) // _BATCH_SIZE)[paths.rows]
    for batch_number in np.unique(batch_numbers):
        yield paths.select(batch_numbers == batch_number)


class PathSampler:
    """Samples lines and rings at equal distances, with both ends, and every point of a multipoint."""

    def __init__(self, paths: Paths, chainage: Chainage, max_samples: int) -> None:
        self._rows = paths.rows
        self._is_ring = paths.polygons != NO_POLYGON
        self._chainage = chainage
        lengths_km = chainage.lengths / MM_PER_KM
        self._spacing = np.maximum(sum_by_site(paths.rows, lengths_km) / max_samples, PATH_SPACING_KM)
        self._interval_counts = np.ceil(lengths_km / self._spacing).astype(np.intp)

    def create_samples(self) -> Samples:
        """Return the regular pass."""
        path, step = expand_counts(self._interval_counts + 1)
        interval = (self._chainage.lengths / np.maximum(self._interval_counts, 1))[path]
        return self._locate(path, self._chainage.starts[path] + np.rint(step * interval), interval / MM_PER_KM)

    def refine(self, centres: Samples) -> Samples:
        """Return finer samples around those of `centres` whose spacing is above the tolerance."""
        centres = centres.take(centres.spacing > _PATH_TOLERANCE_KM)
        steps = np.arange(1 - _PATH_REFINEMENT, _PATH_REFINEMENT)
        spacing = centres.spacing / _PATH_REFINEMENT
        positions = (centres.positions[:, None] + np.rint(spacing[:, None] * MM_PER_KM * steps)).ravel()
        path = np.repeat(centres.parts, len(steps))
        offsets = positions - self._chainage.starts[path]
        lengths = self._chainage.lengths[path]
        offsets = np.where(self._is_ring[path], offsets % lengths, offsets)
        positions = self._chainage.starts[path] + offsets
        on_path = (offsets >= 0) & (offsets <= lengths)
        return self._locate(path[on_path], positions[on_path], np.repeat(spacing, len(steps))[on_path])

    def _locate(self, path: Array, positions: Array, spacing: Array) -> Samples:
        x, y, *_ = self._chainage.interpolate(positions)
        return Samples(self._rows[path], x, y, path, spacing, positions)


class InteriorSampler:
    """Samples the interiors of polygons on a square grid, by a scanline fill with the even-odd rule."""

    def __init__(self, paths: Paths, chainage: Chainage, max_samples: int) -> None:
        is_ring = paths.polygons != NO_POLYGON
        rings = paths.select(is_ring)
        is_shell = np.diff(rings.polygons, prepend=NO_POLYGON) != 0
        ring_polygon = np.cumsum(is_shell) - 1
        self._rows = rings.rows[is_shell]
        x, y = rings.coordinates[:, 0], rings.coordinates[:, 1]
        polygon_starts = rings.starts[is_shell]
        self._west, east = np.minimum.reduceat(x, polygon_starts), np.maximum.reduceat(x, polygon_starts)
        self._south, north = np.minimum.reduceat(y, polygon_starts), np.maximum.reduceat(y, polygon_starts)
        self._width, self._height = east - self._west, north - self._south

        # The last vertex of each ring joins its first, so that every scanline has an even number of crossings.
        following = np.arange(1, len(x) + 1)
        following[rings.starts + rings.vertex_counts - 1] = rings.starts
        self._edges = x, y, x[following], y[following]
        self._edge_polygon = np.repeat(ring_polygon, rings.vertex_counts)

        self._x_per_km, self._y_per_km = self._measure_scale(paths)
        area = self._compute_area_upper_bound() / (self._x_per_km * self._y_per_km)
        perimeter = np.bincount(ring_polygon, chainage.lengths[is_ring]) / MM_PER_KM
        # The area bounds the number of samples, and the perimeter that of scanlines and crossings.
        by_area = np.sqrt(sum_by_site(self._rows, area) / max_samples)
        by_perimeter = sum_by_site(self._rows, perimeter) / max_samples
        self._spacing = np.maximum(np.maximum(by_area, by_perimeter), GRID_SPACING_KM)

    def _measure_scale(self, paths: Paths) -> tuple[Array, Array]:
        """Return the CRS units in a km along x and y, at the centre of each polygon's bounds."""
        x, y = self._west + self._width / 2, self._south + self._height / 2
        step = np.maximum(self._width, self._height) / 1000
        centre = paths.to_wgs84(x, y)
        with np.errstate(invalid="ignore", divide="ignore"):
            along_x = step / geodesy.estimate_surface_distance(*centre, *paths.to_wgs84(x + step, y))
            along_y = step / geodesy.estimate_surface_distance(*centre, *paths.to_wgs84(x, y + step))
        is_valid = np.isfinite(along_x + along_y)  # a polygon that has collapsed to a point has no scale
        return np.where(is_valid, along_x, np.inf), np.where(is_valid, along_y, np.inf)

    def _compute_area_upper_bound(self) -> Array:
        """Return an upper bound on each polygon's area in CRS units, which also holds if it intersects itself."""
        x0, y0, x1, y1 = self._edges
        polygon = self._edge_polygon
        x, y = (self._west + self._width / 2)[polygon], (self._south + self._height / 2)[polygon]
        triangles = np.abs((x0 - x) * (y1 - y) - (x1 - x) * (y0 - y)) / 2
        return np.minimum(np.bincount(polygon, triangles), self._width * self._height)

    def create_samples(self) -> Samples:
        """Return the regular pass, on a grid that is centred on each polygon's bounds."""
        polygon = np.flatnonzero(np.isfinite(self._x_per_km))
        spacing = self._spacing[polygon]
        width, height = self._width[polygon], self._height[polygon]
        x_steps = np.floor(width / 2 / (spacing * self._x_per_km[polygon]))
        y_steps = np.floor(height / 2 / (spacing * self._y_per_km[polygon]))
        x, y = self._west[polygon] + width / 2, self._south[polygon] + height / 2
        return self._fill_grids(polygon, (x, y), (x_steps, y_steps), spacing)

    def refine(self, centres: Samples) -> Samples:
        """Return finer samples around those of `centres` whose spacing is above the tolerance."""
        centres = centres.take(centres.spacing > _GRID_TOLERANCE_KM)
        steps = np.full(len(centres.rows), _GRID_REFINEMENT - 1)
        spacing = centres.spacing / _GRID_REFINEMENT
        return self._fill_grids(centres.parts, (centres.x, centres.y), (steps, steps), spacing)

    def _fill_grids(
        self, polygon: Array, centre: tuple[Array, Array], max_steps: tuple[Array, Array], spacing: Array
    ) -> Samples:
        """Return the nodes inside `polygon` of grids that extend `max_steps` along x and y to each side of `centre`."""
        dx, dy = spacing * self._x_per_km[polygon], spacing * self._y_per_km[polygon]
        line_grid, step = expand_counts(2 * max_steps[1].astype(np.intp) + 1)
        line_y = centre[1][line_grid] + (step - max_steps[1][line_grid]) * dy[line_grid]
        line, entry_x, exit_x = self._find_spans(polygon[line_grid], line_y)

        grid = line_grid[line]
        first = np.maximum(np.ceil((entry_x - centre[0][grid]) / dx[grid]), -max_steps[0][grid])
        last = np.minimum(np.floor((exit_x - centre[0][grid]) / dx[grid]), max_steps[0][grid])
        span, step = expand_counts(np.maximum(last - first + 1, 0).astype(np.intp))
        grid = grid[span]
        x = centre[0][grid] + (first[span] + step) * dx[grid]
        return Samples(self._rows[polygon[grid]], x, line_y[line[span]], polygon[grid], spacing[grid], np.zeros(len(x)))

    def _find_spans(self, polygon: Array, y: Array) -> tuple[Array, Array, Array]:
        """Return the scanline index, entry x and exit x of each span of the scanlines at `y` inside `polygon`."""
        x0, y0, x1, y1 = self._edges
        keys = polygon + 1j * y  # NumPy orders complex numbers by the real part, then by the imaginary part
        order = np.argsort(keys)
        keys = keys[order]
        first = np.searchsorted(keys, self._edge_polygon + 1j * np.minimum(y0, y1))
        stop = np.searchsorted(keys, self._edge_polygon + 1j * np.maximum(y0, y1))
        edge, step = expand_counts(stop - first)
        line = order[first[edge] + step]
        x = x0[edge] + (y[line] - y0[edge]) / (y1[edge] - y0[edge]) * (x1[edge] - x0[edge])
        order = np.lexsort((x, line))
        return line[order[::2]], x[order[::2]], x[order[1::2]]
