"""The data that a run passes to the main thread, where layouts are rendered. It holds no QGIS objects."""

from __future__ import annotations

from typing import NamedTuple

from ...shakefield.cartography.extent import MapExtents
from ...shakefield.cartography.page_layout import PageLayout
from ...shakefield.imt import IntensityMeasureType
from ...shakefield.report.page_content import PageContent


class UserLayer(NamedTuple):
    """A basemap or boundary layer supplied by the user."""

    id: str
    source: str
    provider: str
    name: str
    is_vector: bool
    attribution: str


class LayoutSpec(NamedTuple):
    """The contents of a scenario layout. `output_uris` maps roles to layer URIs, from top to bottom."""

    content: PageContent
    page_layout: PageLayout
    extents: MapExtents
    imt: IntensityMeasureType
    output_uris: dict[str, str]
    empty_uris: list[str]  # outputs without features in this run
    user_layers: list[UserLayer]
    has_hypocentre: bool  # the rupture's layer has no star without one
    language: str
