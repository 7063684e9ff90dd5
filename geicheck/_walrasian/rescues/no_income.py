"""An agent whose endowment is worth nothing at some node.

Its budget set may have no interior, which the barrier needs. So it gets a subsidy that is lost in rounding at the end.
"""

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array

SUBSISTENCE = 1e-16
"""The least income at a node."""
ALLOWANCE = 0.1
"""Times √μ: the further subsidy to whoever owns nothing today and nothing in some state."""
LEVEL_PER_SUBSIDY, LARGEST_SUBSIDISED_LEVEL = 1e3, 1e-9
"""Trade can carry a subsidy to a node where it buys more. A level above the second is never put down to one."""


def subsidised(income: Array, penniless: NDArray[np.bool_], contract_prices: Array, barrier: float) -> Array:
    """`income` (agent × node) with the subsidies. `contract_prices` (agent × contract) are in today's levels.

    Today's subsistence is also lost in rounding beside what the cheapest contract would fetch. Without the allowance,
    a firm on credit could bear no loss at all, and would close at any price past breaking even.
    """
    least = np.full(income.shape, SUBSISTENCE)
    least[:, 0] *= contract_prices.min(axis=1, initial=1.0, where=contract_prices > 0)
    on_credit = penniless[:, :1] & penniless[:, 1:].any(axis=1, keepdims=True)
    return np.maximum(income, least) + ALLOWANCE * barrier**0.5 * (penniless & on_credit)


def levels_owed_to(subsidies: Array) -> Array:
    """The level below which an agent consumes only because of its subsidy, and so in truth nothing: agent × node."""
    return np.minimum(LEVEL_PER_SUBSIDY * subsidies, LARGEST_SUBSIDISED_LEVEL)
