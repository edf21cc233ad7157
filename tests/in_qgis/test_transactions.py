"""A run commits all of its files or none, logs their names, and never overwrites an input."""

import shutil
from pathlib import Path

import pytest
from osgeo import ogr
from qgis.core import QgsLayoutExporter, QgsProject, QgsVectorLayer
from toolbox import (
    RecordingFeedback,
    capture_error,
    create_memory_layer,
    raises_processing_error,
    read_field,
    run_algorithm,
    run_as_task,
)

OUTPUT_FILES = {"OUTPUT": "s.gpkg", "RASTER": "m.tif", "REPORT": "r.html", "PDF": "p.pdf"}


def run_scenario(log=None, **parameters):
    defaults = {
        "SCENARIO": "nisqually-m6.8",
        "INPUT": run_algorithm("samplesites"),
        "VS30_DEFAULT": 400,
        "RESOLUTION": 10_000,
    }
    defaults.update({key: str(Path(name).resolve()) for key, name in OUTPUT_FILES.items()})
    return run_as_task("scenario", {**defaults, **parameters}, log, load_outputs=True)


def snapshot_files():
    """Return the contents of the working directory, including hidden files, except SQLite's -wal and -shm files."""
    paths = (path for path in Path().rglob("*") if not path.name.endswith(("-wal", "-shm")))
    return {str(path): path.is_file() and path.read_bytes() for path in paths}


def snapshot_project():
    project = QgsProject.instance()
    layers = [(layer.id(), layer.name(), layer.isValid()) for layer in project.mapLayers().values()]
    titles = [(layout.name(), layout.itemById("title").text()) for layout in project.layoutManager().layouts()]
    sites = project.layerTreeRoot().findLayers()[0].layer()
    return layers, project.layerTreeRoot().dump(), titles, read_field(sites, "pga_g")


def patch_to_cancel_after(monkeypatch, log, function_path):
    module, _, name = function_path.rpartition(".")
    original = getattr(__import__(module, fromlist=[name]), name)

    def call_and_cancel(*arguments):
        result = original(*arguments)
        log.cancel()
        return result

    monkeypatch.setattr(function_path, call_and_cancel)


@pytest.mark.version_independent
@pytest.mark.parametrize(
    "step", ["gdal_datasets.GdalWriter", "layout.export.update_layout", "layout.documents.export_pdf"]
)
def test_cancel_leaves_files_and_project_unchanged(step, monkeypatch):
    run_scenario()
    before, log = (snapshot_files(), snapshot_project()), RecordingFeedback()
    patch_to_cancel_after(monkeypatch, log, f"shakefield.plugin.{step}")
    run_scenario(log, SCENARIO="cascadia-usgs-m9.1")
    assert log.isCanceled()
    assert (snapshot_files(), snapshot_project()) == before


@pytest.mark.version_independent
def test_cancel_after_commit_still_updates_project(monkeypatch):
    run_scenario()
    log = RecordingFeedback()
    monkeypatch.setattr(log, "pushInfo", lambda line: line.startswith("Wrote") and "p.pdf" in line and log.cancel())
    run_scenario(log, SCENARIO="cascadia-usgs-m9.1")
    (group,) = QgsProject.instance().layerTreeRoot().children()
    assert log.isCanceled()
    assert "Cascadia" in group.name()
    assert "cascadia" in group.children()[0].name()


@pytest.mark.version_independent
def test_pdf_export_failure_rolls_back_run(monkeypatch):
    run_scenario()
    before = snapshot_files(), snapshot_project()
    monkeypatch.setattr(QgsLayoutExporter, "exportToPdf", lambda *_: QgsLayoutExporter.ExportResult.FileError)
    with raises_processing_error("Cannot write p.pdf"):
        run_scenario(SCENARIO="cascadia-usgs-m9.1")
    assert (snapshot_files(), snapshot_project()) == before


def test_report_failure_rolls_back_layer(monkeypatch):
    stations = create_memory_layer(
        "Point?crs=EPSG:4326&field=pga_g:double&field=vs30:double", [("POINT(-123 47)", 0.1, 400.0)]
    )
    parameters = {"INPUT": stations, "RUPTURE": run_algorithm("samplerupture"), "OUTPUT": "o.shp", "REPORT": "r.html"}

    def raise_disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", raise_disk_full)
    with raises_processing_error("No space"):
        run_algorithm("residuals", **parameters)
    assert not snapshot_files()


@pytest.mark.version_independent
@pytest.mark.parametrize("sites", ["s.gpkg", "s.shp"])
def test_log_lists_every_written_file(sites):
    for _ in range(2):
        log = RecordingFeedback()
        run_scenario(log, OUTPUT=str(Path(sites).resolve()))
        logged_names = {Path(line[6:]).name for line in log.lines if line.startswith("Wrote ")}
        assert logged_names == set(snapshot_files()) - {"m.tif.aux.xml"}
        assert {"m.sea.gpkg", "m.rupture.gpkg", "m.qml"} <= logged_names


@pytest.mark.parametrize("name", ["m.sea.gpkg", "m.rupture.gpkg", "m.page.gpkg"])
def test_unrelated_companion_file_is_not_overwritten(name):
    run_algorithm("samplerupture", OUTPUT=name)
    before = snapshot_files()
    with raises_processing_error("unrelated"):
        run_scenario()
    assert snapshot_files() == before


@pytest.mark.parametrize("parameter", ["VS30_MAP", "STATIONS"])
def test_output_cannot_overwrite_input_layer(parameter):
    Path("t.csv").write_text("lon,lat,vs30,pga_g\n-122.3,47.6,300,0.1\n-122.31,47.6,300,0.1\n")
    source = run_algorithm("importsites", FILE="t.csv", OUTPUT="g.gpkg")
    parameters = {"INPUT": run_algorithm("samplesites"), "RUPTURE": run_algorithm("samplerupture")}
    for input_value in (source, f"{source}|layername=g", QgsVectorLayer(f"{source}|layername=g")):
        for output in ("g.gpkg", "ogr:dbname='g.gpkg' table=\"G\" (geom)"):
            assert "overwrite an input" in capture_error(
                "sites", **parameters, **{parameter: input_value}, OUTPUT=output
            )
    assert "overwrite an input" in capture_error("simulate", **parameters, **{parameter: "t.csv"}, TABLE="t.csv")
    run_algorithm(
        "sites", **parameters, **{parameter: f"{source}|layername=g"}, OUTPUT="ogr:dbname='g.gpkg' table=\"new\" (geom)"
    )
    dataset = ogr.Open("g.gpkg")
    assert (len(dataset.GetLayer("g")), len(dataset.GetLayer("new"))) == (2, 20)


def test_output_cannot_overwrite_input_raster_or_rupture():
    rupture = run_algorithm("samplerupture", OUTPUT="r.gpkg")
    shutil.copy(run_algorithm("raster", RUPTURE=rupture, VS30_DEFAULT=400, RESOLUTION=1), "v.tif")
    before = snapshot_files()
    assert "overwrite an input" in capture_error("raster", RUPTURE=rupture, Z2P5_RASTER="v.tif", OUTPUT="v.tif")
    assert "overwrite an input" in capture_error(
        "strongest", INPUT=run_algorithm("samplesites"), RUPTURES=[rupture], OUTPUT=rupture
    )
    with raises_processing_error("overwrite an input"):
        run_scenario(SCENARIO=rupture, OUTPUT=rupture)
    after = snapshot_files()
    after.pop("v.tif.aux.xml", None)  # the histogram that QGIS saves on closing a validated raster
    assert after == before
