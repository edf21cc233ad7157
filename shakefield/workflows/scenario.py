"""Compute a scenario's map and report from sites and a rupture."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import geopandas as gpd

from ..calculators.base import CalculationResult
from ..calculators.columns import build_output_names
from ..calculators.conditioning import LocatedTable
from ..calculators.geometry.columns import GeometryColumns
from ..calculators.ground_motion import GroundMotionCalculator
from ..calculators.options import GroundMotionOptions
from ..cartography.extent import select_utm_crs
from ..damage.base import DamageModel
from ..damage.classifier import create_asset_classifier
from ..geopandas_io.backend import GeoPandasBackend
from ..geopandas_io.crs import WGS84, CoordinateTransform, parse_crs
from ..geopandas_io.geometry import has_non_points, split_sites
from ..geopandas_io.outlines import extract_outlines
from ..geopandas_io.provenance import list_input_files
from ..geopandas_io.result_columns import append_result_columns
from ..geopandas_io.sites import build_located_table, get_column_values, locate_sites
from ..geopandas_io.writers.frames import write_frames
from ..i18n import get_current_language
from ..report.data.basins import DeepBasins, trace_deep_basins
from ..report.data.map_data import compute_map_data
from ..report.data.scenario_data import ScenarioData, compute_scenario_centre
from ..report.data.site_results import SiteResults
from ..report.options import PageOptions
from ..report.scenario_result import ScenarioResult
from ..report.text import descriptions, limitations
from ..report.workflow import ScenarioWorkflow
from ..rupture.model import RuptureModel
from ..site_conditions.options import SiteConditionOptions
from ..type_aliases import ColumnName, PathLike
from .ground_motion import build_ground_motion_calculator

_COLLISION_PREFIX = "new_"


def _write_sites(
    frame: gpd.GeoDataFrame, sites: SiteResults, result: CalculationResult, segment_length: float | None, path: PathLike
) -> None:
    """Write `frame` with `result` to `path`. Existing result columns are kept, and the new ones get a prefix."""
    geometry_columns = GeometryColumns(has_non_points(frame), segment_length)
    columns = geometry_columns.extend(sites.result_columns)
    frame, segments = split_sites(frame, segment_length)
    if segments is not None:
        result = sites.calculator.evaluate_sites(locate_sites(frame), partial(get_column_values, frame))
    geometry_columns.add_values(result, segments)
    existing_names = {str(name).lower() for name in frame.columns}
    prefix = ""
    while any(prefix + column.name in existing_names for column in columns):
        prefix += _COLLISION_PREFIX
    names = build_output_names(columns, frame.columns, prefix)
    write_frames(
        [append_result_columns(frame, names, columns, result)], path, provenance=sites.calculator.build_provenance()
    )


@dataclass
class _GeoPandasScenario(ScenarioWorkflow[ScenarioResult]):
    """A scenario that is computed in memory, for the sites of `frame` if there are any."""

    frame: gpd.GeoDataFrame | None
    rupture: RuptureModel
    ground_options: SiteConditionOptions
    damage_model: DamageModel | None
    segment_length: float | None

    def prepare_calculator(
        self, options: GroundMotionOptions
    ) -> tuple[GroundMotionCalculator, Sequence[ColumnName] | None]:
        table = self._site_table = None if self.frame is None else build_located_table(self.frame)
        columns = table.columns if table else None
        classifier = create_asset_classifier(self.damage_model, columns, table.read_column if table else None)
        return build_ground_motion_calculator(self.rupture, columns, options, self.ground_options, classifier), columns

    def evaluate_sites(self, sites: SiteResults) -> LocatedTable | None:
        table = self._site_table
        if table is None:
            return None
        result = self._site_result = sites.calculator.evaluate_sites(table.locations, table.read_column)
        result.summary.finalize()
        result.summary.require_results()
        sites.add_batch(table.locations, table.read_column, result)
        return table._replace(locations=result.locations)

    def list_inputs(self, calculator: GroundMotionCalculator) -> list[str]:
        return ([] if self.frame is None else list_input_files(self.frame)) + calculator.files

    def compute_map(self, scenario: ScenarioData) -> DeepBasins:
        crs = parse_crs(select_utm_crs(*compute_scenario_centre(scenario.sites)))
        to_wgs84 = CoordinateTransform(crs, WGS84)
        map_data = compute_map_data(
            scenario.sites, scenario.map_calculator, scenario.page_layout, CoordinateTransform(WGS84, crs), to_wgs84
        )
        outlines = () if self.frame is None else extract_outlines(self.frame, crs, map_data.main.extent)
        self._map_data = map_data._replace(outlines=outlines)
        return trace_deep_basins(scenario.map_calculator, map_data.main.extent, to_wgs84, GeoPandasBackend())

    def create_output(self, scenario: ScenarioData) -> ScenarioResult:
        write_sites = None
        if self.frame is not None:
            frame = self.frame.copy()  # the caller may edit the original before saving
            write_sites = partial(_write_sites, frame, scenario.sites, self._site_result, self.segment_length)
        return ScenarioResult(
            scenario=scenario,
            map_data=self._map_data,
            title=descriptions.format_title(scenario),
            notes=[limitations.describe_uncertainty(scenario)],
            language=get_current_language(),
            input_paths=[os.path.abspath(path) for path in self.list_inputs(scenario.calculator)],
            write_sites=write_sites,
        )


def analyze_scenario(
    frame: gpd.GeoDataFrame | None,
    rupture: RuptureModel,
    options: GroundMotionOptions,
    ground_options: SiteConditionOptions,
    page_options: PageOptions,
    damage_model: DamageModel | None = None,
    segment_length: float | None = None,
) -> ScenarioResult:
    """Compute the scenario's map, the ranking of the sites in `frame`, and the pages that present them.

    `segment_length` splits lines only in the sites' output. The pages count and rank whole sites, each weight once.
    """
    return _GeoPandasScenario(frame, rupture, ground_options, damage_model, segment_length).execute(
        options, page_options
    )
