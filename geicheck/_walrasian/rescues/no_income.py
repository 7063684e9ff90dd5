"""An agent whose endowment is worth nothing at some node.

Its budget set may have no interior, which the barrier needs. So it gets a subsidy that is lost in rounding at the end.
"""

import numpy as np

from geicheck._support.arrays import Array

SUBSISTENCE = 1e-16
"""The least income at a node."""
ALLOWANCE = 0.1
"""Times √μ: the further subsidy to whoever owns nothing at an inner node and at some other node."""
LEVEL_PER_SUBSIDY, LARGEST_SUBSIDISED_LEVEL = 1e3, 1e-9
"""Trade can carry a subsidy to a node where it buys more. A level above the second is never put down to one."""


def subsidies(income: Array, contract_prices: Array, barrier: float) -> Array:
    """For `income`, as agent × node. `contract_prices` is agent × inner node × contract, in the same units.

    Subsistence at an inner node is also lost in rounding beside what the cheapest contract would fetch. Without the
    allowance, a firm on credit could bear no loss at all, and would close at any price past breaking even.
    """
    penniless, inner = np.abs(income) <= SUBSISTENCE, slice(0, contract_prices.shape[1])
    if not penniless.any():
        return np.zeros(income.shape)
    least = np.full(income.shape, SUBSISTENCE)
    least[:, inner] *= contract_prices.min(axis=2, initial=1.0, where=contract_prices > 0)
    on_credit = penniless[:, inner].any(axis=1, keepdims=True) & (penniless.sum(axis=1, keepdims=True) > 1)
    return penniless * (np.maximum(least - income, 0.0) + ALLOWANCE * barrier**0.5 * on_credit)


def levels_owed_to(subsidies: Array) -> Array:
    """The level below which an agent consumes only because of its subsidy, and so in truth nothing: agent × node."""
    return np.minimum(LEVEL_PER_SUBSIDY * subsidies, LARGEST_SUBSIDISED_LEVEL)
