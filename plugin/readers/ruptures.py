"""Reading of ruptures from layers, files and samples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCsException,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...shakefield.errors import InputError
from ...shakefield.rupture.formats.fault_selection import matches_fault
from ...shakefield.rupture.formats.features import Feature, parse_features
from ...shakefield.rupture.formats.geojson import is_shakemap_document, merge_metadata, parse_json
from ...shakefield.rupture.formats.loader import GEOJSON_SUFFIXES, read_rupture
from ...shakefield.rupture.formats.parsed_rupture import RuptureOptions
from ...shakefield.rupture.formats.text_file import read_text
from ...shakefield.rupture.limits import validate_vertex_count
from ...shakefield.rupture.model import RuptureModel
from ...shakefield.rupture.samples import SAMPLES, load_sample
from ...shakefield.storage.input_copies import isolate_input
from ...shakefield.tabular.readers.file_signatures import InputRole
from ...shakefield.tabular.readers.workbooks import choose_layer
from .. import compat
from .inputs import open_feature_source
from .layers import get_file_and_layer_name, list_sublayers, parse_layer_name
from .run_context import RunContext
from .transforms import create_transform


def _convert_to_geojson(geometry: QgsGeometry) -> dict[str, Any]:
    """Return `geometry` as a GeoJSON mapping, keeping Z. Each ring is treated as a separate polygon."""
    dimensions = 3 if QgsWkbTypes.hasZ(geometry.wkbType()) else 2
    geometry.convertToStraightSegment()
    rings: dict[tuple[int, int], list[list[float]]] = {}
    for index, vertex in enumerate(geometry.vertices()):
        vertex_id = geometry.vertexIdFromVertexNr(index)[1]
        rings.setdefault((vertex_id.part, vertex_id.ring), []).append([vertex.x(), vertex.y(), vertex.z()][:dimensions])
    lines = list(rings.values())
    if geometry.type() == compat.GEOMETRY_POINT:
        return {"type": "MultiPoint", "coordinates": [line[0] for line in lines]}
    return {"type": "MultiLineString" if geometry.type() == compat.GEOMETRY_LINE else "Polygon", "coordinates": lines}


def iterate_geojson_features(
    source: QgsFeatureSource,
    context: QgsProcessingContext,
    crs: QgsCoordinateReferenceSystem | None = None,
    fault: str | None = None,
) -> Iterator[Feature]:
    """Yield the features of `source` as GeoJSON in WGS84. If `fault` is set, other faults' geometries are omitted."""
    crs = source.sourceCrs() if crs is None else crs
    if not crs.isValid():
        raise InputError("The rupture layer has no CRS. Set it under Layer Properties, Source, or when importing it.")
    to_wgs84 = create_transform(crs, None, context)
    field_names = source.fields().names()
    flags = [compat.SKIP_GEOMETRY_CHECKS] if isinstance(source, QgsProcessingFeatureSource) else []
    for feature in source.getFeatures(QgsFeatureRequest(), *flags):
        properties = dict(zip(field_names, map(compat.null_to_none, feature.attributes()), strict=False))
        geometry = feature.geometry() if matches_fault(properties, fault) else QgsGeometry()
        validate_vertex_count(0 if geometry.isNull() else geometry.constGet().nCoordinates())
        try:
            geometry.transform(to_wgs84)
        except QgsCsException:
            raise InputError("The rupture does not fit its layer's CRS. Check the CRS.") from None
        yield {"properties": properties, "geometry": None if geometry.isEmpty() else _convert_to_geojson(geometry)}


def read_rupture_file(path: str, options: RuptureOptions, context: QgsProcessingContext) -> RuptureModel:
    """Read the rupture file `path`, or the sample of that name if no such file exists. QGIS reads GIS formats."""
    if path in SAMPLES and not Path(path).is_file():
        return load_sample(path).to_rupture(options)

    def read_layer(file: Path, _: RuptureOptions) -> Iterator[Feature]:
        file_layers = list_sublayers(str(isolate_input(file)))
        if not file_layers:
            raise InputError(
                "It is neither a rupture file nor a layer that QGIS can open. {remedy}",
                remedy=InputRole.RUPTURE.value,
            )
        uris = {layer.name(): layer.uri() for layer in file_layers}
        spatial_names = [layer.name() for layer in file_layers if layer.wkbType() != compat.WKB_NO_GEOMETRY]
        layer = QgsVectorLayer(uris[choose_layer(list(uris), spatial_names, file.name, options.layer)], "", "ogr")
        yield from iterate_geojson_features(layer, context, options.crs, options.fault)

    return read_rupture(path, options, read_layer)


def read_rupture_layer(
    run_context: RunContext, source: QgsFeatureSource, layer: QgsMapLayer | None, options: RuptureOptions
) -> RuptureModel:
    """Read a rupture from `source`. For a ShakeMap file, also read the event metadata outside its features."""
    file = "" if layer is None else get_file_and_layer_name(layer)[0]
    try:
        document = parse_json(read_text(Path(file))) if file.lower().endswith(GEOJSON_SUFFIXES) else {}
        parsed_rupture = parse_features(
            iterate_geojson_features(source, run_context.context), options, is_shakemap_document(document)
        )
        merge_metadata(parsed_rupture, document)
        parsed_rupture.name = parsed_rupture.name or source.sourceName()
        return parsed_rupture.to_rupture(options)
    except InputError as error:
        raise InputError("The rupture layer {name}: {cause}", name=source.sourceName(), cause=error.message) from None


def read_rupture_parameter(run_context: RunContext) -> RuptureModel:
    """Read the rupture of the RUPTURE parameter."""
    source = open_feature_source(run_context, "RUPTURE")
    return read_rupture_layer(run_context, source.features, source.layer, run_context.get_options(RuptureOptions))


def read_scenario_parameter(run_context: RunContext) -> RuptureModel:
    """Read the rupture of the SCENARIO parameter, which is a sample name, a rupture layer or a rupture file."""
    options = run_context.get_options(RuptureOptions)
    file, layer = run_context.resolve_vector_input("SCENARIO")
    if layer is not None:
        return read_rupture_layer(run_context, layer, layer, options)
    text = run_context.get_string("SCENARIO") or ""
    if file and text not in SAMPLES:
        return read_rupture_file(file, replace(options, layer=parse_layer_name(text) or None), run_context.context)
    return load_sample(text).to_rupture(options)
