"""One agent's KKT conditions in the modified economy: its budgets, and no profit left in any investment."""

import numpy as np
import pyomo.core as pyo

from geicheck._mcp.model.algebra import Term, define, inner, log_amount, require
from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.preferences import Preferences
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.variables import Point
from geicheck._support.arrays import Array

_WASH = 0.01
"""A charge on buying and issuing the same contract. No solution pays it, and it bounds both where cost is nil."""
_CHEAP_FUTURE = 1e-3
"""The sum of state prices below which a loan is no longer measured against wealth."""


class AgentProblem:
    """Agent i, facing the given prices."""

    def __init__(self, model: pyo.ConcreteModel, calibration: Calibration, x: Point, prices: Prices, i: int) -> None:
        self._model, self._calibration, self._x, self._prices, self._i = model, calibration, x, prices, i
        self.preferences = Preferences(model, calibration, x, i)
        self._cash: list[list[Term]] = [[] for _ in calibration.economy.nodes]
        """By node: what each of the agent's investments brings in."""
        today, *later = x.log_multiplier[i]
        self._premia = [
            None if today is None or log is None else define(model, "premium", log.index(), pyo.exp(log - today))
            for log in later
        ]
        """δ = μ_ξ / μ_0 by state: the agent's own state price over σ."""

    def state_conditions(self) -> None:
        self.preferences.state_conditions()
        if self._calibration.structure.alive[self._i, 0]:
            self._trade_in_span()
            self._trade_costly_contracts()
            self._store_and_produce()
        for n, spending in self.preferences.spending.items():
            income = self._prices.value(n, self._calibration.endowments[self._i, n]) + sum(self._cash[n])
            balance = income - spending
            if n == 0 and not self._calibration.endowments[self._i, 0].any() and self._prices.state:
                # An agent who lives on credit must balance its budget to the digits of σ, however small that is.
                balance *= 1 + _CHEAP_FUTURE / sum(pyo.exp(log) for log in self._x.prior)
            require(self._model, "budget", balance, self._x.log_multiplier[self._i, n])

    def _trade_in_span(self) -> None:
        """Bᵀ(σ δ) = Bᵀσ: the agent values each direction as the market does."""
        positions = self._x.position[self._i]
        for position, stakes in zip(positions, self._prices.stakes, strict=True):
            gaps = [None if premium is None else 1 - premium for premium in self._premia]
            require(self._model, "optimal_position", inner(stakes, gaps), position)
        self._cash[0].append(-inner(self._prices.directions, positions))
        for cash, row in zip(self._cash[1:], self._x.basis, strict=True):
            cash.append(inner(row, positions))

    def _trade_costly_contracts(self) -> None:
        """The agent's own valuation lies between the price, and the price less the issuing cost."""
        for j in np.flatnonzero(self._calibration.structure.costly_contracts):
            long, short = self._x.long[self._i, j], self._x.short[self._i, j]
            price, payoffs = self._prices.contracts[j], self._prices.payoffs[j]
            cost = self._prices.value(0, self._calibration.issuing_costs[j])
            worth = define(self._model, "valuation", long.index(), self._present_value(payoffs))
            require(self._model, "optimal_long", pyo.log(price / worth) + _WASH * short, long)
            require(self._model, "optimal_short", pyo.log((worth + cost) / price) + _WASH * long, short)
            self._book(long - short, price, payoffs)
            self._cash[0].append(-cost * short)

    def _store_and_produce(self) -> None:
        technology, i = self._calibration.technology, self._i
        for good, amount in enumerate(self._x.retention[i]):
            if amount is not None:
                unit = np.eye(len(self._calibration.economy.goods))[good]
                enjoyment = self.preferences.enjoyment.get(good, 0)
                self._invest("storage", amount, unit, technology.storage[i, :, :, good], enjoyment)
        for a, level in enumerate(self._x.activity[i]):
            if level is not None:
                self._invest("activity", level, technology.inputs[i, a], technology.outputs[i, a], 0)

    def _invest(self, name: str, level: Term, inputs: Array, outputs: Array, enjoyment: Term) -> None:
        """cost ≥ present value + enjoyment ⊥ level ≥ 0, in logarithms."""
        valuable = (outputs * self._calibration.structure.wanted[1:]).sum(axis=1) > 0
        returns = [self._prices.value(s + 1, row) if valuable[s] else None for s, row in enumerate(outputs)]
        cost = self._prices.value(0, inputs)
        worth = define(self._model, f"{name}_value", level.index(), self._present_value(returns))
        require(self._model, f"optimal_{name}", log_amount(cost) - log_amount(worth + enjoyment), level)
        self._book(level, cost, returns)

    def _present_value(self, returns: list[Term]) -> Term:
        """Σ σ δ · return."""
        terms = zip(self._prices.state, self._premia, returns, strict=True)
        return sum(price * premium * value for price, premium, value in terms if value is not None)

    def _book(self, level: Term, cost: Term, returns: list[Term]) -> None:
        self._cash[0].append(-cost * level)
        for cash, value in zip(self._cash[1:], returns, strict=True):
            if value is not None:
                cash.append(value * level)
