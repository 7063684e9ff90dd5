"""The utility of agents with `shares`, in the model's units.

Within a node the best bundle is known in closed form, so the agent chooses only how much to spend. With X that
spending and Π the price index, its utility index is log f = log_unit_index + degree · (log X − log Π).
"""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.algebra import Term, exp, expm1, largest, log, log1p, masked, only, total
from geicheck._mcp.model.structure import Structure
from geicheck._mcp.model.units import Units
from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Mask

CONSUMPTION, RETENTION = 0, 1
LEAST_CURVATURE = 0.2
"""Marginal utility that rises at least like X^−0.2 keeps X clear of zero, so log X is the better variable."""

_ROUNDING = 1e-12
"""Shares whose sum is this close to 1 were meant to sum to 1."""
_SMALL_EXPONENT = 0.02
"""Below this, the plain formula for a power mean loses about two digits or more."""


def log_power_mean(log_weights: Array, logs: Term, exponent: Array) -> Term:
    """log (Σ weight · x^exponent)^(1/exponent) over goods, agent × node, for weights that sum to 1."""
    counts, weights = np.isfinite(log_weights), np.exp(log_weights)
    divisor, is_small = np.where(exponent == 0, 1.0, exponent), np.abs(exponent) < _SMALL_EXPONENT

    def plain() -> Term:
        powers = exponent[:, None] * logs + np.where(counts, log_weights, 0.0)
        shift = largest(powers, counts, axis=1)
        return (shift + log(total(masked(counts, exp(powers - shift[:, None])), 1))) / divisor

    def near_cobb_douglas() -> Term:
        return log1p(total(weights * expm1(exponent[:, None] * logs), 1)) / divisor

    geometric = only(exponent == 0, lambda: total(weights * logs, 1))
    return geometric + only(is_small & (exponent != 0), near_cobb_douglas) + only(~is_small, plain)


@dataclass(frozen=True, eq=False)
class ScaledShares:
    """The constants of their first-order conditions. Other agents have placeholders, and spend on nothing."""

    elasticity: Array
    """η: agent × 1, like the next four."""
    risk_aversion: Array
    bliss: Array
    """K, or 0."""
    retention_weight: Array
    is_joint: Mask
    log_budget_shares: Array
    """log α: agent × good × node, at reference prices."""
    degree: Array
    """Agent × node: f's degree of homogeneity."""
    log_unit_index: Array
    """Agent × node: log f of one unit of spending at reference prices."""
    log_weights: Array
    """Agent × use × node: log λ, and log λρ for separate retention. That use is left out if nobody has it."""
    retained_share: Array
    """Agent × use × node: the share of spending that is retained, fixed for joint retention that is not stored."""
    retains_by_good: Mask
    """Agent × node: retention is both enjoyed and stored, so that it is chosen good by good."""
    spends: Mask
    """Agent × use × node: spending on it is a variable."""
    in_logs: Mask
    """Agent × use × node: that variable is a logarithm, and not a level that can end on zero."""

    @classmethod
    def of(cls, economy: Economy, structure: Structure, units: Units) -> "ScaledShares":
        placeholder = Utility(np.ones(economy.endowments.shape[1:]), 1.0, 1.0, None, 0.0, "joint")
        utilities = [agent.utility if isinstance(agent.utility, Utility) else placeholder for agent in economy.agents]
        elasticity, aversion, bliss, weight = (
            np.array([[getattr(utility, name) or 0.0] for utility in utilities])
            for name in ("elasticity", "risk_aversion", "bliss", "retention_weight")
        )
        joint = np.array([[utility.retention == "joint"] for utility in utilities])
        weights = np.array([agent.weights for agent in economy.agents])
        active = structure.can_spend & (weights > 0) & np.array([[each is not placeholder] for each in utilities])

        shares = np.array([utility.shares.T for utility in utilities], order="C")
        sums = shares.sum(axis=1)
        degree = np.where((elasticity != 1) | (abs(sums - 1) < _ROUNDING), 1.0, sums)
        log_shares, log_prices = np.log(shares / sums[:, None]), np.log(np.where(units.prices > 0, units.prices, 1.0))
        log_index = log_power_mean(log_shares, log_prices, 1 - elasticity)
        entropy = np.where(shares > 0, np.exp(log_shares) * log_shares, 0.0).sum(axis=1)
        level = degree * (entropy + np.log(units.wealth)[:, None] - log_index)

        by_good = active & (weight > 0) & structure.runs["retention"].any(axis=1)
        retained = _joint_split(degree, weight * joint) * ~by_good
        separate = active & (weight > 0) & ~joint & ~by_good
        uses = 1 + int(separate.any())
        spends = np.stack([active, separate][:uses], axis=1)
        curvature = 1 - degree * np.where(by_good & joint, 1.0, 1 - aversion)
        log_weights = np.log(np.where(active, weights, 1.0))
        return cls(
            elasticity,
            aversion,
            bliss,
            weight,
            joint,
            log_budget_shares=log_shares + (1 - elasticity[:, None]) * (log_prices - log_index[:, None]),
            degree=degree,
            log_unit_index=level + np.log((1 - retained) ** degree + weight * retained**degree),
            log_weights=np.stack([log_weights, log_weights + np.log(np.where(weight > 0, weight, 1.0))][:uses], axis=1),
            retained_share=np.stack([retained, np.ones_like(retained)][:uses], axis=1),
            retains_by_good=by_good,
            spends=spends,
            in_logs=spends & (curvature >= LEAST_CURVATURE)[:, None],
        )

    @property
    def active(self) -> Mask:
        """Agent × node: it has `shares`, and something to gain and to spend there."""
        return self.spends[:, CONSUMPTION]

    @property
    def curvature(self) -> Array:
        """Agent × node: roughly how fast marginal utility falls with spending, as an elasticity."""
        return np.maximum(np.where(self.bliss > 0, 1.0, 1 - self.degree * (1 - self.risk_aversion)), LEAST_CURVATURE)


def _joint_split(degree: Array, weight: Array) -> Array:
    """The share W / (C + W) that maximises C^degree + ρ W^degree."""
    concave = degree < 1
    return np.where(concave, 1 / (1 + weight ** (-1 / np.where(concave, 1 - degree, 1.0))), weight > 1)
