"""Files that QGIS alone would misread give the same results as in the command."""

import json
import zipfile
from pathlib import Path

import pytest
from osgeo import gdal
from pytest import approx
from qgis.core import QgsVectorLayer
from toolbox import RecordingFeedback, create_memory_layer, raises_processing_error, read_field, run_algorithm

POINT_LAYER_URI = "Point?crs=EPSG:4326"


@pytest.fixture
def rupture():
    return run_algorithm("samplerupture", SCENARIO="nisqually-m6.8")


@pytest.mark.parametrize(
    "text",
    [
        "lat_deg,lat_min,lon_deg,lon_min,vs30,vs30_units\n47,12,-122,24,1200,ft/s",
        "name,lat,lon,vs30\n,°N,°W,ft/s\nA,47.2,122.4,1200",
        'Geom;Vs30_fps\n"{""coordinates"": [-122.4, 47.2], ""type"": ""Point""}";1200',
        'Where,vs30\n"(47.2, -122.4)",365.76 m/sec',
    ],
)
def test_column_units_and_qualifiers_are_applied(rupture, text):
    Path("s.csv").write_text(text, "utf-8")
    result = run_algorithm("sites", INPUT="s.csv", RUPTURE=rupture)
    assert [result.extent().xMinimum(), result.extent().yMinimum(), *read_field(result, "vs30_ms")] == approx(
        [-122.4, 47.2, 365.76]
    )


def test_multi_layer_file_requires_layer_name(rupture):
    kml_folder_template = (
        "<Folder><name>{}</name><Placemark><Point><coordinates>-122,47</coordinates></Point></Placemark></Folder>"
    )
    Path("s.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{kml_folder_template.format("WA")}{kml_folder_template.format("OR")}</Document></kml>'
    )
    with raises_processing_error("several layers: WA, OR"):
        run_algorithm("distances", INPUT="s.kml", RUPTURE=rupture)
    assert run_algorithm("distances", INPUT="s.kml|layername=OR", RUPTURE=rupture).featureCount() == 1


@pytest.mark.parametrize("folder", ["", "data/"])
def test_zipped_cp932_shapefile_is_decoded(rupture, folder):
    feature = {
        "type": "Feature",
        "properties": {"n": "甲小学校"},
        "geometry": {"type": "Point", "coordinates": [-122, 47]},
    }
    gdal.VectorTranslate("s.shp", json.dumps(feature), options="-lco ENCODING=CP932")
    with zipfile.ZipFile("s.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(f"s.{suffix}", f"{folder}s.{suffix}")
    for source in ("s.zip", QgsVectorLayer(f"/vsizip/{Path('s.zip').resolve()}/{folder}s.shp")):
        assert read_field(run_algorithm("distances", INPUT=source, RUPTURE=rupture), "n") == ["甲小学校"]


def test_multipoints_are_unflagged_and_run_without_results_fails(rupture):
    multipoints = create_memory_layer(
        "MultiPoint?crs=EPSG:4326", [("MULTIPOINT(-122.7 47.15, -120.5 47)",), ("MULTIPOINT(-122 47)",)]
    )
    assert read_field(run_algorithm("distances", INPUT=multipoints, RUPTURE=rupture), "flag") == ["", ""]
    with raises_processing_error("None of the 1 site"):
        run_algorithm(
            "sites",
            INPUT=create_memory_layer(f"{POINT_LAYER_URI}&field=vs30:double", [("POINT(-122 47)", None)]),
            RUPTURE=rupture,
        )


def test_vs30_raster_in_feet_is_converted(rupture):
    raster = gdal.GetDriverByName("GTiff").Create("v.tif", 1, 1, 1, gdal.GDT_Float32)
    raster.SetGeoTransform((-123, 2, 0, 48, 0, -2))
    raster.GetRasterBand(1).Fill(1200)
    raster.GetRasterBand(1).SetUnitType("ft/s")
    del raster
    result = run_algorithm(
        "sites", INPUT=create_memory_layer(POINT_LAYER_URI, [("POINT(-122 47)",)]), RUPTURE=rupture, VS30_RASTER="v.tif"
    )
    assert read_field(result, "vs30_ms") == approx([365.76])


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "csv", "xlsx"])
def test_values_round_trip_or_are_reported(rupture, suffix):
    cells = {"h3:long": 617700169958293503, "tiny:double": 1e-20, "braces:string": '{"a": 1}', "sum:string": "-2+3"}
    if suffix == "xlsx":
        identifiers = create_memory_layer(
            POINT_LAYER_URI + "&field=h3:int8", [("POINT(-122 47)", cells.pop("h3:long"))]
        )
        with raises_processing_error("15 digits"):
            run_algorithm("distances", INPUT=identifiers, RUPTURE=rupture, OUTPUT="o.xlsx")
    fields = "".join(f"&field={name.replace('long', 'int8')}" for name in cells)
    log = RecordingFeedback()
    path = run_algorithm(
        "distances",
        log,
        INPUT=create_memory_layer(POINT_LAYER_URI + fields, [("POINT(-122 47)", *cells.values())]),
        RUPTURE=rupture,
        OUTPUT=f"o.{suffix}",
    )
    round_tripped = run_algorithm("distances", INPUT=path, RUPTURE=rupture, PREFIX="b")
    for name, value in zip((name.partition(":")[0] for name in cells), cells.values(), strict=False):
        assert str(read_field(round_tripped, name)[0]) == str(value) or any(
            f"'{name}'" in line for line in log.lines
        ), name


def test_column_count_and_wkt_nesting_are_limited(rupture):
    Path("wide.csv").write_text("lon,lat," + ",".join(f"c{i}" for i in range(30_000)) + "\n-123,45" + ",1" * 30_000)
    with raises_processing_error("at most 1,998 columns"):
        run_algorithm("distances", INPUT="wide.csv", RUPTURE=rupture, OUTPUT="o.gpkg")
    Path("deep.csv").write_text('wkt\n"' + "GEOMETRYCOLLECTION(" * 100_000 + "POINT(1 2)" + ")" * 100_000 + '"\n')
    with raises_processing_error("nested"):
        run_algorithm("importsites", FILE="deep.csv")
