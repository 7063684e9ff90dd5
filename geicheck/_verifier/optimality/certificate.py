"""A certificate of optimality: multipliers, and the errors of an agent's first-order conditions at them.

With μ_n > 0 the marginal utility of income at node n, and π_ξ = μ_ξ / μ_0 the agent's own state prices,

    consumption    ∂U/∂c_n / μ_n ≤ p_n                              with equality where c_n > 0
    retention      ∂U/∂w_n / μ_n ≤ p_n − [n = 0] Σ_ξ π_ξ A_ξᵀ p_ξ   with equality where w_n > 0
    each trade     Σ_ξ π_ξ payoff_ξ ≤ cost                          with equality if it is made

Each problem is concave, so any positive multipliers at which these hold prove an affordable plan optimal. Where the
multipliers come from can therefore cause a false rejection, but no false acceptance.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.violation import finite

# Positions on the bundle axis.
CONSUMED, RETAINED = 0, 1
# Below this part of the agent's means, an amount may be judged by how far it is from the best one, not by its slope.
SMALL_AMOUNT = 1e-2
# State prices are capped at the exponential of ± this, which keeps them positive and their products finite.
LOG_STATE_PRICE_LIMIT = 340.0


@dataclass(frozen=True, eq=False)
class Certificate(Batch):
    """Errors are signed: positive where the agent wants more."""

    log_multipliers: Array
    """log μ: agent × node."""
    bundles: Array
    """agent × node × bundle × good."""
    trades: Array
    """agent × trade."""
    present_value: Array
    """The error in each agent's budget over all nodes, at its own state prices."""

    @property
    def errors(self) -> Array:
        """The largest for each agent."""
        trades = np.maximum(np.abs(self.trades).max(axis=1, initial=0.0), self.present_value)
        return np.maximum(np.abs(self.bundles).max(axis=(1, 2, 3)), trades)


def personal_state_prices(log_multipliers: Array) -> Array:
    """π_ξ = μ_ξ / μ_0."""
    logs = log_multipliers[..., 1:] - log_multipliers[..., :1]
    return np.exp(np.clip(logs, -LOG_STATE_PRICE_LIMIT, LOG_STATE_PRICE_LIMIT))


def complementarity_errors(gains: Array, sizes: Array) -> Array:
    """The signed error of a choice whose next unit gains `gains` times its price.

    A gain always counts in full. So does a loss, unless the amount is small, and smaller than the loss.
    """
    return finite(np.where(sizes < SMALL_AMOUNT, np.maximum(gains, -sizes), gains))
