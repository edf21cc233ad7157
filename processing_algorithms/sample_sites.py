"""The ``shakefield:samplesites`` algorithm."""

from __future__ import annotations

from pathlib import Path

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.features import add_geometry_from_columns, convert_table_to_features
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.sites import read_site_table
from ..plugin.styles import renderers
from ..plugin.writers.layer_styles import LayerStyle
from ..plugin.writers.sinks import OutputDestination
from ..shakefield.errors import InputError
from ..shakefield.i18n import N_, tr
from ..shakefield.messages import format_list

_REGION_LABELS = {"cascadia": N_("Cities of Cascadia"), "japan": N_("Cities of Japan")}


class SampleSitesAlgorithm(ShakefieldAlgorithm):
    """Creates a site layer of sample cities."""

    ID = "samplesites"
    GROUP = "sites"
    TITLE = N_("Sample sites")
    HELP = (N_("Adds twenty real cities as points. Their Vs30 values are illustrative, not measured."),)

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_choice("REGION", N_("Region"), _REGION_LABELS, "cascadia")
        form.add_sink(tr("Sites"))

    def execute(self, run_context: RunContext) -> Outputs:
        region = (run_context.get_string("REGION") or "").lower()
        if region not in _REGION_LABELS:
            raise InputError(
                "Unknown `region` {region!r}. Choose from: {regions}.",
                region=region,
                regions=format_list(_REGION_LABELS),
            )
        path = Path(__file__).parents[1] / "sample_data" / f"{region}_cities.csv"
        rows = add_geometry_from_columns(convert_table_to_features(read_site_table(path, None)))
        layer_style = LayerStyle(
            tr(_REGION_LABELS[region]),
            renderers.apply_labelled_site_style,
            aliases={"vs30": tr("Vs30 (m/s, illustrative)")},
        )
        return OutputDestination(run_context).write_layer(rows, rows.iterate_batches(), layer_style)
