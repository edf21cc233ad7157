"""Conversion of the basemap to features: detailed within the main map, and generalised out to the inset's extent.

┌─────────────────────┐
│ wide   ┌──────────┐ │
│        │ detailed │ │
│        └──────────┘ │
└─────────────────────┘
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import qgis.core as core

from ....shakefield.cancellation import check_cancelled
from ....shakefield.cartography.basemap import LINE_STYLES, Basemap, build_basemap, format_basemap_credits
from ....shakefield.cartography.extent import Bounds
from ....shakefield.i18n import get_current_language
from ....shakefield.messages import Message
from ....shakefield.type_aliases import Array
from ... import compat
from ...readers.features import create_feature
from ...readers.transforms import ArrayTransform
from .. import geometry_builders

WATER_FIELDS = {"kind": str}
LINE_FIELDS = {"kind": str}
TOWN_FIELDS = {"name": str, "population": int, "room_m": float}  # room_m is the distance to the nearest larger town
_MAX_CLEARANCE_M = 1e8


class BasemapRegion(NamedTuple):
    """A basemap, and the area to which it is clipped."""

    basemap: Basemap
    clip_area: core.QgsGeometry


class BasemapFeatures(NamedTuple):
    """The features of the basemap's three layers. They are shared between runs, and must not be modified."""

    water_features: list[core.QgsFeature]
    line_features: list[core.QgsFeature]
    town_features: list[core.QgsFeature]
    line_types: set[str]  # that appear on the page's map
    credit_line: Message


# Building them takes a third of a scenario's time, and a rerun with other options has the same extents.
_recent_basemaps: deque[tuple[object, BasemapFeatures]] = deque(maxlen=4)


def get_basemap_features(
    view: Bounds, wide_bounds: Bounds, crs_id: str, to_wgs84: ArrayTransform, from_wgs84: ArrayTransform
) -> BasemapFeatures:
    """Return the basemap within `wide_bounds`, in more detail around `view`. Both are in the CRS `crs_id`."""
    key = (view, wide_bounds, crs_id, get_current_language())
    for cached_key, cached_features in list(_recent_basemaps):
        if cached_key == key:
            return cached_features
    close, wide = (build_basemap(bounds, to_wgs84, from_wgs84) for bounds in (view, wide_bounds))
    wide_area, close_area = (
        geometry_builders.create_rectangle(wide_bounds),
        geometry_builders.create_rectangle(close.bounds),
    )
    regions = [
        BasemapRegion(close, wide_area.intersection(close_area)),
        BasemapRegion(wide, wide_area.difference(close_area)),
    ]
    features = BasemapFeatures(
        create_water_features(regions),
        create_line_features(regions),
        create_town_features(regions),
        set(close.lines),
        format_basemap_credits(close, wide),
    )
    _recent_basemaps.append((key, features))
    return features


def _is_hole(ring: Array) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] < x[1:] @ y[:-1])


def _build_polygon_from_rings(rings: Sequence[Array]) -> core.QgsGeometry:
    """Return the union of the exterior `rings` minus their holes. Each hole follows its exterior ring."""
    polygons: list[core.QgsGeometry] = []
    for ring in rings:
        check_cancelled()
        polygon = geometry_builders.create_valid_polygon(ring)
        if polygon.isEmpty():
            continue
        # Simplification can reverse a small island's ring, so a hole must also lie within its exterior.
        if polygons and _is_hole(ring) and polygons[-1].intersects(polygon.pointOnSurface()):
            polygons[-1] = polygons[-1].difference(polygon)
        else:
            polygons.append(polygon)
    return core.QgsGeometry.unaryUnion(polygons) if polygons else core.QgsGeometry()


def create_water_features(regions: Sequence[BasemapRegion]) -> list[core.QgsFeature]:
    """Return one feature for the sea and one for the lakes in `regions`."""
    polygons_by_type: dict[str, list[core.QgsGeometry]] = {"sea": [], "lakes": []}
    for basemap, clip_area in regions:
        land, lakes = _build_polygon_from_rings(basemap.land), _build_polygon_from_rings(basemap.lakes)
        polygons_by_type["sea"].append(clip_area if land.isEmpty() else clip_area.difference(land))
        if not lakes.isEmpty():
            polygons_by_type["lakes"].append(clip_area.intersection(lakes))
    features = []
    for water_type, polygons in polygons_by_type.items():
        merged = geometry_builders.extract_geometry_type(compat.GEOMETRY_POLYGON, core.QgsGeometry.unaryUnion(polygons))
        if not merged.isEmpty():
            features.append(create_feature([water_type], merged))
    return features


def create_line_features(regions: Sequence[BasemapRegion]) -> list[core.QgsFeature]:
    """Return the roads, borders and coastline in `regions`, in drawing order."""
    features = []
    for line_type in (*LINE_STYLES, "coast"):
        for basemap, clip_area in regions:
            check_cancelled()
            vertex_arrays = basemap.coast if line_type == "coast" else basemap.lines.get(line_type, [])
            clipped = geometry_builders.extract_geometry_type(
                compat.GEOMETRY_LINE, geometry_builders.create_multiline(vertex_arrays).intersection(clip_area)
            )
            if not clipped.isEmpty():
                features.append(create_feature([line_type], clipped))
    return features


def create_town_features(regions: Sequence[BasemapRegion]) -> list[core.QgsFeature]:
    """Return the towns in `regions`, in descending order of population."""
    unique_towns = {town for region in regions for town in region.basemap.towns}
    ranked_towns = sorted(unique_towns, key=lambda town: (-town.population, town.name))
    coordinates = np.array([(town.x, town.y) for town in ranked_towns])
    clearances = np.empty(len(ranked_towns))
    features = []
    for rank, town in enumerate(ranked_towns):
        distances = np.hypot(*(coordinates[:rank] - coordinates[rank]).T)
        is_competing = clearances[:rank] >= distances  # any other town is hidden before the two overlap
        clearances[rank] = clearance = float(np.round(distances[is_competing].min(initial=_MAX_CLEARANCE_M)))
        features.append(
            create_feature([town.name, town.population, clearance], geometry_builders.create_point(town.x, town.y))
        )
    return features
