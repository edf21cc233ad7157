"""The ``shakefield:residuals`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import build_columns_help
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.i18n import get_field_alias
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_parameter
from ..plugin.readers.site_conditions import read_site_conditions
from ..plugin.readers.sites import read_site_features
from ..plugin.styles import renderers
from ..plugin.writers.reports import write_report_outputs
from ..plugin.writers.sites import SiteResultWriter
from ..shakefield.calculators import columns as col
from ..shakefield.calculators.options import ColumnOptions, ResidualOptions
from ..shakefield.calculators.residuals import ResidualCalculator
from ..shakefield.diagnostics import capture_messages
from ..shakefield.i18n import N_, tr
from ..shakefield.imt import IntensityMeasureType
from ..shakefield.plots.residuals import build_residuals_result
from ..shakefield.plots.table_output import format_text_table
from ..shakefield.rupture.description import format_title
from ..shakefield.tabular.readers.file_signatures import InputRole


class ResidualsAlgorithm(ShakefieldAlgorithm):
    """Computes station residuals, and ranks the GMMs by their fit."""

    ID = "residuals"
    GROUP = "analysis"
    TITLE = N_("Residuals against recordings")
    HELP = (
        N_(
            "Ranks the relations by how well they fit one earthquake's recordings. A residual is ln(recorded / "
            "median), so it is negative where a relation overpredicts."
        ),
        N_(
            "ShakeMap's stationlist.json and GEM's station CSV are read as they are. Rows that were converted from "
            "felt intensity are flagged and left out. With no measures named, all recorded accelerations are used."
        ),
    )

    def build_extra_help(self) -> str:
        pga = IntensityMeasureType(0)
        gmm_columns = [
            col.make_residual_column(pga, "zhao06"),
            col.make_member_median_column(pga, "zhao06"),
            col.make_member_sigma_column(pga, "zhao06"),
        ]
        return build_columns_help([col.make_observation_column(pga), *gmm_columns])

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Stations"))
        form.add_rupture_input()
        form.add_options(ResidualOptions)
        add_site_condition_parameters(form)
        add_advanced_site_condition_parameters(form)
        form.add_options(ColumnOptions)
        form.add_sink(tr("Residuals"))
        form.add_report_outputs("REPORT")

    def execute(self, run_context: RunContext) -> Outputs:
        rows = read_site_features(run_context, role=InputRole.STATIONS)
        rupture = read_rupture_parameter(run_context)
        field_names = rows.fields.names()
        stations = rows.read_all()
        with capture_messages(forward=True) as messages:
            calculator = ResidualCalculator.from_options(
                rupture,
                field_names,
                run_context.get_options(ResidualOptions),
                read_site_conditions(run_context, field_names),
            )
        result_writer = SiteResultWriter(run_context, rows, calculator)
        result = result_writer.append_results(stations)
        result.summary.finalize("station")
        report = build_residuals_result(calculator, result, messages)
        run_context.summary_lines += format_text_table(report.rows).splitlines()
        layer_name = f"{get_field_alias(calculator.primary_columns[0])}: {format_title(rupture)}"
        outputs = result_writer.write_layer(layer_name, renderers.apply_residual_style, stations)
        return {**outputs, **write_report_outputs(run_context, report)}
