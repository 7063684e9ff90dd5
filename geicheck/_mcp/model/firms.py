"""The firms' first-order conditions, at every node.

no_profit        cost of inputs ≥ value of outputs      ⊥  the level of a linear firm ≥ 0
optimal_input    p ≥ price of output · ∂f/∂input        ⊥  input ≥ 0

Under constant returns, Euler's theorem makes the output worth exactly what the inputs cost when the second condition
holds. So such a firm needs no condition on its profit, and its scale is whatever clears the markets.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geicheck._mcp.algebra import Conditions, Point, Term, any_of, total
from geicheck._mcp.model.comparison import relative_gap
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy

if TYPE_CHECKING:
    from geicheck._mcp.formulas import Evaluation


class Firms:
    """Amounts are firm × good × node, relative to the supply."""

    def __init__(self, scaled: ScaledEconomy, x: Point, prices: Prices) -> None:
        self._scaled, self._x, self._prices = scaled, x, prices
        self._takes, self._gives = np.maximum(-scaled.net, 0.0), np.maximum(scaled.net, 0.0)
        self._unit = scaled.total_supply

    def conditions(self) -> Conditions:
        own: Conditions = {"firm_activity": self._no_profit, "firm_input": self._optimal_input}
        return own if self._production is None else own | self._production.conditions

    @cached_property
    def inputs(self) -> Term:
        return self._takes * self._x.firm_activity[:, None] + self._x.firm_input

    @cached_property
    def outputs(self) -> Term:
        outputs = self._gives * self._x.firm_activity[:, None]
        if self._production is None:
            return outputs
        return outputs + self._scaled.physical.outputs / self._unit * self._production.values()[:, None]

    def dividends(self) -> Term:
        """Agent × node. Under constant returns there is no profit in equilibrium, so none is paid."""
        firms = self._scaled.economy.firms
        owners = np.array([firm.owners * (not firm.constant_returns) for firm in firms]) / self._scaled.units.weights
        if not owners.any():
            return 0.0
        profits = total(self._prices.spot * (self.outputs - self.inputs), 1)
        return total(owners[:, :, None] * profits[:, None], 0)

    @cached_property
    def _production(self) -> "Evaluation | None":
        production, inputs = self._scaled.production, self._unit * self._x.firm_input
        return None if production is None else production.at(self._x, inputs, inputs)

    def _no_profit(self) -> Term:
        scaled, spot = self._scaled, self._prices.spot
        size = (self._takes * scaled.units.value_shares).sum(axis=1)
        can_produce, has_revenue = any_of(self._gives, 1), any_of(self._gives * scaled.structure.scarce, 1)
        cost, revenue = total(self._takes * spot, 1), total(self._gives * spot, 1)
        return relative_gap(cost, revenue, exists=can_produce, both_positive=has_revenue, size=size)

    def _optimal_input(self) -> Term:
        scaled, physical = self._scaled, self._scaled.physical
        assert self._production is not None
        output_price = total(physical.outputs / scaled.units.supply * self._prices.spot, 1)
        slopes = self._production.slopes("Consumption", np.zeros((len(physical.inputs), len(scaled.economy.nodes))))
        increases = np.zeros_like(physical.inputs)
        for own, firm in zip(increases, scaled.economy.firms, strict=True):
            own |= firm.production is not None and firm.production.strictly_increases_in.consumed.T
        always_useful = increases & (physical.outputs & scaled.structure.scarce).any(axis=1, keepdims=True)
        benefit = output_price[:, None] * slopes / np.where(scaled.structure.has_market, scaled.units.prices, 1.0)
        return relative_gap(self._prices.relative, benefit, exists=physical.inputs, both_positive=always_useful)
