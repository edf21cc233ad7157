"""Fit the built-in basin model of the Puget Lowland, and write its coefficients.

    python scripts/fit_puget_basins.py puget-lowland.csv

The input is the grid of basin depths of USGS's 2018 National Seismic Hazard Model: lon, lat, z1p0 and z2p5 (km) at
0.01 degrees. The script needs SciPy, and is deterministic.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from shakefield.site_conditions import puget_basins
from shakefield.type_aliases import Array

# Initial centres (lon, lat): the maxima of the grid, and the ridges between them.
INITIAL_CENTRES = [
    (-122.28, 47.63),
    (-122.65, 47.66),
    (-122.30, 47.90),
    (-122.35, 48.13),
    (-123.10, 48.14),
    (-122.15, 47.27),
    (-122.72, 47.17),
    (-123.03, 47.35),
]
TRIAL_COUNT = 12
MARGIN_KM = 10.0  # beyond this distance from the grid, depths above MIN_Z2P5_KM are penalised
M9_DEPTH_KM = 6.0


def build_exterior_points(grid_points: Array) -> Array:
    """Return (x, y) in km of points within the model's bounds that are over MARGIN_KM from every grid node."""
    west, south, east, north = puget_basins.BOUNDS
    lon, lat = np.meshgrid(np.arange(west, east, 0.05), np.arange(south, north, 0.04))
    points = np.column_stack(puget_basins.project_to_km(lon.ravel(), lat.ravel()))
    return points[KDTree(grid_points).query(points)[0] > MARGIN_KM]


def fit_gaussians(points: Array, z2p5: Array) -> Array:
    """Return the rows of coefficients with the least weighted squared residual, over TRIAL_COUNT starting points."""
    exterior = build_exterior_points(points)
    points, z2p5 = points[::7], z2p5[::7]
    # The weights follow the slope of the basin terms: none under 1 km, greatest near 3 km, and a step at M9_DEPTH_KM.
    weights = np.interp(z2p5, [1, 3, 5], [0.25, 1.3, 0.7]) + 3 * np.exp(-(((z2p5 - M9_DEPTH_KM) / 0.4) ** 2))

    def compute_residuals(parameters: Array) -> Array:
        gaussians = parameters.reshape(-1, 6)
        inside = weights * (puget_basins.sum_gaussians(gaussians, *points.T) - z2p5)
        outside = puget_basins.sum_gaussians(gaussians, *exterior.T) - 0.8 * puget_basins.MIN_Z2P5_KM
        return np.concatenate([inside, np.maximum(outside, 0)])

    count = len(INITIAL_CENTRES)
    centres = np.column_stack(puget_basins.project_to_km(*np.transpose(INITIAL_CENTRES)))
    bounds = np.tile([0, -150, -150, 4, 4, -360], count), np.tile([8, 150, 150, 70, 70, 360], count)
    generator = np.random.default_rng(0)
    fits = []
    for _ in range(TRIAL_COUNT):
        initial = np.column_stack(
            [
                np.full(count, 2.5),
                centres + generator.normal(0, 4, (count, 2)),
                generator.uniform(10, 22, (count, 2)),
                generator.uniform(0, 180, count),
            ]
        )
        fits.append(least_squares(compute_residuals, initial.ravel(), bounds=bounds, x_scale="jac", max_nfev=60))
    gaussians = min(fits, key=lambda fit: fit.cost).x.reshape(-1, 6)
    gaussians[:, 5] %= 180
    return gaussians.round(3)


def main(grid_path: str) -> None:
    grid = np.genfromtxt(grid_path, delimiter=",", names=True)
    points = np.column_stack(puget_basins.project_to_km(grid["lon"], grid["lat"]))
    gaussians = fit_gaussians(points, grid["z2p5"])
    header = "amplitude_km,x_km,y_km,sigma_u_km,sigma_v_km,angle_degrees"
    np.savetxt(puget_basins.COEFFICIENTS_PATH, gaussians, fmt="%.3f", delimiter=",", header=header, comments="")
    residuals = puget_basins.sum_gaussians(gaussians, *points.T) - grid["z2p5"]
    print(f"z2p5: {np.sqrt(np.mean(residuals**2)):.3f} km rms, {np.abs(residuals).max():.3f} km at most")
    print("z1p0 = {:.3f} z2p5 + {:.3f}".format(*np.polyfit(grid["z2p5"], grid["z1p0"], 1)))


if __name__ == "__main__":
    main(*sys.argv[1:])
