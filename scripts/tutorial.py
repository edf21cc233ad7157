"""Run the tutorial in QGIS's GUI and save screenshots. screenshots.py starts this script."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path

import qgis.core as core
import qgis.utils
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QDialog, QDockWidget, QTextEdit

ROOT = Path(os.environ["CHECKOUT"])
IMAGE_DIRECTORY = ROOT / "docs/images"


def add_sample_layer(name: str) -> None:
    """Add the sample CSV file `name` to the project."""
    core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(str(ROOT / "sample_data" / f"{name}.csv"), name))


def run_scenario_dialog(parameters: dict[str, str], image_name: str = "") -> Iterator[None]:
    """Open the scenario dialog from the toolbar, set `parameters` and press Run. Yields to the event loop."""
    qgis.utils.iface.pluginToolBar().actions()[-1].trigger()
    dialogs = qgis.utils.iface.mainWindow().findChildren(QDialog)
    (dialog,) = (widget for widget in dialogs if hasattr(widget, "runButton") and widget.isVisible())
    dialog.setParameters({"GROUND": None, **parameters})  # the images are made with no network
    yield
    if image_name:
        dialog.grab().save(str(IMAGE_DIRECTORY / image_name))
    outcomes: list[bool] = []
    dialog.algorithmFinished.connect(lambda succeeded, _: outcomes.append(succeeded))
    dialog.runButton().click()
    while not outcomes:
        yield
    if not outcomes[0]:
        raise RuntimeError(dialog.findChild(QTextEdit, "txtLog").toPlainText())
    dialog.close()


def capture_main_window(image_name: str) -> Iterator[None]:
    """Save a screenshot of the main window as `image_name`, once the canvas has rendered."""
    window = qgis.utils.iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [380], Qt.Orientation.Horizontal)
    qgis.utils.iface.messageBar().clearWidgets()
    yield
    while qgis.utils.iface.mapCanvas().isDrawing():
        yield
    window.grab().save(str(IMAGE_DIRECTORY / image_name))


def export_layout_image(image_name: str) -> None:
    """Render the project's only layout as `image_name`."""
    (layout,) = core.QgsProject.instance().layoutManager().layouts()
    core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=90).save(str(IMAGE_DIRECTORY / image_name))


def run_oregon_tutorial() -> Iterator[None]:
    """Run the English tutorial on the sample schools."""
    qgis.utils.iface.mainWindow().resize(1300, 800)
    add_sample_layer("oregon_schools")
    yield from run_scenario_dialog({"WEIGHT_FIELD": "pupils"}, "cascadia_form.png")
    yield from capture_main_window("cascadia_window.png")
    yield from run_scenario_dialog({"DAMAGE": "hazus-buildings", "ZONE": "3"})
    export_layout_image("cascadia_damage.png")


def run_tokyo_tutorial() -> Iterator[None]:
    """Run the Japanese tutorial on the sample shelters."""
    add_sample_layer("tokyo_shelters")
    yield from run_scenario_dialog({"WEIGHT_FIELD": "収容人数"}, "tokyo_form.png")
    export_layout_image("tokyo.png")


def run_next_step(steps: Iterator[None]) -> None:
    """Advance `steps` now and every 2 s. Exit the process when it ends or raises."""
    try:
        next(steps)
    except StopIteration:
        os._exit(0)
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    QTimer.singleShot(2000, lambda: run_next_step(steps))


QTimer.singleShot(
    1000, lambda: run_next_step({"en": run_oregon_tutorial, "ja": run_tokyo_tutorial}[os.environ["PICTURED"]]())
)
