"""The steps of a scenario, which Python, the command and QGIS share."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from ..calculators.conditioning import LocatedTable
from ..calculators.ground_motion import GroundMotionCalculator
from ..calculators.options import GroundMotionOptions
from ..diagnostics import capture_messages
from ..i18n import use_language
from ..type_aliases import ColumnName
from .data.basins import DeepBasins
from .data.damage_summary import compute_damage_summary
from .data.map_conditions import build_map_calculator
from .data.scenario_data import ScenarioData, select_page_layout
from .data.site_results import SiteResults
from .options import PageOptions, add_page_percentiles

OutputT = TypeVar("OutputT")


class ScenarioWorkflow(ABC, Generic[OutputT]):
    """One run of a scenario. A front end implements the steps that read and write, which run in the order below."""

    def execute(self, options: GroundMotionOptions, page_options: PageOptions) -> OutputT:
        """Run the steps in the language of `page_options`, and capture their messages for the report."""
        with use_language(page_options.language_code), capture_messages(forward=True) as messages:
            calculator, site_columns = self.prepare_calculator(add_page_percentiles(options, page_options))
            sites = SiteResults(calculator, options, page_options, site_columns or ())
            site_table = self.evaluate_sites(sites)
            damage = compute_damage_summary(sites, site_table) if site_table else None
            scenario = ScenarioData(
                sites=sites,
                map_calculator=build_map_calculator(sites),
                page_layout=select_page_layout(sites),
                messages=messages,
                title=page_options.title,
                input_names=list(dict.fromkeys(map(os.path.basename, self.list_inputs(calculator)))),
                damage=damage,
            )
            return self.create_output(replace(scenario, basins=self.compute_map(scenario)))

    @abstractmethod
    def prepare_calculator(
        self, options: GroundMotionOptions
    ) -> tuple[GroundMotionCalculator, Sequence[ColumnName] | None]:
        """Open the inputs. Return the calculator for `options`, and the sites' column names or None without sites."""

    @abstractmethod
    def evaluate_sites(self, sites: SiteResults) -> LocatedTable | None:
        """Add every site's result to `sites`. Return all the rows at their evaluated locations; None without sites."""

    @abstractmethod
    def list_inputs(self, calculator: GroundMotionCalculator) -> list[str]:
        """Return the paths or layer names of the inputs, including the files of `calculator`."""

    @abstractmethod
    def compute_map(self, scenario: ScenarioData) -> DeepBasins:
        """Compute the map of `scenario`, and return the deep basins in its extent."""

    @abstractmethod
    def create_output(self, scenario: ScenarioData) -> OutputT:
        """Return the front end's result for the completed `scenario`."""
