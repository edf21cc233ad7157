"""Choose the extent of a scenario map: the sites, and also the rupture if that enlarges it only a little.

the rupture is near                the rupture is outside the main extent
┌──────────────┐                   ┌──────────────┐
│  ╱╲    · ·   │                   │   ·  ·    ·  │
│ ╱  ╲  ·  ·   │                   │ ·   ·  ·     │ ┌──────┐
│ ╲  ╱   ·     │                   │    ·     ·   │ │ ╱╲ ▫ │ inset
└──────────────┘ main              └──────────────┘ └──────┘
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import geodesy
from ..calculators.raster import round_up_step
from ..rupture.model import RuptureModel
from ..type_aliases import Array
from ..vertices import Transform
from .basemap_files import read_towns
from .page_layout import KM_PER_MILE, PageLayout

Bounds = Sequence[float]  # west, south, east and north

_MAX_SITE_DISTANCE_KM = 1500  # including a farther site would make the scale too small
_PADDING_FACTOR = 1.18  # the extent's size relative to its contents
_BOTTOM_MARGIN_FRACTION = 0.07  # extra room below the sites, for the scale bar and the notice
_MAX_ENLARGEMENT_FACTOR = 1.45  # by which the extent may grow to include the rupture
_MAX_CELLS_ACROSS = 700  # about 0.2 mm each on the page
_MAX_INSET_CELLS_ACROSS = 250

_MIN_EXTENT_M = 800
_SINGLE_SITE_EXTENT_M = 20e3
_MIN_INSET_EXTENT_M = 60e3
_MARGIN_WITHOUT_SITES_M = 80e3


class MapExtents(NamedTuple):
    """The extent of the main map, and that of the inset if there is one, in the metres of the map's CRS."""

    main_extent: Bounds
    inset_extent: Bounds | None

    @property
    def cell_size(self) -> float:
        """The raster cell size for the main map, in metres, at the page's resolution."""
        return round_up_step(_compute_longer_side(self.main_extent) / _MAX_CELLS_ACROSS)

    @property
    def inset_cell_size(self) -> float:
        """The raster cell size for the inset, in metres."""
        return round_up_step(_compute_longer_side(self.inset_extent or self.main_extent) / _MAX_INSET_CELLS_ACROSS)


def _compute_longer_side(bounds: Bounds) -> float:
    return max(bounds[2] - bounds[0], bounds[3] - bounds[1])


def is_within_map_range(rupture: RuptureModel, lon: Array, lat: Array) -> Array:
    """Return a mask of the sites at `lon` and `lat` that are close enough to `rupture` to affect the extent."""
    return geodesy.estimate_surface_distance(lon, lat, *rupture.effective_hypocentre[:2]) < _MAX_SITE_DISTANCE_KM


def compute_map_centre(rupture: RuptureModel, lon: Array, lat: Array) -> tuple[float, float]:
    """Return the median longitude and latitude of the sites in range, or else the epicentre of `rupture`."""
    focus_lon, focus_lat, _ = rupture.effective_hypocentre
    is_near = is_within_map_range(rupture, lon, lat)
    if not is_near.any():
        return focus_lon, focus_lat
    # Relative longitudes are continuous across the antimeridian.
    lon_offset = np.median(geodesy.wrap_longitude(lon[is_near] - focus_lon))
    return float(geodesy.wrap_longitude(focus_lon + lon_offset)), float(np.median(lat[is_near]))


def select_utm_crs(lon: float, lat: float) -> str:
    """Return the EPSG identifier of the UTM zone that contains `lon` and `lat`."""
    first_epsg_code = 32601 if lat >= 0 else 32701
    return f"EPSG:{first_epsg_code + int((lon + 180) % 360 // 6)}"


def find_country_code(lon: float, lat: float) -> str:
    """Return the country code, such as US, of the town nearest to `lon` and `lat`."""
    towns = read_towns()
    return towns.countries[int(np.argmin(geodesy.estimate_surface_distance(towns.lon, towns.lat, lon, lat)))]


def _fit_extent(x: Array, y: Array, aspect: float, min_height: float, margin: float = 0.0) -> Bounds:
    """Return padded bounds around the points (`x`, `y`), whose width over height is `aspect`."""
    content_height = max(np.ptp(y) + 2 * margin, (np.ptp(x) + 2 * margin) / aspect)
    half_height = max(min_height, _PADDING_FACTOR * content_height) / 2
    centre_x = (x.min() + x.max()) / 2
    centre_y = (y.min() + y.max()) / 2
    return (
        float(centre_x - half_height * aspect),
        float(centre_y - half_height),
        float(centre_x + half_height * aspect),
        float(centre_y + half_height),
    )


def _contains_all(bounds: Bounds, x: Array, y: Array) -> bool:
    west, south, east, north = bounds
    return bool(((x >= west) & (x <= east) & (y >= south) & (y <= north)).all())


def _project_rupture_outline(rupture: RuptureModel, from_wgs84: Transform) -> tuple[Array, Array]:
    points = np.concatenate(
        [np.array([rupture.effective_hypocentre]), *(segment.to_ring() for segment in rupture.segments)]
    )
    return from_wgs84(points[:, 0].copy(), points[:, 1].copy())


def expand_extent_to_page(
    extent: Bounds, rupture: RuptureModel, from_wgs84: Transform, page_layout: PageLayout
) -> MapExtents:
    """Expand the fixed `extent` to the map's aspect ratio, and add an inset unless it contains all of `rupture`."""
    west, south, east, north = extent
    aspect = page_layout.map.width / page_layout.map.height
    grow_x = max((north - south) * aspect - (east - west), 0) / 2
    grow_y = max((east - west) / aspect - (north - south), 0) / 2
    extent = (west - grow_x, south - grow_y, east + grow_x, north + grow_y)
    x, y = _project_rupture_outline(rupture, from_wgs84)
    if _contains_all(extent, x, y):
        return MapExtents(extent, None)
    inset_aspect = page_layout.inset.width / page_layout.inset.height
    return MapExtents(
        extent, _fit_extent(np.append(x, extent[::2]), np.append(y, extent[1::2]), inset_aspect, _MIN_INSET_EXTENT_M)
    )


def choose_map_extents(
    rupture: RuptureModel, lon: Array, lat: Array, from_wgs84: Transform, page_layout: PageLayout
) -> MapExtents:
    """Choose the extents for the sites at `lon` and `lat`, or, if none is in range, for the area around `rupture`."""
    aspect = page_layout.map.width / page_layout.map.height
    rupture_x, rupture_y = _project_rupture_outline(rupture, from_wgs84)
    is_near = is_within_map_range(rupture, lon, lat)
    if not is_near.any():
        return MapExtents(_fit_extent(rupture_x, rupture_y, aspect, _MIN_INSET_EXTENT_M, _MARGIN_WITHOUT_SITES_M), None)

    x, y = from_wgs84(lon[is_near], lat[is_near])
    is_single_location = np.ptp(x) + np.ptp(y) < 1
    bottom_y = y.min() - _BOTTOM_MARGIN_FRACTION * max(np.ptp(y), np.ptp(x) / aspect)
    x, y = np.append(x, x[0]), np.append(y, bottom_y)
    extent = _fit_extent(x, y, aspect, _SINGLE_SITE_EXTENT_M if is_single_location else _MIN_EXTENT_M)
    combined_extent = _fit_extent(
        np.append(x, rupture_x), np.append(y, rupture_y), aspect, _compute_longer_side(extent) / max(aspect, 1)
    )
    if _compute_longer_side(combined_extent) <= _MAX_ENLARGEMENT_FACTOR * _compute_longer_side(extent):
        return MapExtents(combined_extent, None)
    return expand_extent_to_page(extent, rupture, from_wgs84, page_layout)


def compute_north_angle(extent: Bounds, to_wgs84: Transform, from_wgs84: Transform) -> float:
    """Return the direction of true north at the centre of `extent`, in degrees clockwise from the page's up."""
    lon, lat = to_wgs84(np.full(2, (extent[0] + extent[2]) / 2), np.full(2, (extent[1] + extent[3]) / 2))
    x, y = from_wgs84(lon, np.minimum(lat + [0, 0.01], 90))
    return math.degrees(math.atan2(x[1] - x[0], y[1] - y[0]))


def choose_scale_bar(extent: Bounds, in_miles: bool) -> tuple[float, str]:
    """Return a round scale bar length for `extent`, in metres, and its label. `in_miles` selects miles and feet."""
    target_metres = (extent[2] - extent[0]) / 9
    large_unit, small_unit = ((KM_PER_MILE * 1000, "mi"), (0.3048, "ft")) if in_miles else ((1000, "km"), (1, "m"))
    metres_per_unit, unit = large_unit if target_metres > large_unit[0] / 2 else small_unit
    length = round_up_step(target_metres / metres_per_unit)
    return length * metres_per_unit, f"{length:,g} {unit}"


def transform_bounds_to_wgs84(bounds: Bounds, to_wgs84: Transform) -> tuple[float, float, float, float]:
    """Return the west, south, east and north in degrees of the projected `bounds`. East may exceed 180."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))  # the sides curve in degrees
    lon, lat = to_wgs84(x.ravel(), y.ravel())
    # Unwrap each row's longitudes, then shift every row to the same 360° range as the middle row.
    lon = np.degrees(np.unwrap(np.radians(lon.reshape(x.shape))))
    lon -= 360 * np.rint((lon[:, :1] - lon[10, 0]) / 360)
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())
