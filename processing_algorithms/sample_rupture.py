"""The ``shakefield:samplerupture`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.writers.ruptures import write_rupture_layer
from ..shakefield.i18n import N_, tr
from ..shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ..shakefield.rupture.samples import SAMPLES, load_sample


class SampleRuptureAlgorithm(ShakefieldAlgorithm):
    """Creates the rupture layer of a built-in scenario."""

    ID = "samplerupture"
    GROUP = "ruptures"
    TITLE = N_("Sample rupture")
    HELP = (
        N_("Adds a ready-made earthquake as a layer. Next, add Sample sites and run Shaking at sites or Shaking map."),
        N_("The scenarios are built from rounded published figures. They illustrate, and are not source models."),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        titles = {name: sample.title for name, sample in SAMPLES.items()}
        form.add_choice("SCENARIO", N_("Scenario"), titles, "cascadia-usgs-m9.3")
        form.add_sink(tr("Rupture"))

    def execute(self, run_context: RunContext) -> Outputs:
        return write_rupture_layer(
            run_context, load_sample(run_context.get_string("SCENARIO") or "").to_rupture(RuptureOptions())
        )
