"""The ``shakefield:importrupture`` algorithm."""

from __future__ import annotations

import qgis.core as core

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_file
from ..plugin.writers.ruptures import write_rupture_layer
from ..shakefield.i18n import N_, tr
from ..shakefield.rupture.formats.parsed_rupture import TRACE_OPTIONS, RuptureOptions


class ImportRuptureAlgorithm(ShakefieldAlgorithm):
    """Converts a rupture file to a rupture layer."""

    ID = "importrupture"
    GROUP = "ruptures"
    TITLE = N_("Import a rupture")
    HELP = (
        N_(
            "Reads a ShakeMap rupture.json or fault text file, an OpenQuake NRML file, or a GIS file of 3-D polygons "
            "whose Z is depth in km. What you enter here overrides the file."
        ),
        N_(
            "Most files do not say what kind of earthquake they are, so choose it. Then check on the map that the "
            "heavy top edge and the arrows, which point down dip, are where you expect them."
        ),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_parameter(core.QgsProcessingParameterFile("FILE", tr("Rupture file")))
        form.add_options(RuptureOptions, exclude=TRACE_OPTIONS)
        form.add_options(RuptureOptions, "dip_direction", advanced=True)
        form.add_sink(tr("Rupture"))

    def execute(self, run_context: RunContext) -> Outputs:
        rupture = read_rupture_file(
            run_context.get_input_path("FILE") or "", run_context.get_options(RuptureOptions), run_context.context
        )
        return write_rupture_layer(run_context, rupture)
