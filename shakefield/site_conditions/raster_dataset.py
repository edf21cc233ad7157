"""The interface of an open raster, which rasterio and GDAL each have an adapter for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..bounds import Window
from ..type_aliases import Array
from .raster_lookup import RasterLayout


class BandMetadata(NamedTuple):
    """The metadata of one band."""

    unit: str | None
    scale: float
    offset: float
    tags: Mapping[str, str]


class RasterReader(Protocol):
    """A raster that is open for reading. Band indices start at 0."""

    layout: RasterLayout
    band_names: Sequence[str | None]
    tags: Mapping[str, str]

    def list_files(self) -> list[str]:
        """Return the paths of the raster's files, including sidecars and the sources of a VRT."""

    def is_geographic(self) -> bool:
        """Return whether the file records a geographic CRS."""

    def get_band_metadata(self, band_index: int) -> BandMetadata:
        """Return the metadata of the band at `band_index`."""

    def get_tile_size(self) -> tuple[int, int]:
        """Return the width and height of the first band's blocks."""

    def get_tiff_item(self, key: str) -> str | None:
        """Return the item `key` of the first band's TIFF metadata domain."""

    def read_unscaled(self, band_index: int, window: Window) -> Array:
        """Return the stored values in `window` as float64, with NaN for masked cells."""


class RasterProfile(NamedTuple):
    """The structure of a new GeoTIFF."""

    layout: RasterLayout
    crs_wkt: str
    band_names: Sequence[str]
    band_units: Sequence[str]
    creation_options: Mapping[str, str]


class RasterWriter(Protocol):
    """A GeoTIFF that is open for writing."""

    def write_window(self, window: Window, values: Array) -> None:
        """Write float32 `values`, of shape (band, row, column), to `window`."""

    def update_tags(self, tags: Mapping[str, str]) -> None:
        """Add `tags` to the file's metadata."""


def read_window(
    dataset: RasterReader, band_index: int, *window: int, nodata_ranges: Sequence[tuple[float, float]] = ()
) -> Array:
    """Return the scaled values in `window` (column, row, width, height), with NaN for nodata.

    `nodata_ranges` are inclusive ranges of stored values that also count as nodata.
    """
    values = dataset.read_unscaled(band_index, Window(*window))
    for minimum, maximum in nodata_ranges:
        values[(values >= minimum) & (values <= maximum)] = np.nan
    band = dataset.get_band_metadata(band_index)
    return values * band.scale + band.offset


def get_tile_extent(dataset: RasterReader, column: int, row: int) -> tuple[int, int] | None:
    """Return the byte offset and byte count of the tile at `column` and `row`, or None if the file omits it."""
    offset = dataset.get_tiff_item(f"BLOCK_OFFSET_{column}_{row}")
    byte_count = dataset.get_tiff_item(f"BLOCK_SIZE_{column}_{row}")
    return (int(offset), int(byte_count)) if offset and byte_count else None
