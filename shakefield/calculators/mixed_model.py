"""The maximum-likelihood random-effects fit in the appendix of Spudich et al. (1999).

Each residual is a linear function of x, plus a between-event term (variance τ²), plus a within-event term
(variance φ²). With γ = τ² / (τ² + φ²), an event's n records have the correlation matrix
(1 − γ) I + γ J, whose inverse and determinant are known in closed form, so only γ is searched for.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..type_aliases import Array


class MixedModelFit(NamedTuple):
    """The intercept and optional slope, their standard errors, and the between- and within-event sigmas."""

    coefficients: Array
    standard_errors: Array
    tau: float
    phi: float


def fit_mixed_model(residual: Array, event: Array, x: Array | None = None) -> MixedModelFit:
    """Fit the mean of `residual` (the paper's problem 1) or, with `x`, a line (problem 2), grouped by `event`."""
    _, event, record_counts = np.unique(event, return_inverse=True, return_counts=True)
    predictors = [np.ones(len(residual))]
    if x is not None:
        predictors.append(x)
    data = np.column_stack([*predictors, residual])
    event_means = np.column_stack([np.bincount(event, column) for column in data.T]) / record_counts[:, None]
    within_event_moments = (data - event_means[event]).T @ (data - event_means[event])

    def solve_for_gamma(gamma: float) -> tuple[float, Array, Array, float]:
        """Return the log-likelihood, coefficients, inverse of T and weighted sum of squares for `gamma`."""
        variance_inflation = 1 + (record_counts - 1) * gamma
        moments = within_event_moments / (1 - gamma) + event_means.T @ (
            event_means * (record_counts / variance_inflation)[:, None]
        )
        inverse = np.linalg.inv(moments[:-1, :-1])
        coefficients = inverse @ moments[:-1, -1]
        sum_of_squares = max(moments[-1, -1] - coefficients @ moments[:-1, -1], 1e-300)
        log_det = (len(residual) - len(record_counts)) * math.log(1 - gamma) + np.log(variance_inflation).sum()
        return -(len(residual) * math.log(sum_of_squares) + log_det) / 2, coefficients, inverse, sum_of_squares

    low, high = 0.0, 1 - 1e-9
    for _ in range(5):  # a dense grid search, as in the paper, then refinements around its maximum
        gamma_grid = np.linspace(low, high, 101)
        best_index = int(np.argmax([solve_for_gamma(gamma)[0] for gamma in gamma_grid]))
        low, high = gamma_grid[max(best_index - 1, 0)], gamma_grid[min(best_index + 1, 100)]
    gamma = float(gamma_grid[best_index])
    _, coefficients, inverse, sum_of_squares = solve_for_gamma(gamma)
    variance = sum_of_squares / (len(residual) - len(coefficients))  # the paper's N − 1 and N − 2
    standard_errors = np.sqrt(variance * np.diag(inverse))
    return MixedModelFit(coefficients, standard_errors, math.sqrt(gamma * variance), math.sqrt((1 - gamma) * variance))
