"""The base class of calculators, which evaluates sites in blocks that fit the CPU cache.

A `Calculator` holds validated inputs. A subclass declares its columns and computes them for one
`SiteBlock`. `Calculator.evaluate_sites` excludes sites with no location, resolves the site conditions,
distributes the blocks over threads, and sets the common flags. A line, polygon or multipoint is first
reduced to the point with the highest score (`geometry/peak_search.py`), and evaluated as a point site.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from .. import geodesy, quality_flags
from ..cancellation import check_cancelled
from ..damage.base import ClassifiedAssets
from ..damage.classifier import AssetClassifier
from ..diagnostics import capture_messages, filter_info_messages, get_captured_info_messages
from ..geodesy import Locations
from ..imt import IntensityMeasureType
from ..messages import Message, join_messages
from ..quality_flags import CategoricalColumn, FlagTable
from ..rupture.description import describe_rupture
from ..rupture.distance.calculator import DistanceCalculator, SiteDistances
from ..rupture.distance.site_cells import SiteGrid
from ..rupture.model import RuptureModel
from ..site_conditions.resolver import SiteConditions
from ..type_aliases import Array, ColumnName, ColumnReader, FloatOrArray
from ..version import __version__
from .columns import FLAG, Column
from .damage_results.totals import DamageTotals
from .geometry.peak_search import MAX_MAPPED_SAMPLES, MAX_SMOOTH_SAMPLES, Peaks, find_peaks
from .parallel import get_thread_count, open_thread_pool
from .site_requirements import select_info_flags
from .summary import RunSummary

BLOCK_SIZE = 32_768
_MAX_SHARED_RUPTURES = 16  # above this, each block builds and discards its own distance calculators
ColumnValues: TypeAlias = Array | CategoricalColumn
_Output = TypeVar("_Output")


@dataclass
class SiteBlock:
    """A block of sites that all have a location. A calculator sets its own bits in `flag_bits`."""

    rows: Array  # indices into the calculator's input
    locations: Locations
    site_parameters: Mapping[str, Array]
    flag_bits: Array
    distance_function: Callable[[int], SiteDistances]  # takes the index of a rupture
    span: slice  # of the block among the sites that have a location
    min_rrup_km: FloatOrArray = math.inf  # over the ruptures passed to `compute_distances` so far
    assets: ClassifiedAssets | None = None  # None without a damage model

    def compute_distances(self, rupture_index: int = 0) -> SiteDistances:
        """Return the distances to the rupture at `rupture_index`, and update `min_rrup_km`.

        The block does not cache them, so memory does not grow with the number of ruptures.
        """
        distances = self.distance_function(rupture_index)
        self.min_rrup_km = np.minimum(self.min_rrup_km, distances["rrup"])
        return distances


@dataclass
class CalculationResult:
    """Result columns by name with NaN for missing numbers, each site's flag bits, and the run summary."""

    values: dict[str, ColumnValues]
    flag_bits: Array
    summary: RunSummary
    locations: Locations  # the point at which each site was evaluated

    def get_row_flags(self, row: int) -> list[Message]:
        """Return the flags of the site at index `row`, as translatable messages."""
        flag_column = cast(CategoricalColumn, self.values[FLAG.name])
        return list(flag_column.flags[flag_column.codes[row]])


class _EncodedResult(NamedTuple):
    """A result whose text columns and flags are still integer codes."""

    arrays: dict[str, Array]
    flag_bits: Array
    summary: RunSummary


class Calculator:
    """A calculation with validated inputs. A subclass declares its columns and implements `compute_block`."""

    imts: Sequence[IntensityMeasureType] = ()
    classifier: AssetClassifier | None = None
    samples_paths = False  # if True, the subclass implements `compute_score`

    def __init__(
        self,
        ruptures: Sequence[RuptureModel],
        site_conditions: SiteConditions | None = None,
        extra_flags: Iterable[Message] = (),
        messages: Iterable[Message] = (),
    ) -> None:
        """`extra_flags` are those that `compute_block` may set. `messages` were emitted during validation."""
        self.ruptures = list(ruptures)
        self.site_conditions = site_conditions
        self.flag_table = FlagTable(extra_flags, site_conditions.source_flags if site_conditions else ())
        self.setup_messages = filter_info_messages(messages)

    @property
    def columns(self) -> list[Column]:
        """The result columns, in output order. The flag column is last."""
        raise NotImplementedError

    @property
    def primary_columns(self) -> list[Column]:
        """The columns whose ranges the summary reports. A site with NaN in all of them has no result."""
        raise NotImplementedError

    @property
    def gmm_description(self) -> str:
        """The GMMs, as the provenance names them."""
        return ""

    @property
    def is_conditioned(self) -> bool:
        """True if the results are conditioned on station observations."""
        return False

    def compute_block(self, block: SiteBlock) -> Mapping[Column, FloatOrArray]:
        """Return every column for `block` except the flag.

        A text column holds indices into its entry in `get_categories`, with -1 for no value.
        """
        raise NotImplementedError

    def compute_score(self, block: SiteBlock) -> Array:
        """Return the value whose maximum selects the point at which a line, polygon or multipoint is evaluated."""
        raise NotImplementedError

    def get_categories(self) -> Mapping[Column, Sequence[str]]:
        """Return the labels that the codes of each text column index."""
        return {}

    def get_extra_provenance(self) -> dict[str, str]:
        """Return the provenance entries that are specific to this calculator."""
        return {}

    def list_info_messages(self) -> list[Message]:
        """Return the distinct informational messages of the run so far, and of this calculator's setup."""
        return list(dict.fromkeys([*get_captured_info_messages(), *self.setup_messages]))

    @property
    def files(self) -> list[str]:
        """The paths of the input files."""
        files = [path for rupture in self.ruptures for path in rupture.source_files]
        if self.site_conditions:
            files += self.site_conditions.files
        if self.classifier:
            files += self.classifier.model.files
        return files

    def build_provenance(self) -> dict[str, str]:
        """Return the provenance to store with an output, without empty entries."""
        provenance = {
            "rupture": "\n".join(str(describe_rupture(rupture)) for rupture in self.ruptures).replace("\n", "; "),
            "relation": self.gmm_description,
            "vs30": str(self.site_conditions or ""),
            "site terms": str(self.site_conditions.describe_parameter_sources()) if self.site_conditions else "",
            **self.get_extra_provenance(),
            "notes": " ".join(map(str, self.list_info_messages())),
            "version": f"Shakefield {__version__}",
        }
        return {key: value for key, value in provenance.items() if value}

    def format_summary(self, summary: RunSummary, noun: str = "site") -> list[Message]:
        """Return the lines that end a run. `noun` names the rows: "site", "station" or "cell"."""
        lines = summary.format_lines(noun)
        if self.site_conditions:
            lines.append(Message("Vs30: {sources}", sources=self.site_conditions.describe_vs30_sources()))
        if self.classifier:
            lines.append(join_messages(self.classifier.describe_limitations()))
        return lines

    def evaluate_sites(
        self, locations: Locations, read_column: ColumnReader, thread_count: int | None = None
    ) -> CalculationResult:
        """Return the results at `locations`. `read_column` returns a column of those sites by name."""
        lon, lat, size, paths = locations
        peaks = None
        with capture_messages() as messages:
            if paths is not None and self.samples_paths:
                read_column = cache(read_column)
                peaks = self.find_peaks(locations, read_column, self.compute_score, thread_count)
                lon, lat, size = peaks.lon, peaks.lat, np.where(peaks.is_sampled, 0, size)
            arrays, flag_bits, summary = self._evaluate_all_sites(lon, lat, read_column, thread_count)
        flag_table = self.flag_table
        flag_table.set_flag(flag_bits, quality_flags.ZERO_COORDINATES, (lon == 0) & (lat == 0))
        flag_table.set_flag(flag_bits, quality_flags.LARGE_SITE, size > quality_flags.LARGE_SITE_KM)
        if peaks is not None:  # rasters never set this flag, so it takes no bit in `self.flag_table`
            flag_table = FlagTable(flag_table.flags, [quality_flags.PARTIAL_RESULT])
            flag_table.set_flag(flag_bits, quality_flags.PARTIAL_RESULT, peaks.has_gaps & (peaks.score > -np.inf))

        values: dict[str, ColumnValues] = dict(arrays)
        for text_column, categories in self.get_categories().items():
            values[text_column.name] = CategoricalColumn(arrays[text_column.name], [*categories, None])
        values[FLAG.name], summary.flag_counts = flag_table.build_flag_column(flag_bits)
        summary.row_count = len(lon)
        summary.messages = messages
        summary.has_ground_motion = bool(self.imts)
        summary.is_conditioned = self.is_conditioned
        if self.site_conditions:
            summary.info_flags = select_info_flags(self.site_conditions, self.imts)
        return CalculationResult(values, flag_bits, summary, Locations(lon, lat, size))

    def find_peaks(
        self,
        locations: Locations,
        read_column: ColumnReader,
        compute_score: Callable[[SiteBlock], Array],
        thread_count: int | None = None,
    ) -> Peaks:
        """Maximize `compute_score` over each site's paths, with the site conditions looked up at every sample."""

        def compute_sample_scores(rows: Array, lon: Array, lat: Array) -> Array:
            site_parameters, flag_bits = self._resolve_site_parameters(
                lambda name: np.asarray(read_column(name))[rows], lon, lat
            )
            return np.concatenate(
                self._map_blocks(compute_score, rows, Locations(lon, lat), site_parameters, flag_bits, thread_count)
            )

        is_mapped = self.site_conditions is not None and bool(
            self.site_conditions.files or self.site_conditions.is_mapped
        )
        return find_peaks(locations, compute_sample_scores, MAX_MAPPED_SAMPLES if is_mapped else MAX_SMOOTH_SAMPLES)

    def _evaluate_all_sites(
        self, lon: Array, lat: Array, read_column: ColumnReader, thread_count: int | None
    ) -> _EncodedResult:
        """Evaluate the sites that have a location. Each other site keeps its row, with a flag and no values."""
        has_location = geodesy.has_location(lon, lat)
        rows = np.flatnonzero(has_location)
        selection = slice(None) if has_location.all() else rows  # a slice avoids a copy

        def read_located_rows(name: ColumnName) -> Array:
            return np.asarray(read_column(name))[selection]

        located_result = self._evaluate_located_sites(
            rows, lon[selection], lat[selection], read_located_rows, thread_count
        )
        if has_location.all():
            return located_result
        flag_bits = np.where(
            np.isnan(lon) | np.isnan(lat), quality_flags.NO_GEOMETRY, quality_flags.BAD_COORDINATES
        ).astype(quality_flags.DTYPE)
        flag_bits[rows] = located_result.flag_bits
        for result_column in self.columns[:-1]:
            padded_values = np.full(len(lon), -1 if result_column.is_text else np.nan)
            padded_values[rows] = located_result.arrays[result_column.name]
            located_result.arrays[result_column.name] = padded_values
        return _EncodedResult(located_result.arrays, flag_bits, located_result.summary)

    def _evaluate_located_sites(
        self, rows: Array, lon: Array, lat: Array, read_column: ColumnReader, thread_count: int | None
    ) -> _EncodedResult:
        arrays = {
            result_column.name: np.empty(len(lon), np.intp if result_column.is_text else float)
            for result_column in self.columns[:-1]
        }
        if not len(lon):
            return _EncodedResult(arrays, np.zeros(0, quality_flags.DTYPE), RunSummary())
        if lon.min() < -180 or lon.max() > 180:
            lon = geodesy.wrap_longitude(lon)
        site_parameters, flag_bits = self._resolve_site_parameters(read_column, lon, lat)
        assets = self._classify_assets(read_column, Locations(lon, lat), flag_bits)

        def evaluate_block(block: SiteBlock) -> RunSummary:
            block_slice = block.span
            block.assets = assets.take(block_slice) if assets else None
            for result_column, values in self.compute_block(block).items():
                arrays[result_column.name][block_slice] = values
            self.flag_table.set_flag(
                block.flag_bits, quality_flags.FAR_FROM_RUPTURE, block.min_rrup_km > quality_flags.FAR_DISTANCE_KM
            )
            primary_values = {
                result_column.label: arrays[result_column.name][block_slice] for result_column in self.primary_columns
            }
            return RunSummary.from_block(primary_values, float(block.min_rrup_km.min()))

        summary = RunSummary()
        for block_summary in self._map_blocks(
            evaluate_block, rows, Locations(lon, lat), site_parameters, flag_bits, thread_count
        ):
            summary.merge(block_summary)
        if self.classifier and assets:
            summary.damage_totals = DamageTotals.from_columns(self.classifier, assets, arrays)
        return _EncodedResult(arrays, flag_bits, summary)

    def _map_blocks(
        self,
        function: Callable[[SiteBlock], _Output],
        rows: Array,
        locations: Locations,
        site_parameters: Mapping[str, Array],
        flag_bits: Array,
        thread_count: int | None,
    ) -> list[_Output]:
        """Apply `function` to each block of the sites at `locations`, and return its outputs in order."""
        distance_provider = _BlockDistanceProvider(self.ruptures, locations.lon, locations.lat)

        def process_block(start: int) -> _Output:
            span = slice(start, start + BLOCK_SIZE)
            block_parameters = {name: values[span] for name, values in site_parameters.items()}
            block_locations = Locations(locations.lon[span], locations.lat[span])
            return function(
                SiteBlock(
                    rows[span],
                    block_locations,
                    block_parameters,
                    flag_bits[span],
                    distance_provider.make_distance_function(span),
                    span,
                )
            )

        starts = range(0, len(rows), BLOCK_SIZE)
        thread_count = min(thread_count or get_thread_count(), len(starts))
        with open_thread_pool(thread_count) as pool:
            return list(pool.map(process_block, starts) if thread_count > 1 else map(process_block, starts))

    def _resolve_site_parameters(
        self, read_column: ColumnReader, lon: Array, lat: Array
    ) -> tuple[dict[str, Array], Array]:
        """Return Vs30 and the other site parameters by name, and the flag bits that their lookup sets."""
        if not self.site_conditions:
            return {}, np.zeros(len(lon), quality_flags.DTYPE)
        site_parameters, flag_bits, flag_masks = self.site_conditions.resolve(read_column, lon, lat)
        for flag, mask in flag_masks.items():
            self.flag_table.set_flag(flag_bits, flag, mask)
        return site_parameters, flag_bits

    def _classify_assets(
        self, read_column: ColumnReader, locations: Locations, flag_bits: Array
    ) -> ClassifiedAssets | None:
        """Classify the structure at each site, and set its flags in `flag_bits`. Return None without a classifier."""
        if not self.classifier:
            return None
        assets = self.classifier.classify(read_column, len(flag_bits), locations)
        for flag, mask in assets.flags.items():
            self.flag_table.set_flag(flag_bits, flag, mask)
        return assets


class _BlockDistanceProvider:
    """Provides the distances from each block of sites to each rupture.

    The blocks share one distance calculator for each rupture, up to `_MAX_SHARED_RUPTURES` ruptures.
    """

    def __init__(self, ruptures: Sequence[RuptureModel], lon: Array, lat: Array) -> None:
        self._ruptures = ruptures
        self._lon = lon
        self._lat = lat
        self._cells = SiteGrid(lon, lat)
        self._shared_calculators = (
            [DistanceCalculator(rupture, self._cells) for rupture in ruptures]
            if len(ruptures) <= _MAX_SHARED_RUPTURES
            else []
        )

    def make_distance_function(self, block_slice: slice) -> Callable[[int], SiteDistances]:
        """Return a function from a rupture index to the distances of the sites in `block_slice`."""
        sites = geodesy.to_ecef(self._lon[block_slice], self._lat[block_slice])
        if self._shared_calculators:
            return partial(self._compute_with_shared_calculator, sites, self._cells.site_cell_indices[block_slice])
        return partial(
            self._compute_with_new_calculator, sites, SiteGrid(self._lon[block_slice], self._lat[block_slice])
        )

    def _compute_with_shared_calculator(
        self, sites: geodesy.Xyz, cell_indices: Array, rupture_index: int
    ) -> SiteDistances:
        check_cancelled()
        return SiteDistances(self._shared_calculators[rupture_index], sites, cell_indices)

    def _compute_with_new_calculator(self, sites: geodesy.Xyz, cells: SiteGrid, rupture_index: int) -> SiteDistances:
        check_cancelled()
        return SiteDistances(DistanceCalculator(self._ruptures[rupture_index], cells), sites, cells.site_cell_indices)
