"""The online provider, which selects the USGS or J-SHIS dataset for each site."""

from __future__ import annotations

import numpy as np

from ... import geodesy
from ...i18n import N_
from ...storage.cache import DownloadCache
from ...storage.http import Downloader
from ...type_aliases import Array
from ..backend import Backend
from ..known_basins import OTHER_USGS_BASINS, USGS_BASINS
from . import jshis_basins, usgs_basins
from .datasets import JSHIS_BASINS, JSHIS_VS30, US_BASINS, USGS_VS30, SampledValues
from .fetcher import Fetcher
from .jshis_vs30 import JshisVs30Sampler
from .usgs_vs30 import UsgsVs30Sampler

# The datasets for each value of the `ground` option.
DATASETS_BY_CHOICE = {
    "published": (JSHIS_VS30, USGS_VS30, US_BASINS),
    "usgs": (USGS_VS30, US_BASINS),
    "published+japan-basins": (JSHIS_VS30, USGS_VS30, US_BASINS, JSHIS_BASINS),
}
CHOICE_LABELS = {
    "published": N_("Published maps: USGS, and NIED's J-SHIS in Japan"),
    "usgs": N_("Published maps: USGS alone"),
    "published+japan-basins": N_("Published maps, with J-SHIS's basin depths too (a very large download)"),
}


def create_fetcher(backend: Backend, cache: DownloadCache | None = None) -> Fetcher:
    """Create the `Fetcher` for one run from `readers` and the current settings. `cache` overrides the default."""
    return Fetcher(Downloader.from_environment(backend.network), cache or DownloadCache.from_environment(), backend)


class OnlineProvider:
    """Downloads site parameters on demand.

    It can be sent to other threads and machines, each of which downloads what its own sites need.
    """

    def __init__(self, choice: str, fetcher: Fetcher, default_basins: bool) -> None:
        """Use the datasets of `choice`. With `default_basins`, no depths are downloaded for the Puget Lowland."""
        self.name = ""
        self.files: list[str] = []
        self.datasets = DATASETS_BY_CHOICE[choice]
        depth_names = jshis_basins.VELOCITY_BY_PARAMETER if JSHIS_BASINS in self.datasets else usgs_basins.DEPTH_NAMES
        self.parameter_names = ["vs30", *depth_names]
        self.jshis_vs30 = JshisVs30Sampler(fetcher)
        self._usgs_vs30 = UsgsVs30Sampler(fetcher)
        self.usgs_basins = usgs_basins.UsgsBasinSampler(fetcher, OTHER_USGS_BASINS if default_basins else USGS_BASINS)
        self._jshis_basins = jshis_basins.JshisBasinSampler(fetcher)

    def sample(self, parameter: str, lon: Array, lat: Array) -> SampledValues:
        """Return the site parameter `parameter` at `lon` and `lat`, from the first dataset that has a value."""
        if len(lon) and np.abs(lon).max() > 180:
            lon = geodesy.wrap_longitude(lon)
        if parameter == "vs30":
            return self._sample_vs30(lon, lat)
        samples = self.usgs_basins.sample(parameter, lon, lat)
        if JSHIS_BASINS in self.datasets:
            missing_indices = np.flatnonzero(np.isnan(samples.values))
            samples.put(
                missing_indices, self._jshis_basins.sample(parameter, lon[missing_indices], lat[missing_indices])
            )
        return samples

    def _sample_vs30(self, lon: Array, lat: Array) -> SampledValues:
        samples = (
            self.jshis_vs30.sample(lon, lat) if JSHIS_VS30 in self.datasets else SampledValues.create_empty(len(lon))
        )
        missing_indices = np.flatnonzero(np.isnan(samples.values))
        if len(missing_indices):
            samples.put(missing_indices, self._usgs_vs30.sample(lon[missing_indices], lat[missing_indices]))
        return samples
