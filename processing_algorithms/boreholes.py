"""The ``shakefield:boreholes`` algorithm."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import qgis.core as core

from ..plugin import compat
from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.features import (
    FeatureStream,
    add_geometry_from_columns,
    convert_table_to_features,
    create_feature,
)
from ..plugin.readers.inputs import find_unopenable_file
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.sites import read_input_features
from ..plugin.writers.layer_styles import LayerStyle
from ..plugin.writers.sinks import OutputDestination
from ..shakefield.calculators.summary import require_rows
from ..shakefield.coordinates.location_reader import is_site_header
from ..shakefield.errors import InputError
from ..shakefield.i18n import N_, tr
from ..shakefield.messages import format_count
from ..shakefield.site_conditions.boreholes import (
    RESULT_COLUMNS,
    BoreholeOptions,
    is_layer_header,
    read_borehole_log,
    summarise_boreholes,
)
from ..shakefield.tabular.readers.delimited import TEXT_TABLE_SUFFIXES
from ..shakefield.tabular.readers.dispatch import read_table
from ..shakefield.tabular.table import Table


def _read_soil_layers(run_context: RunContext) -> FeatureStream:
    """Read the soil layers from INPUT or FILE, exactly one of which must be set."""
    thickness_field = run_context.get_string("THICKNESS_FIELD")
    file = run_context.get_input_path("FILE")

    def read_soil_table(path: Path, sheet: str | None) -> Table:
        if path.suffix.lower() in TEXT_TABLE_SUFFIXES:
            return read_borehole_log(path, thickness_field)
        return read_table(path, partial(is_layer_header, thickness_field), sheet)

    has_input = (
        run_context.evaluate_parameter("Source", "INPUT") is not None
        or find_unopenable_file(run_context, "INPUT") is not None
    )
    if has_input == (file is not None):
        raise InputError("Give either `input` or `file`.")
    if file:
        return convert_table_to_features(read_soil_table(Path(file), None))
    return read_input_features(run_context, read_soil_table)


def _aggregate_boreholes(soil_layers: FeatureStream, options: BoreholeOptions) -> FeatureStream:
    """Return one row for each borehole, with the fields that its `soil_layers` share, followed by the results."""
    features = soil_layers.read_all()
    require_rows(len(features), soil_layers.name)
    columns = {name: soil_layers.get_values(features, name) for name in soil_layers.fields.names()}
    locations = [feature.geometry().centroid().asWkt() or None for feature in features]
    geometry_rows, shared_fields, results = summarise_boreholes(columns, options, locations)

    fields = core.QgsFields()
    for name in shared_fields:
        fields.append(soil_layers.fields.field(name))
    for name, (python_type, _) in RESULT_COLUMNS.items():
        fields.append(compat.create_field(name, python_type))
    boreholes = []
    for borehole_index, geometry_row in enumerate(geometry_rows):
        attributes = [columns[name][rows[borehole_index]] for name, rows in shared_fields.items()]
        attributes += [values[borehole_index] for values in results.values()]
        boreholes.append(create_feature(attributes, features[geometry_row].geometry()))
    return FeatureStream.from_features(boreholes, fields, soil_layers.wkb_type, soil_layers.crs)


class BoreholesAlgorithm(ShakefieldAlgorithm):
    """Computes Vs30 and site classes from borehole logs."""

    ID = "boreholes"
    GROUP = "sites"
    TITLE = N_("Vs30 from boreholes")
    HELP = (
        N_(
            "Takes a row for each soil layer, from the top down, with a borehole id, a thickness and a shear-wave "
            "velocity. Gives a row for each borehole with its Vs30 and site classes, ready to be used as sites."
        ),
        N_("Where a log ends above 30 m, its last velocity is continued to 30 m and the borehole is flagged."),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_sites_input(tr("Soil layers"), optional=True, preselect_layer=False)
        form.add_parameter(core.QgsProcessingParameterFile("FILE", tr("Or a text file of soil layers"), optional=True))
        form.add_options(BoreholeOptions)
        form.add_sink(tr("Boreholes"))

    def execute(self, run_context: RunContext) -> Outputs:
        rows = _read_soil_layers(run_context)
        if rows.wkb_type == compat.WKB_NO_GEOMETRY and is_site_header(None, None, rows.fields.names()):
            rows = add_geometry_from_columns(rows)
        boreholes = _aggregate_boreholes(rows, run_context.get_options(BoreholeOptions))
        run_context.summary_lines.append(format_count(boreholes.feature_count, "borehole"))
        layer_style = LayerStyle(
            tr(self.TITLE), aliases={name: tr(label) for name, (_, label) in RESULT_COLUMNS.items()}
        )
        return OutputDestination(run_context).write_layer(boreholes, boreholes.iterate_batches(), layer_style)
