"""Lines and polygons: the CPU time of `shake` on synthetic footprints, counties and pipelines."""

from __future__ import annotations

import json
import sys
import time
import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from harness import BENCHMARK_DIRECTORY, PUGET_SOUND_BOUNDS, create_random_sites, measure_process
from rasterio.transform import from_bounds

import shakefield as sf

_REGION = (-124.5, 42, -117, 49)
_VS30_RASTER = "geometry_vs30.tif"


def create_squares(count: int, half_width: float) -> gpd.GeoSeries:
    """Return `count` squares that extend `half_width` degrees to each side of random points."""
    centres = create_random_sites(count, bounds=PUGET_SOUND_BOUNDS).geometry
    lon, lat = centres.x, centres.y
    return gpd.GeoSeries(shapely.box(lon - half_width, lat - half_width, lon + half_width, lat + half_width), crs=4326)


def create_counties() -> gpd.GeoSeries:
    """Return 100 polygons that tile the region, with about 2,000 vertices each."""
    seeds = shapely.multipoints(create_random_sites(100, bounds=_REGION).geometry.to_numpy())
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), shapely.box(*_REGION))
    return gpd.GeoSeries(shapely.segmentize(cells, 0.0015), crs=4326)


def create_pipelines() -> gpd.GeoSeries:
    """Return 2,000 random walks of 100 vertices, about 50 km each."""
    steps = np.random.default_rng(0).normal(0.003, 0.003, (2000, 100, 2))
    starts = shapely.get_coordinates(create_random_sites(2000, bounds=_REGION).geometry)
    return gpd.GeoSeries(shapely.linestrings(starts[:, None] + steps.cumsum(axis=1)), crs=4326)


def write_vs30_raster() -> None:
    """Write random values on 30 arc-second cells, which is the hardest case for the search."""
    values = np.random.default_rng(0).uniform(180, 900, (1080, 1080)).astype("float32")
    transform = from_bounds(-125, 41, -116, 50, 1080, 1080)
    with rasterio.open(_VS30_RASTER, "w", "GTiff", 1080, 1080, 1, "EPSG:4326", transform, "float32") as file:
        file.write(values, 1)


CASES: dict[str, tuple[Any, dict[str, Any]]] = {
    "A million points": (lambda: create_random_sites(1_000_000, bounds=PUGET_SOUND_BOUNDS).geometry, {}),
    "A million building footprints": (lambda: create_squares(1_000_000, 0.0001), {}),
    "100,000 parcels, 400 m across": (lambda: create_squares(100_000, 0.0015), {}),
    "100 counties": (create_counties, {}),
    "100 counties on a Vs30 raster": (create_counties, {"vs30": _VS30_RASTER}),
    "100,000 km of pipelines": (create_pipelines, {}),
    "100,000 km of pipelines in 250 m segments": (create_pipelines, {"segment_length": 0.25}),
}


def time_case(name: str) -> float:
    """Return the CPU time of `shake` in s for the case `name`."""
    create_geometries, options = CASES[name]
    sites = gpd.GeoDataFrame(geometry=create_geometries())
    rupture = sf.Rupture.sample("seattle-fault-m7.2")
    start = time.process_time()
    arguments: dict[str, Any] = {"vs30": 400, **options}
    sf.shake(sites, rupture, **arguments)
    return time.process_time() - start


def geometry() -> None:
    """Print the CPU time and peak memory of each of `CASES`."""
    write_vs30_raster()
    for name in CASES:
        measurement = measure_process(sys.executable, BENCHMARK_DIRECTORY / "geometry.py", name)
        print(f"{name}: {measurement.result:.1f} s of CPU time, {measurement.megabytes:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    print(json.dumps(time_case(sys.argv[1])))
