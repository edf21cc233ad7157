"""Bounding boxes and raster windows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .errors import InputError, parse_number
from .messages import Message

Bounds = tuple[float, float, float, float]  # west, south, east and north


class Window(NamedTuple):
    """A rectangle of raster cells. `column` and `row` index its top left cell."""

    column: int
    row: int
    width: int
    height: int


def parse_bounds(bounds: Sequence[float] | None, unit: Message) -> Bounds:
    """Return the user's `bounds` as four finite floats, or raise `InputError` naming `unit`."""
    if bounds is None or np.shape(bounds) != (4,):
        raise InputError("`bounds` must be four numbers: west, south, east and north, in {unit}.", unit=unit)
    west, south, east, north = (parse_number(value, Message("Each of `bounds`")) for value in bounds)
    return west, south, east, north


def is_in_geographic_range(bounds: Bounds) -> bool:
    """Return True if `bounds` could be longitudes and latitudes, allowing a rounding error at the poles."""
    west, south, east, north = bounds
    return max(abs(south), abs(north)) <= 90 + 1e-6 and max(abs(west), abs(east)) <= 360


def normalize_bounds(bounds: Bounds, is_geographic: bool) -> Bounds:
    """Return `bounds` with east beyond 180° if they cross the antimeridian. Raise `InputError` if empty."""
    west, south, east, north = bounds
    if is_geographic and west > 0 > east:
        east += 360
    if east <= west or north <= south:
        raise InputError("`bounds` run west, south, east, north: east must exceed west, and north south.")
    return west, south, east, north


def intersects_bounds(bounds: Bounds, other: Bounds) -> bool:
    """Return True if `bounds` and `other` overlap or touch, with longitudes compared modulo 360."""
    west, south, east, north = bounds
    other_west, other_south, other_east, other_north = other
    lon_span = (other_east - west) % 360  # from the west edge of `bounds` to the east edge of `other`
    total_width = (east - west) + (other_east - other_west)
    return lon_span <= total_width and south <= other_north and other_south <= north
