"""Vs30 maps of J-SHIS cells, mesh codes, polygons and points."""

import pickle
import re
import tarfile
import zipfile
from threading import Event

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio.shutil
import shapely
from helpers import emits_warning, make_points, raises_input_error, read_bands, run_cli, write_grid, write_text_file
from numpy.testing import assert_allclose
from pyproj import Geod

import shakefield as sf
from shakefield.calculators.parallel import open_thread_pool
from shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.coordinates.mesh_codes import compute_cell_centres
from shakefield.geopandas_io.backend import GeoPandasBackend
from shakefield.site_conditions.jshis import read_jshis_file
from shakefield.site_conditions.vs30_map.loader import open_vs30_map

# The values are illustrative. The first cell holds Tokyo Station, and the last is water.
JSHIS_CSV = """#
# VER. = 1.0
# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF
5339461132,15,207.5,   1.7493,-,0
5740371021, 8,412.0,   0.9750,-,0
5339461134, 0,  0.0,   0.0000,-,0
"""


def shake_in_japan(sites, **options):
    return sf.shake(sites, sf.Rupture.sample("tohoku-m9.1"), "zhao06", "PGA", **options)


@pytest.mark.parametrize("name", ["map.csv", "windows.csv", "map.zip"])
def test_priority_is_column_then_jshis_map_then_default(name):
    write_text_file("windows.csv", JSHIS_CSV.replace("\n", "\r\n"))
    with zipfile.ZipFile("map.zip", "w") as archive:
        archive.write(write_text_file("map.csv", JSHIS_CSV), "folder/Z-V4-JAPAN-AMP-VS400_M250.csv")
    lon, lat = [139.7671, 140.8824, 139.7671, 139.7671, 135], [35.6812, 38.2601, 35.6812, 35.6825, 35]
    result = shake_in_japan(make_points(lon, lat, vs30=[None, None, 555, None, None]), vs30_map=name, vs30_default=300)
    assert result.vs30_ms.tolist() == [207.5, 412, 555, 300, 300]
    assert ["map" in flag for flag in result.flag.fillna("")] == [True, True, False, False, False]
    assert ["default" in flag for flag in result.flag.fillna("")] == [False, False, False, True, True]


def test_raster_command_uses_vs30_map():
    write_text_file("map.csv", JSHIS_CSV)
    grid_arguments = "--bounds 139.7661 35.6795 139.7681 35.6815 --resolution 0.002"
    run_cli(f"raster --rupture tohoku-m9.1 --vs30-map map.csv {grid_arguments} --diagnostics -o a.tif")
    assert read_bands("a.tif")["vs30_ms"].tolist() == [[207.5]]


def test_mesh_codes_match_reference_implementation(shared):
    rows = pd.read_csv(shared / "verification/modern/vs30_mesh.csv", dtype={"code_250m": str})
    assert_allclose(compute_cell_centres(rows.code_250m.to_numpy())[:2], [rows.centre_lon, rows.centre_lat], 0, 1e-6)
    for code_column in rows.filter(like="code_"):
        cells = pd.DataFrame({"mesh_code": rows[code_column], "vs30": 200 + rows.index}).drop_duplicates("mesh_code")
        cells.to_csv("map.csv", index=False)
        assert shake_in_japan(make_points(rows.lon, rows.lat), vs30_map="map.csv").vs30_ms[
            cells.index
        ].tolist() == list(cells.vs30)


def test_projected_polygon_lookup_matches_geos():
    rng = np.random.default_rng(0)
    discs = [shapely.Point(4e5 + 3e4 * i, 4e6).buffer(14e3) for i in range(5)]
    rings = [disc.difference(disc.centroid.buffer(5e3)) for disc in discs]
    layer = gpd.GeoDataFrame({"Vs30": [200, 300, 400, 500, 600]}, geometry=rings, crs=32654)
    layer.to_file("map.gpkg")
    sites = make_points(rng.uniform(3.8e5, 5.4e5, 2000), rng.uniform(3.98e6, 4.02e6, 2000), crs=32654)
    assert_allclose(shake_in_japan(sites, vs30_map="map.gpkg").vs30_ms, sites.sjoin(layer, how="left").Vs30)


def test_unrecognised_class_field_requires_vs30_map_field():
    boxes = [shapely.box(140 + i, 36, 141 + i, 37) for i in range(2)]
    gpd.GeoDataFrame({"unit": ["D", "water"], "age": ["Q", "Q"]}, geometry=boxes, crs=4326).to_file("map.shp")
    sites = make_points([140.5, 141.5], [36.5, 36.5])
    with raises_input_error("unit, age.*vs30_map_field"):
        shake_in_japan(sites, vs30_map="map.shp")
    with emits_warning("are no Vs30.*water"):
        vs30 = shake_in_japan(sites, vs30_map="map.shp", vs30_map_field="unit").vs30_ms
    assert 180 < vs30[0] < 360
    assert np.isnan(vs30[1])


def test_nearest_point_within_max_distance_matches_geos():
    rng = np.random.default_rng(1)
    site_model = pd.DataFrame(
        rng.uniform([140.8, 36, 200], [141.2, 36.4, 900], (60, 3)), columns=["lon", "lat", "vs30"]
    )
    site_model.to_csv("site_model.csv", index=False)
    sites = make_points(rng.uniform(140.7, 141.3, 300), rng.uniform(35.9, 36.5, 300))
    projected_model = make_points(site_model.lon, site_model.lat, vs30=site_model.vs30).to_crs(32654)
    expected = sites.to_crs(32654).sjoin_nearest(projected_model, "left", max_distance=3000).vs30
    actual = shake_in_japan(sites, vs30_map="site_model.csv", vs30_map_distance=3).vs30_ms
    # GEOS measures in UTM, and Shakefield on the ellipsoid.
    assert np.isclose(actual, expected, equal_nan=True).mean() > 0.99


def test_map_point_without_location_triggers_warning(cascadia):
    map_path = write_text_file("model.csv", "lon,lat,vs30\nn/a,45,200\n-123.01,45,500\n")
    with emits_warning("1 point of model.csv had no readable place"):
        assert sf.shake(make_points(-123, 45), cascadia, "zhao06", vs30_map=map_path).vs30_ms[0] == 500


def write_vs30_layer(path, geometries, vs30, crs=4326):
    gpd.GeoDataFrame({"vs30": vs30}, geometry=geometries, crs=crs).to_file(path)
    return path


@pytest.mark.parametrize("turn", [0, -360])
def test_polygons_can_extend_past_antimeridian(turn):
    boxes = [shapely.box(236 + turn, 45, 238 + turn, 48), shapely.box(179 + turn, 50, 181 + turn, 52)]
    sites = make_points([-123, 237, 179.5, -179.5, -121, 141], [46, 46, 51, 51, 46, 38])  # the last is near the rupture
    result = shake_in_japan(sites, vs30_map=write_vs30_layer("map.gpkg", boxes, [250, 500]), vs30_default=760)
    assert result.vs30_ms.tolist() == [250, 250, 500, 500, 760, 760]


@pytest.mark.parametrize("name", ["map.gpkg", "map.shp", "map.geojson"])
def test_overlapping_polygons_resolve_to_first_feature(name):
    parts = shapely.MultiPolygon([shapely.box(140, 36, 142, 37), shapely.box(141, 36.2, 143, 37.2)])
    write_vs30_layer(name, [parts, shapely.box(140, 36, 144, 38)], [250, 500])
    assert shake_in_japan(make_points([140.5, 141.5, 142.5, 143.5], [36.5] * 4), vs30_map=name).vs30_ms.tolist() == [
        250
    ] * 3 + [500]


@pytest.mark.parametrize(("lon", "lat"), [(140, 36), (180, -17), (0, 89.5)])
def test_nearest_point_matches_geodesic_brute_force(lon, lat):
    rng = np.random.default_rng(2)
    map_points = rng.uniform([lon - 0.2, lat - 0.2], [lon + 0.2, lat + 0.2], (100, 2))
    sites = rng.uniform([lon - 0.3, lat - 0.3], [lon + 0.3, lat + 0.3], (400, 2))
    sites[0] = 141, 38  # a run is rejected unless one site is near the rupture
    table = pd.DataFrame(
        {"lon": (map_points[:, 0] + 180) % 360 - 180, "lat": map_points[:, 1], "vs30": 200 + np.arange(100)}
    )
    table.to_csv("model.csv", index=False)
    distances_m = (
        Geod(ellps="WGS84").inv(*np.repeat(sites, 100, axis=0).T, *np.tile(map_points, (400, 1)).T)[2].reshape(400, 100)
    )
    expected = np.where(distances_m.min(axis=1) <= 3000, 200 + distances_m.argmin(axis=1), np.nan)
    assert_allclose(shake_in_japan(make_points(*sites.T), vs30_map="model.csv", vs30_map_distance=3).vs30_ms, expected)


def test_nearest_point_handles_antipodal_map_points():
    write_text_file("model.csv", "lon,lat,vs30\n140,36,200\n140.1,36,300\n140.2,36,400\n-40,-35,500\n")
    result = shake_in_japan(make_points([140.11, -40.03, -40.07], [36, -35, -35]), vs30_map="model.csv")
    assert_allclose(result.vs30_ms, [300, 500, np.nan])


@pytest.mark.parametrize("shape", [shapely.box(140, 36, 141, 37), shapely.Point(140.5, 36.5)])
def test_map_is_picklable_thread_safe_and_cancellable(shape):
    vs30_map = open_vs30_map(write_vs30_layer("map.gpkg", [shape], [250]), None, 5, GeoPandasBackend())
    lon, lat = np.tile([140.51, 142], 5000), np.full(10_000, 36.5)
    vs30_map.sample(lon, lat)
    unpickled_map = pickle.loads(pickle.dumps(vs30_map))
    with open_thread_pool(3) as pool:
        for result in pool.map(lambda _: unpickled_map.sample(lon, lat), range(6)):
            assert_allclose(result["vs30"], np.tile([250, np.nan], 5000))
    with pytest.raises(Cancelled), enable_cancellation(lambda: True), open_thread_pool(2) as pool:
        list(pool.map(lambda _: unpickled_map.sample(lon, lat), range(2)))


def test_keyboard_interrupt_cancels_running_lookup():
    write_text_file("model.csv", "lon,lat,vs30\n140,36,200\n")
    vs30_map, started = open_vs30_map("model.csv", None, 5, GeoPandasBackend()), Event()

    def sample_repeatedly():
        for _ in range(100_000):
            vs30_map.sample(np.array([140.0]), np.array([36.0]))
            started.set()

    with pytest.raises(KeyboardInterrupt), open_thread_pool(1) as pool:
        future = pool.submit(sample_repeatedly)
        started.wait(10)
        raise KeyboardInterrupt
    assert isinstance(future.exception(), Cancelled)


@pytest.mark.parametrize("header", ["x,y", "easting,northing", "lon,lat", "a,b"])
def test_error_hint_for_projected_table_resolves_error(header):
    write_text_file("model.csv", f"{header},vs30\n500000.5,4000000.5,250\n")
    site = make_points(500_010, 4_000_010, crs=32654)
    with raises_input_error("GeoPackage|columns called lon and lat") as error:
        shake_in_japan(site, vs30_map="model.csv")
    assert not re.search("`(crs|x|y)`", str(error.value))
    x, y = header.split(",")
    sf.write_sites(sf.read_sites("model.csv", crs=32654, x=x, y=y), "model.gpkg")
    assert shake_in_japan(site, vs30_map="model.gpkg").vs30_ms[0] == 250


def test_error_hint_for_multiple_sheets_resolves_error():
    with pd.ExcelWriter("model.xlsx") as workbook:
        for sheet, vs30 in (("old", 250), ("new", 500)):
            pd.DataFrame({"lon": [140.5], "lat": [36.5], "vs30": [vs30]}).to_excel(
                workbook, sheet_name=sheet, index=False
            )
    with raises_input_error(r"after model.xlsx\|layername="):
        shake_in_japan(make_points(140.5, 36.5), vs30_map="model.xlsx")
    assert shake_in_japan(make_points(140.5, 36.5), vs30_map="model.xlsx|layername=new").vs30_ms[0] == 500


@pytest.mark.parametrize(
    ("name", "driver"), [("a.tif", "GTiff"), ("a.gpkg", "GPKG"), ("a.vrt", "VRT"), ("a.bil", "EHdr")]
)
def test_raster_in_vs30_map_takes_priority_over_vs30_raster(name, driver):
    rasterio.shutil.copy(write_grid("near.tif", [[250]], 140, 37, 1), name, driver=driver)
    fallback_path, sites = write_grid("wide.tif", [[500]], 139, 38, 4), make_points([140.5, 142.5], [36.5, 36.5])
    assert_allclose(shake_in_japan(sites, vs30_map=name).vs30_ms, [250, np.nan])
    assert shake_in_japan(sites, vs30_map=name, vs30_raster=fallback_path).vs30_ms.tolist() == [250, 500]
    with raises_input_error("is a raster, which has no fields"):
        shake_in_japan(sites, vs30_map=name, vs30_map_field="vs30")


def test_jshis_map_is_read_from_tar_archive():
    with tarfile.open("ground.tar.gz", "w:gz") as archive:
        archive.add(write_text_file("map.csv", JSHIS_CSV), "folder/map.csv")
    assert shake_in_japan(make_points(139.7671, 35.6812), vs30_map="ground.tar.gz").vs30_ms[0] == 207.5


@pytest.mark.parametrize("option", ["vs30_map", "vs30_raster", "z1p4"])
def test_jshis_deep_structure_file_is_identified_and_rejected(option):
    write_text_file("deep.csv", "#\n# VER. = 1.0\n# CODE,S0,D0,D1,D2\n52350166,0,0,30,60\n")
    with raises_input_error("J-SHIS's deep-structure file"):
        sf.shake(make_points(135, 35, vs30=[400]), sf.Rupture.sample("kobe-m6.9"), "mf13", **{option: "deep.csv"})


def test_fast_jshis_reader_accepts_only_original_layout():
    lon, lat, vs30 = read_jshis_file(write_text_file("map.csv", JSHIS_CSV.replace("412.0", "    -") + "\n"), None)
    assert_allclose([lon[0], lat[0]], [139.767188, 35.680208], 0, 1e-6)
    assert vs30.tolist() == [207.5, 0, 0]
    for malformed_row in (
        "53394611,15,207.5,1.7,-,0",
        "5339461133,15,20",
        "5339461133,15,207,5,1,7,-,0",
        "5339461133,15,D,1,-,0",
    ):
        assert read_jshis_file(write_text_file("map.csv", JSHIS_CSV + malformed_row), None) is None
    with raises_input_error("old Tokyo datum"):
        read_jshis_file(write_text_file("map.csv", JSHIS_CSV.replace("132,", "132N,")), None)
