"""Simulate spatially correlated realisations at the sites of a frame."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import geopandas as gpd

from ..calculators.options import GroundMotionOptions, SimulationOptions
from ..calculators.simulation.gmf_export import write_gmf
from ..calculators.simulation.realisations import RealisationCounts, Realisations
from ..calculators.simulation.runner import simulate_realisations
from ..damage.base import DamageModel
from ..damage.classifier import create_asset_classifier
from ..diagnostics import capture_messages
from ..errors import InputError
from ..geopandas_io.readers.site_conditions import load_site_conditions
from ..geopandas_io.readers.stations import load_stations_table
from ..geopandas_io.sites import build_located_table, is_dask_frame, validate_sites
from ..geopandas_io.writers.ground_motion_fields import validate_fields_path, write_fields_parquet
from ..i18n import get_current_language, use_language
from ..messages import Message
from ..plots.analysis_result import AnalysisResult
from ..plots.portfolio import build_portfolio_result
from ..rupture.model import RuptureModel
from ..site_conditions.options import SiteConditionOptions
from ..storage.transaction import transaction
from ..type_aliases import PathLike


class SimulationRun(NamedTuple):
    """Realisations, with the messages, provenance and language that their output files need."""

    realisations: Realisations
    messages: list[Message]
    provenance: dict[str, str]
    language: str

    def build_analysis(self, queries: Iterable[RealisationCounts]) -> AnalysisResult:
        """Return the report on the distinct `queries`, or by default on damage or on a standard level of shaking."""
        distinct = {query.key: query for query in queries}
        reported = list(distinct.values()) or self.realisations.compute_requested_counts(SimulationOptions())
        with use_language(self.language):
            return build_portfolio_result(self.realisations, reported, self.messages)

    def save(self, paths: Iterable[PathLike], queries: Sequence[RealisationCounts]) -> None:
        """Write the fields, or the report on `queries`, to each of `paths` according to its extension."""
        with transaction([*self.realisations.calculator.files, *self.realisations.files]):
            for path in dict.fromkeys(paths):
                suffix = validate_fields_path(path)
                if suffix == ".csv":
                    write_gmf(self.realisations, path)
                elif suffix == ".parquet":
                    write_fields_parquet(self.realisations, path, self.provenance)
                else:
                    self.build_analysis(queries).save([path])


def run_simulation(
    sites: gpd.GeoDataFrame,
    rupture: RuptureModel,
    shaking_options: GroundMotionOptions,
    simulation_options: SimulationOptions,
    ground_options: SiteConditionOptions,
    damage_model: DamageModel | None = None,
) -> SimulationRun:
    """Simulate `rupture` at `sites`, conditioned on stations if `shaking_options` has any."""
    if is_dask_frame(sites):
        raise InputError("Realisations are held in memory, so `sites` cannot be lazy. Call its compute method first.")
    with capture_messages(forward=True) as messages:
        site_conditions = load_site_conditions(validate_sites(sites), ground_options)
        stations = load_stations_table(shaking_options.stations)
        # The columns are read later, after the caller may have modified the frame.
        table = build_located_table(sites.copy())
        classifier = create_asset_classifier(damage_model, table.columns, table.read_column)
        realisations = simulate_realisations(
            rupture, table, (shaking_options, simulation_options), site_conditions, stations, classifier
        )
        return SimulationRun(realisations, messages, realisations.calculator.build_provenance(), get_current_language())
