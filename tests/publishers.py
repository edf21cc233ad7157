"""Synthetic site conditions around Seattle and Tokyo, in the providers' formats. Every value is illustrative."""

from functools import cache

import mirror
import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.windows import Window

SEATTLE = (-122.33, 47.61)
PORTLAND = (-122.675, 45.525)  # no basin
TOKYO = (139.7671, 35.6812)
PUGET_SOUND = (-122.6, 47.7)  # the centre of a strip of water 21 cells wide
TOKYO_SHORE_LON = 139.85  # east of this longitude, J-SHIS's cells are water
LAYER_VELOCITIES = [*range(350, 1001, 50), *range(1100, 2101, 100), 2100, 2700, 2900, 2700, 3100, 3100, 3200]
# By layer index, in the cell 53394606.
KOTO_LAYER_DEPTHS = {0: 85.5, 3: 90.2, 4: 228.5, 8: 462.6, 12: 1276.1, 19: 2402.8}


def find_mosaic_node(lon, lat):
    """Return the column and row of the mosaic node nearest to (`lon`, `lat`)."""
    return np.rint((np.asarray(lon) + 180) * 120).astype(int), np.rint((84 - np.asarray(lat)) * 120).astype(int)


def compute_mosaic_vs30(column, row, shift=0):
    """Return the synthetic mosaic's Vs30 in m/s at `column` and `row`. Water is 600."""
    land_vs30 = 150 + shift + (column * 7919 + row * 104729 + column * row % 977) % 4001 / 10
    sound_column, sound_row = find_mosaic_node(*PUGET_SOUND)
    return np.where((abs(column - sound_column) <= 10) & (abs(row - sound_row) <= 200), 600, land_vs30)


@cache
def build_mosaic(shift=0, tile=512):
    """Return a global 30 arc-second GeoTIFF with values only in the Pacific Northwest and around Tokyo."""
    profile = {"width": 43201, "height": 16801, "count": 1, "dtype": "float32", "nodata": np.nan, "crs": 4326}
    tiling = {"tiled": True, "blockxsize": tile, "blockysize": tile, "compress": "lzw", "sparse_ok": True}
    transform = Affine(1 / 120, 0, -180 - 1 / 240, 0, -1 / 120, 84 + 1 / 240)
    with MemoryFile() as memory_file:
        with memory_file.open(driver="GTiff", transform=transform, **profile, **tiling) as dataset:
            for west, south, east, north in ((138, 34, 142, 37), (-126, 40, -116, 50)):
                (left, right), (top, bottom) = find_mosaic_node([west, east], [north, south])
                rows, columns = np.mgrid[top:bottom, left:right]
                window = Window(left, top, right - left, bottom - top)
                dataset.write(compute_mosaic_vs30(columns, rows, shift).astype("float32"), 1, window=window)
        return memory_file.read()


def compute_jshis_vs30(lon, lat):
    """Return the synthetic J-SHIS Vs30 in m/s at (`lon`, `lat`)."""
    return 120 + (int(lon * 320) * 31 + int(lat * 480) * 17) % 4801 / 10


@cache
def build_tokyo_mesh_zip():
    """Return the J-SHIS archive of the primary mesh 5339."""
    cells = {}
    for lat in (np.arange(35.6 * 480, 35.8 * 480) + 0.5) / 480:
        for lon in (np.arange(139.6 * 320, 139.9 * 320) + 0.5) / 320:
            cells[mirror.compute_mesh_code(lon, lat)] = compute_jshis_vs30(lon, lat) if lon < TOKYO_SHORE_LON else 0
    return mirror.build_jshis_zip(cells)


def compute_basin_z2p5(lon, lat):
    """Return the synthetic Z2.5 in km at the node nearest to (`lon`, `lat`)."""
    return round(1 + (round(lon * 100) * 13 + round(lat * 100) * 7) % 600 / 100, 3)


@cache
def build_usgs_basins_zip():
    """Return a USGS site-data archive with a basin around Seattle and a table without basin depths."""
    nodes = [(x / 100, y / 100) for x in range(-12260, -12200) for y in range(4730, 4790)]
    rows = "".join(f"{compute_basin_z2p5(x, y)},{x:.2f},{y:.2f},0.9\n" for x, y in nodes)
    return mirror.build_basins_zip(
        {"puget": f"# invented\nz2p5,lon,lat,z1p0\n{rows}", "plain": "lon,lat,zsed\n-80,33,1\n"}
    )


def build_deep_velocities_zip(velocities=LAYER_VELOCITIES, first_layer=1):
    """Return J-SHIS's archive of layer velocities, numbered from `first_layer`."""
    rows = "".join(f"{layer},1800,{vs},1950,100,100\r\n" for layer, vs in enumerate(velocities, first_layer))
    return mirror.build_zip_bytes({"PYS.csv": f"#\r\n# STN,SVP,SVS,SRO,SQP,SQS\r\n{rows}"})


def build_deep_layers_zip():
    """Return J-SHIS's archive of layer depths, for two cells."""
    depths = np.maximum.accumulate([KOTO_LAYER_DEPTHS.get(layer, 0) for layer in range(32)])
    header = "# CODE,S0," + ",".join(f"D{layer}" for layer in range(32))
    rows = [
        f"{code},{top}," + ",".join(f"{depth:.1f}" for depth in depths)
        for code, top in ((53394606, 0), (53394607, 76.1))
    ]
    return mirror.build_zip_bytes({"LYRD.csv": "\r\n".join(["#", header, *rows, ""])})


def populate_mirror(server):
    """Add every dataset to `server`. The other primary meshes that a map of Tokyo needs have one cell each."""
    server.add_file(mirror.USGS_VS30_URL, build_mosaic())
    server.add_file(mirror.USGS_BASINS_URL, build_usgs_basins_zip())
    server.add_file(mirror.JSHIS_DEEP_VELOCITIES_URL, build_deep_velocities_zip())
    server.add_file(mirror.JSHIS_DEEP_LAYERS_URL, build_deep_layers_zip())
    national_vs30 = {f"{row}{column}000011": 333.3 for row in range(30, 69) for column in range(22, 54)}
    for code in (5238, 5239, 5240, 5338, 5340, 5438, 5439, 5440):
        server.add_file(mirror.build_jshis_mesh_url(code), mirror.build_jshis_zip({f"{code}000011": 333.3}))
    server.add_file(mirror.build_jshis_mesh_url(5339), build_tokyo_mesh_zip())
    server.add_file(mirror.JSHIS_NATIONAL_URL, mirror.build_jshis_zip(national_vs30))
