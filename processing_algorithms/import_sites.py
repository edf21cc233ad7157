"""The ``shakefield:importsites`` algorithm."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import qgis.core as core

from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.features import add_geometry_from_columns, convert_table_to_features
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.writers.layer_styles import LayerStyle
from ..plugin.writers.sinks import OutputDestination
from ..shakefield.calculators.summary import require_rows
from ..shakefield.coordinates.location_reader import is_site_header
from ..shakefield.i18n import N_, tr
from ..shakefield.messages import format_count
from ..shakefield.tabular.readers.dispatch import ReadOptions, read_table, resolve_data_file
from ..shakefield.tabular.readers.file_signatures import InputRole


class ImportSitesAlgorithm(ShakefieldAlgorithm):
    """Converts a CSV or Excel table to a site layer."""

    ID = "importsites"
    GROUP = "sites"
    TITLE = N_("Import sites from a table")
    HELP = (
        N_(
            "Makes a layer from a CSV or Excel file. It finds the encoding, the separator, the header and the "
            "coordinate columns by itself, and keeps leading zeros. A row without coordinates stays, with no geometry."
        ),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_parameter(core.QgsProcessingParameterFile("FILE", tr("CSV or Excel file")))
        form.add_options(ReadOptions)
        form.add_sink(tr("Sites"))

    def execute(self, run_context: RunContext) -> Outputs:
        path = Path(run_context.get_input_path("FILE") or "")
        read_options = run_context.get_options(ReadOptions)
        file, sheet = resolve_data_file(path, InputRole.SITES, read_options.layer)
        table = read_table(file, partial(is_site_header, read_options.x, read_options.y), sheet, read_options.encoding)
        require_rows(table.row_count, path.name)
        rows = add_geometry_from_columns(
            convert_table_to_features(table), read_options.x, read_options.y, read_options.crs
        )
        run_context.summary_lines.append(format_count(rows.feature_count, "site"))
        return OutputDestination(run_context).write_layer(rows, rows.iterate_batches(), LayerStyle(path.stem))
