"""A certificate of optimality: multipliers, and the errors of an agent's first-order conditions at them.

With μ_n ≥ 0 the marginal utility of income at node n, π_m = μ_m / μ_n the agent's own price there for income at a
child m, and g a supergradient of utility,

    consumption    g_c / μ_n ≤ p_n                          with equality where c is above its bound
    retention      g_w / μ_n ≤ p_n − Σ_m π_m A_mᵀ p_m       with equality where w > 0
    each trade     Σ_m π_m payoff_m = cost                  or ≤ at its lower bound, or ≥ at its upper bound

Each problem is concave, so any multipliers at which these hold prove an affordable plan optimal. Where the
multipliers come from can therefore cause a false rejection, but no false acceptance.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.violation import finite

# Positions on the bundle axis.
CONSUMED, RETAINED = 0, 1
# Below this part of the agent's means, an amount may be judged by how far it is from the best one, not by its slope.
SMALL_AMOUNT = 1e-2


@dataclass(frozen=True, eq=False)
class Certificate(Batch):
    """For one agent, or with a first axis of agents. Errors are positive where the agent wants more."""

    log_multipliers: Array
    """log μ, by node."""
    bundles: Array
    """node × bundle × good."""
    trades: Array
    """inner node × trade."""
    present_value: Array
    """By inner node, the error in the budget of all that follows it, at the agent's own state prices."""

    @property
    def errors(self) -> Array:
        """The largest for each agent."""
        trades = np.abs(self.trades).max(axis=(-2, -1), initial=0.0)
        budgets = self.present_value.max(axis=-1, initial=0.0)
        return np.maximum(np.abs(self.bundles).max(axis=(-3, -2, -1)), np.maximum(trades, budgets))


@dataclass(frozen=True, eq=False)
class Findings(Batch):
    """All that the verifier needs to know of a kind of utility. Arrays are by node, after any axis of agents."""

    certificate: Certificate
    at_corner: Mask
    """Next to nothing is spent, so that the plan only bounds μ."""
    satiated: Mask
    outside_domain: Mask
    unbounded_demand: Array
    """The error of a free good of which the agent wants more: node × good."""


def complementarity_errors(gains: Array, room_down: Array, room_up: Array | None = None) -> Array:
    """The signed error of a choice whose next unit gains `gains` times its price.

    A loss counts in full, unless the room to do less is small, and smaller than the loss. So does a gain.
    """
    errors = np.where(room_down < SMALL_AMOUNT, np.maximum(gains, -room_down), gains)
    return finite(errors if room_up is None else np.where(room_up < SMALL_AMOUNT, np.minimum(errors, room_up), errors))
