"""Report outputs: an HTML page for the results viewer, and its plot and table files."""

from __future__ import annotations

from pathlib import Path

from ...shakefield.cancellation import check_cancelled
from ...shakefield.diagnostics import log_info
from ...shakefield.errors import InputError
from ...shakefield.messages import translate
from ...shakefield.plots.analysis_result import AnalysisResult, validate_report_path
from ...shakefield.plots.style import has_matplotlib
from ...shakefield.storage.paths import validate_output_path
from ..readers.run_context import Outputs, RunContext
from .layer_styles import LayerStyle, register_output_style


def _validate_report_suffix(run_context: RunContext, name: str, path: str) -> None:
    suffix = Path(path).suffix.lower()
    if not run_context.has_parameter("PLOT"):  # the scenario's report and page have one format each
        expected_suffix = "." + run_context.algorithm.parameterDefinition(name).defaultFileExtension()
        if suffix != expected_suffix:
            raise InputError(
                "The name of `{output}` must end in {suffix}.", output=name.lower(), suffix=expected_suffix
            )
        return
    validate_report_path(path)
    if suffix in (".png", ".svg") and not has_matplotlib():
        raise InputError(
            "Plots need matplotlib, which this QGIS lacks. Leave out `{output}` to get the numbers alone, or "
            "install matplotlib in the Python of QGIS.",
            output=name.lower(),
        )


def resolve_report_paths(run_context: RunContext) -> dict[str, str]:
    """Return the validated paths of the requested reports, plots and tables, by parameter name."""
    paths = {}
    for parameter in run_context.algorithm.destinationParameterDefinitions():
        if parameter.type() != "fileDestination":
            continue
        path = run_context.get_output_path(parameter.name())
        if not path:
            continue
        _validate_report_suffix(run_context, parameter.name(), path)
        if Path(path).parent.exists():  # QGIS creates a temporary directory only during the run
            validate_output_path(path, run_context.transaction.inputs)
        paths[parameter.name()] = path
    return paths


def write_report_outputs(run_context: RunContext, report: AnalysisResult) -> Outputs:
    """Write `report` in each requested format, and return the algorithm's outputs."""
    check_cancelled()
    paths = resolve_report_paths(run_context)
    report.save(path for name, path in paths.items() if name != "FIELDS")
    if not has_matplotlib():
        log_info("The report has no plot, because this QGIS lacks matplotlib.")
    if "TABLE" in paths:
        register_output_style(run_context, "TABLE", paths["TABLE"], LayerStyle(translate(report.title)))
    run_context.summary_lines += report.notes
    return dict(paths)
