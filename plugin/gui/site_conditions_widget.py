"""The widget that selects the source of site conditions, and shows the parameter that belongs to that source.

The selection controls only visibility. A run reads the parameter values, as it does for a script, so a parameter is
cleared when it is hidden, and shown when the history or a script sets it. Only this widget defaults to the published
maps: GROUND has no default, so a script uses the network only on request.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from html import escape
from typing import Any, cast

from qgis.core import QgsProcessingContext, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper as Wrapper
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFileDialog, QGridLayout, QLabel, QWidget

from ...shakefield.diagnostics import capture_messages
from ...shakefield.errors import InputError
from ...shakefield.i18n import N_, tr
from ...shakefield.messages import Message
from ...shakefield.site_conditions.builder import find_default_vs30_column
from ...shakefield.site_conditions.providers.datasets import JSHIS_LICENCE_TERMS, JSHIS_VS30
from ...shakefield.site_conditions.providers.online import CHOICE_LABELS, DATASETS_BY_CHOICE
from .. import compat

# A source is either a value of GROUND or the name of the parameter that it shows.
_FIELD_SOURCE = "VS30_FIELD"
_MAP_SOURCE = "VS30_MAP"
_CONSTANT_SOURCE = "VS30_DEFAULT"
_USER_SOURCE_LABELS = {
    _FIELD_SOURCE: N_("A field of the sites"),
    _MAP_SOURCE: N_("My own map, or saved ground"),
    _CONSTANT_SOURCE: N_("One kind of ground"),
}
_PUBLISHED_SOURCE = "published"
_FILE_DIALOG_KEY = "..."
_DOWNLOAD_NOTICE = N_("What is needed is downloaded once, and kept. No site's position leaves this computer.")


def _linkify_urls(text: str) -> str:
    return re.sub(r"https://[\w./-]*\w", r'<a href="\g<0>">\g<0></a>', escape(text, quote=False))


def _find_project_layer(value: Any) -> QgsVectorLayer | None:
    """Return the project's vector layer for a layer widget's `value`, or None if it names an unopened file."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    layer = QgsProject.instance().mapLayer(value) if isinstance(value, str) else None
    return layer if isinstance(layer, QgsVectorLayer) else None


class SiteConditionsWidget(QWidget):
    """A combo box of Vs30 sources, a check box that shows all their parameters, and an explanatory label."""

    def __init__(self, on_change: Callable[..., None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._source = _PUBLISHED_SOURCE
        self._has_raster_output = False  # True if the algorithm also maps the area between its sites
        self._has_explicit_source = False  # while False, the source depends on the site layer
        self._is_combine_requested = False
        self._is_clearing = False
        self._source_wrappers: dict[str, Wrapper] = {}
        self._input_wrappers: list[Wrapper] = []  # empty for the raster algorithm
        self.destroyed.connect(self._source_wrappers.clear)
        self.destroyed.connect(self._input_wrappers.clear)

        self.source_combo_box = QComboBox()
        self.source_combo_box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.source_combo_box.setMinimumContentsLength(16)
        self.source_combo_box.setMaxVisibleItems(16)
        self._populate_sources()
        self.source_combo_box.activated.connect(self._on_source_activated)
        self.combine_check_box = QCheckBox(tr("Combine"))
        self.combine_check_box.setToolTip(
            tr("Each site takes its field first, then your map, then published maps, then one value.")
        )
        self.combine_check_box.clicked.connect(self._on_combine_clicked)
        self.published_map_check_box = QCheckBox(tr("Use the published maps between the sites"))
        self.published_map_check_box.setToolTip(tr("They also serve sites whose field is blank."))
        self.published_map_check_box.setChecked(True)
        self.published_map_check_box.clicked.connect(self._on_published_map_clicked)
        self.hint_label = QLabel()
        self.hint_label.setWordWrap(True)
        self.hint_label.setOpenExternalLinks(True)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.source_combo_box, 0, 0)
        layout.addWidget(self.combine_check_box, 0, 1)
        layout.addWidget(self.published_map_check_box, 1, 0, 1, 2)
        layout.addWidget(self.hint_label, 2, 0, 1, 2)
        layout.setColumnStretch(0, 1)

    def _populate_sources(self) -> None:
        default_choice, *other_choices = CHOICE_LABELS
        self.source_combo_box.addItem(tr(CHOICE_LABELS[default_choice]), default_choice)
        for name, label in _USER_SOURCE_LABELS.items():
            self.source_combo_box.addItem(tr(label), name)
        self.source_combo_box.addItem(f"— {tr('Less usual')} —")
        cast(Any, self.source_combo_box.model()).item(self.source_combo_box.count() - 1).setEnabled(False)
        for choice in other_choices:
            self.source_combo_box.addItem(tr(CHOICE_LABELS[choice]), choice)
        self.source_combo_box.addItem(tr("A file of saved ground…"), _FILE_DIALOG_KEY)

    def attach_wrappers(self, wrappers: Iterable[Wrapper]) -> None:
        """Control the Vs30 parameters among `wrappers`. Call this after the dialog has created their widgets."""
        for wrapper in wrappers:
            definition = wrapper.parameterDefinition()
            self._has_raster_output |= definition.name() == "RASTER"
            if definition.name() == "INPUT":
                self._input_wrappers.append(wrapper)
            elif definition.name() in _USER_SOURCE_LABELS:
                self._source_wrappers[definition.name()] = wrapper
                wrapper.wrappedLabel().setText(definition.description())  # without QGIS's "[optional]"
            else:
                continue
            wrapper.widgetValueHasChanged.connect(self._sync_source_with_values)
        if _FIELD_SOURCE not in self._source_wrappers:
            self.source_combo_box.removeItem(self.source_combo_box.findData(_FIELD_SOURCE))
        self._sync_source_with_values()

    def value(self) -> str:
        """Return the value of the GROUND parameter."""
        if self._has_published_map_option():
            return _PUBLISHED_SOURCE if self.published_map_check_box.isChecked() else ""
        return "" if self._source in _USER_SOURCE_LABELS else self._source

    def set_value(self, value: str) -> None:
        if self._source_wrappers:  # before `attach_wrappers`, the dialog is only setting the empty default
            self.published_map_check_box.setChecked(bool(value))
        self._source = value
        self._has_explicit_source = bool(value)
        self._sync_source_with_values()

    def _has_published_map_option(self) -> bool:
        return self._has_raster_output and self._source == _FIELD_SOURCE

    def _on_published_map_clicked(self) -> None:
        self._update_widgets()
        self._on_change()

    def _list_set_parameters(self) -> list[str]:
        """Return the names of the Vs30 parameters that have a value."""
        return [
            name
            for name, wrapper in self._source_wrappers.items()
            if compat.null_to_none(wrapper.parameterValue()) not in (None, "")
        ]

    def _detect_vs30_field(self) -> str:
        """Return the site field that a run would use for Vs30 by default, or "". No file is opened."""
        layer = _find_project_layer(self._input_wrappers[0].parameterValue()) if self._input_wrappers else None
        if layer is None:
            return ""
        try:
            with capture_messages():  # the run emits the same messages
                return str(find_default_vs30_column(layer.fields().names()) or "")
        except InputError:  # the field is ambiguous
            return ""

    def _sync_source_with_values(self, *_: object) -> None:
        """Select the source that matches the parameter values, however they were set."""
        if self._is_clearing:
            return
        set_parameters = self._list_set_parameters()
        is_source_current = self._source in set_parameters or (
            self._has_explicit_source and (self._is_combine_requested or self.value() != "")
        )
        if set_parameters and not is_source_current:
            self._source = set_parameters[0]
        elif not set_parameters and not self._has_explicit_source:
            self._source = _FIELD_SOURCE if self._detect_vs30_field() else _PUBLISHED_SOURCE
        elif (
            self._has_raster_output
            and self._source == _PUBLISHED_SOURCE
            and set_parameters == [_FIELD_SOURCE]
            and not self._is_combine_requested
        ):
            self._source = _FIELD_SOURCE  # the same values, shown with the published-map check box
            self.published_map_check_box.setChecked(True)
        self._update_widgets()

    def _on_source_activated(self, index: int) -> None:
        source = self.source_combo_box.itemData(index)
        if source == _FILE_DIALOG_KEY:
            source = QFileDialog.getOpenFileName(self, tr("Saved ground"), "", "GeoTIFF (*.tif *.tiff)")[0]
            source = source or self._source
        self._source = source
        self._has_explicit_source = True
        self._is_combine_requested = self.combine_check_box.isChecked()
        if not self._is_combine_requested:
            self._clear_other_sources()
        self._update_widgets()
        self._on_change()

    def _on_combine_clicked(self, is_checked: bool) -> None:
        self._is_combine_requested = is_checked
        if not is_checked:
            self._clear_other_sources()
        self._update_widgets()

    def _clear_other_sources(self) -> None:
        self._is_clearing = True
        for name, wrapper in self._source_wrappers.items():
            if name != self._source:
                wrapper.setParameterValue(None, QgsProcessingContext())
        self._is_clearing = False

    def _update_widgets(self) -> None:
        if self.source_combo_box.findData(self._source) < 0:
            self.source_combo_box.addItem(self._source, self._source)
        self.source_combo_box.setCurrentIndex(self.source_combo_box.findData(self._source))
        shows_all = self._is_combine_requested or any(name != self._source for name in self._list_set_parameters())
        self.combine_check_box.setChecked(shows_all)
        self.published_map_check_box.setVisible(self._has_published_map_option())
        for name, wrapper in self._source_wrappers.items():
            wrapper.wrappedLabel().setVisible(shows_all or name == self._source)
            wrapper.wrappedWidget().setVisible(shows_all or name == self._source)
        hints = self._build_hints()
        self.hint_label.setText(f"<small>{_linkify_urls(' '.join(hints))}</small>")
        self.hint_label.setVisible(bool(hints))

    def _build_hints(self) -> list[str]:
        """Return the sentences of the hint label, which state what a run will use and download."""
        hints = []
        detected_field = "" if _FIELD_SOURCE in self._list_set_parameters() else self._detect_vs30_field()
        if detected_field and self._source == _FIELD_SOURCE:
            hints.append(
                Message("Unless you choose another, the field “{field}” is used.", field=detected_field).translate()
            )
        elif detected_field:
            hints.append(Message("The sites' own field “{field}” comes first.", field=detected_field).translate())
        if self.value() in DATASETS_BY_CHOICE:
            hints.append(tr(_DOWNLOAD_NOTICE))
        if JSHIS_VS30 in DATASETS_BY_CHOICE.get(self.value(), ()):
            hints.append(JSHIS_LICENCE_TERMS.translate())
        return hints
