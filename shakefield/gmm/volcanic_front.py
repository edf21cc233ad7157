"""Distances to Japan's volcanic fronts, as NIED defines them for Morikawa and Fujiwara (2013)."""

from __future__ import annotations

from functools import cache

import numpy as np

from .. import geodesy
from ..type_aliases import Array
from .coefficients import read_table_rows


@cache
def _load_front_vertices(front: str) -> Array:
    """Return the vertices of `front` as unit vectors from the Earth's centre."""
    lon, lat = np.array([row[1:] for row in read_table_rows("volcanic_front") if row[0] == front], float).T
    return geodesy.to_unit_vectors(lon, lat)


def _measure_to_segment(sites: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """Return the cosine of each site's angular distance to one segment, and its side: 1 right, -1 left.

                 end
                  |
    back-arc (-)  |-------- a site beside the segment    trench (+)
                  |
                start
                     `-- a site past an endpoint is measured to that endpoint
    """
    right_normal = np.cross(end, start)
    right_normal /= np.linalg.norm(right_normal)
    cross_track_sine = sites @ right_normal  # of the angle from the segment's great circle
    is_beside = (sites @ np.cross(start, right_normal) >= 0) & (sites @ np.cross(right_normal, end) >= 0)
    cosine_to_circle = np.sqrt(np.maximum(1 - cross_track_sine**2, 0))
    cosine_to_endpoint = np.maximum(sites @ start, sites @ end)
    return np.where(is_beside, cosine_to_circle, cosine_to_endpoint), np.sign(cross_track_sine)


def compute_signed_distance(front: str, lon: Array, lat: Array) -> Array:
    """Return the distance in km to `front`: positive in the forearc, negative in the backarc."""
    sites = geodesy.to_unit_vectors(lon, lat)
    vertices = _load_front_vertices(front)
    max_cosine = np.full(len(sites), -np.inf)  # of the smallest angle so far
    side = np.zeros(len(sites))
    for start, end in zip(vertices, vertices[1:], strict=False):
        cosine, segment_side = _measure_to_segment(sites, start, end)
        side = np.where(cosine > max_cosine, segment_side, side)
        max_cosine = np.maximum(cosine, max_cosine)
    return side * geodesy.MEAN_RADIUS * np.arccos(np.minimum(max_cosine, 1))


def compute_xvf(front: str, lon: Array, lat: Array) -> Array:
    """Return Xvf in km, positive in the forearc, and tapered to 0 where NIED does not apply the term."""
    xvf = compute_signed_distance(front, lon, lat)
    if front == "northeast":
        return xvf * np.clip(lat - 35.5, 0, 1)
    return xvf * (lon < 136.9)
