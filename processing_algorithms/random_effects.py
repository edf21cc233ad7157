"""The ``shakefield:randomeffects`` algorithm."""

from __future__ import annotations

from typing import Any

import qgis.core as core

from ..plugin import compat
from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.inputs import open_layer_list
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.writers.reports import write_report_outputs
from ..shakefield.cancellation import check_cancelled
from ..shakefield.i18n import N_, tr
from ..shakefield.plots.random_effects import compute_random_effects_result
from ..shakefield.plots.table_output import format_text_table


def _read_columns(layer: core.QgsVectorLayer) -> dict[str, list[Any]]:
    """Return the attribute values of `layer`, by field name."""
    rows = []
    for feature in layer.getFeatures():
        check_cancelled()
        rows.append(feature.attributes())
    return {
        name: [compat.null_to_none(row[index]) for row in rows] for index, name in enumerate(layer.fields().names())
    }


class RandomEffectsAlgorithm(ShakefieldAlgorithm):
    """Partitions the residuals of several earthquakes into bias, between-event and within-event terms."""

    ID = "randomeffects"
    GROUP = "analysis"
    TITLE = N_("Residuals across earthquakes")
    HELP = (
        N_(
            "Takes the layers that Residuals against recordings made for several earthquakes, and separates each "
            "relation's bias from the scatter between earthquakes and within them, by the maximum-likelihood method "
            "of Spudich et al. (1999). It also gives slopes against magnitude and distance."
        ),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_parameter(
            core.QgsProcessingParameterMultipleLayers("LAYERS", tr("Layers of residuals"), compat.SOURCE_ANY_VECTOR)
        )
        form.add_report_outputs()

    def execute(self, run_context: RunContext) -> Outputs:
        report = compute_random_effects_result(
            [_read_columns(layer) for layer in open_layer_list(run_context, "LAYERS")]
        )
        run_context.summary_lines += format_text_table(report.rows).splitlines()
        return write_report_outputs(run_context, report)
