"""The steps that check.py runs in the QGIS GUI. Each yields the number of seconds to run the event loop."""

import json
import os
import shutil
import sys
import time
import traceback
from pathlib import Path

import qgis.core as core
import qgis.utils
from osgeo import gdal
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDockWidget, QTextEdit

SCREENSHOT_DIRECTORY = Path(os.environ["PICTURES"])
WARNING_COLOR = "#b85a20"
OUTPUT_DIRECTORY = Path("results").resolve()
window, project = qgis.utils.iface.mainWindow(), core.QgsProject.instance()


def print_status(text):
    print(text, file=sys.__stdout__, flush=True)


def summarise_scenario():
    """Return the name and a digest of the values of the project's current scenario."""
    group = project.layerTreeRoot().children()[0]
    layers = {node.customProperty("shakefield/role"): node.layer() for node in group.children()}
    sites, sea, raster = layers["sites"], layers["sea"], layers["raster"]
    assert all(layer.isValid() and layer.crs().toWkt() for layer in (sites, sea, raster))
    assert project.crs().toWkt()
    values = [feature["mmi"] for feature in sites.getFeatures()]
    raster_area = core.QgsGeometry.fromRect(raster.extent())
    sea_fraction = (
        sum(feature.geometry().intersection(raster_area).area() for feature in sea.getFeatures()) / raster_area.area()
    )
    assert len(values) == 48, sea_fraction
    assert 0.1 < sea_fraction < 0.8, sea_fraction
    dataset = gdal.Open(raster.source())
    return repr((raster.name(), sum(values), round(sea_fraction, 6), dataset.GetRasterBand(1).Checksum()))


def save_window_screenshot(name):
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [380], Qt.Orientation.Horizontal)
    yield 2
    while qgis.utils.iface.mapCanvas().isDrawing():
        yield 0.5
    window.grab().save(str(SCREENSHOT_DIRECTORY / f"{name}_window.png"))


def save_screenshots(name):
    yield from save_window_screenshot(name)
    (layout,) = project.layoutManager().layouts()
    core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=70).save(str(SCREENSHOT_DIRECTORY / f"{name}_layout.png"))
    print_status(f"{name}: {summarise_scenario()}")


def set_parameters(dialog, **values):
    context = core.QgsProcessingContext()
    context.setProject(project)
    for name, value in values.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, context)


def wait_until_finished(dialog):
    while dialog.cancelButton().isEnabled():
        yield 0.05


def click_run(dialog):
    dialog.showParameters()
    dialog.runButton().click()
    yield 0.05


def read_log(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def run_pupil_simulation():
    import processing

    dialog = processing.createAlgorithmDialog("shakefield:simulate")
    dialog.show()
    set_parameters(dialog, EXCEED="PGA=0.3", WEIGHT_FIELD="pupils")
    yield from click_run(dialog)
    yield from wait_until_finished(dialog)
    dialog.grab().save(str(SCREENSHOT_DIRECTORY / "pupils.png"))
    assert "most likely" in read_log(dialog), read_log(dialog)
    dialog.close()


def open_toolbar_dialog():
    toolbar = qgis.utils.iface.pluginToolBar()
    next(action for action in toolbar.actions() if "Earthquake scenario" in action.text()).trigger()
    yield 1
    dialogs = [
        widget
        for widget in QApplication.topLevelWidgets()
        if isinstance(widget, QDialog) and hasattr(widget, "runButton")
    ]
    (dialog,) = (widget for widget in dialogs if widget.isVisible())
    return dialog


def snapshot_outputs():
    """Return the contents of the output files, except the GeoPackages, which QGIS modifies on opening."""
    return {file.name: file.read_bytes() for file in OUTPUT_DIRECTORY.glob("*") if ".gpkg" not in file.name}


def run_tutorial():
    schools = Path(sys.modules["shakefield"].__file__).with_name("sample_data") / "oregon_schools.csv"
    project.addMapLayer(core.QgsVectorLayer(str(schools), "oregon_schools"))
    dialog = yield from open_toolbar_dialog()
    set_parameters(
        dialog, WEIGHT_FIELD="pupils", FOLDER=str(OUTPUT_DIRECTORY) if os.environ["NAMED"] else "TEMPORARY_OUTPUT"
    )
    dialog.grab().save(str(SCREENSHOT_DIRECTORY / "0_form.png"))
    set_parameters(dialog, GROUND=None)  # unchecks the published maps
    yield from click_run(dialog)
    yield from wait_until_finished(dialog)
    yield from save_screenshots("1_first")
    first_summary = summarise_scenario()
    yield from run_pupil_simulation()

    project.layoutManager().layouts()[0].itemById("title").setText("Our schools in a Cascadia M9")
    yield 60
    yield from click_run(dialog)
    yield from wait_until_finished(dialog)
    yield from save_screenshots("2_again")
    assert summarise_scenario() == first_summary
    if os.environ["NAMED"]:
        (pdf,) = OUTPUT_DIRECTORY.glob("*.pdf")
        shutil.copy(pdf, SCREENSHOT_DIRECTORY / "2_again.pdf")
    before = snapshot_outputs()

    set_parameters(dialog, SCENARIO="nisqually-m6.8", RESOLUTION=100)
    yield from click_run(dialog)
    yield 4
    assert dialog.cancelButton().isEnabled(), read_log(dialog)
    dialog.cancelButton().click()
    start = time.monotonic()
    while core.QgsApplication.taskManager().countActiveTasks():
        yield 0.05
    print_status(f"The cancel took {time.monotonic() - start:.1f} s")
    yield from save_screenshots("3_cancelled")
    dialog.grab().save(str(SCREENSHOT_DIRECTORY / "3_log.png"))
    assert summarise_scenario() == first_summary
    assert snapshot_outputs() == before
    assert not [*Path().rglob(".shakefield-*"), *Path(core.QgsProcessingUtils.tempFolder()).rglob(".shakefield-*")]

    assert project.write(str(Path("tutorial.qgz").resolve()))
    Path("state.txt").write_text(first_summary)
    shutil.rmtree(core.QgsProcessingUtils.tempFolder())  # as QGIS does when it closes


def check_reopened_project():
    qgis.utils.iface.addProject(str(Path("tutorial.qgz").resolve()))
    yield from save_screenshots("4_reopened")
    assert summarise_scenario() == Path("state.txt").read_text()
    dialog = yield from open_toolbar_dialog()
    dialog.grab().save(str(SCREENSHOT_DIRECTORY / "4_form.png"))
    assert dialog.mainWidget().wrappers["WEIGHT_FIELD"].parameterValue() == "pupils"


def render_page(layout, name):
    """Save the page of `layout` as a screenshot, and return its pixels."""
    path = str(SCREENSHOT_DIRECTORY / f"{name}.png")
    core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=70).save(path)
    return gdal.Open(path).ReadAsArray().astype(int)


def check_reruns():
    schools = Path(sys.modules["shakefield"].__file__).with_name("sample_data") / "oregon_schools.csv"
    project.addMapLayer(core.QgsVectorLayer(str(schools), "oregon_schools"))
    dialog = yield from open_toolbar_dialog()

    def run_and_count_studies(**values):
        set_parameters(dialog, FOLDER=str(OUTPUT_DIRECTORY), RESOLUTION=4000, **values)
        yield from click_run(dialog)
        yield from wait_until_finished(dialog)
        assert len(project.layoutManager().layouts()) == len(list(OUTPUT_DIRECTORY.glob("*_run.json"))), read_log(
            dialog
        )
        assert "Wrote" in read_log(dialog).rpartition("starting")[2], read_log(dialog)
        return len(project.layoutManager().layouts())

    assert (yield from run_and_count_studies()) == 1
    assert (yield from run_and_count_studies()) == 1
    yield from save_screenshots("1_identical")
    (first_layout,) = project.layoutManager().layouts()
    first_page = render_page(first_layout, "1_first_layout")
    sites = project.layerTreeRoot().children()[0].findLayers()[0].layer()
    sites.startEditing()
    sites.changeAttributeValue(1, sites.fields().indexOf("name"), "Inspected")
    assert (yield from run_and_count_studies()) == 2
    assert sites.commitChanges()
    assert (yield from run_and_count_studies()) == 2  # it replaces the second study
    assert (yield from run_and_count_studies(IMTS="PGA")) == 3
    yield 3
    window.grab().save(str(SCREENSHOT_DIRECTORY / "2_three_studies.png"))
    dialog.grab().save(str(SCREENSHOT_DIRECTORY / "2_log.png"))
    assert abs(render_page(first_layout, "2_first_layout") - first_page).max() < 16  # anti-aliasing varies in 3.22
    assert core.QgsVectorLayer(sites.source()).getFeature(1)["name"] == "Inspected"
    print_status(sorted(file.name for file in OUTPUT_DIRECTORY.glob("*_sites.gpkg")))


def read_warnings(dialog):
    """Return the lines of the dialog's log that have the colour of a warning."""
    block, lines = dialog.findChild(QTextEdit, "txtLog").document().begin(), []
    while block.isValid():
        if any(part.format.foreground().color().name() == WARNING_COLOR for part in block.textFormats()):
            lines += filter(None, block.text().split("\u2028"))
        block = block.next()
    return lines


def run_inventories():
    for name, (path, parameters) in json.loads(os.environ["CASES"]).items():
        project.clear()
        layer = core.QgsVectorLayer(path, Path(path).stem)
        if layer.isValid():
            project.addMapLayer(layer)
        dialog = yield from open_toolbar_dialog()
        if not layer.isValid():  # QGIS cannot open a .txt file by itself, so a user selects it in the form
            set_parameters(dialog, INPUT=path)
        set_parameters(dialog, **parameters, FOLDER=str(SCREENSHOT_DIRECTORY / name))
        yield 0.5
        dialog.grab().save(str(SCREENSHOT_DIRECTORY / f"{name}_form.png"))
        start = time.monotonic()
        yield from click_run(dialog)
        yield from wait_until_finished(dialog)
        print_status(f"{name} took {time.monotonic() - start:.1f} s")
        (SCREENSHOT_DIRECTORY / f"{name}_log.txt").write_text(read_log(dialog), "utf-8")
        assert project.layoutManager().layouts(), read_log(dialog)
        (SCREENSHOT_DIRECTORY / name / "warnings.json").write_text(json.dumps(read_warnings(dialog)), "utf-8")
        dialog.close()
        yield from save_window_screenshot(name)


def run_next_step(steps):
    try:
        seconds = next(steps)
    except StopIteration:
        project.clear()
        os._exit(0)
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    QTimer.singleShot(int(1000 * seconds), lambda: run_next_step(steps))


SESSIONS = {
    "work": run_tutorial,
    "reopen": check_reopened_project,
    "reruns": check_reruns,
    "inventories": run_inventories,
}
window.resize(1300, 800)
QTimer.singleShot(1000, lambda: run_next_step(SESSIONS[os.environ["SESSION"]]()))
