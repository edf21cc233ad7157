"""Read the bundled basemap, which ``scripts/basemap.py`` builds with one file per source and licence."""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..type_aliases import Array

DATA_DIRECTORY = Path(__file__).with_name("basemap_data")
QUANTIZATION_DEGREES = 0.0001  # vertices are stored as multiples of this
DETAILED_REGIONS = ((-134, 31, -114, 55), (122, 23, 150, 47))  # west, south, east and north of Cascadia and of Japan


class LineLayer(NamedTuple):
    """Lines or polygon rings. An exterior ring is anticlockwise, and is followed by its clockwise holes."""

    vertices: list[Array]  # of each line, as rows of longitude and latitude
    bounds: Array  # the west, south, east and north of each


class TownTable(NamedTuple):
    """The basemap's towns, by descending population."""

    names: list[str]
    japanese_names: list[str]  # empty where there is none
    countries: list[str]
    lon: Array
    lat: Array
    population: Array


@cache
def read_lines(source: str, layer: str) -> LineLayer:
    """Read `layer` from the file of `source`."""
    with np.load(DATA_DIRECTORY / f"{source}.npz") as file:
        points = np.cumsum(file[f"{layer}_steps"], axis=1).T * QUANTIZATION_DEGREES
        vertex_counts = file[f"{layer}_sizes"]
    starts = np.cumsum(vertex_counts) - vertex_counts
    bounds = np.hstack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)])
    return LineLayer(np.split(points, starts[1:]), bounds)


def _read_csv_rows(file_name: str) -> list[dict[str, str]]:
    with (DATA_DIRECTORY / file_name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def read_towns() -> TownTable:
    """Read all the towns of Cascadia and Japan, and the cities elsewhere."""
    rows = _read_csv_rows("geonames.csv")
    jma_names = {row["id"]: row["japanese"] for row in _read_csv_rows("jma_names.csv")}
    return TownTable(
        names=[row["name"] for row in rows],
        japanese_names=[jma_names.get(row["id"], row["japanese"]) for row in rows],
        countries=[row["country"] for row in rows],
        lon=np.array([row["lon"] for row in rows], float),
        lat=np.array([row["lat"] for row in rows], float),
        population=np.array([row["population"] for row in rows], int),
    )
