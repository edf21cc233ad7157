"""GDAL's contours, against brute force."""

import numpy as np
import pytest
from shakefield.plugin.readers.backend import QgisBackend


def find_crossings(values, level):
    """Return the (column, row) of each crossing of `level` between two adjacent cells."""
    crossings = []
    for row, column in np.ndindex(values.shape):
        for next_row, next_column in ((row + 1, column), (row, column + 1)):
            if next_row < values.shape[0] and next_column < values.shape[1]:
                fraction = (level - values[row, column]) / (values[next_row, next_column] - values[row, column])
                if 0 < fraction < 1:
                    crossings.append((column + fraction * (next_column - column), row + fraction * (next_row - row)))
    return np.array(crossings)


def test_contours_pass_through_every_crossing_and_stay_within_half_a_cell_of_one():
    rng = np.random.default_rng(0)
    values = rng.uniform(0, 6, (15, 20))
    values[:, 16:] = np.nan
    vertices = np.vstack(QgisBackend.trace_contours(values, 3.0))
    distances = np.linalg.norm(vertices[:, None] - find_crossings(values, 3.0), axis=2)
    assert distances.min(axis=0).max() < 1e-6
    assert distances.min(axis=1).max() < 0.5 + 1e-6


def test_contour_around_a_peak_is_closed():
    (line,) = QgisBackend.trace_contours(np.pad([[4.0]], 2, constant_values=2.0), 3.0)
    assert line[0].tolist() == line[-1].tolist()
    assert set(map(tuple, line.round(5).tolist())) == {(1.5, 2), (2, 1.5), (2.5, 2), (2, 2.5)}


@pytest.mark.parametrize(("inner", "outer"), [(np.nan, np.nan), (5, np.nan), (5, 5), (3, 3), (3, 2)])
def test_no_contour_unless_adjacent_values_straddle_the_level(inner, outer):
    values = np.pad(np.full((3, 3), inner, float), 2, constant_values=outer)
    assert QgisBackend.trace_contours(values, 3.0) == []
