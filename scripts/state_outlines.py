"""Generate shakefield/damage/tables/state_outlines.csv from the basemap's US Census state borders.

Run it with ``python scripts/state_outlines.py``. The outlines extend offshore, so that coastal sites lie inside.
"""

from __future__ import annotations

import sys
from pathlib import Path

import shapely

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from shakefield.cartography.basemap_files import read_lines  # noqa: E402

SIMPLIFY_TOLERANCE_DEGREES = 0.002
INTERIOR_POINTS = {"CA": (-120, 37), "OR": (-121, 44), "WA": (-120, 47)}
# The international borders, the offshore limit, and the seaward extensions of the state borders.
CLOSING_LINES = (
    "LINESTRING (-116 49.002, -123.32 49.002, -123.01 48.83, -123.01 48.77, -123.27 48.69, -123.22 48.55, "
    "-123.16 48.45, -123.12 48.42, -123.25 48.28, -123.54 48.22, -124.01 48.3, -124.73 48.49, -126 48.5, -126 32.5, "
    "-117.12 32.534, -114.72 32.719, -114.7 32.75)",
    "LINESTRING (-126.1 42, -124.2 41.998, -124.19 42.01)",
    "LINESTRING (-126.1 46.25, -124.04 46.25, -123.87 46.235, -123.7 46.25, -123.54 46.26, -123.5 46.2)",
    "LINESTRING (-117.032 48.99, -117.032 49.01)",
)


def main() -> None:
    borders = [shapely.LineString(vertices) for vertices in read_lines("us_census", "states").vertices]
    network = shapely.union_all([*borders, *shapely.from_wkt(CLOSING_LINES)], grid_size=0.001)
    polygons = shapely.get_parts(shapely.polygonize([network]))
    lines = ["state,lon,lat"]
    for state, point in INTERIOR_POINTS.items():
        (polygon,) = polygons[shapely.contains_xy(polygons, *point)]
        outline = polygon.exterior.simplify(SIMPLIFY_TOLERANCE_DEGREES)
        lines += [f"{state},{lon:.3f},{lat:.3f}" for lon, lat in outline.coords]
    (ROOT / "shakefield/damage/tables/state_outlines.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
