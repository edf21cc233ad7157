"""The ``shakefield:ground`` algorithm."""

from __future__ import annotations

from html import escape

import qgis.core as core

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.writers.site_data import write_site_data_raster
from ..shakefield.i18n import N_, tr
from ..shakefield.site_conditions.providers.datasets import JSHIS_LICENCE_TERMS
from ..shakefield.site_conditions.providers.geotiff_writer import FetchGroundOptions


class GroundAlgorithm(ShakefieldAlgorithm):
    """Downloads an area's published Vs30 and basin depths to a GeoTIFF."""

    ID = "ground"
    GROUP = "sites"
    TITLE = N_("Save an area's published ground")
    HELP = (
        N_(
            "Downloads an area's Vs30 and basin depths from their publishers, and saves them as one GeoTIFF. Look at "
            "it, keep it with a study, or take it to a computer that has no network."
        ),
        N_(
            "To use it, answer another form's question on the ground with your own map, and choose this layer. It "
            "gives the same results as the publishers do."
        ),
    )

    def build_extra_help(self) -> str:
        return f"<p>{escape(JSHIS_LICENCE_TERMS.translate())}</p>"

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_options(FetchGroundOptions, "bounds", required=True, help="")
        form.add_options(FetchGroundOptions, "ground", "default_basins")
        form.add_parameter(core.QgsProcessingParameterRasterDestination("OUTPUT", tr("Saved ground")))

    def execute(self, run_context: RunContext) -> Outputs:
        return write_site_data_raster(run_context, run_context.get_options(FetchGroundOptions))
