"""The ``shakefield:scenario`` algorithm."""

from __future__ import annotations

import qgis.core as core

from ..plugin import compat
from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.damage_parameters import add_advanced_damage_parameters, add_damage_parameters
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import VS30_HELP
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.layout.scenario import run_scenario
from ..plugin.layout.user_layers import BASEMAP_PARAMETER
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.writers.output_directory import DIRECTORY_PARAMETER
from ..plugin.writers.scenario.map_layers import validate_companion_files
from ..shakefield.calculators.geometry.columns import SegmentOptions
from ..shakefield.calculators.options import ColumnOptions, GridOptions, GroundMotionOptions
from ..shakefield.i18n import N_, get_current_language, tr
from ..shakefield.report.options import PageOptions
from ..shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ..shakefield.rupture.samples import SAMPLES

_GUI_DEFAULTS_BY_LANGUAGE = {
    "en": {"SCENARIO": "cascadia-usgs-m9.3", "IMTS": "MMI, PGA", "UNIT": "g"},
    "ja": {"SCENARIO": "tokyo-m7.3", "IMTS": "JMA, PGA", "UNIT": "gal"},
}
_STATION_OPTIONS = ("stations", "max_distance", "observed", "units", "component")


def _add_basic_parameters(form: FormBuilder) -> None:
    form.add_scenario_input()
    form.add_options(RuptureOptions, "kind")
    form.add_dependency("KIND", "SCENARIO", disabling_values=SAMPLES, reset_on_change=True)
    form.add_sites_input(tr("Sites"), optional=True)
    add_damage_parameters(form)
    form.add_options(PageOptions, "weight")
    add_site_condition_parameters(form)
    form.add_options(GroundMotionOptions, "imts", default="PGA")
    form.add_options(PageOptions, "title")


def _add_basemap_parameter(form: FormBuilder) -> None:
    label = tr("Your own basemap or boundaries")
    parameter = core.QgsProcessingParameterMultipleLayers(
        BASEMAP_PARAMETER, label, compat.SOURCE_ANY_LAYER, optional=True
    )
    parameter.setHelp(
        tr("A raster or tiles replace the built-in basemap. A vector layer replaces its borders and roads.")
    )
    parameter.setFlags(parameter.flags() | compat.FLAG_ADVANCED)
    form.add_parameter(parameter)


def _add_advanced_parameters(form: FormBuilder) -> None:
    """Add the advanced parameters to `form`, in sections."""
    with form.add_section(tr("The earthquake and its shaking")):
        form.add_options(RuptureOptions, "magnitude", advanced=True)
        form.add_dependency("MAGNITUDE", "SCENARIO", disabling_values=[""], reset_on_change=True)
        form.add_options(GroundMotionOptions, "relation", advanced=True)
    with form.add_section(tr("The map and the page")):
        form.add_options(PageOptions, exclude=["title", "weight"], advanced=True)
        _add_basemap_parameter(form)
        form.add_options(GridOptions, "bounds", advanced=True, help="")
        form.add_options(GridOptions, "resolution", advanced=True, label=N_("Cell size (m)"))
    with form.add_section(tr("Results at the sites")):
        form.add_options(GroundMotionOptions, exclude=["relation", "imts", *_STATION_OPTIONS], advanced=True)
        form.add_options(ColumnOptions)
        form.add_options(SegmentOptions)
    with form.add_section(tr("Damage")):
        add_advanced_damage_parameters(form)
    with form.add_section(tr("Recordings of an earthquake that has happened")):
        form.add_options(GroundMotionOptions, *_STATION_OPTIONS, advanced=True)
    with form.add_section(tr("The ground")):
        add_advanced_site_condition_parameters(form)


def _add_output_parameters(form: FormBuilder) -> None:
    """Add the output directory, and the individual outputs that a script or a model may set."""
    temporary = core.QgsProcessing.TEMPORARY_OUTPUT
    file_destination = core.QgsProcessingParameterFileDestination
    directory_parameter = core.QgsProcessingParameterFolderDestination(
        DIRECTORY_PARAMETER, tr("Folder for the results"), optional=True
    )
    directory_parameter.setHelp(
        tr("It takes each output that has no name of its own. Its files are named after the run.")
    )
    form.add_parameter(directory_parameter)
    for output in (
        core.QgsProcessingParameterFeatureSink(
            "OUTPUT", tr("Shaking at sites"), compat.SOURCE_ANY_GEOMETRY, temporary, True
        ),
        core.QgsProcessingParameterRasterDestination("RASTER", tr("Shaking map"), temporary, True),
        file_destination("REPORT", tr("Report"), "HTML files (*.html)", optional=True),
        file_destination("PDF", tr("Page to print"), "PDF files (*.pdf)", optional=True),
    ):
        form.add_parameter(output)
        form.hide_unless_set(output.name())


class ScenarioAlgorithm(ShakefieldAlgorithm):
    """Produces a scenario's site results, map layers, report and PDF in one run."""

    ID = "scenario"
    GROUP = "start"
    TITLE = N_("Earthquake scenario: map and report")
    HELP = (
        N_(
            "Choose an earthquake, your sites if you have any, and the ground, and press Run. You get a map, the "
            "shaking at each site, a report and a page to print. The first measure is the one that is mapped."
        ),
        N_(
            "If the sites are buildings or bridges, say so, and they are ranked by their chance of serious damage. "
            "Their fields are found by their usual names."
        ),
        VS30_HELP,
    )
    TEMPORARY_OUTPUT_HELP = N_(
        "Choose a folder to keep all the results. A run replaces only the unmodified files of an identical "
        "run. Without a folder, the layers are stored in the project when you save it, but the report and the PDF "
        "are not."
    )

    def define_parameters(self, form: FormBuilder) -> None:
        _add_basic_parameters(form)
        _add_advanced_parameters(form)
        _add_output_parameters(form)
        for name, value in _GUI_DEFAULTS_BY_LANGUAGE[get_current_language()].items():
            form.get_parameter(name).setGuiDefaultValueOverride(value)

    def validate_implicit_outputs(self, run_context: RunContext) -> None:
        validate_companion_files(run_context)

    def execute(self, run_context: RunContext) -> Outputs:
        return run_scenario(run_context)
