"""The ``shakefield:simulate`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.damage_parameters import add_advanced_damage_parameters, add_damage_parameters
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.readers.damage import build_asset_classifier
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_parameter
from ..plugin.readers.site_conditions import read_site_conditions, read_stations
from ..plugin.readers.sites import read_located_table
from ..plugin.writers.reports import write_report_outputs
from ..shakefield.calculators.options import GroundMotionOptions, SimulationOptions
from ..shakefield.calculators.simulation.gmf_export import write_gmf
from ..shakefield.calculators.simulation.runner import simulate_realisations
from ..shakefield.diagnostics import capture_messages
from ..shakefield.i18n import N_, tr, use_language
from ..shakefield.plots.portfolio import build_portfolio_result
from ..shakefield.report.options import PageOptions
from ..shakefield.tabular.readers.file_signatures import InputRole


class SimulateAlgorithm(ShakefieldAlgorithm):
    """Simulates spatially correlated ground-motion fields, and counts exceedances or damaged sites."""

    ID = "simulate"
    GROUP = "analysis"
    TITLE = N_("How many sites at once")
    HELP = (
        N_(
            "Draws many possible outcomes of one earthquake, in each of which nearby sites shake alike, and counts "
            "the sites above a level in each. The report shows how that count is distributed."
        ),
        N_("If the sites are buildings or bridges, say so, and it counts those in each state of damage or worse."),
        N_("The fields can be saved as the two CSV files that OpenQuake's risk calculator imports."),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Sites"))
        add_damage_parameters(form)
        form.add_rupture_input()
        form.add_ground_motion_options(exclude=("percentiles", "exceed", "members"))
        form.add_options(SimulationOptions)
        add_site_condition_parameters(form)
        add_advanced_damage_parameters(form, fields_parameter="DAMAGE_FIELDS")
        add_advanced_site_condition_parameters(form)
        form.add_options(PageOptions, "language")
        form.add_report_outputs()
        form.add_optional_file_output("FIELDS", tr("Fields"), "CSV files (*.csv)")

    def execute(self, run_context: RunContext) -> Outputs:
        motion_options = run_context.get_options(GroundMotionOptions)
        simulation_options = run_context.get_options(SimulationOptions)
        with (
            use_language(run_context.get_options(PageOptions).language_code),
            capture_messages(forward=True) as messages,
        ):
            sites = read_located_table(run_context, "INPUT", InputRole.SITES)
            site_conditions = read_site_conditions(run_context, list(map(str, sites.columns)))
            rupture = read_rupture_parameter(run_context)
            classifier = build_asset_classifier(run_context, sites.columns)
            fields = simulate_realisations(
                rupture,
                sites,
                (motion_options, simulation_options),
                site_conditions,
                read_stations(run_context),
                classifier,
            )
            report = build_portfolio_result(fields, fields.compute_requested_counts(simulation_options), messages)
        if path := run_context.get_output_path("FIELDS"):
            write_gmf(fields, path)
        return write_report_outputs(run_context, report)
