"""Score the recommended logic trees and the five classic GMMs against recordings, for docs/relations.md."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from reference import format_markdown_table

import shakefield as sf
from shakefield.calculators import columns as col
from shakefield.gmm.logic_tree import get_supported_tectonic_types
from shakefield.imt import parse_imt

GMM_NAMES = (
    *("recommended", "cascadia-2023-basins", "nga-sub", "nga-west2"),
    *("ab03", "youngs97", "gregor02", "zhao06", "sea99"),
)
IMTS = ("PGA", "SA(1.0)", "JMA")
USGS_TECTONIC_TYPES = {
    "tohoku2011": "interface",
    "kumamoto2016": "crustal",
    "iburi2018": "crustal",
    "kobe1995": "crustal",
}
_JMA_VS30 = 350  # m/s; JMA's lists have none
_JMA_MAX_DISTANCE = 200  # km; beyond it, many stations are below the reporting threshold


class _MarkerStyle(NamedTuple):
    """The figure's marker for one tectonic type."""

    colour: str
    symbol: str
    row_offset: float  # from the centre of the GMM's row


_MARKER_STYLES = {
    "interface": _MarkerStyle("#0077BB", "o", -0.24),
    "slab": _MarkerStyle("#CC3311", "D", 0.0),
    "crustal": _MarkerStyle("#117733", "^", 0.24),
}


class RecordedEvent(NamedTuple):
    """An earthquake, its stations, and the column of observations for each IMT."""

    name: str
    rupture: sf.Rupture
    stations: gpd.GeoDataFrame
    columns: dict[str, str]


def _select_within_distance(max_rrup_km: float, stations: gpd.GeoDataFrame, rupture: sf.Rupture) -> gpd.GeoDataFrame:
    return stations[sf.distances(stations, rupture).rrup_km <= max_rrup_km]


def read_usgs_recordings(data_directory: Path, event: str) -> tuple[sf.Rupture, gpd.GeoDataFrame]:
    """Return the rupture of `event` and its seismic stations within 300 km, from USGS's files."""
    rupture = sf.Rupture.read(data_directory / "ruptures" / f"{event}_USGS.xml", USGS_TECTONIC_TYPES[event])
    stations = sf.read_sites(data_directory / "recordings" / f"{event}_Stations_USGS.csv").query(
        "STATION_TYPE == 'seismic'"
    )
    return rupture, _select_within_distance(300, stations, rupture)


def _iter_events(data_directory: Path) -> Iterator[RecordedEvent]:
    for event in USGS_TECTONIC_TYPES:
        rupture, stations = read_usgs_recordings(data_directory, event)
        yield RecordedEvent(event, rupture, stations, {"PGA": "PGA_VALUE", "SA(1.0)": "SA(1.0)_VALUE"})

    extra_directory = data_directory / "more-recordings"
    stations = sf.read_sites(extra_directory / "nisqually2001_stations.csv")
    columns = {"PGA": "PGA (g)", "SA(1.0)": "SA(1.0) (g)"}
    yield RecordedEvent("nisqually2001", sf.Rupture.sample("nisqually-m6.8"), stations, columns)

    for path in sorted(extra_directory.glob("*_jma.csv")):
        event = path.stem.removesuffix("_jma")
        rupture = sf.Rupture.read(extra_directory / f"{event}_rupture.geojson")
        stations = sf.read_sites(path).rename(columns={"JMA": "recorded"}).assign(vs30=_JMA_VS30)
        yield RecordedEvent(
            event, rupture, _select_within_distance(_JMA_MAX_DISTANCE, stations, rupture), {"JMA": "recorded"}
        )


def _score_event(gmm_name: str, event: RecordedEvent) -> Iterator[dict[str, object]]:
    predicted = sf.shake(event.stations, event.rupture, gmm_name, list(event.columns))
    for imt_name, column in event.columns.items():
        imt = parse_imt(imt_name)
        observed = predicted[predicted[column] > 0]
        residuals = imt.to_normal_scale(observed[column]) - imt.to_normal_scale(
            observed[col.make_median_column(imt).name]
        )
        yield {
            "earthquake": event.name,
            "kind": event.rupture.kind,
            "relation": gmm_name,
            "measure": imt_name,
            "stations": residuals.count(),
            "bias": residuals.mean(),
            "rms": np.sqrt((residuals**2).mean()),
        }


def compute_scores(data_directory: Path) -> pd.DataFrame:
    """Return the bias and rms residual for each earthquake, IMT and GMM that supports its tectonic type."""
    rows: list[dict[str, object]] = []
    for event in _iter_events(data_directory):
        for gmm_name in GMM_NAMES:
            if event.rupture.kind in get_supported_tectonic_types(gmm_name):
                rows += _score_event(gmm_name, event)
    return pd.DataFrame(rows)


def _format_score_table(tectonic_type: str, scores: pd.DataFrame) -> str:
    headers = [tectonic_type.capitalize()]
    recommended = scores[scores.relation == "recommended"]
    for imt in IMTS:
        subset = recommended[recommended.measure == imt]
        event_count_text = "1 earthquake" if len(subset) == 1 else f"{len(subset)} earthquakes"
        headers.append(f"{imt}: {event_count_text}, {subset.stations.sum():,} records")
    rows = []
    for gmm_name, subset in scores.groupby("relation", sort=False):
        means = subset.groupby("measure")[["bias", "rms"]].mean()
        cells = [f"{means.bias[imt]:+.2f}, {means.rms[imt]:.2f}" for imt in IMTS]
        rows.append((f"`{gmm_name}`", *cells))
    return format_markdown_table("|".join(headers), rows)


def format_score_tables(scores: pd.DataFrame) -> str:
    """Return a Markdown table of `scores` for each tectonic type, weighting the earthquakes equally."""
    return "\n".join(
        _format_score_table(tectonic_type, scores[scores.kind == tectonic_type]) for tectonic_type in _MARKER_STYLES
    )


def plot_bias(scores: pd.DataFrame, path: Path) -> None:
    """Plot the bias of each GMM for each earthquake in `scores`, and save the figure to `path`."""
    figure = Figure((9, 5), layout="constrained")
    for axes, imt in zip(figure.subplots(1, len(IMTS), sharey=True), IMTS, strict=False):
        for row in range(0, len(GMM_NAMES), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.94", linewidth=0)
        axes.axvline(0, color="0.3", linewidth=0.8)
        for tectonic_type, style in _MARKER_STYLES.items():
            subset = scores[(scores.measure == imt) & (scores.kind == tectonic_type)]
            rows = subset.relation.map(GMM_NAMES.index) + style.row_offset
            axes.scatter(
                subset.bias, rows, 20, style.colour, marker=style.symbol, alpha=0.8, linewidths=0, label=tectonic_type
            )
        axes.set_title(imt)
        axes.set_xlabel("recorded − median" if imt == "JMA" else "ln(recorded / median)")
        axes.set_xlim(-1.5, 1.5)
        axes.set_ylim(len(GMM_NAMES) - 0.5, -0.5)
        axes.set_yticks(range(len(GMM_NAMES)), GMM_NAMES)
    figure.suptitle("Each mark is one earthquake's bias. Left of the line, the relation predicts too much.", size=11)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(_MARKER_STYLES), frameon=False
    )
    figure.savefig(path, dpi=100)
