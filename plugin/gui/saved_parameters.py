"""Persistence of the parameters of the toolbar dialog's last run.

The project stores all of them. A project without any gets only the project-independent ones from the user's
settings, because a zone, a title or an output directory would be wrong for another study.
"""

from __future__ import annotations

import json
import os
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsSettings,
)

from ...shakefield.rupture.samples import SAMPLES
from .. import compat
from .project_layers import find_default_site_layer

_PROJECT_ENTRY = ("shakefield", "last_inputs")
_SETTINGS_KEY = "shakefield/last_inputs"
_GLOBAL_PARAMETERS = ("SCENARIO", "IMTS", "UNIT", "LANGUAGE")
_RUPTURE_PARAMETERS = ("SCENARIO", "KIND", "MAGNITUDE")


def _get_default_site_layer_id() -> str:
    layer = find_default_site_layer()
    return "" if layer is None else layer.id()


def _serialize_value(value: Any, project: QgsProject, match_source: bool = False) -> Any:
    """Convert `value` for JSON. Layers and files are tagged, since they may no longer exist when it is loaded."""
    if isinstance(value, list):
        return [_serialize_value(item, project, match_source=True) for item in value]
    is_selected_only = False
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        is_selected_only = value.selectedFeaturesOnly
        value = value.source.staticValue()
    value = compat.null_to_none(value)
    if not isinstance(value, str):
        return value if isinstance(value, (bool, int, float)) else None
    for layer in project.mapLayers().values():
        # A multiple-layer parameter holds sources instead of ids.
        if value == layer.id() or (match_source and value == layer.source()):
            return {"layer": layer.id(), "selected": is_selected_only}
    if os.path.isabs(value) and os.path.exists(value.partition("|")[0]):
        return {"file": project.writePath(value)}  # relative to the project, so it survives a move
    return value


def _deserialize_value(serialized: Any, project: QgsProject) -> Any:
    """Invert `_serialize_value`. Return None for a layer or a file that no longer exists."""
    if isinstance(serialized, list):
        return [value for value in (_deserialize_value(item, project) for item in serialized) if value is not None]
    if not isinstance(serialized, dict):
        return serialized
    if "file" in serialized:
        path = project.readPath(serialized["file"])
        return path if os.path.exists(path.partition("|")[0]) else None
    if project.mapLayer(serialized["layer"]) is None:
        return None
    return (
        QgsProcessingFeatureSourceDefinition(serialized["layer"], True)
        if serialized["selected"]
        else serialized["layer"]
    )


def save_parameters(parameters: dict[str, Any]) -> None:
    """Store `parameters` in the project, and the project-independent ones in the user's settings."""
    project = QgsProject.instance()
    values = {name: _serialize_value(value, project) for name, value in parameters.items()}
    project.writeEntry(*_PROJECT_ENTRY, json.dumps({"values": values, "suggested": _get_default_site_layer_id()}))
    global_values = {name: values.get(name) for name in _GLOBAL_PARAMETERS}
    if not isinstance(global_values["SCENARIO"], str) or global_values["SCENARIO"] not in SAMPLES:
        del global_values["SCENARIO"]
    QgsSettings().setValue(_SETTINGS_KEY, json.dumps({"values": global_values}))


def _read_saved_state() -> dict[str, Any]:
    text = QgsProject.instance().readEntry(*_PROJECT_ENTRY)[0] or QgsSettings().value(_SETTINGS_KEY, "")
    try:
        return dict(json.loads(text))
    except (TypeError, ValueError):
        return {}


def _list_site_dependent_parameters(algorithm: QgsProcessingAlgorithm) -> list[str]:
    field_parameters = [
        parameter.name() for parameter in algorithm.parameterDefinitions() if parameter.type() == "field"
    ]
    return ["INPUT", "DAMAGE", "ZONE", "MAPPING", "FIELDS", "BETA", "PRE_CODE_UNTIL", "USE_PGA", *field_parameters]


def load_parameters(algorithm: QgsProcessingAlgorithm) -> dict[str, Any]:
    """Return the initial values for `algorithm`, omitting those that depend on missing sites or a missing rupture."""
    saved_state = _read_saved_state()
    serialized = saved_state.get("values", {})
    values = {name: _deserialize_value(value, QgsProject.instance()) for name, value in serialized.items()}
    stale_names = [name for name in serialized if values[name] is None and serialized[name] is not None]
    if "SCENARIO" in stale_names:
        stale_names += _RUPTURE_PARAMETERS
    has_new_sites = not values.get("INPUT") and saved_state.get("suggested") != _get_default_site_layer_id()
    if "INPUT" in stale_names or has_new_sites:
        stale_names += _list_site_dependent_parameters(algorithm)

    initial_values = {}
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        is_layer_or_report = parameter.isDestination() and parameter.type() != "folderDestination"
        if name in values and name not in stale_names and not is_layer_or_report:
            initial_values[name] = "" if name == "INPUT" and values[name] is None else values[name]
    return initial_values
