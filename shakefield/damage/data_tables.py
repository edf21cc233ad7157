"""Loading of the published tables that the damage models use. tables/README.md credits their sources."""

from __future__ import annotations

import csv
import math
from functools import cache
from pathlib import Path

TableRow = dict[str, str]


@cache
def load_table(name: str) -> list[TableRow]:
    """Return the rows of the CSV table `name`, as text."""
    with (Path(__file__).with_name("tables") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def parse_range(row: TableRow, quantity: str) -> tuple[float, float]:
    """Return the inclusive range of `quantity` (year or storeys) in `row`. An empty cell is unbounded."""
    return float(row.get(f"{quantity}_from") or -math.inf), float(row.get(f"{quantity}_to") or math.inf)
