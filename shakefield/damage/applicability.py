"""The countries to which fragility curves apply. The outlines are approximate, and extend out to sea."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..messages import Message
from ..type_aliases import Array

Border = tuple[tuple[float, float], ...]  # (longitude, latitude), from west to east


class Region(NamedTuple):
    """The area between a southern and a northern border."""

    south: Border
    north: Border


def _interpolate_latitudes(border: Border, lon: Array) -> Array:
    """Return the latitude of `border` at each of `lon`, or NaN beyond its ends."""
    vertices = np.array(border)
    return np.interp(lon, vertices[:, 0], vertices[:, 1], left=np.nan, right=np.nan)


class Country(NamedTuple):
    """A country, as a union of regions."""

    name: Message
    regions: tuple[Region, ...]

    def contains_points(self, lon: Array, lat: Array) -> Array:
        """Return a mask of the points (`lon`, `lat`) that are inside any region."""
        is_inside = np.zeros(len(lon), bool)
        for region in self.regions:
            if is_inside.all():
                break
            south = _interpolate_latitudes(region.south, lon)
            north = _interpolate_latitudes(region.north, lon)
            is_inside |= (south <= lat) & (lat <= north)
        return is_inside


def _make_rectangle(west: float, south: float, east: float, north: float) -> Region:
    return Region(((west, south), (east, south)), ((west, north), (east, north)))


_US_SOUTH_BORDER = (
    *((-126, 32.5), (-117.1, 32.53), (-114.85, 32.7), (-114.8, 32.45), (-111.1, 31.3), (-108.2, 31.3), (-108.1, 31.75)),
    *((-106.5, 31.72), (-104.4, 29.4), (-103.2, 28.9), (-102, 29.7), (-99.6, 27.4), (-99.1, 26.3), (-97.4, 25.8)),
    *((-83, 24.2), (-80, 24.3), (-79.5, 28), (-66.8, 40)),
)
_US_NORTH_BORDER = (
    *((-126, 48.5), (-124.7, 48.5), (-123.5, 48.23), (-123.2, 48.35), (-123.19, 48.68), (-123.1, 48.72)),
    *((-123.09, 49.002), (-95.2, 49.002), (-95.1, 49.4), (-94.6, 48.75), (-88.4, 48.3), (-84.1, 46.55), (-82.45, 45.3)),
    *((-82.4, 42.5), (-79.1, 42.85), (-79.05, 43.45), (-76.8, 43.65), (-74.9, 45.01), (-71.5, 45.02), (-69.2, 47.5)),
    *((-67.8, 47.2), (-67.7, 45.7), (-66.8, 44.8)),
)
UNITED_STATES = Country(
    Message("the United States"),
    (
        Region(_US_SOUTH_BORDER, _US_NORTH_BORDER),
        Region(((-180, 50), (-141, 54)), ((-180, 60), (-172, 64), (-168.9, 64.5), (-168.8, 72), (-141, 72))),  # Alaska
        Region(((-141, 54.6), (-129.9, 54.6)), ((-141, 60.3), (-135.4, 59.8), (-129.9, 56))),  # its panhandle
        _make_rectangle(172, 51, 180, 53.5),  # the western Aleutians
        _make_rectangle(-161, 18.5, -154.5, 22.5),  # Hawaii
        _make_rectangle(-68, 17.5, -64.5, 18.6),  # Puerto Rico and the Virgin Islands
        _make_rectangle(144.5, 13, 146.2, 20.6),  # Guam and the Northern Marianas
        _make_rectangle(-171.1, -14.6, -169.3, -14),  # American Samoa
    ),
)
_JAPAN_NORTH_BORDER = (
    *((122.8, 25), (128.4, 33), (129.3, 34.8), (133, 36.6), (138.5, 40), (140.5, 45.7), (143, 45.7), (145.5, 44.5)),
    (154.1, 44.5),
)
JAPAN = Country(Message("Japan"), (Region(((122.8, 23.9), (154.1, 23.9)), _JAPAN_NORTH_BORDER),))
