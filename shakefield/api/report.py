"""The result of an analysis: a table and a plot, which can be saved."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ..plots.analysis_result import AnalysisResult
from ..type_aliases import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..report.scenario_result import ScenarioResult


class Report:
    """The result of an analysis.

    Attributes
    ----------
    title : str
        The title of the plot and the saved page. It can be changed.
    table : pandas.DataFrame
        The numerical results.
    notes : list of str
        Notes on how to interpret them. They can be changed.
    stations : geopandas.GeoDataFrame or None
        For `residuals`, each station with its residuals.
    """

    def __init__(self, _result: AnalysisResult | ScenarioResult, stations: pd.DataFrame | None = None) -> None:
        self._result = _result
        self.title = _result.title
        self.notes = _result.notes
        self.stations = stations

    def __repr__(self) -> str:
        return f"<Report: {self.title}>"

    @property
    def table(self) -> pd.DataFrame:
        """The numerical results, as a new DataFrame."""
        return pd.DataFrame(self._result.rows)

    def figure(self) -> Figure:
        """Draw the plot.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.
        """
        return self._apply_user_edits().create_figure()

    def save(self, *paths: PathLike) -> None:
        """Write the report to one or more files.

        Parameters
        ----------
        *paths : path-like
            The extension selects the output: the plot (.png, .svg), the table (.csv), or a self-contained page with
            both (.html). A scenario also offers a printable page (.pdf), and every site with its results (.gpkg,
            .xlsx and the other site formats).
        """
        self._apply_user_edits().save(paths)

    def _apply_user_edits(self) -> AnalysisResult | ScenarioResult:
        """Copy the current `title` and `notes` to the underlying result, and return it."""
        self._result.title = self.title
        self._result.notes = self.notes
        return self._result
