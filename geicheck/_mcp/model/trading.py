"""The first-order conditions for contracts. To an agent, a payoff M is worth Σ σ δ M.

Contracts with no issuing cost and no limit are traded as transfers B θ. Each other contract has a position z.

    optimal_position    Bᵀ(σ δ) = Bᵀσ                        ⊥  θ
    optimal_holding     q = worth + shadow price             ⊥  z
    optimal_long        q ≥ worth + shadow price             ⊥  z⁺ ≥ 0
    optimal_short       worth + shadow price + cost ≥ q      ⊥  z⁻ ≥ 0
    min_holding         z ≥ its lower limit                  ⊥  a multiplier ≥ 0, which adds to the shadow price
    max_holding         its upper limit ≥ z                  ⊥  a multiplier ≥ 0, which takes from it
"""

from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Conditions, Point, Term, exp, masked, total
from geicheck._mcp.model.comparison import relative_gap
from geicheck._mcp.model.multipliers import Multipliers
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.rescues.free_issuing import WASH_TRADE_CHARGE
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._support.arrays import Array


class Trading:
    """All agents' trades, at every inner node."""

    def __init__(self, scaled: ScaledEconomy, x: Point, prices: Prices, multipliers: Multipliers) -> None:
        self._scaled, self._x, self._prices, self._multipliers = scaled, x, prices, multipliers
        self._nodes, self._contracts = scaled.nodes, scaled.contracts
        self._chosen = scaled.contracts.costly | scaled.contracts.limited

    def conditions(self) -> Conditions:
        x, contracts = self._x, self._contracts
        return {
            "position": self._optimal_position,
            "holding": lambda: self._gain_from_selling,
            "long": lambda: self._gain_from_selling + WASH_TRADE_CHARGE * x.short,
            "short": lambda: (
                WASH_TRADE_CHARGE * x.long
                - self._price_over(self.valuations + self._at_own_unit(self._prices.issuing_costs))
            ),
            "min_holding_multiplier": lambda: (self.holdings - contracts.lowest) / _size(contracts.lowest),
            "max_holding_multiplier": lambda: (contracts.highest - self.holdings) / _size(contracts.highest),
        }

    @cached_property
    def holdings(self) -> Term:
        """z: agent × contract × inner node, or 0 for a contract that is traded as a transfer."""
        return self._x.holding + self._x.long - self._x.short

    @cached_property
    def trades(self) -> Term:
        """z − h."""
        return self.holdings - self._chosen * self._contracts.holdings

    @cached_property
    def valuations(self) -> Term:
        """Agent × contract × inner node."""
        worth = self._nodes.parent.add_up(self._multipliers.state_prices * self._prices.payoffs)
        return self._x.named("valuation", worth, self._scaled.axes("agent contract inner"), self._chosen)

    def cash(self) -> Term:
        """Agent × node: what trades pay there, less what they cost there."""
        x, nodes, prices, cash = self._x, self._nodes, self._prices, 0.0
        if self._contracts.ranks.any():
            cash = cash + nodes.states.add_up(total(x.basis * nodes.parent.take(x.position), 1))
            cash = cash - nodes.inner.add_up(total(prices.directions * x.position, 1))
        if self._chosen.any():
            cash = cash + nodes.states.add_up(total(prices.payoffs * nodes.parent.take(self.trades), 1))
            plain = masked(self._scaled.structure.plain_contracts, prices.contracts)
            cash = cash - nodes.inner.add_up(total(plain * self.trades + prices.issuing_costs * x.short, 1))
        return cash

    def _optimal_position(self) -> Term:
        """Relative to the state price of the direction's pivot, and to the number of states in which it may pay."""
        nodes, multipliers = self._nodes, self._multipliers
        gaps = self._prices.state * (nodes.parent_node.take(multipliers.relative) - multipliers.ratios)
        states = np.bincount(nodes.parent.targets) - self._contracts.ranks + 1
        return nodes.parent.add_up(self._x.basis * gaps[:, None]) * (exp(-self._prices.log_pivots) / states)

    @cached_property
    def _gain_from_selling(self) -> Term:
        return self._price_over(self.valuations)

    def _price_over(self, worth: Term) -> Term:
        """It has the sign of q − worth − shadow price."""
        x, nodes, contracts, may_be_sated = self._x, self._nodes, self._contracts, self._scaled.may_be_sated
        sure = ~(nodes.inner.take(may_be_sated) | nodes.parent.any(may_be_sated[:, 1:]))
        price, positive = self._at_own_unit(self._prices.contracts), contracts.is_positive & sure[:, None]
        gap = relative_gap(price, worth, self._chosen, positive, contracts.size)
        return gap - x.min_holding_multiplier + x.max_holding_multiplier

    def _at_own_unit(self, prices: Term) -> Term:
        return self._nodes.inner.take(self._multipliers.relative)[:, None] * prices


def _size(limits: Array) -> Array:
    """The distance from a limit that is far away is measured in that limit."""
    return np.where(np.isfinite(limits), np.maximum(np.abs(limits), 1.0), 1.0)
