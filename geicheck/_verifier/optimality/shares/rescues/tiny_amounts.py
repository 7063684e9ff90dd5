"""The optimal amounts of the goods that an agent holds next to none of.

There the slope of utility says little: it is infinite, or depends on the direction, or on digits that a
double does not hold. So those amounts are replaced by the best ones, all together and in logs.
"""

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.numerics.signed_logs import LOG_ZERO
from geicheck._verifier.optimality.certificate import CONSUMED, RETAINED
from geicheck._verifier.optimality.shares.utility import CESUtility, log_power_mean

# Roots are logs, so this is a relative accuracy, next to that of a double.
ROOT_ACCURACY = 1e-15


def optimal_small_amounts(utility: CESUtility, log_amounts: Array, small: Mask, log_costs: Array) -> Array:
    """log amounts that maximise utility less cost over the `small` goods: … × bundle × good.

    `log_costs` are in utility: the log of the multiplier times the net price.
    """
    moving = small.any(axis=-1)
    # Under joint retention the optimum of each bundle depends on the other, so both are found a second time.
    rounds = 2 if (moving.all(axis=-1) & utility.joint[..., CONSUMED]).any() else 1
    moved = log_amounts.copy()
    for bundle in (CONSUMED, RETAINED) * rounds:
        rows = moving & (np.arange(2) == bundle)
        if rows.any():
            log_other_bundle = utility.log_other_bundle(utility.log_index(moved))[rows]
            moved[rows] = _best_bundle(utility[rows], moved[rows], small[rows], log_costs[rows], log_other_bundle)
    return moved


def _best_bundle(
    utility: CESUtility, log_amounts: Array, small: Mask, log_costs: Array, log_other_bundle: Array
) -> Array:
    """The small goods form one composite Y, bought in its cheapest proportions, which leaves one unknown."""
    eta = utility.elasticity
    shares = np.stack([utility.shares * ~small, utility.shares * small], axis=1)
    weights = shares.sum(axis=-1)
    within = shares / weights[..., None]
    fixed = log_power_mean(log_amounts - utility.log_shares, within[:, 0], 1 - 1 / eta)
    unit_cost = log_power_mean(log_costs, within[:, 1], 1 - eta)

    def log_value_over_cost(composite: Array, rows: Indices) -> Array:
        index = log_power_mean(np.stack([fixed[rows], composite], axis=-1), weights[rows], 1 - 1 / eta[rows])
        slope = utility[rows].log_slope(index, log_other_bundle[rows])
        return slope - (composite - index) / eta[rows] - unit_cost[rows]

    rows = np.arange(len(eta))
    composite = np.full(len(eta), LOG_ZERO)
    rows = rows[log_value_over_cost(composite, rows) > 0]
    if rows.size:
        from scipy.optimize.elementwise import find_root

        tolerances = {"xatol": ROOT_ACCURACY, "fatol": ROOT_ACCURACY}
        root = find_root(log_value_over_cost, (LOG_ZERO, -LOG_ZERO), args=(rows,), tolerances=tolerances)
        composite[rows] = np.where(root.success, root.x, -LOG_ZERO)
    best = composite[:, None] + utility.log_shares - eta[:, None] * (log_costs - unit_cost[:, None])
    return np.where(small, best, log_amounts)
