"""Reference distances by dense sampling, using pyproj's geodesics and no Shakefield code."""

import numpy as np
from pyproj import Geod, Transformer

GEOD = Geod(ellps="WGS84")
_TO_ECEF = Transformer.from_crs(4979, 4978, always_xy=True)


def to_reference_ecef(points):
    """Return the ECEF coordinates in km of `points`, whose last axis is (lon, lat, depth in km)."""
    return np.stack(_TO_ECEF.transform(points[..., 0], points[..., 1], -1000 * points[..., 2]), axis=-1) / 1000


def move_point(lon, lat, azimuth, distance_km):
    """Return the longitude and latitude at `distance_km` along the geodesic that starts at `azimuth`."""
    return GEOD.fwd(*(np.array(v, float) for v in np.broadcast_arrays(lon, lat, azimuth, distance_km * 1000)))[:2]


def _interpolate_geodesic(start, end, fraction):
    azimuth, _, metres = GEOD.inv(start[..., 0], start[..., 1], end[..., 0], end[..., 1])
    return np.stack(
        [
            *move_point(start[..., 0], start[..., 1], azimuth, metres * fraction / 1000),
            start[..., 2] * (1 - fraction) + end[..., 2] * fraction,
        ],
        -1,
    )


def _interpolate_edge(edge, u, by_vertex):
    cumulative_length = (
        np.arange(len(edge)) if by_vertex else np.cumsum([0, *GEOD.line_lengths(edge[:, 0], edge[:, 1])])
    )
    fractional_index = np.interp(u, cumulative_length / cumulative_length[-1], np.arange(len(edge)))
    start_index = np.minimum(fractional_index.astype(int), len(edge) - 2)
    return _interpolate_geodesic(edge[start_index], edge[start_index + 1], fractional_index - start_index)


def compute_reference_distances(top, bottom, lon, lat):
    """Return Rrup and Rjb of each site, by a coarse grid search over the surface that is successively refined."""
    top, bottom = np.array(top, float), np.array(bottom, float)

    def interpolate_surface(u, v):
        return _interpolate_geodesic(
            *(_interpolate_edge(edge, u, len(top) == len(bottom)) for edge in (top, bottom)), v
        )

    def compute_rrup(points, site):
        return np.linalg.norm(to_reference_ecef(points) - to_reference_ecef(site), axis=-1)

    def compute_rjb(points, site):
        return (
            GEOD.inv(
                points[..., 0], points[..., 1], *np.broadcast_arrays(site[..., 0], site[..., 1], points[..., 0])[:2]
            )[2]
            / 1000
        )

    sites = np.column_stack([lon, lat, np.zeros(len(lon))])[:, None]
    results = []
    for compute_distance in (compute_rrup, compute_rjb):
        u, v = (np.tile(g.ravel(), (len(lon), 1)) for g in np.meshgrid(np.linspace(0, 1, 121), np.linspace(0, 1, 13)))
        du, dv = (g.ravel() for g in np.meshgrid(np.linspace(-4, 4, 13) / 120, np.linspace(-2, 2, 13) / 12))
        for level in range(11):
            sample_distances = compute_distance(interpolate_surface(u, v), sites)
            best = sample_distances.argmin(axis=1)[:, None]
            u, v = (np.clip(np.take_along_axis(w, best, 1) + d / 2**level, 0, 1) for w, d in ((u, du), (v, dv)))
        results.append(sample_distances.min(axis=1))
    return results
