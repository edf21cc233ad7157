"""Blocked inverse Cholesky factorization, which is cancellable and takes half the memory of the matrix."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...cancellation import check_cancelled
from ...type_aliases import Array


@dataclass(frozen=True)
class InverseCholeskyFactor:
    """W, the inverse of the Cholesky factor of a covariance K, so that K⁻¹ = WᵀW.

    W is lower triangular. It is stored as panels of rows, each truncated after the diagonal:

        #
        # #
        # # #
    """

    panels: list[Array]

    def apply(self, values: Array) -> Array:
        """Return W times `values`, a vector or a matrix."""
        product = np.empty(values.shape)
        for panel in self.panels:
            check_cancelled()
            height, end = panel.shape
            product[end - height : end] = panel @ values[:end]
        return product

    def apply_transpose(self, values: Array) -> Array:
        """Return Wᵀ times `values`, a vector or a matrix."""
        product = np.zeros(values.shape)
        for panel in self.panels:
            check_cancelled()
            height, end = panel.shape
            product[:end] += panel.T @ values[end - height : end]
        return product

    def solve(self, values: Array) -> Array:
        """Return K⁻¹ times `values`, a vector or a matrix."""
        return self.apply_transpose(self.apply(values))

    def compute_quadratic_form(self, rows: Array) -> Array:
        """Return kᵀK⁻¹k for each row k of `rows`."""
        total = np.zeros(len(rows))
        for panel in self.panels:
            check_cancelled()
            whitened = rows[:, : panel.shape[1]] @ panel.T
            total += np.einsum("ij,ij->i", whitened, whitened)
        return total

    def compute_inverse_diagonal(self) -> Array:
        """Return the diagonal of K⁻¹."""
        total = np.zeros(self.panels[-1].shape[1])
        for panel in self.panels:
            total[: panel.shape[1]] += np.einsum("ij,ij->j", panel, panel)
        return total


def estimate_factor_bytes(size: int) -> int:
    """Return the memory in bytes of the factor of a matrix with `size` rows."""
    return 4 * size * (size + _choose_panel_height(size))


def _choose_panel_height(size: int) -> int:
    """Return a height that skips most of the zeros, and keeps each product short enough to cancel promptly."""
    return min(max(size // 6, 64), 512)


def compute_inverse_cholesky(get_block: Callable[[slice, slice], Array], size: int) -> InverseCholeskyFactor:
    """Return the inverse Cholesky factor of a matrix K with `size` rows.

    K is never stored whole: `get_block` returns its submatrix for a slice of rows and a slice of columns.
    """
    factor = InverseCholeskyFactor([])
    height = _choose_panel_height(size)
    for start in range(0, size, height):
        end = min(start + height, size)
        rows = get_block(slice(start, end), slice(0, end))
        # Factorize the Schur complement of the previous panels.
        projection = factor.apply(rows[:, :start].T)
        diagonal_block = np.linalg.inv(np.linalg.cholesky(rows[:, start:] - projection.T @ projection))
        off_diagonal_block = -diagonal_block @ factor.apply_transpose(projection).T
        factor.panels.append(np.hstack([off_diagonal_block, diagonal_block]))
    return factor
