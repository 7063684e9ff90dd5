"""Linear equations and inequalities in non-negative unknowns, met as nearly as they can be.

Every caller measures the fit for itself, so a poor one can only make an error look larger. SciPy takes longer to
import than most verdicts take, so it is imported only when it is needed.
"""

from typing import Any

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.violation import finite

# The least positive number that is divided by, far enough from underflow to survive a product.
TINY = 1e-150
# Entries are capped here, so that their squares stay finite.
LARGEST_ENTRY = 1e100
# Active-set steps allowed for each unknown. SciPy's default of 3 is too few for degenerate systems.
STEPS_PER_UNKNOWN = 50
# The active-set method takes about rows² × columns operations. Beyond this many, sparse methods are quicker.
MOST_DENSE_WORK = 3e7
# An upper bound beyond this, where entries are at most 1, is left out: it would only spoil the conditioning.
LOOSEST_BOUND = 1e6
# The tightest feasibility tolerances that HiGHS accepts.
LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
# The sparse method aims at the first of these violations, and takes any below the second for noise in the data.
EXACT, NEARLY_EXACT = 1e-14, 1e-6
# Its limits, and the status with which LSMR reports that it reached the last.
MOST_ACTIVE_SETS, MOST_STEPS, OUT_OF_STEPS = 8, 1000, 7


def unit_columns(matrix: Array) -> tuple[Array, Array]:
    """The matrix, or each of a stack, with every column divided by its largest entry; and those entries (or 1)."""
    matrix = finite(matrix)
    sizes = np.abs(matrix).max(axis=-2, initial=0.0)
    sizes = np.where(sizes > TINY, sizes, 1.0)
    return matrix / sizes[..., None, :], sizes


def unit_rows(matrix: Array) -> Array:
    return unit_columns(matrix.mT)[0].mT


def nonnegative_fit(matrix: Array, target: Array, equal: Mask) -> Array:
    """x ≥ 0 with the least squared violation of `matrix` x ≤ `target`, as equations in the rows `equal`.

    An active-set method ends on the exact answer, where an LP solver stops at its own tolerance.
    """
    if matrix.size == 0:
        return np.zeros(matrix.shape[1])
    from scipy.optimize import nnls

    balanced, sizes = unit_columns(np.clip(matrix, -LARGEST_ENTRY, LARGEST_ENTRY))
    target = np.clip(np.nan_to_num(target), -LARGEST_ENTRY, LARGEST_ENTRY)
    with_slacks = np.hstack([balanced, np.eye(len(target))[:, ~equal]])
    try:
        solution, _ = nnls(with_slacks, target, maxiter=STEPS_PER_UNKNOWN * with_slacks.shape[1])
    except RuntimeError:
        return np.zeros(matrix.shape[1])
    return np.nan_to_num(solution[: len(sizes)] / sizes)


def bounded_fit(entries: Array, places: tuple[Indices, Indices], target: Array, equal: Mask, upper: Array) -> Array:
    """The same for 0 ≤ x ≤ `upper`, and a matrix of any size with `entries` of at most 1 at (rows, columns)."""
    target = np.clip(target, -LARGEST_ENTRY, LARGEST_ENTRY)
    capped = np.flatnonzero(upper < LOOSEST_BOUND)
    height = len(target) + len(capped)
    if height**2 * (len(upper) + height) > MOST_DENSE_WORK:
        from scipy import sparse

        large = sparse.csr_array((entries, places), shape=(len(target), len(upper)))
        fit = _sparse_least_squares(large, target, equal, upper)
        return _least_absolute_violation(large, target, equal, upper) if fit is None else fit
    matrix = np.zeros((height, len(upper)))
    np.add.at(matrix, places, entries)
    matrix[len(target) + np.arange(len(capped)), capped] = 1.0
    fit = nonnegative_fit(matrix, np.r_[target, upper[capped]], np.r_[equal, np.zeros(len(capped), bool)])
    return np.minimum(fit, upper)


def _sparse_least_squares(matrix: Any, target: Array, equal: Mask, upper: Array) -> Array | None:
    """Solve the equations alone, and then with each violated inequality and bound as one more. None if that fails."""
    from scipy.sparse.linalg import lsmr

    fit, rows, is_open = np.zeros(len(upper)), equal.copy(), np.ones(len(upper), bool)
    for attempt in range(MOST_ACTIVE_SETS):
        fit[is_open] = 0.0
        active = matrix[rows][:, is_open]
        # The second pass takes out the rounding of the first.
        for _ in range(2 * bool(rows.any() and is_open.any())):
            step, status = lsmr(active, (target - matrix @ fit)[rows], atol=EXACT, btol=EXACT, maxiter=MOST_STEPS)[:2]
            fit[is_open] += step
        excess = matrix @ fit - target
        outside, violated = (fit < -EXACT) | (fit > upper + EXACT), ~rows & (excess > EXACT)
        fit = np.clip(fit, 0.0, upper)
        if not (outside.any() or violated.any()):
            is_least = attempt == 0 and (not rows.any() or status != OUT_OF_STEPS)
            return fit if is_least or np.abs(excess[rows]).max(initial=0.0) <= NEARLY_EXACT else None
        rows, is_open = rows | violated, is_open & ~outside
    return None


def _least_absolute_violation(matrix: Any, target: Array, equal: Mask, upper: Array) -> Array:
    from scipy import sparse
    from scipy.optimize import linprog

    identity, slacks = sparse.eye_array(len(target)), np.full(2 * len(target), np.inf)
    found = linprog(
        np.r_[np.zeros(len(upper)), np.ones(len(target)), equal],
        A_eq=sparse.hstack([matrix, -identity, identity]),
        b_eq=target,
        bounds=np.column_stack([np.zeros(len(upper) + len(slacks)), np.r_[upper, slacks]]),
        method="highs-ipm",
        options=LP_OPTIONS,
    )
    return np.clip(found.x[: len(upper)], 0.0, upper) if found.success else np.zeros(len(upper))
