"""The base class of the Processing algorithms: validation, the output transaction, and the final log."""

from __future__ import annotations

import gc
import traceback
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..shakefield.cancellation import Cancelled, enable_cancellation
from ..shakefield.diagnostics import capture_messages
from ..shakefield.errors import InputError
from ..shakefield.i18n import N_, tr
from ..shakefield.options import Option
from ..shakefield.report.text.descriptions import ALL_IMT_DEFINITIONS
from ..shakefield.rupture.formats.features import reject_rupture_as_sites
from .crs import guard_crs_cache
from .feedback import format_algorithm_message, log_run_summary
from .gui.form_builder import FormBuilder
from .i18n import format_version_credit
from .main_thread import is_main_thread, post_to_main_thread, run_in_main_thread
from .readers.inputs import register_inputs
from .readers.rasters import reject_known_non_rasters
from .readers.run_context import Outputs, RunContext
from .writers.output_directory import (
    assign_output_paths,
    ensure_output_directory,
    validate_output_directory,
    write_run_identity,
)
from .writers.output_validation import resolve_output_targets

GROUP_LABELS = {
    "start": N_("0 Start here"),
    "ruptures": N_("1 Ruptures"),
    "sites": N_("2 Sites"),
    "shaking": N_("3 Shaking"),
    "analysis": N_("4 Plots and checks"),
}
ICON_PATH = str(Path(__file__).with_name("icon.svg"))


def load_plugin_icon() -> QIcon:
    """Return the plugin's icon."""
    return QIcon(ICON_PATH)


class ShakefieldAlgorithm(QgsProcessingAlgorithm):
    """Base class of the algorithms. A subclass implements `define_parameters` and `execute`."""

    ID = ""  # stored in scripts and models, so it must never change
    TITLE = ""
    GROUP = ""  # a key of GROUP_LABELS
    HELP: tuple[str, ...] = ()  # paragraphs
    TEMPORARY_OUTPUT_HELP = N_("Temporary outputs are not saved with the project. To keep one, give it a file name.")
    on_submit: Callable[[dict[str, Any]], None] | None = None  # called with the parameters on each validation
    _run_context: RunContext | None = None  # set from the end of the run until its outputs are loaded

    def define_parameters(self, form: FormBuilder) -> None:
        """Add the algorithm's parameters to `form`."""
        raise NotImplementedError

    def execute(self, run_context: RunContext) -> Outputs:
        """Compute and write the outputs. This runs in a worker thread."""
        raise NotImplementedError

    def validate_implicit_outputs(self, run_context: RunContext) -> None:
        """Validate output files that no parameter names. Called from the main thread, and again during the run."""

    def build_extra_help(self) -> str:
        """Return the HTML that follows the `HELP` paragraphs."""
        return ""

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUP_LABELS[self.GROUP])

    def tags(self) -> list[str]:
        return ["earthquake", "seismic", "ground motion", "pga", "地震"]

    def icon(self) -> QIcon:
        return load_plugin_icon()

    def svgIconPath(self) -> str:
        return ICON_PATH

    def shortHelpString(self) -> str:
        paragraphs = [*self.HELP, self.TEMPORARY_OUTPUT_HELP]
        if self.parameterDefinition("IMTS") is not None:
            paragraphs += ALL_IMT_DEFINITIONS
        html = "".join(f"<p>{escape(tr(paragraph))}</p>" for paragraph in paragraphs)
        return f"{html}{self.build_extra_help()}<p><small>{format_version_credit()}</small></p>"

    def helpUrl(self) -> str:
        return Path(__file__).with_name("help.html").as_uri()

    def createInstance(self) -> ShakefieldAlgorithm:
        return type(self)()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        form = FormBuilder(self)
        self.define_parameters(form)
        self.options = form.option_groups

    def _validate_parameters(self, run_context: RunContext) -> None:
        """Validate the parameters. This runs in the main thread, so it must not read the sites."""
        if run_context.has_parameter("INPUT") and (
            run_context.has_parameter("SCENARIO") or run_context.has_parameter("RUPTURE")
        ):
            _reject_rupture_as_sites(run_context)
        for group_options in self.options.values():
            for option in group_options.values():
                _validate_option(run_context, option)
        register_inputs(run_context)
        validate_output_directory(run_context)
        resolve_output_targets(run_context)
        self.validate_implicit_outputs(run_context)

    def _build_values_for_qgis_validation(self, run_context: RunContext) -> dict[str, Any]:
        """Return the parameter values, with substitutes for those that QGIS validates wrongly or slowly."""
        values = dict(run_context.parameters)
        for parameter in self.parameterDefinitions():
            name = parameter.name()
            if parameter.type() in ("point", "sink", "rasterDestination"):
                values.setdefault(name, parameter.defaultValue())  # QGIS 3.22 rejects these types if they are omitted
            elif parameter.type() == "source" and run_context.resolve_vector_input(name)[0]:
                # QGIS would open the file, which can be slow, and reports some readable tables as not found.
                values[name] = QgsVectorLayer("LineString", "", "memory")
        return values

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        if self.on_submit is not None:
            self.on_submit(parameters)
        run_context = RunContext(self, parameters, context, None)
        is_valid, message = super().checkParameterValues(self._build_values_for_qgis_validation(run_context), context)
        try:
            with capture_messages():  # the run emits the same messages
                reject_known_non_rasters(run_context)
                if is_valid:
                    self._validate_parameters(run_context)
        except InputError as error:
            return False, format_algorithm_message(self, error.message)
        return is_valid, message

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Collect garbage in the main thread before the worker starts, such as the objects of a failed run.

        Python collects in whichever thread is running, and Qt crashes if a worker frees the main thread's objects.
        """
        if is_main_thread():
            gc.collect()
        return True

    def _execute_in_transaction(self, run_context: RunContext) -> Outputs:
        """Call `execute`, and commit all of its output files or none."""
        transaction = run_context.transaction
        try:
            register_inputs(run_context)
            assign_output_paths(run_context)
            for path, layer_name in resolve_output_targets(run_context):
                transaction.validate_output(path, layer_name or None)
            self.validate_implicit_outputs(run_context)
            with transaction.activate():
                outputs = self.execute(run_context)
                outputs.update(write_run_identity(run_context))
            transaction.commit()
            return outputs
        except Exception as error:
            traceback.clear_frames(error.__traceback__)  # closes the run's layers now, in this thread
            raise
        finally:
            run_context.raster_layers.clear()
            transaction.discard()

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        run_context = RunContext(self, parameters, context, feedback)
        previous_loads = set(context.layersToLoadOnCompletion())
        try:
            with (
                guard_crs_cache(),
                enable_cancellation(run_context.feedback.isCanceled),
                capture_messages() as messages,
                ensure_output_directory(run_context),
            ):
                outputs = self._execute_in_transaction(run_context)
        except (Cancelled, InputError) as error:
            _cancel_layer_loading(context, set(context.layersToLoadOnCompletion()) - previous_loads)
            if isinstance(error, Cancelled):
                run_context.feedback.pushInfo(tr("Cancelled. No file was changed."))
                return {}
            raise QgsProcessingException(format_algorithm_message(self, error.message)) from None

        log_run_summary(run_context, messages)
        # QGIS skips postProcessAlgorithm after a cancellation, even one that came after the commit.
        post_to_main_thread(partial(_run_post_commit_callbacks, run_context))
        self._run_context = run_context
        return outputs

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        run_context = self._run_context
        self._run_context = None
        if run_context is None:
            return {}
        # Wait for the project update; a model may call this in its own thread.
        if run_context.transaction.written_paths:
            try:
                run_in_main_thread(partial(_run_post_commit_callbacks, run_context))
            except InputError as error:
                raise QgsProcessingException(format_algorithm_message(self, error.message)) from None
        _cancel_layer_loading(context, set(run_context.loaded_uris))
        return {}


def _reject_rupture_as_sites(run_context: RunContext) -> None:
    site_layer = run_context.resolve_vector_input("INPUT")[1]
    if site_layer is None:
        return
    reject_rupture_as_sites(site_layer.fields().names())
    if site_layer == run_context.resolve_vector_input("RUPTURE")[1]:
        raise InputError("`input` and `rupture` are the same layer. `rupture` takes the earthquake, and not the sites.")


def _validate_option(run_context: RunContext, option: Option) -> None:
    if option.check is None:
        return
    value = run_context.get_option_value(option)
    if value is not None:
        option.check(value)


def _run_post_commit_callbacks(run_context: RunContext) -> None:
    while run_context.post_commit_callbacks:
        run_context.post_commit_callbacks.pop(0)()


def _cancel_layer_loading(context: QgsProcessingContext, output_uris: set[str]) -> None:
    if output_uris:
        loads = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({uri: details for uri, details in loads.items() if uri not in output_uris})
