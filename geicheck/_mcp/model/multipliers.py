"""The multipliers μ of the agents' budgets, which are marginal utilities of wealth in present value."""

from functools import cached_property

from geicheck._mcp.algebra import Point, Term, exp, masked
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy


class Multipliers:
    """μ = relative · exp(log_unit). Each first-order condition at a node is divided by that node's unit.

    Where μ is surely positive it is its own unit, and `relative` is 1. Elsewhere the unit is fixed.
    """

    def __init__(self, scaled: ScaledEconomy, x: Point, prices: Prices) -> None:
        self._scaled, self._x, self._prices = scaled, x, prices
        self._may_be_sated = bool(scaled.may_be_sated.any())
        self.log_unit = x.log_multiplier + x.log_multiplier_unit if self._may_be_sated else x.log_multiplier
        """Agent × node."""
        self.relative = x.multiplier + scaled.values_wealth
        """Agent × node."""

    @cached_property
    def log_spot_unit(self) -> Term:
        """Agent × node: the unit times σ, which is in utility for one unit of wealth at the node itself."""
        return self.log_unit + self._x.log_state_price

    @cached_property
    def ratios(self) -> Term:
        """δ, agent × state: μ over its parent's unit. With complete markets it is 1."""
        scaled, nodes = self._scaled, self._scaled.nodes
        ratios = exp(nodes.states.take(self.log_unit) - nodes.parent_node.take(self.log_unit))
        if self._may_be_sated:
            ratios = ratios * nodes.states.take(self.relative)
        exists = scaled.structure.can_spend[:, 1:] & nodes.parent_node.take(scaled.structure.can_spend)
        return self._x.named("premium", ratios if exists.all() else masked(exists, ratios), scaled.axes("agent state"))

    @cached_property
    def state_prices(self) -> Term:
        """σ δ, agent × 1 × state: the agent's own state prices."""
        return (self._prices.state * self.ratios)[:, None]
