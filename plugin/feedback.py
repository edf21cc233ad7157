"""Messages for the Processing log, translated and with option names replaced by their parameter labels."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm

from ..shakefield.diagnostics import filter_info_messages, filter_warnings
from ..shakefield.i18n import N_, tr
from ..shakefield.messages import Message, Text
from ..shakefield.options import get_declared_options
from ..shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ..shakefield.tabular.readers.dispatch import ReadOptions
from .readers.run_context import RunContext

# By title, the algorithms that define options which other algorithms' messages mention.
_OPTIONS_BY_ALGORITHM = {
    N_("Import sites from a table"): (ReadOptions, ("x", "y", "crs", "encoding", "layer")),
    N_("Import a rupture"): (RuptureOptions, ("kind", "magnitude", "event", "axis_order")),
    N_("Rupture from a fault trace"): (RuptureOptions, ("top", "dip", "width", "dip_direction")),
}


def _build_option_labels(algorithm: QgsProcessingAlgorithm) -> dict[str, Text]:
    """Return the display label of each option that a message of `algorithm` may name."""
    # Every rupture algorithm has these two options.
    option_labels: dict[str, Text] = {"rake": Message("rake"), "hypocentre": Message("hypocentre")}
    for title, (group, option_names) in _OPTIONS_BY_ALGORITHM.items():
        for option_name in option_names:
            label = tr(get_declared_options(group)[option_name].label)
            option_labels[option_name] = Message("“{label}” (in “{algorithm}”)", label=label, algorithm=tr(title))
    parameter_labels = {}
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        parameter_labels[name] = Message("“{label}” ({parameter})", label=parameter.description(), parameter=name)
        option_labels[name.lower()] = parameter_labels[name]
    for group_options in algorithm.options.values():
        for option_name, option in group_options.items():
            option_labels[option_name] = parameter_labels[option.parameter]
    # The raster algorithm has no Vs30 field parameter.
    option_labels.setdefault("vs30", option_labels.get("vs30_default", "Vs30"))
    return option_labels


def format_algorithm_message(algorithm: QgsProcessingAlgorithm, message: Text) -> str:
    """Translate `message`, replacing option names with the parameter labels of `algorithm`."""
    if isinstance(message, str):
        return message
    return message.with_option_labels(_build_option_labels(algorithm)).translate()


def log_run_summary(run_context: RunContext, messages: list[Message]) -> None:
    """Log the info `messages`, the summary and the written files, and last the warnings, where they stand out."""
    file_messages = [Message("Wrote {file}", file=path) for path in run_context.transaction.written_paths]
    for line in [*filter_info_messages(messages), *run_context.summary_lines, *file_messages]:
        run_context.feedback.pushInfo(format_algorithm_message(run_context.algorithm, line))
    for warning in filter_warnings(messages):
        run_context.feedback.pushWarning(format_algorithm_message(run_context.algorithm, warning))
