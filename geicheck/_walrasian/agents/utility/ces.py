"""How each agent spends within a node: the CES index f, which is Cobb–Douglas at an elasticity η of 1.

f is a power α of a quantity index Q of degree 1. With s the shares,

    Q(c) = (Σ s (c / s)^(1 − 1/η))^(1 / (1 − 1/η)),      Π(p) = (Σ s p^(1 − η))^(1 / (1 − η)).

Spending m buys the level Q = m / Π, in proportions that do not depend on m.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.numerics import LEAST_KEPT, log_power_mean, safe_log


@dataclass(frozen=True, eq=False)
class CesIndex:
    shares: Array
    """s = a / Σa: agent × node × good."""
    elasticity: Array
    """η: agent × 1 × 1."""
    degree: Array
    """α in f = (Q ∏ sˢ)^α: agent × node."""
    wanted: NDArray[np.bool_]
    """Node × good: whether anyone consumes it."""
    wanted_in_store: NDArray[np.bool_]
    """Agent × good: whether retaining it today gives utility."""

    @classmethod
    def of(cls, economy: Economy) -> "CesIndex":
        written = np.array([agent.utility.shares for agent in economy.agents])
        elasticity = np.array([agent.utility.elasticity for agent in economy.agents])
        total = written.sum(axis=2)
        return cls(
            shares=written / total[:, :, None],
            elasticity=elasticity[:, None, None],
            degree=np.where(elasticity[:, None] == 1, total, 1.0),
            wanted=written.max(axis=0) > 0,
            wanted_in_store=written[:, 0] * [[agent.utility.retention_weight] for agent in economy.agents] > 0,
        )

    def price_index(self, prices: Array) -> tuple[Array, Array]:
        """log Π (agent × node), and the share of spending that goes to each good."""
        return log_power_mean(safe_log(prices), self.shares, 1 - self.elasticity)

    def quantity_index(self, bundles: Array) -> tuple[Array, Array]:
        """log Q (agent × node), and the shares of spending at the prices that would support the bundles."""
        logs = safe_log(bundles) - safe_log(self.shares)
        return log_power_mean(logs, self.shares, 1 - 1 / self.elasticity)


class RetentionMarginals(NamedTuple):
    """The derivatives of U in the goods w retained today, which are chosen one by one as they also return something.

    They enter utility through Q(w). With e = ∂log Q / ∂log w, b = e / w, slope = ∂U/∂log Q and κ the curvature in Q,

        ∂U/∂w = slope · b,      −∂²U/∂w² = slope · ((κ − 1/η) b bᵀ + diag(b / w) / η).

    All fields are agent × good retained, or agent × 1.
    """

    elasticities: Array
    """e."""
    slope: Array
    curvature: Array
    """κ."""
    cross_curvature: Array
    """−∂²U / ∂(today's level) ∂log Q, which is 0 unless retention is joint."""
    inverse_substitution: Array
    """1/η."""
    valued: NDArray[np.bool_]
    """Whether the good gives the agent utility."""

    def reduced_hessian(self, retained: Array, frisch_slope: Array) -> tuple[Array, Array]:
        """−∂²U/∂w² once today's consumption has adjusted at a fixed λ, and the consumption that w crowds out."""
        log_gradient = self.elasticities / retained
        rank_one = self.slope * (self.curvature - self.inverse_substitution) - self.cross_curvature**2 * frisch_slope
        hessian = (rank_one * log_gradient)[:, :, None] * log_gradient[:, None, :]
        np.einsum("ikk->ik", hessian)[...] += self.slope * self.inverse_substitution * log_gradient / retained
        return hessian, self.cross_curvature * frisch_slope * log_gradient

    def step_limit(self, growth: Array, largest_rise: float) -> tuple[Array, Array]:
        """The factor by which the step dw / w = `growth` is too long, and the error that a whole step leaves.

        Q is linear along a ray, so κ limits the growth of Q, and 1/η limits only changes of proportion.
        """
        growth, inverse, curvature = np.where(self.valued, growth, 0.0), self.inverse_substitution, self.curvature
        of_index = (self.elasticities * growth).sum(axis=1, keepdims=True)
        kept = np.maximum(1 - largest_rise / inverse, LEAST_KEPT)
        excess = np.maximum(-growth / (1 - LEAST_KEPT), self.valued * (kept * of_index - growth) / (1 - kept))
        excess = np.maximum(excess.max(axis=1, keepdims=True), -of_index * curvature / largest_rise)
        return excess, (growth - of_index) ** 2 * inverse * (1 + inverse) + of_index**2 * curvature * (1 + curvature)
