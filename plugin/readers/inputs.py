"""Registration and opening of the layers and files that input parameters name."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...shakefield.errors import InputError
from ...shakefield.messages import Message
from ...shakefield.storage.input_copies import isolate_input
from ...shakefield.tabular.readers.archives import extract_dataset, is_archive
from .. import compat
from .layers import get_file_and_layer_name, matches_whole_file, require_unambiguous_layer
from .run_context import RunContext

_INPUT_PARAMETER_TYPES = ("source", "vector", "raster", "layer", "multilayer", "file")


class InputSource(NamedTuple):
    """The feature source of a parameter."""

    features: QgsProcessingFeatureSource
    layer: QgsVectorLayer | None  # the underlying layer
    is_whole_file: bool  # True if the features are the entire layer as stored on disk


def register_inputs(run_context: RunContext) -> None:
    """Register every input with the transaction, so that no output can overwrite one. No input is opened."""
    for definition in run_context.algorithm.parameterDefinitions():
        # SCENARIO and DAMAGE are strings that may name a layer or a file.
        if definition.type() not in _INPUT_PARAMETER_TYPES and definition.name() not in ("SCENARIO", "DAMAGE"):
            continue
        raw_value = run_context.parameters.get(definition.name())
        values = raw_value if isinstance(raw_value, list) else [raw_value]
        for value in values:
            run_context.resolve_input(value)


def extract_archive_parameter(run_context: RunContext, name: str) -> None:
    """If parameter `name` is the path of an archive, override it with the extracted dataset."""
    value = run_context.parameters.get(name)
    if isinstance(value, str) and is_archive(Path(value)) and os.path.exists(value):
        run_context.protect_file(value)
        run_context.override_parameter(name, str(extract_dataset(Path(value))[0]))


def _isolate_parameter(run_context: RunContext, name: str) -> None:
    """If a parameter is the path of a file beside which GDAL would write, continue with a temporary copy."""
    value = run_context.parameters.get(name)
    if isinstance(value, str) and run_context.resolve_vector_input(name)[0]:
        file, separator, layer_options = value.partition("|")
        if (copy := isolate_input(Path(file))) != Path(file):
            run_context.override_parameter(name, f"{copy}{separator}{layer_options}")


def find_unopenable_file(run_context: RunContext, name: str) -> Path | None:
    """Return the path in parameter `name` if it exists but QGIS cannot open it, as with a UTF-16 table."""
    _isolate_parameter(run_context, name)
    value = run_context.parameters.get(name)
    is_file = isinstance(value, str) and os.path.isfile(value)
    if not is_file or run_context.evaluate_parameter("Source", name) is not None:
        return None
    run_context.protect_file(value)
    return Path(str(value))


def _build_open_error(run_context: RunContext, name: str) -> InputError:
    if not find_unopenable_file(run_context, name):
        remedy = Message("Check its name or its path.")
    elif name == "RUPTURE":
        remedy = Message("Run “Import a rupture” on the file first.")
    else:
        remedy = Message("The file is damaged, or not a GIS layer or a table.")
    return InputError("Cannot open `{option}` as a layer. {remedy}", option=name.lower(), remedy=remedy)


def _is_subset(definition: QgsProcessingFeatureSourceDefinition) -> bool:
    has_filter = bool(compat.get_filter_expression(definition))
    return definition.selectedFeaturesOnly or definition.featureLimit >= 0 or has_filter


def open_feature_source(run_context: RunContext, name: str) -> InputSource:
    """Open the features of parameter `name`. Raise InputError with the cause if that fails."""
    _isolate_parameter(run_context, name)
    features = run_context.evaluate_parameter("Source", name)
    if features is None:
        raise _build_open_error(run_context, name)
    value = run_context.parameters.get(name)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        is_subset = _is_subset(value)
        text = value.source.valueAsString(run_context.context.expressionContext())[0]
        layer = QgsProcessingUtils.mapLayerFromString(text, run_context.context)
    else:
        is_subset = False
        layer = run_context.evaluate_parameter("VectorLayer", name)
    if layer is None:
        return InputSource(features, None, is_whole_file=False)
    require_unambiguous_layer(layer)
    run_context.protect_layer(layer)
    return InputSource(features, layer, is_whole_file=not is_subset and matches_whole_file(layer))


def open_layer_list(run_context: RunContext, name: str) -> list[QgsVectorLayer]:
    """Open the layers of parameter `name`. Raise InputError if any fails, since QGIS would omit it silently."""
    layers = run_context.evaluate_parameter("LayerList", name) or []
    raw_value = run_context.parameters.get(name)
    if isinstance(raw_value, list) and len(raw_value) != len(layers):
        raise InputError("Cannot open all of `{option}`. Check their names or paths.", option=name.lower())
    for layer in layers:
        run_context.protect_file(*get_file_and_layer_name(layer))
    return layers
