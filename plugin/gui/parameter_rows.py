"""Presentation of the standard dialog: wrapped labels, section headings, and conditional parameters.

Scripts, models and the batch dialog are unaffected and have every parameter. A parameter that has a value is
never hidden.
"""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper as Wrapper
from qgis.PyQt.QtCore import Qt

from .. import compat
from .field_lists import decode_field_list
from .parameters import DEPENDENCY_KEY, HEADING_KEY


def _is_unset(wrapper: Wrapper) -> bool:
    """Return True if the value of `wrapper` is equivalent to omitting the parameter."""
    value = compat.null_to_none(wrapper.parameterValue())
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.staticValue()
    return value in (
        None,
        "",
        QgsProcessing.TEMPORARY_OUTPUT,
        compat.null_to_none(wrapper.parameterDefinition().defaultValue()),
    )


def _reset_to_default(wrapper: Wrapper) -> None:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    wrapper.setParameterValue(wrapper.parameterDefinition().defaultValue(), context)


def _set_row_active(wrapper: Wrapper, is_active: bool) -> None:
    """Show or hide the row of `wrapper`. An advanced row is disabled instead, since its group box sets visibility."""
    is_advanced = bool(wrapper.parameterDefinition().flags() & compat.FLAG_ADVANCED)
    for widget in (wrapper.wrappedLabel(), wrapper.wrappedWidget()):
        if widget is None:
            continue
        if is_advanced:
            widget.setEnabled(is_active)
        elif widget.isHidden() == is_active:
            widget.setVisible(is_active)


def _format_label(wrapper: Wrapper) -> None:
    """Wrap the label of `wrapper` and add its heading. A long label would push the right-hand buttons out of view."""
    label = wrapper.wrappedLabel()
    if label is None:
        return
    label.setWordWrap(True)
    parameter = wrapper.parameterDefinition()
    if "shakefield" in parameter.metadata():  # a list always has a value, so drop QGIS's "[optional]"
        label.setText(parameter.description())
    heading = parameter.metadata().get(HEADING_KEY)
    if heading:
        label.setContentsMargins(0, label.fontMetrics().height(), 0, 0)
        label.setTextFormat(Qt.TextFormat.RichText)
        label.setText(f"<h3>{escape(heading)}</h3>{escape(label.text())}")


class ParameterRowController:
    """Applies the labels and visibility rules of one open dialog."""

    def __init__(self, wrappers: list[Wrapper]) -> None:
        self._wrappers = {
            wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers if wrapper.wrappedWidget() is not None
        }
        self._rules: dict[str, dict[str, Any]] = {}  # from `FormBuilder.add_dependency`, by parameter name
        for name, wrapper in self._wrappers.items():
            _format_label(wrapper)
            if wrapper.parameterDefinition().type() == "field":
                decode_field_list(wrapper)
            rule = wrapper.parameterDefinition().metadata().get(DEPENDENCY_KEY)
            if rule:
                self._rules[name] = rule

        controllers = {rule["question"] for rule in self._rules.values() if rule["question"]}
        self._controller_values = {controller: self._get_controller_value(controller) for controller in controllers}
        for controller in controllers:
            self._wrappers[controller].widgetValueHasChanged.connect(partial(self._on_controller_changed, controller))
        for name in self._rules:
            self._wrappers[name].widgetValueHasChanged.connect(partial(self._show_if_set, name))
            _set_row_active(self._wrappers[name], self._is_applicable(name) or not _is_unset(self._wrappers[name]))

    def _get_controller_value(self, controller: str) -> str:
        return str(compat.null_to_none(self._wrappers[controller].parameterValue()) or "")

    def _is_applicable(self, name: str) -> bool:
        rule = self._rules[name]
        if not rule["question"]:
            return False
        return (self._controller_values[rule["question"]] in rule["answers"]) != rule["unless"]

    def _on_controller_changed(self, controller: str, *_: object) -> None:
        """Update the rows that depend on `controller`, resetting hidden ones so that they cannot affect the run."""
        value = self._get_controller_value(controller)
        if value == self._controller_values[controller]:
            return
        self._controller_values[controller] = value
        for name, rule in self._rules.items():
            if rule["question"] != controller:
                continue
            wrapper = self._wrappers[name]
            if (rule["afresh"] or not self._is_applicable(name)) and not _is_unset(wrapper):
                _reset_to_default(wrapper)
            _set_row_active(wrapper, self._is_applicable(name) or not _is_unset(wrapper))

    def _show_if_set(self, name: str, *_: object) -> None:
        """Show parameter `name` if it has a value. The history or a script may set a hidden parameter."""
        if not _is_unset(self._wrappers[name]):
            _set_row_active(self._wrappers[name], True)
