"""The built-in basin model of the Puget Lowland: the Seattle, Tacoma and Everett basins, and those next to them.

Z2.5 is a sum of elliptical Gaussians, which scripts/fit_puget_basins.py fits to the depth grid of USGS's National
Seismic Hazard Model. Z1.0 is linear in Z2.5, as it is in that grid.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from ..diagnostics import log_info
from ..messages import Message
from ..type_aliases import Array
from .parameter_sources import fill_nan
from .spatial_lookup import is_within_bounds

NAME = Message("the built-in model of the Puget Lowland")
BUILT_IN_BASINS_USED = Message(
    "Basin depths in the Puget Lowland are from the built-in model, a fit to USGS's depths. `default_basins` turns "
    "it off."
)
DEPTH_NAMES = ("z1p0", "z2p5")
BOUNDS = (-124.2, 46.6, -121.3, 48.7)  # west, south, east, north. Z2.5 is under MIN_Z2P5_KM along all four sides
# The model ends at this contour. USGS's basin terms are zero there (Z2.5 < 1 km, Z1.0 < 0.3 km), as they are for an
# unknown depth, so the recommended ground motion is continuous across the edge.
MIN_Z2P5_KM = 0.8
COEFFICIENTS_PATH = Path(__file__).parent / "tables" / "puget_basins.csv"
_ORIGIN_LON, _ORIGIN_LAT = -122.5, 47.6
_KM_PER_DEGREE_LON, _KM_PER_DEGREE_LAT = 75.0, 111.2


@cache
def _load_gaussians() -> Array:
    return np.loadtxt(COEFFICIENTS_PATH, delimiter=",", skiprows=1)


def project_to_km(lon: Array, lat: Array) -> tuple[Array, Array]:
    """Return x (east) and y (north) in km, in the model's equirectangular projection."""
    return (lon - _ORIGIN_LON) * _KM_PER_DEGREE_LON, (lat - _ORIGIN_LAT) * _KM_PER_DEGREE_LAT


def sum_gaussians(gaussians: Array, x: Array, y: Array) -> Array:
    """Return Z2.5 in km. Each Gaussian's u axis is at `angle_degrees` anticlockwise from east."""
    total = np.zeros(len(x))
    for amplitude, centre_x, centre_y, sigma_u, sigma_v, angle_degrees in gaussians.tolist():
        cos, sin = math.cos(math.radians(angle_degrees)), math.sin(math.radians(angle_degrees))
        dx, dy = x - centre_x, y - centre_y
        u = dx * (cos / sigma_u) + dy * (sin / sigma_u)
        v = dy * (cos / sigma_v) - dx * (sin / sigma_v)
        total += amplitude * np.exp(-0.5 * (u * u + v * v))
    return total


def compute_z2p5(lon: Array, lat: Array) -> Array:
    """Return Z2.5 in km, or NaN outside the model."""
    depths = np.full(len(lon), np.nan)
    indices = np.flatnonzero(is_within_bounds(BOUNDS, lon, lat))
    modelled = sum_gaussians(_load_gaussians(), *project_to_km(lon[indices], lat[indices]))
    depths[indices] = np.where(modelled >= MIN_Z2P5_KM, modelled, np.nan)
    return depths


def fill_depths(parameters: Mapping[str, Array], lon: Array, lat: Array) -> None:
    """Fill NaN in z1p0 and z2p5 of `parameters`, in place. Z1.0 is derived from the site's Z2.5, if provided."""
    names = [name for name in DEPTH_NAMES if name in parameters]
    if not names:
        return
    z2p5 = compute_z2p5(lon, lat)
    indices = np.flatnonzero(~np.isnan(z2p5))
    z2p5 = fill_nan(parameters["z2p5"][indices], z2p5[indices]) if "z2p5" in parameters else z2p5[indices]
    modelled = {"z2p5": z2p5, "z1p0": 0.104 * z2p5 + 0.213}
    for name in names:
        provided = parameters[name][indices]
        if np.isnan(provided).any():
            parameters[name][indices] = fill_nan(provided, modelled[name])
            log_info(BUILT_IN_BASINS_USED)
