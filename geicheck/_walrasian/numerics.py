"""Numerical building blocks. Nothing here knows about agents or markets."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from geicheck._support.arrays import Array

LOG_RANGE = 250.0
"""The largest logarithm of a ratio, so that a product of two ratios is a double."""
GEOMETRIC = 1e-100
"""Stands in for the exponent 0 of a power mean. The formula is exact to rounding for any exponent this small."""
RIDGE = 1e-14
"""Added to the unit diagonal of a matrix that may be singular to rounding."""
LEAST_DAMPING = 1e-16
"""Singular values at rounding level must not be inverted. They arise where solutions are not unique."""
QR_BLOCK = 16
LEAST_KEPT = 0.01
"""The fraction-to-the-boundary rule: the least part of an a or a z that one step leaves."""


# Logarithms, for numbers that span more than the range of a double


def safe_log(values: Array) -> Array:
    """The logarithm, with 0 for the entries that are 0 and so carry no weight."""
    return np.log(np.where(values > 0, values, 1.0))


def ratio_from_logs(log_numerator: Array, log_denominator: Array) -> Array:
    return np.exp(np.maximum(np.minimum(log_numerator - log_denominator, LOG_RANGE), -LOG_RANGE))


def log_power_mean(logs: Array, weights: Array, exponent: Array) -> tuple[Array, Array]:
    """log (Σ s xᵗ)^(1/t) over the last axis, and its derivatives in log x, which sum to 1."""
    if not exponent.any():
        return (weights * logs).sum(axis=-1), weights
    exponent = np.where(exponent == 0, GEOMETRIC, exponent)
    powers = np.where(weights > 0, exponent * logs, -np.inf)
    top = powers.max(axis=-1, keepdims=True)
    powers -= top
    terms = weights * np.exp(powers)
    total = terms.sum(axis=-1, keepdims=True)
    # Next to t = 0 the total is next to 1, and its logarithm needs the digits that expm1 keeps.
    total_less_one = (weights * np.expm1(powers)).sum(axis=-1, keepdims=True)
    log_total = np.where(total > 0.5, np.log1p(np.maximum(total_less_one, -0.5)), np.log(total))
    return ((top + log_total) / exponent)[..., 0], terms / total


# Linear algebra


class ScaledMatrices(NamedTuple):
    """A batch of matrices H with positive diagonals, held as S H S with S = diag(H)^(−1/2) (Jacobi scaling)."""

    matrices: Array
    scale: Array

    @classmethod
    def of(cls, matrices: Array) -> "ScaledMatrices":
        """`matrices` is overwritten."""
        diagonal = np.einsum("ikk->ik", matrices)
        scale = 1 / np.sqrt(diagonal)
        matrices *= scale[:, :, None] * scale[:, None, :]
        diagonal += RIDGE
        return cls(matrices, scale)

    def solve(self, right: Array) -> Array:
        """H⁻¹ right, for `right` of shape batch × row × any. NaN if H is singular."""
        scale = self.scale[:, :, None]
        try:
            if right.shape[2] > right.shape[1]:
                return (scale * np.linalg.inv(self.matrices) * self.scale[:, None, :]) @ right
            return scale * np.linalg.solve(self.matrices, scale * right)
        except np.linalg.LinAlgError:
            return np.full_like(right, np.nan)


def damped_least_squares(matrix: Array, right: Array, damping: float) -> Array:
    """argmin ‖matrix · x − right‖² + damping ‖x‖², by QR, since the normal equations square the conditioning."""
    rows, columns = matrix.shape
    if not columns:
        return np.zeros(0)
    # The damping's rows are a triangle already. With `right` as a last column, Q is never needed.
    triangle = np.zeros((columns + 1, columns + 1), order="F")
    np.fill_diagonal(triangle, np.sqrt(damping + LEAST_DAMPING))
    below = np.empty((rows, columns + 1), order="F")
    below[:, :-1], below[:, -1] = matrix, right
    triangle = lapack.dtpqrt(0, min(QR_BLOCK, columns), triangle, below, overwrite_a=True, overwrite_b=True)[0]
    return lapack.dtrtrs(triangle[:-1, :-1], triangle[:-1, -1])[0]


# Bounds a ≥ 0 in a primal-dual interior-point method. Each has a dual slack z ≥ 0, and a z = μ, the barrier.


def newton_slacks(values: Array, slacks: Array, step: Array, barrier: float) -> Array:
    """z + dz, from the linearisation z da + a (z + dz) = μ."""
    return (barrier - slacks * step) / values


def kept_positive(before: Array, after: Array) -> Array:
    return np.maximum(after, LEAST_KEPT * before)


def complementarity_error(values: Array, slacks: Array, barrier: float) -> float:
    """The smoothed Fischer–Burmeister residual of a z = μ: |a + z − n| / (1 + n), with n = √(a² + z² + 2μ)."""
    norm = np.sqrt(values * values + slacks * slacks + 2 * barrier)
    return float((np.abs(values + slacks - norm) / (1 + norm)).max())
