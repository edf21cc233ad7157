"""Append a calculator's result columns to GeoDataFrames of sites."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

import geopandas as gpd
import pandas as pd

from ..calculators.base import CalculationResult, Calculator, ColumnValues
from ..calculators.columns import Column, build_output_names
from ..calculators.geometry.columns import GeometryColumns
from ..calculators.summary import RunSummary
from ..quality_flags import CategoricalColumn
from ..rupture.formats.features import reject_rupture_as_sites
from .dask_execution import evaluate_lazily
from .geometry import has_non_points, split_sites
from .provenance import record_inputs, record_provenance
from .sites import get_column_values, is_dask_frame, locate_sites

_MAX_UNCONSOLIDATED_COLUMNS = 50


def to_series(values: ColumnValues, index: pd.Index) -> pd.Series:
    """Return the result column `values` as a Series with `index`."""
    if isinstance(values, CategoricalColumn):
        values = pd.Series(values.categories).array.take(values.codes)
    return pd.Series(values, index=index, copy=False)


def append_result_columns(
    sites: gpd.GeoDataFrame, names: Sequence[str], columns: Sequence[Column], result: CalculationResult
) -> gpd.GeoDataFrame:
    """Return a copy of `sites` with the `columns` of `result` appended under `names`."""
    series_by_name = {
        name: to_series(result.values[column.name], sites.index) for name, column in zip(names, columns, strict=False)
    }
    # One concat, since pandas warns on each insert into a frame of over 100 blocks. The copy consolidates the blocks.
    results = pd.DataFrame(series_by_name, copy=len(series_by_name) > _MAX_UNCONSOLIDATED_COLUMNS)
    results.columns.name = sites.columns.name
    frame = pd.concat([sites, results], axis=1)
    frame.attrs = deepcopy(sites.attrs)
    return frame


@dataclass(frozen=True)
class FrameEvaluator:
    """Evaluates a calculator on frames of sites and appends its result columns."""

    calculator: Calculator
    prefix: str = ""
    threads: int | None = None
    geometry_columns: GeometryColumns = GeometryColumns()

    @property
    def columns(self) -> list[Column]:
        """The result columns, including those that describe the geometry."""
        return self.geometry_columns.extend(self.calculator.columns)

    def evaluate(self, sites: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, CalculationResult]:
        """Return a copy of `sites` with the result columns, and the same results as arrays."""
        reject_rupture_as_sites(sites.columns)
        names = build_output_names(self.columns, sites.columns, self.prefix)
        sites, segments = split_sites(sites, self.geometry_columns.segment_length)
        result = self.calculator.evaluate_sites(locate_sites(sites), partial(get_column_values, sites), self.threads)
        self.geometry_columns.add_values(result, segments)
        frame = append_result_columns(sites, names, self.columns, result)
        record_inputs(frame, self.calculator.files)
        return frame, result

    def evaluate_with_summary(self, sites: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, RunSummary]:
        """Return a copy of `sites` with the result columns, and the summary of its rows."""
        frame, result = self.evaluate(sites)
        return frame, result.summary


def evaluate_frame(
    sites: gpd.GeoDataFrame, calculator: Calculator, prefix: str, segment_length: float | None = None
) -> gpd.GeoDataFrame:
    """Return a copy of `sites` with the results of `calculator`. A dask-geopandas frame gives a lazy result."""
    if is_dask_frame(sites):
        # Dask needs the columns before the results, and its metadata do not have the geometry types.
        has_peaks = sites.geometry.map_partitions(has_non_points, meta=(None, bool)).compute().any()
    else:
        has_peaks = has_non_points(sites)
    geometry_columns = GeometryColumns(bool(has_peaks), segment_length)
    geometry_columns.log_segmentation()
    if is_dask_frame(sites):
        # Dask provides the parallelism.
        return evaluate_lazily(sites, FrameEvaluator(calculator, prefix, 1, geometry_columns).evaluate_with_summary)
    frame, summary = FrameEvaluator(calculator, prefix, None, geometry_columns).evaluate_with_summary(sites)
    summary.finalize()
    record_provenance(frame, calculator.build_provenance(), prefix or "")
    return frame
