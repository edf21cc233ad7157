"""Detect USGS's Vs30 mosaic in a user's raster or points, since its 600 to 603 are codes, not velocities."""

from __future__ import annotations

import re

import numpy as np

from ..diagnostics import log_info
from ..type_aliases import Array

USGS_WATER_CODES = (600, 601, 602, 603)  # ocean, ice, glacier and lake
_MOSAIC_NAME_PATTERN = re.compile(r"(?i)global_vs30|vs30_mosaic")
# The most frequent land values of the mosaic: the site classes of Washington and Oregon, and landforms of Japan.
_SIGNATURE_VS30 = (98, 242, 299, 419, 667, 510, 641, 776)
_MIN_SIGNATURE_SHARE = 0.25
_NEIGHBOURHOOD = 15  # m/s on each side of 600
_MIN_PEAK_RATIO = 3


def has_mosaic_name(file_name: str) -> bool:
    """Return whether `file_name` is that of one of USGS's files."""
    return bool(_MOSAIC_NAME_PATTERN.search(file_name))


def has_mosaic_values(vs30: Array, is_likely: bool) -> bool:
    """Return whether a sample of a map's values is distributed as the mosaic's are.

    The codes must be an isolated peak of the histogram, and the other values must not all be round numbers, as those
    of a hand-made map of classes are. The signature values are required too, unless `is_likely` from other evidence.
    """
    values, counts = np.unique(vs30[vs30 > 0], return_counts=True)
    is_code = np.isin(values, USGS_WATER_CODES)
    land_values, land_counts = values[~is_code], counts[~is_code]
    neighbour_count = land_counts[np.abs(land_values - USGS_WATER_CODES[0]) <= _NEIGHBOURHOOD].max(initial=0)
    if counts[is_code].max(initial=0) < _MIN_PEAK_RATIO * neighbour_count or not (land_values % 5).any():
        return False
    is_signature = np.isin(land_values, _SIGNATURE_VS30) & (land_counts > 1)
    return bool(is_likely or land_counts[is_signature].sum() >= _MIN_SIGNATURE_SHARE * land_counts.sum())


def mask_water(vs30: Array, file_name: str) -> Array:
    """Return the mosaic values `vs30` with NaN in place of the water codes, and log that for `get_url_file_name`."""
    log_info("{name} is USGS's Vs30 mosaic, so its 600 to 603 count as water or ice, and not as Vs30.", name=file_name)
    return np.where(np.isin(vs30, USGS_WATER_CODES), np.nan, vs30)
