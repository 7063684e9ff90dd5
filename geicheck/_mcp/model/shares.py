"""The first-order conditions of agents with `shares`: spending at each node, and retention that is also stored.

price_index         log Π = log (Σ α p^(1−η))^(1/(1−η))
optimal_spending    μ σ ≥ λ v′(f) ∂f/∂X  ⊥  X ≥ 0
marginal_felicity   defines v′, where retention is both enjoyed and stored
"""

from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Conditions, Point, Term, exp, log, log_add, log_amount, masked, only, total, where
from geicheck._mcp.model.multipliers import Multipliers
from geicheck._mcp.model.rescues.near_leontief_retention import LARGE_NEGATIVE_EXPONENT, log_smooth_minimum
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.scaled_shares import CONSUMPTION, log_power_mean


class SharesDemand:
    """What they spend, and the bundles that it buys."""

    def __init__(self, scaled: ScaledEconomy, x: Point, multipliers: Multipliers) -> None:
        self._scaled, self._x, self._multipliers, self._utility = scaled, x, multipliers, scaled.shares

    def conditions(self) -> Conditions:
        x = self._x
        return {
            "log_price_index": lambda: x.log_price_index - self.log_price_index,
            "log_spending": lambda: self._optimal_spending,
            "spending": lambda: self._optimal_spending,
            "log_marginal_felicity": lambda: self._felicity_gap(
                x.log_marginal_felicity[:, None], self.log_total_index[:, None]
            )[:, 0],
        }

    @cached_property
    def log_price_index(self) -> Term:
        utility = self._utility
        return log_power_mean(utility.log_budget_shares, self._x.log_price, 1 - utility.elasticity)

    @cached_property
    def spending(self) -> Term:
        """X: agent × use × node."""
        return where(self._utility.in_logs, lambda: exp(self._x.log_spending), lambda: self._x.spending)

    @cached_property
    def expenditure(self) -> Term:
        """Agent × node: X over both uses."""
        return self._x.named("expenditure", total(self.spending, 1), self._scaled.axes("agent node"))

    @cached_property
    def per_unit(self) -> Term:
        """Agent × good × node: what one unit of spending buys, α (p / Π)^(1−η) / p."""
        utility, x = self._utility, self._x
        likes = np.isfinite(utility.log_budget_shares) & utility.active[:, None]
        logs = np.where(likes, utility.log_budget_shares - np.log(self._scaled.units.value_shares), 0.0)
        elasticity = utility.elasticity[:, None]
        logs = (
            logs
            - elasticity * x.log_price
            + only(elasticity != 1, lambda: (elasticity - 1) * x.log_price_index[:, None])
        )
        return only(likes, lambda: exp(logs))

    @cached_property
    def log_spending(self) -> Term:
        utility, x = self._utility, self._x
        return x.log_spending + only(utility.spends & ~utility.in_logs, lambda: log_amount(x.spending))

    @cached_property
    def log_index(self) -> Term:
        """log f: agent × use × node."""
        utility = self._utility
        return utility.log_unit_index[:, None] + utility.degree[:, None] * (
            self.log_spending - self._x.log_price_index[:, None]
        )

    @cached_property
    def log_slope(self) -> Term:
        """log λ ∂f/∂X: agent × use × node."""
        utility = self._utility
        degree = utility.degree[:, None]
        constant = utility.log_weights + np.log(degree) + utility.log_unit_index[:, None]
        return constant - degree * self._x.log_price_index[:, None] + (degree - 1) * self.log_spending

    @cached_property
    def _optimal_spending(self) -> Term:
        """μ σ ≥ λ v′(f) ∂f/∂X, in logarithms. Joint retention shares its v′ with consumption."""
        utility = self._utility
        log_needed = self._multipliers.log_spot_unit[:, None] - self.log_slope
        return where(
            (utility.retains_by_good & utility.is_joint)[:, None],
            lambda: log_needed - self._x.log_marginal_felicity[:, None],
            lambda: self._felicity_gap(log_needed, self.log_index),
        )

    def _felicity_gap(self, log_marginal: Term, log_index: Term) -> Term:
        """Zero where v′(f) is the given marginal felicity, and positive where it is less."""
        bliss, aversion = self._utility.bliss[:, None], self._utility.risk_aversion[:, None]
        return where(
            bliss > 0,
            # v′ = 2 (K − f), arranged so that it is defined beyond the bliss point too.
            lambda: log(exp(log_index) + exp(log_marginal) / 2) - np.log(bliss),
            lambda: (log_marginal + aversion * log_index) / np.maximum(1.0, aversion),
        )

    @cached_property
    def _log_retained(self) -> Term:
        """Agent × good × node: the logarithm of the spending at reference prices that buys so much of the good."""
        utility, value_shares = self._utility, self._scaled.units.value_shares
        return masked(self._enjoyed, log_amount(self._x.retention) + (np.log(value_shares) - utility.log_budget_shares))

    @cached_property
    def _enjoyed(self) -> Term:
        return np.isfinite(self._utility.log_budget_shares) & self._utility.retains_by_good[:, None]

    @cached_property
    def _log_bundle(self) -> Term:
        """log W, the spending at reference prices that would give the same index as the retained goods."""
        utility, logs, axes = self._utility, self._log_retained, self._scaled.axes("agent investing")
        exponent = 1 - 1 / utility.elasticity
        complements = utility.retains_by_good & (exponent < LARGE_NEGATIVE_EXPONENT)
        shift = self._x.named(
            "log_least_retained", only(complements, lambda: log_smooth_minimum(logs, self._enjoyed)), axes
        )
        mean = log_power_mean(utility.log_budget_shares, logs - shift[:, None], exponent)
        return self._x.named("log_retained_bundle", shift + mean, axes)

    @cached_property
    def _log_retained_index(self) -> Term:
        return self._utility.log_unit_index + self._utility.degree * self._log_bundle

    @cached_property
    def log_total_index(self) -> Term:
        """Agent × node: the logarithm of the argument of v for retention, f(w) or f(c) + ρ f(w)."""
        utility, retained = self._utility, self._log_retained_index
        return where(
            utility.is_joint & (utility.retention_weight > 0),
            lambda: log_add(self.log_index[:, CONSUMPTION], np.log(utility.retention_weight) + retained),
            lambda: retained,
        )

    def marginal_utility_of_retention(self) -> Term:
        """Agent × good × node, in units of wealth: λ ρ v′ ∂f/∂w / (μ σ)."""
        utility, bundle = self._utility, self._log_bundle
        log_weight = utility.log_weights[:, CONSUMPTION] + np.log(utility.retention_weight * utility.degree)
        log_value = log_weight + self._x.log_marginal_felicity - self._multipliers.log_spot_unit
        # ∂f/∂w = degree · f / W · (reference price) · (W / its own part of W)^(1/η)
        common = log_value + self._log_retained_index + (1 / utility.elasticity - 1) * bundle
        logs = common[:, None] - self._log_retained / utility.elasticity[:, None]
        return masked(self._enjoyed, self._scaled.units.value_shares * exp(logs))
