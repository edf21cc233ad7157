"""The ``shakefield:spectra`` algorithm."""

from __future__ import annotations

from functools import partial

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.gui.help import build_gmm_help
from ..plugin.gui.site_condition_parameters import add_advanced_site_condition_parameters, add_site_condition_parameters
from ..plugin.readers.locations import locate_sites
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import read_rupture_parameter
from ..plugin.readers.site_conditions import read_site_conditions
from ..plugin.readers.sites import read_site_features
from ..plugin.readers.transforms import ArrayTransform
from ..plugin.writers.reports import write_report_outputs
from ..shakefield.calculators.options import SpectraOptions
from ..shakefield.i18n import N_, tr
from ..shakefield.plots.spectra import (
    build_site_names,
    compute_spectra_result,
    find_label_column,
    select_sites,
    validate_has_spectra,
)


class SpectraAlgorithm(ShakefieldAlgorithm):
    """Plots response spectra at selected sites."""

    ID = "spectra"
    GROUP = "analysis"
    TITLE = N_("Response spectra")
    HELP = (
        N_(
            "Plots spectral acceleration against period, with a band of one sigma, at up to 12 sites. Select them on "
            "the map and tick Selected features only. The report opens from the Results Viewer."
        ),
    )

    def build_extra_help(self) -> str:
        return build_gmm_help()

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Sites"))
        form.add_rupture_input()
        form.add_options(SpectraOptions, "relations")
        add_site_condition_parameters(form)
        add_advanced_site_condition_parameters(form)
        form.add_options(SpectraOptions, "label", "select", "unit")
        form.add_report_outputs()

    def execute(self, run_context: RunContext) -> Outputs:
        rows = read_site_features(run_context)
        options = run_context.get_options(SpectraOptions)
        features = rows.read_all()
        name_column = find_label_column(rows.fields.names(), options.label)
        names = build_site_names(None if name_column is None else rows.get_values(features, name_column), len(features))
        requested_names = [name.strip() for name in str(options.select or "").split(";") if name.strip()]
        selected_indices = select_sites(names, requested_names)
        sites = [features[index] for index in selected_indices]
        report = compute_spectra_result(
            [names[index] for index in selected_indices],
            locate_sites(sites, ArrayTransform(rows.crs, None, run_context.context)),
            partial(rows.get_array, sites),
            read_rupture_parameter(run_context),
            options,
            read_site_conditions(run_context, rows.fields.names()),
        )
        validate_has_spectra(report)
        return write_report_outputs(run_context, report)
