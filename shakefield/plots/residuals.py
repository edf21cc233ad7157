"""Rank GMMs by their fit to one earthquake's observations, and plot the residuals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..calculators import columns as col
from ..calculators.base import CalculationResult
from ..calculators.residuals import ResidualCalculator
from ..errors import InputError
from ..i18n import tr
from ..imt import IntensityMeasureType
from ..messages import Message
from ..rupture.description import format_title
from ..stations.validation import build_bias_error, is_bias_implausible
from ..type_aliases import Array
from . import style
from .analysis_result import AnalysisResult, format_provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_BIAS_FACTOR = 7.0  # wider than for conditioning, since a poor GMM is a valid input here
_MAX_VALIDATION_DISTANCE_KM = 300.0  # beyond it, older GMMs are biased by such factors


def compute_log_distance(rrup: Array) -> Array:
    """Return log10 of `rrup` in km, with a minimum of 1 km for stations on the fault."""
    return np.log10(np.maximum(rrup, 1))


@dataclass(frozen=True, eq=False)
class _GmmFit:
    """The residuals of one GMM and IMT, at the stations that have one."""

    imt: str
    gmm_name: str
    component: str
    rrup: Array
    residual: Array
    sigma: Array

    @property
    def station_count(self) -> int:
        return len(self.residual)

    @property
    def bias(self) -> float:
        return float(self.residual.mean()) if self.station_count else math.nan

    @property
    def standard_deviation(self) -> float:
        return float(self.residual.std(ddof=1)) if self.station_count > 1 else math.nan

    @property
    def distance_slope(self) -> float:
        """The slope of the residuals against log10 Rrup."""
        x = compute_log_distance(self.rrup)
        if self.station_count <= 2 or np.ptp(x) <= 1e-6:
            return math.nan
        return float(np.polyfit(x, self.residual, 1)[0])

    @property
    def log_likelihood(self) -> float:
        """The mean log-likelihood per station."""
        log_density = -0.5 * (self.residual / self.sigma) ** 2 - np.log(self.sigma * math.sqrt(2 * math.pi))
        return float(log_density.mean()) if self.station_count else math.nan


def _extract_fits(
    calculator: ResidualCalculator, result: CalculationResult, imt: IntensityMeasureType
) -> list[_GmmFit]:
    """Return the fit of each GMM of `calculator` to the observations of `imt` in `result`."""
    rrup = np.asarray(result.values[col.RRUP.name])
    fits = []
    for gmm in calculator.logic_trees:
        residual = np.asarray(result.values[col.make_residual_column(imt, gmm.name).name])
        sigma = np.asarray(result.values[col.make_member_sigma_column(imt, gmm.name).name])
        has_residual = np.isfinite(residual)
        fits.append(
            _GmmFit(str(imt), gmm.name, gmm.component, rrup[has_residual], residual[has_residual], sigma[has_residual])
        )
    return fits


def _sort_by_likelihood(fits: list[_GmmFit]) -> list[_GmmFit]:
    """Return `fits` by descending log-likelihood, with those that have no station last."""
    return sorted(fits, key=lambda fit: -fit.log_likelihood if fit.station_count else math.inf)


def _build_row(rank: int, fit: _GmmFit) -> dict[str, object]:
    return {
        "imt": fit.imt,
        "rank": rank,
        "relation": fit.gmm_name,
        "count": fit.station_count,
        "bias": fit.bias,
        "scatter": fit.standard_deviation,
        "trend": fit.distance_slope,
        "log_likelihood": fit.log_likelihood,
        "component": fit.component,
    }


def _validate_bias(imt: IntensityMeasureType, fits: list[_GmmFit]) -> None:
    """Reject observations of `imt` whose bias is implausible against every GMM in `fits`."""
    nearby_residuals = [fit.residual[fit.rrup <= _MAX_VALIDATION_DISTANCE_KM] for fit in fits]
    if imt.is_lognormal and all(is_bias_implausible(residuals, _MAX_BIAS_FACTOR) for residuals in nearby_residuals):
        raise build_bias_error(imt, nearby_residuals[0])


def build_residuals_result(
    calculator: ResidualCalculator, result: CalculationResult, messages: list[Message]
) -> AnalysisResult:
    """Rank the GMMs of `calculator` by log-likelihood for each IMT in `result`, and plot their residuals."""
    if not result.summary.computed_count:
        reasons = result.summary.format_flag_counts()
        remedy = Message("Check the stations and `max_distance`.")
        if result.summary.has_missing_vs30:
            remedy = Message("Give the stations a Vs30, with `vs30`, `vs30_raster` or `vs30_default`.")
        raise InputError(
            "No station has a usable recording ({reasons}). {remedy}",
            reasons=reasons or Message("no rows"),
            remedy=remedy,
        )
    fits_by_imt = [_extract_fits(calculator, result, imt) for imt in calculator.imts]
    rows = []
    for imt, fits in zip(calculator.imts, fits_by_imt, strict=False):
        _validate_bias(imt, fits)
        rows += [_build_row(rank, fit) for rank, fit in enumerate(_sort_by_likelihood(fits), 1)]
    notes = [
        tr(
            "A residual is ln(recorded / median), or for an intensity their difference, so a negative bias means that "
            "the relation overpredicts. Scatter is their standard deviation, trend their slope against log10 Rrup, "
            "and the rank follows the mean log-likelihood."
        ),
        Message(
            "Component of the recordings: {component}. Each relation's is in the table. No conversion is "
            "made; the larger component is above the geometric mean, which raises the residuals.",
            component=calculator.observation_columns.component,
        ).translate(),
        *(line.translate() for line in result.summary.format_lines("station", include_ranges=False)),
    ]
    return AnalysisResult(
        Message("Residuals: {earthquake}", earthquake=format_title(calculator.ruptures[0])).translate(),
        notes,
        format_provenance(calculator.build_provenance(), messages),
        rows,
        partial(_draw_figure, fits_by_imt),
    )


def _draw_fit(axes: Axes, fit: _GmmFit, rank: int) -> None:
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.plot(
        np.maximum(fit.rrup, 1), fit.residual, ".", color=style.get_gmm_colour(fit.gmm_name), markersize=4, alpha=0.5
    )
    if math.isfinite(fit.distance_slope):
        x = compute_log_distance(fit.rrup)
        x_limits = np.array([x.min(), x.max()])
        axes.plot(10**x_limits, fit.bias + fit.distance_slope * (x_limits - x.mean()), color="black")
    subtitle = Message("no data")
    if fit.station_count:
        subtitle = Message(
            "rank {rank}, bias {bias:+.2f}, scatter {scatter:.2f}",
            rank=rank,
            bias=fit.bias,
            scatter=fit.standard_deviation,
        )
    axes.set_title(f"{fit.gmm_name}, {fit.imt}\n{subtitle.translate()}", fontsize=9)
    style.set_log_scale(axes, y=False)


def _draw_figure(fits_by_imt: list[list[_GmmFit]], figure: Figure) -> None:
    """Draw a row of panels for each GMM, and a column for each IMT."""
    column_count, row_count = len(fits_by_imt), len(fits_by_imt[0])
    panels = style.create_panels(figure, row_count * column_count, column_count, 2.2, sharex=True, sharey=True)
    for column, fits in enumerate(fits_by_imt):
        ranked = _sort_by_likelihood(fits)
        for row, fit in enumerate(fits):
            axes = panels[row * column_count + column]
            _draw_fit(axes, fit, ranked.index(fit) + 1)
            style.set_axis_labels(axes, "Rrup (km)" if row == row_count - 1 else "", tr("Residual"))
    station_marker: style.LineProperties = {"color": "grey", "marker": ".", "linestyle": ""}
    style.add_legend(figure, {tr("station"): station_marker, tr("trend"): {"color": "black"}})
