"""Japan's standard mesh codes (JIS X 0410), on JGD2000 or later, which counts as WGS84.

Each group of digits picks a row, counted from the south, and a column, from the west, in the cell before it:

    5339  45  27  3         80 km        10 km      1 km         quarters, up to three times
    |     |   |   |         1° by 40′    8 by 8     10 by 10     +---+---+
    |     |   |   quarter                                        | 3 | 4 |
    |     |   1 km          row 53 is at 53 / 1.5° north         +---+---+
    |     10 km             column 39 is at 139° east            | 1 | 2 |
    80 km                                                        +---+---+

The 5 km mesh is a quarter of the 10 km cell. The 2 km mesh has the even digits of its south-west 1 km cell, and a 5.
"""

from __future__ import annotations

import re

import numpy as np

from ..errors import InputError
from ..tabular.value_parsing import Cells, normalize_text
from ..type_aliases import Array

_CODE_PATTERN = re.compile(
    r"""
    (?P<km80>\d{4})
    (?: (?P<km10>[0-7]{2})
        (?: (?P<km5>[1-4])
          | (?P<km2>[02468]{2}) 5
          | (?P<km1>\d\d) (?P<quarters>[1-4]{0,3})
        )?
    )?
    """,
    re.VERBOSE,
)
_PADDING_PATTERN = re.compile(r"[\s-]|\.0$")
_ROWS_PER_DEGREE = 1.5  # of the 80 km mesh
_FIRST_LONGITUDE = 100


def build_tokyo_datum_error() -> InputError:
    """Return the error for mesh codes on the Tokyo datum."""
    return InputError(
        "Mesh codes that end in N are on the old Tokyo datum, about 460 m off. Download a later edition of the file."
    )


def _decode_cell(code: object) -> tuple[float, float, float]:
    """Return the row and column of the south-west corner of the cell `code`, and its size, in 80 km cells."""
    text = _PADDING_PATTERN.sub("", normalize_text(code))
    match = _CODE_PATTERN.fullmatch(text.removesuffix("N"))
    if match is None:
        return np.nan, np.nan, np.nan
    if text.endswith("N"):
        raise build_tokyo_datum_error()
    km80, km10, km5, km2, km1, quarters = match.groups()
    row = float(km80[:2])
    column = float(km80[2:])
    size = 1.0
    for digits, divisions in ((km10, 8), (km1 or km2, 10)):
        if digits:
            size /= divisions
            row += size * int(digits[0])
            column += size * int(digits[1])
    if km2:
        size *= 2
    for quarter in km5 or quarters or "":
        north, east = divmod(int(quarter) - 1, 2)
        size /= 2
        row += size * north
        column += size * east
    return row, column, size


def compute_cell_centres(codes: Cells) -> tuple[Array, Array, Array]:
    """Return the centre longitude, centre latitude and width in degrees of each of `codes`; NaN if invalid."""
    cells = [_decode_cell(code) for code in np.asarray(codes, object).tolist()]
    row, column, size = np.array(cells, float).reshape(-1, 3).T
    lon = _FIRST_LONGITUDE + column + size / 2
    lat = (row + size / 2) / _ROWS_PER_DEGREE
    return lon, lat, size


def format_cell_wkt(code: object) -> str | None:
    """Return the cell of a mesh `code` as a WKT polygon, or None if `code` is invalid."""
    row, column, size = _decode_cell(code)
    if np.isnan(size):
        return None
    west, east = _FIRST_LONGITUDE + column, _FIRST_LONGITUDE + column + size
    south, north = row / _ROWS_PER_DEGREE, (row + size) / _ROWS_PER_DEGREE
    return f"POLYGON (({west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}))"


class MeshCellIndex:
    """An index of the mesh cells centred at `lon` and `lat`, each `width` degrees wide."""

    def __init__(self, lon: Array, lat: Array, width: float) -> None:
        self._cells_per_degree = round(1 / width)
        keys = self._compute_keys(lon, lat)
        self._order = np.argsort(keys, kind="stable")
        self._sorted_keys = keys[self._order]

    def _compute_keys(self, lon: Array, lat: Array) -> Array:
        """Return an integer key, packed from the row and column, for the cell that contains each location."""
        tie_break_offset = 1e-9  # by the standard, an edge belongs to the cell to its north and east
        rows = np.floor(lat * (_ROWS_PER_DEGREE * self._cells_per_degree) + tie_break_offset).astype(np.int64)
        columns = np.floor((lon - _FIRST_LONGITUDE) * self._cells_per_degree + tie_break_offset).astype(np.int64)
        return (rows << 32) + columns

    def find_indices(self, lon: Array, lat: Array) -> Array:
        """Return the index of the cell that contains each site at `lon` and `lat`, or -1."""
        keys = self._compute_keys(lon, lat)
        sorted_indices = np.minimum(np.searchsorted(self._sorted_keys, keys), len(self._sorted_keys) - 1)
        return np.where(self._sorted_keys[sorted_indices] == keys, self._order[sorted_indices], -1)
