"""The I/O baseline, which only reads one file and writes another: ``floors.py SOURCE RESULT``.

It reads SOURCE, and writes as many rows and columns as RESULT has. It prints the seconds spent loading RESULT,
which the caller subtracts.
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import geopandas  # noqa: F401
import pyarrow.csv


def run_csv_baseline(source: Path, result: Path) -> None:
    """Read the CSV file `source`, and write a copy of `result`."""
    start = time.perf_counter()
    table = pyarrow.csv.read_csv(result)
    print(time.perf_counter() - start)
    pyarrow.csv.read_csv(source)
    pyarrow.csv.write_csv(table, "floor.csv")


def run_geopackage_baseline(source: Path, result: Path) -> None:
    """Read the GeoPackage `source`, and write a copy of `result`."""
    import pyogrio  # imported here to keep it out of the CSV baseline

    start = time.perf_counter()
    metadata, table = pyogrio.read_arrow(result)
    Path("floor.gpkg").unlink(missing_ok=True)
    print(time.perf_counter() - start)
    pyogrio.read_arrow(source)
    pyogrio.write_arrow(
        table, "floor.gpkg", **{key: metadata[key] for key in ("geometry_name", "geometry_type", "crs")}
    )


if __name__ == "__main__":
    (run_csv_baseline if sys.argv[1].endswith(".csv") else run_geopackage_baseline)(*map(Path, sys.argv[1:]))
