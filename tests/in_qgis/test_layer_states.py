"""Input layers that are filtered, joined, edited, or cross the antimeridian."""

import json
from pathlib import Path

import pytest
from pytest import approx
from qgis.core import (
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVectorLayerUtils,
)
from shakefield.plugin import compat
from toolbox import capture_error, create_memory_layer, raises_processing_error, read_field, run_algorithm


@pytest.fixture
def rupture():
    return run_algorithm("samplerupture")


@pytest.fixture
def aleutian_rupture():
    return run_algorithm("planerupture", HYPOCENTRE="180,51", DEPTH=5, STRIKE=90)


@pytest.mark.parametrize(
    "extent",
    [
        "178,-178,50,52 [EPSG:4326]",
        "178,182,50,52",
        "3100000,3600000,6400000,6800000 [EPSG:3832]",
        "19800000,20300000,6400000,6800000 [EPSG:3857]",
    ],
)
def test_raster_extent_can_cross_antimeridian(aleutian_rupture, extent):
    raster_extent = QgsRasterLayer(
        run_algorithm("raster", RUPTURE=aleutian_rupture, VS30_DEFAULT=400, RESOLUTION=0.1, EXTENT=extent)
    ).extent()
    assert (raster_extent.xMinimum(), raster_extent.xMaximum()) == approx((178, 182), abs=0.5)


def test_line_site_can_cross_antimeridian(aleutian_rupture):
    bridge = create_memory_layer("LineString?crs=EPSG:4326", [("LINESTRING(179.9 51, -179.9 51)",)])
    assert read_field(run_algorithm("distances", INPUT=bridge, RUPTURE=aleutian_rupture), "rhyp_km") == approx([5])


def write_geojson_layer(name, features, **extra_members):
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": geometry_type, "coordinates": coordinates}}
        for geometry_type, coordinates, properties in features
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features, **extra_members}))
    return QgsVectorLayer(name)


def test_filter_on_shakemap_rupture_layer_is_applied():
    rings = [[[x, 0, 1], [x, 1, 1], [x + 0.1, 1, 9], [x + 0.1, 0, 9], [x, 0, 1]] for x in (0, 2)]
    layer = write_geojson_layer(
        "r.json", [("Polygon", [ring], {"n": n}) for n, ring in enumerate(rings)], metadata={"mag": 7}
    )
    parameters = {
        "INPUT": create_memory_layer("Point?crs=EPSG:4326", [("POINT(2.05 0.5)",)]),
        "RUPTURE": layer,
        "KIND": "crustal",
    }
    assert read_field(run_algorithm("distances", **parameters), "rjb_km") == [0]
    layer.setSubsetString("n = 0")
    assert read_field(run_algorithm("distances", **parameters), "rjb_km") == approx([1.95 * 111.3], abs=0.1)


def test_virtual_field_is_read_and_joined_file_is_protected(rupture):
    Path("s.csv").write_text("id,lon,lat,v\n1,-123,47,200\n")
    Path("j.csv").write_text("id,owner\n1,city\n")
    sites, owners = (QgsProject.instance().addMapLayer(QgsVectorLayer(name)) for name in ("s.csv", "j.csv"))
    sites.addExpressionField("to_real(v)", compat.create_field("vs30", float))
    assert read_field(run_algorithm("sites", INPUT=sites, RUPTURE=rupture, VS30_DEFAULT=760), "vs30_ms") == [200]
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(owners)
    join.setJoinFieldName("id")
    join.setTargetFieldName("id")
    sites.addJoin(join)
    assert "overwrite an input" in capture_error("sites", INPUT=sites, RUPTURE=rupture, OUTPUT="j.csv")


def test_wrongly_decoded_layer_with_virtual_field_is_rejected(rupture):
    Path("s.csv").write_bytes("name,lon,lat\n東京都庁,-123,47\n".encode("cp932"))
    sites = QgsVectorLayer("s.csv")
    sites.addExpressionField("400", compat.create_field("vs30", float))
    assert "Shift_JIS" in capture_error("sites", INPUT=sites, RUPTURE=rupture)
    sites.setProviderEncoding("Shift_JIS")
    assert read_field(run_algorithm("sites", INPUT=sites, RUPTURE=rupture), "name") == ["東京都庁"]


@pytest.mark.parametrize("how", ["selection", "filter"])
def test_subset_of_shift_jis_table_is_decoded(rupture, how):
    rows = "名称,経度,緯度,AVS30,id\n東京都庁,-123,47,200,1\n表参道,-123,46,300,2\n髙島①,-123,45,400,3\n"
    Path("s.csv").write_bytes(rows.encode("cp932"))
    sites = QgsProject.instance().addMapLayer(QgsVectorLayer(str(Path("s.csv").resolve())))
    if how == "selection":
        sites.selectByExpression("id > 1")
    else:
        sites.setSubsetString("id <> '1'")
    result = run_algorithm(
        "sites", INPUT=QgsProcessingFeatureSourceDefinition(sites.id(), how == "selection"), RUPTURE=rupture
    )
    assert read_field(result, "名称") == ["表参道", "髙島①"]
    assert read_field(result, "vs30_ms") == [300, 400]
    assert (
        read_field(result, "pga_g") == read_field(run_algorithm("sites", INPUT="s.csv", RUPTURE=rupture), "pga_g")[1:]
    )


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "o.gpkg"])
def test_unsaved_features_and_nested_properties_are_written(rupture, output):
    sites = QgsVectorLayer(run_algorithm("samplesites", OUTPUT="s.gpkg"))
    sites.startEditing()
    sites.addFeature(QgsVectorLayerUtils.createFeature(sites, QgsGeometry.fromWkt("POINT(-123 47)")))
    assert len(read_field(run_algorithm("distances", INPUT=sites, RUPTURE=rupture, OUTPUT=output), "rrup_km")) == 21
    sites.rollBack()
    nested = write_geojson_layer("n.geojson", [("Point", [-123, 47], {"o": {"k": 1}})])
    assert read_field(run_algorithm("distances", INPUT=nested, RUPTURE=rupture, OUTPUT=output), "o") == ['{"k": 1}']


def test_csv_keeps_geometry_coordinates_and_small_numbers(rupture):
    fields = "".join(f"&field={name}:double" for name in ("lon", "lat", "tiny"))
    moved = create_memory_layer(f"Point?crs=EPSG:4326{fields}", [("POINT(-120 44)", -123.0, 47.0, 1.23e-12)])
    round_tripped = run_algorithm(
        "importsites", FILE=run_algorithm("distances", INPUT=moved, RUPTURE=rupture, OUTPUT="o.csv")
    )
    assert round_tripped.extent().xMinimum() == -120
    assert read_field(round_tripped, "tiny") == [1.23e-12]


def test_lossy_outputs_are_rejected(rupture):
    parameters = {"INPUT": run_algorithm("samplesites"), "RUPTURE": rupture}
    for name in ("o.tab", "o.fgb", "o.dbf", "O.SHP"):
        assert "End " in capture_error("sites", **parameters, OUTPUT=name)
    stations = create_memory_layer(
        "Point?crs=EPSG:4326&field=pga_g:double&field=vs30:double", [("POINT(-123 47)", 0.1, 400.0)]
    )
    assert "overwrite" in capture_error(
        "residuals", INPUT=stations, RUPTURE=rupture, REPORT="r.html", OUTPUT="a.csv", TABLE="a.csv"
    )
    Path("m.csv").write_text('wkt\nPOINT(-123 47)\n"LINESTRING(-123 47, -122 47)"\n')
    with raises_processing_error("can only go to a file"):
        run_algorithm("distances", INPUT="m.csv", RUPTURE=rupture)


@pytest.mark.parametrize(
    ("name", "title", "separator", "encoding"),
    [
        ("t.csv", "", ",", "utf-16"),
        ("t.csv", "\n\n", ",", "utf-8"),
        ("t.csv", "Schools\n", ";", "cp932"),
        ("t.csv", "", "|", "utf-8"),
        ("t.txt", "", "\t", "utf-16"),
        ("t.txt", "", " ", "utf-8"),
    ],
)
def test_tables_that_qgis_cannot_open_are_read_as_sites(rupture, name, title, separator, encoding):
    text = title + "name,lon,lat,vs30\n市川小学校,-122.3,47.6,400\n".replace(",", separator)
    Path(name).write_text(text, encoding)
    reference_sites = create_memory_layer("Point?crs=EPSG:4326&field=vs30:double", [("POINT(-122.3 47.6)", 400.0)])
    result, expected = (run_algorithm("sites", INPUT=sites, RUPTURE=rupture) for sites in (name, reference_sites))
    assert read_field(result, "name") == ["市川小学校"]
    assert read_field(result, "pga_g") == read_field(expected, "pga_g")
    assert "overwrite" in capture_error("sites", INPUT=name, RUPTURE=rupture, OUTPUT=name)
    assert "not found" in capture_error("sites", INPUT="missing.csv", RUPTURE=rupture)


def test_other_unopenable_files_are_read_or_diagnosed(rupture):
    Path("log.txt").write_text("10 100\n20 400\n")
    assert read_field(run_algorithm("boreholes", INPUT="log.txt"), "vs30") == [approx(30 / (10 / 100 + 20 / 400))]
    Path("fault.txt").write_text("47 -123 5\n48 -123 5\n48 -122 20\n47 -122 20\n47 -123 5\n")
    assert "Import a rupture" in capture_error("sites", INPUT=run_algorithm("samplesites"), RUPTURE="fault.txt")
    Path("broken.gpkg").write_text("cut short")
    assert "damaged" in capture_error("sites", INPUT="broken.gpkg", RUPTURE=rupture)
