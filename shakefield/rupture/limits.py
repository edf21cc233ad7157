"""Limits on a rupture's magnitude, depth and complexity, and validation of raw coordinates."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..messages import Message, Text
from ..type_aliases import Array

DEGREES = Message("degrees")
MAGNITUDE_LIMITS = (3.0, 10.0)
MAX_DEPTH = 800.0  # km: below the deepest earthquakes
MIN_DEPTH = -5.0  # km: a fault may crop out in mountains
MAX_EXTENT = 3000.0  # km: twice the longest known rupture
MAX_VERTICES = 10_000
MAX_TRIANGLES = 200_000
MAX_FILE_BYTES = 5_000_000


def validate_vertex_count(count: int) -> None:
    """Raise `InputError` if `count` exceeds `MAX_VERTICES`."""
    if count > MAX_VERTICES:
        raise InputError(
            "The rupture has {count:,} vertices or more; the limit is {limit:,}. Simplify it: a vertex every "
            "kilometre is plenty.",
            count=count,
            limit=MAX_VERTICES,
        )


def parse_coordinates(points: object, column_count: int, label: Text) -> Array:
    """Return `points` as validated rows of (lon, lat) or (lon, lat, depth), according to `column_count`.

    Further columns are dropped. `label` names the points in error messages.
    """
    expected_format = Message("(lon, lat, depth in km)") if column_count == 3 else Message("(lon, lat)")
    try:
        array = np.array(getattr(points, "coords", points), float)  # a shapely line has `coords`
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] < 2 or not len(array):
        raise InputError("{what} must be given as numbers: {form} for each point.", what=label, form=expected_format)
    validate_vertex_count(len(array))
    if array.shape[1] < column_count:
        raise InputError(
            "{what} is 2-D: it has no depths. Give each point as {form}.", what=label, form=expected_format
        )
    array = array[:, :column_count]
    if not np.isfinite(array).all():
        raise InputError(
            "{what} has a missing coordinate. Give each point as {form}.", what=label, form=expected_format
        )
    lon, lat = np.abs(array[:, :2]).max(axis=0)
    if max(lon, lat) > 360:
        raise InputError(
            "{what} is not in degrees (it reaches {largest:g}). Give points as {form}.",
            what=label,
            largest=max(lon, lat),
            form=expected_format,
        )
    if lat > 90:
        raise InputError(
            "{what} has a latitude beyond 90 degrees: latitude and longitude may be swapped. Give each point as "
            "{form}.",
            what=label,
            form=expected_format,
        )
    if column_count == 3:
        _validate_depths(array[:, 2], label)
    return array


def _validate_depths(depths: Array, label: Text) -> None:
    max_depth = np.abs(depths).max()
    if max_depth > MAX_DEPTH:
        raise InputError(
            "{what} reaches a depth of {deepest:g}, which looks like metres. Give depths in km, positive down.",
            what=label,
            deepest=max_depth,
        )
    min_depth = depths.min()
    is_all_above_ground = len(depths) > 1 and min_depth < 0 and depths.max() <= 0
    if min_depth < MIN_DEPTH or is_all_above_ground:
        raise InputError(
            "{what} has a negative depth ({depth:g}), as if it were an elevation. Give depths in km, positive down.",
            what=label,
            depth=min_depth,
        )
