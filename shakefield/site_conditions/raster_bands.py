"""Sample a site parameter from a user's raster: band selection, units and water codes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..diagnostics import warn
from ..errors import InputError
from ..messages import format_list
from ..tabular.column_headers import Quantity
from ..tabular.readers.file_signatures import InputRole, validate_file_role
from ..type_aliases import Array
from .backend import Backend
from .parameters import SITE_PARAMETERS
from .raster_dataset import BandMetadata, read_window
from .raster_lookup import RasterLayout, WindowReader, sample_raster, validate_georeferencing
from .vs30 import VS30
from .water_codes import USGS_WATER_CODES, has_mosaic_name, has_mosaic_values, mask_water

_QUANTITIES = (VS30, *(term.quantity for term in SITE_PARAMETERS.values()))
_SAMPLE_WINDOW_SIZE = 128
_SAMPLE_WINDOWS_PER_AXIS = 6
_MOSAIC_CELLS_PER_DEGREE = 120


def _select_band(quantity: Quantity, descriptions: Sequence[str | None], path: str) -> int:
    """Return the index of the band that is named after `quantity`, or else 0."""
    name = os.path.basename(path)
    band_names = [description or "" for description in descriptions]
    matches = [header.column for header in quantity.find_headers(band_names)]
    if len(matches) == 1:
        return band_names.index(str(matches[0]))
    if matches or any(other.find_headers(band_names[:1]) for other in _QUANTITIES):
        raise InputError(
            "{name} must have exactly one band named {expected}, but its bands are named {bands}. Save the right "
            "band as a raster of its own, under that name.",
            name=name,
            expected=quantity.names[0],
            bands=format_list(map(repr, band_names)),
        )
    if len(band_names) > 1:
        warn("{name} has {bands} bands; the first was used.", name=name, bands=len(band_names))
    return 0


def _find_unit(band: BandMetadata, band_name: str, file_tags: Mapping[str, str]) -> str | None:
    """Return the unit of `band`. GDAL keeps a NetCDF's as ``variable#units``, also in a GeoTIFF made from it."""
    tags = {key.lower(): value for key, value in band.tags.items()}
    file_tags = {key.lower(): value for key, value in file_tags.items()}
    variable = tags.get("netcdf_varname") or band_name
    units = (
        band.unit,
        tags.get("units"),
        tags.get("unit"),
        file_tags.get(f"{variable.lower()}#units"),
        file_tags.get("units"),
        file_tags.get("unit"),
    )
    return next(filter(None, units), None)


class RasterSampler:
    """Samples `quantity` from the raster `source`, in Shakefield's unit.

    Each call opens the file again, so that a sampler can be used by other threads and by Dask workers.
    """

    def __init__(self, source: str, quantity: Quantity, backend: Backend) -> None:
        validate_file_role(Path(source), InputRole.VS30_MAP if quantity is VS30 else InputRole.BASIN_DEPTH)
        raster = backend.resolve_raster(source)
        self._name = os.path.basename(raster.path)
        self._open_dataset = partial(backend.open_raster, raster.path)
        with self._open_dataset() as dataset:
            self.files = dataset.list_files()
            self._layout = dataset.layout
            validate_georeferencing(self._layout, raster.path, raster.crs is not None, len(dataset.band_names))
            self._projection = backend.create_projection(raster.crs)
            self._band_index = _select_band(quantity, dataset.band_names, raster.path)
            band_name = dataset.band_names[self._band_index] or ""
            unit = _find_unit(dataset.get_band_metadata(self._band_index), band_name, dataset.tags)
        header = quantity.parse_header(f"raster ({unit})" if unit else band_name)
        try:
            quantity.validate_header(header)
        except InputError as error:
            raise InputError("{file}: {error}", file=os.path.basename(raster.path), error=error.message) from None
        self._factor = float(header.qualifiers.get("unit", 1))
        self._nodata_ranges = raster.nodata_ranges.get(self._band_index, ())
        # None until a site falls on one of the codes, because deciding reads a sample of the raster.
        self._is_mosaic: bool | None = None if quantity is VS30 else False

    def __call__(self, lon: Array, lat: Array) -> Array:
        """Return the values at `lon` and `lat`, with NaN for nodata and for the water codes of USGS's mosaic."""
        x, y = self._projection.from_wgs84(lon, lat)
        with self._open_dataset() as dataset:
            window_reader = partial(read_window, dataset, self._band_index, nodata_ranges=self._nodata_ranges)
            return self._sample_band(window_reader, x, y)

    def _sample_band(self, window_reader: WindowReader, x: Array, y: Array) -> Array:
        values = sample_raster(self._layout, self._projection.is_geographic, window_reader, x, y)
        if self._is_mosaic is not False and np.isin(values, USGS_WATER_CODES).any():
            if self._is_mosaic is None:
                self._is_mosaic = self._detect_mosaic(window_reader)
            if self._is_mosaic:
                values = mask_water(values, self._name)
        return values * self._factor

    def _detect_mosaic(self, window_reader: WindowReader) -> bool:
        if has_mosaic_name(self._name):
            return True
        windows = [
            window_reader(left, top, width, height).ravel()
            for top, height in _compute_sample_windows(self._layout.height)
            for left, width in _compute_sample_windows(self._layout.width)
        ]
        return has_mosaic_values(np.concatenate(windows), _has_mosaic_grid(self._layout))


def _compute_sample_windows(cell_count: int) -> list[tuple[int, int]]:
    """Return the start and size of evenly spaced windows along one axis. They cover a short axis completely."""
    if cell_count <= _SAMPLE_WINDOW_SIZE * _SAMPLE_WINDOWS_PER_AXIS:
        return [(0, cell_count)]
    starts = np.linspace(0, cell_count - _SAMPLE_WINDOW_SIZE, _SAMPLE_WINDOWS_PER_AXIS)
    return [(int(start), _SAMPLE_WINDOW_SIZE) for start in starts]


def _has_mosaic_grid(layout: RasterLayout) -> bool:
    """Return whether the cells are 30 arc-seconds wide, and centred on multiples of that."""
    west, cell_width, _, north, _, _ = (value * _MOSAIC_CELLS_PER_DEGREE for value in layout.transform)
    return abs(cell_width - 1) < 1e-4 and abs(west % 1 - 0.5) < 0.01 and abs(north % 1 - 0.5) < 0.01
