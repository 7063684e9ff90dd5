"""The best move in the goods that an agent holds next to none of.

There the slope of utility says little: it is infinite, or depends on the direction, or on digits that a
double does not hold. So those amounts are replaced by the best ones, all together and in logs.
"""

import numpy as np
from scipy.optimize.elementwise import find_root

from geicheck._support.arrays import Array
from geicheck._verifier.rows import Indices, Mask
from geicheck._verifier.tastes import CONSUMED, LOG_ZERO, RETAINED, Tastes, log_power_mean

# Roots are logs, so this is a relative accuracy, next to that of a double.
ROOT_ACCURACY = 1e-15


def best_moves(tastes: Tastes, log_amounts: Array, movable: Mask, log_costs: Array) -> Array:
    """log amounts that maximise utility less cost over the `movable` goods: … × bundle × good.

    `log_costs` are in utility: the log of the multiplier times the net price.
    """
    moving = movable.any(axis=-1)
    # Joint bundles move each other's best, so each answers the other a second time.
    rounds = 2 if (moving.all(axis=-1) & tastes.joint[..., CONSUMED]).any() else 1
    moved = log_amounts.copy()
    for bundle in (CONSUMED, RETAINED) * rounds:
        rows = moving & (np.arange(2) == bundle)
        if rows.any():
            log_rest = tastes.log_rest(tastes.log_index(moved))[rows]
            moved[rows] = _best_bundle(tastes[rows], moved[rows], movable[rows], log_costs[rows], log_rest)
    return moved


def _best_bundle(tastes: Tastes, log_amounts: Array, movable: Mask, log_costs: Array, log_rest: Array) -> Array:
    """The movable goods form one composite Y, bought in its cheapest proportions, which leaves one unknown."""
    eta = tastes.elasticity
    shares = np.stack([tastes.shares * ~movable, tastes.shares * movable], axis=1)
    weights = shares.sum(axis=-1)
    within = shares / weights[..., None]
    fixed = log_power_mean(log_amounts - tastes.log_shares, within[:, 0], 1 - 1 / eta)
    unit_cost = log_power_mean(log_costs, within[:, 1], 1 - eta)

    def log_value_over_cost(composite: Array, rows: Indices) -> Array:
        index = log_power_mean(np.stack([fixed[rows], composite], axis=-1), weights[rows], 1 - 1 / eta[rows])
        slope = tastes[rows].log_slope(index, log_rest[rows])
        return slope - (composite - index) / eta[rows] - unit_cost[rows]

    rows = np.arange(len(eta))
    composite = np.full(len(eta), LOG_ZERO)
    rows = rows[log_value_over_cost(composite, rows) > 0]
    if rows.size:
        tolerances = {"xatol": ROOT_ACCURACY, "fatol": ROOT_ACCURACY}
        root = find_root(log_value_over_cost, (LOG_ZERO, -LOG_ZERO), args=(rows,), tolerances=tolerances)
        composite[rows] = np.where(root.success, root.x, -LOG_ZERO)
    best = composite[:, None] + tastes.log_shares - eta[:, None] * (log_costs - unit_cost[:, None])
    return np.where(movable, best, log_amounts)
