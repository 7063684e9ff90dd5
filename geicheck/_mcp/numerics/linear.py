"""Solving with a sparse Jacobian whose pattern stays the same, by the cheapest route for its shape."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from geicheck._mcp.numerics.evaluation import Indices
from geicheck._support.arrays import Array

Solve = Callable[[Array], Array]

BORDER = -1
"""The block number of a variable that may meet all others."""
_DENSE_SIZE = 200
"""Up to this size a dense LU takes less time than setting up a sparse one."""
_BLOCK_COUNT = 8
"""With fewer blocks than this, a general sparse LU finds an order that is as good."""
_BORDER_SIZE = 4000
"""The Schur complement is dense, so beyond this size it takes too much memory."""


def factorise(values: Array, rows: Indices, columns: Indices, blocks: Indices) -> Solve:
    """A function that solves with the matrix. Repeated entries add up; a singular matrix gives NaN.

    `blocks` numbers each variable's block. No entry may join two different blocks, other than the border.
    """
    size = len(blocks)
    if size <= _DENSE_SIZE:
        return _dense(np.asarray(np.bincount(rows * size + columns, values, size * size), float).reshape(size, size))
    matrix = sparse.csr_array((values, (rows, columns)), shape=(size, size))
    matrix.eliminate_zeros()
    if blocks.max() + 1 >= _BLOCK_COUNT and np.sum(blocks == BORDER) <= _BORDER_SIZE:
        return _Bordered(matrix, blocks).solve
    return _sparse(matrix)


def _dense(matrix: Array) -> Solve:
    if not matrix.size:
        return np.copy
    factors, pivots, _ = lapack.dgetrf(matrix)
    return lambda right: lapack.dgetrs(factors, pivots, right)[0]


def _sparse(matrix: sparse.csr_array) -> Solve:
    try:
        return splu(matrix.tocsc()).solve
    except RuntimeError:
        return lambda right: np.full_like(right, np.nan)


class _Bordered:
    """Block elimination of [[A, B], [C, D]], with A block diagonal. The work is linear in the blocks."""

    def __init__(self, matrix: sparse.csr_array, blocks: Indices) -> None:
        self._matrix = matrix
        self._border = np.flatnonzero(blocks == BORDER)
        self._right, self._below = matrix[:, self._border], matrix[self._border].tocsc()
        schur = self._below[:, self._border].toarray(order="C")
        self._blocks = []
        for block in np.unique(blocks[blocks != BORDER]):
            members = np.flatnonzero(blocks == block)
            inverse = _dense(matrix[members][:, members].toarray())(np.eye(len(members)))
            below = self._below[:, members].tocsr()
            touched = np.flatnonzero(np.diff(below.indptr))
            schur[touched] -= below[touched] @ (inverse @ self._right[members])
            self._blocks.append((members, inverse))
        self._solve_border = _dense(schur)

    def solve(self, right: Array) -> Array:
        # No pivot crosses a block, so a nearly singular block loses digits; one refinement wins them back.
        first = self._eliminate(right)
        return first + self._eliminate(right - self._matrix @ first)

    def _eliminate(self, right: Array) -> Array:
        border = self._solve_border(right[self._border] - self._below @ self._solve_blocks(right))
        solution = self._solve_blocks(right - self._right @ border)
        solution[self._border] = border
        return solution

    def _solve_blocks(self, right: Array) -> Array:
        solution = np.zeros_like(right)
        for members, inverse in self._blocks:
            solution[members] = inverse @ right[members]
        return solution
