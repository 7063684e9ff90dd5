"""Utility and its slopes, all in logs, so that risk aversion of 100 or an amount of 1e-200 is ordinary.

U = Σ_n λ_n v(f(c_n) + ρ f(w_n)), or Σ_n λ_n (v(f(c_n)) + ρ v(f(w_n))) when retention is separate.
With s = a/Σa, both forms of the index are f = (κX)^d. X is the s-weighted power mean of c/s with exponent
1 − 1/η, κ = Π s^s, and d is Σa for Cobb–Douglas and 1 otherwise. X is homogeneous of degree one, with
∂X/∂c_l = (c_l / s_l X)^(−1/η), and its least cost per unit is the power mean of prices with exponent 1 − η.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.numerics.signed_logs import safe_log
from geicheck._verifier.optimality.certificate import CONSUMED, RETAINED

# Shares that sum to 1 this closely were meant to.
SHARE_ROUNDING = 1e-14


def log_power_mean(logs: Array, weights: Array, exponent: Array) -> Array:
    """log (Σ w x^r)^(1/r) over the last axis, for weights that sum to 1. Accurate for r at and next to 0."""
    counted = weights > 0
    geometric = np.vecdot(weights, np.where(counted, logs, 0.0))
    if not exponent.any():
        return geometric
    sign = np.where(exponent < 0, -1.0, 1.0)
    lead = sign * np.where(counted, sign[..., None] * logs, -np.inf).max(axis=-1)
    powers = np.where(counted, exponent[..., None] * (logs - lead[..., None]), 0.0)
    deficit = np.vecdot(weights, np.expm1(powers))
    log_sum = np.where(deficit > -0.5, np.log1p(deficit), np.log(np.vecdot(weights, np.exp(powers))))
    return np.where(exponent == 0, geometric, lead + log_sum / exponent)


@dataclass(frozen=True, eq=False)
class CESUtility(Batch):
    """How one bundle enters utility. Leading axes: agent × node × bundle (consumed, retained)."""

    shares: Array
    """s, with a last axis of goods."""
    log_shares: Array
    valued: Mask
    """Goods that add to utility in this bundle."""
    log_kappa: Array
    degree: Array
    """d."""
    elasticity: Array
    """η."""
    risk_aversion: Array
    """γ."""
    bliss: Array
    """K, or 0 under constant relative risk aversion."""
    log_inner: Array
    """log of the factor on f inside v: ρ for joint retention, else 1."""
    log_outer: Array
    """log of the factor on v: the node's weight λ, times ρ for separate retention."""
    joint: Mask
    """Whether the two bundles of the node enter one v."""

    @classmethod
    def of(cls, agents: Sequence[Agent]) -> "CESUtility":
        utilities = [agent.utility for agent in agents if isinstance(agent.utility, Utility)]
        written = np.array([utility.shares for utility in utilities])[:, :, None]
        sums = written.sum(axis=-1)
        shares = written / sums[..., None]
        log_shares = np.log(np.where(shares > 0, shares, 1.0))
        sums, shares, log_shares = (table.repeat(2, axis=2) for table in (sums, shares, log_shares))
        scalars = np.array(
            [
                (u.elasticity, u.risk_aversion or 0, u.bliss or 0, u.retention_weight, u.retention == "joint")
                for u in utilities
            ]
        )
        elasticity, risk_aversion, bliss, rho, joint = scalars.T[..., None, None] * np.ones(sums.shape)
        rho[..., CONSUMED] = 1.0
        log_rho = np.log(np.where(rho > 0, rho, 1.0))
        weights = np.array([agent.weights for agent in agents])[..., None]
        log_weights = np.log(np.where(weights > 0, weights, 1.0))
        coupled = (joint > 0) & (rho[..., RETAINED:] > 0)
        return cls(
            shares=shares,
            log_shares=log_shares,
            valued=(shares > 0) & ((rho > 0) & (weights > 0))[..., None],
            log_kappa=np.vecdot(shares, log_shares),
            degree=np.where((elasticity == 1) & (np.abs(sums - 1) > SHARE_ROUNDING), sums, 1.0),
            elasticity=elasticity,
            risk_aversion=risk_aversion,
            bliss=bliss,
            log_inner=np.where(coupled, log_rho, 0.0),
            log_outer=log_weights + np.where(coupled, 0.0, log_rho),
            joint=coupled,
        )

    @property
    def enters_utility(self) -> Mask:
        """Bundles that enter utility at all."""
        return np.any(self.valued, axis=-1)

    def log_index(self, log_amounts: Array) -> Array:
        """log X."""
        return log_power_mean(log_amounts - self.log_shares, self.shares, 1 - 1 / self.elasticity)

    def log_unit_cost(self, log_prices: Array) -> Array:
        """log of the least cost of X = 1."""
        return log_power_mean(log_prices, self.shares, 1 - self.elasticity)

    def log_unit_bundle(self, log_prices: Array, log_unit_cost: Array | None = None) -> Array:
        """log of the cheapest bundle with X = 1."""
        relative = log_prices - (self.log_unit_cost(log_prices) if log_unit_cost is None else log_unit_cost)[..., None]
        return np.where(self.valued, self.log_shares - self.elasticity[..., None] * relative, -np.inf)

    def log_term(self, log_index: Array) -> Array:
        """log of what the bundle adds to the argument of v."""
        return self.log_inner + self.degree * (self.log_kappa + log_index)

    def log_other_bundle(self, log_index: Array) -> Array:
        """log of what the node's other bundle adds to the same argument. Needs the bundle axis last."""
        return np.where(self.joint, self.log_term(log_index)[..., ::-1], -np.inf)

    def log_argument(self, log_index: Array, log_other_bundle: Array) -> Array:
        return np.logaddexp(self.log_term(log_index), log_other_bundle)

    def log_slope(self, log_index: Array, log_other_bundle: Array) -> Array:
        """log ∂U/∂X. It is `LOG_ZERO`, give or take, at and beyond bliss."""
        argument = self.log_argument(log_index, log_other_bundle)
        outer = np.where(self.bliss > 0, safe_log(2 * (self.bliss - np.exp(argument))), -self.risk_aversion * argument)
        inner = np.log(self.degree) + self.degree * self.log_kappa + (self.degree - 1) * log_index
        return self.log_outer + outer + self.log_inner + inner

    def log_marginal_utilities(self, log_amounts: Array) -> Array:
        """log ∂U/∂c and log ∂U/∂w, for amounts with axes … × bundle × good."""
        index = self.log_index(log_amounts)
        slope = self.log_slope(index, self.log_other_bundle(index))
        relative = (log_amounts - self.log_shares - index[..., None]) / self.elasticity[..., None]
        return np.where(self.valued, slope[..., None] - relative, -np.inf)
