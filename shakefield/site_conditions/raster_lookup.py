"""Nearest-cell sampling of a raster at points, independent of the library that reads it."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..cancellation import check_cancelled
from ..diagnostics import log_info
from ..errors import InputError
from ..type_aliases import Array

WindowReader = Callable[[int, int, int, int], Array]  # column, row, width, height
_TILE_SIZE = 1024
_TIE_BREAK_OFFSET = 1e-6  # in cells; keeps a point on an edge in the same cell for any raster extent
_IDENTITY_TRANSFORM = (0, 1, 0, 0, 0, 1)


class RasterLayout(NamedTuple):
    """A GDAL geotransform, and the raster's size in cells."""

    transform: Sequence[float]
    width: int
    height: int

    def compute_corners(self) -> tuple[list[float], list[float]]:
        """Return the x and y coordinates of the four corners. The grid may be rotated."""
        x0, a, b, y0, c, d = self.transform
        cells = [(column, row) for column in (0, self.width) for row in (0, self.height)]
        return [x0 + a * i + b * j for i, j in cells], [y0 + c * i + d * j for i, j in cells]


def validate_georeferencing(layout: RasterLayout, path: str, has_crs: bool, band_count: int) -> None:
    """Raise InputError unless the raster at `path` has a band and is georeferenced.

    If `has_crs` is false, it is accepted as WGS84 provided that the bounds of `layout` are valid degrees.
    """
    name = os.path.basename(path)
    _, dx, _, _, _, dy = layout.transform
    if not band_count or tuple(layout.transform) == _IDENTITY_TRANSFORM:
        raise InputError("{name} is not one georeferenced grid. Save its band as a GeoTIFF with a CRS.", name=name)
    if has_crs:
        return
    xs, ys = layout.compute_corners()
    if max(map(abs, xs)) > 360 + abs(dx) or max(map(abs, ys)) > 90 + abs(dy):
        raise InputError(
            "{name} has no CRS, and its bounds are not degrees. Assign its CRS, for example with Assign Projection "
            "in QGIS or gdal_edit -a_srs.",
            name=name,
        )
    log_info(
        "{name} has no CRS. Its bounds look like degrees, so it was read as WGS84 longitude and latitude.", name=name
    )


def compute_cell_indices(layout: RasterLayout, is_geographic: bool, x: Array, y: Array) -> tuple[Array, Array]:
    """Return the column and row of each point (`x`, `y`) in the raster's CRS, as floats, possibly out of range.

    This inverts the geotransform of `layout`, which maps column i and row j to a point:

        x = x0 + a i + b j
        y = y0 + c i + d j
    """
    x0, a, b, y0, c, d = layout.transform
    determinant = a * d - b * c
    with np.errstate(invalid="ignore"):
        if is_geographic:  # the raster may run from 0 to 360, or across the antimeridian
            west = min(layout.compute_corners()[0])
            x = x - 360 * np.floor((x - west + 1e-9) / 360)
        east = x - x0
        north = y - y0
        columns = np.floor((d * east - b * north) / determinant + _TIE_BREAK_OFFSET)
        rows = np.floor((a * north - c * east) / determinant + _TIE_BREAK_OFFSET)
    return columns, rows


def group_indices_by_key(keys: Array) -> list[Array]:
    """Return the indices of each distinct value of `keys` (non-negative integers), in ascending key order."""
    if not len(keys):
        return []
    if keys.max() < 2**15:  # NumPy sorts such short integers several times faster
        keys = keys.astype(np.int16)
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def sample_raster(layout: RasterLayout, is_geographic: bool, read_window: WindowReader, x: Array, y: Array) -> Array:
    """Return the values at the points (`x`, `y`) in the raster's CRS, with NaN outside the raster.

    `read_window` takes (column, row, width, height) and returns floats, with NaN for nodata. It is called for one
    tile at a time, so that memory use does not depend on the raster's size.
    """
    columns, rows = compute_cell_indices(layout, is_geographic, x, y)
    inside_indices = np.flatnonzero((columns >= 0) & (columns < layout.width) & (rows >= 0) & (rows < layout.height))
    columns = columns[inside_indices].astype(np.intp)
    rows = rows[inside_indices].astype(np.intp)
    tiles_per_row = layout.width // _TILE_SIZE + 1
    values = np.full(len(x), np.nan)
    for tile_indices in group_indices_by_key(rows // _TILE_SIZE * tiles_per_row + columns // _TILE_SIZE):
        check_cancelled()
        values[inside_indices[tile_indices]] = _read_cells(read_window, columns[tile_indices], rows[tile_indices])
    return values


def _read_cells(read_window: WindowReader, columns: Array, rows: Array) -> Array:
    left = int(columns.min())
    top = int(rows.min())
    window = read_window(left, top, int(columns.max()) - left + 1, int(rows.max()) - top + 1)
    return window[rows - top, columns - left]
