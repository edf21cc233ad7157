"""The scenario dialog: its output directory, conditional parameters, and initial values."""

import gc
import json
import re
from pathlib import Path
from threading import Thread
from types import SimpleNamespace

import processing
import pytest
from osgeo import gdal
from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QScrollArea, QTextEdit, QWidget
from toolbox import RecordingFeedback, capture_error, create_memory_layer, read_field, run_as_task

import shakefield

SAMPLE_DIRECTORY = Path(shakefield.__file__).with_name("sample_data")
COARSE_SCENARIO = {"SCENARIO": "nisqually-m6.8", "VS30_DEFAULT": 400, "RESOLUTION": 10_000}
# The values that the dialog submits for its four hidden outputs.
TEMPORARY_OUTPUTS = dict.fromkeys(("OUTPUT", "RASTER", "REPORT", "PDF"), "TEMPORARY_OUTPUT")


def run_into_directory(directory="results", log=None, **parameters):
    return run_as_task(
        "scenario", {**COARSE_SCENARIO, **TEMPORARY_OUTPUTS, "FOLDER": directory, **parameters}, log, load_outputs=True
    )


def read_directory(directory="results"):
    """Return the contents of the files in `directory` by name, except SQLite's -wal and -shm files."""
    return {
        file.name: file.read_bytes() for file in Path(directory).iterdir() if not file.name.endswith(("-wal", "-shm"))
    }


def write_rupture_file(path, **properties):
    corners = [[-123, 45, 5], [-123, 45.2, 5], [-122.9, 45.2, 15], [-122.9, 45, 15], [-123, 45, 5]]
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [corners]}}
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return str(Path(path).resolve())


@pytest.mark.version_independent
def test_output_directory_is_created_and_receives_all_outputs():
    results = run_into_directory("new/results", INPUT=str(SAMPLE_DIRECTORY / "cascadia_cities.csv"))
    directory = Path("new/results").resolve()
    endings = {"OUTPUT": "sites.gpkg", "RASTER": "map.tif", "REPORT": "report.html", "PDF": "page.pdf"}
    for output, ending in endings.items():
        file = Path(results[output].partition("|")[0])
        assert file == directory / f"nisqually-m6.8_cascadia_cities_{ending}"
        assert file.stat().st_size
    assert results["FOLDER"] == str(directory)
    assert len(read_field(results["OUTPUT"], "pga_g")) == 20
    loaded_sources = [layer.source() for layer in QgsProject.instance().mapLayers().values()]
    assert results["RASTER"] in loaded_sources
    assert any("_sites.gpkg" in source for source in loaded_sources)


@pytest.mark.version_independent
def test_explicit_output_path_overrides_directory():
    results = processing.run("shakefield:scenario", {**COARSE_SCENARIO, "FOLDER": "results", "PDF": "mine.pdf"})
    assert Path("mine.pdf").exists()
    assert not list(Path("results").glob("*.pdf"))
    assert Path(results["REPORT"]).parent == Path(results["RASTER"]).parent == Path("results").resolve()
    assert QgsProject.instance().count() == 0


@pytest.mark.version_independent
def test_model_output_path_is_used():
    step = QgsProcessingModelChildAlgorithm("shakefield:scenario")
    step.setChildId("step")
    for name, value in COARSE_SCENARIO.items():
        step.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    output = QgsProcessingModelOutput("map", "map")
    output.setChildId("step")
    output.setChildOutputName("RASTER")
    step.setModelOutputs({"map": output})
    model = QgsProcessingModelAlgorithm("model")
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    (destination,) = model.destinationParameterDefinitions()
    processing.run(model, {destination.name(): str(Path("mine.tif").resolve())})
    assert gdal.Open("mine.tif").ReadAsArray().max() > 0.1
    assert not list(Path().glob("*_run.json"))


@pytest.mark.version_independent
def test_same_named_rupture_gets_new_stem_and_identical_rerun_replaces():
    first = write_rupture_file("a/rupture.json", magnitude=6.5, kind="crustal")
    second = write_rupture_file("b/rupture.json", magnitude=7.0, kind="crustal")
    weaker = run_into_directory(SCENARIO=first)["RASTER"]
    before = read_directory()
    stronger = run_into_directory(SCENARIO=second)["RASTER"]
    assert [Path(weaker).name, Path(stronger).name] == ["rupture_map.tif", "rupture_2_map.tif"]
    assert all(read_directory()[name] == before[name] for name in before if not name.endswith(".gpkg"))

    log = RecordingFeedback()
    assert run_into_directory(log=log, SCENARIO=second)["RASTER"] == stronger
    assert any("replaces the files rupture_2_*" in line for line in log.lines)


@pytest.mark.version_independent
def test_user_files_and_inputs_in_output_directory_are_kept():
    Path("results").mkdir()
    Path("results/nisqually-m6.8_report.html").write_text("mine")
    assert Path(run_into_directory()["REPORT"]).name == "nisqually-m6.8_2_report.html"
    assert Path("results/nisqually-m6.8_report.html").read_text() == "mine"

    sites = str(SAMPLE_DIRECTORY / "cascadia_cities.csv")
    first = run_into_directory(INPUT=sites)["OUTPUT"]
    expected = read_field(first, "pga_g")
    assert run_into_directory(INPUT=sites, VS30_MAP=first)["OUTPUT"] != first
    assert read_field(first, "pga_g") == expected


def test_failed_run_removes_directory_and_file_path_is_rejected():
    assert "atlantis" in capture_error(
        "scenario", **{**COARSE_SCENARIO, "SCENARIO": "atlantis", "FOLDER": "new/results"}
    )
    assert not Path("new").exists()
    Path("notes.txt").write_text("mine")
    assert "is a file" in capture_error("scenario", **COARSE_SCENARIO, FOLDER="notes.txt")
    assert "Cannot use the folder" in capture_error("scenario", **COARSE_SCENARIO, FOLDER="notes.txt/results")


@pytest.fixture
def open_dialog(monkeypatch):
    """Return a function that opens the toolbar's dialog, with a plain widget in place of the QGIS main window."""
    from processing.tools import general
    from shakefield.plugin.gui.scenario_dialog import open_scenario_dialog

    window, dialogs = QWidget(), []
    monkeypatch.setattr(general, "iface", SimpleNamespace(mainWindow=lambda: window))
    QgsSettings().remove("shakefield")

    def open_and_track():
        dialogs.append(open_scenario_dialog())
        return dialogs[-1]

    yield open_and_track
    for dialog in dialogs:
        dialog.close()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QgsSettings().remove("shakefield")


def get_wrappers(dialog):
    return dialog.mainWidget().wrappers


def list_visible_parameters(dialog):
    return [name for name, wrapper in get_wrappers(dialog).items() if wrapper.wrappedWidget().isVisible()]


def get_parameter_value(dialog, name):
    value = get_wrappers(dialog)[name].parameterValue()
    return None if str(value) in ("NULL", "") else value


def select_item(dialog, name, text):
    """Activate the item of parameter `name` that contains `text`, as a click does."""
    combo_box = get_wrappers(dialog)[name].wrappedWidget().findChild(QComboBox)
    index = combo_box.findText(text, Qt.MatchFlag.MatchContains)
    assert index >= 0, text
    combo_box.setCurrentIndex(index)
    combo_box.activated.emit(index)


def run_dialog(dialog):
    loop, outcomes = QEventLoop(), []
    dialog.algorithmFinished.connect(lambda succeeded, _: (outcomes.append(succeeded), loop.quit()))
    QTimer.singleShot(120_000, loop.quit)
    dialog.runButton().click()
    loop.exec()
    assert outcomes == [True], dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.showParameters()


def add_top_layer(layer):
    """Add `layer` at the top of the layer tree, as the GUI does."""
    QgsProject.instance().addMapLayer(layer, False)
    QgsProject.instance().layerTreeRoot().insertLayer(0, layer)
    return layer


def create_square_layer(size, crs="EPSG:4326", x=-123, y=45):
    ring = f"{x} {y}, {x + size} {y}, {x + size} {y + size}, {x} {y + size}, {x} {y}"
    return create_memory_layer(f"Polygon?crs={crs}", [(f"POLYGON(({ring}))",)])


def test_basic_parameters_are_few_and_fit_narrow_window(open_dialog):
    dialog = open_dialog()
    basic_names = list_visible_parameters(dialog)
    assert basic_names[:3] == ["SCENARIO", "INPUT", "DAMAGE"]
    assert basic_names[-1] == "FOLDER"
    assert len(basic_names) <= 10
    assert not set(basic_names) & {*TEMPORARY_OUTPUTS, "KIND", "ZONE", "MAPPING"}
    dialog.resize(690, 520)  # QGIS's initial size
    QgsApplication.processEvents()
    assert dialog.mainWidget().findChild(QScrollArea).horizontalScrollBar().maximum() == 0


def test_damage_model_shows_its_parameters_and_resets_others(open_dialog, monkeypatch):
    dialog = open_dialog()
    basic_names = set(list_visible_parameters(dialog))
    select_item(dialog, "DAMAGE", "Buildings in the United States")
    assert set(list_visible_parameters(dialog)) - basic_names == {"ZONE"}
    assert get_parameter_value(dialog, "ZONE") is None
    dialog.setParameters({"ZONE": "2B", "BETA": 0.5, "USE_PGA": True})
    select_item(dialog, "DAMAGE", "bridges")
    assert set(list_visible_parameters(dialog)) == basic_names
    assert [get_parameter_value(dialog, name) for name in ("DAMAGE", "ZONE", "BETA", "USE_PGA")] == [
        "hazus-bridges",
        None,
        0.5,
        False,
    ]
    select_item(dialog, "DAMAGE", "Buildings in Japan")
    assert get_parameter_value(dialog, "DAMAGE") == "japan-buildings"
    assert get_parameter_value(dialog, "BETA") is None
    select_item(dialog, "DAMAGE", "Liquefaction")
    enabled = {name: get_wrappers(dialog)[name].wrappedWidget().isEnabled() for name in ("GROUNDWATER_DEPTH", "BETA")}
    assert enabled == {"GROUNDWATER_DEPTH": True, "BETA": False}

    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("curves.xml", ""))
    select_item(dialog, "DAMAGE", "My own curves")
    assert get_parameter_value(dialog, "DAMAGE") == "curves.xml"
    assert set(list_visible_parameters(dialog)) - basic_names == {"MAPPING"}


def test_parameter_set_from_history_is_visible(open_dialog):
    dialog = open_dialog()
    dialog.setParameters({"PDF": str(Path("mine.pdf").resolve()), "KIND": "slab", "ZONE": "3"})
    assert {"PDF", "KIND", "ZONE"} <= set(list_visible_parameters(dialog))
    assert "REPORT" not in list_visible_parameters(dialog)


def test_missing_tectonic_type_is_prompted_and_reset_per_file(open_dialog, monkeypatch):
    def select_rupture_file(file):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (file, ""))
        select_item(dialog, "SCENARIO", "A rupture file")
        message = dialog.messageBar().currentItem()
        return message.text() if message else ""

    dialog = open_dialog()
    prompt = select_rupture_file(write_rupture_file("a/rupture.json", magnitude=6.5))
    assert "kind of earthquake" in prompt
    assert "magnitude" not in prompt
    assert list_visible_parameters(dialog)[:2] == ["SCENARIO", "KIND"]
    select_item(dialog, "KIND", "Crustal")
    assert select_rupture_file(write_rupture_file("b/rupture.json", magnitude=7, kind="slab")) == ""
    assert get_parameter_value(dialog, "KIND") is None
    assert "magnitude" in select_rupture_file(write_rupture_file("c/rupture.json", kind="slab"))


def test_default_site_layer_skips_boundaries_and_accepts_buildings(open_dialog):
    add_top_layer(create_square_layer(0.2))
    add_top_layer(create_square_layer(3000, "EPSG:2913", 7_650_000, 680_000))  # in feet
    assert get_parameter_value(open_dialog(), "INPUT") is None
    schools = add_top_layer(QgsVectorLayer(str(SAMPLE_DIRECTORY / "oregon_schools.csv"), "schools"))
    add_top_layer(create_memory_layer("None?field=district:string", []))
    add_top_layer(create_square_layer(0.1))
    assert get_parameter_value(open_dialog(), "INPUT") == schools.id()
    buildings = add_top_layer(create_square_layer(300, "EPSG:2913", 7_650_000, 680_000))
    assert get_parameter_value(open_dialog(), "INPUT") == buildings.id()


def test_parameters_are_restored_per_project(open_dialog):
    project = QgsProject.instance()
    schools = add_top_layer(QgsVectorLayer(str(SAMPLE_DIRECTORY / "oregon_schools.csv"), "schools"))
    add_top_layer(create_memory_layer("Point?crs=EPSG:4326", [("POINT(-123 45)",)]))
    parameters = {
        **COARSE_SCENARIO,
        "INPUT": schools.id(),
        "DAMAGE": "hazus-buildings",
        "ZONE": "3",
        "WEIGHT_FIELD": "pupils",
    }
    district = add_top_layer(create_square_layer(1)).id()
    parameters.update(IMTS="PGV", TITLE="Our schools", FOLDER=str(Path("results").resolve()))
    dialog = open_dialog()
    dialog.setParameters({**parameters, "BASEMAP": [district]})
    run_dialog(dialog)
    (sites,) = Path("results").glob("*_sites.gpkg")
    assert len(read_field(str(sites), "p_serious")) == 48
    assert any(str(sites) in layer.source() for layer in project.mapLayers().values())

    assert project.write("saved.qgz")
    assert project.read("saved.qgz")
    dialog = open_dialog()
    assert {name: get_parameter_value(dialog, name) for name in parameters} == parameters
    assert get_parameter_value(dialog, "BASEMAP") in ([district], [project.mapLayer(district).source()])
    reminder = dialog.messageBar().currentItem().text()
    assert re.findall("“(.*?)”", reminder) == ["Your own basemap or boundaries", "Cell size (m)"]

    project.removeMapLayer(parameters["INPUT"])
    dialog = open_dialog()
    assert [get_parameter_value(dialog, name) for name in ("TITLE", "DAMAGE", "ZONE")] == ["Our schools", None, None]

    project.clear()
    dialog = open_dialog()
    assert [get_parameter_value(dialog, name) for name in ("SCENARIO", "IMTS", "TITLE")] == [
        "nisqually-m6.8",
        "PGV",
        None,
    ]


@pytest.mark.version_independent
def test_empty_input_is_restored_until_site_layer_is_added(open_dialog):
    add_top_layer(create_memory_layer("Point?crs=EPSG:4326", [("POINT(-123 45)",)]))
    dialog = open_dialog()
    dialog.setParameters({**COARSE_SCENARIO, "INPUT": ""})
    run_dialog(dialog)
    assert get_parameter_value(open_dialog(), "INPUT") is None
    added = add_top_layer(create_memory_layer("Point?crs=EPSG:4326", [("POINT(-122 45)",)]))
    assert get_parameter_value(open_dialog(), "INPUT") == added.id()


@pytest.mark.parametrize("name", ["scenario", "simulate"])
def test_closed_dialog_can_be_collected_in_worker_thread(name):
    """Qt deletes the C++ wrappers after the collection, and calls their Python objects while doing so."""
    from shakefield.plugin.gui.widgets import _retained_wrappers

    def collect_in_a_thread():
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        collector = Thread(target=gc.collect)
        collector.start()
        collector.join()
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    window, existing_wrappers = QWidget(), list(_retained_wrappers)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"shakefield:{name}")
    AlgorithmDialog(algorithm, parent=window).deleteLater()
    collect_in_a_thread()
    collect_in_a_thread()
    assert all(wrapper in existing_wrappers or sip.isdeleted(wrapper._sentinel) for wrapper in _retained_wrappers)
