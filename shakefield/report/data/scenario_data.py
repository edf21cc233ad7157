"""The results of a scenario, from which its page and report are generated."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ... import geodesy
from ...calculators.ground_motion import GroundMotionCalculator
from ...cartography.extent import compute_map_centre, find_country_code
from ...cartography.page_layout import PageLayout
from ...messages import Message
from ...rupture.model import RuptureModel
from ...type_aliases import Array
from .basins import DeepBasins
from .damage_summary import DamageSummary
from .map_conditions import describe_uniform_vs30
from .site_results import SiteResults

_MAX_LOCAL_RADIUS_KM = 20


def compute_scenario_centre(sites: SiteResults) -> tuple[float, float]:
    """Return the longitude and latitude of the centre of the map of `sites`."""
    return compute_map_centre(sites.calculator.ruptures[0], sites.located_arrays.lon, sites.located_arrays.lat)


def select_page_layout(sites: SiteResults) -> PageLayout:
    """Return the page layout for the country of `sites`, with space for the table of the top-ranked ones."""
    return PageLayout.for_country(
        find_country_code(*compute_scenario_centre(sites)),
        len(sites.numbered_sites),
        sites.calculator.classifier is not None,
    )


@dataclass(frozen=True)
class ScenarioData:
    """The results behind one page. `messages` are the warnings and info messages of the run."""

    sites: SiteResults
    map_calculator: GroundMotionCalculator
    page_layout: PageLayout
    messages: Sequence[Message]
    title: str | None = None  # None selects the default title
    input_names: Sequence[str] = ()  # of files and layers
    sites_file_name: str | None = None  # of the output that has every site's results
    damage: DamageSummary | None = None  # required if the calculator has a damage model
    basins: DeepBasins = field(default_factory=DeepBasins)  # within the main map's extent
    user_notes: Sequence[str] = ()
    date: datetime.date = field(default_factory=datetime.date.today)

    def __post_init__(self) -> None:
        if self.calculator.classifier and self.damage is None:
            raise ValueError("A story of damage needs its ranges, from count_damage.")

    @property
    def calculator(self) -> GroundMotionCalculator:
        return self.sites.calculator

    @property
    def rupture(self) -> RuptureModel:
        return self.calculator.ruptures[0]

    @property
    def representative_location(self) -> tuple[float, float]:
        """The longitude and latitude of the site with the median mapped value or, without sites, of the epicentre."""
        arrays = self.sites.located_arrays
        rows = np.flatnonzero(np.isfinite(arrays.mapped_value))
        if not len(rows):
            return self.rupture.effective_hypocentre[0], self.rupture.effective_hypocentre[1]
        median_row = rows[np.argsort(arrays.mapped_value[rows])[len(rows) // 2]]
        return float(arrays.lon[median_row]), float(arrays.lat[median_row])

    @property
    def is_local(self) -> bool:
        """Whether all sites are within `_MAX_LOCAL_RADIUS_KM` of the centre, so that towns do not distinguish them."""
        lon, lat = self.sites.located_arrays.lon, self.sites.located_arrays.lat
        return not len(lon) or bool(
            geodesy.estimate_surface_distance(lon, lat, *compute_scenario_centre(self.sites)).max()
            < _MAX_LOCAL_RADIUS_KM
        )

    @property
    def station_locations(self) -> tuple[Array, Array]:
        """The longitudes and latitudes of the stations used for conditioning."""
        if self.calculator.conditioning is None:
            return np.empty(0), np.empty(0)
        return self.calculator.conditioning.get_station_coordinates(self.sites.imt)

    def build_vs30_warning(self) -> Message | None:
        """Return the warning printed on the map if its Vs30 is constant, or else None."""
        return describe_uniform_vs30(self.sites, self.map_calculator, self.representative_location, self.is_local)
