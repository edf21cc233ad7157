"""Random-effects analysis of residuals from several earthquakes."""

from __future__ import annotations

import os
from collections.abc import Iterable

import pandas as pd

from ..errors import InputError
from ..type_aliases import PathLike
from ..workflows.residuals import analyze_random_effects
from .report import Report


def random_effects(layers: Iterable[Report | pd.DataFrame | PathLike]) -> Report:
    """Estimate bias, between-event and within-event sigma, and trends from the residuals of several earthquakes.

    Parameters
    ----------
    layers : iterable of Report, pandas.DataFrame or path-like
        For each earthquake, a result of `residuals`, its ``stations`` frame, or a file of that frame.

    Returns
    -------
    Report
        The estimates.
    """
    if isinstance(layers, (Report, pd.DataFrame, str, os.PathLike)):
        layers = [layers]
    return Report(analyze_random_effects([_get_station_residuals(layer) for layer in layers]))


def _get_station_residuals(layer: Report | pd.DataFrame | PathLike) -> pd.DataFrame | PathLike:
    if not isinstance(layer, Report):
        return layer
    if layer.stations is None:
        raise InputError("A report in `layers` has no stations. Give the results of shakefield.residuals.")
    return layer.stations
