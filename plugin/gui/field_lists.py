"""Field lists that show correct names for a file that QGIS opened in the wrong encoding."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsFieldComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QComboBox

from ...shakefield.errors import InputError
from ..readers.repair import read_decoded_fields


def _replace_garbled_fields(combo_box: QgsFieldComboBox) -> None:
    layer = combo_box.layer()
    if layer is None:
        return
    with suppress(InputError, OSError):  # the run reports an unreadable file
        fields = read_decoded_fields(layer)
        if fields is not None:
            combo_box.setFields(fields)


def decode_field_list(wrapper: QgsAbstractProcessingParameterWidgetWrapper) -> None:
    """Make the list of a field parameter show the names that a run uses, whenever its layer changes."""
    widget = wrapper.wrappedWidget()
    combo_box = sip.cast(widget.findChild(QComboBox) or widget, QgsFieldComboBox)
    combo_box.model().modelReset.connect(partial(_replace_garbled_fields, combo_box))
    _replace_garbled_fields(combo_box)
