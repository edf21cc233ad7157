"""Distances from sites to one rupture.

  site        Rjb
---*-----------------+=========+--- ground surface, with the rupture's projection
     `  .            :         :
   Rrup    `  .      :         :
                 `   o..       :    Repi and Rhyp are the distances to the epicentre and the hypocentre.
                        ``--.. :    gc2.py illustrates Rx and Ry0.
                              `o
"""

from __future__ import annotations

from threading import Lock

import numpy as np

from ... import geodesy
from ...geodesy import Xyz
from ...type_aliases import Array
from ..model import RuptureModel
from .level_of_detail import SimplifiedMesh
from .search import Tier, TieredSearch
from .site_cells import SiteGrid


class _LazySearch:
    """A thread-safe, lazily built `TieredSearch`. The first thread that needs it builds it."""

    def __init__(self, tiers: list[Tier], cells: SiteGrid, is_projection: bool) -> None:
        self._tiers = tiers
        self._cells = cells
        self._is_projection = is_projection
        self._lock = Lock()
        self._search: TieredSearch | None = None

    def is_building(self) -> bool:
        return self._search is None and self._lock.locked()

    def get_search(self) -> TieredSearch:
        with self._lock:
            if self._search is None:
                self._search = TieredSearch(self._tiers, self._cells, self._is_projection)
            return self._search


class DistanceCalculator:
    """Computes distances in km for the sites in `cells`. All the blocks and threads of a run share one."""

    def __init__(self, rupture: RuptureModel, cells: SiteGrid) -> None:
        self.rupture = rupture
        if rupture.meshes:
            detail_levels = [*rupture.simplified_meshes, SimplifiedMesh(0, rupture.meshes)]
            surface_tiers = [Tier(min_distance_km, meshes.surface) for min_distance_km, meshes in detail_levels]
            projection_tiers = [Tier(min_distance_km, meshes.projection) for min_distance_km, meshes in detail_levels]
            self._surface_search = _LazySearch(surface_tiers, cells, is_projection=False)
            self._projection_search = _LazySearch(projection_tiers, cells, is_projection=True)

    def compute_rrup(self, sites: Xyz, cell_indices: Array) -> Array:
        """Return the distance from `sites` to the nearest point of the rupture surface."""
        if not self.rupture.meshes:
            return self.compute_rhyp(sites)
        if self._surface_search.is_building():
            self._projection_search.get_search()  # instead of waiting for the other thread, build what both need next
        return self._surface_search.get_search().compute_distance(sites, cell_indices)

    def compute_rjb(self, sites: Xyz, cell_indices: Array) -> Array:
        """Return the distance along the ground from `sites` to the rupture's surface projection."""
        if not self.rupture.meshes:
            return self.compute_repi(sites)
        return geodesy.convert_chord_to_arc(self._projection_search.get_search().compute_distance(sites, cell_indices))

    def compute_rhyp(self, sites: Xyz) -> Array:
        """Return the distance from `sites` to the hypocentre."""
        return geodesy.compute_chord_length(sites, geodesy.to_ecef(*self.rupture.effective_hypocentre))

    def compute_repi(self, sites: Xyz) -> Array:
        """Return the distance along the ground from `sites` to the epicentre."""
        lon, lat, _ = self.rupture.effective_hypocentre
        return geodesy.convert_chord_to_arc(geodesy.compute_chord_length(sites, geodesy.to_ecef(lon, lat)))

    def compute_rx_and_ry0(self, sites: Xyz) -> tuple[Array, Array]:
        """Return the strike-normal distance Rx, and the strike-parallel distance Ry0 beyond the rupture's ends."""
        if not self.rupture.segments:
            unknown = np.full(len(sites[0]), np.nan)
            return unknown, unknown
        return self.rupture.gc2_calculator.compute_rx_and_ry0(sites)


class SiteDistances:
    """The distances in km from one block of sites to a rupture, each computed on first access.

    The keys are rrup, rjb, rhyp, repi, rx and ry0. For a point source, Rrup and Rjb are the hypocentral and
    epicentral distances, and Rx and Ry0 are NaN.
    """

    def __init__(self, calculator: DistanceCalculator, sites: Xyz, cell_indices: Array) -> None:
        self._calculator = calculator
        self._sites = sites
        self._cell_indices = cell_indices
        self._cache: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._cache:
            self._compute_distance(name)
        return self._cache[name]

    def _compute_distance(self, name: str) -> None:
        if name == "rrup":
            self._cache[name] = self._calculator.compute_rrup(self._sites, self._cell_indices)
        elif name == "rjb":
            self._cache[name] = self._calculator.compute_rjb(self._sites, self._cell_indices)
        elif name == "rhyp":
            self._cache[name] = self._calculator.compute_rhyp(self._sites)
        elif name == "repi":
            self._cache[name] = self._calculator.compute_repi(self._sites)
        elif name in ("rx", "ry0"):
            self._cache["rx"], self._cache["ry0"] = self._calculator.compute_rx_and_ry0(self._sites)
