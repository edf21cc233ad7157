"""After a run's worker thread exits, CRSs keep their definitions and a second run gives the same result.

Each test uses a CRS that nothing else uses, so that the worker thread is the first to create it.
"""

import gc
import threading
from pathlib import Path

import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from toolbox import read_field, run_algorithm, run_and_load, run_as_task


def create_spatial_reference(epsg_code):
    spatial_reference = osr.SpatialReference()
    spatial_reference.ImportFromEPSG(epsg_code)
    return spatial_reference


def assert_crs_definitions_intact(epsg_code):
    layers = QgsProject.instance().mapLayers().values()
    for crs in [QgsCoordinateReferenceSystem(f"EPSG:{epsg_code}"), *(layer.crs() for layer in layers)]:
        assert crs.toWkt(), f"{crs.authid()} has lost its definition"


def write_single_site(name, epsg_code, wkt):
    """Write the file with GDAL, so that QGIS first creates its CRS when the algorithm opens it."""
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(name)
    layer = dataset.CreateLayer(
        "sites", create_spatial_reference(epsg_code), ogr.CreateGeometryFromWkt(wkt).GetGeometryType()
    )
    layer.CreateField(ogr.FieldDefn("vs30", ogr.OFTReal))
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
    feature["vs30"] = 333
    layer.CreateFeature(feature)
    return name


def test_scenario_rerun_gives_same_map():
    parameters = {
        "SCENARIO": "kobe-m6.9",
        "VS30_DEFAULT": 400,
        "RESOLUTION": 5000,
        "RASTER": str(Path("m.tif").resolve()),
    }
    maps = []
    for _ in range(2):
        run_as_task("scenario", {**parameters, "OUTPUT": "TEMPORARY_OUTPUT"}, load_outputs=True)
        assert_crs_definitions_intact(32653)
        (sea,) = QgsProject.instance().mapLayersByName("Water")
        raster = gdal.Open("m.tif")
        assert raster.GetSpatialRef().GetAuthorityCode(None) == "32653"
        maps.append((raster.ReadRaster(), next(sea.getFeatures()).geometry().area()))
        del raster
    assert maps[0] == maps[1]


@pytest.mark.parametrize(("code", "output"), [(26910, "TEMPORARY_OUTPUT"), (3157, "out.gpkg")])
def test_crs_of_site_file_survives_worker_exit(code, output):
    parameters = {
        "INPUT": write_single_site("in.gpkg", code, "POINT(500000 5000000)"),
        "RUPTURE": run_algorithm("samplerupture"),
    }
    first = read_field(run_and_load("sites", **parameters, OUTPUT=output), "pga_g")
    assert_crs_definitions_intact(code)
    assert first[0] > 0.1
    assert read_field(run_algorithm("sites", **parameters), "pga_g") == first


def test_crs_parameter_survives_worker_exit():
    Path("t.csv").write_text("x,y\n500000,5000000\n")
    for _ in range(2):
        run_and_load("importsites", FILE="t.csv", CRS="EPSG:3717")
        run_and_load(
            "raster", RUPTURE=run_algorithm("samplerupture"), VS30_DEFAULT=400, CRS="EPSG:6339", RESOLUTION=50_000
        )
        assert_crs_definitions_intact(3717)
        assert_crs_definitions_intact(6339)


def test_crs_of_vs30_files_survives_worker_exit():
    raster = gdal.GetDriverByName("GTiff").Create("v.tif", 2, 2, 1, gdal.GDT_Float32)
    raster.SetGeoTransform((0, 5e5, 0, 5.6e6, 0, -5e5))
    raster.SetSpatialRef(create_spatial_reference(3740))
    raster.GetRasterBand(1).Fill(333)
    del raster
    zones = write_single_site(
        "zones.gpkg", 32410, "POLYGON((0 4600000, 1e6 4600000, 1e6 5600000, 0 5600000, 0 4600000))"
    )
    parameters = {"RUPTURE": run_algorithm("samplerupture"), "EXTENT": "-124,-122,44,46", "RESOLUTION": 0.5}
    expected = gdal.Open(run_algorithm("raster", **parameters, VS30_DEFAULT=333)).ReadRaster()
    for vs30_parameters in [{"VS30_RASTER": "v.tif"}, {"VS30_MAP": zones}] * 2:
        assert gdal.Open(run_algorithm("raster", **parameters, **vs30_parameters)).ReadRaster() == expected
    assert_crs_definitions_intact(3740)
    assert_crs_definitions_intact(32410)


def test_garbage_is_collected_in_main_thread_before_run():
    finalizer_threads = []

    class Garbage:
        def __del__(self):
            finalizer_threads.append(threading.current_thread())

    garbage = Garbage()
    garbage.itself = garbage
    gc.collect()  # promotes it to the oldest generation, so that only a full collection frees it
    del garbage
    run_algorithm("samplerupture")
    assert finalizer_threads == [threading.main_thread()]
