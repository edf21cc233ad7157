"""The symbols that a scenario's map legend lists after its colour classes, for both matplotlib and QGIS to draw."""

from __future__ import annotations

from collections.abc import Collection

from ..cartography.basemap import LINE_STYLES
from ..i18n import tr
from .data.scenario_data import ScenarioData

BASEMAP_LINE_SYMBOLS = ("highways", "districts")  # keys of `LINE_STYLES`


def select_legend_symbols(scenario: ScenarioData, basemap_line_layers: Collection[str]) -> dict[str, str]:
    """Return the translated label of each symbol on the map of `scenario`, by symbol name and in legend order.

    `basemap_line_layers` are the keys of `LINE_STYLES` that the main map draws.
    """
    sites = scenario.sites
    candidates = [
        ("water", tr("Water"), True),
        ("site", tr("Site"), sites.count and not scenario.damage),  # damage has a separate legend for the sites
        ("rank", tr("Rank, from the worst"), len(sites.numbered_sites) > 1),
        ("station", tr("Recording station"), len(scenario.station_locations[0])),
        ("basin", tr("Deep basin"), scenario.basins.lines),
        ("fault", tr("Fault, seen from above"), scenario.rupture.segments),
        ("epicentre", tr("Epicentre"), True),
        *((name, tr(LINE_STYLES[name].name), name in basemap_line_layers) for name in BASEMAP_LINE_SYMBOLS),
    ]
    return {name: label for name, label, is_on_map in candidates if is_on_map}
