"""The first-order conditions for what one agent enjoys: spending at each node, and today's retention.

price_index         log Π = log (Σ α p^(1−η))^(1/(1−η))
optimal_spending    μ σ ≥ λ v′(f) ∂f/∂X  ⊥  X ≥ 0
marginal_felicity   defines v′, where today's retention is both enjoyed and stored
"""

import math

import numpy as np
import pyomo.core as pyo

from geicheck._mcp.model.algebra import Term, define, log_amount, log_power_mean, require
from geicheck._mcp.model.rescues.near_leontief_retention import LARGE_NEGATIVE_EXPONENT, log_smooth_minimum
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.utility import CONSUMPTION, RETENTION
from geicheck._mcp.model.variables import Point


class Consumption:
    """The utility side of agent i's problem."""

    def __init__(self, model: pyo.ConcreteModel, scaled: ScaledEconomy, x: Point, i: int) -> None:
        self._model, self._x, self._i = model, x, i
        self._utility = scaled.utilities[i]
        self._name = scaled.economy.agents[i].name
        self._nodes = scaled.economy.nodes
        self._value_shares = scaled.units.value_shares[0]
        self.spending: dict[int, Term] = {}
        """X by node, over both uses."""
        self.marginal_utility: dict[int, Term] = {}
        """By good: what one more unit retained today adds to utility, in units of today's wealth."""

    def state_conditions(self) -> None:
        utility = self._utility
        for n in np.flatnonzero(utility.spends[:, CONSUMPTION]).tolist():
            self._price_index(n)
            amounts = [self._spend(n, use) for use in np.flatnonzero(utility.spends[n]).tolist()]
            self.spending[n] = define(self._model, "expenditure", (self._name, self._nodes[n]), sum(amounts))

    def _price_index(self, n: int) -> None:
        shares, index = self._utility.budget_shares[n], self._x.log_price_index[self._i, n]
        logs = self._x.log_price[n, shares > 0].tolist()
        mean = log_power_mean(shares[shares > 0], logs, 1 - self._utility.parameters.elasticity)
        require(self._model, "price_index", index - mean, index)

    def _spend(self, n: int, use: int) -> Term:
        """μ σ ≥ λ v′(f) ∂f/∂X ⊥ X ≥ 0, in logarithms. Returns X."""
        x, utility, i = self._x, self._utility, self._i
        if utility.in_logs[n]:
            variable = log_spending = x.log_spending[i, n, use]
            spending = pyo.exp(variable)
        else:
            variable = spending = x.spending[i, n, use]
            log_spending = log_amount(variable)
        degree = float(utility.degree[n])
        log_unit = float(utility.log_unit_index[n]) - degree * x.log_price_index[i, n]
        log_index = log_unit + degree * log_spending
        log_slope = math.log(degree) + log_unit + (degree - 1) * log_spending
        log_cost = x.log_multiplier[i, n] + (x.log_state_price[n - 1] if n else 0)
        log_needed = log_cost - float(utility.log_weights[n, use]) - log_slope
        gap = self._felicity_gap(log_needed, log_index)
        if n == 0 and utility.retains_by_good:
            joint = utility.parameters.retention == "joint"
            self._retain(log_index if joint else None)
            gap = log_needed - x.log_marginal_felicity[i] if joint else gap
        require(self._model, "optimal_spending", gap, variable)
        return spending

    def _felicity_gap(self, log_marginal: Term, log_index: Term) -> Term:
        """Zero where v′(f) is the given marginal felicity, and positive where it is less."""
        utility = self._utility.parameters
        if utility.bliss is not None:
            # v′ = 2 (K − f), arranged so that it is defined beyond the bliss point too.
            return pyo.log(pyo.exp(log_index) + pyo.exp(log_marginal) / 2) - math.log(utility.bliss)
        aversion = float(utility.risk_aversion or 0.0)
        return (log_marginal + aversion * log_index) / max(1.0, aversion)

    def _retain(self, log_consumption_index: Term | None) -> None:
        """The marginal utility of each good retained today. Joint retention shares its v′ with consumption."""
        x, utility, i = self._x, self._utility, self._i
        shares, degree = utility.budget_shares[0], float(utility.degree[0])
        goods = np.flatnonzero(shares).tolist()
        logs = [log_amount(x.retention[i, g]) + math.log(self._value_shares[g] / shares[g]) for g in goods]
        log_bundle = self._log_bundle(goods, logs)
        log_index = float(utility.log_unit_index[0]) + degree * log_bundle
        log_total_index = log_index
        if log_consumption_index is not None:
            weight = utility.parameters.retention_weight
            log_total_index = pyo.log(pyo.exp(log_consumption_index) + weight * pyo.exp(log_index))
        felicity = x.log_marginal_felicity[i]
        require(self._model, "marginal_felicity", self._felicity_gap(felicity, log_total_index), felicity)
        # ∂f/∂w = degree · f / W · (reference price) · (W / its own part of W)^(1/η)
        log_value = float(utility.log_weights[0, RETENTION]) + felicity - x.log_multiplier[i, 0]
        for g, log in zip(goods, logs, strict=True):
            log_slope = log_index - log_bundle + (log_bundle - log) / utility.parameters.elasticity
            self.marginal_utility[g] = degree * float(self._value_shares[g]) * pyo.exp(log_value + log_slope)

    def _log_bundle(self, goods: list[int], logs: list[Term]) -> Term:
        """log W, the spending at reference prices that would give the same index as the retained goods."""
        exponent = 1 - 1 / self._utility.parameters.elasticity
        shift = 0
        if exponent < LARGE_NEGATIVE_EXPONENT:
            shift = define(self._model, "log_least_retained", self._name, log_smooth_minimum(logs))
        mean = log_power_mean(self._utility.budget_shares[0, goods], [log - shift for log in logs], exponent)
        return define(self._model, "log_retained_bundle", self._name, shift + mean)
