"""Add damage columns to a frame that already has ground motion."""

from __future__ import annotations

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from ..calculators.columns import FLAG, build_output_names
from ..calculators.damage_results.columns import list_damage_columns
from ..calculators.damage_results.from_table import GroundMotionTable, compute_table_damage
from ..damage.base import NO_CLASS, DamageModel
from ..damage.classifier import AssetClassifier
from ..errors import InputError
from ..geodesy import Locations
from ..geopandas_io.provenance import list_input_files, record_inputs
from ..geopandas_io.result_columns import to_series
from ..geopandas_io.sites import compute_representative_locations, get_column_values, validate_column_names
from ..plots.analysis_result import AnalysisResult
from ..plots.fragility import build_fragility_result_from_counts
from .protected_inputs import attach_input_files


def _get_optional_locations(frame: pd.DataFrame) -> Locations | None:
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame.columns and frame.crs is not None:
        return compute_representative_locations(frame)
    return None


def _concatenate_flags(existing_flags: pd.Series, new_flags: pd.Series) -> pd.Series:
    existing_text = existing_flags.astype(object).where(existing_flags.notna(), "").astype(str)
    return (existing_text + "; " + new_flags).where(
        (existing_text != "") & (new_flags != ""), existing_text + new_flags
    )


def _validate_frame(frame: pd.DataFrame) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "The table must be a DataFrame, not a {name}. For a lazy frame, give `damage` to shake.",
            name=type(frame).__name__,
        )
    validate_column_names(frame)


def analyze_fragility_curves(frame: pd.DataFrame, model: DamageModel) -> AnalysisResult:
    """Return the analysis that plots the curves of `model` which the rows of `frame` use."""
    _validate_frame(frame)
    classifier = AssetClassifier(model, list(frame.columns), partial(get_column_values, frame))
    class_indices = classifier.classify(
        partial(get_column_values, frame), len(frame), _get_optional_locations(frame)
    ).class_indices
    analysis = build_fragility_result_from_counts(classifier, np.bincount(class_indices[class_indices != NO_CLASS]))
    return attach_input_files(analysis, [*list_input_files(frame), *model.files])


def add_damage_columns(frame: pd.DataFrame, model: DamageModel, magnitude: float | None, prefix: str) -> pd.DataFrame:
    """Return a copy of `frame` with the damage columns of `model`. New flags are appended to existing ones."""
    _validate_frame(frame)
    prefix = prefix or ""
    columns = list_damage_columns(model)
    names = build_output_names(columns, frame.columns, prefix)
    table = GroundMotionTable(list(frame.columns), partial(get_column_values, frame), len(frame), prefix)
    values = compute_table_damage(model, table, magnitude, _get_optional_locations(frame))

    new_columns = {
        name: to_series(values[column.name], frame.index) for name, column in zip(names, columns, strict=False)
    }
    flag_column = prefix + FLAG.name
    new_columns[flag_column] = to_series(values[FLAG.name], frame.index)
    if flag_column in frame.columns:
        new_columns[flag_column] = _concatenate_flags(frame[flag_column], new_columns[flag_column])
    result = frame.assign(**new_columns)
    record_inputs(result, model.files)
    return result
