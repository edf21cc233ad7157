"""Residuals of one earthquake's recordings, and the random-effects analysis of several earthquakes."""

from __future__ import annotations

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd

from ..calculators.options import ColumnOptions, ResidualOptions
from ..calculators.residuals import ResidualCalculator
from ..diagnostics import capture_messages
from ..geopandas_io.arrow import arrow_to_frame
from ..geopandas_io.batches import concat_frames
from ..geopandas_io.provenance import list_input_files, record_provenance
from ..geopandas_io.readers.dispatch import open_rows
from ..geopandas_io.readers.site_conditions import load_site_conditions
from ..geopandas_io.result_columns import FrameEvaluator
from ..geopandas_io.sites import get_column_values, validate_sites
from ..plots.analysis_result import AnalysisResult
from ..plots.random_effects import compute_random_effects_result
from ..plots.residuals import build_residuals_result
from ..rupture.model import RuptureModel
from ..site_conditions.options import SiteConditionOptions
from ..storage.paths import resolve_input_path
from ..tabular.header_detection import Row
from ..tabular.readers.dispatch import ReadOptions
from ..type_aliases import Array, PathLike
from .protected_inputs import attach_input_files


def rank_gmms(
    stations: gpd.GeoDataFrame,
    rupture: RuptureModel,
    options: ResidualOptions,
    ground_options: SiteConditionOptions,
    column_options: ColumnOptions,
) -> tuple[AnalysisResult, gpd.GeoDataFrame]:
    """Return the ranking of the GMMs, and `stations` with their residual columns."""
    columns = validate_sites(stations)
    with capture_messages(forward=True) as messages:
        calculator = ResidualCalculator.from_options(
            rupture, columns, options, load_site_conditions(columns, ground_options)
        )
        frame, result = FrameEvaluator(calculator, column_options.prefix or "").evaluate(stations)
        result.summary.finalize("station")
        analysis = build_residuals_result(calculator, result, messages)
        record_provenance(frame, calculator.build_provenance(), column_options.prefix or "")
    return attach_input_files(analysis, list_input_files(frame)), frame


def _is_residual_header(row: Row) -> bool:
    return any(str(cell).endswith("_res") for cell in row)


def _read_residual_columns(source: pd.DataFrame | PathLike) -> dict[str, Array]:
    if isinstance(source, pd.DataFrame):
        frame = source
    else:
        rows = open_rows(resolve_input_path(source), ReadOptions(), _is_residual_header)
        frame = concat_frames(arrow_to_frame(batch.table) for batch in rows.batches)
    return {str(name): get_column_values(frame, name) for name in frame}


def analyze_random_effects(sources: Sequence[pd.DataFrame | PathLike]) -> AnalysisResult:
    """Return the bias and standard deviations over `sources`, which hold station residuals for one event each."""
    analysis = compute_random_effects_result([_read_residual_columns(source) for source in sources])
    return attach_input_files(analysis, [file for source in sources for file in list_input_files(source)])
