"""A run's identity: equal for two runs only if their options, their input data and Shakefield's version are equal."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsVectorLayer,
)

from ...shakefield.cancellation import check_cancelled
from ...shakefield.errors import InputError
from ...shakefield.i18n import get_current_language
from ...shakefield.storage.fingerprints import compute_fingerprint
from ...shakefield.version import __version__
from .. import compat
from .layers import get_file_and_layer_name, matches_stored_data, parse_layer_name
from .run_context import RunContext

_LAYER_PARAMETER_TYPES = ("source", "vector", "raster", "layer", "multilayer")
_SOURCE_PARAMETER_NAMES = ("SCENARIO", "DAMAGE")  # strings that may name a layer or a file
_SIDECAR_SUFFIXES = {".shp": (".dbf", ".prj", ".cpg"), ".tab": (".dat", ".map"), ".mif": (".mid",)}
# Formats whose fingerprint covers their data. A VRT file or an SQLite database may have its data elsewhere.
_SELF_CONTAINED_SUFFIXES = (*_SIDECAR_SUFFIXES, ".gpkg", ".geojson", ".json", ".csv", ".xlsx", ".parquet")


def _describe_file(path: Path, layer_name: str) -> list[str]:
    files = [path, *map(path.with_suffix, _SIDECAR_SUFFIXES.get(path.suffix.lower(), ()))]
    try:  # a GeoPackage view has no fingerprint, so that of the whole file is used
        return [compute_fingerprint(file, layer_name or None) or compute_fingerprint(file) for file in files]
    except (InputError, OSError):  # the reader reports a damaged file
        return []


def _hash_features(layer: QgsVectorLayer) -> str:
    digest = hashlib.sha256()
    for feature in layer.getFeatures():
        check_cancelled()
        digest.update(bytes(feature.geometry().asWkb()))
        digest.update(str(feature.attributes()).encode())
    return digest.hexdigest()


def _describe_layer(layer: QgsMapLayer) -> list[object]:
    """Include unsaved edits, joins and filters. A raster may be huge, so its modification time stands for its data."""
    file, layer_name = get_file_and_layer_name(layer)
    path = Path(file) if file and Path(file).exists() else None
    description: list[object] = [layer.source(), layer.crs().toWkt()]
    if not isinstance(layer, QgsVectorLayer):
        return [*description, path and path.stat().st_mtime_ns]
    description += [layer.fields().names(), layer.subsetString(), layer.dataProvider().encoding()]
    if path and path.suffix.lower() in _SELF_CONTAINED_SUFFIXES and matches_stored_data(layer):
        return [*description, _describe_file(path, layer_name)]
    return [*description, _hash_features(layer)]


def _describe_input(run_context: RunContext, value: Any) -> list[object]:
    file, layer = run_context.resolve_input(value)
    if layer is not None:
        description = _describe_layer(layer)
    else:
        is_definition = isinstance(value, QgsProcessingFeatureSourceDefinition)
        text = str(value.source.staticValue() if is_definition else compat.null_to_none(value) or "")
        description = [text, file and _describe_file(Path(file), parse_layer_name(text))]
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        selected_ids = sorted(layer.selectedFeatureIds()) if layer is not None and value.selectedFeaturesOnly else None
        description += [selected_ids, value.featureLimit, compat.get_filter_expression(value)]
    return description


def _describe_parameter(run_context: RunContext, definition: QgsProcessingParameterDefinition) -> object:
    value = compat.null_to_none(run_context.parameters.get(definition.name()))
    if definition.type() in _LAYER_PARAMETER_TYPES:
        return [_describe_input(run_context, item) for item in (value if isinstance(value, list) else [value]) if item]
    if definition.type() == "file" or definition.name() in _SOURCE_PARAMETER_NAMES:
        return _describe_input(run_context, run_context.get_string(definition.name()))
    if definition.type() == "string":
        return run_context.get_string(definition.name())
    if definition.type() == "number":
        return run_context.get_number(definition.name())
    if definition.type() == "boolean":
        return bool(run_context.evaluate_parameter("Boolean", definition.name()))
    return definition.valueAsPythonString(value or None, run_context.context)


def compute_run_identity(run_context: RunContext) -> dict[str, str]:
    """Return a digest of each input parameter. No value is kept, since a layer's source may hold a password."""
    identity = {"version": __version__, "language": get_current_language()}
    for definition in run_context.algorithm.parameterDefinitions():
        if not definition.isDestination():
            description = repr(_describe_parameter(run_context, definition))
            identity[definition.name()] = hashlib.sha256(description.encode()).hexdigest()[:16]
    return identity
