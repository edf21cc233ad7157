"""A run never overwrites a file that the user created or edited."""

import shutil
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsNullSymbolRenderer,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from scenario_helpers import get_only_layout, get_scenario_layers
from shakefield.plugin.readers.run_context import RunContext
from shakefield.plugin.readers.run_identity import compute_run_identity
from shakefield.shakefield.storage.transaction import Transaction
from toolbox import RecordingFeedback, capture_error, read_field, run_algorithm, run_and_load, run_as_task

import shakefield


def test_cancel_while_closing_removes_only_the_staging_directory(monkeypatch):
    Path("notes.txt").write_text("mine")
    log, returned, closing_threads = RecordingFeedback(), threading.Event(), []

    def close_after_cancel(writer):
        closing_threads.append(threading.current_thread())
        log.cancel()
        returned.wait(10)
        sip.delete(writer)

    directory = Path.cwd()
    monkeypatch.setattr("shakefield.plugin.writers.vector_files.sip", SimpleNamespace(delete=close_after_cancel))
    run_algorithm("samplesites", log, OUTPUT=str(directory / "sites.gpkg"))
    returned.set()
    closing_threads[0].join()
    assert [file.name for file in directory.iterdir()] == ["notes.txt"]


@pytest.fixture
def sites():
    shutil.copy(Path(shakefield.__file__).with_name("sample_data") / "cascadia_cities.csv", "cities.csv")
    return str(Path("cities.csv").resolve())


def run_study(**parameters):
    """Run into the directory `results`, and return the stem of the file names."""
    defaults = {"SCENARIO": "nisqually-m6.8", "VS30_DEFAULT": 400, "RESOLUTION": 10_000, "FOLDER": "results"}
    outputs = dict.fromkeys(("OUTPUT", "RASTER", "REPORT"), "TEMPORARY_OUTPUT")
    results = run_as_task("scenario", {**defaults, **outputs, **parameters}, load_outputs=True)
    return Path(results["RASTER"]).name.removesuffix("_map.tif").removeprefix("nisqually-m6.8_")


def describe_study(group, layout):
    layers = [node.layer() for node in group.findLayers()]
    return (
        [(layer.id(), layer.name(), layer.source(), layer.isValid()) for layer in layers],
        read_field(layers[0], "pga_g"),
        [layer.id() for layer in layout.itemById("map").layers()],
        layout.name(),
    )


@pytest.mark.version_independent
def test_changed_option_or_input_preserves_previous_outputs(sites):
    project = QgsProject.instance()
    assert run_study(INPUT=sites) == "cities"
    group, layout = project.layerTreeRoot().findGroups()[0], get_only_layout()
    before = describe_study(group, layout), Path("results/nisqually-m6.8_cities_report.html").read_bytes()

    assert run_study(INPUT=sites, RELATION="ab03") == "cities_2"
    Path(sites).write_text(Path(sites).read_text().replace("450", "250"))
    assert run_study(INPUT=sites) == "cities_3"
    assert (describe_study(group, layout), Path("results/nisqually-m6.8_cities_report.html").read_bytes()) == before
    assert len(project.layoutManager().printLayouts()) == len(project.layerTreeRoot().findGroups()) == 3


@pytest.mark.version_independent
def test_identical_rerun_keeps_user_style_and_edits_force_new_names(sites):
    run_study(INPUT=sites)
    layer = get_scenario_layers()["sites"]
    layer.setName("Mine")
    layer.setRenderer(QgsNullSymbolRenderer())
    assert run_study(INPUT=sites) == "cities"
    assert (get_scenario_layers()["sites"], layer.name(), layer.renderer().type()) == (layer, "Mine", "nullSymbol")

    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("name"), "Inspected")
    assert run_study(INPUT=sites) == "cities_2"
    assert layer.isModified()
    assert layer.commitChanges()
    assert run_study(INPUT=sites) == "cities_2"
    assert read_field(layer.source(), "name")[0] == "Inspected"

    report = Path("results/nisqually-m6.8_cities_2_report.html")
    report.write_text(report.read_text("utf-8") + "<p>My conclusion</p>", "utf-8")
    assert run_study(INPUT=sites) == "cities_3"
    assert "My conclusion" in report.read_text("utf-8")


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "in.gpkg", "in.shp"])
def test_run_identity_changes_with_edits_selections_and_filters(output):
    layer = run_and_load("samplesites", OUTPUT=output if output.isupper() else str(Path(output).resolve()))
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("shakefield:scenario")

    def compute_identity(value):
        return compute_run_identity(RunContext(algorithm, {"INPUT": value}, createContext(), None))["INPUT"]

    identities = [compute_identity(layer.id())]
    assert compute_identity(layer) == identities[0]
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("vs30"), 123)
    identities.append(compute_identity(layer))
    layer.changeAttributeValue(1, layer.fields().indexOf("vs30"), 124)
    assert layer.commitChanges()
    identities.append(compute_identity(layer))
    for feature_id in (1, 2):
        layer.selectByIds([feature_id])
        identities.append(compute_identity(QgsProcessingFeatureSourceDefinition(layer.id(), True)))
    layer.setSubsetString("vs30 > 300")
    identities.append(compute_identity(layer))
    assert len(set(identities)) == 6


@pytest.mark.version_independent
def test_names_reserved_by_concurrent_run_are_skipped(sites):
    Path("results").mkdir()
    other_transaction = Transaction()
    assert other_transaction.reserve_name(Path("results/nisqually-m6.8_cities.json"))
    assert run_study(INPUT=sites) == "cities_2"
    other_transaction.discard()


@pytest.mark.parametrize("name", ["o.gpkg", "o.shp", "o.geojson"])
def test_output_with_saved_edits_is_not_overwritten(name):
    path = str(Path(name).resolve())
    layer = run_and_load("samplesites", OUTPUT=path)
    run_algorithm("samplesites", OUTPUT=path)
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("name"), "Inspected")
    assert layer.commitChanges()
    assert "was modified after" in capture_error("samplesites", OUTPUT=path)
    assert "Inspected" in read_field(path, "name")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".csv", ".xlsx"])
def test_unregistered_output_is_replaced_but_user_file_is_not(suffix, sites, monkeypatch):
    parameters = {"INPUT": sites, "RUPTURE": run_algorithm("samplerupture")}
    run_algorithm("sites", **parameters, OUTPUT=f"o{suffix}")
    monkeypatch.setenv("XDG_STATE_HOME", str(Path("state").resolve()))
    assert (
        "sa3p0_g"
        in QgsVectorLayer(run_algorithm("sites", **parameters, IMTS="SA(3.0)", OUTPUT=f"o{suffix}")).fields().names()
    )

    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(suffix)
    transform_context = QgsProject.instance().transformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(run_algorithm("samplesites"), f"mine{suffix}", transform_context, options)
    assert "not an unmodified output" in capture_error("sites", **parameters, OUTPUT=f"mine{suffix}")


def test_unregistered_scenario_outputs_are_replaced(monkeypatch):
    outputs = {"RASTER": "m.tif", "REPORT": "r.html", "PDF": "p.pdf"}
    for state_directory in ("first", "second"):
        monkeypatch.setenv("XDG_STATE_HOME", str(Path(state_directory).resolve()))
        log = RecordingFeedback()
        run_as_task("scenario", {"SCENARIO": "kobe-m6.9", "VS30_DEFAULT": 400, "RESOLUTION": 10_000, **outputs}, log)
        assert "Wrote p.pdf" in log.lines
