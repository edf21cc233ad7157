"""Compute the contents of a scenario's map for matplotlib. Coordinates are in metres, in the map's CRS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...calculators.ground_motion import GroundMotionCalculator
from ...calculators.options import GridOptions
from ...calculators.raster import Grid, RasterCalculator
from ...calculators.summary import RunSummary
from ...cartography.basemap import Basemap, build_basemap
from ...cartography.extent import Bounds, choose_map_extents, compute_north_angle
from ...cartography.page_layout import PageLayout
from ...diagnostics import capture_messages
from ...type_aliases import Array
from ...vertices import Transform
from .site_results import SiteResults


class MapPanel(NamedTuple):
    """The main map or its inset. `values` holds the mapped column on `grid`."""

    extent: Bounds
    grid: Grid
    values: Array
    basemap: Basemap


class SiteOutline(NamedTuple):
    """A line or ring of a site that is large enough to draw as a geometry instead of a marker."""

    row: int
    vertices: Array
    is_ring: bool


class MapData(NamedTuple):
    """The contents of the map and its inset. `north_angle` is in degrees clockwise from the top of the page."""

    main: MapPanel
    inset: MapPanel | None
    from_wgs84: Transform
    north_angle: float
    outlines: Sequence[SiteOutline] = ()


def _compute_band(raster_calculator: RasterCalculator, band_index: int) -> tuple[Array, RunSummary]:
    values = np.empty((raster_calculator.grid.height, raster_calculator.grid.width), np.float32)
    total_summary = RunSummary()
    for window in raster_calculator.iter_windows():
        (column, row, width, height), bands, summary = raster_calculator.compute_window(window)
        values[row : row + height, column : column + width] = bands[band_index]
        total_summary.merge(summary)
    return values, total_summary


def compute_map_data(
    sites: SiteResults,
    map_calculator: GroundMotionCalculator,
    page_layout: PageLayout,
    from_wgs84: Transform,
    to_wgs84: Transform,
) -> MapData:
    """Choose extents that contain `sites` and fit `page_layout`, and evaluate `map_calculator` over them."""
    rupture = map_calculator.ruptures[0]
    extents = choose_map_extents(rupture, *sites.extent_coordinates, from_wgs84, page_layout)

    def compute_panel(extent: Bounds, cell_size: float, is_inset: bool) -> MapPanel:
        raster_calculator = RasterCalculator(
            map_calculator, Grid.from_options(rupture, GridOptions(extent, cell_size), from_wgs84), to_wgs84
        )
        values, summary = _compute_band(raster_calculator, raster_calculator.bands.index(sites.mapped_column))
        if not is_inset:
            summary.finalize("cell", has_diagnostics_option=False)
            if not sites.count:  # with sites, an empty map is not an error
                summary.require_results("cell")
        return MapPanel(extent, raster_calculator.grid, values, build_basemap(extent, to_wgs84, from_wgs84, is_inset))

    main = compute_panel(extents.main_extent, extents.cell_size, is_inset=False)
    with capture_messages():  # discard the inset's messages, since it only locates the rupture
        inset = (
            compute_panel(extents.inset_extent, extents.inset_cell_size, is_inset=True)
            if extents.inset_extent
            else None
        )
    return MapData(main, inset, from_wgs84, compute_north_angle(extents.main_extent, to_wgs84, from_wgs84))
