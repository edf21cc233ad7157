"""Evaluation of a calculator over a layer's features, and writing of the results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from qgis.core import QgsFeature, QgsFields, QgsWkbTypes

from ...shakefield.calculators.base import CalculationResult, Calculator
from ...shakefield.calculators.columns import Column, build_output_names
from ...shakefield.calculators.damage_results.columns import make_ranking_column
from ...shakefield.calculators.geometry.columns import GeometryColumns, SegmentOptions
from ...shakefield.calculators.geometry.line_profiles import LineProfile, compute_line_profiles
from ...shakefield.calculators.ground_motion import GroundMotionCalculator
from ...shakefield.calculators.summary import RunSummary
from ...shakefield.cartography import color_scales
from ...shakefield.cartography.probability_scale import build_probability_classes
from ...shakefield.coordinates.segments import Segments
from ...shakefield.geodesy import Locations
from ...shakefield.messages import Message
from ...shakefield.tabular.output_constraints import check_table_size
from ...shakefield.type_aliases import ColumnReader
from .. import compat
from ..i18n import get_field_alias
from ..readers.features import FeatureStream, create_fields
from ..readers.locations import locate_sites
from ..readers.run_context import Outputs, RunContext
from ..readers.transforms import ArrayTransform
from ..readers.vertices import split_features
from ..styles import renderers
from ..styles.damage import apply_damage_style
from .formats import convert_to_attributes
from .layer_styles import LayerStyle, format_layer_name
from .line_profiles import (
    StyleFunction,
    apply_segment_style,
    create_profile_features,
    create_profile_style,
    get_profile_fields,
)
from .sinks import OutputDestination

BatchCallback = Callable[[Locations, ColumnReader, CalculationResult], None]
PROFILE_PARAMETER = "PROFILE"  # the output that `add_profile_output` declares


class SiteResultWriter:
    """Writes sites with a calculator's results as extra fields. Names and destination are validated on construction."""

    def __init__(
        self,
        run_context: RunContext,
        rows: FeatureStream,
        calculator: Calculator,
        on_batch: BatchCallback | None = None,
        columns: list[Column] | None = None,
        counts_segments: bool = True,
    ) -> None:
        """Prepare to write the result `columns`, or all of them if None. The last column is the flag.

        If `counts_segments` is False, `on_batch` and the summary get whole sites even though the output has segments.
        """
        has_peaks = calculator.samples_paths and QgsWkbTypes.flatType(rows.wkb_type) != compat.WKB_POINT
        self._geometry_columns = GeometryColumns(has_peaks, run_context.get_options(SegmentOptions).segment_length)
        self._columns = self._geometry_columns.extend(columns or calculator.columns)
        self._counts_segments = counts_segments
        self._on_batch = on_batch
        self._run_context = run_context
        self._rows = rows
        self._calculator = calculator
        self.field_names = build_output_names(
            self._columns, rows.fields.names(), run_context.get_string("PREFIX") or ""
        )
        self._to_wgs84 = ArrayTransform(rows.crs, None, run_context.context)
        self._destination = OutputDestination(run_context)
        self._profile_classes: Sequence[color_scales.ColourClass] = ()
        self._profiles: list[LineProfile] = []
        self.run_summary = RunSummary()
        if counts_segments:
            self._geometry_columns.log_segmentation()

    @property
    def _default_column(self) -> Column:
        """The damage probability if the calculator has one, or else its first primary column."""
        return (
            make_ranking_column(self._calculator.classifier.model)
            if self._calculator.classifier
            else self._calculator.primary_columns[0]
        )

    def _compute_batch(self, batch: list[QgsFeature], is_counted: bool) -> tuple[list[list[object]], CalculationResult]:
        """Return the attributes of `batch` and its results. If `is_counted`, add these to the run's totals."""
        attributes = list(map(QgsFeature.attributes, batch))
        locations = locate_sites(batch, self._to_wgs84)
        read_column = partial(self._rows.get_array, attributes)
        result = self._calculator.evaluate_sites(locations, read_column)
        if not is_counted:
            return attributes, result
        if self._on_batch:
            self._on_batch(locations, read_column, result)
        if self._profile_classes:
            class_limits = [colour_class.low for colour_class in self._profile_classes]
            column = self._default_column
            self._profiles += compute_line_profiles(
                self._calculator, locations, read_column, column, class_limits, self.run_summary.row_count
            )
        self.run_summary.merge(result.summary)
        return attributes, result

    def append_results(self, batch: list[QgsFeature], segments: Segments | None = None) -> CalculationResult:
        """Append the results to the features of `batch`, which are the rows of `segments` if that is given."""
        attributes, result = self._compute_batch(batch, segments is None or self._counts_segments)
        self._geometry_columns.add_values(result, segments)
        columns = [convert_to_attributes(result.values[column.name]) for column in self._columns]
        for feature, input_values, result_values in zip(batch, attributes, zip(*columns, strict=False), strict=False):
            feature.setAttributes([*input_values, *result_values])
        return result

    def _iterate_result_batches(self) -> Iterator[list[QgsFeature]]:
        segment_length = self._geometry_columns.segment_length
        input_count = output_count = 0
        for batch in self._rows.iterate_batches():
            input_count += len(batch)
            features, segments = batch, None
            if segment_length:
                if not self._counts_segments:
                    self._compute_batch(batch, is_counted=True)
                features, segments = split_features(batch, segment_length, self._to_wgs84)
                output_count += len(features)
                if self._destination.path is not None:  # the writer has checked only the number of input rows
                    check_table_size(self._destination.path.suffix.lower(), output_count, 0)
            self.append_results(features, segments)
            yield features
            self._run_context.report_progress(input_count, self._rows.feature_count)
        self.run_summary.finalize()
        self.run_summary.require_results()
        self._run_context.summary_lines += self._calculator.format_summary(self.run_summary)

    def write_layer(
        self,
        layer_name: str,
        style: StyleFunction | None,
        evaluated_features: list[QgsFeature] | None = None,
        style_column: Column | None = None,
    ) -> Outputs:
        """Write the layer, styled by `style_column` or else by `_default_column`.

        If `evaluated_features` is given, write those instead of evaluating the input.
        """
        fields = QgsFields(self._rows.fields)
        for name, column in zip(self.field_names, self._columns, strict=False):
            fields.append(compat.create_field(name, str if column.is_text else float))
        rows = replace(self._rows, fields=fields)
        if self._geometry_columns.segment_length:  # the segments of a line repeat its primary key
            rows = replace(rows, wkb_type=QgsWkbTypes.linearType(rows.wkb_type), primary_key="")
            style = partial(apply_segment_style, style) if style else None
        value_field = self.field_names[self._columns.index(style_column or self._default_column)]
        flag_field = self.field_names[-1]
        aliases = dict(zip(self.field_names, map(get_field_alias, self._columns), strict=False))
        layer_style = LayerStyle(
            layer_name, style, (value_field, flag_field), aliases, self._calculator.build_provenance()
        )
        batches = self._iterate_result_batches() if evaluated_features is None else [evaluated_features]
        return self._destination.write_layer(rows, batches, layer_style)

    def write_with_profile(
        self, layer_name: str, style: StyleFunction, classes: Sequence[color_scales.ColourClass]
    ) -> Outputs:
        """Write the layer, and PROFILE if that is requested and there are whole lines to colour by `classes`."""
        if self._run_context.is_parameter_set(PROFILE_PARAMETER) and not self._geometry_columns.segment_length:
            self._profile_classes = classes
        outputs = self.write_layer(layer_name, style)
        features = [feature for profile in self._profiles for feature in create_profile_features(profile)]
        if features:
            fields = create_fields(get_profile_fields(self._default_column))
            rows = FeatureStream.from_features(features, fields, compat.WKB_MULTILINESTRING, self._rows.crs)
            layer_style = create_profile_style(self._default_column, style, self._calculator.build_provenance())
            outputs.update(
                OutputDestination(self._run_context, PROFILE_PARAMETER).write_layer(
                    rows, rows.iterate_batches(), layer_style
                )
            )
        return outputs


def write_ground_motion_layer(
    run_context: RunContext,
    rows: FeatureStream,
    calculator: GroundMotionCalculator,
    on_batch: BatchCallback | None = None,
) -> Outputs:
    """Write the ground motion at `rows`, coloured by damage probability if available, or else by the first IMT."""
    result_writer = SiteResultWriter(run_context, rows, calculator, on_batch)
    if calculator.classifier:
        layer_name = format_layer_name(make_ranking_column(calculator.classifier.model).label, calculator)
        return result_writer.write_with_profile(layer_name, apply_damage_style, build_probability_classes())
    imt = calculator.imts[0]
    layer_name = format_layer_name(Message("{measure} at sites", measure=imt), calculator)
    return result_writer.write_with_profile(
        layer_name, partial(renderers.apply_ground_motion_style, imt), color_scales.build_colour_classes(imt)
    )
