"""Rewrite the tables of predicted and observed damage in docs/damage.md: ``observed_damage.py DIRECTORY``.

DIRECTORY is the reference data's `real` directory. Its `observed-damage` has the published totals, the stand-in
inventories and the ruptures.
"""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from reference import ROOT, format_markdown_table, replace_generated_section

import shakefield as sf

PAGE = ROOT / "docs/damage.md"
COUNT_OFFSET = 20  # added to both counts of a ratio, so that small counts do not dominate the rms
JAPANESE_EARTHQUAKES = {
    "kobe1995": ("Kobe 1995", "1995"),
    "tohoku2011": ("Tohoku 2011, seven prefectures with little tsunami", "2011"),
    "kumamoto2016": ("Kumamoto 2016", "2016 and later"),
    "osaka2018": ("Osaka 2018", "2016 and later"),
}
JAPANESE_STATES = {"total collapse": "p_total", "half collapse": "p_half"}
BRIDGE_VS30 = 360  # m/s; the bridge inventories have none


def read_observed_counts(directory: Path) -> pd.Series:
    """Return the published counts, as text, by earthquake and state."""
    counts = pd.read_csv(directory / "observed-damage/observed_counts.csv")
    return counts.set_index(["earthquake", "state"]).observed


def compare_japanese_houses(directory: Path) -> pd.DataFrame:
    """Return the observed and predicted count for each earthquake and state."""
    data_directory = directory / "observed-damage"
    observed_counts = read_observed_counts(directory)
    building_mix = pd.read_csv(data_directory / "japan_building_mix.csv")
    rows = []
    for name, (title, mix_year) in JAPANESE_EARTHQUAKES.items():
        districts = sf.read_sites(data_directory / f"{name}_houses.csv")
        houses = districts.merge(building_mix[building_mix.earthquake_year == mix_year], how="cross")
        rupture = sf.Rupture.read(data_directory / f"{name}_rupture.geojson")
        result = sf.shake(houses.drop(columns="earthquake_year"), rupture, imts="JMA", damage="japan-buildings")
        for state, column in JAPANESE_STATES.items():
            predicted = (result[column] * result.building_count * result.share).sum(skipna=False)
            rows.append((title, state, float(observed_counts[name, state]), predicted))
    return pd.DataFrame(rows, columns=["earthquake", "state", "observed", "predicted"])


def compute_rms_misfit(counts: pd.DataFrame) -> float:
    """Return the rms of ln((predicted + 20) / (observed + 20))."""
    log_ratios = np.log((counts.predicted + COUNT_OFFSET) / (counts.observed + COUNT_OFFSET))
    return float(np.sqrt(np.mean(log_ratios.to_numpy() ** 2)))


def format_japanese_table(counts: pd.DataFrame) -> str:
    """Return the Markdown table of `counts`, and their misfit."""
    rows = []
    for title, group in counts.groupby("earthquake", sort=False):
        cells = [str(title)]
        for observed, predicted in zip(group.observed, group.predicted, strict=False):
            cells += [f"{observed:,.0f}", f"{float(f'{predicted:.2g}'):,.0f}"]  # two significant digits
        rows.append(tuple(cells))
    header = "Houses|Total collapse, observed|Predicted|Half collapse, observed|Predicted"
    misfit = f"The rms of ln((predicted + 20) / (observed + 20)) is {compute_rms_misfit(counts):.2f}."
    return f"{format_markdown_table(header, rows)}\n{misfit}\n"


def predict_bridge_damage(bridges_path: Path, rupture: sf.Rupture, stations_path: Path) -> list[pd.DataFrame]:
    """Return the damage probabilities without stations and with them. A station with no Vs30 takes the bridges'."""
    bridges = sf.read_sites(bridges_path).filter(regex="^(?!shakemap_)")
    return [
        sf.shake(bridges, rupture, vs30_default=BRIDGE_VS30, stations=stations, damage="hazus-bridges")
        for stations in (None, stations_path)
    ]


def format_bridge_table(directory: Path) -> str:
    """Return the Markdown table of observed and predicted bridge damage."""
    data_directory = directory / "observed-damage"
    observed_counts = read_observed_counts(directory)
    nisqually = predict_bridge_damage(
        data_directory / "nisqually2001_bridges.csv",
        sf.Rupture.sample("nisqually-m6.8"),
        directory / "more-recordings/nisqually2001_stations.csv",
    )
    northridge = predict_bridge_damage(
        data_directory / "northridge1994_bridges.csv",
        sf.Rupture.read(data_directory / "northridge1994_fault.txt", kind="crustal", magnitude=6.7, rake=103),
        data_directory / "northridge1994_stationlist.xml",
    )
    rows = [
        (
            "Nisqually 2001, any damage",
            f"At least {observed_counts['nisqually2001', 'any damage']}",
            *(f"{(1 - result.p_none).sum():.0f}" for result in nisqually),
        ),
        (
            "Northridge 1994, complete damage",
            f"{observed_counts['northridge1994', 'collapsed']} collapsed, and 4 more were replaced",
            *(f"{result.p_complete.sum():.0f}" for result in northridge),
        ),
    ]
    return format_markdown_table("Bridges|Observed|Predicted|Predicted with stations", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.ShakefieldWarning)
    reference_directory = Path(sys.argv[1])
    japanese_table = format_japanese_table(compare_japanese_houses(reference_directory))
    tables = f"{japanese_table}\n{format_bridge_table(reference_directory)}"
    print(tables)
    PAGE.write_text(replace_generated_section(PAGE, "observed", tables), "utf-8")
