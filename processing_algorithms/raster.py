"""The ``shakefield:raster`` algorithm."""

from __future__ import annotations

import qgis.core as core

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import MOTION_HELP_COLUMNS, build_columns_help, build_gmm_help
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.site_conditions import build_ground_motion_calculator
from ..plugin.writers.rasters import clip_extent_to_vs30_raster, write_ground_motion_raster
from ..shakefield.calculators.options import GridOptions
from ..shakefield.i18n import N_, tr


class RasterAlgorithm(ShakefieldAlgorithm):
    """Computes ground motion on a grid, and writes it as a GeoTIFF."""

    ID = "raster"
    GROUP = "shaking"
    TITLE = N_("Shaking map")
    HELP = (
        N_(
            "Maps the shaking of one earthquake as a GeoTIFF with a band for each result. The first band is shown, "
            "on the same colour scale as sites."
        ),
        N_(
            "The ground is that of published maps, of your own map, or of one kind everywhere. With no extent, "
            "the map reaches 300 km around the rupture, or as far as a Vs30 raster that is given alone."
        ),
    )

    def build_extra_help(self) -> str:
        return build_columns_help(MOTION_HELP_COLUMNS) + build_gmm_help()

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_rupture_input()
        form.add_ground_motion_options()
        add_site_condition_parameters(form)
        add_advanced_site_condition_parameters(form)
        form.add_options(GridOptions)
        form.add_parameter(core.QgsProcessingParameterRasterDestination("OUTPUT", tr("Shaking map")))

    def execute(self, run_context: RunContext) -> Outputs:
        calculator = build_ground_motion_calculator(run_context, None)
        return write_ground_motion_raster(
            run_context,
            calculator,
            clip_extent_to_vs30_raster(run_context, calculator, run_context.get_options(GridOptions)),
        )
