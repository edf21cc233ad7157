"""Simple kriging of station residuals: a multivariate normal distribution conditioned on observations.

With r the station residuals, K their covariance and k their covariance with a site, the site's mean shifts
by kᵀK⁻¹r and its variance decreases by kᵀK⁻¹k. No site-by-site matrix is needed, so sites are independent.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple

import numpy as np

from ...cancellation import check_cancelled
from ...gmm.base import GroundMotion
from ...imt import IntensityMeasureType
from ...type_aliases import Array, FloatOrArray
from .cholesky import InverseCholeskyFactor, compute_inverse_cholesky
from .correlation import (
    NUGGET,
    build_imt_correlation_matrix,
    compute_chord_distances,
    compute_imt_correlation,
    compute_spatial_correlation,
)

_SITE_BATCH_SIZE = 256  # so that a batch of covariances fits the CPU cache
_PRIOR_OBSERVATION_COUNT = 10  # shrinks the sigma scale towards 1 when there are few stations
_MATMUL_LOCK = Lock()  # a matrix product uses every core; two concurrent ones take twice as long as in sequence


class StationResiduals(NamedTuple):
    """Residuals of observations against a GMM, in ln units."""

    station_index: Array
    position: Array  # from `to_spherical_xyz`
    residual: Array  # ln(observed / median)
    tau: Array  # the GMM's between-event standard deviation; phi is within-event
    phi: Array
    observation_sd: Array  # the standard deviation of the observation error

    def take(self, selection: Array | slice) -> StationResiduals:
        """Return the observations in `selection`."""
        return StationResiduals(*(column[selection] for column in self))


@dataclass(frozen=True, eq=False)
class Kriging:
    """Fitted kriging weights for the observations of one or more IMTs. Build one with `fit_kriging`."""

    imts: list[IntensityMeasureType]
    residuals: StationResiduals  # concatenated in the order of `imts`
    imt_indices: Array  # each residual's index into `imts`
    inverse_factor: InverseCholeskyFactor
    weights: Array  # K⁻¹r

    @property
    def sigma_scale(self) -> float:
        """The factor on sigma that matches it to the variance of this earthquake's residuals."""
        chi_square = self.residuals.residual @ self.weights
        return math.sqrt((chi_square + _PRIOR_OBSERVATION_COUNT) / (len(self.weights) + _PRIOR_OBSERVATION_COUNT))

    def _compute_imt_correlations(self, imt: IntensityMeasureType) -> Array:
        """Return the correlation of `imt` with the IMT of each observation."""
        return np.array([compute_imt_correlation(imt, other) for other in self.imts])[self.imt_indices]

    def compute_event_term(self, imt: IntensityMeasureType) -> float:
        """Return the between-event residual of `imt` in ln units. The conditioned mean already includes it."""
        tau = self.residuals.tau
        return float(tau.mean() * ((tau * self._compute_imt_correlations(imt)) @ self.weights))

    def compute_leave_one_out(self) -> tuple[Array, Array]:
        """Return each observation's leave-one-out residual, and the standard deviation of that residual."""
        precision = self.inverse_factor.compute_inverse_diagonal()
        return self.weights / precision, self.sigma_scale / np.sqrt(precision)

    def iter_covariances(
        self, imt: IntensityMeasureType, positions: Array, tau: FloatOrArray, phi: FloatOrArray
    ) -> Iterator[tuple[slice, Array]]:
        """Yield the slice of each batch of `positions`, with its covariance k as (site, observation)."""
        imt_correlations = self._compute_imt_correlations(imt)
        station_tau = self.residuals.tau * imt_correlations
        station_phi = self.residuals.phi * imt_correlations
        tau = np.broadcast_to(tau, len(positions))
        phi = np.broadcast_to(phi, len(positions))
        for start in range(0, len(positions), _SITE_BATCH_SIZE):
            check_cancelled()
            sites = slice(start, start + _SITE_BATCH_SIZE)
            # k = tau tau' + phi phi' correlation, computed in place since this is the hot loop.
            k = compute_spatial_correlation(compute_chord_distances(positions[sites], self.residuals.position))
            k *= station_phi
            k *= phi[sites, None]
            k += np.outer(tau[sites], station_tau)
            yield sites, k

    def compute_update(self, imt: IntensityMeasureType, positions: Array, prior: GroundMotion) -> tuple[Array, Array]:
        """Return the shift of the ln median of `imt` at `positions`, and the conditional standard deviation."""
        shift = np.empty(len(positions))
        explained_variance = np.empty(len(positions))
        for sites, k in self.iter_covariances(imt, positions, prior.tau, prior.phi):
            with _MATMUL_LOCK:
                shift[sites] = k @ self.weights
                explained_variance[sites] = self.inverse_factor.compute_quadratic_form(k)
        return shift, self.sigma_scale * np.sqrt(np.maximum(prior.sigma**2 - explained_variance, 0))


def fit_kriging(residuals_by_imt: Mapping[IntensityMeasureType, StationResiduals]) -> Kriging:
    """Factorize the covariance of `residuals_by_imt`, and solve for the kriging weights."""
    imts = list(residuals_by_imt)
    residuals = StationResiduals(*(np.concatenate(parts) for parts in zip(*residuals_by_imt.values(), strict=False)))
    imt_indices = np.repeat(
        np.arange(len(imts)), [len(imt_residuals.residual) for imt_residuals in residuals_by_imt.values()]
    )
    imt_correlations = build_imt_correlation_matrix(imts)
    indices = np.arange(len(imt_indices))

    def compute_covariance_block(rows: slice, columns: slice) -> Array:
        """Return the submatrix of K at `rows` and `columns`."""
        a = residuals.take(rows)
        b = residuals.take(columns)
        is_same_station = a.station_index[:, None] == b.station_index
        is_same_observation = indices[rows, None] == indices[columns]
        spatial_correlation = compute_spatial_correlation(compute_chord_distances(a.position, b.position))
        spatial_correlation[is_same_station] += NUGGET
        model_covariance = np.outer(a.tau, b.tau) + np.outer(a.phi, b.phi) * spatial_correlation
        return model_covariance * imt_correlations[imt_indices[rows]][:, imt_indices[columns]] + np.where(
            is_same_observation, b.observation_sd**2, 0
        )

    inverse_factor = compute_inverse_cholesky(compute_covariance_block, len(imt_indices))
    return Kriging(imts, residuals, imt_indices, inverse_factor, inverse_factor.solve(residuals.residual))
