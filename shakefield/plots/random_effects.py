"""Random-effects analysis of the residuals of several earthquakes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..calculators import columns as col
from ..calculators.mixed_model import fit_mixed_model
from ..diagnostics import capture_messages, warn
from ..errors import InputError
from ..i18n import tr
from ..imt import parse_imt
from ..messages import Message, format_list
from ..tabular.value_parsing import Cells, parse_cell_numbers
from ..type_aliases import Array
from . import style
from .analysis_result import AnalysisResult, format_provenance
from .residuals import compute_log_distance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESIDUAL_COLUMN_PATTERN = re.compile(r"(pga|pgv|mmi|jma|sa\d+p\d+)_(\w+)_res")
_MIN_RELIABLE_EVENT_COUNT = 5

ResidualTable = Mapping[str, Cells]  # values by column name


class _Records(NamedTuple):
    """The observations that have a residual for one IMT and GMM."""

    residual: Array
    event: Array
    magnitude: Array
    log_distance: Array  # log10 of Rrup


class _EffectsRow(NamedTuple):
    """A row of the output table, whose columns are these fields. An estimate without enough records is NaN."""

    imt: str
    relation: str
    events: int
    records: int
    bias: float = math.nan
    bias_se: float = math.nan
    tau: float = math.nan
    phi: float = math.nan
    magnitude_slope: float = math.nan
    magnitude_slope_se: float = math.nan
    distance_slope: float = math.nan
    distance_slope_se: float = math.nan


def _strip_column_prefix(table: ResidualTable) -> ResidualTable:
    """Return the result columns of `table` without their prefix, which is inferred from the event id column."""
    for name in table:
        if name.endswith(col.EVENT.name):
            prefix = name.removesuffix(col.EVENT.name)
            return {
                column_name.removeprefix(prefix): values
                for column_name, values in table.items()
                if column_name.startswith(prefix)
            }
    return table


def _extract_records(table: ResidualTable) -> dict[tuple[str, str], _Records]:
    """Return the rows of `table` that have a residual, by IMT and GMM."""
    columns = _strip_column_prefix(table)
    residual_matches = [match for match in map(_RESIDUAL_COLUMN_PATTERN.fullmatch, columns) if match]
    required_names = [col.EVENT.name, col.MAGNITUDE.name, col.RRUP.name]
    if not residual_matches or not all(name in columns for name in required_names):
        raise InputError(
            "Each layer must come from the residuals step, with the columns {needed} and such as pga_zhao06_res; one "
            "has: {found}. A Shapefile cuts these names short: use a GeoPackage.",
            needed=format_list(required_names),
            found=format_list(table),
        )
    event = np.array([str(name) for name in columns[col.EVENT.name]])
    magnitude = parse_cell_numbers(columns[col.MAGNITUDE.name])
    rrup = parse_cell_numbers(columns[col.RRUP.name])
    records_by_key = {}
    for match in residual_matches:
        imt = str(parse_imt(match[1]))
        gmm_name = match[2].replace("_", "-")
        residual = parse_cell_numbers(columns[match[0]])
        is_valid = np.isfinite(residual + magnitude + rrup)
        records_by_key[imt, gmm_name] = _Records(
            residual[is_valid], event[is_valid], magnitude[is_valid], compute_log_distance(rrup[is_valid])
        )
    return records_by_key


def _pool_records(tables: Sequence[ResidualTable]) -> dict[tuple[str, str], _Records]:
    """Concatenate the records of all `tables`, by IMT and GMM."""
    records_by_key: dict[tuple[str, str], list[_Records]] = {}
    for table in tables:
        for key, records in _extract_records(table).items():
            records_by_key.setdefault(key, []).append(records)
    return {key: _Records(*map(np.concatenate, zip(*batches, strict=False))) for key, batches in records_by_key.items()}


def _fit_slope(records: _Records, x: Array) -> tuple[float, float]:
    """Return the slope of the residuals in `records` against `x`, and its standard error."""
    if np.ptp(x) <= 1e-6:
        return math.nan, math.nan
    linear_fit = fit_mixed_model(records.residual, records.event, x - x.mean())
    return float(linear_fit.coefficients[1]), float(linear_fit.standard_errors[1])


def _estimate_effects(imt: str, gmm_name: str, records: _Records) -> _EffectsRow:
    row = _EffectsRow(imt, gmm_name, len(set(records.event)), len(records.residual))
    if not 1 < row.events < row.records:
        return row
    mean_fit = fit_mixed_model(records.residual, records.event)
    row = row._replace(
        bias=float(mean_fit.coefficients[0]),
        bias_se=float(mean_fit.standard_errors[0]),
        tau=mean_fit.tau,
        phi=mean_fit.phi,
    )
    if row.events > 2:  # two earthquakes leave no degree of freedom for the slope's standard error
        slope, standard_error = _fit_slope(records, records.magnitude)
        row = row._replace(magnitude_slope=slope, magnitude_slope_se=standard_error)
    slope, standard_error = _fit_slope(records, records.log_distance)
    return row._replace(distance_slope=slope, distance_slope_se=standard_error)


def compute_random_effects_result(tables: Sequence[ResidualTable]) -> AnalysisResult:
    """Fit the random-effects model to the residuals in `tables`, for each IMT and GMM."""
    pooled = _pool_records(tables)
    rows = [_estimate_effects(imt, gmm_name, records) for (imt, gmm_name), records in pooled.items()]
    fitted_rows = [row for row in rows if math.isfinite(row.bias)]
    if not fitted_rows:
        raise InputError(
            "Telling earthquakes from stations needs residuals of one relation and measure for at least two "
            "earthquakes, with several stations. Add the layers of further earthquakes."
        )
    with capture_messages(forward=True) as messages:
        unfitted_names = [f"{row.relation} {row.imt}" for row in rows if math.isnan(row.bias)]
        if unfitted_names:
            warn(
                "These have too few earthquakes or stations, and so no result: {names}.",
                names=format_list(unfitted_names),
            )
        if min(row.events for row in fitted_rows) < _MIN_RELIABLE_EVENT_COUNT:
            warn(
                "With fewer than {count} earthquakes, tau, the bias and the magnitude slope are poorly known.",
                count=_MIN_RELIABLE_EVENT_COUNT,
            )
    method_note = tr(
        "Maximum-likelihood random effects, after the appendix of Spudich et al. (1999), in natural-log units. "
        "tau is between earthquakes and phi within them; _se is a standard error. Slopes are per unit of "
        "magnitude and of log10 Rrup."
    )
    return AnalysisResult(
        title=tr("Residuals across earthquakes"),
        notes=[method_note],
        provenance_lines=format_provenance({}, messages),
        rows=[row._asdict() for row in rows],
        draw=partial(_draw_figure, fitted_rows, pooled),
    )


def _draw_figure(rows: list[_EffectsRow], pooled: dict[tuple[str, str], _Records], figure: Figure) -> None:
    panels = style.create_panels(figure, len(rows), min(len(rows), 3), 2.6, sharey=True)
    for axes, row in zip(panels, rows, strict=False):
        records = pooled[row.imt, row.relation]
        colour = style.get_gmm_colour(row.relation)
        axes.axhspan(row.bias - row.bias_se, row.bias + row.bias_se, color="grey", alpha=0.25, lw=0)
        axes.axhline(row.bias, color="black")
        axes.plot(records.magnitude, records.residual, ".", color=colour, markersize=3, alpha=0.3)
        for event in np.unique(records.event):
            is_event = records.event == event
            axes.plot(
                records.magnitude[is_event].mean(), records.residual[is_event].mean(), "o", color=colour, mec="black"
            )
        subtitle = Message(
            "bias {bias:+.2f} ± {error:.2f}, τ {tau:.2f}, φ {phi:.2f}",
            bias=row.bias,
            error=row.bias_se,
            tau=row.tau,
            phi=row.phi,
        )
        axes.set_title(f"{row.relation}, {row.imt}\n{subtitle.translate()}", fontsize=9)
        style.set_axis_labels(axes, tr("Magnitude"), tr("Residual"))
    entries: dict[str, style.LineProperties] = {
        tr("station"): {"color": "grey", "linestyle": "", "marker": "."},
        tr("earthquake mean"): {"color": "grey", "linestyle": "", "marker": "o", "mec": "black"},
        tr("bias ± its error"): {"color": "black"},
    }
    style.add_legend(figure, entries)
