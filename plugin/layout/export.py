"""PNG and PDF export of a run's staged files on a temporary layout, which leaves the project unchanged.

Qt can render a layout only in the main thread. Every object created there is also deleted there, before the commit.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import qgis.core as core
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QBuffer, QIODevice, QRectF

from ...shakefield.cancellation import check_cancelled
from ...shakefield.errors import InputError
from ...shakefield.storage.transaction import stage_output
from .. import compat
from ..main_thread import run_in_main_thread
from ..readers.run_context import RunContext
from ..writers.layer_reload import split_output_uri
from ..writers.staged_layers import open_staged_layer
from .layout_spec import LayoutSpec
from .map_items import LayersByRole, merge_layer_stacks
from .print_layout import create_layout, update_layout
from .project import collect_scenario_layer_ids, find_existing_layout, find_hidden_roles
from .user_layers import find_user_layer, open_user_layer


@contextmanager
def _open_staged_layers(run_context: RunContext, layout_spec: LayoutSpec) -> Iterator[LayersByRole]:
    with ExitStack() as stack:
        layers = {}
        for role, uri in layout_spec.output_uris.items():
            if run_context.is_staged(split_output_uri(uri)[0]):
                layer = stack.enter_context(open_staged_layer(run_context, uri))
            else:
                layer = _copy_sink_layer(run_context, uri)
                stack.callback(sip.delete, layer)
            layer.setName(run_context.layer_styles[uri].name)
            run_context.layer_styles[uri].apply(layer)
            layers[role] = layer
        user_layers = []
        for user_layer in layout_spec.user_layers:
            layer = find_user_layer(run_context.context.project(), user_layer)
            if layer is None:
                layer = open_user_layer(user_layer)
                stack.callback(sip.delete, layer)
            user_layers.append(layer)
        yield merge_layer_stacks(layers, user_layers)


def _copy_sink_layer(run_context: RunContext, uri: str) -> core.QgsVectorLayer:
    """Return a private copy of the layer at `uri`: a memory layer that the worker owns, or a database table."""
    memory_layer = run_context.context.temporaryLayerStore().mapLayer(uri)
    if memory_layer is None:
        return core.QgsVectorLayer(uri)
    return memory_layer.materialize(core.QgsFeatureRequest())


def _process_pending_cancel() -> None:
    """Let the main thread handle a Cancel click that was queued during rendering, and raise if there was one."""
    run_in_main_thread(lambda: None)
    check_cancelled()


def render_map_png(run_context: RunContext, layout_spec: LayoutSpec) -> bytes:
    """Return the report's map as PNG data. The user's layout edits are not applied."""
    png = bytearray()

    def render_image() -> None:
        with _open_staged_layers(run_context, layout_spec) as layers, ExitStack() as stack:
            layout = create_layout(core.QgsProject.instance())
            stack.callback(sip.delete, layout)
            update_layout(layout, layout_spec, layers)
            buffer = QBuffer()
            buffer.open(QIODevice.OpenModeFlag.WriteOnly)
            region = QRectF(*layout_spec.page_layout.figure).adjusted(-0.5, -0.5, 2, 0.5)
            core.QgsLayoutExporter(layout).renderRegionToImage(region, dpi=200).save(buffer, "PNG")
            png.extend(bytes(buffer.data()))

    run_in_main_thread(render_image)
    _process_pending_cancel()
    return bytes(png)


def export_pdf(run_context: RunContext, layout_spec: LayoutSpec, project: core.QgsProject | None, path: str) -> None:
    """Write the page to `path` as the layout in `project` will show it, including the user's edits."""

    def export_layout() -> None:
        with _open_staged_layers(run_context, layout_spec) as layers, ExitStack() as stack:
            existing_layout = find_existing_layout(project, layout_spec) if project else None
            layout = existing_layout.clone() if existing_layout else create_layout(core.QgsProject.instance())
            stack.callback(sip.delete, layout)
            if project is None:
                update_layout(layout, layout_spec, layers)
            else:
                update_layout(
                    layout,
                    layout_spec,
                    layers,
                    collect_scenario_layer_ids(project),
                    find_hidden_roles(project, layout_spec),
                    is_draft=True,
                )
            settings = core.QgsLayoutExporter.PdfExportSettings()
            settings.dpi = 200
            settings.textRenderFormat = compat.RENDER_TEXT_AS_TEXT  # keeps the text searchable
            settings.appendGeoreference = False
            result = core.QgsLayoutExporter(layout).exportToPdf(str(staged_path), settings)
            if result != core.QgsLayoutExporter.ExportResult.Success:
                raise InputError("Cannot write {file}. Check that the disk has room.", file=staged_path.name)

    with stage_output(path) as staged_path:
        run_in_main_thread(export_layout)
    _process_pending_cancel()
