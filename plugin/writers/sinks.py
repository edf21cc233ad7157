"""Destinations of output layers: files that the plugin writes, and memory layers or databases that QGIS writes."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsField,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterRasterDestination,
    QgsProperty,
)

from ...shakefield.calculators.raster import validate_raster_path
from ...shakefield.errors import InputError
from ...shakefield.messages import format_list
from ...shakefield.storage.paths import validate_output_path
from .. import compat
from ..readers.features import FeatureStream
from ..readers.run_context import Outputs, RunContext
from .feature_writer import MIXED_GEOMETRY_MESSAGE, write_features
from .formats import Batches
from .layer_reload import require_not_editing
from .layer_styles import LayerStyle, register_output_style
from .vector_files import write_vector_file

_TEMPORARY_OUTPUT = "TEMPORARY_OUTPUT"
# Other formats lose data silently: MapInfo turns NULL into 0, and FlatGeobuf reorders and drops rows.
VECTOR_OUTPUT_EXTENSIONS = ("gpkg", "geojson", "json", "shp", "csv", "xlsx", "parquet")


def _validate_vector_suffix(path: Path) -> None:
    if path.suffix.lower()[1:] not in VECTOR_OUTPUT_EXTENSIONS:
        raise InputError(
            "{file} may not hold every row and value. End the name in one of: {formats}.",
            file=path.name,
            formats=format_list(VECTOR_OUTPUT_EXTENSIONS),
        )


def get_destination_string(run_context: RunContext, name: str) -> str:
    """Return the value of the output parameter `name` as a string."""
    value = compat.null_to_none(run_context.parameters.get(name))
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(run_context.context.expressionContext())[0]
    return value or ""


def is_temporary_destination(destination: str) -> bool:
    """Return True if `destination` is empty, temporary or a memory layer."""
    return not destination or destination == _TEMPORARY_OUTPUT or destination.startswith("memory:")


def _parse_destination(destination: str, default_suffix: str) -> tuple[Path | None, str]:
    """Return the path and the layer name in `destination`, or (None, "") if it is not a file."""
    if destination.startswith("ogr:"):
        source = destination.removeprefix("ogr:")
        uri = QgsDataSourceUri(source)
        path = Path(uri.database() or source)
        return path, uri.table() or path.stem
    has_provider_prefix = re.match(r"\w{3,}:", destination)  # such as memory: or postgres:, but not the drive C:
    if not destination or destination == _TEMPORARY_OUTPUT or has_provider_prefix:
        return None, ""
    path = Path(destination if Path(destination).suffix else destination + default_suffix)
    return path, path.stem


def _move_aliases_to_style(fields: QgsFields, layer_style: LayerStyle) -> QgsFields:
    """Return `fields` without aliases, about which a memory layer warns, and add the aliases to `layer_style`."""
    fields_without_aliases = QgsFields()
    for field in map(QgsField, fields):
        if field.alias():
            layer_style.aliases[field.name()] = field.alias()
        field.setAlias("")
        fields_without_aliases.append(field)
    return fields_without_aliases


class OutputDestination:
    """The target of an output parameter, validated on construction. `path` is None if only QGIS can write to it."""

    def __init__(self, run_context: RunContext, parameter_name: str = "OUTPUT") -> None:
        self.run_context = run_context
        self.parameter_name = parameter_name
        value = run_context.parameters.get(parameter_name)
        self.definition = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
        destination = get_destination_string(run_context, parameter_name)
        self.is_temporary = is_temporary_destination(destination)

        is_raster = isinstance(
            run_context.algorithm.parameterDefinition(parameter_name), QgsProcessingParameterRasterDestination
        )
        self.path, self.layer_name = _parse_destination(destination, ".tif" if is_raster else ".gpkg")
        if self.definition is not None and self.definition.useRemapping():  # QGIS handles appending
            self.path = None
        if self.path is not None:
            self._validate_path(self.path, is_raster)

    def _validate_path(self, path: Path, is_raster: bool) -> None:
        validate_output_path(path, self.run_context.transaction.inputs, self.layer_name)
        require_not_editing(self.run_context, path, self.layer_name)
        if is_raster:
            validate_raster_path(path)
        else:
            _validate_vector_suffix(path)

    def write_layer(self, rows: FeatureStream, batches: Batches, layer_style: LayerStyle) -> Outputs:
        """Write `batches` with the fields, geometry type and CRS of `rows`, and return the algorithm's outputs."""
        rows = replace(rows, fields=_move_aliases_to_style(rows.fields, layer_style))
        if self.path is None:
            uri = self._write_to_sink(rows, batches)
        else:
            uri = write_vector_file(self.run_context, self.path, self.layer_name, rows, batches, layer_style)
            self._schedule_loading(uri, layer_style.name)
        register_output_style(
            self.run_context, self.parameter_name, uri, layer_style, is_staged_file=self.path is not None
        )
        return {self.parameter_name: uri}

    def _schedule_loading(self, uri: str, layer_name: str) -> None:
        if self.definition is not None and self.definition.destinationProject is not None:
            details = QgsProcessingContext.LayerDetails(
                layer_name, self.definition.destinationProject, self.parameter_name
            )
            self.run_context.context.addLayerToLoadOnCompletion(uri, details)

    def _write_to_sink(self, rows: FeatureStream, batches: Batches) -> str:
        run_context = self.run_context
        if rows.wkb_type == compat.WKB_UNKNOWN:
            raise InputError("The sites mix shapes. {remedy}", remedy=MIXED_GEOMETRY_MESSAGE)
        sink, uri = run_context.algorithm.parameterAsSink(
            run_context.parameters, self.parameter_name, run_context.context, rows.fields, rows.wkb_type, rows.crs
        )
        if sink is None:
            raise InputError(run_context.algorithm.invalidSinkError(run_context.parameters, self.parameter_name))
        layer = run_context.context.temporaryLayerStore().mapLayer(uri)
        is_memory_layer = layer is not None and layer.providerType() == "memory"
        # A database connection is bound to this thread.
        write_features(sink, batches, use_writer_thread=is_memory_layer)
        return uri
