"""The provider datasets, their source bits and credits, and the provider protocol."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ... import quality_flags
from ...messages import Message, join_messages
from ...type_aliases import Array
from ..parameter_sources import PRIORITY_SEPARATOR

# A location on a cell edge belongs to the cell to its north and east, as in Japan's mesh. This offset (3 mm) enforces
# that in every dataset and in a saved file.
TIE_BREAK_OFFSET_DEGREES = 3e-8


class ProviderDataset(NamedTuple):
    """One version of one provider's dataset."""

    bit: int  # marks its values; stored in saved files, so it must never change
    flag: Message
    name: Message  # includes the version and the credit
    licence_terms: Message | None = None  # shown before it is downloaded
    longitudes: tuple[float, float] = (-180, 180)  # west and east limits of the ruptures that can affect its area

    def is_relevant(self, rupture_longitudes: Sequence[float]) -> bool:
        """Return True if any of `rupture_longitudes` is in range of the dataset's area, or if there are none."""
        west, east = self.longitudes
        return not rupture_longitudes or any((lon - west) % 360 <= east - west for lon in rupture_longitudes)


JSHIS_LICENCE_TERMS = Message(
    "J-SHIS's data are NIED's, under the terms at https://www.j-shis.bosai.go.jp/agreement. Credit NIED J-SHIS in work "
    "that rests on them, and ask NIED before selling such work. The data themselves may not be passed on, even in "
    "another format."
)
_JAPAN_LONGITUDE_RANGE = (90, 180)
JSHIS_VS30 = ProviderDataset(
    1,
    quality_flags.VS30_FROM_JSHIS,
    Message("J-SHIS's map of Japan's surface ground, edition V4 of 2020 (credit: NIED J-SHIS)"),
    JSHIS_LICENCE_TERMS,
    _JAPAN_LONGITUDE_RANGE,
)
USGS_VS30 = ProviderDataset(
    2,
    quality_flags.VS30_FROM_USGS,
    Message("USGS's global Vs30 mosaic, the edition of doi:10.5066/P1NV6UNM (credit: U.S. Geological Survey)"),
)
US_BASINS = ProviderDataset(
    4,
    quality_flags.BASIN_FROM_USGS,
    Message("USGS's National Seismic Hazard Model of 2023, edition 6.1.3 (credit: U.S. Geological Survey)"),
    longitudes=(-170, -60),
)
JSHIS_BASINS = ProviderDataset(
    8,
    quality_flags.BASIN_FROM_JSHIS,
    Message("J-SHIS's model of Japan's deep structure, edition V4 (credit: NIED J-SHIS)"),
    JSHIS_LICENCE_TERMS,
    _JAPAN_LONGITUDE_RANGE,
)
VS30_DATASETS = (JSHIS_VS30, USGS_VS30)
DEPTH_DATASETS = (US_BASINS, JSHIS_BASINS)
NEAREST_LAND_BIT = 16  # a water cell that was filled from the nearest land
OPEN_WATER_BIT = 32  # a water cell too far from land to fill

VS30_BITS = JSHIS_VS30.bit | USGS_VS30.bit | NEAREST_LAND_BIT | OPEN_WATER_BIT
DEPTH_BITS = US_BASINS.bit | JSHIS_BASINS.bit


class SampledValues(NamedTuple):
    """Sampled values, with NaN where there is none, and the source bits of each."""

    values: Array
    source_bits: Array

    @classmethod
    def create_empty(cls, shape: int | tuple[int, ...]) -> SampledValues:
        """Return NaN values of `shape`, with no source bits."""
        return cls(np.full(shape, np.nan, np.float32), np.zeros(shape, np.uint8))

    def select_cells(self, rows: Array, columns: Array) -> SampledValues:
        """Return the grid cells at `rows` and `columns`."""
        return SampledValues(self.values[rows, columns], self.source_bits[rows, columns])

    def put(self, indices: Array, other: SampledValues) -> None:
        """Assign `other` to the elements at `indices`, in place."""
        self.values[indices] = other.values
        self.source_bits[indices] = other.source_bits


class SiteDataProvider(Protocol):
    """The source that the `ground` option names: the online datasets, or a GeoTIFF saved from them."""

    @property
    def name(self) -> str:
        """The name of the saved file; empty for the online provider."""

    @property
    def files(self) -> list[str]:
        """The paths of the user's input files."""

    @property
    def datasets(self) -> Sequence[ProviderDataset]:
        """The datasets that it can use, in order of priority."""

    @property
    def parameter_names(self) -> Sequence[str]:
        """The site parameters that it can supply, among "vs30" and the basin depths."""

    def sample(self, parameter: str, lon: Array, lat: Array) -> SampledValues:
        """Return `parameter` as float32 at `lon` and `lat`, which already include `TIE_BREAK_OFFSET_DEGREES`."""


def sample_provider(provider: SiteDataProvider, parameter: str, lon: Array, lat: Array) -> SampledValues:
    """Return the site parameter `parameter` from `provider` at `lon` and `lat`, as float64."""
    samples = provider.sample(parameter, lon + TIE_BREAK_OFFSET_DEGREES, lat + TIE_BREAK_OFFSET_DEGREES)
    # Rounding restores the published 297.6 from float32's 297.600006.
    return SampledValues(samples.values.astype(float).round(4), samples.source_bits)


def map_bits_to_flags(datasets: Sequence[ProviderDataset]) -> dict[int, Message]:
    """Return the quality flag for each source bit that `datasets` can set."""
    by_bit = {dataset.bit: dataset.flag for dataset in datasets}
    if any(dataset in VS30_DATASETS for dataset in datasets):
        by_bit[NEAREST_LAND_BIT] = quality_flags.VS30_FROM_NEAREST_LAND
        by_bit[OPEN_WATER_BIT] = quality_flags.OPEN_WATER
    return by_bit


def describe_provider(provider: SiteDataProvider, candidates: Sequence[ProviderDataset]) -> Message:
    """Describe the datasets of `provider` that are in `candidates`, by priority, with versions and credits."""
    names = join_messages([dataset.name for dataset in provider.datasets if dataset in candidates], PRIORITY_SEPARATOR)
    if not provider.name:
        return names
    if not names:
        return Message("raster {name}", name=provider.name)
    return Message("{name}, saved from {sources}", name=provider.name, sources=names)


def format_credit(dataset: ProviderDataset) -> Message:
    """Return the sentence that credits `dataset` in a report or a log."""
    if dataset in VS30_DATASETS:
        return Message("Vs30 is from {source}.", source=dataset.name)
    return Message("Basin depths are from {source}.", source=dataset.name)


def list_credits(raised_flags: Container[Message]) -> list[Message]:
    """Return a credit for each dataset whose flag is in `raised_flags`."""
    return [format_credit(dataset) for dataset in (*VS30_DATASETS, *DEPTH_DATASETS) if dataset.flag in raised_flags]
