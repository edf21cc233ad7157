"""Vs30 maps and site-parameter rasters. The values are illustrative."""

import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsGeometry, QgsProject, QgsRasterLayer, QgsVectorLayer
from shakefield.plugin.readers.spatial_index import QgisPointIndex, QgisPolygonIndex
from shakefield.shakefield.cancellation import Cancelled, enable_cancellation
from toolbox import capture_error, create_memory_layer, read_field, run_algorithm


def build_parameters(*locations):
    sites = create_memory_layer("Point?crs=EPSG:4326", [(f"POINT({lon} {lat})",) for lon, lat in locations])
    return {
        "INPUT": sites,
        "RUPTURE": run_algorithm(
            "samplerupture", SCENARIO="kobe-m6.9" if locations[0][0] > 0 else "portland-hills-m7.0"
        ),
        "RELATION": "mf13",
        "IMTS": "SA(1.0)",
    }


def sample_vs30(*locations, **overrides):
    return read_field(run_algorithm("sites", **build_parameters(*locations), VS30_DEFAULT=760, **overrides), "vs30_ms")


def write_constant_raster(name, value, transform=(135, 1, 0, 35, 0, -1), epsg_code=4326, **tags):
    source, crs = gdal.GetDriverByName("MEM").Create("", 2, 2, 1, gdal.GDT_Float32), osr.SpatialReference()
    crs.ImportFromEPSG(epsg_code)
    source.SetProjection(crs.ExportToWkt())
    source.SetGeoTransform(transform)
    source.GetRasterBand(1).Fill(value)
    source.GetRasterBand(1).SetMetadata(tags)
    gdal.Translate(name, source)
    return str(Path(name).resolve())


@pytest.mark.parametrize(("points", "spread"), [(5, 1), (400, 0.3), (400, 3), (3000, 1)])
def test_nearest_point_matches_brute_force(points, spread):
    rng = np.random.default_rng(points)
    (px, py), (x, y) = rng.uniform(-1, 1, (2, points)), rng.uniform(-spread, spread, (2, 3000))
    distances = np.hypot(x[:, None] - px, y[:, None] - py)
    is_in_range = distances.min(axis=1) <= 0.5
    tree = QgisPointIndex(px, py)
    with ThreadPoolExecutor(2) as pool:
        for indices in pool.map(lambda _: tree.query_nearest(x, y, 0.5), range(2)):
            assert is_in_range.any()
            assert (indices == distances.argmin(axis=1))[is_in_range].all()
    with pytest.raises(Cancelled), enable_cancellation(lambda: True):
        tree.query_nearest(x, y, 0.5)


@pytest.mark.parametrize(("count", "size", "sites"), [(4, 0.8, 20_000), (100, 0.2, 5000), (600, 0.05, 200)])
def test_containing_polygon_matches_brute_force(count, size, sites):
    """The polygons are diamonds with a hole of the same shape."""
    rng = np.random.default_rng(count)
    (px, py), (x, y) = rng.uniform(-1, 1, (2, count)), rng.uniform(-1, 1, (2, sites))

    def format_diamond_ring(a, b, r):
        return f"({a - r} {b},{a} {b - r},{a + r} {b},{a} {b + r},{a - r} {b})"

    wkt_texts = [
        f"POLYGON({format_diamond_ring(a, b, size)},{format_diamond_ring(a, b, size / 3)})"
        for a, b in zip(px, py, strict=True)
    ]
    bounds = np.column_stack([px - size, py - size, px + size, py + size])
    tree = QgisPolygonIndex([bytes(QgsGeometry.fromWkt(text).asWkb()) for text in wkt_texts], bounds)
    distances = np.abs(x[:, None] - px) + np.abs(y[:, None] - py)
    inside = (distances <= size) & (distances >= size / 3)
    with ThreadPoolExecutor(2) as pool:
        for indices in pool.map(lambda _: tree.query_containing(x, y), range(2)):
            assert (indices == np.where(inside.any(axis=1), inside.argmax(axis=1), -1)).all()
    with pytest.raises(Cancelled), enable_cancellation(lambda: True):
        tree.query_containing(x, y)


def test_vs30_map_accepts_wrapped_overlapping_and_curved_polygons():
    parts = "MULTIPOLYGON(((236 45,238 45,238 47,236 47,236 45)),((237 45,239 45,239 47,237 47,237 45)))"
    zones = create_memory_layer("MultiPolygon?crs=EPSG:4326&field=vs30:double", [(parts, 250), ("", 300)])
    assert sample_vs30((-123.5, 46), (-122.5, 46), (-120, 46), VS30_MAP=zones) == [250, 250, 760]
    disc = "CURVEPOLYGON(CIRCULARSTRING(134 35,136 35,134 35))"
    zones = create_memory_layer("CurvePolygon?crs=EPSG:4326&field=vs30:double", [(disc, 250)])
    assert sample_vs30((135.6, 35.6), (135.8, 35.8), VS30_MAP=zones) == [250, 760]


def test_vs30_map_accepts_raster():
    for name in ("vs30.tif", "vs30.gpkg", "vs30.nc"):
        assert sample_vs30((135.3, 34.9), (134, 34.9), VS30_MAP=write_constant_raster(name, 250)) == [250, 760]
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(write_constant_raster("layer.tif", 300), "ground"))
    for value in (layer, layer.id(), layer.source()):
        assert sample_vs30((135.3, 34.9), VS30_MAP=value) == [300]


def test_projected_vs30_table_requires_crs():
    table = Path("model.csv").resolve()
    table.write_text("x,y,vs30\n500000,3873043,250\n")
    message = capture_error("sites", **build_parameters((135, 35)), VS30_MAP=str(table))
    assert "not degrees" in message
    assert "GeoPackage" in message
    assert "the map's CRS" in message
    assert "Import sites" not in message
    layer = QgsVectorLayer(f"{table.as_uri()}?xField=x&yField=y&crs=EPSG:32653", "model", "delimitedtext")
    assert sample_vs30((135, 35), VS30_MAP=layer) == [250]
    gdal.VectorTranslate(
        "model.gpkg",
        gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y"]),
        dstSRS="EPSG:32653",
        reproject=False,
    )
    with zipfile.ZipFile("model.zip", "w") as archive:
        archive.write("model.gpkg")
    for name in ("model.gpkg", "model.gpkg|layername=model", "model.zip"):
        assert sample_vs30((135, 35), VS30_MAP=str(Path.cwd() / name)) == [250]


def test_jshis_vs30_is_read_and_deep_structure_is_rejected():
    Path("ground.csv").write_text("#\n# CODE, JCODE, AVS, ARV\n5339461132,15,207.5,   1.7493\n")
    with tarfile.open("ground.tar.gz", "w:gz") as archive:
        archive.add("ground.csv")
    assert sample_vs30((139.7671, 35.6812), VS30_MAP=str(Path("ground.tar.gz").resolve())) == [207.5]
    Path("deep.csv").write_text("#\n# VER. = 1.0\n# CODE,S0,D0,D1,D2\n52350166,0,0,30,60\n")
    for parameter in ("VS30_MAP", "VS30_RASTER", "Z1P4_RASTER"):
        overrides = {parameter: str(Path("deep.csv").resolve())}
        assert "deep-structure" in capture_error("sites", **build_parameters((135, 35)), VS30_DEFAULT=400, **overrides)


def test_basin_raster_accepts_zero_depth_and_band_unit():
    def compute_sa1p0(**depth):
        return read_field(
            run_algorithm("sites", **build_parameters((135.3, 34.9)), VS30_DEFAULT=600, **depth), "sa1p0_g"
        )[0]

    # OpenQuake's.
    assert (
        compute_sa1p0(Z1P4=0)
        == compute_sa1p0(Z1P4_RASTER=write_constant_raster("zero.tif", 0))
        == pytest.approx(0.264, rel=2e-3)
    )
    projected = write_constant_raster("depth.nc", 2, (5e5, 1e5, 0, 3.9e6, 0, -1e5), 32653, NETCDF_VARNAME="z1p4")
    gdal.Translate("depth.tif", projected)
    assert (
        compute_sa1p0(Z1P4_RASTER=projected)
        == compute_sa1p0(Z1P4_RASTER=str(Path("depth.tif").resolve()))
        == compute_sa1p0(Z1P4=2)
    )
