"""The state of one algorithm run: its parameter values as Python objects, and its pending outputs."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from ...shakefield.cancellation import check_cancelled
from ...shakefield.cartography.extent import transform_bounds_to_wgs84
from ...shakefield.errors import InputError
from ...shakefield.messages import Text
from ...shakefield.options import Option, OptionGroup, OptionType, build_option_group
from ...shakefield.site_conditions.parameters import ParameterSourceSpec
from ...shakefield.storage.paths import split_layer_source
from ...shakefield.storage.transaction import Transaction
from ...shakefield.tabular.readers.archives import is_archive
from ...shakefield.tabular.readers.dispatch import TABLE_SUFFIXES
from ...shakefield.tabular.readers.workbooks import WORKBOOK_SUFFIXES
from .. import compat
from ..crs import create_crs
from .layers import build_layer_uri, get_file_and_layer_name, is_georeferenced, matches_whole_file, parse_layer_name
from .transforms import WGS84, ArrayTransform, get_rectangle_bounds

Outputs = dict[str, Any]  # by output parameter name
_ANTIMERIDIAN_EXTENT_PATTERN = re.compile(r"\s*([\d.]+)\s*,\s*(-[\d.]+)\s*,")  # as in "170,-170,-40,-30"


class OutputStyle(Protocol):
    """The name and style of an output layer. `writers.layer_styles` implements this protocol."""

    name: str

    def apply(self, layer: QgsMapLayer) -> None:
        """Apply this style to `layer`."""


class RunContext:
    """The parameters and state of one algorithm run. The getters return None for an unset parameter."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = QgsProcessingFeedback() if feedback is None else feedback
        self.transaction = Transaction()  # protects the inputs, and stages the outputs until the commit
        self.raster_layers: dict[str, QgsRasterLayer] = {}  # by source, which is their option value
        self.summary_lines: list[Text] = []  # logged at the end of the run
        self.post_commit_callbacks: list[Callable[[], None]] = []  # called in the main thread
        self.layer_styles: dict[str, OutputStyle] = {}  # by output URI
        self.loaded_uris: list[str] = []  # outputs that are already loaded in the project
        self.style_files: set[Path] = set()  # the style sidecars that this run writes
        # The path and content of the run's identity file.
        self.identity_record: tuple[Path, dict[str, Any]] | None = None
        self.is_identical_rerun = False  # True if it replaces the outputs of a run with the same identity
        self.progress_range = (0.0, 100.0)  # the current step's share of the progress bar, in percent
        self._output_files: dict[str, str | None] = {}

    def has_parameter(self, name: str) -> bool:
        """Return True if the algorithm defines parameter `name`."""
        return self.algorithm.parameterDefinition(name) is not None

    def is_parameter_set(self, name: str) -> bool:
        """Return True if parameter `name` has a non-empty value."""
        return compat.null_to_none(self.parameters.get(name)) not in (None, "")

    def override_parameter(self, name: str, value: object) -> None:
        """Use `value` for parameter `name` from now on, without modifying the caller's dictionary."""
        self.parameters = {**self.parameters, name: value}
        self._output_files.pop(name, None)

    def evaluate_parameter(self, type_name: str, name: str, *args: Any) -> Any:
        """Return the result of ``parameterAs<type_name>``, or None if parameter `name` is unset or undefined."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return None
        value = compat.null_to_none(self.parameters.get(name))
        if value is None:
            value = compat.null_to_none(definition.defaultValue())
        if value is None or (isinstance(value, str) and not value.strip()):
            return None
        return getattr(self.algorithm, f"parameterAs{type_name}")(self.parameters, name, self.context, *args)

    def get_option_value(self, option: Option) -> Any:
        """Return the value of `option` in the type that the library expects."""
        name = option.parameter
        if option.option_type is OptionType.NUMBER:
            return self.get_number(name)
        if option.option_type is OptionType.WHOLE:
            return self.evaluate_parameter("Int", name)
        if option.option_type is OptionType.SWITCH:
            return self.evaluate_parameter("Boolean", name)
        if option.option_type is OptionType.FILE:
            return self.get_input_path(name)
        if option.option_type is OptionType.RASTER:
            return self._get_raster_source(name)
        if option.option_type is OptionType.LAYER:
            return self._get_file_or_layer_name(name)
        if option.option_type is OptionType.SITE_VALUE:
            return self._get_site_parameter_sources(name, constant=self.get_number(name))
        if option.option_type is OptionType.SITE_SWITCH:
            return self._get_site_parameter_sources(name, constant=self.evaluate_parameter("Boolean", name) or None)
        if option.option_type is OptionType.CRS:
            return self.get_crs()
        if option.option_type is OptionType.EXTENT:
            return self.get_extent(name, self.get_crs() or create_crs(WGS84))
        if option.option_type is OptionType.HYPOCENTRE:
            return self.get_hypocentre()
        return self.get_string(name)

    def _get_raster_source(self, name: str) -> str | None:
        layer = self.evaluate_parameter("RasterLayer", name)
        if not layer:
            return None
        self.raster_layers[layer.source()] = layer
        return layer.source()

    def _get_site_parameter_sources(self, name: str, constant: float | None) -> ParameterSourceSpec | None:
        """Return the field, raster and `constant` of the site parameter `name`, or None if all are unset."""
        sources = ParameterSourceSpec(
            self.get_string(f"{name}_FIELD"), self._get_raster_source(f"{name}_RASTER"), constant
        )
        return None if sources == ParameterSourceSpec() else sources

    def _get_file_or_layer_name(self, name: str) -> str | None:
        """Return a file path, which the core inspects, and reads if it is a table, or else a quoted layer name."""
        file, layer = self.resolve_vector_input(name)
        if layer is None and file:
            return build_layer_uri(file, parse_layer_name(str(self.parameters[name])))
        if layer is not None and matches_whole_file(layer) and not is_georeferenced(layer):
            file, sheet = get_file_and_layer_name(layer)
            suffix = Path(file).suffix.lower()
            if suffix in TABLE_SUFFIXES or is_archive(Path(file)):
                return build_layer_uri(file, sheet) if suffix in WORKBOOK_SUFFIXES else file
        if not self.is_parameter_set(name):
            return None
        return f"“{layer.name() if layer else ''}”"

    def get_options(self, group: type[OptionGroup]) -> OptionGroup:
        """Return an instance of the option `group`, filled from the parameters that the algorithm has."""
        group_options = self.algorithm.options.get(group, {})
        return build_option_group(
            group, {name: self.get_option_value(option) for name, option in group_options.items()}
        )

    def resolve_vector_input(self, name: str) -> tuple[str, QgsVectorLayer | None]:
        """Return the file or the loaded vector layer that parameter `name` refers to. Nothing is opened or read."""
        file, layer = self.resolve_input(self.parameters.get(name))
        if isinstance(layer, QgsRasterLayer):  # a Vs30 map may be a raster
            self.raster_layers[layer.source()] = layer
            return layer.source(), None
        return file, layer if isinstance(layer, QgsVectorLayer) else None

    def resolve_input(self, value: Any) -> tuple[str, QgsMapLayer | None]:
        """Return the file or the loaded layer that `value` refers to, and protect it from being overwritten."""
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self.context.expressionContext())[0]
        layer = value
        if isinstance(value, str):
            layer = QgsProcessingUtils.mapLayerFromString(value, self.context, False)
        if isinstance(layer, QgsMapLayer):
            self.protect_layer(layer)
            return "", layer
        file = str(value).partition("|")[0]
        if not os.path.exists(file):
            return "", None
        self.protect_file(file, split_layer_source(str(value))[1] or "")
        return file, None

    def protect_file(self, path: str | None, layer_name: str = "") -> None:
        """Prevent outputs from overwriting the input `path`, or `layer_name` in it."""
        if path:
            self.transaction.add_inputs([build_layer_uri(path, layer_name)])

    def protect_layer(self, layer: QgsMapLayer) -> None:
        """Prevent outputs from overwriting the file of `layer`, or the files of its joined layers."""
        self.protect_file(*get_file_and_layer_name(layer))
        if isinstance(layer, QgsVectorLayer):
            for join in layer.vectorJoins():
                if join.joinLayer() is not None:
                    self.protect_file(*get_file_and_layer_name(join.joinLayer()))

    def get_output_path(self, name: str) -> str | None:
        """Return the path of the file output `name`. It is cached, since QGIS's temporary path varies by call."""
        if name not in self._output_files:
            self._output_files[name] = self.evaluate_parameter("FileOutput", name)
        return self._output_files[name]

    def is_staged(self, path: Path) -> bool:
        """Return True if this run has staged `path` for the commit."""
        try:
            self.transaction.get_staged_path(path)
        except KeyError:
            return False
        return True

    def is_committed(self, path: Path) -> bool:
        """Return True if this run has committed `path`."""
        return path.expanduser() in self.transaction.written_paths

    def get_string(self, name: str) -> str | None:
        """Return parameter `name` as a non-empty string, or None."""
        return self.evaluate_parameter("String", name) or None

    def get_number(self, name: str) -> float | None:
        """Return parameter `name` as a float, or None."""
        return self.evaluate_parameter("Double", name)

    def get_input_path(self, name: str) -> str | None:
        """Return the path in parameter `name`, and protect it from being overwritten."""
        path = self.evaluate_parameter("File", name)
        self.protect_file(path)
        return path

    def get_crs(self) -> QgsCoordinateReferenceSystem | None:
        """Return the CRS parameter. Raise InputError if it is text that names no known CRS."""
        crs = self.evaluate_parameter("Crs", "CRS")
        if crs is None or crs.isValid():
            return crs
        raw_value = self.parameters.get("CRS")
        if isinstance(raw_value, str):
            raise InputError("Unknown `crs` {crs!r}. Give a code such as EPSG:4326.", crs=raw_value)
        return None

    def get_point(self, name: str) -> tuple[float, float] | None:
        """Return parameter `name` in WGS84. A point without a CRS is in the project's CRS, or else in degrees."""
        point = self.evaluate_parameter("Point", name, create_crs(WGS84))
        return None if point is None else (point.x(), point.y())

    def get_extent(self, name: str, crs: QgsCoordinateReferenceSystem) -> tuple[float, ...] | None:
        """Return parameter `name` as west, south, east and north in `crs`."""
        rectangle = self.evaluate_parameter("Extent", name, crs)
        if rectangle is None:
            return None
        if crs.isGeographic() and rectangle.width() > 180:
            return self._get_antimeridian_extent(name, rectangle, crs)
        return get_rectangle_bounds(rectangle)

    def _get_antimeridian_extent(
        self, name: str, rectangle: QgsRectangle, crs: QgsCoordinateReferenceSystem
    ) -> tuple[float, ...]:
        """Return a geographic extent that may cross the antimeridian, in which case QGIS inverts it.

        intended:  -180 ###|                     |### 180
        QGIS:      -180    |#####################|    180
        """
        text = str(self.parameters.get(name))
        extent_crs = self.evaluate_parameter("ExtentCrs", name)
        is_projected = extent_crs.isValid() and not extent_crs.isGeographic()
        is_projected_text = is_projected and "[" in text  # the text ends in its CRS, as in [EPSG:32660]
        match = _ANTIMERIDIAN_EXTENT_PATTERN.match(text)
        if match and not is_projected_text:
            return float(match[1]), rectangle.yMinimum(), float(match[2]), rectangle.yMaximum()
        if is_projected:
            projected_bounds = get_rectangle_bounds(self.evaluate_parameter("Extent", name, extent_crs))
            return transform_bounds_to_wgs84(projected_bounds, ArrayTransform(extent_crs, crs, self.context))
        return get_rectangle_bounds(rectangle)

    def get_hypocentre(self) -> tuple[float, float, float] | None:
        """Return longitude, latitude and depth in km from the HYPOCENTRE and DEPTH parameters."""
        point = self.get_point("HYPOCENTRE")
        depth = self.get_number("DEPTH")
        if point is None and depth is None:
            return None
        if point is None or depth is None:
            raise InputError("Give both `hypocentre` and `depth`, or neither.")
        return (*point, depth)

    def report_progress(self, completed_count: int, total_count: int) -> None:
        """Set the progress within `progress_range`, and raise if the user has cancelled."""
        start, end = self.progress_range
        self.feedback.setProgress(
            start + (end - start) * min(completed_count / total_count if total_count > 0 else 0, 1)
        )
        check_cancelled()
