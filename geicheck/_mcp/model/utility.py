"""One agent's utility in the model's units.

Within a node the best bundle is known in closed form, so the agent chooses only how much to spend. With X that
spending and Π the price index, its utility index is log f = log_unit_index + degree · (log X − log Π).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, xlogy

from geicheck._mcp.model.rescues import near_cobb_douglas
from geicheck._mcp.model.structure import Mask
from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Array

CONSUMPTION, RETENTION = 0, 1
USES = ("consumption", "retention")

_ROUNDING = 1e-12
"""Shares whose sum is this close to 1 were meant to sum to 1."""
_LEAST_CURVATURE = 0.2
"""Marginal utility that rises at least like X^−0.2 keeps X clear of zero, so log X is the better variable."""
_BLISS_MARGIN = 0.1
"""Beyond the bliss point there is no marginal utility to read, so a start uses that of 90% of bliss."""


def log_mean(weights: Array, logs: Array, exponent: float) -> Array:
    """log (Σ weight · x^exponent)^(1/exponent) along the last axis, for weights that sum to 1."""
    if exponent == 0:
        return (weights * logs).sum(axis=-1)
    if abs(exponent) < near_cobb_douglas.SMALL_EXPONENT:
        return np.log1p((weights * np.expm1(exponent * logs)).sum(axis=-1)) / exponent
    powers = np.where(weights > 0, exponent * logs, -np.inf)
    largest = powers.max(axis=-1, keepdims=True)
    return (largest[..., 0] + np.log((weights * np.exp(powers - largest)).sum(axis=-1))) / exponent


@dataclass(frozen=True, eq=False)
class ScaledUtility:
    """The constants of one agent's first-order conditions."""

    parameters: Utility
    budget_shares: Array
    """α: node × good, at reference prices."""
    degree: Array
    """By node: f's degree of homogeneity."""
    log_unit_index: Array
    """By node: log f of one unit of spending at reference prices."""
    log_weights: Array
    """node × use: log λ, and log λρ for retention."""
    retained_share: Array
    """By node: the fixed share of spending that joint retention takes where it is not also storage."""
    retains_by_good: bool
    """Whether today's retention is both enjoyed and stored, so that it is chosen good by good."""
    spends: Mask
    """node × use: spending on it is a variable."""
    in_logs: Mask
    """By node: that variable is a logarithm, and not a level that can end on zero."""

    @classmethod
    def of(cls, agent: Agent, prices: Array, wealth: float, can_spend: Mask, stores: bool) -> "ScaledUtility":
        utility = agent.utility
        total = utility.shares.sum(axis=1)
        shares = utility.shares / total[:, None]
        degree = np.where((utility.elasticity != 1) | (abs(total - 1) < _ROUNDING), 1.0, total)
        log_prices = np.log(np.where(prices > 0, prices, 1.0))
        log_index = log_mean(shares, log_prices, 1 - utility.elasticity)
        relative = np.where(shares > 0, log_prices - log_index[:, None], 0.0)
        level = degree * (xlogy(shares, shares).sum(axis=1) + np.log(wealth) - log_index)

        weight, joint = utility.retention_weight, utility.retention == "joint"
        retains_by_good = stores and weight > 0
        retained = _joint_split(degree, weight if joint else 0.0)
        spends = np.column_stack([can_spend, can_spend & (weight > 0 and not joint)])
        in_logs = _curvature(utility, degree) >= _LEAST_CURVATURE
        if retains_by_good:
            retained[0], spends[0, RETENTION] = 0.0, False
            in_logs[0] = 1 - degree[0] >= _LEAST_CURVATURE if joint else in_logs[0]
        return cls(
            parameters=utility,
            budget_shares=shares * np.exp((1 - utility.elasticity) * relative),
            degree=degree,
            log_unit_index=level + np.log((1 - retained) ** degree + weight * retained**degree),
            log_weights=np.log(agent.weights)[:, None] + np.log([1.0, weight or 1.0]),
            retained_share=retained,
            retains_by_good=retains_by_good,
            spends=spends,
            in_logs=in_logs,
        )

    @property
    def curvature(self) -> Array:
        """By node: roughly how fast marginal utility falls with spending, as an elasticity."""
        typical = np.ones_like(self.degree) if self.parameters.bliss else _curvature(self.parameters, self.degree)
        return np.maximum(typical, _LEAST_CURVATURE)

    def log_price_index(self, log_prices: Array) -> Array:
        """log Π by node."""
        return log_mean(self.budget_shares, log_prices, 1 - self.parameters.elasticity)

    def log_marginal_felicity(self, log_index: Array) -> Array:
        """log v′ at the given log f."""
        bliss = self.parameters.bliss
        if bliss is None:
            return -(self.parameters.risk_aversion or 0.0) * log_index
        shortfall = bliss - np.exp(log_index)
        return np.log(2 * np.where(shortfall > 0, shortfall, _BLISS_MARGIN * bliss))


def _curvature(utility: Utility, degree: Array) -> Array:
    """−d log(marginal utility) / d log X, as X goes to zero."""
    return 1 - degree * (1 - (utility.risk_aversion or 0.0))


def _joint_split(degree: Array, weight: float) -> Array:
    """The share W / (C + W) that maximises C^degree + ρ W^degree."""
    if weight == 0:
        return np.zeros_like(degree)
    concave = degree < 1
    return np.where(concave, expit(np.log(weight) / np.where(concave, 1 - degree, 1.0)), float(weight > 1))
