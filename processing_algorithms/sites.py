"""The ``shakefield:sites`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import FLAG_HELP, MOTION_HELP_COLUMNS, VS30_HELP, build_columns_help, build_gmm_help
from ..plugin.gui.line_parameters import add_profile_output
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.site_conditions import build_ground_motion_calculator
from ..plugin.readers.sites import read_site_features
from ..plugin.writers.sites import write_ground_motion_layer
from ..shakefield.calculators import columns as col
from ..shakefield.calculators.geometry.columns import SegmentOptions
from ..shakefield.calculators.options import ColumnOptions
from ..shakefield.i18n import N_, tr


class SitesAlgorithm(ShakefieldAlgorithm):
    """Computes ground motion at sites."""

    ID = "sites"
    GROUP = "shaking"
    TITLE = N_("Shaking at sites")
    HELP = (
        N_(
            "Estimates how hard each site would shake in one earthquake. Sites may be points, lines or polygons in "
            "any CRS. Every site comes out, in order, with its own fields."
        ),
        N_(
            "A line or polygon gets the results at its strongest point by the first measure, which is given in "
            "peak_lon and peak_lat. A second layer colours lines along their length."
        ),
        VS30_HELP,
        FLAG_HELP,
    )

    def build_extra_help(self) -> str:
        return (
            build_columns_help([*MOTION_HELP_COLUMNS, col.RRUP, col.RJB, col.VS30, col.SITE_CLASS]) + build_gmm_help()
        )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Sites"))
        form.add_rupture_input()
        form.add_ground_motion_options()
        add_site_condition_parameters(form)
        add_advanced_site_condition_parameters(form)
        form.add_options(ColumnOptions)
        form.add_options(SegmentOptions)
        form.add_sink(tr("Shaking at sites"))
        add_profile_output(form)

    def execute(self, run_context: RunContext) -> Outputs:
        rows = read_site_features(run_context)
        return write_ground_motion_layer(
            run_context, rows, build_ground_motion_calculator(run_context, rows.fields.names())
        )
