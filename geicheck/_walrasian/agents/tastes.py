"""How each agent spends within a node.

Every index f is a power of an index Q of degree 1, so spending m buys the level Q = m / Π at a price index Π,
in proportions that do not depend on m.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.means import log_power_mean


def safe_log(values: Array) -> Array:
    """The logarithm, with 0 for the entries that are 0 and so carry no weight."""
    return np.log(np.where(values > 0, values, 1.0))


@dataclass(frozen=True, eq=False)
class Tastes:
    shares: Array
    """s = a / Σa: agent × node × good."""
    elasticity: Array
    """η: agent × 1 × 1."""
    degree: Array
    """α in f = (Π sˢ · Q)^α: agent × node."""

    @classmethod
    def of(cls, economy: Economy) -> "Tastes":
        written = np.array([agent.utility.shares for agent in economy.agents])
        elasticity = np.array([agent.utility.elasticity for agent in economy.agents])
        total = written.sum(axis=2)
        degree = np.where(elasticity[:, None] == 1, total, 1.0)
        return cls(written / total[:, :, None], elasticity[:, None, None], degree)

    def price_index(self, prices: Array) -> tuple[Array, Array]:
        """log Π (agent × node), and the share of spending that goes to each good."""
        return log_power_mean(safe_log(prices), self.shares, 1 - self.elasticity)

    def quantity_index(self, bundles: Array) -> tuple[Array, Array]:
        """log Q (agent × node), and the shares of spending at the prices that would support the bundles."""
        logs = safe_log(bundles) - safe_log(self.shares)
        return log_power_mean(logs, self.shares, 1 - 1 / self.elasticity)
