"""Parse, resolve and transform between coordinate reference systems."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..diagnostics import log_info
from ..errors import InputError
from ..messages import Text
from ..type_aliases import Array

WGS84 = CRS(4326)
CrsLike: TypeAlias = CRS | str | int | Mapping[str, object]  # any input that pyproj accepts, such as "EPSG:6677"


def parse_crs(value: CrsLike) -> CRS:
    """Parse `value` as a geographic or projected CRS, or raise `InputError`."""
    try:
        is_bare_code = isinstance(value, str) and value.isdigit()
        crs = CRS.from_user_input(f"EPSG:{value}" if is_bare_code else value)
    except ProjError:
        raise InputError("Unknown `crs` {value!r}. Give a code such as EPSG:4326 or EPSG:6677.", value=value) from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError("The CRS {crs!r} is not tied to the Earth. Give the data one that is.", crs=crs.name)
    return crs


def is_greenwich_degrees(crs: CRS) -> bool:
    """Return True if `crs` is in degrees from Greenwich. Some old geographic CRSs use other units or meridians."""
    return (
        crs.is_geographic
        and crs.axis_info[0].unit_name.startswith("degree")
        and not getattr(crs.prime_meridian, "longitude", 0)
    )


def _parse_stored_crs(stored_crs: CrsLike | None) -> CRS | None:
    """Parse `stored_crs`. Return None if it is missing or is GeoPackage's placeholder for an undefined CRS."""
    if not stored_crs:
        return None
    crs = CRS.from_user_input(stored_crs)
    return None if crs.name.lower().startswith("undefined") else crs


def resolve_crs(stored_crs: CrsLike | None, requested_crs: CrsLike | None, source_name: Text) -> CRS:
    """Return `requested_crs` if it is set, or else the file's `stored_crs`. Messages refer to `source_name`."""
    file_crs = _parse_stored_crs(stored_crs)
    if requested_crs is None:
        if file_crs is None:
            raise InputError(
                "{name} does not record its CRS. Set `crs`, for example to EPSG:4326 for degrees.", name=source_name
            )
        return parse_crs(file_crs)
    crs = parse_crs(requested_crs)
    if file_crs is not None and not crs.equals(file_crs, ignore_axis_order=True):
        log_info(
            "{name} says that it is in {own}, but was read as {crs}, as `crs` asks.",
            name=source_name,
            own=file_crs.name,
            crs=crs.name,
        )
    return crs


@lru_cache(maxsize=16)
def _get_transformer(source: CRS, target: CRS) -> Transformer | None:
    if source.equals(target, ignore_axis_order=True):
        return None
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(
            "There is no way from the CRS {source!r} to {target!r}. Check it.", source=source.name, target=target.name
        ) from None


@dataclass(frozen=True)
class CoordinateTransform:
    """Transforms x and y, easting first, from `source` to `target`. Points that fail become infinite."""

    source: CRS
    target: CRS

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        transformer = _get_transformer(self.source, self.target)
        if transformer is None:
            return x, y
        if len(x) == 1:  # pyproj converts a one-element array to a scalar, which triggers a NumPy warning
            x, y = transformer.transform(x.repeat(2), y.repeat(2))
            return x[:1], y[:1]
        return transformer.transform(x, y)


def transform_to_wgs84(geometries: Array, crs: CRS) -> Array:
    """Return `geometries` transformed from `crs` to WGS84, with Z unchanged."""
    if crs.equals(WGS84, ignore_axis_order=True):
        return geometries
    to_wgs84 = CoordinateTransform(crs, WGS84)

    def transform_coordinates(points: Array) -> Array:
        lon, lat = to_wgs84(points[:, 0], points[:, 1])
        return np.column_stack([lon, lat, points[:, 2:]])

    has_z = shapely.has_z(geometries)
    result = geometries.copy()
    result[has_z] = shapely.transform(geometries[has_z], transform_coordinates, include_z=True)
    result[~has_z] = shapely.transform(geometries[~has_z], transform_coordinates, include_z=False)
    return result
