"""The parameters for sites that are lines."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFeatureSink

from ...shakefield.i18n import tr
from .. import compat
from .form_builder import FormBuilder


def add_profile_output(form: FormBuilder) -> None:
    """Add the optional PROFILE layer. It has no default, so a script or a model that omits it does not compute it."""
    label = tr("Along the lines (only for sites that are lines)")
    form.add_parameter(QgsProcessingParameterFeatureSink("PROFILE", label, compat.SOURCE_LINES, optional=True))
