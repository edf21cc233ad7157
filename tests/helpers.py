"""Test helpers that create inputs, run the command and read outputs."""

import importlib
import shlex
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from assertions import ROOT, emits_warning, raises_input_error  # noqa: F401
from click.testing import CliRunner
from rasterio.transform import Affine

from shakefield.cli import cli

CITIES_PATH = ROOT / "sample_data" / "cascadia_cities.csv"


def make_points(lon, lat, crs=4326, **columns):
    """Return a GeoDataFrame of points at `lon` and `lat`, with `columns`."""
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(np.ravel(lon), np.ravel(lat)), crs=crs)


def make_random_sites(count, seed=0):
    """Return `count` random sites in Cascadia, with Vs30 from 150 to 1300 m/s."""
    rng = np.random.default_rng(seed)
    return make_points(rng.uniform(-127, -119, count), rng.uniform(40, 50, count), vs30=rng.uniform(150, 1300, count))


def write_text_file(name, text, encoding="utf-8"):
    """Write `text` to the file `name` without newline translation, and return its path."""
    Path(name).write_bytes(text.encode(encoding))
    return Path(name)


def write_grid(name, values, west, north, cell_size, crs=4326, **profile):
    """Write `values` as a single-band float32 raster whose top-left corner is (`west`, `north`)."""
    values = np.asarray(values, "float32")
    dimensions = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(
        name, "w", crs=crs, transform=Affine(cell_size, 0, west, 0, -cell_size, north), **dimensions, **profile
    ) as dataset:
        dataset.write(values, 1)
    return name


def read_bands(path):
    """Return the bands of the raster at `path`, by description."""
    with rasterio.open(path) as dataset:
        return dict(zip(dataset.descriptions, dataset.read(), strict=True))


def run_cli(arguments, code=0):
    """Run the command in this process, assert that its exit code is `code`, and return its output."""
    result = CliRunner().invoke(cli, shlex.split(arguments), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def import_script(name):
    """Import the module `name` from the scripts directory."""
    sys.path.insert(0, str(ROOT / "scripts"))
    try:
        return importlib.import_module(name)
    finally:
        sys.path.pop(0)
