"""The point markers of a scenario map: site ranks, stations, and site dots."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsFeature

from ....shakefield.cartography.extent import Bounds
from ....shakefield.cartography.labels import LabelPlacer, LabelPosition
from ....shakefield.report.data.scenario_data import ScenarioData
from ....shakefield.vertices import Transform
from ...readers.features import create_feature
from .. import geometry_builders
from ..formats import convert_to_attributes

RANK_FIELDS = {"rank": int, "name": str, "right_mm": float, "up_mm": float}  # the label's offset from its site
STATION_FIELDS = {"lon": float, "lat": float}
DOT_FIELDS = {"value": float, "flag": str}
RANK_DIAMETER_MM = 3.9
_LABEL_OFFSETS_MM = (2.6, 4, 6, 8, 11, 15, 20, 26)  # the smallest still shows the leader line
_BOTTOM_MARGIN_MM = 10  # reserved for the scale bar and the notice
_NORTH_ARROW_SIZE_MM = (8, 13)
_MAX_OBSTACLE_POINTS = 20_000  # sites that the rank labels avoid


def create_rank_features(scenario_data: ScenarioData, extent: Bounds, from_wgs84: Transform) -> list[QgsFeature]:
    """Return a feature for each top-ranked site, with its label as near to the site as free space allows."""
    sites, map_rect = scenario_data.sites.numbered_sites, scenario_data.page_layout.map
    if not sites:
        return []
    page_mm_per_metre = map_rect.width / (extent[2] - extent[0])
    located_sites = scenario_data.sites.located_arrays
    sample_slice = slice(None, None, 1 + len(located_sites.lon) // _MAX_OBSTACLE_POINTS)
    obstacles = np.column_stack(from_wgs84(located_sites.lon[sample_slice], located_sites.lat[sample_slice]))
    coordinates = np.column_stack(
        from_wgs84(np.array([site.lon for site in sites]), np.array([site.lat for site in sites]))
    )
    page_coordinates = (coordinates - extent[:2]) * page_mm_per_metre

    placer = LabelPlacer(map_rect.width, map_rect.height, (obstacles - extent[:2]) * page_mm_per_metre)
    placer.reserve_area(map_rect.width / 2, 0, map_rect.width, 2 * _BOTTOM_MARGIN_MM)
    placer.reserve_area(map_rect.width, map_rect.height, 2 * _NORTH_ARROW_SIZE_MM[0], 2 * _NORTH_ARROW_SIZE_MM[1])
    for x, y in page_coordinates:
        placer.reserve_area(x, y, 2, 2)
    features = []
    for rank, (site, point, (x, y)) in enumerate(zip(sites, coordinates, page_coordinates, strict=False), 1):
        if np.isfinite(point).all():
            label_position = placer.place_label(
                x, y, RANK_DIAMETER_MM, RANK_DIAMETER_MM, _LABEL_OFFSETS_MM
            ) or LabelPosition(x + RANK_DIAMETER_MM, y + RANK_DIAMETER_MM)
            right, up = round(float(label_position.x - x), 1), round(float(label_position.y - y), 1)
            features.append(create_feature([rank, site.name, right, up], geometry_builders.create_point(*point)))
    return features


def create_station_features(scenario_data: ScenarioData, from_wgs84: Transform) -> list[QgsFeature]:
    """Return a feature for each station whose observations were used."""
    lon, lat = scenario_data.station_locations
    rows = np.column_stack([lon, lat, *from_wgs84(lon, lat)])
    return [
        create_feature(row[:2], geometry_builders.create_point(*row[2:]))
        for row in rows[np.isfinite(rows).all(axis=1)].tolist()
    ]


def create_site_dot_features(scenario_data: ScenarioData, from_wgs84: Transform) -> list[QgsFeature]:
    """Return a point for each located site, with the value by which it is coloured."""
    points = scenario_data.sites.located_arrays
    coordinates = np.column_stack(from_wgs84(points.lon, points.lat))
    has_location = np.isfinite(coordinates).all(axis=1)
    values = convert_to_attributes(points.ranking_value[has_location])
    return [
        create_feature([value, ""], geometry_builders.create_point(*point))
        for value, point in zip(values, coordinates[has_location].tolist(), strict=False)
    ]
