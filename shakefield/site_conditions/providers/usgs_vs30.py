"""Vs30 from USGS's global mosaic.

Sites are sampled by *window*: a square the size of a chunk, centred on the corner where four chunks meet.

    +-------+-------+
    |   +---+---+   |     All four chunks are always downloaded. The nearest land to any cell of the
    +---+---+---+---+     window is therefore available, and the requests do not reveal that a site
    |   +---+---+   |     is near the edge of a chunk.
    +-------+-------+
"""

from __future__ import annotations

import numpy as np

from ...cancellation import check_cancelled
from ...type_aliases import Array
from ..raster_lookup import compute_cell_indices, group_indices_by_key
from ..water_codes import USGS_WATER_CODES
from .datasets import USGS_VS30, SampledValues
from .fetcher import Fetcher
from .usgs_vs30_chunks import LocalMosaic, RemoteMosaic, open_mosaic
from .water_fill import fill_from_nearest_land

_FILL_RADIUS_CELLS = 3  # about 2.5 km
_MAX_CACHED_WINDOWS = 24  # in memory, at over a MB each


class UsgsVs30Sampler:
    """Samples USGS's Vs30 mosaic. Nothing is opened or downloaded until a site needs it."""

    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._mosaic: LocalMosaic | RemoteMosaic | None = None
        self._windows: dict[tuple[int, int], SampledValues] = {}

    def sample(self, lon: Array, lat: Array) -> SampledValues:
        """Return Vs30 in m/s at `lon` and `lat`."""
        if self._mosaic is None:
            self._mosaic = open_mosaic(self._fetcher)
        layout, width, height = self._mosaic.tiling
        columns, rows = compute_cell_indices(layout, True, lon, lat)
        inside_indices = np.flatnonzero(
            (columns >= 0) & (columns < layout.width) & (rows >= 0) & (rows < layout.height)
        )
        # Find each site's window and its cell in that window. Windows are offset from chunks by half a chunk.
        window_columns, columns_in_window = np.divmod(columns[inside_indices].astype(np.int32) + width // 2, width)
        window_rows, rows_in_window = np.divmod(rows[inside_indices].astype(np.int32) + height // 2, height)
        windows_per_row = layout.width // width + 2

        samples = SampledValues.create_empty(len(lon))
        for group in group_indices_by_key(window_rows * windows_per_row + window_columns):
            check_cancelled()
            window = self._load_window(self._mosaic, int(window_columns[group[0]]), int(window_rows[group[0]]))
            samples.put(inside_indices[group], window.select_cells(rows_in_window[group], columns_in_window[group]))
        return samples

    def _load_window(self, mosaic: LocalMosaic | RemoteMosaic, window_column: int, window_row: int) -> SampledValues:
        window = self._windows.get((window_column, window_row))
        if window is None:
            window = _read_window(mosaic, window_column, window_row)
            if len(self._windows) >= _MAX_CACHED_WINDOWS:
                self._windows.clear()
            self._windows[window_column, window_row] = window
        return window


def _read_window(mosaic: LocalMosaic | RemoteMosaic, window_column: int, window_row: int) -> SampledValues:
    """Read the window centred on the top left corner of the chunk (`window_column`, `window_row`)."""
    layout, width, height = mosaic.tiling
    adjacent_chunks = [
        (column, row) for row in (window_row - 1, window_row) for column in (window_column - 1, window_column)
    ]
    merged = np.full((2 * height, 2 * width), np.nan, np.float32)
    for (column, row), values in mosaic.read_chunks(
        [chunk for chunk in adjacent_chunks if mosaic.tiling.contains_chunk(chunk)]
    ).items():
        top = (row - window_row + 1) * height
        left = (column - window_column + 1) * width
        merged[top : top + values.shape[0], left : left + values.shape[1]] = values

    # Crop to the window, plus a margin for the nearest-land search.
    merged = np.pad(merged, _FILL_RADIUS_CELLS, constant_values=np.nan)
    top = height - height // 2
    left = width - width // 2
    vs30 = merged[top : top + height + 2 * _FILL_RADIUS_CELLS, left : left + width + 2 * _FILL_RADIUS_CELLS]
    is_water = np.isin(vs30, USGS_WATER_CODES)
    vs30[is_water] = np.nan

    _, cell_width, _, north, _, cell_height = layout.transform
    rows = window_row * height - height // 2 - _FILL_RADIUS_CELLS + np.arange(len(vs30))
    aspect_ratios = np.cos(np.radians(north + (rows + 0.5) * cell_height)) * abs(cell_width / cell_height)
    # Regional maps leave gaps along rivers and coasts, so nodata is filled too. Only the water code is open water.
    samples = fill_from_nearest_land(USGS_VS30, vs30, np.isnan(vs30), _FILL_RADIUS_CELLS, aspect_ratios)
    samples.source_bits[np.isnan(samples.values) & ~is_water] = 0
    inner = np.s_[_FILL_RADIUS_CELLS:-_FILL_RADIUS_CELLS, _FILL_RADIUS_CELLS:-_FILL_RADIUS_CELLS]
    return SampledValues(samples.values[inner], samples.source_bits[inner])
