"""Keeping the basin depths of sites and stations consistent.

A station's residual holds whatever its prediction leaves out. If only the sites have a basin term, the basin counts
twice near a station; if only the stations have one, it is removed from the recording. Rasters, maps, published data
and the built-in model serve both sides. A depth from a column or a constant is used only if both sides have it.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ...diagnostics import capture_messages, log_info
from ...messages import format_list
from ...site_conditions.resolver import SiteConditions
from ..gmm_evaluator import GmmEvaluator
from ..options import GroundMotionOptions
from ..site_requirements import restrict_site_conditions
from .stations import LocatedTable, StationSet, build_station_set


@dataclass(frozen=True)
class SharedStations:
    """Station residuals, computed with the basin depths that the other side has too."""

    stations: StationSet
    dropped_depths: Collection[str]  # the names of the depths whose column or constant the other side must not use


def match_station_depths(
    table: LocatedTable, evaluator: GmmEvaluator, options: GroundMotionOptions, requested_conditions: SiteConditions
) -> tuple[SharedStations, SharedStations | None]:
    """Return the residuals that suit the sites, and those that suit a map's cells if they differ.

    `requested_conditions` are those of the sites. A map's cells have no columns.
    """
    with capture_messages():  # the calculator for the sites emits the same messages
        site_conditions = restrict_site_conditions(requested_conditions, [evaluator])
        station_conditions = restrict_site_conditions(
            requested_conditions.adapt_to_stations(table.columns), [evaluator]
        )

    def compute_residuals(dropped_depths: Collection[str]) -> SharedStations:
        shared_conditions = station_conditions.drop_row_depths(dropped_depths)
        stations = build_station_set(table, evaluator.rupture, evaluator.logic_tree, options, shared_conditions)
        return SharedStations(stations, dropped_depths)

    site_depths = set(site_conditions.list_row_depths())
    station_depths = set(station_conditions.list_row_depths())
    shared_depths = site_depths & station_depths
    dropped_depths = site_depths ^ station_depths
    for_sites = compute_residuals(dropped_depths)
    incomplete_depths = shared_depths & for_sites.stations.missing_depths
    column_depths = {
        name for name in shared_depths - incomplete_depths if site_conditions.parameter_sources[name].column
    }
    dropped_depths = dropped_depths | incomplete_depths
    with capture_messages():  # the first pass has emitted the same messages
        if incomplete_depths:
            for_sites = compute_residuals(dropped_depths)
        for_map = compute_residuals(dropped_depths | column_depths) if column_depths else None
    if dropped_depths:
        log_info(
            "A basin depth from a column or a constant is used only if the sites and every station have it, so "
            "{names} is taken from maps alone, on both sides.",
            names=format_list(sorted(dropped_depths)),
        )
    return for_sites, for_map
