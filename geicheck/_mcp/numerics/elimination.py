"""Block elimination of a large sparse matrix, stage by stage.

    ⎡A  B⎤ ⎡x⎤   ⎡a⎤
    ⎣C  D⎦ ⎣y⎦ = ⎣b⎦        (D − C A⁻¹ B) y = b − C A⁻¹ a,    x = A⁻¹ (a − B y)

A holds the unknowns of one stage. They fall into many small groups that do not meet, so A is block diagonal, and all
its blocks are inverted at once. The Schur complement D − C A⁻¹ B is the matrix of the later stages. Rows and columns
that meet everything cause no fill as long as they come last.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from geicheck._mcp.numerics.problem import Entries
from geicheck._support.arrays import Array, Indices

Solve = Callable[[Array], Array]

_SMALL = 400
"""With no more unknowns left than this, a dense LU takes less time than another stage."""
_LEAST_STAGE = 0.05
"""A stage with a smaller share of the unknowns is part of a long thin tree, which a sparse LU takes more quickly."""
_DENSE_SHARE = 0.1
"""With this share of its entries filled, dense arithmetic on a matrix is the quicker."""
_ACCURATE, _USABLE = 1e-13, 1e-6
"""Residuals, relative to the right-hand side, that need no refinement, and that leave a good Newton step."""
_LARGEST_PIVOTED = 30_000
"""Pivoting across blocks can fill the factors, so it is not tried on more unknowns than this."""


def solve_by_stages(entries: Entries, right: Array, stages: Indices) -> Array:
    order = np.argsort(stages, kind="stable")
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    matrix = sparse.csr_array((entries.values, (place[entries.rows], place[entries.columns])), shape=(len(order),) * 2)
    right, sizes = right[order], np.bincount(stages)
    solution = np.full_like(right, np.nan)
    if not np.isfinite(matrix.data).all():
        return solution
    try:
        solve = _factorise(matrix, sizes[sizes > 0].tolist())
        solution = solve(right)
        # No pivot crosses a block, so a nearly singular block loses digits. One refinement wins most of them back.
        if not _is_within(_ACCURATE, residual := right - matrix @ solution, right):
            solution = solution + solve(residual)
    except np.linalg.LinAlgError:
        pass
    if not _is_within(_USABLE, right - matrix @ solution, right) and len(right) <= _LARGEST_PIVOTED:
        solution = _pivoted(matrix)(right)
    return solution[place]


def _is_within(share: float, residual: Array, right: Array) -> bool:
    return bool(np.abs(residual).max() <= share * np.abs(right).max())


def _factorise(matrix: sparse.csr_array, sizes: list[int]) -> Solve:
    first, size = sizes[0], matrix.shape[0]
    if len(sizes) == 1 or size <= _SMALL or first < _LEAST_STAGE * size:
        return _pivoted(matrix)
    top, bottom = matrix[:first], matrix[first:]
    inverse, below = _inverse_by_blocks(top[:, :first]), bottom[:, :first]
    eliminated = inverse @ top[:, first:]
    if _is_dense(below) and _is_dense(eliminated):
        complement = bottom[:, first:].toarray() - below.toarray() @ eliminated.toarray()
        solve_rest = _dense(complement)
    else:
        solve_rest = _factorise(bottom[:, first:] - below @ eliminated, sizes[1:])

    def solve(right: Array) -> Array:
        partial = inverse @ right[:first]
        rest = solve_rest(right[first:] - below @ partial)
        return np.concatenate([partial - eliminated @ rest, rest])

    return solve


def _inverse_by_blocks(matrix: sparse.csr_array) -> sparse.csr_array:
    _, blocks = connected_components(matrix, directed=False)
    sizes = np.bincount(blocks)[blocks]
    order = np.lexsort((blocks, sizes))
    place = np.empty(len(order), np.intp)
    place[order] = np.arange(len(order))
    entries, parts, start = matrix.tocoo(), [], 0
    for size, count in enumerate(np.bincount(sizes).tolist()):
        if count:
            members = order[start : start + count].reshape(-1, size)
            own = sizes[entries.row] == size
            stacked = np.zeros((count, size))
            stacked[place[entries.row[own]] - start, (place[entries.col[own]] - start) % size] = entries.data[own]
            inverses = 1 / stacked if size == 1 else np.linalg.inv(stacked.reshape(-1, size, size))
            parts.append((inverses.ravel(), members.repeat(size), members.repeat(size, axis=0).ravel()))
            start += count
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=matrix.shape)


def _is_dense(matrix: sparse.csr_array) -> bool:
    return matrix.nnz >= _DENSE_SHARE * matrix.shape[0] * matrix.shape[1]


def _pivoted(matrix: sparse.csr_array) -> Solve:
    if matrix.shape[0] <= _SMALL or _is_dense(matrix):
        return _dense(matrix.toarray())
    try:
        return splu(matrix.tocsc()).solve
    except RuntimeError:
        return lambda right: np.full_like(right, np.nan)


def _dense(matrix: Array) -> Solve:
    factors, pivots, _ = lapack.dgetrf(matrix)
    return lambda right: lapack.dgetrs(factors, pivots, right)[0]
