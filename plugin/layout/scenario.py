"""Run a scenario in QGIS: read the algorithm's parameters, and write the sites, the map and the pages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...shakefield.calculators.base import CalculationResult
from ...shakefield.calculators.columns import make_median_column
from ...shakefield.calculators.conditioning import LocatedTable
from ...shakefield.calculators.ground_motion import GroundMotionCalculator
from ...shakefield.calculators.options import GroundMotionOptions
from ...shakefield.geodesy import Locations
from ...shakefield.messages import Message
from ...shakefield.report.data.basins import DeepBasins
from ...shakefield.report.data.scenario_data import ScenarioData
from ...shakefield.report.data.site_results import SiteResults
from ...shakefield.report.options import PageOptions
from ...shakefield.report.workflow import ScenarioWorkflow
from ...shakefield.type_aliases import Array, ColumnName, ColumnReader
from ..readers.damage import build_asset_classifier
from ..readers.layers import get_file_and_layer_name
from ..readers.run_context import Outputs, RunContext
from ..readers.ruptures import read_scenario_parameter
from ..readers.site_conditions import read_site_conditions, read_stations
from ..readers.sites import read_site_features
from ..writers.layer_reload import split_output_uri
from ..writers.layer_styles import format_layer_name
from ..writers.scenario.map_layers import ScenarioMapWriter, redirect_memory_output_to_file
from ..writers.scenario.map_styles import select_site_style
from ..writers.sites import SiteResultWriter
from .attachments import is_temporary_path
from .documents import write_documents
from .user_layers import read_user_layers

# The progress after each step, in percent.
_SITES_PROGRESS, _RASTER_PROGRESS, _LAYERS_PROGRESS, _DOCUMENTS_PROGRESS = 25, 65, 80, 98


def _get_persistent_file_name(run_context: RunContext, destination: str | None) -> str | None:
    """Return the file name of the output at `destination`, or None if it is temporary or not a file."""
    path = split_output_uri(destination)[0] if destination else Path()
    return path.name if run_context.is_staged(path) and not is_temporary_path(path) else None


class _QgisScenario(ScenarioWorkflow[Outputs]):
    """A scenario that reads the parameters of `run_context` and writes its outputs."""

    def __init__(self, run_context: RunContext) -> None:
        self._run_context = run_context
        self._sites_destination: str | None = None

    def prepare_calculator(
        self, options: GroundMotionOptions
    ) -> tuple[GroundMotionCalculator, Sequence[ColumnName] | None]:
        run_context = self._run_context
        self._user_layers = read_user_layers(run_context)
        rupture = read_scenario_parameter(run_context)
        self._site_rows = read_site_features(run_context) if run_context.is_parameter_set("INPUT") else None
        columns = self._site_rows.fields.names() if self._site_rows else None
        classifier = build_asset_classifier(run_context, columns)
        site_conditions = read_site_conditions(run_context, columns)
        return GroundMotionCalculator.from_options(
            rupture, options, site_conditions, read_stations(run_context), classifier=classifier
        ), columns

    def evaluate_sites(self, sites: SiteResults) -> LocatedTable | None:
        run_context, rows = self._run_context, self._site_rows
        run_context.progress_range = (0, _SITES_PROGRESS)
        if rows is None:
            return None
        batch_readers: list[ColumnReader] = []

        def add_batch(locations: Locations, read_column: ColumnReader, result: CalculationResult) -> None:
            sites.add_batch(locations, read_column, result)
            if sites.calculator.classifier:  # only the damage totals read whole columns
                batch_readers.append(read_column)

        def read_whole_column(column: ColumnName) -> Array:
            return np.concatenate([np.asarray(read_column(column)) for read_column in batch_readers])

        redirect_memory_output_to_file(run_context)
        is_median = sites.ranking_column == make_median_column(sites.imt)
        label = Message("{measure} at sites", measure=sites.imt) if is_median else sites.ranking_column.label
        writer = SiteResultWriter(
            run_context, rows, sites.calculator, add_batch, sites.result_columns, counts_segments=False
        )
        outputs = writer.write_layer(
            format_layer_name(label, sites.calculator), select_site_style(sites), style_column=sites.ranking_column
        )
        self._sites_destination = outputs["OUTPUT"]
        return LocatedTable(Locations(sites.arrays.lon, sites.arrays.lat), rows.fields.names(), read_whole_column)

    def list_inputs(self, calculator: GroundMotionCalculator) -> list[str]:
        names = []
        for parameter in ("INPUT", "SCENARIO", "STATIONS", "VS30_MAP"):
            path, layer = self._run_context.resolve_vector_input(parameter)
            names.append(path if layer is None else get_file_and_layer_name(layer)[0] or layer.name())
        return [name for name in (*names, *calculator.files) if name]

    def compute_map(self, scenario: ScenarioData) -> DeepBasins:
        writer = ScenarioMapWriter(self._run_context, scenario, self._sites_destination)
        self._run_context.progress_range = (_SITES_PROGRESS, _RASTER_PROGRESS)
        writer.write_raster()
        self._run_context.progress_range = (_RASTER_PROGRESS, _LAYERS_PROGRESS)
        self._written_map = writer.write_companion_layers()
        return self._written_map.basins

    def create_output(self, scenario: ScenarioData) -> Outputs:
        run_context = self._run_context
        run_context.progress_range = (_LAYERS_PROGRESS, _DOCUMENTS_PROGRESS)
        scenario = replace(scenario, sites_file_name=_get_persistent_file_name(run_context, self._sites_destination))
        outputs = write_documents(run_context, scenario, self._written_map, self._user_layers)
        run_context.feedback.setProgress(100)
        outputs["RASTER"] = self._written_map.output_uris["raster"]
        if self._sites_destination:
            outputs["OUTPUT"] = self._sites_destination
        return outputs


def run_scenario(run_context: RunContext) -> Outputs:
    """Compute and write every output that the parameters of `run_context` request."""
    page_options = run_context.get_options(PageOptions)
    return _QgisScenario(run_context).execute(run_context.get_options(GroundMotionOptions), page_options)
