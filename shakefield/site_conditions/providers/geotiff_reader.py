"""Read site parameters from a GeoTIFF written by `fetch_ground`, or any other with the same band names."""

from __future__ import annotations

import os
from functools import partial

import numpy as np

from ...diagnostics import warn
from ...errors import InputError
from ...messages import Message, format_list
from ...type_aliases import Array
from ..backend import Backend
from ..parameters import BASIN_DEPTHS, validate_depths
from ..raster_dataset import read_window
from ..raster_lookup import compute_cell_indices, sample_raster
from ..vs30 import VS30_RANGE
from .datasets import DEPTH_BITS, DEPTH_DATASETS, OPEN_WATER_BIT, VS30_BITS, VS30_DATASETS, SampledValues

PARAMETER_BANDS = ["vs30", *BASIN_DEPTHS]
SOURCE_BAND = "source"  # each cell's source bits
SOURCE_BITS_TAG = "source_bits_used"


def is_saved_geotiff(path: str, backend: Backend) -> bool:
    """Return True if the file at `path` has the tag, CRS and Vs30 band that `fetch_ground` writes."""
    if not (path.lower().endswith((".tif", ".tiff")) and os.path.isfile(path)):
        return False
    try:
        with backend.open_raster(path, geotiff_only=True) as grid:
            return SOURCE_BITS_TAG in grid.tags and grid.is_geographic() and "vs30" in grid.band_names
    except InputError:
        return False


class GeoTiffProvider:
    """A saved GeoTIFF of site parameters. It is reopened for each lookup, so it can go to other processes."""

    def __init__(self, path: str, backend: Backend) -> None:
        self.name = os.path.basename(path)
        self.files = [os.path.abspath(path)]
        self._open = partial(backend.open_raster, self.files[0], geotiff_only=True)
        with self._open() as grid:
            self._band_names = [(name or "").lower() for name in grid.band_names]
            tags = dict(grid.tags)
            is_geographic = grid.is_geographic()
        if "vs30" not in self._band_names:
            raise InputError(
                "{name} has no band called vs30, so it is not a file of saved ground. Give a raster of Vs30 as "
                "`vs30_map`.",
                name=self.name,
            )
        if not is_geographic:
            raise InputError(
                "{name} is not in longitude and latitude. Give the file as it was saved, before any reprojection.",
                name=self.name,
            )
        tag_value = tags.get(SOURCE_BITS_TAG, "")
        used_bits = int(tag_value) if tag_value.isdecimal() and SOURCE_BAND in self._band_names else 0
        self.datasets = [dataset for dataset in (*VS30_DATASETS, *DEPTH_DATASETS) if dataset.bit & used_bits]
        self.parameter_names = [name for name in PARAMETER_BANDS if name in self._band_names]

    def sample(self, parameter: str, lon: Array, lat: Array) -> SampledValues:
        """Return the site parameter `parameter` at `lon` and `lat`, and warn about locations outside the file."""
        with self._open() as grid:

            def sample_band(name: str) -> Array:
                return sample_raster(
                    grid.layout, True, partial(read_window, grid, self._band_names.index(name)), lon, lat
                )

            values = sample_band(parameter)
            raw_bits = np.nan_to_num(sample_band(SOURCE_BAND)) if self.datasets else np.zeros(len(lon))
            columns, rows = compute_cell_indices(grid.layout, True, lon, lat)
            if ((columns < 0) | (columns >= grid.layout.width) | (rows < 0) | (rows >= grid.layout.height)).any():
                warn("Some places lie outside {name}, which gives them no ground. Save a wider area.", name=self.name)
        if parameter == "vs30":
            self._validate_vs30(values)
        else:
            values = validate_depths(
                parameter, values, Message("The band {band} of {name}", band=parameter, name=self.name)
            )
        source_bits = raw_bits.astype(np.uint8) & (VS30_BITS if parameter == "vs30" else DEPTH_BITS)
        # The user may have filled water cells.
        source_bits &= np.where(np.isnan(values), OPEN_WATER_BIT, ~OPEN_WATER_BIT).astype(np.uint8)
        return SampledValues(values.astype(np.float32), source_bits)

    def _validate_vs30(self, vs30: Array) -> None:
        invalid = np.unique(vs30[(vs30 < VS30_RANGE[0]) | (vs30 > VS30_RANGE[1])])
        if len(invalid):
            raise InputError(
                "The band vs30 of {name} holds values that are no Vs30 in m/s: {values}. Set them to nodata.",
                name=self.name,
                values=format_list([f"{value:g}" for value in invalid[:4]], 3),
            )
