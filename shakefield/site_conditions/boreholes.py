"""Compute Vs30 and site classes from the velocity profiles of boreholes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..diagnostics import warn
from ..errors import InputError
from ..i18n import N_
from ..messages import format_count, format_list
from ..options import OptionType, option
from ..site_classes import NEHRP, ZHAO
from ..tabular.table import Columns
from ..type_aliases import Array, ColumnName
from .borehole_logs import (
    THICKNESS,
    VS,
    VS30_DEPTH_M,
    find_depth_mismatch,
    group_rows_by_borehole,
    read_depth_columns,
    read_layer_column,
)
from .borehole_logs import is_layer_header as is_layer_header
from .borehole_logs import read_borehole_log as read_borehole_log

RESULT_COLUMNS = {
    "vs30": (float, N_("Vs30 (m/s)")),
    "nehrp_class": (str, N_("NEHRP site class")),
    "zhao_class": (str, N_("Site class of Zhao et al. 2006")),
    "vs30_flag": (str, N_("Vs30 flag")),
}
_AUTODETECT_HELP = N_("Left empty, it is found by its name.")
# m/s; wider than the Vs30 range, since one layer can be far softer or harder than the average.
_LAYER_VS_RANGE = (10.0, 6000.0)
_CLASS_A_MIN_VS30 = 1500.0  # m/s; AB03 does not distinguish class A from class B


@dataclass(frozen=True)
class BoreholeOptions:
    """Options that name the columns of a layer table."""

    site_id: str | None = option(OptionType.COLUMN, N_("Borehole id field"), _AUTODETECT_HELP, advanced=False)
    thickness: str | None = option(OptionType.COLUMN, N_("Thickness field (m)"), _AUTODETECT_HELP, advanced=False)
    vs: str | None = option(OptionType.COLUMN, N_("Shear-wave velocity field (m/s)"), _AUTODETECT_HELP, advanced=False)


class BoreholeSummary(NamedTuple):
    """The results for each borehole, with the indices of the input rows that hold its location and attributes."""

    location_rows: list[int]
    attribute_rows: dict[str, list[int]]
    results: Columns


class _Vs30Result(NamedTuple):
    vs30: float
    flag: str = ""  # written to the vs30_flag column, so never translated


def summarise_boreholes(
    layers: Columns, options: BoreholeOptions, geometry_keys: Sequence[object] = ()
) -> BoreholeSummary:
    """Compute the Vs30 and site classes of each borehole in `layers`, whose columns `options` names.

    `geometry_keys` has one comparable value for each row's geometry, or is empty if there are no geometries.
    """
    thickness = read_layer_column(layers, THICKNESS, options.thickness, "thickness")
    vs = read_layer_column(layers, VS, options.vs, "vs")
    used_columns = [thickness.name, vs.name]
    rows_by_id = group_rows_by_borehole(layers, options.site_id)
    depth_column_list = read_depth_columns(layers, used_columns)
    geometry_keys = geometry_keys or [None] * len(vs.values)

    location_rows = []
    results = []
    for borehole_id, rows in rows_by_id.items():
        location_row = _find_unique_value_row(geometry_keys, rows)
        if location_row is None:
            raise InputError(
                "The layers of {borehole} are at different places. Give each borehole an id of its own.",
                borehole=borehole_id,
            )
        location_rows.append(location_row)
        mismatch_flag = find_depth_mismatch(depth_column_list, borehole_id, rows, thickness.values[rows])
        if mismatch_flag:
            results.append(_Vs30Result(math.nan, mismatch_flag))
        else:
            results.append(_compute_vs30(thickness.values[rows], vs.values[rows]))
    attribute_rows = _find_attribute_rows(layers, used_columns, list(rows_by_id.values()))
    return BoreholeSummary(location_rows, attribute_rows, _build_result_columns(results))


def _compute_vs30(thicknesses: Array, velocities: Array) -> _Vs30Result:
    """Return 30 m divided by the shear-wave travel time. A last layer with no thickness is the half-space."""
    travel_time = 0.0
    depth = 0.0
    for layer_number, (thickness, vs) in enumerate(zip(thicknesses, velocities, strict=False), start=1):
        is_last = layer_number == len(velocities)
        if is_last and (math.isnan(thickness) or thickness == 0):
            thickness = 0.0
        elif not thickness > 0:
            return _Vs30Result(math.nan, f"layer {layer_number} has no usable thickness")
        if not _LAYER_VS_RANGE[0] <= vs <= _LAYER_VS_RANGE[1]:
            return _Vs30Result(math.nan, f"layer {layer_number} has no usable Vs in m/s")
        remaining_depth = VS30_DEPTH_M - depth
        effective_thickness = remaining_depth if is_last else min(thickness, remaining_depth)
        travel_time += effective_thickness / vs
        depth += thickness
        if depth >= VS30_DEPTH_M - 1e-9:
            return _Vs30Result(VS30_DEPTH_M / travel_time)
    return _Vs30Result(VS30_DEPTH_M / travel_time, f"log ends at {depth:g} m; its last Vs was continued to 30 m")


def _find_unique_value_row(values: Sequence[object], rows: list[int]) -> int | None:
    """Return the first of `rows` that has a value, or `rows[0]` if none has. Return None if the values differ."""
    non_null_rows = [row for row in rows if values[row] is not None]
    if not non_null_rows:
        return rows[0]
    if any(values[row] != values[non_null_rows[0]] for row in non_null_rows[1:]):
        return None
    return non_null_rows[0]


def _find_attribute_rows(
    layers: Columns, used_columns: Sequence[ColumnName], row_groups: Sequence[list[int]]
) -> dict[str, list[int]]:
    """Map each column that is constant within every borehole to the rows that hold its values."""
    attribute_rows = {}
    for name, values in layers.items():
        if name in used_columns:
            continue
        rows = [_find_unique_value_row(values, group) for group in row_groups]
        if None not in rows:
            attribute_rows[name] = [row for row in rows if row is not None]
    conflicts = [name for name in attribute_rows if name.lower() in RESULT_COLUMNS]
    if conflicts:
        raise InputError(
            "The layers already have a column {columns}. Rename or remove it.", columns=format_list(conflicts)
        )
    return attribute_rows


def _build_result_columns(results: Sequence[_Vs30Result]) -> Columns:
    vs30 = np.array([result.vs30 for result in results], float).round(9)
    flags = [result.flag for result in results]
    flagged_count = len(flags) - flags.count("")
    if flagged_count:
        warn(
            "{boreholes} of {total:,} ended above 30 m or had an unusable layer: see vs30_flag.",
            boreholes=format_count(flagged_count, "borehole"),
            total=len(flags),
        )

    def mask_missing_vs30(values: Array) -> list[object]:
        return [None if math.isnan(velocity) else value for velocity, value in zip(vs30, values.tolist(), strict=False)]

    return {
        "vs30": mask_missing_vs30(vs30),
        "nehrp_class": mask_missing_vs30(
            np.where(vs30 > _CLASS_A_MIN_VS30, "A", np.take(NEHRP.names, NEHRP.classify_vs30(vs30)))
        ),
        "zhao_class": mask_missing_vs30(np.take(ZHAO.names, ZHAO.classify_vs30(vs30))),
        "vs30_flag": list(flags),
    }
