"""Spatially correlated Gaussian random fields, by the spectral method (sums of sinusoids).

The cost is linear in the number of sites, and a site's value does not depend on the other sites.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...cancellation import check_cancelled
from ...imt import IntensityMeasureType
from ...type_aliases import Array
from ..conditioning.correlation import EXPONENTIAL_TERMS, NUGGET, build_imt_correlation_matrix
from ..conditioning.kriging import StationResiduals

_WAVE_COUNTS = (256, 768)  # for each term of the correlation model
_ROW_BATCH_SIZE = 256
_LOW_DISCREPANCY_STEPS = (0.7548776662, 0.5698402910)  # their multiples modulo 1 fill the unit square evenly
_DIRECTION_STREAM, _EVENT_STREAM, _COEFFICIENT_STREAM, _STATION_STREAM, _ERROR_STREAM, _SITE_STREAM, _BRANCH_STREAM = (
    range(7)
)


def _compute_wave_vectors(wave_count: int, range_km: float, offsets: Array) -> Array:
    """Return wave vectors, as (3, wave), whose mean correlation is exp(-distance / `range_km`)."""
    indices = np.arange(wave_count)
    # The wavenumbers are equally spaced quantiles of the spectral density. With wavenumber = tan(angle) / range, the
    # spectral CDF has a closed form, which is inverted by interpolation.
    angles = np.linspace(0, np.pi / 2, 100_001)
    spectral_cdf = (2 * angles - np.sin(2 * angles)) / np.pi
    wavenumber = np.tan(np.interp((indices + 0.5) / wave_count, spectral_cdf, angles)) / range_km
    # The directions cover the unit sphere evenly.
    z = 2 * ((offsets[0] + _LOW_DISCREPANCY_STEPS[0] * indices) % 1) - 1
    azimuth = 2 * np.pi * (offsets[1] + _LOW_DISCREPANCY_STEPS[1] * indices)
    radius = np.sqrt(1 - z * z)
    return wavenumber * np.array([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


def _generate_waves(seed: int) -> tuple[Array, Array]:
    """Return the vector and the amplitude of every wave. All realisations with this `seed` share them."""
    offsets = np.random.default_rng([seed, _DIRECTION_STREAM]).random((len(EXPONENTIAL_TERMS), 2))
    vectors = []
    amplitudes = []
    for wave_count, (variance_fraction, range_km), term_offsets in zip(
        _WAVE_COUNTS, EXPONENTIAL_TERMS, offsets, strict=False
    ):
        vectors.append(_compute_wave_vectors(wave_count, range_km, term_offsets))
        amplitudes.append(np.full(wave_count, math.sqrt(variance_fraction / wave_count)))
    return np.hstack(vectors).astype(np.float32), np.concatenate(amplitudes).astype(np.float32)


def _compute_matrix_sqrt(correlations: Array) -> Array:
    """Return the symmetric square root of `correlations`, which maps independent normals to correlated ones."""
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    return (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)) @ eigenvectors.T).astype(np.float32)


class _RandomStreams:
    """The random streams of one batch, each determined by the seed, the batch index and a stream key."""

    def __init__(
        self, imts: Sequence[IntensityMeasureType], realisation_count: int, seed: int, batch_index: int
    ) -> None:
        self._imts = list(imts)
        self._realisation_count = realisation_count
        self._seed = seed
        self._batch_index = batch_index
        self._correlation_sqrt = _compute_matrix_sqrt(build_imt_correlation_matrix(imts))

    def _create_generator(self, *key: int) -> np.random.Generator:
        # The first batch uses the seed without a spawn key.
        spawn_key = (self._batch_index,) if self._batch_index else ()
        return np.random.default_rng(np.random.SeedSequence([self._seed, *key], spawn_key=spawn_key))

    def sample_independent(self, key: int, row_count: int, imt: IntensityMeasureType) -> Array:
        """Return standard normals as (row, realisation), independent of those of other IMTs."""
        generator = self._create_generator(key, self._imts.index(imt))
        return generator.standard_normal((row_count, self._realisation_count), np.float32)

    def sample_arrival_times(self, rates: Sequence[float]) -> Array:
        """Return exponential arrival times, as (realisation, rate).

        Within any subset of `rates`, the probability that one arrives first is proportional to its rate.
        """
        return self._create_generator(_BRANCH_STREAM).standard_exponential(
            (self._realisation_count, len(rates))
        ) / np.array(rates)

    def sample_correlated(
        self, key: tuple[int, ...], row_count: int, imts: Sequence[IntensityMeasureType]
    ) -> dict[IntensityMeasureType, Array]:
        """Return standard normals as (row, realisation), correlated between `imts`. The same `key` repeats them."""
        generators = [self._create_generator(*key, index) for index in range(len(self._imts))]
        mixing_matrix = self._correlation_sqrt[[self._imts.index(imt) for imt in imts]]
        samples = np.empty((len(imts), row_count, self._realisation_count), np.float32)
        for start in range(0, row_count, _ROW_BATCH_SIZE):
            check_cancelled()
            shape = (min(_ROW_BATCH_SIZE, row_count - start), self._realisation_count)
            independent = np.array([generator.standard_normal(shape, np.float32) for generator in generators])
            samples[:, start : start + _ROW_BATCH_SIZE] = np.tensordot(mixing_matrix, independent, 1)
        return dict(zip(imts, samples, strict=False))


@dataclass(frozen=True)
class RandomField:
    """One batch of realisations of normal residuals that are correlated in space and between IMTs.

    A residual is tau * event term + phi * (sum of the waves at the location + nugget). Build one with
    `from_seed`.
    """

    realisation_count: int
    streams: _RandomStreams
    origin: Array  # the point of zero phase; near the sites, so that float32 suffices
    wave_vectors: Array
    event_terms: Mapping[IntensityMeasureType, Array]  # (1, realisation)
    # (2 * wave, realisation): the cosine coefficients, then the sine coefficients.
    coefficients: Mapping[IntensityMeasureType, Array]

    @classmethod
    def from_seed(
        cls, imts: Sequence[IntensityMeasureType], realisation_count: int, seed: int, batch_index: int, origin: Array
    ) -> RandomField:
        """Sample the event terms and the wave coefficients of `realisation_count` realisations."""
        streams = _RandomStreams(imts, realisation_count, seed, batch_index)
        vectors, amplitudes = _generate_waves(seed)
        coefficients = streams.sample_correlated((_COEFFICIENT_STREAM,), 2 * len(amplitudes), imts)
        for imt_coefficients in coefficients.values():
            imt_coefficients *= np.tile(amplitudes, 2)[:, None]
        return cls(
            realisation_count,
            streams,
            origin,
            vectors,
            streams.sample_correlated((_EVENT_STREAM,), 1, imts),
            coefficients,
        )

    def _compute_basis(self, positions: Array) -> Array:
        """Return the cosine and the sine of every wave at `positions`, as (location, 2 * wave)."""
        phases = (positions - self.origin).astype(np.float32) @ self.wave_vectors
        return np.hstack([np.cos(phases), np.sin(phases)])

    def _compute_residuals(
        self, imt: IntensityMeasureType, basis: Array, nugget: Array, tau: Array, phi: Array
    ) -> Array:
        """Return the total (between-event plus within-event) ln residuals of `imt`.

        `nugget` holds the spatially uncorrelated normals. `tau` and `phi` are (location, realisation) or
        (location, 1).
        """
        check_cancelled()
        within_event = basis @ self.coefficients[imt] + np.float32(math.sqrt(NUGGET)) * nugget
        return within_event * phi + tau * self.event_terms[imt]

    def sample_at_sites(
        self, first_row: int, positions: Array, sigmas: Mapping[IntensityMeasureType, tuple[Array, Array]]
    ) -> dict[IntensityMeasureType, Array]:
        """Return the ln residuals of a block of sites, as (site, realisation). `sigmas` has each IMT's tau and phi."""
        basis = self._compute_basis(positions)
        nugget = self.streams.sample_correlated((_SITE_STREAM, first_row), len(positions), list(sigmas))
        residuals = {}
        for imt, (tau, phi) in sigmas.items():
            residuals[imt] = self._compute_residuals(imt, basis, nugget[imt], tau, phi)
        return residuals

    def sample_at_stations(self, imt: IntensityMeasureType, stations: StationResiduals) -> Array:
        """Return simulated residuals at `stations`, including observation error, as (station, realisation)."""
        station_count = stations.station_index.max() + 1
        nugget = self.streams.sample_correlated((_STATION_STREAM,), station_count, [imt])[imt]
        residuals = (
            self.streams.sample_independent(_ERROR_STREAM, station_count, imt)[stations.station_index]
            * stations.observation_sd[:, None]
        )
        for start in range(0, len(residuals), _ROW_BATCH_SIZE):
            rows = slice(start, start + _ROW_BATCH_SIZE)
            station_batch = stations.take(rows)
            basis = self._compute_basis(station_batch.position)
            tau = station_batch.tau.astype(np.float32)[:, None]
            phi = station_batch.phi.astype(np.float32)[:, None]
            residuals[rows] += self._compute_residuals(imt, basis, nugget[station_batch.station_index], tau, phi)
        return residuals
