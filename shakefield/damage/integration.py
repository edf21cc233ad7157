"""Integration of fragility curves over the distribution of the ground motion.

`poes` are probabilities of each damage state or worse, as (state, structure). A lognormal curve has a closed
form. Any other curve is convolved once with Gaussians on a grid of means and sigmas, and each structure's
probabilities are interpolated from that table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from statistics import NormalDist

import numpy as np

from ..normal import compute_survival
from ..type_aliases import Array, FloatOrArray
from .motion import MotionDistribution

CurveFunction = Callable[[Array], Array]  # maps levels in ln units or intensity units to (state, level)

_CDF_MAX_Z = 8  # the table of Φ spans ± this many standard deviations
_CDF_STEPS_PER_SIGMA = 1024  # accurate to 3e-8

# These keep the error under 0.001, even for a step function.
_SIGMAS_PER_OCTAVE = 8  # each table covers one doubling of sigma
_NODES_PER_SIGMA = 12  # tabulated means, per smallest sigma of the table
_SAMPLES_PER_STEEP_CELL = 128  # a cell is the interval between two means
_STEEP_CELL_THRESHOLD = 0.01  # a cell in which the curve changes less needs only three samples
_TAIL_SIGMAS = 5
_MIN_TABLE_OCTAVE = -4  # a sigma below 2 to this power would need too large a table, and uses quantiles
_QUANTILE_COUNT = 2000
_ROW_BATCH_SIZE = 100


@cache
def _build_cdf_table() -> tuple[Array, Array]:
    values = compute_survival(-np.linspace(-_CDF_MAX_Z, _CDF_MAX_Z, 2 * _CDF_MAX_Z * _CDF_STEPS_PER_SIGMA + 1))
    return values, np.diff(values, append=values[-1])


def compute_normal_cdf(z: Array) -> Array:
    """Return Φ(`z`), interpolated from a table for speed: a million buildings need 20 million values."""
    values, slopes = _build_cdf_table()
    result = np.clip(z, -_CDF_MAX_Z, _CDF_MAX_Z)
    result += _CDF_MAX_Z
    result *= _CDF_STEPS_PER_SIGMA
    with np.errstate(invalid="ignore"):  # NaN casts to an arbitrary node, and remains NaN
        node = result.astype(np.intp)
    result -= node
    result *= slopes.take(node, mode="clip")
    result += values.take(node, mode="clip")
    return result


def remove_crossings(poes: Array) -> Array:
    """Raise each state's probability to the maximum of the worse states', in place, and return `poes`."""
    for state in range(len(poes) - 2, -1, -1):
        np.maximum(poes[state], poes[state + 1], out=poes[state])
    return poes


def integrate_lognormal_curves(distribution: MotionDistribution, ln_medians: Array, beta: FloatOrArray) -> Array:
    """Return the probability of each state or worse, integrated over `distribution`, for curves with one `beta`.

    `ln_medians` is (state, structure).
    """
    poes = np.zeros(ln_medians.shape)
    for component in distribution.components:
        total_sigma = np.sqrt(beta * beta + component.sigma * component.sigma)
        for state, ln_median in enumerate(ln_medians):  # one state at a time fits the CPU cache
            poes[state] += component.weight * compute_normal_cdf((component.mean - ln_median) / total_sigma)
    return remove_crossings(poes)


def sort_into_groups(codes: Array) -> tuple[Array, list[tuple[int, slice]]]:
    """Return the stable sort order of the integers `codes`, and each distinct code with its slice of that order."""
    if not len(codes):
        return np.zeros(0, np.intp), []
    if np.abs(codes).max() < 2**15:
        codes = codes.astype(np.int16)  # NumPy uses radix sort for int16
    order = np.argsort(codes, kind="stable")
    starts = [0, *(np.flatnonzero(np.diff(codes[order])) + 1).tolist()]
    return order, [
        (int(codes[order[start]]), slice(start, end)) for start, end in zip(starts, [*starts[1:], None], strict=False)
    ]


def iter_groups(codes: Array) -> Iterator[tuple[int, Array]]:
    """Yield each distinct integer in `codes`, with the indices of its rows."""
    order, runs = sort_into_groups(codes)
    for code, run in runs:
        yield code, order[run]


@cache
def _compute_normal_quantiles() -> Array:
    return np.array([NormalDist().inv_cdf((i + 0.5) / _QUANTILE_COUNT) for i in range(_QUANTILE_COUNT)])


class CurveIntegrator:
    """Integrates an arbitrary `curve` over normal distributions. The curve is assumed constant outside `span`."""

    def __init__(self, curve: CurveFunction, span: tuple[float, float]) -> None:
        self._curve = curve
        self._low, self._high = span
        self._state_count = len(curve(np.zeros(1)))
        self._tables: dict[int, Array] = {}

    def integrate(self, mean: Array, sigma: Array) -> Array:
        """Return the curve's expectation for each `mean` and `sigma`, as (state, row); NaN where either is NaN."""
        if not sigma.any():
            return np.where(np.isnan(mean), np.nan, self._curve(mean))
        poes = np.full((self._state_count, len(mean)), np.nan)
        is_finite = np.isfinite(mean + sigma)
        deterministic_rows = np.flatnonzero(is_finite & (sigma == 0))
        if len(deterministic_rows):
            poes[:, deterministic_rows] = self._curve(mean[deterministic_rows])

        uncertain_rows = np.flatnonzero(is_finite & (sigma > 0))
        octaves = np.floor(np.log2(sigma[uncertain_rows])).astype(np.int16)
        for octave, indices in iter_groups(octaves):
            rows = uncertain_rows[indices]
            if octave < _MIN_TABLE_OCTAVE:
                poes[:, rows] = self._integrate_by_quantiles(mean[rows], sigma[rows])
            else:
                poes[:, rows] = self._interpolate_table(octave, mean[rows], sigma[rows])
        return poes

    def _integrate_by_quantiles(self, mean: Array, sigma: Array) -> Array:
        poes = np.empty((self._state_count, len(mean)))
        for start in range(0, len(mean), _ROW_BATCH_SIZE):
            rows = slice(start, start + _ROW_BATCH_SIZE)
            points = mean[rows, None] + sigma[rows, None] * _compute_normal_quantiles()
            poes[:, rows] = self._curve(points.ravel()).reshape(self._state_count, -1, _QUANTILE_COUNT).mean(axis=2)
        return poes

    def _compute_mean_axis(self, octave: int) -> tuple[float, float, float]:
        """Return the first mean, last mean and step of the table for `octave`. Beyond them the result is constant."""
        half_width = _TAIL_SIGMAS * 2.0 ** (octave + 1)
        return self._low - half_width, self._high + half_width, 2.0**octave / _NODES_PER_SIGMA

    def _compute_cell_averages(self, centres: Array, step: float) -> Array:
        """Return the curve's average in each cell, as (state, cell): by Simpson's rule, or by sampling where steep."""
        edges = self._curve(np.append(centres - step / 2, centres[-1] + step / 2))
        left, centre, right = edges[:, :-1], self._curve(centres), edges[:, 1:]
        averages = (left + 4 * centre + right) / 6
        steep_cells = np.flatnonzero(
            (np.abs(centre - left) + np.abs(right - centre) > _STEEP_CELL_THRESHOLD).any(axis=0)
        )
        offsets = (np.arange(_SAMPLES_PER_STEEP_CELL) + 0.5) / _SAMPLES_PER_STEEP_CELL - 0.5
        points = centres[steep_cells, None] + step * offsets
        averages[:, steep_cells] = (
            self._curve(points.ravel())
            .reshape(self._state_count, len(steep_cells), _SAMPLES_PER_STEEP_CELL)
            .mean(axis=2)
        )
        return averages

    def _build_table(self, octave: int) -> Array:
        """Return the integrals for sigmas from 2 ** `octave` to twice that, as (state, sigma, mean)."""
        first, last, step = self._compute_mean_axis(octave)
        margin = 2 * _TAIL_SIGMAS * _NODES_PER_SIGMA
        nodes = np.arange(-margin, int((last - first) / step) + 2 + margin)
        cells = self._compute_cell_averages(first + step * nodes, step)

        table = np.empty((self._state_count, _SIGMAS_PER_OCTAVE + 1, len(nodes) - 2 * margin))
        for sigma_index in range(_SIGMAS_PER_OCTAVE + 1):
            sigma_in_nodes = _NODES_PER_SIGMA * 2 ** (sigma_index / _SIGMAS_PER_OCTAVE)
            kernel = np.exp(-0.5 * (np.arange(-margin, margin + 1) / sigma_in_nodes) ** 2)
            for state in range(self._state_count):
                table[state, sigma_index] = np.convolve(cells[state], kernel / kernel.sum(), "valid")
        return table

    def _interpolate_table(self, octave: int, mean: Array, sigma: Array) -> Array:
        """Interpolate the table for `octave` bilinearly at each `mean` and `sigma`.

                      mean_index    + 1
        sigma_index       o--------o      `mean_fraction` and `sigma_fraction` run from 0 to 1 within the cell
                          |   x    |
                + 1       o--------o
        """
        if octave not in self._tables:
            self._tables[octave] = self._build_table(octave)
        table = self._tables[octave]

        first, last, step = self._compute_mean_axis(octave)
        mean_fraction = (np.clip(mean, first, last) - first) / step
        sigma_fraction = (np.log2(sigma) - octave) * _SIGMAS_PER_OCTAVE
        mean_index = mean_fraction.astype(np.intp)
        sigma_index = np.minimum(sigma_fraction.astype(np.intp), _SIGMAS_PER_OCTAVE - 1)
        mean_fraction -= mean_index
        sigma_fraction -= sigma_index

        # Fancy indexing on two axes is slow, so they are flattened into one.
        entries = table.reshape(self._state_count, -1)
        row_length = table.shape[2]
        top_left = sigma_index * row_length + mean_index
        bottom_left = top_left + row_length
        poes = entries.take(top_left, axis=1) * ((1 - mean_fraction) * (1 - sigma_fraction))
        poes += entries.take(top_left + 1, axis=1) * (mean_fraction * (1 - sigma_fraction))
        poes += entries.take(bottom_left, axis=1) * ((1 - mean_fraction) * sigma_fraction)
        poes += entries.take(bottom_left + 1, axis=1) * (mean_fraction * sigma_fraction)
        return poes
