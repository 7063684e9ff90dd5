"""The first-order conditions for columns that turn goods at a node into goods at its children.

optimal_storage, optimal_activity    cost ≥ Σ σ δ · return + marginal utility  ⊥  level ≥ 0
"""

from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Point, Term, total
from geicheck._mcp.model.comparison import relative_gap
from geicheck._mcp.model.multipliers import Multipliers
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._support.arrays import Mask

_VALUE_NAMES = {"retention": "storage_value", "activity": "activity_value"}


class Investment:
    """All agents' levels of one technology: agent × column × node."""

    def __init__(self, scaled: ScaledEconomy, x: Point, prices: Prices, multipliers: Multipliers, name: str) -> None:
        self._scaled, self._x, self._prices, self._multipliers, self._name = scaled, x, prices, multipliers, name
        self._nodes, self._technology, self.levels = scaled.nodes, scaled.technologies[name], getattr(x, name)
        self._has_returns = bool(scaled.structure.runs[name].any())

    def optimal(
        self, marginal_utility: Term = 0.0, always_enjoyed: Mask | bool = False, may_be_disliked: Mask | bool = False
    ) -> Term:
        scaled, nodes, technology = self._scaled, self._nodes, self._technology
        exists, benefit = scaled.invests[self._name], marginal_utility
        if self._has_returns:
            worth = nodes.parent_node.add_up(self._multipliers.state_prices * self._returns)
            axes = scaled.axes("agent good storing" if self._name == "retention" else "agent activity investing")
            benefit = benefit + self._x.named(_VALUE_NAMES[self._name], worth, axes, exists)
        valued = (technology.gives * scaled.structure.scarce[:, 1:]).any(axis=2) & scaled.values_wealth[:, None, 1:]
        sure = ~(scaled.may_be_sated | nodes.parent_node.any(scaled.may_be_sated[:, 1:]))[:, None]
        positive = sure & (always_enjoyed | (nodes.parent_node.any(valued) & np.logical_not(may_be_disliked)))
        size = (technology.takes * scaled.units.value_shares).sum(axis=2)
        return relative_gap(
            self._multipliers.relative[:, None] * self._costs, benefit, exists, positive, np.where(size > 0, size, 1.0)
        )

    def cash(self) -> Term:
        """Agent × node: what it returns there, less what it costs there."""
        cash = -total(self._costs * self.levels, 1)
        if self._has_returns:
            cash = cash + self._nodes.states.add_up(total(self._returns * self._nodes.parent_node.take(self.levels), 1))
        return cash

    def taken(self) -> Term:
        """Good × node, over all agents."""
        return self._over_agents(self._technology.takes, self.levels)

    def given(self) -> Term:
        """Good × node, over all agents."""
        if not self._has_returns:
            return 0.0
        return self._nodes.states.add_up(
            self._over_agents(self._technology.gives, self._nodes.parent_node.take(self.levels))
        )

    @cached_property
    def _costs(self) -> Term:
        return self._prices.value(self._technology.takes)

    @cached_property
    def _returns(self) -> Term:
        return self._prices.value(self._technology.gives, in_states=True)

    def _over_agents(self, per_unit: Term, levels: Term) -> Term:
        return total(total(per_unit * (self._scaled.units.weights[:, None, None] * levels)[:, :, None], 0), 0)
