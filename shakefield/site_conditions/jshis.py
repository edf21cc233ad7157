"""A fast reader for J-SHIS's surface-ground CSV, which has 6.2 million rows for all of Japan.

It handles only the original layout. A file re-saved by a spreadsheet goes to the general table reader.
"""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ..coordinates.mesh_codes import build_tokyo_datum_error
from ..errors import InputError
from ..tabular.readers.simple_csv import iter_byte_columns, parse_byte_column
from ..type_aliases import Array

MAX_BYTES = 1_000_000_000
CELL_WIDTH_DEGREES = 1 / 320  # of the 250 m mesh
CELL_HEIGHT_DEGREES = 1 / 480
_MESH_CODE_LENGTH = 10
_MAX_COMMENT_BYTES = 10_000


class SurfaceCells(NamedTuple):
    """The centre and the Vs30 of each mesh cell. Vs30 is 0 in coastal water."""

    lon: Array
    lat: Array
    vs30: Array


def read_header(file: IO[bytes]) -> list[str]:
    """Return the column names in the last leading comment line, leaving `file` at its first data row."""
    last_comment = b""
    while True:
        offset = file.tell()
        line = file.readline(_MAX_COMMENT_BYTES).removeprefix(codecs.BOM_UTF8)
        if not line.startswith(b"#"):
            file.seek(offset)
            return [name.strip("# \r\n").upper() for name in last_comment.decode("latin-1").split(",")]
        last_comment = line


def split_mesh_code_digits(codes: Array, digit_count: int) -> Array:
    """Return the digits of `codes` as `digit_count` rows. Raise ValueError for codes of any other length."""
    if codes.shape[1] > digit_count and (codes[:, digit_count] == ord("N")).any():
        raise build_tokyo_datum_error()
    digits = np.ascontiguousarray(codes.T).astype(np.int32) - ord("0")
    if len(digits) != digit_count or digits.min() < 0 or digits.max() > 9:
        raise ValueError(f"These are not mesh codes of {digit_count} digits.")
    return digits


def _compute_cell_centres(codes: Array) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of the centres of the 250 m cells `codes`.

    The symbols follow JIS X 0410, where m and n number the quadrants of a cell:

        3 4
        1 2
    """
    p1, p2, u1, u2, q, v, r, w, m, n = split_mesh_code_digits(codes, _MESH_CODE_LENGTH)
    row = 3200 * p1 + 320 * p2 + 40 * q + 4 * r + 2 * ((m - 1) // 2) + (n - 1) // 2
    column = 3200 * u1 + 320 * u2 + 40 * v + 4 * w + 2 * ((m - 1) % 2) + (n - 1) % 2
    return 100 + (column + 0.5) * CELL_WIDTH_DEGREES, (row + 0.5) * CELL_HEIGHT_DEGREES


def read_surface_cells(file: IO[bytes], field: str = "AVS") -> SurfaceCells | None:
    """Read the mesh cells of `file`, with Vs30 from `field`. Return None if it is not in J-SHIS's layout."""
    names = read_header(file)
    if names[0] != "CODE" or field not in names[1:]:
        return None
    batches = []
    try:
        for codes, values in iter_byte_columns(file, len(names), [0, names.index(field)]):
            lon, lat = _compute_cell_centres(codes)
            batches.append(SurfaceCells(lon, lat, parse_byte_column(values, blank_value=0)))
    except InputError:  # a subclass of ValueError
        raise
    except ValueError:
        return None
    if not batches:
        return None
    return SurfaceCells(*(np.concatenate(parts) for parts in zip(*batches, strict=False)))


def read_jshis_file(path: Path, field: str | None) -> SurfaceCells | None:
    """Read the J-SHIS file at `path`, with Vs30 from `field` (default AVS). Return None for any other layout."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            "{file} is over {limit:g} GB, which is the limit for a map. Cut it down.",
            file=path.name,
            limit=MAX_BYTES / 1e9,
        )
    with path.open("rb") as file:
        return read_surface_cells(file, (field or "AVS").upper())
