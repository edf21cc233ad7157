"""A builder of Processing parameters, with the parameter groups that algorithms share."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import qgis.core as core

from ...shakefield.calculators.options import GMM_GROUP_HEADINGS, GroundMotionOptions
from ...shakefield.i18n import N_, tr
from ...shakefield.messages import Message
from ...shakefield.options import Option, OptionType, get_declared_options
from ...shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ...shakefield.rupture.limits import MAX_DEPTH
from ...shakefield.rupture.samples import SAMPLES
from .. import compat
from .parameters import (
    DEPENDENCY_KEY,
    HEADING_KEY,
    SCENARIO_LIST_TYPE,
    build_widget_metadata,
    create_parameter,
    set_parameter_choices,
)
from .project_layers import find_default_rupture_layer, find_default_site_layer, list_rupture_layers

_MAX_SITE_PARAMETER_VALUE = 100_000


def _set_initial_layer(parameter: core.QgsProcessingParameterDefinition, layer: core.QgsVectorLayer | None) -> None:
    """Preselect `layer` for `parameter` in the dialog, instead of the active layer."""
    if layer is not None:
        parameter.setGuiDefaultValueOverride(layer.id())


class FormBuilder:
    """Adds parameters to one algorithm. An advanced parameter is always optional."""

    def __init__(self, algorithm: core.QgsProcessingAlgorithm) -> None:
        self._algorithm = algorithm
        self.option_groups: dict[type, dict[str, Option]] = {}  # the added options, by group and name

    def add_parameter(self, parameter: core.QgsProcessingParameterDefinition) -> None:
        """Add `parameter`. Raise ValueError if its name is already in use."""
        if self.get_parameter(parameter.name()) is not None:  # QGIS would only log the duplicate and drop it
            raise ValueError(f"The form has two parameters called {parameter.name()}.")
        self._algorithm.addParameter(parameter)

    def get_parameter(self, name: str) -> core.QgsProcessingParameterDefinition:
        """Return the parameter called `name`, or None if it has not been added."""
        return self._algorithm.parameterDefinition(name)

    def _set_metadata(self, name: str, key: str, value: object) -> None:
        parameter = self.get_parameter(name)
        parameter.setMetadata({**parameter.metadata(), key: value})

    def add_dependency(
        self,
        name: str,
        controller: str,
        enabling_values: Iterable[str] = (),
        disabling_values: Iterable[str] = (),
        reset_on_change: bool = False,
    ) -> None:
        """Show parameter `name` only if `controller` has one of `enabling_values`, or none of `disabling_values`.

        The parameter is reset when it is hidden and, if `reset_on_change` is true, whenever `controller` changes.
        """
        rule = {
            "question": controller,
            "answers": [*enabling_values, *disabling_values],
            "unless": bool(disabling_values),
            "afresh": reset_on_change,
        }
        self._set_metadata(name, DEPENDENCY_KEY, rule)

    def hide_unless_set(self, name: str) -> None:
        """Hide parameter `name` in the standard dialog unless it has a value."""
        self.add_dependency(name, "")

    @contextmanager
    def add_section(self, heading: str) -> Iterator[None]:
        """Put `heading` above the parameters added in the block. The first of them must not be a check box."""
        first_index = len(self._algorithm.parameterDefinitions())
        yield
        self._set_metadata(self._algorithm.parameterDefinitions()[first_index].name(), HEADING_KEY, heading)

    def add_options(self, group: type, *names: str, exclude: Container[str] = (), **overrides: Any) -> None:
        """Add the options `names` of `group`, or all of them, except `exclude`. `overrides` replace their fields."""
        declared_options = get_declared_options(group)
        for name in names or declared_options:
            if name not in exclude:
                option = replace(declared_options[name], **overrides)
                self.option_groups.setdefault(group, {})[name] = option
                self._add_option_parameters(option)

    def _add_option_parameters(self, option: Option) -> None:
        """Add the parameters of `option`: one for most options, and several for a site parameter or a hypocentre."""
        if option.option_type in (OptionType.SITE_VALUE, OptionType.SITE_SWITCH):
            self._add_site_parameter(option)
            return
        self.add_parameter(create_parameter(option))
        if option.option_type is OptionType.HYPOCENTRE:
            depth_option = replace(
                option,
                option_type=OptionType.NUMBER,
                parameter="DEPTH",
                label=N_("Depth of the hypocentre (km)"),
                limits=(0, MAX_DEPTH),
                default=10 if option.required else None,
            )
            self.add_parameter(create_parameter(depth_option))

    def _add_site_parameter(self, option: Option) -> None:
        """Add parameters for a constant, for a field if the form has INPUT, and for a raster if `option` is a depth."""
        is_depth = option.option_type is OptionType.SITE_VALUE
        constant_option = replace(
            option,
            option_type=OptionType.NUMBER if is_depth else OptionType.SWITCH,
            limits=(0, _MAX_SITE_PARAMETER_VALUE),
        )
        self.add_parameter(create_parameter(constant_option))
        if self._algorithm.parameterDefinition("INPUT") is not None:
            label = Message("{label}: field", label=tr(option.label)).translate()
            self.add_parameter(
                create_parameter(
                    replace(option, option_type=OptionType.COLUMN, label=label, parameter=f"{option.parameter}_FIELD")
                )
            )
        if is_depth:
            label = Message("{label}: raster", label=tr(option.label)).translate()
            raster_option = replace(
                option, option_type=OptionType.RASTER, label=label, parameter=f"{option.parameter}_RASTER"
            )
            self.add_parameter(create_parameter(raster_option))

    def add_number(self, name: str, label: str, limits: tuple[float, float], default: float | None = None) -> None:
        """Add a number parameter that is not a library option. Without a `default`, it is advanced."""
        option = Option(
            OptionType.NUMBER, label, default=default, limits=limits, advanced=default is None, parameter=name
        )
        self.add_parameter(create_parameter(option))

    def add_choice(
        self, name: str, label: str, choices: dict[str, str], default: str, option_type: OptionType = OptionType.CHOICE
    ) -> None:
        """Add a choice parameter that is not a library option."""
        headings = GMM_GROUP_HEADINGS if option_type is OptionType.WEIGHTS else {}
        option = Option(
            option_type, label, default=default, choices=choices, headings=headings, advanced=False, parameter=name
        )
        self.add_parameter(create_parameter(option))

    def add_sites_input(self, label: str, optional: bool = False, preselect_layer: bool = True) -> None:
        """Add the INPUT layer or table. If `preselect_layer` is true, the dialog opens with a likely site layer."""
        parameter = core.QgsProcessingParameterFeatureSource(
            "INPUT", label, [compat.SOURCE_ANY_VECTOR], optional=optional
        )
        parameter.setMetadata(build_widget_metadata())
        if preselect_layer:
            _set_initial_layer(parameter, find_default_site_layer())
        self.add_parameter(parameter)

    def add_scenario_input(self) -> None:
        """Add SCENARIO, which lists the samples and the project's rupture layers, and also accepts a file."""
        labels = {name: tr(sample.title) for name, sample in SAMPLES.items()}
        layers = list_rupture_layers()
        for layer in layers:
            labels[layer.id()] = layer.name()
        headings = {layers[0].id(): tr("Ruptures in this project")} if layers else {}
        parameter = core.QgsProcessingParameterString("SCENARIO", tr("Earthquake"))
        parameter.setHelp(tr("A built-in scenario, or your own rupture layer or file."))
        set_parameter_choices(parameter, SCENARIO_LIST_TYPE, labels, headings)
        self.add_parameter(parameter)

    def add_rupture_input(self) -> None:
        """Add the RUPTURE layer, and a tectonic type for a layer that has none."""
        parameter = core.QgsProcessingParameterFeatureSource("RUPTURE", tr("Rupture"), [compat.SOURCE_ANY_GEOMETRY])
        parameter.setHelp(tr("A layer from one of the algorithms under 1 Ruptures."))
        _set_initial_layer(parameter, find_default_rupture_layer())
        self.add_parameter(parameter)
        self.add_options(RuptureOptions, "kind", advanced=True)

    def add_ground_motion_options(self, exclude: tuple[str, ...] = ()) -> None:
        """Add the ground-motion options, except `exclude`, with the GMM first."""
        self.add_options(GroundMotionOptions, "relation")
        self.add_options(GroundMotionOptions, exclude=("relation", *exclude))

    def add_sink(self, label: str) -> None:
        """Add the OUTPUT layer."""
        self.add_parameter(core.QgsProcessingParameterFeatureSink("OUTPUT", label, compat.SOURCE_ANY_GEOMETRY))

    def add_optional_file_output(self, name: str, label: str, file_filter: str) -> None:
        """Add an output file that is written only if the user sets its path."""
        self.add_parameter(
            core.QgsProcessingParameterFileDestination(name, label, file_filter, optional=True, createByDefault=False)
        )

    def add_report_outputs(self, name: str = "OUTPUT") -> None:
        """Add the HTML report `name` for the results viewer, and the optional PLOT and TABLE files."""
        self.add_parameter(core.QgsProcessingParameterFileDestination(name, tr("Report"), "HTML files (*.html)"))
        self.add_optional_file_output("PLOT", tr("Plot"), "PNG files (*.png);;SVG files (*.svg)")
        self.add_optional_file_output("TABLE", tr("Table"), "CSV files (*.csv)")
