"""Linear equations and inequalities in non-negative unknowns, met as nearly as they can be.

Every caller measures the fit for itself, so a poor one can only make an error look larger. SciPy takes longer to
import than most verdicts take, so it is imported only when it is needed.
"""

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.violation import finite

# The least positive number that is divided by, far enough from underflow to survive a product.
TINY = 1e-150
# Entries are capped here, so that their squares stay finite.
LARGEST_ENTRY = 1e100
# Active-set steps allowed for each unknown. SciPy's default of 3 is too few for degenerate systems.
STEPS_PER_UNKNOWN = 50
# The active-set method takes about rows² × columns operations. Beyond this many, a sparse linear program is quicker.
MOST_DENSE_WORK = 3e7
# An upper bound beyond this, where entries are at most 1, is left out: it would only spoil the conditioning.
LOOSEST_BOUND = 1e6
# The tightest feasibility tolerances that HiGHS accepts.
LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
# Violations between these may be due to those tolerances, so the program is solved again for what is left.
WORTH_REFINING = (1e-13, 1e-7)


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
    capped = np.flatnonzero(upper < LOOSEST_BOUND)
    height = len(target) + len(capped)
    if height**2 * (len(upper) + height) > MOST_DENSE_WORK:
        return _least_absolute_violation(entries, places, target, equal, upper)
    matrix = np.zeros((height, len(upper)))
    np.add.at(matrix, places, entries)
    matrix[len(target) + np.arange(len(capped)), capped] = 1.0
    fit = nonnegative_fit(matrix, np.r_[target, upper[capped]], np.r_[equal, np.zeros(len(capped), bool)])
    return np.minimum(fit, upper)


def _least_absolute_violation(
    entries: Array, places: tuple[Indices, Indices], target: Array, equal: Mask, upper: Array
) -> Array:
    from scipy import sparse
    from scipy.optimize import linprog

    matrix = sparse.csr_array((entries, places), shape=(len(target), len(upper)))
    identity = sparse.eye_array(len(target))
    costs = np.r_[np.zeros(len(upper)), np.ones(len(target)), equal]
    slack_bounds = np.tile([0.0, np.inf], (2 * len(target), 1))
    fit, unit = np.zeros(len(upper)), 1.0
    for _ in range(2):
        found = linprog(
            costs,
            A_eq=sparse.hstack([matrix, -identity, identity]),
            b_eq=(target - matrix @ fit) / unit,
            bounds=np.vstack([np.column_stack([-fit, upper - fit]) / unit, slack_bounds]),
            options=LP_OPTIONS,
        )
        if not found.success:
            break
        fit = np.clip(fit + unit * found.x[: len(fit)], 0.0, upper)
        excess = matrix @ fit - target
        if not WORTH_REFINING[0] < np.where(equal, np.abs(excess), excess).max() < WORTH_REFINING[1]:
            break
        unit = np.sqrt(WORTH_REFINING[1])
    return fit
