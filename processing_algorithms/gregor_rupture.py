"""The ``shakefield:gregorrupture`` algorithm."""

from __future__ import annotations

import qgis.core as core

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.writers.ruptures import write_rupture_layer
from ..shakefield.i18n import N_, tr
from ..shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ..shakefield.rupture.model import build_gregor_rupture


class GregorRuptureAlgorithm(ShakefieldAlgorithm):
    """Creates the Cascadia megathrust plane of Gregor et al. (2002)."""

    ID = "gregorrupture"
    GROUP = "ruptures"
    TITLE = N_("Cascadia plane of Gregor et al.")
    HELP = (
        N_(
            "Makes the megathrust plane of Gregor et al. (2002): its top at 5 km, dipping 9 degrees, 90 km wide, and "
            "from 150 km long at M8 to 1100 km at M9. Click the middle of its top edge, near the trench."
        ),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_options(RuptureOptions, "magnitude", default=9, limits=(8, 9))
        form.add_parameter(
            core.QgsProcessingParameterPoint("POINT", tr("Middle of the top edge"), "-125.5,45 [EPSG:4326]")
        )
        form.add_number("STRIKE", N_("Strike (degrees from north; dips to the right)"), (0, 360), 0)
        form.add_sink(tr("Rupture"))

    def execute(self, run_context: RunContext) -> Outputs:
        lon, lat = run_context.get_point("POINT") or (None, None)
        rupture = build_gregor_rupture(run_context.get_number("MAGNITUDE"), lon, lat, run_context.get_number("STRIKE"))
        return write_rupture_layer(run_context, rupture)
