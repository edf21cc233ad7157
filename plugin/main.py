"""The plugin class, which registers the provider, widgets and menu actions, and removes them on unloading."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider

from ..shakefield.i18n import tr
from ..shakefield.messages import Message
from . import compat
from .algorithm import load_plugin_icon
from .i18n import use_qgis_language
from .writers import layer_styles

if TYPE_CHECKING:  # unavailable in qgis_process
    from qgis.gui import QgisInterface
    from qgis.PyQt.QtWidgets import QAction

EXAMPLE_MODEL_PATH = Path(__file__).parents[1] / "models" / "rupture_to_map.model3"


def _register_modules_for_unloading() -> None:
    """Import each loaded module by name, because QGIS unloads only those that an import statement has named.

    Otherwise an intermediate package, such as ``readers`` in ``readers.sites``, stays stale after an upgrade.
    """
    prefix = __name__.partition(".")[0] + "."
    for name in list(sys.modules):
        if name.startswith(prefix):
            __import__(name, fromlist=["__name__"])


class ShakefieldPlugin:
    """The object that QGIS loads. Each setup step registers its own cleanup callback."""

    def __init__(self, iface: QgisInterface, provider_class: type[QgsProcessingProvider]) -> None:
        self._iface = iface
        self._provider_class = provider_class
        self._cleanup_stack = ExitStack()
        self._provider: QgsProcessingProvider | None = None

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        use_qgis_language()
        self._provider = self._provider_class()
        QgsApplication.processingRegistry().addProvider(self._provider)
        self._cleanup_stack.callback(QgsApplication.processingRegistry().removeProvider, "shakefield")
        self._cleanup_stack.callback(layer_styles.release_post_processors)

    def register_widget_factory(self) -> None:
        """Register the factory of the custom parameter widgets, if this QGIS supports widget types."""
        if compat.HAS_WIDGET_TYPES:
            from qgis.gui import QgsGui

            from .gui.widgets import WidgetFactory

            factory = WidgetFactory()
            registry = QgsGui.processingGuiRegistry()
            registry.addParameterWidgetFactory(factory)
            self._cleanup_stack.callback(registry.removeParameterWidgetFactory, factory)

    def initGui(self) -> None:
        self.initProcessing()
        self.register_widget_factory()
        scenario_action = self._add_menu_action(tr("Earthquake scenario: map and report"), self._show_scenario_dialog)
        self._add_menu_action(tr("Open the example model"), self._open_example_model)
        self._iface.addToolBarIcon(scenario_action)
        self._cleanup_stack.callback(self._iface.removeToolBarIcon, scenario_action)

    def _add_menu_action(self, label: str, callback: Callable[[], None]) -> QAction:
        from qgis.PyQt.QtWidgets import QAction

        action = QAction(load_plugin_icon(), label, self._iface.mainWindow())
        action.triggered.connect(callback)
        self._iface.addPluginToMenu("Shakefield", action)
        self._cleanup_stack.callback(action.deleteLater)
        self._cleanup_stack.callback(self._iface.removePluginMenu, "Shakefield", action)
        return action

    def _show_scenario_dialog(self) -> None:
        from .gui.scenario_dialog import open_scenario_dialog

        self._dialog = open_scenario_dialog()

    def _open_example_model(self) -> None:
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(EXAMPLE_MODEL_PATH))
        model.setSourceFilePath("")  # so that saving prompts for a new file name
        if not compat.open_model_designer(model):
            message = Message("Open this file in the model designer: {file}", file=EXAMPLE_MODEL_PATH)
            self._iface.messageBar().pushInfo("Shakefield", message.translate())

    def unload(self) -> None:
        self._cleanup_stack.close()
        _register_modules_for_unloading()
        self._provider = None
