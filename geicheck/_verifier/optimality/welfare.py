"""How much better one plan is than another, in a measure that has no units."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize.elementwise import find_root

from geicheck._core.candidate import Plan
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.numerics.batch import Indices
from geicheck._verifier.optimality.certificate import CONSUMED
from geicheck._verifier.optimality.shares.utility import CESUtility, log_power_mean, safe_log

# Plans are compared over factors up to the exponential of this; beyond it a gain is 1 to all digits.
LOG_FACTOR_LIMIT = 40.0


@np.errstate(all="ignore")
def welfare_gains(economy: Economy, plans: Sequence[Plan], better: Sequence[Plan]) -> Array:
    """The part of all that it consumes and retains in `better` that each agent would give up to escape `plans`.

    It is at most 1, and negative if `plans` is in fact preferred.
    """
    utility = CESUtility.of(economy)
    old, new = (
        utility.log_index(safe_log(np.array([np.stack([plan.consumption, plan.retention], 1) for plan in each])))
        for each in (plans, better)
    )
    target = _welfare(utility, old)

    def advantage(log_factor: Array, rows: Indices) -> Array:
        return _welfare(utility[rows], new[rows] + log_factor[:, None, None]) - target[rows]

    rows = np.arange(len(plans))
    lead = advantage(np.zeros(len(rows)), rows)
    root = find_root(advantage, (-LOG_FACTOR_LIMIT, LOG_FACTOR_LIMIT), args=(rows,))
    return np.where(lead == 0, 0.0, np.where(root.success, -np.expm1(root.x), np.where(lead > 0, 1.0, -1.0)))


def _welfare(utility: CESUtility, log_index: Array) -> Array:
    """An increasing function of each agent's utility that does not overflow. Bliss counts as a ceiling."""
    counted = utility.enters_utility & (~utility.joint | (np.arange(2) == CONSUMED))
    weights = np.where(counted, np.exp(utility.log_outer), 0.0).reshape(len(log_index), -1)
    weights /= weights.sum(axis=1, keepdims=True)
    logs = utility.log_argument(log_index, utility.log_other_bundle(log_index)).reshape(weights.shape)
    bliss = utility.bliss[:, 0, :1]
    shortfall = (weights * np.maximum(bliss - np.exp(logs), 0.0) ** 2).sum(axis=1)
    return np.where(bliss[:, 0] > 0, -shortfall, log_power_mean(logs, weights, 1 - utility.risk_aversion[:, 0, 0]))
