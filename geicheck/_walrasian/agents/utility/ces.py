"""How each agent spends within a node: the CES index f, which is Cobb–Douglas at an elasticity η of 1.

f is a power α of a quantity index Q of degree 1. With s the shares,

    Q(c) = (Σ s (c / s)^(1 − 1/η))^(1 / (1 − 1/η)),      Π(p) = (Σ s p^(1 − η))^(1 / (1 − η)).

Spending m buys the level Q = m / Π, in proportions that do not depend on m.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.numerics.logarithms import log_power_mean, safe_log


@dataclass(frozen=True, eq=False)
class CesIndex:
    shares: Array
    """s = a / Σa: agent × node × good."""
    elasticity: Array
    """η: agent × 1 × 1."""
    degree: Array
    """α in f = (Q ∏ sˢ)^α: agent × node."""

    @classmethod
    def of(cls, utilities: Sequence[Utility], order: Indices, counted: Mask) -> "CesIndex":
        """At a node that is not `counted` in its utility, an agent spends what it has on the first good."""
        written = np.array([utility.shares[order] for utility in utilities])
        written[~counted] = np.eye(1, written.shape[2])
        elasticity, total = np.array([utility.elasticity for utility in utilities]), written.sum(axis=2)
        degree = np.where(elasticity[:, None] == 1, total, 1.0)
        return cls(written / total[:, :, None], elasticity[:, None, None], degree)

    def price_index(self, prices: Array) -> tuple[Array, Array]:
        """log Π (agent × node), and the share of spending that goes to each good."""
        return log_power_mean(safe_log(prices), self.shares, 1 - self.elasticity)

    def quantity_index(self, bundles: Array) -> tuple[Array, Array]:
        """log Q (agent × node), and the shares of spending at the prices that would support the bundles."""
        logs = safe_log(bundles) - safe_log(self.shares)
        return log_power_mean(logs, self.shares, 1 - 1 / self.elasticity)
