"""Convert between ruptures and WGS84 features, in the schema that all files, frames and layers share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ...cancellation import check_cancelled
from ...diagnostics import log_info
from ...errors import InputError, parse_number
from ...messages import Message, format_list
from .. import builders
from ..limits import parse_coordinates, validate_vertex_count
from ..model import RuptureModel
from ..rings import build_segment_from_ring
from ..segment import Segment
from ..segment_gaps import MAX_GAP_KM, compute_max_gap
from ..surface_summary import compute_orientations
from .attributes import (
    extract_rupture_attributes,
    find_dip_direction_attributes,
    find_magnitude_ambiguity,
    format_attributes,
    normalize_attributes,
)
from .fault_selection import build_fault_not_found_error, build_multiple_faults_error, matches_fault
from .ffm import is_slip_model, parse_slip_cells
from .geometry_parts import GeometryPart, iter_geometry_parts
from .parsed_rupture import ParsedRupture, RuptureOptions, get_first_not_none

Feature = Mapping[str, Any]  # as in GeoJSON
Row = dict[str, Any]  # a feature's non-blank attributes, with their names in lower case
RUPTURE_FIELDS = {
    "name": str,
    "magnitude": float,
    "kind": str,
    "rake": float,
    "hypo_lon": float,
    "hypo_lat": float,
    "hypo_depth": float,
    "top_points": int,
    "dip": float,
    "dip_dir": float,
    "relation": str,
}
_HYPOCENTRE_FIELDS = ("hypo_lon", "hypo_lat", "hypo_depth")
_NAME_FIELD_PATTERN = re.compile(r".*name.*|fault|.*名称?")
_MAX_UNSELECTED_ROWS = 100  # kept to suggest fault names in an error message


def get_rupture_fields(rupture: RuptureModel) -> dict[str, type]:
    """Return the field types of the layer of `rupture`. ``relation`` is included only if it has a value."""
    fields = dict(RUPTURE_FIELDS)
    if not rupture.preferred_gmm:
        del fields["relation"]
    return fields


def _build_feature(
    rupture: RuptureModel, geometry_type: str, geometry_coordinates: object, **segment_properties: object
) -> dict[str, Any]:
    values = {
        "name": rupture.name,
        "magnitude": rupture.magnitude,
        "kind": rupture.tectonic_type,
        "rake": rupture.rake,
        "relation": rupture.preferred_gmm,
        **segment_properties,
    }
    if rupture.hypocentre:
        values.update(zip(_HYPOCENTRE_FIELDS, rupture.hypocentre, strict=False))
    properties = {name: values.get(name) for name in get_rupture_fields(rupture)}
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": geometry_type, "coordinates": geometry_coordinates},
    }


def to_features(rupture: RuptureModel) -> list[dict[str, Any]]:
    """Return a 3-D polygon feature for each segment of `rupture`, or one 3-D point for a point source."""
    if not rupture.segments:
        return [_build_feature(rupture, "Point", list(rupture.effective_hypocentre))]
    features = []
    for segment, (dip, dip_direction) in zip(rupture.segments, compute_orientations(rupture.segments), strict=True):
        feature = _build_feature(
            rupture,
            "MultiPolygon",
            [[segment.to_ring().tolist()]],
            top_points=len(segment.top),
            dip=round(dip, 1),
            dip_dir=None if dip_direction is None else round(dip_direction, 1),
        )
        features.append(feature)
    return features


def is_rupture_layer(columns: Iterable[Any]) -> bool:
    """Return True if `columns` are the fields of a Shakefield or ShakeMap rupture layer."""
    names = set(columns)
    return {"hypo_depth", "top_points"} <= names or "rupture type" in names


def reject_rupture_as_sites(columns: Iterable[Any]) -> None:
    """Raise `InputError` if the site `columns` are those of a rupture layer."""
    if is_rupture_layer(columns):
        raise InputError("The sites are a rupture layer. Choose the layer of places whose shaking you want.")


def _collect_fault_names(rows: Iterable[Row]) -> list[str]:
    """Return the unique values of the name attributes in `rows`."""
    names = []
    for row in rows:
        names += [str(value) for key, value in row.items() if _NAME_FIELD_PATTERN.fullmatch(key)]
    return list(dict.fromkeys(names))


def _read_selected_parts(features: Iterable[Feature], options: RuptureOptions) -> tuple[list[Row], list[GeometryPart]]:
    """Return the attribute rows and geometry parts of the `features` that ``options.fault`` selects.

    Reading stops with `InputError` as soon as the vertex limit is exceeded.
    """
    rows = []
    parts = []
    unselected_rows: list[Row] = []
    total_vertices = 0
    for feature in features:
        check_cancelled()
        properties = feature.get("properties") or {}
        if not matches_fault(properties, options.fault):
            if len(unselected_rows) < _MAX_UNSELECTED_ROWS:
                unselected_rows.append(normalize_attributes(properties))
            continue
        if not feature.get("geometry"):
            raise InputError("A feature of the rupture has no geometry. Delete it, or give it one.")
        row = extract_rupture_attributes(properties)
        if "top_points" in properties and "Point" in str(feature["geometry"].get("type")):  # null in a stored point
            row.setdefault("top_points", 0)
        # Format 1 defines `magnitude`, whatever fields were joined to the layer later.
        is_stored = "top_points" in row
        if options.magnitude is None and not is_stored and (ambiguity := find_magnitude_ambiguity(properties)):
            raise InputError(ambiguity)
        rows.append(row)
        for part in iter_geometry_parts(feature["geometry"], row):
            total_vertices += part.count_vertices()
            # Four cells will share each corner.
            validate_vertex_count(total_vertices // 4 if "slip" in row else total_vertices)
            parts.append(part)
    if unselected_rows and not rows:
        raise build_fault_not_found_error(options.fault, _collect_fault_names(unselected_rows))
    return rows, parts


def _get_common_value(rows: list[Row], key: str, option_name: str, options: RuptureOptions) -> object:
    """Return the attribute `key`, which must be equal in all `rows` unless `option_name` overrides it."""
    values = list(dict.fromkeys(row[key] for row in rows if key in row))
    if len(values) > 1 and getattr(options, option_name) is None:
        raise InputError(
            "The features disagree on {key} ({values}), so they look like several earthquakes. Keep one earthquake "
            "in the layer, or give `{option}` if they are one.",
            key=key,
            values=format_list(values),
            option=option_name,
        )
    return values[0] if values else None


def _get_first_text(rows: list[Row], key: str) -> str:
    for row in rows:
        if key in row:
            return str(row[key])
    return ""


def _build_polygon_segment(ring: GeometryPart, is_shakemap_order: bool) -> Segment:
    top_vertex_count = int(parse_number(ring.attributes.get("top_points", 0), "top_points"))
    return build_segment_from_ring(
        ring.points, top_vertex_count, is_shakemap_order or "rupture type" in ring.attributes
    )


def _get_attribute_dip_direction(line: GeometryPart, dip: object) -> object:
    """Return the dip direction in the attributes of `line`, or None if there is none."""
    direction_attributes = find_dip_direction_attributes(line.attributes)
    directions = list(direction_attributes.values())
    if not builders.is_same_dip_side(line.points, dip, directions):
        raise InputError(
            "Its attributes disagree on the dip direction ({values}). Choose with `dip_direction`.",
            values=format_attributes(direction_attributes),
        )
    return directions[0] if directions else None


def _build_segment_below_line(line: GeometryPart, options: RuptureOptions) -> Segment:
    """Return the segment below `line`, with dimensions from `options` or else from its attributes."""
    top = get_first_not_none(options.top, line.attributes.get("top"))
    dip = get_first_not_none(options.dip, line.attributes.get("dip"))
    width = get_first_not_none(options.width, line.attributes.get("width"))
    required_values = {"`top`": top, "`dip`": dip, "`width`": width}
    missing = [name for name, value in required_values.items() if value is None]
    if missing:
        raise InputError(
            "A line is read as the top edge of a fault, and needs {missing} as well (depth of the top edge in km, "
            "dip in degrees, width down dip in km).",
            missing=format_list(missing),
        )
    direction: object = options.dip_direction
    if direction is None:
        direction = _get_attribute_dip_direction(line, dip)
    return builders.build_from_trace(line.points, top, dip, width, direction)


def _validate_single_fault(segments: list[Segment], rows: list[Row], is_from_trace: bool) -> None:
    """Reject a layer of several faults. The allowed gap is halved if the segments have different names."""
    names = _collect_fault_names(rows)
    # One row may have a name in two languages.
    names_differ = len(names) > max(len(_collect_fault_names([row])) for row in rows)
    if len(rows) == 1 or not (names_differ or is_from_trace):
        return
    gap_km = compute_max_gap(segments)
    if gap_km > (MAX_GAP_KM / 2 if names_differ else MAX_GAP_KM):
        raise build_multiple_faults_error(names or [Message("unnamed")], gap_km)


def _resolve_hypocentre(rows: list[Row], points: list[GeometryPart], options: RuptureOptions) -> object:
    """Return the layer's point, with its depth from the attributes if it is 2-D, or the hypocentre fields."""
    attribute_hypocentre = [_get_common_value(rows, key, "hypocentre", options) for key in _HYPOCENTRE_FIELDS]
    if points:
        point: list[object] = list(points[0].points[0])
        if len(point) <= 2 and attribute_hypocentre[2] is not None:
            point.append(attribute_hypocentre[2])
        return parse_coordinates([point], 3, Message("The rupture point"))[0]
    if None not in attribute_hypocentre:
        return attribute_hypocentre
    if any(value is not None for value in attribute_hypocentre) and options.hypocentre is None:
        raise InputError(
            "The hypocentre is incomplete. Fill in all of {fields}, or none.", fields=format_list(_HYPOCENTRE_FIELDS)
        )
    return None


def parse_features(
    features: Iterable[Feature], options: RuptureOptions, is_shakemap_order: bool = False
) -> ParsedRupture:
    """Parse `features`: 3-D polygons, traces or one 3-D point. `is_shakemap_order` marks ShakeMap's rings."""
    rows, parts = _read_selected_parts(features, options)
    points = [part for part in parts if part.geometry_type == "Point"]
    lines = [part for part in parts if part.geometry_type == "LineString"]
    rings = [part for part in parts if part.geometry_type == "Polygon"]
    if is_slip_model(rings):
        return parse_slip_cells(rings, options)
    is_empty = not any(part.count_vertices() for part in parts)
    if is_empty or len(points) > 1 or (lines and rings):
        raise InputError(
            "A rupture is 3-D polygons, or lines, or one 3-D point; this has {polygons} polygons, {lines} lines and "
            "{points} points. Check that it is the rupture and not the sites.",
            polygons=len(rings),
            lines=len(lines),
            points=len(points),
        )

    parsed_rupture = ParsedRupture(
        segments=[],
        magnitude=_get_common_value(rows, "magnitude", "magnitude", options),
        tectonic_type=_get_common_value(rows, "kind", "kind", options),
        rake=_get_common_value(rows, "rake", "rake", options),
        name=_get_first_text(rows, "name"),
        preferred_gmm=_get_first_text(rows, "relation"),
        is_from_trace=bool(lines),
        supports_fault_selection=True,
        is_stored=all("top_points" in row for row in rows),
    )
    parsed_rupture.segments += [_build_polygon_segment(ring, is_shakemap_order) for ring in rings]
    parsed_rupture.segments += [_build_segment_below_line(line, options) for line in lines]
    if any(any(line.get_z_values()) for line in lines):
        log_info("The Z values of the lines were not used: a line is a top edge at the depth `top`.")
    if not parsed_rupture.is_stored:
        _validate_single_fault(parsed_rupture.segments, rows, parsed_rupture.is_from_trace)
    parsed_rupture.hypocentre = _resolve_hypocentre(rows, points, options)
    return parsed_rupture
