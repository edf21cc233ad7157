"""The ``shakefield:curves`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import build_gmm_help
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_parameter
from ..plugin.writers.reports import write_report_outputs
from ..shakefield.calculators.options import CurveOptions
from ..shakefield.i18n import N_
from ..shakefield.plots.attenuation import compute_attenuation_result


class CurvesAlgorithm(ShakefieldAlgorithm):
    """Plots the median ground motion of each GMM against distance."""

    ID = "curves"
    GROUP = "analysis"
    TITLE = N_("Motion against distance")
    HELP = (
        N_(
            "Plots each relation's median against distance for an earthquake of the rupture's kind, magnitude and "
            "depth, to show how far they disagree. A curve is dashed outside the relation's data."
        ),
    )

    def build_extra_help(self) -> str:
        return build_gmm_help()

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_rupture_input()
        form.add_options(CurveOptions, "relations", "imts", "unit")
        form.add_options(CurveOptions, "vs30", default="1000, 250")
        form.add_report_outputs()

    def execute(self, run_context: RunContext) -> Outputs:
        return write_report_outputs(
            run_context,
            compute_attenuation_result(read_rupture_parameter(run_context), run_context.get_options(CurveOptions)),
        )
