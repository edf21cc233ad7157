"""The ``shakefield:strongest`` algorithm."""

from __future__ import annotations

from functools import partial

import qgis.core as core

from ..plugin import compat
from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import VS30_HELP, build_columns_help, build_gmm_help
from ..plugin.gui.line_parameters import add_profile_output
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.readers.inputs import open_layer_list
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_layer
from ..plugin.readers.site_conditions import read_site_conditions
from ..plugin.readers.sites import read_site_features
from ..plugin.styles import renderers
from ..plugin.writers.sites import SiteResultWriter
from ..shakefield.calculators import columns as col
from ..shakefield.calculators.envelope import EnvelopeCalculator
from ..shakefield.calculators.geometry.columns import SegmentOptions
from ..shakefield.calculators.options import GMM_CHOICES, ColumnOptions, EnvelopeOptions
from ..shakefield.cartography.color_scales import build_colour_classes
from ..shakefield.gmm.builtin_trees import RECOMMENDED
from ..shakefield.gmm.logic_tree import get_supported_tectonic_types
from ..shakefield.i18n import N_, tr
from ..shakefield.imt import IntensityMeasureType
from ..shakefield.options import OptionType
from ..shakefield.rupture.formats.parsed_rupture import RuptureOptions

_GMM_PARAMETER_LABELS = {
    "interface": N_("Relation for interface earthquakes"),
    "slab": N_("Relation for slab earthquakes"),
    "crustal": N_("Relation for crustal earthquakes"),
}


class StrongestAlgorithm(ShakefieldAlgorithm):
    """Finds the scenario with the largest median ground motion at each site."""

    ID = "strongest"
    GROUP = "shaking"
    TITLE = N_("Strongest of several scenarios")
    HELP = (
        N_(
            "Finds which of several earthquakes shakes each site hardest, measure by measure. It compares medians, "
            "and takes no account of how often each earthquake occurs."
        ),
        VS30_HELP,
    )

    def build_extra_help(self) -> str:
        pga = IntensityMeasureType(0)
        return (
            build_columns_help([col.make_median_column(pga), col.make_sigma_column(pga), col.make_scenario_column(pga)])
            + build_gmm_help()
        )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Sites"))
        form.add_parameter(
            core.QgsProcessingParameterMultipleLayers("RUPTURES", tr("Ruptures"), compat.SOURCE_ANY_GEOMETRY)
        )
        for tectonic_type, label in _GMM_PARAMETER_LABELS.items():
            choices = {
                name: text for name, text in GMM_CHOICES.items() if tectonic_type in get_supported_tectonic_types(name)
            }
            form.add_choice(tectonic_type.upper(), label, choices, RECOMMENDED, OptionType.WEIGHTS)
        form.add_options(EnvelopeOptions)
        add_site_condition_parameters(form)
        add_advanced_site_condition_parameters(form)
        form.add_options(ColumnOptions)
        form.add_options(SegmentOptions)
        form.add_sink(tr("Strongest shaking"))
        add_profile_output(form)

    def execute(self, run_context: RunContext) -> Outputs:
        rows = read_site_features(run_context)
        calculator = EnvelopeCalculator.from_options(
            [
                read_rupture_layer(run_context, layer, layer, RuptureOptions())
                for layer in open_layer_list(run_context, "RUPTURES")
            ],
            {tectonic_type: run_context.get_string(tectonic_type.upper()) for tectonic_type in _GMM_PARAMETER_LABELS},
            run_context.get_options(EnvelopeOptions),
            read_site_conditions(run_context, rows.fields.names()),
        )
        imt = calculator.imts[0]
        layer_name = f"{tr('Strongest shaking')}: {imt}"
        return SiteResultWriter(run_context, rows, calculator).write_with_profile(
            layer_name, partial(renderers.apply_ground_motion_style, imt), build_colour_classes(imt)
        )
