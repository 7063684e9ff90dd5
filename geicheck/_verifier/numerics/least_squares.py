"""Linear equations and inequalities in non-negative unknowns, met as nearly as they can be."""

import numpy as np
from scipy.optimize import nnls

from geicheck._support.arrays import Array
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.prices.payoffs import unit_columns

# Entries are capped here, so that their squares stay finite.
LARGEST_ENTRY = 1e100
# Active-set steps allowed for each unknown. SciPy's default of 3 is too few for degenerate systems.
STEPS_PER_UNKNOWN = 50


def nonnegative_fit(matrix: Array, target: Array, equal: Mask) -> Array:
    """x ≥ 0 with the least squared violation of `matrix` x ≤ `target`, as equations in the rows `equal`.

    An active-set method ends on the exact answer, where an LP solver stops at its own tolerance.
    """
    if matrix.size == 0:
        return np.zeros(matrix.shape[1])
    balanced, sizes = unit_columns(np.clip(matrix, -LARGEST_ENTRY, LARGEST_ENTRY))
    target = np.clip(np.nan_to_num(target), -LARGEST_ENTRY, LARGEST_ENTRY)
    with_slacks = np.hstack([balanced, np.eye(len(target))[:, ~equal]])
    try:
        solution, _ = nnls(with_slacks, target, maxiter=STEPS_PER_UNKNOWN * with_slacks.shape[1])
    except RuntimeError:
        # Every caller measures the fit for itself, so a poor one can only make an error look larger.
        return np.zeros(matrix.shape[1])
    return np.nan_to_num(solution[: len(sizes)] / sizes)
