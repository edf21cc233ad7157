"""The ``shakefield:tracerupture`` algorithm."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import qgis.core as core

from ..plugin import compat
from ..plugin.algorithm import ShakefieldAlgorithm
from ..plugin.gui.form_builder import FormBuilder
from ..plugin.readers.inputs import open_feature_source
from ..plugin.readers.run_context import Outputs, RunContext
from ..plugin.readers.ruptures import iterate_geojson_features, read_rupture_layer
from ..plugin.writers.ruptures import write_rupture_layer
from ..shakefield.diagnostics import log_info
from ..shakefield.errors import InputError
from ..shakefield.i18n import N_, tr
from ..shakefield.messages import format_list
from ..shakefield.rupture.formats.attributes import extract_rupture_attributes
from ..shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ..shakefield.tabular.value_parsing import parse_cell_number
from ..shakefield.tectonic_types import TECTONIC_TYPES

_OPTION_DEFAULTS = {"magnitude": 7, "kind": "crustal", "dip": 90, "dip_direction": None, "width": 15, "top": 0}


def _check_overridden_fields(attributes: Mapping[str, Any], options: RuptureOptions) -> None:
    """Reject a field that contradicts a parameter left at its default. Any other parameter overrides its field."""
    overridden_fields = []
    for name, field_value in attributes.items():
        option_value = vars(options).get(name)
        if option_value is None:
            continue
        if name == "kind":
            is_different = field_value in TECTONIC_TYPES and field_value != option_value
        else:
            is_different = abs(parse_cell_number(field_value) - parse_cell_number(option_value)) > 0  # False for text
        if is_different and option_value == _OPTION_DEFAULTS.get(name):
            raise InputError(
                "The layer has {field} = {value}, but `{option}` is at its default, {default}. Enter the value to use, "
                "or run “Import a rupture”, which reads the fields. To keep the default, rename the field.",
                field=name,
                value=field_value,
                option=name,
                default=_OPTION_DEFAULTS[name],
            )
        if is_different:
            overridden_fields.append(name)
    if overridden_fields:
        log_info("The form's values were used, and not the fields {fields}.", fields=format_list(overridden_fields))


class TraceRuptureAlgorithm(ShakefieldAlgorithm):
    """Creates a rupture by extending a fault trace down dip."""

    ID = "tracerupture"
    GROUP = "ruptures"
    TITLE = N_("Rupture from a fault trace")
    HELP = (
        N_(
            "Hangs a fault surface below a line, which is its top edge seen from above. All the lines become one "
            "earthquake, so in a layer of many faults, select yours and tick Selected features only."
        ),
        N_("Unless the fault is vertical, choose the side that it dips to."),
    )

    def define_parameters(self, form: FormBuilder) -> None:
        form.add_parameter(core.QgsProcessingParameterFeatureSource("INPUT", tr("Fault trace"), [compat.SOURCE_LINES]))
        for name, default in _OPTION_DEFAULTS.items():
            form.add_options(RuptureOptions, name, default=default, advanced=False)
        form.add_options(RuptureOptions, "rake", advanced=False)
        form.add_options(RuptureOptions, "hypocentre")
        form.add_sink(tr("Rupture"))

    def execute(self, run_context: RunContext) -> Outputs:
        options = run_context.get_options(RuptureOptions)
        source = open_feature_source(run_context, "INPUT").features
        for feature in iterate_geojson_features(source, run_context.context):
            _check_overridden_fields(extract_rupture_attributes(feature["properties"]), options)
        return write_rupture_layer(run_context, read_rupture_layer(run_context, source, None, options))
