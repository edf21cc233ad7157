"""The ``shakefield:distances`` algorithm."""

from __future__ import annotations

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import build_columns_help
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_parameter
from ..plugin.readers.sites import read_site_features
from ..plugin.writers.sites import SiteResultWriter
from ..shakefield.calculators import columns as col
from ..shakefield.calculators.distances import DistanceMetricsCalculator
from ..shakefield.calculators.geometry.columns import SegmentOptions
from ..shakefield.calculators.options import ColumnOptions, DistanceOptions
from ..shakefield.i18n import N_, tr
from ..shakefield.rupture.description import format_title


class DistancesAlgorithm(ShakefieldAlgorithm):
    """Computes source-to-site distances."""

    ID = "distances"
    GROUP = "shaking"
    TITLE = N_("Distances to a rupture")
    HELP = (
        N_(
            "Measures from each site to the nearest point of the rupture (Rrup), along the ground to the area above "
            "it (Joyner-Boore, 0 within that area), and to the hypocentre. Site elevation is ignored."
        ),
        N_("A line or polygon gets its minimum distances, and its nearest point in peak_lon and peak_lat."),
    )

    def build_extra_help(self) -> str:
        return build_columns_help([col.RRUP, col.RJB, col.REPI, col.RHYP, col.DELTA, col.R_AB03])

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Sites"))
        form.add_rupture_input()
        form.add_options(DistanceOptions)
        form.add_options(ColumnOptions)
        form.add_options(SegmentOptions)
        form.add_sink(tr("Distances"))

    def execute(self, run_context: RunContext) -> Outputs:
        rupture = read_rupture_parameter(run_context)
        result_writer = SiteResultWriter(
            run_context,
            read_site_features(run_context),
            DistanceMetricsCalculator(rupture, run_context.get_options(DistanceOptions)),
        )
        return result_writer.write_layer(f"{tr('Distances')}: {format_title(rupture)}", None)
