"""The name, field aliases, renderer and metadata that an output layer gets when it is loaded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from qgis.core import (
    QgsLayerMetadata,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...shakefield.calculators.ground_motion import GroundMotionCalculator
from ...shakefield.i18n import get_current_language, use_language
from ...shakefield.messages import Message
from ...shakefield.plots.analysis_result import format_provenance
from ...shakefield.rupture.description import format_title
from ..readers.run_context import RunContext
from .layer_order import schedule_raise, schedule_raster_reorder
from .layer_reload import find_loaded_layers, reload_layers, split_output_uri
from .style_storage import save_style


@dataclass
class LayerStyle:
    """The presentation of an output layer. `style_function` is called with the layer, followed by `style_fields`."""

    name: str
    style_function: Callable[..., None] | None = None
    style_fields: tuple[str, ...] = ()
    aliases: dict[str, str] = field(default_factory=dict)
    provenance: dict[str, str] = field(default_factory=dict)
    language: str = field(default_factory=get_current_language)  # a run's language may differ from that of QGIS
    is_overlay: bool = False  # True to stack it above the run's other vector layers

    def rename_fields(self, new_names: dict[str, str]) -> None:
        """Update the field references from `new_names`, which maps original names to those in the output file."""
        self.style_fields = tuple(new_names[name] for name in self.style_fields)
        self.aliases = {new_names[name]: alias for name, alias in self.aliases.items()}

    def apply(self, layer: QgsMapLayer) -> None:
        """Set the aliases, metadata and renderer of `layer`."""
        for name, alias in self.aliases.items():
            layer.setFieldAlias(layer.fields().lookupField(name), alias)
        layer.setMetadata(self.build_metadata())
        if self.style_function and layer.isSpatial():
            with use_language(self.language):
                self.style_function(layer, *self.style_fields)
        layer.triggerRepaint()

    def build_metadata(self) -> QgsLayerMetadata:
        """Return layer metadata with the name as its title and the provenance as its abstract."""
        metadata = QgsLayerMetadata()
        metadata.setTitle(self.name)
        metadata.setAbstract("\n".join(format_provenance(self.provenance, [])))
        return metadata


def format_layer_name(label: Message, calculator: GroundMotionCalculator) -> str:
    """Return a layer name made of `label`, and the rupture and the GMM of `calculator`."""
    return f"{label.translate()}: {format_title(calculator.ruptures[0])}, {calculator.gmm_description}"


class _StylePostProcessor(QgsProcessingLayerPostProcessorInterface):
    """Applies a layer style when QGIS loads the layer."""

    def __init__(self, layer_style: LayerStyle) -> None:
        super().__init__()
        self._layer_style = layer_style

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._layer_style.apply(layer)
        if isinstance(layer, QgsRasterLayer):
            schedule_raster_reorder(layer)
        elif self._layer_style.is_overlay:
            schedule_raise(layer)


# QGIS does not keep the Python object alive, so without these references its overrides would be lost.
_post_processors: list[_StylePostProcessor] = []


def _refresh_loaded_layers(
    run_context: RunContext, project: QgsProject | None, uri: str, layer_style: LayerStyle, display_name: str
) -> None:
    """Reload and restyle the project layers of the output at `uri`, instead of loading it again."""
    path, layer_name = split_output_uri(uri)
    if path.suffix.lower() == ".gpkg":
        # QGIS 3.22 can crash on a GeoPackage that has changed since it last opened a layer of it by name.
        QgsVectorLayer(f"{path}|layername={layer_name}", "", "ogr", QgsVectorLayer.LayerOptions(False))
    layers = find_loaded_layers(project, path, layer_name)
    if not layers:
        return
    # Reopening would discard the edit buffer of a layer that the user began to edit during the run.
    layers = [layer for layer in layers if not layer.isEditable()]
    saved_styles = [QgsMapLayerStyle() for _ in layers]
    for layer, saved_style in zip(layers, saved_styles, strict=False):
        saved_style.readFromLayer(layer)
    reload_layers(layers, uri)
    for layer, saved_style in zip(layers, saved_styles, strict=False):
        if run_context.is_identical_rerun:  # the style and name still apply, and the user may have changed them
            saved_style.writeToLayer(layer)
        else:
            layer.setName(display_name or layer.name())
            layer_style.apply(layer)
    run_context.loaded_uris.append(uri)


def register_output_style(
    run_context: RunContext, parameter: str, uri: str, layer_style: LayerStyle, is_staged_file: bool = True
) -> None:
    """Have `layer_style` applied to the output at `uri`, whether it is loaded already or will be.

    A name set by a model is kept. If `is_staged_file` is true, the style is also saved with the file.
    """
    display_name = getattr(run_context.parameters.get(parameter), "destinationName", "") or layer_style.name
    run_context.layer_styles[uri] = layer_style
    if is_staged_file:
        if layer_style.aliases or layer_style.style_function:
            save_style(run_context, uri, layer_style.apply)
        run_context.post_commit_callbacks.append(
            partial(_refresh_loaded_layers, run_context, run_context.context.project(), uri, layer_style, display_name)
        )
    if run_context.context.willLoadLayerOnCompletion(uri):
        details = run_context.context.layerToLoadOnCompletionDetails(uri)
        details.name = display_name
        details.forceName = True
        post_processor = _StylePostProcessor(layer_style)
        _post_processors[:] = [other for other in _post_processors if not sip.isdeleted(other)]
        _post_processors.append(post_processor)
        details.setPostProcessor(post_processor)


def release_post_processors() -> None:
    """Release the pending post-processors. Called when the plugin is unloaded."""
    _post_processors.clear()
