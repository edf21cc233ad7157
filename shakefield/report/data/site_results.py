"""Accumulate a scenario's site results by batch: a few arrays for all sites, and full rows for the top-ranked."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...calculators import columns as col
from ...calculators.base import CalculationResult, ColumnValues
from ...calculators.damage_results.columns import accumulate_states, make_ranking_column, stack_state_probabilities
from ...calculators.geometry.line_profiles import LineProfile, compute_line_profiles
from ...calculators.ground_motion import GroundMotionCalculator
from ...calculators.options import GroundMotionOptions
from ...calculators.simulation.facility_weights import FacilityWeights, find_facility_columns
from ...calculators.simulation.portfolio_columns import read_site_weights
from ...calculators.summary import RunSummary
from ...cartography import color_scales
from ...cartography.probability_scale import build_probability_classes
from ...coordinates.chainage import compute_bounds_corners
from ...geodesy import Locations, has_location
from ...messages import Message
from ...plots.analysis_result import format_site_name
from ...quality_flags import CategoricalColumn, is_out_of_range_flag
from ...tabular.value_parsing import require_column
from ...type_aliases import Array, ColumnName, ColumnReader
from ..options import LIKELY_RANGE_PERCENTILES, PageOptions, list_requested_percentiles
from .name_columns import find_name_columns

MAX_LISTED_SITES = 3000  # in the report
MAX_NUMBERED_SITES = 10  # on the map, and in the printed page's table


class RankedSite(NamedTuple):
    """One site of the ranked list, with all its results."""

    row: int  # index in the input table
    name: str
    lon: float
    lat: float
    score: float  # the ranking value; -inf without a result
    weight: float
    values: dict[str, float | str | None]  # by result column name
    flags: Sequence[Message]
    inventory: dict[ColumnName, object]  # the input values that the damage model read

    @property
    def has_result(self) -> bool:
        return self.score > -np.inf

    def get_float(self, column: col.Column) -> float:
        """Return the site's value in the numeric result `column`."""
        return float(self.values[column.name])  # type: ignore[arg-type]


class SiteArrays(NamedTuple):
    """Arrays over all sites, in input order. Missing values are NaN."""

    lon: Array
    lat: Array
    mapped_value: Array
    vs30: Array
    weight: Array
    score: Array  # the values of `SiteResults.ranking_column`; -inf without a result

    @property
    def ranking_value(self) -> Array:
        """`score`, with NaN for no result. `SiteResults.colour_classes` classifies it."""
        return np.where(np.isinf(self.score), np.nan, self.score)


class ClassCount(NamedTuple):
    """The number and total weight of the sites in one class. `colour_class` is None for those without a result."""

    colour_class: color_scales.ColourClass | None
    site_count: int
    weight: float


def _take_values(column: ColumnValues, rows: Array) -> list[float | str | None]:
    if isinstance(column, CategoricalColumn):
        return [column.categories[code] for code in column.codes[rows]]
    return column[rows].tolist()


def _count_out_of_range(result: CalculationResult) -> int:
    flag_column = result.values[col.FLAG.name]
    if not isinstance(flag_column, CategoricalColumn):
        return 0
    is_out_of_range = np.array([any(map(is_out_of_range_flag, site_flags)) for site_flags in flag_column.flags])
    return int(is_out_of_range[flag_column.codes].sum())


class SiteResults:
    """Accumulates the results of a calculator whose options come from `add_page_percentiles`."""

    def __init__(
        self,
        calculator: GroundMotionCalculator,
        options: GroundMotionOptions,
        page_options: PageOptions,
        columns: Sequence[ColumnName] = (),
    ) -> None:
        self.calculator = calculator
        self.imt = calculator.imts[0]
        self.percentile = page_options.mapped_percentile
        self.requested_percentiles = list_requested_percentiles(options, page_options)
        self.weight_column = require_column(columns, page_options.weight, "weight") if page_options.weight else None
        self._name_columns = find_name_columns(columns, page_options.label)
        facility_columns = find_facility_columns(columns) if page_options.weight else []
        self._facility_batches: dict[ColumnName, list[Array]] = {column: [] for column in facility_columns}
        self._batches: list[SiteArrays] = []
        self._damage_batches: list[Array] = []
        self._bounds_corners: list[tuple[Array, Array]] = []
        self.line_profiles: list[LineProfile] = []  # of `ranking_column`
        self.summary = RunSummary()
        self.out_of_range_count = 0  # sites outside the data range of any GMM
        self.count = 0
        self.listed_sites: list[RankedSite] = []  # by descending score, so those without a result are last

    @property
    def mapped_column(self) -> col.Column:
        """The result column that the map shows, and by which `count_by_class` classifies the sites."""
        return (
            col.make_median_column(self.imt)
            if self.percentile is None
            else col.make_percentile_column(self.imt, self.percentile)
        )

    @property
    def ranking_column(self) -> col.Column:
        """The column that ranks and colours the sites: the damage probability, or else `mapped_column`."""
        return (
            make_ranking_column(self.calculator.classifier.model) if self.calculator.classifier else self.mapped_column
        )

    @property
    def colour_classes(self) -> list[color_scales.ColourClass]:
        """The colour classes of `ranking_column`."""
        return (
            build_probability_classes() if self.calculator.classifier else color_scales.build_colour_classes(self.imt)
        )

    @property
    def result_columns(self) -> list[col.Column]:
        """The columns of the sites' output: the calculator's, without the percentiles that only the page needs."""
        unrequested_percentiles = [
            percent for percent in LIKELY_RANGE_PERCENTILES if percent not in self.requested_percentiles
        ]
        excluded_names = {
            col.make_percentile_column(imt, percent).name
            for imt in self.calculator.imts
            for percent in unrequested_percentiles
        }
        return [column for column in self.calculator.columns if column.name not in excluded_names]

    def add_batch(self, locations: Locations, read_column: ColumnReader, result: CalculationResult) -> None:
        """Add the `result` of the next batch of sites, whose input columns `read_column` returns."""
        mapped_value = np.asarray(result.values[self.mapped_column.name])
        weight = (
            np.ones(len(mapped_value))
            if self.weight_column is None
            else read_site_weights(self.weight_column, read_column)
        )
        ranking_value = np.asarray(result.values[self.ranking_column.name])
        score = np.where(np.isnan(ranking_value), -np.inf, ranking_value)
        vs30 = np.asarray(result.values[col.VS30.name])
        arrays = SiteArrays(result.locations.lon, result.locations.lat, mapped_value, vs30, weight, score)
        self._batches.append(arrays)
        if locations.paths is not None:
            self._bounds_corners.append(compute_bounds_corners(locations.paths))
            class_bounds = [colour_class.low for colour_class in self.colour_classes]
            self.line_profiles += compute_line_profiles(
                self.calculator, locations, read_column, self.ranking_column, class_bounds, self.count
            )
        for column, batches in self._facility_batches.items():
            batches.append(np.asarray(read_column(column), object))
        if self.calculator.classifier:
            self._damage_batches.append(
                accumulate_states(stack_state_probabilities(self.calculator.classifier.model, result.values)).T
            )
        self.summary.merge(result.summary)
        self.out_of_range_count += _count_out_of_range(result)

        rows = np.argsort(-score, kind="stable")[:MAX_LISTED_SITES]
        if len(self.listed_sites) == MAX_LISTED_SITES:
            rows = rows[score[rows] > self.listed_sites[-1].score]
        self.listed_sites += self._build_ranked_sites(rows, arrays, read_column, result)
        self.listed_sites = sorted(self.listed_sites, key=lambda site: -site.score)[:MAX_LISTED_SITES]
        self.count += len(mapped_value)

    def _build_ranked_sites(
        self, rows: Array, arrays: SiteArrays, read_column: ColumnReader, result: CalculationResult
    ) -> list[RankedSite]:
        name_parts = [np.asarray(read_column(column), object) for column in self._name_columns]
        results = {name: _take_values(column, rows) for name, column in result.values.items()}
        inventory_columns = self.calculator.classifier.inventory.columns.values() if self.calculator.classifier else ()
        inventory = {column: np.asarray(read_column(column), object) for column in inventory_columns}
        sites = []
        for i, row in enumerate(rows.tolist()):
            parts = [format_site_name(column[row]).strip() for column in name_parts]
            name = " / ".join(part for part in parts if part) or f"#{self.count + row + 1}"
            values = {column: cells[i] for column, cells in results.items()}
            lon, lat = float(arrays.lon[row]), float(arrays.lat[row])
            score, weight = float(arrays.score[row]), float(arrays.weight[row])
            site_inventory = {column: cells[row] for column, cells in inventory.items()}
            sites.append(
                RankedSite(
                    self.count + row, name, lon, lat, score, weight, values, result.get_row_flags(row), site_inventory
                )
            )
        return sites

    @cached_property
    def _concatenated_arrays(self) -> SiteArrays:
        batches = self._batches or [SiteArrays(*np.empty((len(SiteArrays._fields), 0)))]
        return SiteArrays(*map(np.concatenate, zip(*batches, strict=False)))

    @cached_property
    def facility_weights(self) -> FacilityWeights | None:
        """The weights, with the rows that repeat their facility's value detected. None without `weight_column`."""
        if self.weight_column is None or not self._batches:
            return None
        arrays = self._concatenated_arrays
        cells = {column: np.concatenate(batches) for column, batches in self._facility_batches.items()}
        return FacilityWeights.detect(self.weight_column, arrays.weight, Locations(arrays.lon, arrays.lat), cells)

    @cached_property
    def arrays(self) -> SiteArrays:
        """All sites; read it only after the last batch. A weight repeated by a facility's rows is split among them."""
        site_arrays = self._concatenated_arrays
        if self.facility_weights is None:
            return site_arrays
        return site_arrays._replace(weight=self.facility_weights.split(np.isfinite(site_arrays.score)))

    @cached_property
    def located_arrays(self) -> SiteArrays:
        """The sites that have a location, with or without a result."""
        is_located = has_location(self.arrays.lon, self.arrays.lat)
        return SiteArrays(*(column[is_located] for column in self.arrays))

    @property
    def damage_exceedance_probabilities(self) -> Array:
        """The probability of reaching or exceeding each damage state, with shape (site, state)."""
        return np.concatenate(self._damage_batches)

    @property
    def has_sampled_sites(self) -> bool:
        """Whether any site is a line, polygon or multipoint that was evaluated at its peak point."""
        return bool(self._bounds_corners)

    @property
    def extent_coordinates(self) -> tuple[Array, Array]:
        """The longitudes and latitudes that the map must contain: the sites, and the bounds of lines and polygons."""
        lon, lat = zip((self.located_arrays.lon, self.located_arrays.lat), *self._bounds_corners, strict=False)
        return np.concatenate(lon), np.concatenate(lat)

    @property
    def numbered_sites(self) -> list[RankedSite]:
        """The top-ranked sites that have a result, which the map and the printed table number."""
        return [site for site in self.listed_sites[:MAX_NUMBERED_SITES] if site.has_result]

    def count_by_class(self) -> list[ClassCount]:
        """Count the sites per class, from the highest occupied class to the lowest, then those without a result."""
        colour_classes = color_scales.build_colour_classes(self.imt)
        class_indices = color_scales.classify_values(colour_classes, self.arrays.mapped_value)
        valid_indices = class_indices[class_indices >= 0]
        listed_indices = list(range(valid_indices.max(), valid_indices.min() - 1, -1)) if len(valid_indices) else []
        if len(valid_indices) < len(class_indices):
            listed_indices.append(-1)
        counts = []
        for index in listed_indices:
            is_in_class = class_indices == index
            weight = float(np.nansum(self.arrays.weight[is_in_class]))
            counts.append(ClassCount(colour_classes[index] if index >= 0 else None, int(is_in_class.sum()), weight))
        return counts
