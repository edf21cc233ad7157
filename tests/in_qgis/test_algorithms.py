"""Results, validation and cancellation of the Toolbox algorithms."""

import math
import sqlite3
from pathlib import Path

import processing
import pytest
from osgeo import gdal
from pytest import approx
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from shakefield.plugin.main import EXAMPLE_MODEL_PATH
from shakefield.shakefield.tabular import table
from toolbox import (
    RecordingFeedback,
    capture_error,
    create_memory_layer,
    list_algorithms,
    raises_processing_error,
    read_field,
    run_algorithm,
)

import shakefield

SAMPLE_DIRECTORY = Path(shakefield.__file__).parent / "sample_data"
POINT_LAYER_URI = "Point?crs=EPSG:4326&field=vs30:string"


@pytest.fixture
def sample_inputs():
    return {"INPUT": run_algorithm("samplesites"), "RUPTURE": run_algorithm("samplerupture")}


def test_every_algorithm_runs_twice(sample_inputs):
    stations = [
        create_memory_layer(
            f"{POINT_LAYER_URI}&field=pga_gal:double",
            [(f"POINT(-12{i} 46)", "C", 40.0 * i * scale_factor) for i in (1, 2, 3)],
        )
        for scale_factor in (1, 3)
    ]
    slab = run_algorithm("samplerupture", SCENARIO="nisqually-m6.8")
    residuals = [
        run_algorithm("residuals", INPUT=station_layer, RUPTURE=rupture, REPORT="TEMPORARY_OUTPUT")
        for station_layer, rupture in zip(stations, (sample_inputs["RUPTURE"], slab), strict=False)
    ]
    cases = {
        "samplerupture": {"SCENARIO": "kobe-m6.9"},
        "importrupture": {"FILE": run_algorithm("samplerupture", OUTPUT="r.shp")},
        "planerupture": {"HYPOCENTRE": "-122,47"},
        "tracerupture": {"INPUT": create_memory_layer("LineString?crs=EPSG:4326", [("LINESTRING(-123 45, -123 46)",)])},
        "gregorrupture": {},
        "samplesites": {"REGION": "japan"},
        "importsites": {"FILE": str(SAMPLE_DIRECTORY / "japan_cities.csv")},
        "boreholes": {"INPUT": str(SAMPLE_DIRECTORY / "boreholes.csv")},
        "sites": sample_inputs,
        "damage": {**sample_inputs, "INPUT": str(SAMPLE_DIRECTORY / "oregon_bridges.csv"), "DAMAGE": "hazus-bridges"},
        "scenario": {
            "SCENARIO": "kobe-m6.9",
            "INPUT": run_algorithm("samplesites", REGION="japan"),
            "RESOLUTION": 5000,
        },
        "simulate": {**sample_inputs, "COUNT": 50},
        "raster": {"RUPTURE": slab, "VS30_DEFAULT": 400},
        "distances": sample_inputs,
        "strongest": {"INPUT": sample_inputs["INPUT"], "RUPTURES": [sample_inputs["RUPTURE"], slab]},
        "spectra": {**sample_inputs, "SELECT": "Seattle; Salem", "PLOT": "s.png"},
        "curves": {"RUPTURE": slab, "PLOT": "c.svg"},
        "residuals": {"INPUT": stations[0], "RUPTURE": slab, "REPORT": "r.html"},
        "randomeffects": {"LAYERS": residuals},
    }
    assert {*cases, "ground"} == {algorithm.name() for algorithm in list_algorithms()}  # "ground" needs a mirror
    for name, parameters in [*cases.items(), *cases.items()]:
        output = run_algorithm(name, **parameters)
        if name == "raster":
            assert QgsRasterLayer(output).bandCount() == 6
        else:
            assert "<table>" in Path(output).read_text() if isinstance(output, str) else output.featureCount(), name
    assert Path("s.png").stat().st_size > 10_000
    assert "<svg" in Path("c.svg").read_text()


def test_sea99_matches_published_table_3():
    trace = create_memory_layer("LineString?crs=EPSG:32612", [("LINESTRING(500000 4400000, 500000 4450000)",)])
    rupture = run_algorithm("tracerupture", INPUT=trace, MAGNITUDE=6.5, DIP=45, DIP_DIRECTION="west")
    sites = create_memory_layer(
        POINT_LAYER_URI.replace("4326", "32612"), [("POINT(495000 4420000)", "rock"), ("POINT(569972 4420000)", "soil")]
    )
    result = run_algorithm("sites", INPUT=sites, RUPTURE=rupture, RELATION="sea99", IMTS="PGA")
    assert read_field(result, "pga_g") == approx([0.32149, 0.038195], rel=2e-4)
    assert read_field(rupture, "dip_dir") == [270]


def test_hypocentre_is_transformed_from_map_crs():
    rupture = run_algorithm("planerupture", HYPOCENTRE="-7000,-35000 [EPSG:6677]", DEPTH=30, DIP=40, STRIKE=90)
    assert [read_field(rupture, name)[0] for name in ("hypo_lon", "hypo_lat", "dip_dir")] == approx(
        [139.756, 35.6845, 180], abs=1e-4
    )


def test_all_rows_are_written_and_summarised(sample_inputs):
    rows, log = (
        [("POINT(-122 47)", "400"), ("", "400"), ("POINT(-122 47)", None), ("POINT(-110 47)", "0.4")],
        RecordingFeedback(),
    )
    result = run_algorithm(
        "sites", log, INPUT=create_memory_layer(POINT_LAYER_URI, rows), RUPTURE=sample_inputs["RUPTURE"]
    )
    assert read_field(result, "flag") == ["", "no geometry", "no Vs30", "invalid Vs30 ignored; no Vs30"]
    assert [value is None for value in read_field(result, "pga_g")] == [False, True, True, True]
    assert "4 sites: 1 computed, 3 without a result" in log.lines
    assert "Flagged, no Vs30: 2" in log.lines
    assert any("Magnitude 9.34 is outside" in line for line in log.lines)
    assert "has no rows" in capture_error(
        "sites", INPUT=create_memory_layer(POINT_LAYER_URI, []), RUPTURE=sample_inputs["RUPTURE"]
    )


def test_only_selected_features_are_processed(sample_inputs):
    layer = QgsProject.instance().addMapLayer(sample_inputs["INPUT"])
    layer.selectByExpression("name = 'Salem'")
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert read_field(run_algorithm("sites", INPUT=selected, RUPTURE=sample_inputs["RUPTURE"]), "name") == ["Salem"]


def test_invalid_parameters_are_rejected(sample_inputs):
    without_vs30 = create_memory_layer("Point?crs=EPSG:4326", [("POINT(-122 47)",)])
    without_crs = create_memory_layer(POINT_LAYER_URI, [("POINT(-122 47)", "400")])
    without_crs.setCrs(type(without_crs.crs())())
    for overrides, message in (
        ({"RELATION": "3"}, "Unknown relation"),
        ({"RELATION": "sea99"}, "Use one of"),
        ({"RELATION": "ab03", "IMTS": "SA(5)"}, "0.04 to 3 s"),
        ({"INPUT": without_vs30}, "(VS30_DEFAULT)"),
        ({"INPUT": without_crs}, "has no CRS"),
        ({"INPUT": run_algorithm("sites", **sample_inputs)}, "(PREFIX)"),
        ({"VS30_FIELD": "400"}, "not among"),
        ({"RUPTURE": sample_inputs["INPUT"]}, "not the sites"),
        ({"RUPTURE": create_memory_layer("Polygon?crs=EPSG:4326", [("POLYGON((0 0, 1 0, 1 1, 0 0))",)])}, "2-D"),
    ):
        assert message in capture_error("sites", **{**sample_inputs, **overrides})
    assert "the limit is" in capture_error(
        "raster", RUPTURE=sample_inputs["RUPTURE"], VS30_DEFAULT=400, RESOLUTION=1e-5
    )
    with raises_processing_error("swapped"):
        run_algorithm(
            "sites",
            INPUT=create_memory_layer(POINT_LAYER_URI, [("POINT(47 -122)", "400")]),
            RUPTURE=sample_inputs["RUPTURE"],
            OUTPUT="o.gpkg",
        )
    assert not list(Path().iterdir())


def test_geopackage_keeps_duplicate_fids_and_other_layers(sample_inputs):
    duplicate_fids = create_memory_layer(f"{POINT_LAYER_URI}&field=fid:integer", [("POINT(-122 47)", "400", 1)] * 2)
    assert read_field(
        run_algorithm("sites", INPUT=duplicate_fids, RUPTURE=sample_inputs["RUPTURE"], OUTPUT="db.gpkg"), "fid"
    ) == [1, 1]
    open_layer = QgsVectorLayer("db.gpkg|layername=db")
    format_table_uri = "ogr:dbname='db.gpkg' table=\"{}\" (geom)".format
    result = run_algorithm(
        "distances", INPUT=open_layer, RUPTURE=sample_inputs["RUPTURE"], PREFIX="d_", OUTPUT=format_table_uri("more")
    )
    assert len(read_field(result, "d_rrup_km")) == len(read_field(open_layer, "pga_g")) == 2
    for output in ("db.gpkg", format_table_uri("db")):
        assert "overwrite an input" in capture_error(
            "distances", INPUT=open_layer, RUPTURE=sample_inputs["RUPTURE"], PREFIX="d_", OUTPUT=output
        )
    run_algorithm("sites", **sample_inputs, OUTPUT="db.gpkg")
    counts = sqlite3.connect("db.gpkg").execute("SELECT (SELECT count(*) FROM db), (SELECT count(*) FROM more)")
    assert counts.fetchone() == (20, 2)


def test_spatialite_layer_is_accepted(sample_inputs):
    gdal.VectorTranslate(
        "d.sqlite",
        run_algorithm("samplesites", OUTPUT="s.gpkg"),
        options="-f SQLite -dsco SPATIALITE=YES -nln t -lco GEOMETRY_NAME=geometry s",
    )
    layer = QgsVectorLayer("dbname='d.sqlite' table=\"t\" (geometry)", "t", "spatialite")
    assert read_field(run_algorithm("sites", INPUT=layer, RUPTURE=sample_inputs["RUPTURE"]), "pga_g") == read_field(
        run_algorithm("sites", **sample_inputs), "pga_g"
    )


def test_site_tables_and_borehole_logs_are_imported():
    Path("s.csv").write_bytes(
        "避難所\nid;名称;easting;northing\n007;東京駅;-7000,0;-35000\n008;不明;;\n".encode("cp932")
    )
    assert "(CRS)" in capture_error("importsites", FILE="s.csv")
    sites = run_algorithm("importsites", FILE="s.csv", CRS="EPSG:6677")
    assert (read_field(sites, "id"), read_field(sites, "名称"), sites.crs().authid()) == (
        ["007", "008"],
        ["東京駅", "不明"],
        "EPSG:6677",
    )
    assert [feature.geometry().asWkt() for feature in sites.getFeatures()] == ["Point (-7000 -35000)", ""]
    Path("log.txt").write_text("10\t100\n0\t400\n")
    assert read_field(run_algorithm("boreholes", FILE="log.txt"), "vs30") == [200]
    layers = create_memory_layer(
        "Point?crs=EPSG:4326&field=k:string&field=t:double&field=v:double",
        [("POINT(1 2)", "a", 15.0, v) for v in (100.0, 300.0)],
    )
    result = run_algorithm("boreholes", INPUT=layers, SITE_ID_FIELD="k", THICKNESS_FIELD="t", VS_FIELD="v")
    assert (read_field(result, "vs30"), read_field(result, "nehrp_class"), result.extent().xMinimum()) == (
        [150],
        ["E"],
        1,
    )


@pytest.mark.parametrize("name", ["sites", "raster"])
def test_cancel_stops_early_and_keeps_existing_output(sample_inputs, name):
    if name == "sites":
        sample_inputs.update(
            INPUT=create_memory_layer(POINT_LAYER_URI, [("POINT(-122 47)", "400")] * 100_000), OUTPUT="out.geojson"
        )
    else:
        sample_inputs = {
            "RUPTURE": sample_inputs["RUPTURE"],
            "VS30_DEFAULT": 400,
            "RESOLUTION": 0.0005,
            "OUTPUT": "out.tif",
        }
    small_job = (
        {"INPUT": create_memory_layer(POINT_LAYER_URI, [("POINT(-122 47)", "400")])}
        if name == "sites"
        else {"RESOLUTION": 1}
    )
    existing_output = Path(run_algorithm(name, **{**sample_inputs, **small_job})).read_bytes()
    existing_files = set(Path().iterdir())
    log, progress_values = RecordingFeedback(), []
    log.progressChanged.connect(lambda percent: (progress_values.append(percent), log.cancel()))
    assert run_algorithm(name, log, **sample_inputs) is None
    assert len(progress_values) == 1
    assert 0 < progress_values[0] < 50
    assert Path(sample_inputs["OUTPUT"]).read_bytes() == existing_output
    assert set(Path().iterdir()) == existing_files


def test_script_and_dialog_have_same_default_sample():
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("shakefield:samplerupture")
    assert algorithm.parameterDefinition("SCENARIO").defaultValueForGui() == "cascadia-usgs-m9.3"
    assert next(run_algorithm("samplerupture").getFeatures())["name"] == "cascadia-usgs-m9.3"


def test_example_model_matches_direct_run():
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(EXAMPLE_MODEL_PATH))
    assert model.validate()[0]
    defaults = {name: model.parameterDefinition(name).defaultValueForGui() for name in ("FILE", "VS30")}
    outputs = {parameter.name(): "TEMPORARY_OUTPUT" for parameter in model.destinationParameterDefinitions()}
    model_raster = next(
        path for path in processing.run(model, {**defaults, **outputs}).values() if str(path).endswith(".tif")
    )
    rupture = run_algorithm("samplerupture", SCENARIO="cascadia-usgs-m9.3")
    direct_raster = run_algorithm("raster", RUPTURE=rupture, RELATION="recommended", VS30_DEFAULT=400)
    layers = [QgsRasterLayer(path) for path in (model_raster, direct_raster)]
    values = [layer.dataProvider().sample(layer.extent().center(), 1)[0] for layer in layers]
    assert values[0] == values[1]
    assert math.isfinite(values[0])


def test_validation_reads_no_rows_and_cancel_stops_reading(sample_inputs, monkeypatch):
    Path("s.csv").write_text("lon,lat,vs30\n" + "-122,47,400\n" * 200_000)
    log, blocks, algorithm = RecordingFeedback(), [], next(a for a in list_algorithms() if a.name() == "sites").create()
    monkeypatch.setattr(table.ColumnStatistics, "add_text_cells", lambda *_: (blocks.append(1), log.cancel()))
    parameters, context = {**sample_inputs, "INPUT": "s.csv", "OUTPUT": "o.gpkg"}, QgsProcessingContext()
    assert algorithm.checkParameterValues(parameters, context)[0]
    assert not blocks
    assert context.temporaryLayerStore().count() == 0
    for invalid_overrides in ({"RELATION": "3"}, {"IMTS": "PGB"}, {"OUTPUT": "s.csv"}, {"OUTPUT": "o.tab"}):
        assert not algorithm.checkParameterValues({**parameters, **invalid_overrides}, context)[0]
    assert run_algorithm("sites", log, **parameters) is None
    assert len(blocks) == 3
