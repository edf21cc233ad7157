"""Lines, polygons and multipoints in the Toolbox."""

from pathlib import Path

import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer, QgsWkbTypes
from scenario_helpers import get_scenario_layers, read_layout_texts, run_scenario_layout
from toolbox import create_memory_layer, read_field, run_algorithm, run_as_task

PIPELINE = "LINESTRING(-122.3 47.5, -122.3 48.9)"
COMMON_PARAMETERS = {"RELATION": "recommended", "IMTS": "PGA", "VS30_DEFAULT": 400}


@pytest.fixture
def rupture():
    return run_algorithm("samplerupture", SCENARIO="seattle-fault-m7.2")


def create_pipelines():
    rows = [(PIPELINE, "North", 900), ("LINESTRING(-121.5 47.2, -121.4 47.2)", "East", 100)]
    return create_memory_layer("LineString?crs=EPSG:4326&field=name:string&field=customers:integer", rows)


@pytest.mark.parametrize(
    ("geometry_type", "wkt"),
    [
        ("LineString", PIPELINE),
        ("LineStringZM", "LINESTRING ZM(-122.3 47.5 1 2, -122.3 48.9 3 4)"),
        ("CompoundCurve", "COMPOUNDCURVE(CIRCULARSTRING(-122.3 47.4, -122.29 47.7, -122.3 48))"),
        ("Polygon", "POLYGON((-122.4 47.1, -121 47.1, -121 47.8, -122.4 47.8, -122.4 47.1))"),
        ("MultiPoint", "MULTIPOINT(-120 46, -122.3 47.533)"),
    ],
)
def test_result_is_taken_at_peak_point(rupture, geometry_type, wkt):
    layer = create_memory_layer(f"{geometry_type}?crs=EPSG:4326", [(wkt,), ("",)])
    output = run_algorithm("sites", INPUT=layer, RUPTURE=rupture, **COMMON_PARAMETERS)
    (pga, missing), (lon, _), (lat, _) = (read_field(output, name) for name in ("pga_g", "peak_lon", "peak_lat"))
    assert pga == pytest.approx(0.68, abs=0.015)
    assert missing is None
    assert read_field(output, "flag") == ["default Vs30 used", "no geometry"]
    assert QgsGeometry.fromWkt(wkt).distance(QgsGeometry.fromPointXY(QgsPointXY(lon, lat))) < 1e-6


def test_segments_keep_z_and_m_and_may_repeat_the_primary_key(rupture):
    lines = create_memory_layer(
        "MultiLineStringZM?crs=EPSG:4326", [("MULTILINESTRING ZM((-122.3 47.5 0 10, -122.3 47.6 30 40))",)]
    )
    stored = run_algorithm(
        "distances", INPUT=lines, RUPTURE=rupture, PREFIX="old_", OUTPUT=str(Path("in.gpkg").resolve())
    )
    output = run_algorithm(
        "distances", INPUT=stored, RUPTURE=rupture, SEGMENT_LENGTH=4, OUTPUT=str(Path("out.gpkg").resolve())
    )
    layer = QgsVectorLayer(output)
    assert QgsWkbTypes.displayString(layer.wkbType()) == "MultiLineStringZM"
    assert read_field(layer, "length_km") == pytest.approx([11.118 / 3] * 3, rel=1e-3)
    ends = [feature.geometry().vertexAt(1) for feature in layer.getFeatures()]
    assert [end.z() for end in ends] == pytest.approx([10, 20, 30], abs=0.01)
    assert [end.m() for end in ends] == pytest.approx([20, 30, 40], abs=0.01)


def test_profile_layer_covers_the_lines_and_lies_above_them(rupture):
    outputs = {"OUTPUT": "TEMPORARY_OUTPUT", "PROFILE": "TEMPORARY_OUTPUT"}
    run_as_task(
        "sites", {"INPUT": create_pipelines(), "RUPTURE": rupture, **COMMON_PARAMETERS, **outputs}, load_outputs=True
    )
    profile, sites = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
    assert sites.featureCount() == 2
    assert profile.name() == "Along the lines"
    runs = [feature for feature in profile.getFeatures() if feature["site"] == 1]
    assert [feature["from_km"] for feature in runs] == [0, *(feature["to_km"] for feature in runs[:-1])]
    assert runs[-1]["to_km"] == pytest.approx(155.67, abs=0.01)
    values = [feature["pga_g"] for feature in runs]
    assert max(values) == pytest.approx(read_field(sites, "pga_g")[0], rel=0.01)
    assert min(values) < 0.05


def test_points_get_neither_peak_fields_nor_a_profile(rupture):
    points = create_memory_layer("Point?crs=EPSG:4326", [("POINT(-122.3 47.6)",)])
    outputs = {"OUTPUT": "TEMPORARY_OUTPUT", "PROFILE": "TEMPORARY_OUTPUT"}
    results = run_as_task("sites", {"INPUT": points, "RUPTURE": rupture, **COMMON_PARAMETERS, **outputs})
    assert "PROFILE" not in results
    assert "peak_lon" not in results["OUTPUT"].fields().names()


@pytest.mark.version_independent
def test_scenario_marks_the_peak_and_counts_whole_lines():
    parameters = {
        "SCENARIO": "seattle-fault-m7.2",
        "INPUT": create_pipelines(),
        "WEIGHT_FIELD": "customers",
        "IMTS": "PGA",
    }
    run_scenario_layout(**parameters, RESOLUTION=5000)
    layers, whole_texts = get_scenario_layers(), read_layout_texts()
    assert list(layers)[:2] == ["profile", "sites"]
    first = min(layers["numbers"].getFeatures(), key=lambda feature: feature["rank"])
    assert first["name"] == "North"
    assert first.geometry().asPoint().y() == pytest.approx(5_264_600, abs=500)

    run_scenario_layout(**parameters, RESOLUTION=5000, SEGMENT_LENGTH=10)
    layers = get_scenario_layers()
    assert "profile" not in layers
    assert layers["sites"].featureCount() == 17
    assert read_layout_texts()["answer"] == whole_texts["answer"]
