"""Damage for a table of precomputed ground motion, with a median and a standard deviation for each IMT."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...damage.base import NO_CLASS, DamageModel
from ...damage.classifier import OUTSIDE_COUNTRY, AssetClassifier
from ...damage.motion import JMA_TAU, MotionDistribution
from ...diagnostics import warn_in_report
from ...errors import InputError, parse_number
from ...geodesy import Locations, wrap_longitude
from ...imt import JMA, IntensityMeasureType
from ...messages import Message, format_count, format_list
from ...quality_flags import CategoricalColumn, FlagTable
from ...rupture.limits import MAGNITUDE_LIMITS
from ...tabular.value_parsing import find_column, parse_cell_numbers
from ...type_aliases import Array, ColumnName, ColumnReader, FloatOrArray
from .. import columns as col
from ..base import ColumnValues
from .columns import DAMAGE_CLASS, JMA_TAU_COLUMN, compute_damage_columns

NO_GROUND_MOTION = Message("no damage result: shaking or its sigma missing or impossible")
_MIN_MEDIAN = 1e-30  # replaces a median of 0, which has no logarithm
_MAX_MEDIAN_BY_UNIT = {"g": 20.0, "gal": 20_000.0, "cm/s": 2000.0, "": 13.0}
_MAX_SIGMA = 10.0
_GROUND_MOTION_COLUMN_PATTERN = r"(pga|pgv|mmi|jma|sa\d+p\d+)(_g|_gal|_cms|_sd)?"


def _mask_invalid_sigmas(sigmas: Array) -> Array:
    return np.where((sigmas >= 0) & (sigmas <= _MAX_SIGMA), sigmas, np.nan)


class GroundMotionTable:
    """A table with the columns that `shake` returns.

    If any ground-motion column starts with `prefix`, only the ground-motion columns with that prefix are read.
    """

    def __init__(
        self, columns: Sequence[ColumnName], read_column: ColumnReader, row_count: int, prefix: str = ""
    ) -> None:
        self.columns = columns
        self.read_column = read_column
        self.row_count = row_count
        prefixed_pattern = re.compile(re.escape(prefix) + _GROUND_MOTION_COLUMN_PATTERN, re.IGNORECASE)
        self._prefix = prefix if any(prefixed_pattern.fullmatch(str(column)) for column in columns) else ""

    def _read_prefixed_numbers(self, name: str) -> Array | None:
        return self._read_numbers(self._prefix + name)

    def _read_numbers(self, name: str) -> Array | None:
        column = find_column(self.columns, name)
        return None if column is None else parse_cell_numbers(self.read_column(column))

    def _make_missing_column_error(self, imt: IntensityMeasureType, names: Sequence[str]) -> InputError:
        return InputError(
            "The damage model needs {measure}, but no column is called {names}. Add it, or give `damage` to shake, "
            "which computes what it needs. The columns are: {columns}.",
            measure=imt,
            names=" / ".join(self._prefix + name for name in names),
            columns=format_list(self.columns),
        )

    def read_mean(self, imt: IntensityMeasureType) -> Array:
        """Return the median of `imt` in ln units or intensity units. An acceleration column may be in g or gal."""
        unit_variants = [imt] if imt.name else [replace(imt, unit=unit) for unit in ("g", "gal")]
        for variant in unit_variants:
            medians = self._read_prefixed_numbers(col.make_median_column(variant).name)
            if medians is None:
                continue
            medians = np.where(medians <= _MAX_MEDIAN_BY_UNIT[variant.unit], medians, np.nan)
            if variant.is_lognormal:
                medians = np.where(medians >= 0, np.maximum(medians, _MIN_MEDIAN), np.nan)
            return variant.to_normal_scale(medians)
        raise self._make_missing_column_error(imt, [col.make_median_column(variant).name for variant in unit_variants])

    def read_sigma(self, imt: IntensityMeasureType) -> Array:
        """Return the standard deviations of `imt`. A missing column is an error, and never defaults to 0."""
        sigmas = self._read_prefixed_numbers(col.make_sigma_column(imt).name)
        if sigmas is None:
            raise self._make_missing_column_error(imt, [col.make_sigma_column(imt).name])
        return _mask_invalid_sigmas(sigmas)

    def read_jma_tau(self) -> FloatOrArray:
        """Return the column ``jma_tau``, which a run with stations writes, or else `JMA_TAU`, at most ``jma_sd``."""
        taus = self._read_prefixed_numbers(JMA_TAU_COLUMN.name)
        sigmas = self._read_prefixed_numbers(col.make_sigma_column(JMA).name)
        default = JMA_TAU if sigmas is None else np.minimum(_mask_invalid_sigmas(sigmas), JMA_TAU)
        return default if taus is None else np.where(np.isnan(taus), default, _mask_invalid_sigmas(taus))

    def read_magnitudes(self) -> Array:
        """Return the validated earthquake magnitude of each row."""
        for name in ("magnitude", col.MAGNITUDE.name):
            magnitudes = self._read_numbers(name)
            if magnitudes is None:
                continue
            for extreme in (magnitudes.min(initial=MAGNITUDE_LIMITS[1]), magnitudes.max(initial=MAGNITUDE_LIMITS[0])):
                parse_number(extreme, Message("Each value of the column {column!r}", column=name), *MAGNITUDE_LIMITS)
            return magnitudes
        raise InputError("Liquefaction depends on the earthquake's magnitude. Set `magnitude`.")


def _read_motions(model: DamageModel, table: GroundMotionTable) -> dict[IntensityMeasureType, MotionDistribution]:
    motions = {}
    for imt in model.imts:
        if imt in model.median_only_imts:
            motions[imt] = MotionDistribution.from_median(table.read_mean(imt))
        elif model.between_event_only:
            motions[imt] = MotionDistribution(table.read_mean(imt), [], table.read_jma_tau())
        else:
            motions[imt] = MotionDistribution.from_normal(table.read_mean(imt), table.read_sigma(imt))
    return motions


def compute_table_damage(
    model: DamageModel, table: GroundMotionTable, magnitude: float | None, locations: Locations | None
) -> dict[str, ColumnValues]:
    """Return the damage columns of `model` and the flag column, by name.

    `locations` are used only to determine the country and US state of each row.
    """
    classifier = AssetClassifier(model, table.columns, table.read_column)
    model = classifier.model
    magnitudes: FloatOrArray = np.nan
    if magnitude is not None:
        magnitudes = magnitude = parse_number(magnitude, "`magnitude`", *MAGNITUDE_LIMITS)
    elif model.requires_magnitude:
        magnitudes = table.read_magnitudes()
    classifier.emit_method_messages(magnitude)

    assets = classifier.classify(table.read_column, table.row_count, locations)
    probabilities = classifier.compute_poes(assets, _read_motions(model, table), magnitudes)
    flag_masks = {**assets.flags, NO_GROUND_MOTION: np.isnan(probabilities[0]) & (assets.class_indices != NO_CLASS)}
    if locations is not None:
        flag_masks[OUTSIDE_COUNTRY] = classifier.find_outside_country(
            assets, wrap_longitude(locations.lon), locations.lat
        ) & np.isfinite(locations.lon)

    values: dict[str, ColumnValues] = {
        column.name: column_values
        for column, column_values in compute_damage_columns(model, assets, probabilities).items()
    }
    values[DAMAGE_CLASS.name] = CategoricalColumn(assets.class_indices, [*model.classes, None])
    flag_table = FlagTable([*classifier.flags, NO_GROUND_MOTION])
    values[col.FLAG.name], flag_counts = flag_table.build_flag_column(
        flag_table.encode_flags(flag_masks, table.row_count)
    )
    if unclassified := classifier.describe_unclassified(flag_counts, table.row_count):
        warn_in_report(unclassified)
    classifier.emit_flag_messages(flag_counts, table.row_count)
    if flag_counts[NO_GROUND_MOTION]:
        warn_in_report(
            "{some} of {rows:,} had no usable shaking, and so no damage result.",
            some=format_count(flag_counts[NO_GROUND_MOTION], "site"),
            rows=table.row_count,
        )
    return values
