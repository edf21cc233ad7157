"""Replace the 98 m/s cells that USGS's Vs30 mosaic has in Oregon.

Nearly all of them lie on slopes, and probably represent mapped landslides (site class F), not soft soil.
Washington's 98 m/s cells are in its lowlands, and are kept.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..diagnostics import capture_messages, log_info
from ..messages import Message
from ..type_aliases import Array
from .spatial_lookup import is_within_bounds

Vs30Sampler = Callable[[Array, Array], Array]  # from longitudes and latitudes
LANDSLIDE_VS30 = 98
LANDSLIDE_FLAG = Message("mapped 98 m/s replaced by nearby Vs30")
_OREGON_BOUNDS = (-124.7, 41.99, -116.45, 46.3)
# (lon, lat) along the Columbia River and the 46th parallel, from west to east.
_NORTHERN_BORDER = (
    (-124.0, 46.25),
    (-123.45, 46.26),
    (-123.35, 46.16),
    (-123.12, 46.19),
    (-122.9, 46.08),
    (-122.77, 45.85),
    (-122.76, 45.65),
    (-122.27, 45.55),
    (-121.8, 45.71),
    (-121.35, 45.71),
    (-121.18, 45.61),
    (-120.5, 45.71),
    (-119.0, 46.0),
)
_CELL_DEGREES = 1 / 120
_SEARCH_RADII = (2, 4, 8)  # in cells; a wider radius is used only if the previous one has no other value
_BATCH_SIZE = 2000


def replace_landslide_cells(
    sample_vs30: Vs30Sampler, vs30: Array, indices: Array, flag_masks: dict[Message, Array], lon: Array, lat: Array
) -> None:
    """Replace Oregon's 98 m/s in `vs30` by the median of nearby cells, and flag it in `flag_masks`, in place.

    `indices` are the sites whose Vs30 came from the map that `sample_vs30` reads.
    """
    indices = indices[vs30[indices] == LANDSLIDE_VS30]
    border_lat = np.interp(lon[indices], *np.transpose(_NORTHERN_BORDER))
    indices = indices[is_within_bounds(_OREGON_BOUNDS, lon[indices], lat[indices]) & (lat[indices] <= border_lat)]
    for radius in _SEARCH_RADII:
        remaining = indices[vs30[indices] == LANDSLIDE_VS30]
        for start in range(0, len(remaining), _BATCH_SIZE):
            batch = remaining[start : start + _BATCH_SIZE]
            vs30[batch] = _compute_neighbour_median(sample_vs30, lon[batch], lat[batch], radius)
    replaced = indices[vs30[indices] != LANDSLIDE_VS30]
    if len(replaced):
        flag_masks.setdefault(LANDSLIDE_FLAG, np.zeros(len(vs30), bool))[replaced] = True
        log_info(
            "In Oregon, USGS's map has 98 m/s on slopes, probably for mapped landslides. Such a cell takes the median "
            "Vs30 of the cells nearby."
        )


def _compute_neighbour_median(sample_vs30: Vs30Sampler, lon: Array, lat: Array, radius: int) -> Array:
    """Return the median of the other values within `radius` cells on each side, or LANDSLIDE_VS30 if there is none."""
    steps = np.arange(-radius, radius + 1) * _CELL_DEGREES
    lon_offsets, lat_offsets = (offsets.ravel() for offsets in np.meshgrid(steps, steps))
    with capture_messages():  # suppress warnings about neighbours outside the map
        values = sample_vs30((lon[:, None] + lon_offsets).ravel(), (lat[:, None] + lat_offsets).ravel())
    neighbours = np.ma.masked_equal(np.nan_to_num(values, nan=LANDSLIDE_VS30), LANDSLIDE_VS30)
    return np.ma.median(neighbours.reshape(len(lon), -1), axis=1).filled(LANDSLIDE_VS30)
