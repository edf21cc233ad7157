"""The grid and the bands of an output raster, independent of the library that writes it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..bounds import Bounds, Window, is_in_geographic_range, normalize_bounds, parse_bounds
from ..errors import InputError, parse_number
from ..geodesy import Locations
from ..messages import Message
from ..rupture.formats.geojson import to_geojson
from ..rupture.model import RuptureModel
from ..type_aliases import Array, PathLike
from ..vertices import Transform
from . import columns as col
from .ground_motion import GroundMotionCalculator
from .options import GridOptions
from .summary import RunSummary

MAX_CELLS = 2_000_000_000
DEFAULT_WINDOW_SIZE = 512
# ZLEVEL 1 is several times faster than the default, and nearly as compact with the floating-point predictor.
GEOTIFF_OPTIONS = {
    "TILED": "YES",
    "COMPRESS": "DEFLATE",
    "ZLEVEL": "1",
    "PREDICTOR": "3",
    "INTERLEAVE": "BAND",
    "BIGTIFF": "IF_SAFER",
}
_MAX_WINDOW_VALUES = 4_000_000
_MARGIN_KM = 300.0
_KM_PER_DEGREE = 111.2
_DEFAULT_CELLS_PER_SIDE = 800
_MAX_FLAG_BITS = 24  # the size of the float32 significand


def validate_raster_path(path: PathLike) -> None:
    """Raise InputError unless `path` has a GeoTIFF extension."""
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise InputError("Rasters are written as GeoTIFF, so {file} must end in .tif.", file=Path(path).name)


def _compute_default_bounds(rupture: RuptureModel, from_wgs84: Transform | None) -> Bounds:
    """Return the bounds of `rupture` plus `_MARGIN_KM` on each side, transformed by `from_wgs84` if provided."""
    outlines = [segment.to_ring() for segment in rupture.segments] or [np.array([rupture.effective_hypocentre])]
    lon, lat = np.concatenate(outlines).T[:2]
    margin = _MARGIN_KM / _KM_PER_DEGREE
    south = max(lat.min() - margin, -90)
    north = min(lat.max() + margin, 90)
    margin /= max(math.cos(math.radians((south + north) / 2)), 0.1)  # degrees of longitude are shorter
    # Edges are curved after projection, so a mesh of points is transformed and not only the corners.
    x, y = np.meshgrid(np.linspace(lon.min() - margin, lon.max() + margin, 9), np.linspace(south, north, 9))
    if from_wgs84:
        x, y = from_wgs84(x.ravel(), y.ravel())
    return x.min(), y.min(), x.max(), y.max()


def _format_grid_unit(is_geographic: bool) -> Message:
    return Message("degrees") if is_geographic else Message("the units of `crs` (usually metres)")


def _validate_bounds(requested_bounds: Sequence[float], resolution: float | None, is_geographic: bool) -> Bounds:
    """Return validated (west, south, east, north). Across the antimeridian, east is greater than 180°."""
    unit = _format_grid_unit(is_geographic)
    bounds = parse_bounds(requested_bounds, unit)
    if is_geographic:
        if not is_in_geographic_range(bounds):
            raise InputError("`bounds` must be west, south, east and north in degrees; for metres, set `crs`.")
    elif max(map(abs, bounds)) <= 360 and parse_number(resolution or 1, "`resolution`") < 0.5:
        raise InputError("`bounds` and `resolution` look like degrees, but must be in {unit}.", unit=unit)
    return normalize_bounds(bounds, is_geographic)


def _count_cells(length: float, step: float) -> float:
    """Return the number of cells of size `step` that cover `length`, ignoring rounding error.

    The count is a float, since a tiny `step` overflows to infinity.
    """
    return max(float(np.ceil(length / step - 1e-6)), 1)


def round_up_step(step: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `step`."""
    power = 10.0 ** math.floor(math.log10(step))
    for factor in (1, 2, 5):
        if factor * power >= step:
            return factor * power
    return 10 * power


@dataclass(frozen=True)
class Grid:
    """A north-up grid of square cells, in the units of its CRS.

    (west, north) +---+---+---+  -> `width` columns
                  |   |   |   |
                  +---+---+---+  each cell has sides of `resolution`, and is evaluated at its centre
                  |   |   |   |
                  +---+---+---+  `height` rows, from north to south
    """

    west: float
    north: float
    resolution: float
    width: int
    height: int

    @classmethod
    def from_options(cls, rupture: RuptureModel, options: GridOptions, from_wgs84: Transform | None) -> Grid:
        """Build the grid that covers the `bounds` of `options`, or by default the area around `rupture`.

        `from_wgs84` is None for a geographic CRS.
        """
        is_geographic = from_wgs84 is None
        unit = _format_grid_unit(is_geographic)
        requested_bounds = _compute_default_bounds(rupture, from_wgs84) if options.bounds is None else options.bounds
        west, south, east, north = _validate_bounds(requested_bounds, options.resolution, is_geographic)

        span = max(east - west, north - south)
        if options.resolution is None:
            step = round_up_step(span / _DEFAULT_CELLS_PER_SIDE)
        else:
            step = parse_number(options.resolution, "`resolution`")
        if not 0 < step <= span * (1 + 1e-9):
            raise InputError("`resolution` must be above 0 and fit within the bounds; it is in {unit}.", unit=unit)
        if options.bounds is None and span / step <= MAX_CELLS:  # snap default bounds to multiples of `step`
            west = math.floor(west / step) * step
            north = math.ceil(north / step) * step

        width = _count_cells(east - west, step)
        height = _count_cells(north - south, step)
        if width * height > MAX_CELLS:
            raise InputError(
                "The grid would have {cells:.3g} cells; the limit is {limit:,}. Choose smaller `bounds` or a "
                "coarser `resolution`, which is in {unit}.",
                cells=width * height,
                limit=MAX_CELLS,
                unit=unit,
            )
        return cls(west, north, step, int(width), int(height))

    @property
    def bounds(self) -> Bounds:
        """The bounds as (west, south, east, north)."""
        return (
            self.west,
            self.north - self.height * self.resolution,
            self.west + self.width * self.resolution,
            self.north,
        )

    @property
    def transform(self) -> tuple[float, ...]:
        """GDAL's geotransform."""
        return self.west, self.resolution, 0.0, self.north, 0.0, -self.resolution

    def iter_windows(self, size: int = DEFAULT_WINDOW_SIZE) -> Iterator[Window]:
        """Yield windows of `size` cells a side. They align with tiles, so each tile is compressed only once."""
        for row in range(0, self.height, size):
            for column in range(0, self.width, size):
                yield Window(column, row, min(size, self.width - column), min(size, self.height - row))

    def compute_cell_centres(self, window: Window) -> tuple[Array, Array]:
        """Return the x and y coordinates of the cell centres of `window`, in row-major order."""
        x = self.west + (window.column + np.arange(window.width) + 0.5) * self.resolution
        y = self.north - (window.row + np.arange(window.height) + 0.5) * self.resolution
        return np.tile(x, window.height), np.repeat(y, window.width)


@dataclass(frozen=True)
class RasterCalculator:
    """Computes the bands of a raster, one window at a time."""

    calculator: GroundMotionCalculator
    grid: Grid
    to_wgs84: Transform
    diagnostics: bool = False

    @property
    def bands(self) -> list[col.Column]:
        """The output bands, medians first."""
        bands = list(self.calculator.motion_columns)
        if self.diagnostics:
            bands += [col.RRUP, col.RJB, col.VS30, col.FLAG]
        return bands

    @property
    def window_size(self) -> int:
        """The side of a window in cells. It shrinks with the number of bands, to bound the memory."""
        for size in (DEFAULT_WINDOW_SIZE, 256, 128):
            if size * size * len(self.bands) <= _MAX_WINDOW_VALUES:
                return size
        return 64

    def iter_windows(self) -> Iterator[Window]:
        """Yield the windows that cover the grid."""
        return self.grid.iter_windows(self.window_size)

    def build_creation_options(self) -> dict[str, str]:
        """Return GDAL's GeoTIFF creation options. A tile is never larger than a window."""
        tile_size = str(min(self.window_size, 256))
        return {**GEOTIFF_OPTIONS, "BLOCKXSIZE": tile_size, "BLOCKYSIZE": tile_size}

    def build_metadata(self) -> dict[str, str]:
        """Return the GeoTIFF metadata: provenance, units and the meaning of each flag bit."""
        tags = {
            **{key.replace(" ", "_"): value for key, value in self.calculator.build_provenance().items()},
            "rupture_geojson": to_geojson(self.calculator.ruptures[0]).strip(),
            "units": "g for *_g, gal for *_gal, cm/s for *_cms; "
            "natural-log or intensity units for *_sd; probability for *_gt_*",
        }
        if self.diagnostics:
            flags = self.calculator.flag_table.flags
            if len(flags) > _MAX_FLAG_BITS:
                raise InputError("So many relations have more flags than a band holds. Turn `diagnostics` off.")
            tags["flag_bits"] = "; ".join(f"{1 << index}: {flag}" for index, flag in enumerate(flags))
        return tags

    def compute_window(self, window: Window, thread_count: int | None = None) -> tuple[Window, Array, RunSummary]:
        """Return `window`, its values as (band, row, column), and its summary."""
        lon, lat = self.to_wgs84(*self.grid.compute_cell_centres(window))
        # Cells have no attribute columns.
        result = self.calculator.evaluate_sites(Locations(lon, lat), lambda _: None, thread_count)
        band_values = [result.flag_bits if band is col.FLAG else result.values[band.name] for band in self.bands]
        return window, np.array(band_values, np.float32).reshape(-1, window.height, window.width), result.summary
