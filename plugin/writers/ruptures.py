"""Writing of a rupture as a styled layer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsGeometry

from ...shakefield.i18n import N_, tr
from ...shakefield.rupture.description import build_description_lines, describe_rupture, format_title
from ...shakefield.rupture.formats.features import get_rupture_fields, to_features
from ...shakefield.rupture.model import RuptureModel
from .. import compat
from ..crs import create_crs
from ..readers.features import FeatureStream, create_feature, create_fields
from ..readers.run_context import Outputs, RunContext
from ..readers.transforms import WGS84
from ..styles import renderers
from .layer_styles import LayerStyle
from .sinks import OutputDestination

_FIELD_ALIASES = {
    "relation": N_("Ground-motion relation"),
    "name": N_("Name"),
    "magnitude": N_("Moment magnitude (Mw)"),
    "kind": N_("Kind of earthquake"),
    "rake": N_("Rake (degrees)"),
    "hypo_lon": N_("Hypocentre longitude"),
    "hypo_lat": N_("Hypocentre latitude"),
    "hypo_depth": N_("Depth of the hypocentre (km)"),
    "top_points": N_("Vertices on the top edge"),
    "dip": N_("Dip (degrees)"),
    "dip_dir": N_("Dip direction (degrees)"),
}


def _format_wkt_vertex(coordinates: list[float]) -> str:
    return " ".join(map(repr, coordinates))


def _convert_geojson_geometry(geojson: dict[str, Any]) -> QgsGeometry:
    """Convert `geojson`, which is a hypocentre or a segment with one ring, to a geometry."""
    if geojson["type"] == "Point":
        return QgsGeometry.fromWkt(f"POINT Z ({_format_wkt_vertex(geojson['coordinates'])})")
    ring = ", ".join(map(_format_wkt_vertex, geojson["coordinates"][0][0]))
    return QgsGeometry.fromWkt(f"MULTIPOLYGON Z ((({ring})))")


def write_rupture_layer(
    run_context: RunContext,
    rupture: RuptureModel,
    parameter: str = "OUTPUT",
    extra_provenance: dict[str, str] | None = None,
    style: Callable[..., None] = renderers.apply_rupture_style,
) -> Outputs:
    """Write `rupture` to the output `parameter` in Shakefield's layer format, recording `extra_provenance` too."""
    features = [
        create_feature(part["properties"].values(), _convert_geojson_geometry(part["geometry"]))
        for part in to_features(rupture)
    ]
    wkb_type = compat.WKB_MULTIPOLYGON_Z if rupture.segments else compat.WKB_POINT_Z
    rows = FeatureStream.from_features(
        features, create_fields(get_rupture_fields(rupture)), wkb_type, create_crs(WGS84)
    )
    aliases = {name: tr(label) for name, label in _FIELD_ALIASES.items() if name in rows.fields.names()}
    provenance = {"rupture": describe_rupture(rupture).replace("\n", "; "), **(extra_provenance or {})}
    run_context.summary_lines += build_description_lines(rupture)
    layer_style = LayerStyle(f"{tr('Rupture')}: {format_title(rupture)}", style, aliases=aliases, provenance=provenance)
    return OutputDestination(run_context, parameter).write_layer(rows, rows.iterate_batches(), layer_style)
