"""Wrappers of the custom widgets for Processing's standard dialog, batch dialog and model designer."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import Qgis, QgsProcessingContext, QgsProcessingParameterDefinition
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsMapLayerComboBox,
    QgsProcessingMapLayerComboBox,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QScrollArea,
    QWidget,
)

from ...shakefield.options import OptionType
from .. import compat
from .choice_widgets import MultiChoiceComboBox, SingleChoiceComboBox
from .parameter_rows import ParameterRowController
from .parameters import SCENARIO_LIST_TYPE, WIDGET_TYPE, has_custom_widget
from .project_layers import list_rupture_layers
from .rupture_prompt import list_missing_attribute_prompts
from .site_conditions_widget import SiteConditionsWidget

_STANDARD_MODE, _BATCH_MODE = compat.get_dialog_modes()
_PROMPT_DURATION_SECONDS = 20
# Each Python wrapper must outlive its C++ object. If only a slot referenced it, a worker thread could collect it before
# Qt deleted the C++ object, and QGIS would crash.
_retained_wrappers: list[_PersistentWrapper] = []


def _wrap_in_container(widget: QWidget) -> QWidget:
    """Return a container of `widget`, because QGIS rewraps the widget that it gets, detaching it from Python.

    Deleting a container created in Python would crash QGIS for the same reason, so a viewport created by Qt is used.
    """
    scroll_area = QScrollArea()
    container: Any = scroll_area.viewport()
    container.setParent(None)
    layout = QHBoxLayout(container)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(widget)
    return container


class _PersistentWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    """A widget wrapper that still works after it is passed to QGIS's registry.

    If `compat.REGISTRY_REWRAPS_WRAPPERS` is true, the registry creates a new Python object for it. QGIS still calls
    the overridden methods, but `self` is no longer bound to the C++ object.
    """

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._address = sip.unwrapinstance(self)
        self._row_controller: ParameterRowController | None = None
        if compat.REGISTRY_REWRAPS_WRAPPERS:
            self._sentinel = QObject(self)  # Qt deletes it with the C++ wrapper
            _retained_wrappers[:] = [wrapper for wrapper in _retained_wrappers if not sip.isdeleted(wrapper._sentinel)]
            _retained_wrappers.append(self)

    def _release_row_controller(self, *_: object) -> None:
        self._row_controller = None

    @property
    def bound_wrapper(self) -> QgsAbstractProcessingParameterWidgetWrapper:
        """The object on which to call the base class's methods."""
        if not compat.REGISTRY_REWRAPS_WRAPPERS:
            return self
        return sip.wrapinstance(self._address, QgsAbstractProcessingParameterWidgetWrapper)

    def emit_value_changed(self, *_: object) -> None:
        self.bound_wrapper.widgetValueHasChanged.emit(self.bound_wrapper)

    def postInitialize(self, wrappers: list[QgsAbstractProcessingParameterWidgetWrapper]) -> None:
        """Create the row controller, if this is the first custom widget of a standard dialog."""
        custom_wrappers = [wrapper for wrapper in wrappers if has_custom_widget(wrapper.parameterDefinition())]
        if (
            self.bound_wrapper.type() == _STANDARD_MODE
            and custom_wrappers
            and sip.unwrapinstance(custom_wrappers[0]) == self._address
        ):
            self._row_controller = ParameterRowController(wrappers)
            # Referenced, or Qt could call it after collection.
            self._on_destroyed = partial(_PersistentWrapper._release_row_controller, self)
            self.bound_wrapper.wrappedWidget().destroyed.connect(self._on_destroyed)


class _ChoiceWrapper(_PersistentWrapper):
    """Wraps a single-choice or multiple-choice combo box."""

    _widget: SingleChoiceComboBox | MultiChoiceComboBox

    def createWidget(self) -> QWidget:
        list_metadata = self.bound_wrapper.parameterDefinition().metadata()["shakefield"]
        choices = dict(zip(list_metadata["keys"], list_metadata["labels"], strict=True))
        # GMM labels also show their identifiers.
        if list_metadata["sort"] in (OptionType.WEIGHTS.name, OptionType.CHOICES.name):
            choices = {key: f"{label} ({key})" if key else label for key, label in choices.items()}

        on_change = partial(_PersistentWrapper.emit_value_changed, self)
        if list_metadata["sort"] == OptionType.CHOICES.name:
            self._widget = MultiChoiceComboBox(choices, on_change)
        else:
            self._widget = SingleChoiceComboBox(choices, list_metadata["headings"], list_metadata["sort"], on_change)
        if list_metadata["sort"] == SCENARIO_LIST_TYPE and self.bound_wrapper.type() == _STANDARD_MODE:
            self._widget.activated.connect(partial(_ChoiceWrapper._prompt_for_missing_attributes, self))
        return _wrap_in_container(self._widget)

    def _prompt_for_missing_attributes(self, *_: object) -> None:
        message_bar = self.bound_wrapper.widgetContext().messageBar()
        if message_bar is None:
            return
        message_bar.clearWidgets()
        prompts = list_missing_attribute_prompts(self._widget.value())
        if prompts:
            message_bar.pushMessage("", " ".join(prompts), Qgis.MessageLevel.Warning, _PROMPT_DURATION_SECONDS)

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._widget.set_value(
            str(compat.null_to_none(value) or self.bound_wrapper.parameterDefinition().defaultValue() or "")
        )

    def widgetValue(self) -> str | None:
        return self._widget.value() or None


class _SitesWrapper(_PersistentWrapper):
    """Wraps QGIS's layer combo box, excluding rupture layers."""

    def createWidget(self) -> QWidget:
        self._widget = QgsProcessingMapLayerComboBox(
            self.bound_wrapper.parameterDefinition(), self.bound_wrapper.type()
        )
        self._widget.setWidgetContext(self.bound_wrapper.widgetContext())
        self._widget.setEditable(self.bound_wrapper.type() != _STANDARD_MODE)
        sip.cast(self._widget.findChild(QComboBox), QgsMapLayerComboBox).setExceptedLayerList(list_rupture_layers())
        self._widget.valueChanged.connect(partial(_PersistentWrapper.emit_value_changed, self))
        return _wrap_in_container(self._widget)

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        if compat.null_to_none(value) is not None:
            self._widget.setValue(value, context)

    def widgetValue(self) -> Any:
        return self._widget.value()


class _Vs30MapWrapper(_SitesWrapper):
    """Wraps the layer combo box of a Vs30 map, which also lists rasters."""

    def createWidget(self) -> QWidget:
        widget = super().createWidget()
        self._layer_combo_box = sip.cast(self._widget.findChild(QComboBox), QgsMapLayerComboBox)
        self._layer_combo_box.setFilters(self._layer_combo_box.filters() | compat.FILTER_RASTER_LAYERS)
        self._layer_combo_box.setCurrentIndex(0)
        return widget

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        if compat.null_to_none(value) is None:
            self._layer_combo_box.setCurrentIndex(0)  # the empty entry
        else:
            self._widget.setValue(value, context)


class _SiteConditionsWrapper(_PersistentWrapper):
    """Wraps the site-conditions widget, which shows and hides the Vs30 parameters below it."""

    def createWidget(self) -> QWidget:
        self._widget = SiteConditionsWidget(partial(_PersistentWrapper.emit_value_changed, self))
        return _wrap_in_container(self._widget)

    def postInitialize(self, wrappers: list[QgsAbstractProcessingParameterWidgetWrapper]) -> None:
        _PersistentWrapper.postInitialize(self, wrappers)
        self._widget.attach_wrappers(wrappers)

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._widget.set_value(str(compat.null_to_none(value) or ""))

    def widgetValue(self) -> str | None:
        return self._widget.value() or None


def _create_wrapper(parameter: QgsProcessingParameterDefinition, mode: Any) -> _PersistentWrapper:
    if parameter.name() == "VS30_MAP":
        return _Vs30MapWrapper(parameter, mode)
    if parameter.type() == "source":
        return _SitesWrapper(parameter, mode)
    if parameter.name() == "GROUND" and mode == _STANDARD_MODE and parameter.defaultValue() is None:
        return _SiteConditionsWrapper(parameter, mode)
    return _ChoiceWrapper(parameter, mode)


class WidgetFactory(QgsProcessingParameterWidgetFactoryInterface):
    """Creates the wrappers for all dialogs and the model designer, in QGIS versions that have widget types."""

    def parameterType(self) -> str:
        return WIDGET_TYPE

    def createWidgetWrapper(self, parameter: QgsProcessingParameterDefinition, mode: Any) -> _PersistentWrapper:
        return _create_wrapper(parameter, mode)

    def compatibleParameterTypes(self) -> list[str]:
        return ["string", "source", "vector", "layer", "file"]

    def compatibleOutputTypes(self) -> list[str]:
        return ["outputString", "outputVector", "outputLayer", "outputFile"]


class Widget:
    """The wrapper factory for QGIS versions without widget types. Parameter metadata refers to it by name.

    In those versions the model designer keeps QGIS's text box.
    """

    def __new__(cls, parameter: QgsProcessingParameterDefinition, dialog: Any, *batch_cell: int) -> Any:
        mode = _BATCH_MODE if "Batch" in type(dialog).__name__ else _STANDARD_MODE
        if hasattr(dialog, "childId"):
            registry = QgsGui.processingGuiRegistry()
            wrapper = registry.createModelerParameterWidget(dialog.model, dialog.childId, parameter, dialog.context)
        else:
            wrapper = _create_wrapper(parameter, mode)
        wrapper.setDialog(dialog)
        return wrapper
