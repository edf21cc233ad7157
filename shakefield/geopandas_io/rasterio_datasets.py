"""The core's raster dataset interface, implemented with rasterio."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..bounds import Window
from ..errors import InputError
from ..site_conditions.raster_dataset import BandMetadata, RasterProfile
from ..site_conditions.raster_lookup import RasterLayout
from ..type_aliases import Array
from .gdal import RASTER_CACHE_BYTES


class RasterioReader:
    """A `RasterReader` for a rasterio `dataset`."""

    def __init__(self, dataset: rasterio.DatasetReader) -> None:
        self._dataset = dataset
        self.layout = RasterLayout(dataset.transform.to_gdal(), dataset.width, dataset.height)
        self.band_names = dataset.descriptions
        self.tags = dataset.tags()

    def get_crs_wkt(self) -> str | None:
        return self._dataset.crs.to_wkt() if self._dataset.crs else None

    def list_files(self) -> list[str]:
        return list(self._dataset.files)

    def is_geographic(self) -> bool:
        return bool(self._dataset.crs and self._dataset.crs.is_geographic)

    def get_band_metadata(self, band_index: int) -> BandMetadata:
        dataset = self._dataset
        scale, offset = dataset.scales[band_index], dataset.offsets[band_index]
        return BandMetadata(dataset.units[band_index], scale, offset, dataset.tags(band_index + 1))

    def get_tile_size(self) -> tuple[int, int]:
        height, width = self._dataset.block_shapes[0]
        return width, height

    def get_tiff_item(self, key: str) -> str | None:
        return self._dataset.get_tag_item(key, "TIFF", bidx=1)

    def read_unscaled(self, band_index: int, window: Window) -> Array:
        values = self._dataset.read(band_index + 1, window=rasterio.windows.Window(*window), masked=True)
        return values.astype(float).filled(np.nan)


class RasterioWriter:
    """A `RasterWriter` for a rasterio `dataset`."""

    def __init__(self, dataset: rasterio.io.DatasetWriter) -> None:
        self._dataset = dataset

    def write_window(self, window: Window, values: Array) -> None:
        self._dataset.write(values, window=rasterio.windows.Window(*window))

    def update_tags(self, tags: Mapping[str, str]) -> None:
        self._dataset.update_tags(**tags)


@contextmanager
def open_raster(path: str, *, geotiff_only: bool = False) -> Iterator[RasterioReader]:
    """Implement `Backend.open_raster`."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=RASTER_CACHE_BYTES):
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):  # the core rejects it
                dataset = rasterio.open(path, driver="GTiff" if geotiff_only else None)
            with dataset:
                yield RasterioReader(dataset)
    except RasterioError as error:
        if geotiff_only:
            raise InputError(
                "Cannot read {name} as a GeoTIFF ({cause}). Check the file.",
                name=os.path.basename(path),
                cause=str(error),
            ) from None
        raise InputError(
            "Cannot read {path} as a raster: {error} Check the path and the file.", path=path, error=error
        ) from None


@contextmanager
def create_raster(path: Path, profile: RasterProfile) -> Iterator[RasterioWriter]:
    """Implement `Backend.create_raster`."""
    with (
        rasterio.Env(GDAL_CACHEMAX=RASTER_CACHE_BYTES),
        rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=profile.layout.width,
            height=profile.layout.height,
            count=len(profile.band_names),
            dtype="float32",
            nodata=np.nan,
            crs=profile.crs_wkt,
            transform=rasterio.Affine.from_gdal(*profile.layout.transform),
            **profile.creation_options,
        ) as dataset,
    ):
        dataset.descriptions = profile.band_names
        dataset.units = profile.band_units
        yield RasterioWriter(dataset)
