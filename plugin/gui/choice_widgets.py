"""Combo boxes that show a string parameter as a list of labelled choices.

QGIS's enum parameter stores either an index or a label. An index shifts when a GMM is added, and a label changes
with the language, so either would silently change a saved model.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, cast

from qgis.gui import (
    QgsCheckableComboBox,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFileDialog,
    QFormLayout,
    QLabel,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...shakefield.gmm.logic_tree import split_gmm_spec
from ...shakefield.i18n import N_, tr
from ...shakefield.options import OptionType
from .parameters import DAMAGE_LIST_TYPE, SCENARIO_LIST_TYPE

_DIALOG_ITEM_KEY = "..."
# By list type, the label of the last item, which opens a dialog.
_DIALOG_ITEM_LABELS = {
    OptionType.WEIGHTS.name: N_("Several relations, with weights…"),
    SCENARIO_LIST_TYPE: N_("A rupture file…"),
    DAMAGE_LIST_TYPE: N_("My own curves: an OpenQuake fragility file…"),
}
_FILE_DIALOG_TITLES = {SCENARIO_LIST_TYPE: N_("Rupture"), DAMAGE_LIST_TYPE: N_("Fragility file")}


def _format_item_label(value: str) -> str:
    """Return the label of `value`. For a path, put the file name first, since the directory may be truncated."""
    directory, name = os.path.split(value)
    return f"{name} ({directory})" if directory and os.path.isfile(value) else value


class GmmWeightsDialog(QDialog):
    """A dialog with a logic-tree weight for each GMM."""

    def __init__(self, choices: dict[str, str], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Weighted relations"))
        dialog_layout = QVBoxLayout(self)
        dialog_layout.addWidget(QLabel(tr("Weights are scaled to add up to 1. A relation left at 0 is not used.")))
        form_widget = QWidget()
        form_layout = QFormLayout(form_widget)
        self.spin_boxes = {name: QDoubleSpinBox() for name in choices}
        for name, spin_box in self.spin_boxes.items():
            spin_box.setSingleStep(0.25)
            form_layout.addRow(choices[name].replace("&", "&&"), spin_box)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        scroll_area = QScrollArea()
        scroll_area.setWidget(form_widget)
        dialog_layout.addWidget(scroll_area)
        dialog_layout.addWidget(buttons)
        self.resize(form_widget.width() + 50, 560)

    def format_weights(self) -> str:
        """Return the non-zero weights as a parameter value, in the form "name=weight, ..."."""
        return ", ".join(
            f"{name}={spin_box.value():g}" for name, spin_box in self.spin_boxes.items() if spin_box.value()
        )


class SingleChoiceComboBox(QComboBox):
    """A drop-down list. An unlisted value is appended, so that one set by a script or a model is never lost."""

    def __init__(
        self, choices: dict[str, str], headings: list[str], list_type: str, on_change: Callable[..., None]
    ) -> None:
        super().__init__()
        self._choices = choices
        self._list_type = list_type
        self._value = ""
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(24)
        self.setMaxVisibleItems(24)
        for (key, label), heading in zip(choices.items(), headings, strict=False):
            if heading:
                self.addItem(f"— {heading} —")
                cast(Any, self.model()).item(self.count() - 1).setEnabled(False)
            self.addItem(label, key)
        if list_type in _DIALOG_ITEM_LABELS:
            self.addItem(tr(_DIALOG_ITEM_LABELS[list_type]), _DIALOG_ITEM_KEY)
        self.set_value(next(iter(choices)))
        self.currentIndexChanged.connect(self._on_index_changed)
        self.currentIndexChanged.connect(on_change)

    def _on_index_changed(self) -> None:
        if self.currentData() != _DIALOG_ITEM_KEY:
            self._value = self.currentData()
        elif self._list_type in _FILE_DIALOG_TITLES:
            self.set_value(
                QFileDialog.getOpenFileName(self, tr(_FILE_DIALOG_TITLES[self._list_type]))[0] or self._value
            )
        else:
            dialog = GmmWeightsDialog(self._choices, self)
            weights = dialog.format_weights() if dialog.exec() else ""
            self.set_value(weights or self._value)

    def value(self) -> str:
        return self._value if self.currentData() == _DIALOG_ITEM_KEY else self.currentData()

    def set_value(self, value: str) -> None:
        self._value = value
        if self.findData(value) < 0:
            self.addItem(_format_item_label(value), value)
        self.setCurrentIndex(self.findData(value))


class MultiChoiceComboBox(QgsCheckableComboBox):
    """A drop-down list of check boxes. The label of the key "" is the placeholder while none is checked."""

    def __init__(self, choices: dict[str, str], on_change: Callable[..., None]) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setDefaultText(choices.pop(""))
        for key, label in choices.items():
            self.addItem(label, key)
        self.set_value("")
        self.checkedItemsChanged.connect(on_change)

    def value(self) -> str:
        return ", ".join(self.checkedItemsData())

    def set_value(self, value: str) -> None:
        checked_keys = split_gmm_spec(value)
        for key in checked_keys:
            if self.findData(key) < 0:
                self.addItem(key, key)
        for index in range(self.count()):
            self.setItemCheckState(
                index, Qt.CheckState.Checked if self.itemData(index) in checked_keys else Qt.CheckState.Unchecked
            )
