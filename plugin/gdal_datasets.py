"""The core's raster dataset interface, implemented with GDAL's Python bindings."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..shakefield.bounds import Window
from ..shakefield.errors import InputError
from ..shakefield.messages import Message
from ..shakefield.site_conditions.raster_dataset import BandMetadata, RasterProfile
from ..shakefield.site_conditions.raster_lookup import RasterLayout
from ..shakefield.type_aliases import Array
from .gdal_contexts import translate_gdal_errors

MEMORY_VECTOR_DRIVER = "MEM" if int(gdal.VersionInfo()) >= 3_11_00_00 else "Memory"
_READ_ERROR = Message("Cannot read the Vs30 raster")


class GdalReader:
    """A `RasterReader` for the file at `path`."""

    def __init__(self, path: str, geotiff_only: bool) -> None:
        geotiff_error = Message("Cannot read {name} as a GeoTIFF", name=os.path.basename(path))
        self._error_message = geotiff_error if geotiff_only else _READ_ERROR
        drivers = ["GTiff"] if geotiff_only else []
        with translate_gdal_errors(self._error_message):
            self._dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, allowed_drivers=drivers)
        dataset = self._dataset
        self.layout = RasterLayout(dataset.GetGeoTransform(), dataset.RasterXSize, dataset.RasterYSize)
        bands = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
        self.band_names: Sequence[str | None] = [band.GetDescription() for band in bands]
        self.tags = dataset.GetMetadata()

    def list_files(self) -> list[str]:
        return list(self._dataset.GetFileList() or [])

    def is_geographic(self) -> bool:
        crs = self._dataset.GetSpatialRef()
        return bool(crs and crs.IsGeographic())

    def get_band_metadata(self, band_index: int) -> BandMetadata:
        band = self._dataset.GetRasterBand(band_index + 1)
        return BandMetadata(band.GetUnitType(), band.GetScale() or 1, band.GetOffset() or 0, band.GetMetadata())

    def get_tile_size(self) -> tuple[int, int]:
        width, height = self._dataset.GetRasterBand(1).GetBlockSize()
        return width, height

    def get_tiff_item(self, key: str) -> str | None:
        with translate_gdal_errors(self._error_message):
            return self._dataset.GetRasterBand(1).GetMetadataItem(key, "TIFF")

    def read_unscaled(self, band_index: int, window: Window) -> Array:
        with translate_gdal_errors(self._error_message):
            band = self._dataset.GetRasterBand(band_index + 1)
            data = band.ReadRaster(*window, buf_type=gdal.GDT_Float64)
            mask = band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
            if data is None or mask is None:  # before GDAL 3.7, a failure raises nothing
                raise RuntimeError(gdal.GetLastErrorMsg())
        values = np.where(np.frombuffer(mask, np.uint8) > 0, np.frombuffer(data, float), np.nan)
        return values.reshape(window.height, window.width)

    def close(self) -> None:
        del self._dataset  # GDAL 3.6 has no Dataset.Close


class GdalWriter:
    """A `RasterWriter` for a new GeoTIFF at `path`."""

    def __init__(self, path: Path, profile: RasterProfile) -> None:
        self._error_message = Message("Cannot write {file}", file=path.name)
        # With SPARSE_OK, closing after a cancellation does not first write every remaining tile.
        options = [f"{key}={value}" for key, value in {**profile.creation_options, "SPARSE_OK": "YES"}.items()]
        size = (profile.layout.width, profile.layout.height, len(profile.band_names))
        with translate_gdal_errors(self._error_message):
            self._dataset = gdal.GetDriverByName("GTiff").Create(str(path), *size, gdal.GDT_Float32, options)
        self._dataset.SetGeoTransform(profile.layout.transform)
        self._dataset.SetProjection(profile.crs_wkt)
        for band_number, (name, unit) in enumerate(zip(profile.band_names, profile.band_units, strict=False), 1):
            band = self._dataset.GetRasterBand(band_number)
            band.SetDescription(name)
            band.SetUnitType(unit)
            band.SetNoDataValue(math.nan)

    def write_window(self, window: Window, values: Array) -> None:
        with translate_gdal_errors(self._error_message):
            self._dataset.WriteRaster(*window, values.tobytes())
            self._dataset.FlushCache()

    def update_tags(self, tags: Mapping[str, str]) -> None:
        for key, value in tags.items():
            self._dataset.SetMetadataItem(key, value)

    def close(self) -> None:
        del self._dataset


def open_raster(path: str, *, geotiff_only: bool = False) -> closing[GdalReader]:
    """Implement `Backend.open_raster`."""
    return closing(GdalReader(path, geotiff_only))


def create_raster(path: Path, profile: RasterProfile) -> closing[GdalWriter]:
    """Implement `Backend.create_raster`."""
    return closing(GdalWriter(path, profile))


def is_raster(path: str) -> bool:
    """Implement `Backend.is_raster`."""
    try:
        with translate_gdal_errors(_READ_ERROR):
            dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VECTOR, open_options=["@WRITE_GFS=NO"])
    except InputError:
        return False
    return dataset is not None and dataset.RasterCount > 0 and dataset.GetLayerCount() == 0


def trace_contours(values: Array, level: float) -> list[Array]:
    """Implement `Backend.trace_contours`."""
    height, width = values.shape
    with translate_gdal_errors(Message("Cannot trace the contours")):
        raster = gdal.GetDriverByName("MEM").Create("", width, height, 1, gdal.GDT_Float64)
        raster.SetGeoTransform((-0.5, 1, 0, -0.5, 0, 1))  # cell centres at integer coordinates
        # GDAL counts a value that equals the level as above it, so both are negated.
        raster.WriteRaster(0, 0, width, height, (-values).astype(float).tobytes())
        vector_dataset = gdal.GetDriverByName(MEMORY_VECTOR_DRIVER).Create("", 0, 0, 0, gdal.GDT_Unknown)
        layer = vector_dataset.CreateLayer("contours")
        gdal.ContourGenerateEx(raster.GetRasterBand(1), layer, options=[f"FIXED_LEVELS={-level}", "NODATA=nan"])
        return [np.array(feature.GetGeometryRef().GetPoints())[:, :2] for feature in layer]
