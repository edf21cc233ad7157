"""Writing a scenario's report and PDF, and scheduling its addition to the project."""

from __future__ import annotations

import time
from functools import partial

import qgis.utils

from ...shakefield.i18n import get_current_language, tr
from ...shakefield.messages import Message, format_list, join_messages
from ...shakefield.report.data.scenario_data import ScenarioData
from ...shakefield.report.html import render_html_report
from ...shakefield.report.page_content import build_page_content
from ...shakefield.storage.transaction import stage_output
from ..readers.run_context import Outputs, RunContext
from ..writers.reports import resolve_report_paths
from ..writers.scenario.map_layers import LAYER_ROLES, MapOutputs
from .export import export_pdf, render_map_png
from .layout_spec import LayoutSpec, UserLayer
from .project import add_scenario_to_project


def _build_attribution(map_outputs: MapOutputs, user_layers: list[UserLayer]) -> Message:
    """Return the attribution of `user_layers`, and always the built-in basemap's, which the inset may show."""
    user_attributions = [layer.attribution for layer in user_layers if layer.attribution]
    if not user_attributions:
        return map_outputs.attribution
    return join_messages(
        [map_outputs.attribution, Message("Other layers: {sources}.", sources=format_list(user_attributions))]
    )


def _has_results_viewer() -> bool:
    return qgis.utils.iface is not None and "processing" in qgis.utils.plugins


def _add_to_results_viewer(run_context: RunContext, title: str, pdf_path: str) -> None:
    """List `pdf_path` in the results viewer, to which Processing adds only HTML outputs."""
    if _has_results_viewer():
        from processing.core.ProcessingResults import resultsList

        name = f"{tr('Page to print')}: {title}"
        resultsList.addResult(icon=run_context.algorithm.icon(), name=name, timestamp=time.localtime(), result=pdf_path)


def write_documents(
    run_context: RunContext, scenario_data: ScenarioData, map_outputs: MapOutputs, user_layers: list[UserLayer]
) -> Outputs:
    """Write the report and the PDF, and schedule the scenario's addition to the project after the commit."""
    attribution = _build_attribution(map_outputs, user_layers)
    content = build_page_content(scenario_data, attribution, map_outputs.line_types)
    layout_spec = LayoutSpec(
        content=content,
        page_layout=scenario_data.page_layout,
        extents=map_outputs.extents,
        imt=scenario_data.sites.imt,
        output_uris={
            role: map_outputs.output_uris[role]
            for role in LAYER_ROLES
            if role in map_outputs.output_uris.keys() - map_outputs.empty_roles
        },
        empty_uris=[map_outputs.output_uris[role] for role in map_outputs.empty_roles],
        user_layers=user_layers,
        has_hypocentre=bool(scenario_data.rupture.hypocentre),
        language=get_current_language(),
    )
    run_context.summary_lines += [line for line in (content.summary, content.map_warning) if line]
    context = run_context.context
    uris_to_load = [uri for uri in layout_spec.output_uris.values() if context.willLoadLayerOnCompletion(uri)]
    project = context.layerToLoadOnCompletionDetails(uris_to_load[0]).project if uris_to_load else None

    document_paths = resolve_report_paths(run_context)
    if "REPORT" in document_paths:
        html = render_html_report(scenario_data, render_map_png(run_context, layout_spec), attribution)
        with stage_output(document_paths["REPORT"]) as staged_path:
            staged_path.write_text(html, "utf-8")
    run_context.report_progress(1, 2)
    if "PDF" in document_paths:
        export_pdf(run_context, layout_spec, project, document_paths["PDF"])
        run_context.post_commit_callbacks.append(
            partial(_add_to_results_viewer, run_context, content.title, document_paths["PDF"])
        )
    if project is not None:
        run_context.post_commit_callbacks.append(partial(add_scenario_to_project, run_context, project, layout_spec))
    return dict(document_paths)
