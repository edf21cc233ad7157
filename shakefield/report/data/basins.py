"""Outline the deep basins on a map, since intensity and PGA may not show their effect."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...calculators.ground_motion import GroundMotionCalculator
from ...calculators.raster import Grid, Window
from ...cartography.extent import Bounds
from ...diagnostics import capture_messages
from ...site_conditions.backend import Backend
from ...type_aliases import Array
from ...vertices import Transform

MIN_BASIN_Z2P5_KM = 3.0
OUTLINE_COLOUR = "#0b5d3b"  # green, since site damage is purple and the fault is blue
OUTLINE_WIDTH_MM = 0.45  # mm
CASING_WIDTH_MM = 0.85  # of the white casing under the outline
_MIN_CELL_SIZE_M = 1000.0  # the published resolution; a finer grid would trace cell edges
_MAX_CELLS_PER_SIDE = 400  # across
_MIN_OUTLINE_CELLS = 3  # the minimum extent of an outline that is drawn


class DeepBasins(NamedTuple):
    """The basin outlines in a map extent, as arrays of x and y. A small extent may be entirely inside a basin."""

    lines: Sequence[Array] = ()
    covers_extent: bool = False


def _is_in_bounds(bounds: Bounds, points: Array) -> Array:
    is_in_range = (points >= bounds[:2]) & (points <= bounds[2:])
    return is_in_range[:, 0] & is_in_range[:, 1]


def trace_deep_basins(
    map_calculator: GroundMotionCalculator, extent: Bounds, to_wgs84: Transform, backend: Backend
) -> DeepBasins:
    """Contour z2p5 at `MIN_BASIN_Z2P5_KM` within `extent`, in the map's CRS.

    The result is empty if no GMM of `map_calculator` uses z2p5, so nothing is downloaded only for the outline.
    """
    site_conditions = map_calculator.site_conditions
    if site_conditions is None or "z2p5" not in site_conditions.parameter_sources:
        return DeepBasins()
    west, south, east, north = extent
    cell_size = max(_MIN_CELL_SIZE_M, (east - west) / _MAX_CELLS_PER_SIDE, (north - south) / _MAX_CELLS_PER_SIDE)
    width, height = (int(length / cell_size) + 3 for length in (east - west, north - south))
    # Its outermost cell centres are outside `extent`.
    grid = Grid(west - cell_size, north + cell_size, cell_size, width, height)
    with capture_messages():  # the map's calculation has emitted the same warnings
        depths = site_conditions.sample_basin_depths(
            "z2p5", *to_wgs84(*grid.compute_cell_centres(Window(0, 0, width, height)))
        )

    lines = []
    for line in backend.trace_contours(depths.reshape(height, width), MIN_BASIN_Z2P5_KM):
        columns, rows = line.T + 0.5
        points = np.column_stack([grid.west + columns * cell_size, grid.north - rows * cell_size])
        is_inside = _is_in_bounds(extent, points)
        is_too_small = is_inside.all() and np.ptp(line, axis=0).max() < _MIN_OUTLINE_CELLS
        if is_inside.any() and not is_too_small:
            lines.append(points)
    return DeepBasins(lines, bool((depths > MIN_BASIN_Z2P5_KM).all()))
