"""Conservative bounding boxes of the deep sedimentary basins of western North America and Japan."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..bounds import Bounds
from ..type_aliases import Array
from .spatial_lookup import is_within_bounds

PUGET_LOWLAND: Bounds = (-123.55, 46.9, -121.7, 48.45)
# The other basins for which USGS's 2023 National Seismic Hazard Model has depths.
OTHER_USGS_BASINS: tuple[Bounds, ...] = (
    (-123.3, 45.2, -122.2, 45.95),  # Portland and Tualatin
    (-123.1, 36.9, -121.3, 38.8),  # San Francisco Bay Area
    (-122.7, 38.0, -120.8, 40.7),  # Sacramento Valley
    (-121.7, 34.8, -118.5, 38.0),  # San Joaquin Valley
    (-120.1, 33.2, -117.0, 34.9),  # Los Angeles and Ventura
    (-112.7, 39.9, -111.4, 42.1),  # Wasatch Front
)
USGS_BASINS = (PUGET_LOWLAND, *OTHER_USGS_BASINS)
ALL_BASINS: tuple[Bounds, ...] = (
    *USGS_BASINS,
    (-123.35, 49.0, -122.3, 49.35),  # Georgia, under Vancouver and the Fraser delta
    (139.1, 35.1, 140.9, 36.5),  # Kanto
    (136.5, 34.8, 137.1, 35.45),  # Nobi
    (135.0, 34.3, 135.7, 34.9),  # Osaka
    (138.6, 37.3, 139.4, 38.1),  # Niigata
    (141.2, 42.5, 142.0, 43.4),  # Ishikari and Yufutsu
    (142.8, 42.4, 143.7, 43.3),  # Tokachi
)


def is_in_any_basin(basins: Iterable[Bounds], lon: Array, lat: Array) -> Array:
    """Return whether each location is within the bounds of at least one of `basins`."""
    return np.logical_or.reduce([is_within_bounds(bounds, lon, lat) for bounds in basins])
