"""One agent's KKT conditions: its budgets, and no profit left in any investment.

With δ_ξ = μ_ξ / μ_0, the agent's own state prices are σ δ, and a return r is worth Σ σ_ξ δ_ξ r_ξ to it.

    budget                      income + cash from investments = spending    ⊥  μ
    optimal_position            Bᵀ(σ δ) = Bᵀσ                                ⊥  θ
    optimal_long                q ≥ worth                                    ⊥  z⁺ ≥ 0
    optimal_short               worth + issuing cost ≥ q                     ⊥  z⁻ ≥ 0
    optimal_storage, _activity  cost ≥ worth + marginal utility              ⊥  level ≥ 0
"""

import numpy as np
import pyomo.core as pyo

from geicheck._mcp.model.algebra import Term, define, inner, log_amount, require
from geicheck._mcp.model.consumption import Consumption
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.rescues import free_issuing, penniless_borrower
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.variables import Point
from geicheck._support.arrays import Array


class AgentProblem:
    """Agent i, facing the given prices."""

    def __init__(self, model: pyo.ConcreteModel, scaled: ScaledEconomy, x: Point, prices: Prices, i: int) -> None:
        self._model, self._scaled, self._x, self._prices, self._i = model, scaled, x, prices, i
        self.consumption = Consumption(model, scaled, x, i)
        self._cash: list[list[Term]] = [[] for _ in scaled.economy.nodes]
        """By node: what each of the agent's investments brings in."""
        today, *later = x.log_multiplier[i]
        self._multiplier_ratios = [
            None if today is None or log is None else define(model, "premium", log.index(), pyo.exp(log - today))
            for log in later
        ]
        """δ = μ_ξ / μ_0 by state: the agent's own state price over σ."""

    def state_conditions(self) -> None:
        self.consumption.state_conditions()
        if self._scaled.structure.can_spend[self._i, 0]:
            self._trade_in_span()
            self._trade_costly_contracts()
            self._store_and_produce()
        for n, spending in self.consumption.spending.items():
            income = self._prices.value(n, self._scaled.endowments[self._i, n]) + sum(self._cash[n])
            balance = income - spending
            if n == 0 and not self._scaled.endowments[self._i, 0].any() and self._prices.state:
                balance *= penniless_borrower.budget_weight(self._x.prior)
            require(self._model, "budget", balance, self._x.log_multiplier[self._i, n])

    def _trade_in_span(self) -> None:
        """Bᵀ(σ δ) = Bᵀσ: the agent values each direction as the market does."""
        positions = self._x.position[self._i]
        for position, present_values in zip(positions, self._prices.present_values, strict=True):
            gaps = [None if ratio is None else 1 - ratio for ratio in self._multiplier_ratios]
            require(self._model, "optimal_position", inner(present_values, gaps), position)
        self._cash[0].append(-inner(self._prices.directions, positions))
        for cash, row in zip(self._cash[1:], self._x.basis, strict=True):
            cash.append(inner(row, positions))

    def _trade_costly_contracts(self) -> None:
        """The agent's own valuation lies between the price, and the price less the issuing cost."""
        for j in np.flatnonzero(self._scaled.structure.costly_contracts):
            long, short = self._x.long[self._i, j], self._x.short[self._i, j]
            price, payoffs, charge = self._prices.contracts[j], self._prices.payoffs[j], free_issuing.WASH_TRADE_CHARGE
            cost = self._prices.value(0, self._scaled.issuing_costs[j])
            worth = define(self._model, "valuation", long.index(), self._present_value(payoffs))
            require(self._model, "optimal_long", pyo.log(price / worth) + charge * short, long)
            require(self._model, "optimal_short", pyo.log((worth + cost) / price) + charge * long, short)
            self._add_to_budgets(long - short, price, payoffs)
            self._cash[0].append(-cost * short)

    def _store_and_produce(self) -> None:
        technology, i = self._scaled.technology, self._i
        for good, amount in enumerate(self._x.retention[i]):
            if amount is not None:
                unit = np.eye(len(self._scaled.economy.goods))[good]
                marginal_utility = self.consumption.marginal_utility.get(good, 0)
                self._invest("storage", amount, unit, technology.storage[i, :, :, good], marginal_utility)
        for a, level in enumerate(self._x.activity[i]):
            if level is not None:
                self._invest("activity", level, technology.inputs[i, a], technology.outputs[i, a], 0)

    def _invest(self, name: str, level: Term, inputs: Array, outputs: Array, marginal_utility: Term) -> None:
        """cost ≥ present value + marginal utility ⊥ level ≥ 0, in logarithms."""
        valuable = (outputs * self._scaled.structure.wanted[1:]).sum(axis=1) > 0
        returns = [self._prices.value(s + 1, row) if valuable[s] else None for s, row in enumerate(outputs)]
        cost = self._prices.value(0, inputs)
        worth = define(self._model, f"{name}_value", level.index(), self._present_value(returns))
        require(self._model, f"optimal_{name}", log_amount(cost) - log_amount(worth + marginal_utility), level)
        self._add_to_budgets(level, cost, returns)

    def _present_value(self, returns: list[Term]) -> Term:
        """Σ σ δ · return."""
        terms = zip(self._prices.state, self._multiplier_ratios, returns, strict=True)
        return sum(price * ratio * value for price, ratio, value in terms if value is not None)

    def _add_to_budgets(self, level: Term, cost: Term, returns: list[Term]) -> None:
        self._cash[0].append(-cost * level)
        for cash, value in zip(self._cash[1:], returns, strict=True):
            if value is not None:
                cash.append(value * level)
