"""Ambiguous inputs, 3-D geometry and interrupted downloads in QGIS. All values are invented."""

import json
import shutil
from pathlib import Path

import mirror
import numpy as np
import pytest
from pytest import approx
from shakefield.shakefield.storage import http
from toolbox import RecordingFeedback, capture_error, create_memory_layer, read_field, run_algorithm

CASE_DIRECTORY = Path(__file__).parents[1] / "data" / "cases"
TOKYO = (139.7671, 35.6812)


@pytest.fixture(scope="module")
def rupture(tmp_path_factory):
    return run_algorithm("samplerupture", SCENARIO="tokyo-m7.3", OUTPUT=str(tmp_path_factory.mktemp("r") / "r.geojson"))


def create_point_layer(*locations):
    return create_memory_layer("Point?crs=EPSG:4326", [(f"POINT({lon} {lat})",) for lon, lat in locations])


def test_dipping_trace_requires_dip_direction():
    trace = create_memory_layer("LineString?crs=EPSG:4326", [("LINESTRING(-123 45, -123 45.4)",)])
    assert "east or west" in capture_error("tracerupture", INPUT=trace, DIP=45)
    assert read_field(run_algorithm("tracerupture", INPUT=trace, DIP=45, DIP_DIRECTION="left"), "dip_dir") == approx(
        [270], abs=1
    )


def test_import_takes_dip_direction():
    geometry = {"type": "LineString", "coordinates": [[-123, 45], [-123, 45.4]]}
    properties = {"top": 0, "dip": 45, "width": 15, "magnitude": 7, "kind": "crustal"}
    Path("trace.geojson").write_text(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    assert "(DIP_DIRECTION)" in capture_error("importrupture", FILE="trace.geojson")
    rupture = run_algorithm("importrupture", FILE="trace.geojson", DIP_DIRECTION="west")
    assert read_field(rupture, "dip_dir") == approx([270], abs=1)


def test_default_dip_does_not_override_dip_field():
    definition = "LineString?crs=EPSG:4326&field=Dip:double&field=dip_dir:string"
    trace = create_memory_layer(definition, [("LINESTRING(-123 45, -123 45.4)", 45.0, "W")])
    assert "dip = 45" in capture_error("tracerupture", INPUT=trace)
    rupture = run_algorithm("tracerupture", INPUT=trace, DIP=50)
    assert read_field(rupture, "dip") + read_field(rupture, "dip_dir") == approx([50, 270], abs=1)


def test_xy_columns_are_rejected_in_north_first_crs():
    Path("sites.csv").write_text("X,Y\n-35000,-7000\n")
    assert "call the northing X" in capture_error("importsites", FILE="sites.csv", CRS="EPSG:6677")
    sites = run_algorithm("importsites", FILE="sites.csv", CRS="EPSG:6677", X_FIELD="Y", Y_FIELD="X")
    assert next(sites.getFeatures()).geometry().asWkt() == "Point (-7000 -35000)"


def test_citygml_solid_is_read_without_creating_sidecar(rupture):
    path = Path(shutil.copy(CASE_DIRECTORY / "city_solids.gml", ".")).absolute()
    result = run_algorithm("sites", INPUT=str(path), RUPTURE=rupture, VS30_DEFAULT=300, IMTS="PGA")
    expected = run_algorithm(
        "sites", INPUT=create_point_layer((139.7501, 35.6501)), RUPTURE=rupture, VS30_DEFAULT=300, IMTS="PGA"
    )
    assert read_field(result, "pga_g") == approx(read_field(expected, "pga_g"), rel=1e-3)
    assert [file.name for file in Path().iterdir()] == ["city_solids.gml"]


def test_empty_station_list_is_rejected(rupture):
    Path("stationlist.json").write_text('{"type": "FeatureCollection", "features": [], "metadata": {}}')
    parameters = {
        "INPUT": create_point_layer(TOKYO),
        "RUPTURE": rupture,
        "VS30_DEFAULT": 300,
        "STATIONS": "stationlist.json",
    }
    assert "has no stations" in capture_error("sites", **parameters)


def test_far_sites_are_rejected(rupture):
    assert "limit is 1,000 km" in capture_error(
        "sites", INPUT=create_point_layer((-122.3, 47.6)), RUPTURE=rupture, VS30_DEFAULT=300
    )


@pytest.mark.version_independent
def test_scenario_names_show_magnitude_used(tmp_path):
    run_algorithm(
        "scenario",
        SCENARIO="tokyo-m7.3",
        MAGNITUDE=6.8,
        VS30_DEFAULT=400,
        RESOLUTION=5000,
        FOLDER=str(tmp_path / "results"),
    )
    (report,) = tmp_path.glob("results/*.html")
    assert report.name.startswith("tokyo-m6.8")
    assert "Tokyo, M6.8" in report.read_text("utf-8")
    assert "Tokyo, M7.3" not in report.read_text("utf-8")


def test_interrupted_download_resumes(rupture, monkeypatch):
    table = f"# CODE, JCODE, AVS, ARV\n{mirror.compute_mesh_code(*TOKYO)},11,207.5,1.2\n"
    content = mirror.build_zip_bytes({"a.csv": table, "padding.bin": np.random.default_rng(0).bytes(1 << 20)})
    url = mirror.build_jshis_mesh_url(5339)
    parameters = {"INPUT": create_point_layer(TOKYO), "RUPTURE": rupture, "GROUND": "published", "IMTS": "PGA"}
    with mirror.Mirror() as server:
        monkeypatch.setenv("SHAKEFIELD_MIRROR", server.url)
        monkeypatch.setattr(http, "RETRY_DELAYS", ())
        server.add_file(url, content)
        server.inject_fault(url, "cut", times=1)
        assert "Cannot get" in capture_error("sites", **parameters)
        log = RecordingFeedback()
        assert read_field(run_algorithm("sites", log, **parameters), "vs30_ms") == [207.5]
    assert [request.range for request in server.requests] == [None, f"bytes={len(content) // 2}-{len(content) - 1}"]
    assert any(line.startswith("Resuming") for line in log.lines)
