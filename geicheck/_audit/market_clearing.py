"""Among optimal plans, those that clear the markets best: a linear program.

A tie is a change of plan that leaves an agent as well off, such as storing more and lending less. Amounts x of the
ties turn the errors e of markets and budgets into e + E x. The program is

    minimise over x   max |e + E x| + sum |e + E x| / (number of markets) + CHANGE_PENALTY · sum |x|,

subject to no quantity becoming negative. A surplus of a free good counts as no error.
"""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier import Ties

# The cost of a change of plan, against 1 for the largest error. It only rules out changes that achieve nothing.
CHANGE_PENALTY = 1e-6
# The simplex method's cost grows faster than the economy. With more ties and markets than this, the demands stay as
# they are, and true prices pass with the plans of the nearest equilibrium.
LARGEST_PROGRAM = 2000
# The tightest feasibility tolerances that HiGHS accepts.
LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def best_amounts(ties: Ties, slack: float) -> Array:
    """The amounts x, or zeros if the program cannot be solved.

    A tie is exact only to rounding, so a budget may end up off by `slack`, or by as much as it was before.
    """
    count = len(ties.ties)
    if not count or count + len(ties.market_errors) > LARGEST_PROGRAM:
        return np.zeros(count)
    from scipy import sparse
    from scipy.optimize import linprog

    affected_budgets = np.flatnonzero(abs(ties.budget_effects).sum(axis=1))
    effects = sparse.vstack([ties.market_effects, ties.budget_effects.tocsr()[affected_budgets]])
    errors = np.r_[ties.market_errors, ties.budget_errors[affected_budgets]]
    # Errors are in units of the largest, so that the LP's own tolerance is relative to it.
    unit = np.abs(errors).max()
    if not (0 < unit < np.inf and np.isfinite(effects.data).all()):
        return np.zeros(count)

    # The unknowns are non-negative: x⁺ and x⁻ with x = x⁺ − x⁻, the shortages, the surpluses, and the largest error.
    rows, markets = len(errors), len(ties.market_errors)
    identity = sparse.eye_array(rows)
    surplus_weights = np.r_[1 - ties.disposable, np.ones(len(affected_budgets))]
    limits = np.r_[np.full(markets, np.inf), np.maximum(np.abs(errors[markets:]), slack)]
    upper = np.r_[ties.bounds[:, 1], -ties.bounds[:, 0], limits, limits, np.inf] / unit
    found = linprog(
        np.r_[np.full(2 * count, CHANGE_PENALTY), np.full(rows, 1 / markets), surplus_weights / markets, 1.0],
        A_eq=sparse.hstack([effects, -effects, -identity, identity, sparse.csc_array((rows, 1))]),
        b_eq=-errors / unit,
        A_ub=sparse.hstack(
            [sparse.csc_array((rows, 2 * count)), identity, sparse.diags_array(surplus_weights), -np.ones((rows, 1))]
        ),
        b_ub=np.zeros(rows),
        bounds=np.column_stack([np.zeros(len(upper)), upper]),
        options=LP_OPTIONS,
    )
    return unit * (found.x[:count] - found.x[count : 2 * count]) if found.success else np.zeros(count)
