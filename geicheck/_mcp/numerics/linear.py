"""Solving with Newton's matrix. A small one is dense. A large one is reduced by block elimination."""

import numpy as np

from geicheck._mcp.numerics.problem import Entries
from geicheck._support.arrays import Array, Indices

_DENSE_SIZE = 350
"""Up to this size a dense LU takes less time than setting up a sparse one."""


def solve_linear(matrix: Entries, right: Array, stages: Indices) -> Array:
    """The solution, or NaN if the matrix is singular. Unknowns of an earlier stage are eliminated first."""
    size = len(right)
    if size > _DENSE_SIZE:
        # Importing SciPy takes longer than solving a small economy.
        from geicheck._mcp.numerics.elimination import solve_by_stages

        return solve_by_stages(matrix, right, stages)
    dense = np.bincount(matrix.rows * size + matrix.columns, matrix.values, size * size).reshape(size, size)
    try:
        return np.asarray(np.linalg.solve(dense, right), float)
    except np.linalg.LinAlgError:
        return np.full(size, np.nan)
