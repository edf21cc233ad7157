"""ECEF coordinates and geodesics on the WGS84 ellipsoid. Angles are in degrees and lengths in km.

  . - arc - .          Geodesics follow Vincenty (1975), Survey Review 23(176), and use his symbols:
o---- chord ----o      sigma is the arc length on the auxiliary sphere, u the reduced latitude, and alpha
                       the azimuth at the equator.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .type_aliases import Array, FloatOrArray
from .vertices import Paths

EQUATORIAL_RADIUS = 6378.137
FLATTENING = 1 / 298.257223563
POLAR_RADIUS = EQUATORIAL_RADIUS * (1 - FLATTENING)
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
MEAN_RADIUS = 6371.0

Xyz = tuple[Array, Array, Array]


class Locations(NamedTuple):
    """Site coordinates in WGS84, with NaN for a site without a location. `size` is each site's extent in km.

    `paths` holds the vertices of the sites that are large enough to be sampled, if there are any.
    """

    lon: Array
    lat: Array
    size: FloatOrArray = 0.0
    paths: Paths | None = None


def has_location(lon: Array, lat: Array) -> Array:
    """Return True where `lon` and `lat` are valid. Longitudes from 0 to 360 are accepted; NaN is invalid."""
    return (np.abs(lon) <= 360) & (np.abs(lat) <= 90)


def wrap_longitude(lon: FloatOrArray) -> FloatOrArray:
    """Wrap `lon` to ±180. Values already in that range are returned bit for bit."""
    return lon - 360 * np.rint(lon / 360)


def unwrap_longitude(lon: FloatOrArray, reference_lon: float) -> FloatOrArray:
    """Shift `lon` to within 180° of `reference_lon`, so that geometry is continuous across the antimeridian."""
    return lon - 360 * np.rint((lon - reference_lon) / 360)


def _compute_sin_cos(degrees: FloatOrArray) -> tuple[Array, Array]:
    """Return the sine and cosine from one half-angle tangent, since transcendental calls dominate the cost."""
    t = np.tan(degrees * (np.pi / 360))
    k = 2 / (1 + t * t)
    return t * k, k - 1


def to_ecef(lon: FloatOrArray, lat: FloatOrArray, depth: FloatOrArray = None) -> Xyz:
    """Return the ECEF x, y and z in km of points on the ellipsoid, or `depth` km below it."""
    sin_lon, cos_lon = _compute_sin_cos(lon)
    sin_lat, cos_lat = _compute_sin_cos(lat)
    # Distances along the ellipsoid normal to the polar axis and to the equatorial plane.
    normal_to_axis = EQUATORIAL_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * sin_lat * sin_lat)
    normal_to_equator = normal_to_axis * (1 - ECCENTRICITY_SQUARED)
    if depth is not None:
        normal_to_axis = normal_to_axis - depth
        normal_to_equator = normal_to_equator - depth
    parallel_radius = normal_to_axis * cos_lat
    return parallel_radius * cos_lon, parallel_radius * sin_lon, normal_to_equator * sin_lat


def to_ecef_array(points: Array) -> Array:
    """Return the ECEF coordinates of `points`, whose last axis is (lon, lat) or (lon, lat, depth)."""
    xyz = np.empty((*points.shape[:-1], 3))
    xyz.T[:] = to_ecef(*points.T)
    return xyz


def to_unit_vectors(lon: FloatOrArray, lat: FloatOrArray) -> Array:
    """Return unit vectors of shape (point, 3) on a sphere, for methods published with a spherical Earth."""
    lam = np.radians(lon)
    phi = np.radians(lat)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def compute_chord_length(start: Xyz, end: Xyz) -> Array:
    """Return the straight-line distance in km between the ECEF points `start` and `end`."""
    x = start[0] - end[0]
    y = start[1] - end[1]
    z = start[2] - end[2]
    return np.sqrt(x * x + y * y + z * z)


def convert_chord_to_arc(chord_length: Array) -> Array:
    """Return the surface distance in km for `chord_length`. The error is 0.002% at 1000 km."""
    return 2 * MEAN_RADIUS * np.arcsin(np.minimum(chord_length * (0.5 / MEAN_RADIUS), 1))


def estimate_surface_distance(lon1: FloatOrArray, lat1: FloatOrArray, lon2: FloatOrArray, lat2: FloatOrArray) -> Array:
    """Return the surface distance in km between points, by a fast approximation accurate to about 0.1%."""
    return convert_chord_to_arc(compute_chord_length(to_ecef(lon1, lat1), to_ecef(lon2, lat2)))


def _compute_series_coefficients(cos2_alpha: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray, FloatOrArray]:
    """Return the coefficients A, B and C of Vincenty (1975)."""
    u2 = (
        cos2_alpha
        * (EQUATORIAL_RADIUS * EQUATORIAL_RADIUS - POLAR_RADIUS * POLAR_RADIUS)
        / (POLAR_RADIUS * POLAR_RADIUS)
    )
    a = 1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)))
    b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)))
    c = FLATTENING / 16 * cos2_alpha * (4 + FLATTENING * (4 - 3 * cos2_alpha))
    return a, b, c


def _compute_delta_sigma(b: FloatOrArray, sigma: FloatOrArray, cos_2m: FloatOrArray) -> FloatOrArray:
    """Return Δσ of Vincenty (1975)."""
    sin, cos = np.sin(sigma), np.cos(sigma)
    inner = cos * (2 * cos_2m**2 - 1) - b / 6 * cos_2m * (4 * sin**2 - 3) * (4 * cos_2m**2 - 3)
    return b * sin * (cos_2m + b / 4 * inner)


def _compute_longitude_correction(
    c: FloatOrArray, sin_alpha: FloatOrArray, sigma: FloatOrArray, cos_2m: FloatOrArray
) -> FloatOrArray:
    """Return the longitude difference on the auxiliary sphere minus that on the ellipsoid, in radians."""
    inner = cos_2m + c * np.cos(sigma) * (2 * cos_2m**2 - 1)
    return (1 - c) * FLATTENING * sin_alpha * (sigma + c * np.sin(sigma) * inner)


def _compute_reduced_latitude(lat: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray]:
    """Return the sine and cosine of the reduced latitude of `lat`."""
    u = np.arctan((1 - FLATTENING) * np.tan(np.radians(lat)))
    return np.sin(u), np.cos(u)


def solve_geodesic_forward(
    lon: FloatOrArray, lat: FloatOrArray, azimuth: FloatOrArray, distance: FloatOrArray
) -> tuple[Array, Array, Array]:
    """Return the longitude, latitude and azimuth at `distance` km along a geodesic that starts at `azimuth`.

    The longitude is not wrapped to ±180.
    """
    sin_u, cos_u = _compute_reduced_latitude(lat)
    sin_az, cos_az = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    sigma1 = np.arctan2(sin_u, cos_u * cos_az)
    sin_alpha = cos_u * sin_az
    a, b, c = _compute_series_coefficients(1 - sin_alpha**2)
    initial_sigma = distance / (POLAR_RADIUS * a)
    sigma = initial_sigma
    for _ in range(6):
        sigma = initial_sigma + _compute_delta_sigma(b, sigma, np.cos(2 * sigma1 + sigma))
    sin, cos = np.sin(sigma), np.cos(sigma)
    north = cos_u * cos * cos_az - sin_u * sin
    end_lat = np.arctan2(sin_u * cos + cos_u * sin * cos_az, (1 - FLATTENING) * np.hypot(sin_alpha, north))
    delta_lon = np.arctan2(sin * sin_az, cos_u * cos - sin_u * sin * cos_az)
    delta_lon = delta_lon - _compute_longitude_correction(c, sin_alpha, sigma, np.cos(2 * sigma1 + sigma))
    end_lat = np.where(np.abs(distance) < 1e-9, lat, np.degrees(end_lat))  # zero distance preserves `lat`
    end_azimuth = np.degrees(np.arctan2(sin_alpha, north))
    return lon + np.degrees(delta_lon), end_lat, end_azimuth


def solve_geodesic_inverse(
    lon1: FloatOrArray, lat1: FloatOrArray, lon2: FloatOrArray, lat2: FloatOrArray
) -> tuple[Array, Array]:
    """Return the initial azimuth and the length in km of a geodesic. Not valid for nearly antipodal points."""
    sin1, cos1 = _compute_reduced_latitude(lat1)
    sin2, cos2 = _compute_reduced_latitude(lat2)
    delta_lon = np.radians(wrap_longitude(lon2 - lon1))
    sphere_delta_lon = delta_lon  # refined by each iteration
    for _ in range(5):  # each iteration reduces the error about 300-fold, to well under a millimetre
        east = cos2 * np.sin(sphere_delta_lon)
        north = cos1 * sin2 - sin1 * cos2 * np.cos(sphere_delta_lon)
        sigma = np.arctan2(np.hypot(east, north), sin1 * sin2 + cos1 * cos2 * np.cos(sphere_delta_lon))
        sin_alpha = cos1 * np.sin(np.arctan2(east, north))
        cos2_alpha = np.maximum(1 - sin_alpha**2, 1e-30)
        cos_2m = np.clip(np.cos(sigma) - 2 * sin1 * sin2 / cos2_alpha, -1, 1)
        a, b, c = _compute_series_coefficients(cos2_alpha)
        sphere_delta_lon = delta_lon + _compute_longitude_correction(c, sin_alpha, sigma, cos_2m)
    azimuth = np.degrees(np.arctan2(east, north))
    length = POLAR_RADIUS * a * (sigma - _compute_delta_sigma(b, sigma, cos_2m))
    return azimuth, length


def compute_geodesic_distance(start: Array, end: Array) -> Array:
    """Return the geodesic distance in km between `start` and `end`, whose last axis is (lon, lat, ...)."""
    _, length = solve_geodesic_inverse(start[..., 0], start[..., 1], end[..., 0], end[..., 1])
    return length


def interpolate_geodesic(start: Array, end: Array, fraction: FloatOrArray) -> Array:
    """Return the points at `fraction` of the geodesics from `start` to `end`, with depth interpolated linearly.

    The last axis is (lon, lat, depth).
    """
    azimuth, length = solve_geodesic_inverse(start[..., 0], start[..., 1], end[..., 0], end[..., 1])
    lon, lat, _ = solve_geodesic_forward(start[..., 0], start[..., 1], azimuth, length * fraction)
    depth = start[..., 2] + (end[..., 2] - start[..., 2]) * fraction
    return np.stack([lon, lat, depth], axis=-1)


def compute_midpoint_azimuth(start: Array, end: Array) -> float:
    """Return the azimuth at a geodesic's midpoint, which reverses exactly if `start` and `end` are swapped."""
    azimuth, length = solve_geodesic_inverse(start[0], start[1], end[0], end[1])
    _, _, midpoint_azimuth = solve_geodesic_forward(start[0], start[1], azimuth, length / 2)
    return float(midpoint_azimuth % 360)


def compute_segment_lengths(line: Array) -> Array:
    """Return the geodesic length in km of each segment of `line`, whose rows are (lon, lat, ...)."""
    return compute_geodesic_distance(line[:-1], line[1:])
