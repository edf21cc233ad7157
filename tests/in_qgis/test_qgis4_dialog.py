"""The toolbar's dialog, with the QGIS 3 dialog rearranged to match QGIS 4.2 and 4.4.

This imitates only the widget tree and the type of `wrappers`. It does not show that the plugin runs in QGIS 4.
"""

import sys
from types import SimpleNamespace

import processing
import pytest
from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QRect, Qt, QTimer
from qgis.PyQt.QtWidgets import QDialog, QDockWidget, QMainWindow, QVBoxLayout
from shakefield.plugin.gui.saved_parameters import load_parameters
from shakefield.plugin.gui.scenario_dialog import SCENARIO_ALGORITHM_ID, open_scenario_dialog
from shakefield.plugin.main import ShakefieldPlugin


@pytest.fixture
def main_window(monkeypatch):
    window = QMainWindow()
    monkeypatch.setattr("processing.tools.general.iface", SimpleNamespace(mainWindow=lambda: window))
    yield window
    window.deleteLater()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QgsSettings().remove("shakefield")


def open_embedded_dialog(monkeypatch, embed, container):
    create_dialog = processing.createAlgorithmDialog

    def create_embedded_dialog(*arguments):
        dialog = create_dialog(*arguments)
        dialog.setWindowFlags(Qt.WindowType.Widget)
        embed(dialog)
        dialog.showWidget = container.show
        return dialog

    monkeypatch.setattr(processing, "createAlgorithmDialog", create_embedded_dialog)
    dialog = open_scenario_dialog()
    QgsApplication.processEvents()
    return dialog


def is_run_button_in_window(dialog):
    button, window = dialog.runButton(), dialog.window()
    return button.isVisible() and window.rect().contains(QRect(button.mapTo(window, QPoint()), button.size()))


def test_containing_dialog_is_enlarged(main_window, monkeypatch):
    container = QDialog(main_window)
    container.resize(450, 350)
    dialog = open_embedded_dialog(monkeypatch, QVBoxLayout(container).addWidget, container)
    assert container.height() > 450
    assert is_run_button_in_window(dialog)


def test_docked_dialog_does_not_resize_main_window(main_window, monkeypatch):
    dock = QDockWidget()
    main_window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
    main_window.resize(700, 400)
    main_window.show()
    dialog = open_embedded_dialog(monkeypatch, dock.setWidget, dock)
    assert main_window.height() == 400
    assert is_run_button_in_window(dialog)


class WrappersMethod:
    """QGIS 4.4's `wrappers`: a method, with no `items`. QGIS 3's own panel still calls `values`."""

    def __init__(self, values):
        self.values = values

    def __call__(self):
        return list(self.values())


def test_parameters_are_saved_without_reading_panel_wrappers(main_window):
    dialog, loop = open_scenario_dialog(), QEventLoop()
    dialog.setParameters({"SCENARIO": "kobe-m6.9", "VS30_DEFAULT": 400, "RESOLUTION": 10_000, "TITLE": "Kobe"})
    dialog.algorithmFinished.connect(lambda *_: loop.quit())
    QTimer.singleShot(120_000, loop.quit)
    dialog.runButton().click()
    wrappers = dialog.mainWidget().wrappers
    dialog.mainWidget().wrappers = WrappersMethod(wrappers.values)
    loop.exec()
    dialog.mainWidget().wrappers = wrappers
    assert load_parameters(QgsApplication.processingRegistry().algorithmById(SCENARIO_ALGORITHM_ID))["TITLE"] == "Kobe"


def test_example_model_path_is_shown_without_python_designer(monkeypatch):
    monkeypatch.setitem(sys.modules, "processing.modeler.ModelerDialog", None)
    messages = []
    message_bar = SimpleNamespace(pushInfo=lambda title, text: messages.append(text))
    ShakefieldPlugin(SimpleNamespace(messageBar=lambda: message_bar), None)._open_example_model()
    assert messages[0].endswith("rupture_to_map.model3")
