"""The ``shakefield:damage`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.damage_parameters import add_advanced_damage_parameters, add_damage_parameters
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import VS30_HELP, build_columns_help, build_gmm_help
from ..plugin.gui.line_parameters import add_profile_output
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.readers.damage import build_asset_classifier
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_parameter
from ..plugin.readers.site_conditions import read_site_conditions, read_stations
from ..plugin.readers.sites import read_site_features
from ..plugin.writers.reports import write_report_outputs
from ..plugin.writers.sites import write_ground_motion_layer
from ..shakefield.calculators.damage_results.columns import list_damage_columns
from ..shakefield.calculators.geometry.columns import SegmentOptions
from ..shakefield.calculators.ground_motion import GroundMotionCalculator
from ..shakefield.calculators.options import ColumnOptions, GroundMotionOptions
from ..shakefield.calculators.summary import RunSummary
from ..shakefield.damage.hazus.bridges import HazusBridgeModel
from ..shakefield.damage.options import DamageOptions
from ..shakefield.i18n import N_, tr
from ..shakefield.plots.fragility import build_fragility_result

_PLOT_FILE_FILTER = "HTML files (*.html);;PNG files (*.png);;SVG files (*.svg);;CSV files (*.csv)"


class DamageAlgorithm(ShakefieldAlgorithm):
    """Computes ground motion and damage-state probabilities at sites."""

    ID = "damage"
    GROUP = "shaking"
    TITLE = N_("Damage at sites")
    HELP = (
        N_(
            "Adds to each building or bridge its shaking, and its chance of each state of damage. Rank them by "
            "p_serious. Their fields are found by their usual names. A row that cannot be classed stays, with a flag "
            "that says why."
        ),
        N_(
            "The results are averages for classes, meant for screening. They ignore ground failure and tsunamis. The "
            "log says how the model's totals compare with observed damage."
        ),
        VS30_HELP,
    )

    def build_extra_help(self) -> str:
        return build_columns_help(list_damage_columns(HazusBridgeModel(DamageOptions()))) + build_gmm_help()

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Sites"))
        add_damage_parameters(form, required=True)
        form.add_rupture_input()
        add_site_condition_parameters(form)
        form.add_options(GroundMotionOptions, advanced=True)
        add_advanced_damage_parameters(form)
        add_advanced_site_condition_parameters(form)
        form.add_options(ColumnOptions)
        form.add_options(SegmentOptions)
        form.add_sink(tr("Damage at sites"))
        add_profile_output(form)
        form.add_optional_file_output("PLOT", tr("The damage curves that were used"), _PLOT_FILE_FILTER)

    def execute(self, run_context: RunContext) -> Outputs:
        rows = read_site_features(run_context)
        columns = rows.fields.names()
        classifier = build_asset_classifier(run_context, columns)
        options = run_context.get_options(GroundMotionOptions)
        calculator = GroundMotionCalculator.from_options(
            read_rupture_parameter(run_context),
            options,
            read_site_conditions(run_context, columns),
            read_stations(run_context),
            classifier=classifier,
        )
        run_summary = RunSummary()
        outputs = write_ground_motion_layer(
            run_context, rows, calculator, lambda locations, read_column, result: run_summary.merge(result.summary)
        )
        if run_summary.damage_totals and run_context.get_output_path("PLOT"):
            outputs.update(write_report_outputs(run_context, build_fragility_result(run_summary.damage_totals)))
        return outputs
