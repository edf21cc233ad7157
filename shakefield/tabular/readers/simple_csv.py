"""Read selected columns of a very long, machine-written CSV file with NumPy.

The layout must be known: ASCII, commas, no quotes, and rows of equal length. `TextTable` reads any layout,
but slowly. `numpy.loadtxt` takes about 50% longer on J-SHIS's surface file, which has 6.2 million rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from ...cancellation import check_cancelled
from ...type_aliases import Array

_CHUNK_BYTES = 1 << 19  # a chunk and its working arrays fit in the CPU cache
_MAX_CELL_BYTES = 40
_IS_BLANK_BYTE = np.isin(np.arange(256), list(b"\0 -\r"))  # indexed by byte value


def iter_byte_columns(file: IO[bytes], column_count: int, column_indices: Sequence[int]) -> Iterator[list[Array]]:
    """Yield batches of the columns at `column_indices` from the rest of `file`.

    Each column is a matrix with a zero-padded row of untrimmed bytes for each cell. Raise ValueError if a row does
    not have `column_count` cells.
    """
    while chunk := file.read(_CHUNK_BYTES) + file.readline():
        check_cancelled()
        if chunk.isspace():
            continue
        byte_values = np.frombuffer(chunk.strip() + b"\n", np.uint8)
        is_newline = byte_values == ord("\n")
        cell_ends = np.flatnonzero(is_newline | (byte_values == ord(",")))
        row_count = np.count_nonzero(is_newline)
        if (
            len(cell_ends) != row_count * column_count
            or not is_newline[cell_ends[column_count - 1 :: column_count]].all()
        ):
            raise ValueError(f"Not every row has {column_count} cells.")
        cell_starts = np.append(0, cell_ends[:-1] + 1)
        yield [
            _extract_cells(byte_values, cell_starts[column::column_count], cell_ends[column::column_count])
            for column in column_indices
        ]


def _extract_cells(byte_values: Array, starts: Array, ends: Array) -> Array:
    lengths = ends - starts
    max_length = int(lengths.max())
    if max_length > _MAX_CELL_BYTES:
        raise ValueError("A cell is too long for a plain table.")
    cells = np.zeros((len(starts), max(max_length, 1)), np.uint8)
    for offset in range(max_length):
        cells[:, offset] = np.where(offset < lengths, byte_values.take(starts + offset, mode="clip"), 0)
    return cells


def parse_byte_column(cells: Array, blank_value: float) -> Array:
    """Parse `cells` from `iter_byte_columns`. Blanks and dashes give `blank_value`; other text is a ValueError."""
    numbers = _parse_fixed_point(cells)
    unparsed_indices = np.flatnonzero(np.isnan(numbers))
    is_blank = _IS_BLANK_BYTE[cells[unparsed_indices]].all(axis=1)
    numbers[unparsed_indices[is_blank]] = blank_value
    fallback_indices = unparsed_indices[~is_blank]
    numbers[fallback_indices] = cells.view(f"S{cells.shape[1]}")[fallback_indices, 0].astype(float)
    return numbers


def _parse_fixed_point(cells: Array) -> Array:
    """Parse cells such as ``  297.6`` exactly, as 2976 / 10, much faster than `astype`. Other cells become NaN."""
    cell_count = len(cells)
    mantissa = np.zeros(cell_count)
    divisor = np.ones(cell_count)
    has_digit = np.zeros(cell_count, bool)
    has_point = np.zeros(cell_count, bool)
    is_simple = np.ones(cell_count, bool)
    for byte_values in np.ascontiguousarray(cells.T):
        is_digit = (byte_values >= ord("0")) & (byte_values <= ord("9"))
        is_first_point = (byte_values == ord(".")) & ~has_point
        is_leading_space = (byte_values == ord(" ")) & ~has_digit & ~has_point
        is_simple &= is_digit | is_first_point | is_leading_space | (byte_values == 0) | (byte_values == ord("\r"))
        mantissa = np.where(is_digit, 10 * mantissa + (byte_values - ord("0")), mantissa)
        divisor[is_digit & has_point] *= 10
        has_digit |= is_digit
        has_point |= is_first_point
    is_exact = (mantissa < 2**53) & (divisor <= 1e22)
    return np.where(is_simple & has_digit & is_exact, mantissa / divisor, np.nan)
