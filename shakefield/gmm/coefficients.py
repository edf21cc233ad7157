"""Coefficient tables, and interpolation between their periods.

The CSV files reproduce the tables as printed. Any correction is applied explicitly in the paper's module.
"""

from __future__ import annotations

import csv
import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

from ..imt import IntensityMeasureType
from .base import GroundMotion
from .terms import interpolate_linear

Coefficients = Mapping[str, float]
CoefficientTable = dict[float, dict[str, float]]  # keyed by period in s, or by one of the keys below
PGA_ROW = 0.0
PGV_ROW = -1.0
JMA_ROW = -2.0
_ROW_KEY_BY_LABEL = {"PGA": PGA_ROW, "PGV": PGV_ROW, "JMA": JMA_ROW}


def get_row_key(imt: IntensityMeasureType) -> float:
    """Return the key of the row of `imt` in a coefficient table."""
    return _ROW_KEY_BY_LABEL.get(imt.name, imt.period)


def apply_regional_coefficients(table: CoefficientTable, *regions: str) -> CoefficientTable:
    """Return a copy of `table` in which a column such as ``c0_japan`` replaces ``c0``. Later `regions` win."""
    return {period: _apply_regions_to_row(row, regions) for period, row in table.items()}


def _apply_regions_to_row(published_row: Coefficients, regions: Sequence[str]) -> dict[str, float]:
    row = dict(published_row)
    for region in regions:
        suffix = f"_{region}"
        row.update({name.removesuffix(suffix): value for name, value in row.items() if name.endswith(suffix)})
    return row


def read_table_rows(name: str) -> list[list[str]]:
    """Return the rows of ``tables/<name>.csv``, including the header."""
    with (Path(__file__).with_name("tables") / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.reader(file))


def load_table(name: str) -> CoefficientTable:
    """Load the coefficient table `name`, keyed by period and then by the paper's symbol."""
    header, *rows = read_table_rows(name)
    table = {}
    for label, *cells in rows:
        table[_parse_row_key(label, header[0])] = dict(zip(header[1:], map(float, cells), strict=False))
    return table


def _parse_row_key(label: str, column_name: str) -> float:
    if label in _ROW_KEY_BY_LABEL:
        return _ROW_KEY_BY_LABEL[label]
    if column_name == "frequency_hz":  # AB03 prints frequencies, and its 0.33 Hz row is the 3 s row
        return 3.0 if label == "0.33" else 1 / float(label)
    return float(label)


def get_periods(table: CoefficientTable) -> tuple[float, ...]:
    """Return the SA periods of `table` in ascending order."""
    return tuple(sorted(period for period in table if period > 0))


def find_bracketing_periods(tabulated_periods: Sequence[float], period: float) -> tuple[float, float, float]:
    """Return the tabulated periods that bracket `period`, and the upper one's weight, linear in ln period."""
    index = bisect_left(tabulated_periods, period)
    lower_period = tabulated_periods[index - 1]
    upper_period = tabulated_periods[index]
    return lower_period, upper_period, math.log(period / lower_period) / math.log(upper_period / lower_period)


def interpolate_motions(lower: GroundMotion, upper: GroundMotion, weight: float) -> GroundMotion:
    """Interpolate the mean and sigmas linearly, from `lower` at a `weight` of 0 to `upper` at 1."""
    mean = interpolate_linear(lower.mean, upper.mean, weight)
    sigma = interpolate_linear(lower.sigma, upper.sigma, weight)
    if lower.tau is None:
        return GroundMotion(mean, sigma)
    return GroundMotion(
        mean, sigma, interpolate_linear(lower.tau, upper.tau, weight), interpolate_linear(lower.phi, upper.phi, weight)
    )


def evaluate_at_imts(
    table: CoefficientTable,
    imts: Sequence[IntensityMeasureType],
    equation: Callable[[float, Coefficients], GroundMotion],
) -> list[GroundMotion]:
    """Return the motion for each of `imts`, given `equation(period, coefficients)` for the rows of `table`.

    Between tabulated periods, the ln median and the sigmas are linear in ln period.
    """

    @cache
    def evaluate_row(period: float) -> GroundMotion:
        return equation(period, table[period])

    motions = []
    for imt in imts:
        period = get_row_key(imt)
        if period in table:
            motions.append(evaluate_row(period))
        else:
            lower_period, upper_period, weight = find_bracketing_periods(get_periods(table), period)
            motions.append(interpolate_motions(evaluate_row(lower_period), evaluate_row(upper_period), weight))
    return motions
