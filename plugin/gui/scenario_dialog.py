"""The scenario dialog that the toolbar button opens."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtWidgets import QScrollArea

from ...shakefield.messages import Message, format_list
from .. import compat
from .saved_parameters import load_parameters, save_parameters

SCENARIO_ALGORITHM_ID = "shakefield:scenario"
_WIDTH_CHARACTERS = 115  # fits the parameters and the help side by side
_EXTRA_LINE_COUNT = 4  # for a conditional parameter
_MAX_SCREEN_FRACTION = 0.9


def _resize_to_fit(window: Any, panel: Any) -> None:
    """Enlarge `window` until the parameters `panel` needs no scrolling, as far as the screen allows."""
    screen = window.screen().availableGeometry()
    scroll_area = panel.findChild(QScrollArea)
    if scroll_area is None:
        return
    width = min(_WIDTH_CHARACTERS * window.fontMetrics().horizontalAdvance("n"), _MAX_SCREEN_FRACTION * screen.width())
    window.resize(max(window.width(), int(width)), window.height())
    QgsApplication.processEvents()  # so that the labels wrap at the new width
    required_height = (
        scroll_area.widget().heightForWidth(scroll_area.viewport().width())
        + _EXTRA_LINE_COUNT * window.fontMetrics().height()
    )
    height = min(
        window.height() + required_height - scroll_area.viewport().height(), _MAX_SCREEN_FRACTION * screen.height()
    )
    window.resize(window.width(), max(window.height(), int(height)))
    if not screen.contains(window.frameGeometry()):
        window.move(screen.center() - window.rect().center())


def _announce_advanced_values(dialog: Any, saved_values: dict[str, Any]) -> None:
    """List the advanced parameters that `saved_values` sets, since their collapsed group box hides them."""
    labels = []
    for parameter in dialog.algorithm().parameterDefinitions():
        default_values: tuple[object, ...] = (None, "", [], compat.null_to_none(parameter.defaultValueForGui()))
        value = saved_values.get(parameter.name())
        if parameter.flags() & compat.FLAG_ADVANCED and value is not False and value not in default_values:
            labels.append(Message("“{label}”", label=parameter.description()))
    if labels:
        text = Message("Advanced still holds the last run's {labels}.", labels=format_list(labels)).translate()
        dialog.messageBar().pushMessage("", text, Qgis.MessageLevel.Info, 0)


def open_scenario_dialog() -> Any:
    """Show the scenario dialog with its saved parameters, save them after each run, and return the dialog."""
    import processing

    saved_values = load_parameters(QgsApplication.processingRegistry().algorithmById(SCENARIO_ALGORITHM_ID))
    dialog = processing.createAlgorithmDialog(SCENARIO_ALGORITHM_ID, saved_values)
    # The run's own parameters, since the dialog's widgets are not stable API: QGIS 4.4 changed `wrappers`.
    submitted: list[dict[str, Any]] = []
    dialog.algorithm().on_submit = submitted.append
    dialog.algorithmFinished.connect(lambda *_: save_parameters({"FOLDER": None, **submitted[-1]}))
    _announce_advanced_values(dialog, saved_values)
    window = compat.show_algorithm_dialog(dialog)
    if window is not None:
        _resize_to_fit(window, dialog.mainWidget())
    return dialog
