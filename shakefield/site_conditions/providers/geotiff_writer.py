"""Write an area's provider data as the bands of one GeoTIFF.

Every cell edge of every dataset is also a cell edge of the output, so sampling the file gives exactly the
same values as sampling the providers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from ...bounds import Bounds, Window, is_in_geographic_range, normalize_bounds, parse_bounds
from ...cancellation import check_cancelled
from ...diagnostics import log_info, warn
from ...errors import InputError
from ...i18n import N_
from ...messages import Message, format_list
from ...options import OptionType, option
from ...type_aliases import Array
from ...version import __version__
from ..backend import Backend
from ..raster_dataset import RasterProfile
from ..raster_lookup import RasterLayout
from . import primary_mesh
from .datasets import JSHIS_LICENCE_TERMS, JSHIS_VS30, ProviderDataset, SampledValues, format_credit, map_bits_to_flags
from .geotiff_reader import PARAMETER_BANDS, SOURCE_BAND, SOURCE_BITS_TAG
from .online import CHOICE_LABELS, DATASETS_BY_CHOICE, OnlineProvider, create_fetcher

BAND_UNITS = {**dict.fromkeys(PARAMETER_BANDS, "km"), "vs30": "m/s", SOURCE_BAND: ""}
CREATION_OPTIONS = {
    "TILED": "YES",
    "BLOCKXSIZE": "512",
    "BLOCKYSIZE": "512",
    "COMPRESS": "DEFLATE",
    "ZLEVEL": "3",
    "INTERLEAVE": "BAND",
    "BIGTIFF": "IF_SAFER",
}
MAX_CELLS = 500_000_000
_WINDOW_SIZE = 512

# Cells per degree of longitude and of latitude. The mosaic's 30 arc-second cells and the US basins' 0.01 degree cells
# are centred on whole degrees, so aligning with their edges takes twice their resolution.
_USGS_VS30_RESOLUTION = (240, 240)
_JSHIS_RESOLUTION = (320, 480)
_USGS_BASIN_RESOLUTION = (200, 200)


@dataclass(frozen=True)
class FetchGroundOptions:
    """Options that select the area and the datasets to save."""

    bounds: Sequence[float] | None = option(
        OptionType.EXTENT, N_("Area to save"), N_("West, south, east and north, in degrees."), advanced=False
    )
    ground: str = option(
        OptionType.CHOICE, N_("Publishers"), default="published", choices=CHOICE_LABELS, advanced=False
    )
    default_basins: bool = option(
        OptionType.SWITCH,
        N_("Leave the Puget Lowland's basin depths to the built-in model"),
        N_("Turn it off to download USGS's own depths there."),
        default=True,
    )


def _parse_geographic_bounds(raw_bounds: Sequence[float] | None) -> Bounds:
    bounds = parse_bounds(raw_bounds, Message("degrees"))
    if not is_in_geographic_range(bounds):
        raise InputError("`bounds` must be four numbers: west, south, east and north, in degrees.")
    return normalize_bounds(bounds, is_geographic=True)


def _compute_layout(bounds: Bounds, resolutions: Sequence[tuple[int, int]]) -> RasterLayout:
    """Return the coarsest grid that aligns with all `resolutions` and covers `bounds`, edges included."""
    west, south, east, north = bounds
    columns_per_degree = math.lcm(*(resolution[0] for resolution in resolutions))
    rows_per_degree = math.lcm(*(resolution[1] for resolution in resolutions))
    left = math.floor(west * columns_per_degree + 1e-6)
    top = math.floor(north * rows_per_degree + 1e-6) + 1
    width = math.floor(east * columns_per_degree + 1e-6) + 1 - left
    height = top - math.floor(south * rows_per_degree + 1e-6)
    if width * height > MAX_CELLS:
        raise InputError(
            "The ground within `bounds` would have {cells:,} cells; the limit is {limit:,}. Save a smaller area.",
            cells=width * height,
            limit=MAX_CELLS,
        )
    return RasterLayout(
        (left / columns_per_degree, 1 / columns_per_degree, 0.0, top / rows_per_degree, 0.0, -1 / rows_per_degree),
        width,
        height,
    )


class GeoTiffExport:
    """The grid and the bands of one output file."""

    def __init__(self, provider: OnlineProvider, layout: RasterLayout) -> None:
        self.layout = layout
        self._provider = provider
        self._bits_used = 0

    @classmethod
    def from_options(cls, options: FetchGroundOptions, backend: Backend) -> GeoTiffExport:
        """Validate `options`, compute the grid, and download the J-SHIS squares that it needs through `readers`."""
        if options.ground not in DATASETS_BY_CHOICE:
            raise InputError(
                "`ground` must be one of {choices}, not {value!r}.",
                choices=format_list(DATASETS_BY_CHOICE),
                value=str(options.ground),
            )
        bounds = _parse_geographic_bounds(options.bounds)
        provider = OnlineProvider(options.ground, create_fetcher(backend), options.default_basins)
        resolutions = [_USGS_VS30_RESOLUTION]
        japan_square_codes = primary_mesh.find_intersecting_codes(bounds) if JSHIS_VS30 in provider.datasets else []
        if japan_square_codes:
            resolutions.append(_JSHIS_RESOLUTION)
        _compute_layout(bounds, resolutions)  # reject an oversized area before any download
        if provider.usgs_basins.intersects(bounds):
            resolutions.append(_USGS_BASIN_RESOLUTION)
        layout = _compute_layout(bounds, resolutions)
        provider.jshis_vs30.load_squares(japan_square_codes)
        return cls(provider, layout)

    def write_geotiff(self, path: Path, backend: Backend, advance: Callable[[int], None]) -> None:
        """Write the area to `path`, downloading what the cache lacks. `advance` receives each window's cell count."""
        crs_wkt = backend.create_projection(None).wkt
        profile = RasterProfile(self.layout, crs_wkt, list(BAND_UNITS), list(BAND_UNITS.values()), CREATION_OPTIONS)
        with backend.create_raster(path, profile) as output:
            for window, values in self.iter_windows():
                output.write_window(window, values)
                advance(window.width * window.height)
            self.finalize()
            output.update_tags(self.build_tags())

    def iter_windows(self) -> Iterator[tuple[Window, Array]]:
        """Yield each window with its values, shaped (band, row, column)."""
        west, cell_width, _, north, _, cell_height = self.layout.transform
        for top in range(0, self.layout.height, _WINDOW_SIZE):
            rows = np.arange(top, min(top + _WINDOW_SIZE, self.layout.height))
            for left in range(0, self.layout.width, _WINDOW_SIZE):
                check_cancelled()
                columns = np.arange(left, min(left + _WINDOW_SIZE, self.layout.width))
                lon, lat = np.meshgrid(west + (columns + 0.5) * cell_width, north + (rows + 0.5) * cell_height)
                values = self._sample_bands(lon.ravel(), lat.ravel())
                yield Window(left, top, len(columns), len(rows)), values.reshape(-1, len(rows), len(columns))

    def _sample_bands(self, lon: Array, lat: Array) -> Array:
        bands = []
        source_bits = np.zeros(len(lon), np.uint8)
        for parameter in PARAMETER_BANDS:
            samples = (
                self._provider.sample(parameter, lon, lat)
                if parameter in self._provider.parameter_names
                else SampledValues.create_empty(len(lon))
            )
            bands.append(samples.values)
            source_bits |= samples.source_bits
        self._bits_used |= int(np.bitwise_or.reduce(source_bits))
        return np.array([*bands, source_bits], np.float32)

    def _list_used_datasets(self) -> list[ProviderDataset]:
        return [dataset for dataset in self._provider.datasets if dataset.bit & self._bits_used]

    def finalize(self) -> None:
        """Raise InputError if the file has no data; otherwise emit the credits and any licence warning."""
        used_datasets = self._list_used_datasets()
        if not used_datasets:
            raise InputError("There is no published ground within `bounds`. They run west, south, east, north.")
        for dataset in used_datasets:
            log_info(format_credit(dataset))
        if any(dataset.licence_terms == JSHIS_LICENCE_TERMS for dataset in used_datasets):
            warn("This file holds J-SHIS's data, whose terms let you keep it but not pass it on.")

    def build_tags(self) -> dict[str, str]:
        """Return the GeoTIFF tags: provenance, licence terms and the meaning of the source bits."""
        used_datasets = self._list_used_datasets()
        tags = {
            "credits": " ".join(str(format_credit(dataset)) for dataset in used_datasets),
            "terms": " ".join({str(dataset.licence_terms) for dataset in used_datasets if dataset.licence_terms}),
            "source_bits": "; ".join(f"{bit}: {flag}" for bit, flag in map_bits_to_flags(used_datasets).items()),
            SOURCE_BITS_TAG: str(self._bits_used),
            "saved": date.today().isoformat(),
            "version": f"Shakefield {__version__}",
        }
        return {name: text for name, text in tags.items() if text}
