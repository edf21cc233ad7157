"""Clip, simplify and project the bundled basemap for one map extent."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import geodesy
from ..i18n import N_, get_current_language
from ..messages import Message, format_list
from ..type_aliases import Array
from ..vertices import Transform
from .basemap_files import DETAILED_REGIONS, QUANTIZATION_DEGREES, read_lines, read_towns
from .extent import Bounds, transform_bounds_to_wgs84

SEA_COLOUR = "#dbe9f4"
COAST_COLOUR = "#557799"
_SIMPLIFY_GRID_SIZE = 1200  # grid steps across the extent; consecutive vertices in one grid cell are merged
_MIN_POLYGON_STEPS = 6  # a smaller island or lake would render as only its outline
_MAX_SEGMENT_DEGREES = 0.25  # a longer segment is densified, so that it follows the projection
_MARGIN_FRACTION = 0.15  # of the extent, on each side
_MAX_TOWNS = 400
_MAX_TOWN_DISTANCE_KM = 40


class LineStyle(NamedTuple):
    """The style of one basemap line layer, its data sources, and the extent widths at which it is drawn."""

    name: str  # for a legend
    sources: tuple[str, ...]
    colour: str
    width: float  # mm
    dashed: bool
    extent_range_km: tuple[float, float]


# In drawing order. Roads can be misplaced by a few hundred metres, so the smallest extents omit them.
LINE_STYLES = {
    "roads": LineStyle(N_("Main road"), ("natural_earth",), "#ffffff", 0.2, False, (8, 250)),
    "highways": LineStyle(N_("Highway"), ("natural_earth",), "#ffffff", 0.4, False, (8, 900)),
    "districts": LineStyle(N_("County or municipality"), ("us_census", "jma"), "#555555", 0.15, True, (0, 350)),
    "states": LineStyle(
        N_("State or prefecture"), ("us_census", "jma", "natural_earth"), "#333333", 0.3, False, (0, 4e3)
    ),
    "countries": LineStyle(N_("Country"), ("natural_earth",), "#222222", 0.4, False, (0, np.inf)),
}
_INSET_LAYERS = ("states", "countries")
_CREDITS = {
    "openstreetmap": "© OpenStreetMap contributors",
    "natural_earth": "Natural Earth",
    "gshhg": "GSHHG (Wessel and Smith)",
    "us_census": "US Census Bureau",
    "jma": Message("Japan Meteorological Agency (edited)"),
    "geonames": "GeoNames",
}


class Town(NamedTuple):
    """A town to label, named in the current language."""

    name: str
    x: float
    y: float
    population: int


class Basemap(NamedTuple):
    """The basemap of one extent. Each ring or line is an array of x and y, in metres.

    An exterior ring is anticlockwise, and is followed by its clockwise holes. Rings are clipped to `bounds`,
    along which they may have degenerate edges that do not affect filling.
    """

    bounds: Bounds  # the extent plus a margin
    land: list[Array]
    lakes: list[Array]
    coast: list[Array]  # sea and lake shorelines
    lines: dict[str, list[Array]]  # by the keys of `LINE_STYLES`
    towns: list[Town]  # by descending population
    sources: list[str]


def format_basemap_credits(*basemaps: Basemap) -> Message:
    """Return the attribution line for `basemaps`, which every map must print."""
    used_sources = {source for basemap in basemaps for source in basemap.sources}
    return Message(
        "Basemap: {sources}.", sources=format_list(text for name, text in _CREDITS.items() if name in used_sources)
    )


def _iter_intersecting_lines(source: str, layer: str, clip_bounds: Bounds) -> Iterator[Array]:
    """Yield the lines whose bounds intersect `clip_bounds` (degrees), shifted by 360° across the antimeridian."""
    lines = read_lines(source, layer)
    west, south, east, north = lines.bounds.T
    for lon_offset in (-360, 0, 360):
        intersects = (
            (west + lon_offset <= clip_bounds[2])
            & (east + lon_offset >= clip_bounds[0])
            & (south <= clip_bounds[3])
            & (north >= clip_bounds[1])
        )
        for index in np.flatnonzero(intersects):
            yield lines.vertices[index] + [lon_offset, 0]


def _clip_ring(ring: Array, clip_bounds: Bounds) -> Array:
    """Clip `ring` to each side of `clip_bounds` in turn (Sutherland and Hodgman, 1974)."""
    for axis, limit, sign in (
        (0, clip_bounds[0], 1),
        (1, clip_bounds[1], 1),
        (0, clip_bounds[2], -1),
        (1, clip_bounds[3], -1),
    ):
        if len(ring) < 4:
            return ring[:0]
        is_inside = sign * (ring[:, axis] - limit) >= 0
        if is_inside.all():
            continue
        crossing_segments = np.flatnonzero(is_inside[:-1] != is_inside[1:])
        start, end = ring[crossing_segments], ring[crossing_segments + 1]
        fraction = (limit - start[:, axis]) / (end[:, axis] - start[:, axis])
        crossings = start + (end - start) * fraction[:, None]
        ring = np.insert(ring, crossing_segments + 1, crossings, axis=0)[
            np.insert(is_inside, crossing_segments + 1, True)
        ]
        ring = np.vstack([ring, ring[:1]])
    return ring


def _extract_runs(line: Array, is_kept: Array) -> list[Array]:
    """Return the contiguous parts of `line` whose segments are marked in `is_kept`."""
    run_boundaries = np.flatnonzero(np.diff(np.concatenate([[0], is_kept, [0]])))
    return [line[start : end + 1] for start, end in zip(run_boundaries[::2], run_boundaries[1::2], strict=False)]


def _mask_intersecting_segments(line: Array, clip_bounds: Bounds) -> Array:
    low, high = np.minimum(line[:-1], line[1:]), np.maximum(line[:-1], line[1:])
    overlaps = (low <= clip_bounds[2:]) & (high >= clip_bounds[:2])
    return overlaps[:, 0] & overlaps[:, 1]


def _mask_shoreline_segments(ring: Array) -> Array:
    """Return a mask of the segments of `ring`, except seams at the detailed regions' edges and the antimeridian."""
    seams = [(0, 180), (0, -180)]
    for west, south, east, north in DETAILED_REGIONS:
        seams += [(0, west), (0, east), (1, south), (1, north)]
    is_shore = np.ones(len(ring) - 1, bool)
    for axis, position in seams:
        is_on_seam = np.abs(ring[:, axis] - position) < QUANTIZATION_DEGREES / 2
        is_shore &= ~(is_on_seam[:-1] & is_on_seam[1:])
    return is_shore


def _densify_line(line: Array) -> Array:
    subdivision_counts = np.maximum(np.ceil(np.abs(np.diff(line, axis=0)).max(axis=1) / _MAX_SEGMENT_DEGREES), 1)
    if (subdivision_counts == 1).all():
        return line
    vertex_positions = np.append(0, np.cumsum(subdivision_counts))
    steps = np.arange(vertex_positions[-1] + 1)
    return np.column_stack(
        [np.interp(steps, vertex_positions, line[:, 0]), np.interp(steps, vertex_positions, line[:, 1])]
    )


def _simplify_and_project(lines: list[Array], min_points: int, step: float, from_wgs84: Transform) -> list[Array]:
    """Thin `lines` on a grid of `step` degrees, drop those with under `min_points`, and project the rest."""
    simplified = []
    for line in lines:
        changes_cell = np.diff(np.floor(line / step), axis=0).any(axis=1)
        if np.count_nonzero(changes_cell) + 1 >= min_points:
            is_kept = np.append(True, changes_cell)
            is_kept[-1] = True
            simplified.append(_densify_line(line[is_kept]))
    if not simplified:
        return []
    points = np.concatenate(simplified)
    x, y = from_wgs84(geodesy.wrap_longitude(points[:, 0]), points[:, 1].copy())
    return np.split(np.column_stack([x, y]), np.cumsum([len(line) for line in simplified])[:-1])


def _get_town_name(index: int) -> str:
    towns = read_towns()
    japanese_name = towns.japanese_names[index]
    return japanese_name if japanese_name and get_current_language() == "ja" else towns.names[index]


def _find_nearby_towns(lon: float, lat: float) -> tuple[Array, Array]:
    """Return the indices of the towns within `_MAX_TOWN_DISTANCE_KM` of `lon` and `lat`, and their km from it."""
    towns = read_towns()
    in_band = np.flatnonzero(np.abs(towns.lat - lat) < _MAX_TOWN_DISTANCE_KM / 110)
    distances_km = geodesy.estimate_surface_distance(towns.lon[in_band], towns.lat[in_band], lon, lat)
    return in_band[distances_km < _MAX_TOWN_DISTANCE_KM], distances_km[distances_km < _MAX_TOWN_DISTANCE_KM]


def find_nearest_town(lon: float, lat: float) -> str:
    """Return the name of the town nearest to `lon` and `lat`, or an empty string if none is in range."""
    indices, distances_km = _find_nearby_towns(lon, lat)
    return _get_town_name(indices[np.argmin(distances_km)]) if len(indices) else ""


def find_prominent_town(lon: float, lat: float) -> str:
    """Return a town's name near `lon` and `lat`, preferring a city to a slightly nearer suburb; empty if none."""
    indices, distances_km = _find_nearby_towns(lon, lat)
    if not len(indices):
        return ""
    return _get_town_name(indices[np.argmax(read_towns().population[indices] / (distances_km + 1) ** 3)])


def _select_towns(clip_bounds: Bounds, extent: Bounds, from_wgs84: Transform) -> list[Town]:
    towns = read_towns()
    is_near = (
        ((towns.lon - clip_bounds[0]) % 360 <= clip_bounds[2] - clip_bounds[0])
        & (towns.lat >= clip_bounds[1])
        & (towns.lat <= clip_bounds[3])
    )
    indices = np.flatnonzero(is_near)
    if not len(indices):
        return []
    is_japanese = get_current_language() == "ja"
    selected = []
    for index, x, y in zip(indices.tolist(), *from_wgs84(towns.lon[indices], towns.lat[indices]), strict=False):
        lacks_japanese_name = is_japanese and towns.countries[index] == "JP" and not towns.japanese_names[index]
        if extent[0] <= x <= extent[2] and extent[1] <= y <= extent[3] and not lacks_japanese_name:
            selected.append(Town(_get_town_name(index), float(x), float(y), int(towns.population[index])))
    return selected[:_MAX_TOWNS]


def build_basemap(extent: Bounds, to_wgs84: Transform, from_wgs84: Transform, is_inset: bool = False) -> Basemap:
    """Build the basemap for the projected `extent`, whose CRS `to_wgs84` and `from_wgs84` convert.

    If `is_inset`, the map is a third as wide on the page, so it gets the detail of a wider extent.
    """
    west, south, east, north = extent
    margin = _MARGIN_FRACTION * max(east - west, north - south)
    bounds = (west - margin, south - margin, east + margin, north + margin)
    lon_lat_bounds = transform_bounds_to_wgs84(bounds, to_wgs84)
    padding = 0.02 * (lon_lat_bounds[3] - lon_lat_bounds[1])
    clip_bounds = (
        lon_lat_bounds[0] - padding,
        max(lon_lat_bounds[1] - padding, -90),
        lon_lat_bounds[2] + padding,
        min(lon_lat_bounds[3] + padding, 90),
    )
    scale_factor = 3 if is_inset else 1
    effective_width_km = scale_factor * (east - west) / 1000
    step = scale_factor * (clip_bounds[3] - clip_bounds[1]) / _SIMPLIFY_GRID_SIZE
    sources = []

    rings: dict[str, list[Array]] = {"land": [], "lakes": []}
    shorelines: list[Array] = []
    for source, layer in (("openstreetmap", "land"), ("natural_earth", "land"), ("gshhg", "lakes")):
        for ring in _iter_intersecting_lines(source, layer, clip_bounds):
            if np.ptp(ring, axis=0).max() <= _MIN_POLYGON_STEPS * step:
                continue
            clipped = _clip_ring(ring, clip_bounds)
            if len(clipped):
                rings[layer].append(clipped)
                shorelines += _extract_runs(
                    ring, _mask_intersecting_segments(ring, clip_bounds) & _mask_shoreline_segments(ring)
                )
                sources.append(source)

    lines = {}
    for layer, line_style in LINE_STYLES.items():
        if not line_style.extent_range_km[0] <= effective_width_km <= line_style.extent_range_km[1] or (
            is_inset and layer not in _INSET_LAYERS
        ):
            continue
        layer_lines: list[Array] = []
        for source in line_style.sources:
            for line in _iter_intersecting_lines(source, layer, clip_bounds):
                layer_lines += _extract_runs(line, _mask_intersecting_segments(line, clip_bounds))
                sources.append(source)
        lines[layer] = _simplify_and_project(layer_lines, 2, step, from_wgs84)

    towns = _select_towns(clip_bounds, extent, from_wgs84)
    if towns:
        sources.append("geonames")
    return Basemap(
        bounds=bounds,
        land=_simplify_and_project(rings["land"], 4, step, from_wgs84),
        lakes=_simplify_and_project(rings["lakes"], 4, step, from_wgs84),
        coast=_simplify_and_project(shorelines, 2, step, from_wgs84),
        lines={layer: layer_lines for layer, layer_lines in lines.items() if layer_lines},
        towns=towns,
        sources=list(dict.fromkeys(sources)),
    )
