"""Among optimal plans, those that clear the markets best: a linear program."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geicheck._support.arrays import Array
from geicheck._verifier import Ties

# The cost of a change of plan, against 1 for the largest error. It only keeps idle changes out.
RELUCTANCE = 1e-6
# The tightest feasibility tolerances that HiGHS accepts.
LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def best_amounts(ties: Ties, slack: float) -> Array:
    """Amounts of the ties that minimise the largest error plus the mean error.

    A tie is exact only to rounding, so a budget may end up off by `slack`, or by as much as it was.
    """
    count = len(ties.ties)
    touched = np.flatnonzero(abs(ties.budget_effects).sum(axis=1))
    effects = sparse.vstack([ties.market_effects, ties.budget_effects.tocsr()[touched]])
    errors = np.r_[ties.market_errors, ties.budget_errors[touched]]
    # Errors are in units of the largest, so that the LP's own tolerance is relative to it.
    unit = np.abs(errors).max()
    if not (count and 0 < unit < np.inf and np.isfinite(effects.data).all()):
        return np.zeros(count)

    # Unknowns: each amount and each error as a difference of two non-negative parts, then the largest error.
    rows, markets = len(errors), len(ties.market_errors)
    identity = sparse.eye_array(rows)
    counted = np.r_[1 - ties.disposable, np.ones(len(touched))]
    limits = np.r_[np.full(markets, np.inf), np.maximum(np.abs(errors[markets:]), slack)]
    upper = np.r_[ties.bounds[:, 1], -ties.bounds[:, 0], limits, limits, np.inf] / unit
    found = linprog(
        np.r_[np.full(2 * count, RELUCTANCE), np.full(rows, 1 / markets), counted / markets, 1.0],
        A_eq=sparse.hstack([effects, -effects, -identity, identity, sparse.csc_array((rows, 1))]),
        b_eq=-errors / unit,
        A_ub=sparse.hstack(
            [sparse.csc_array((rows, 2 * count)), identity, sparse.diags_array(counted), -np.ones((rows, 1))]
        ),
        b_ub=np.zeros(rows),
        bounds=np.column_stack([np.zeros(len(upper)), upper]),
        options=LP_OPTIONS,
    )
    return unit * (found.x[:count] - found.x[count : 2 * count]) if found.success else np.zeros(count)
