"""The ``shakefield:planerupture`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.writers.ruptures import write_rupture_layer
from ..shakefield.i18n import N_, tr
from ..shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ..shakefield.rupture.limits import MAX_EXTENT
from ..shakefield.rupture.model import build_planar_rupture


class PlaneRuptureAlgorithm(ShakefieldAlgorithm):
    """Creates a planar rupture centred on a hypocentre."""

    ID = "planerupture"
    GROUP = "ruptures"
    TITLE = N_("Rupture from a hypocentre")
    HELP = (
        N_(
            "Makes a plane centred on a point that you click on the map, of the usual size for its magnitude and "
            "kind. A plane that would stick out of the ground slides down dip."
        ),
        N_("Strike is the compass direction along the fault. The fault dips to the right of it: strike 0 dips east."),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_options(RuptureOptions, "hypocentre", required=True, advanced=False)
        form.add_options(RuptureOptions, "magnitude", default=7, advanced=False)
        form.add_options(RuptureOptions, "kind", default="crustal", advanced=False)
        form.add_options(RuptureOptions, "dip", default=90, advanced=False)
        form.add_number("STRIKE", N_("Strike (degrees from north; dips to the right)"), (0, 360), 0)
        form.add_number("LENGTH", N_("Length (km)"), (0, MAX_EXTENT))
        form.add_options(RuptureOptions, "width", "rake")
        form.add_sink(tr("Rupture"))

    def execute(self, run_context: RunContext) -> Outputs:
        options = run_context.get_options(RuptureOptions)
        rupture = build_planar_rupture(
            options.hypocentre,
            strike=run_context.get_number("STRIKE"),
            dip=options.dip,
            magnitude=options.magnitude,
            tectonic_type=options.kind,
            length=run_context.get_number("LENGTH"),
            width=options.width,
            rake=options.rake,
        )
        return write_rupture_layer(run_context, rupture)
