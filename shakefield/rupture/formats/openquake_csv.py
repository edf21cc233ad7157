"""OpenQuake's CSV export of a rupture."""

from __future__ import annotations

import csv
import json
import re

import numpy as np

from ...errors import InputError
from ..segment import Segment, build_segment, build_segments_from_grid
from .parsed_rupture import ParsedRupture, RuptureOptions, build_hypocentre
from .text_file import FORMATS_ADVICE, TextFile

_TECTONIC_TYPE_BY_KEYWORD = {"interface": "interface", "slab": "slab", "crust": "crustal"}  # in the trt column
_WKT_PATTERN = re.compile(r"(POINT|LINESTRING|POLYGON) ?Z?M? ?\(", re.IGNORECASE)
Row = dict[str, str]


def _is_data_line(line: str) -> bool:
    is_comment = line.lstrip('"').startswith(("#", "sep="))
    return bool(line.strip(",; \t")) and not is_comment


def _find_table_lines(text: str) -> list[str]:
    """Return the data lines of `text` from the header that names a mesh column, or an empty list."""
    lines = [line for line in text.splitlines() if _is_data_line(line)]
    for i, line in enumerate(lines):
        if "mesh" in line.lower():
            return lines[i:]
    return []


def _parse_rows(text: str) -> list[Row]:
    lines = _find_table_lines(text)
    if not lines:
        return []
    delimiter = max(",;\t|", key=lines[0].count)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a whole mesh is one field
    header, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    names = [name.strip().lower() for name in header]
    return [dict(zip(names, map(str.strip, row), strict=False)) for row in rows]


def _parse_mesh(mesh: list[list[list[float]]], is_planar: bool) -> list[Segment]:
    """Parse `mesh`, which is longitudes, latitudes and depths. Each row is a plane's corners, or an edge."""
    rows = np.moveaxis(np.array(mesh, float), 0, -1)
    if rows.ndim != 3:
        raise ValueError
    if is_planar or len(rows) == 1:
        return [build_segment(corners[:2], corners[2:]) for corners in rows.reshape(-1, 4, 3)]
    return build_segments_from_grid(rows)


def _parse_tectonic_type(row: Row) -> str | None:
    region = row.get("trt", "").lower()
    for keyword, tectonic_type in _TECTONIC_TYPE_BY_KEYWORD.items():
        if keyword in region:
            return tectonic_type
    return None


def _get_number_text(row: Row, name: str) -> str | None:
    """Return the field `name` of `row` with a decimal point, since a spreadsheet may have written a comma."""
    return row.get(name, "").replace(",", ".") or None


def _parse_rupture_row(row: Row) -> ParsedRupture:
    segments = []
    for mesh in json.loads(row["mesh"]):
        segments += _parse_mesh(mesh, is_planar="Planar" in row.get("kind", ""))
    return ParsedRupture(
        segments,
        magnitude=_get_number_text(row, "mag"),
        tectonic_type=_parse_tectonic_type(row),
        rake=_get_number_text(row, "rake"),
        hypocentre=build_hypocentre(
            _get_number_text(row, "lon"), _get_number_text(row, "lat"), _get_number_text(row, "dep")
        ),
    )


def is_csv(file: TextFile) -> bool:
    """Return True if `file` has the suffix .csv and is not XML."""
    return file.suffix == ".csv" and not file.is_xml


def read_csv(file: TextFile, options: RuptureOptions) -> ParsedRupture | None:
    """Read the single rupture in `file`. Return None for a table of WKT geometries, which is a GIS layer."""
    try:
        rows = _parse_rows(file.text)
        if rows and "mag" in rows[0] and "mesh" in rows[0]:
            if len(rows) > 1:
                raise InputError(
                    "It lists {count:,} ruptures. Keep the header and the one row that you want.", count=len(rows)
                )
            return _parse_rupture_row(rows[0])
    except InputError:  # a subclass of ValueError
        raise
    except (ValueError, TypeError, RecursionError, csv.Error):
        raise InputError("Its mesh is not lists of longitudes, latitudes and depths. Export it again.") from None
    if _WKT_PATTERN.search(file.text):
        return None
    raise InputError("It is a table, and not a rupture as OpenQuake exports one. {advice}", advice=FORMATS_ADVICE)
