"""Prices, what contracts are worth at them, and the conditions that make them free of arbitrage.

At each inner node, with σ the prices there of one unit of wealth at its children, and M the contracts' payoffs:

    no_arbitrage    log σ = prior + B κ     Of the many σ with the same Bᵀσ, the nearest to the prior.
    span            B R = M G               B is a basis of the payoffs of k contracts, chosen by G.
    chart           Qᵀ B = I                B is the identity in k pivot states, chosen by Q.
    resale          The price that a long-lived contract pays at a node is its price there.
"""

from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Conditions, Point, Term, exp, log, total, where
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._support.arrays import Array


class Prices:
    """What all agents face. Each node has its own unit of wealth."""

    def __init__(self, scaled: ScaledEconomy, x: Point) -> None:
        self._scaled, self._x, self._nodes, self._contracts = scaled, x, scaled.nodes, scaled.contracts

    def conditions(self) -> Conditions:
        x = self._x
        return {
            "log_state_price": self._no_arbitrage,
            "basis": self._span,
            "coordinates": self._chart,
            "resale_price": lambda: x.resale_price - self._nodes.inner.add_up(self._as_resale_price(self.contracts)),
        }

    @cached_property
    def relative(self) -> Term:
        """Good × node: spot prices over reference prices."""
        scaled, x = self._scaled, self._x
        prices = where(scaled.structure.scarce, lambda: exp(x.log_price), lambda: x.input_price)
        return x.named("price", prices, scaled.axes("good node"))

    @cached_property
    def spot(self) -> Term:
        """Good × node: the value of each good's supply per head."""
        return self._scaled.units.value_shares * self.relative

    @cached_property
    def spot_in_states(self) -> Term:
        return self._nodes.states.take(self.spot)

    @cached_property
    def log_state(self) -> Term:
        """By state: log σ from its parent. The variable is from today."""
        logs = self._x.log_state_price
        later = self._nodes.states.take(logs)
        return later - self._nodes.parent_node.take(logs) if self._scaled.economy.tree.depth > 1 else later

    @cached_property
    def state(self) -> Term:
        return self._x.named("state_price", exp(self.log_state), self._scaled.axes("state"))

    @cached_property
    def payoffs(self) -> Term:
        """M: contract × state."""
        contracts, x = self._contracts, self._x
        payoffs = total(contracts.deliveries * self.spot_in_states, 1)
        if contracts.resold.any():
            in_logs = contracts.resold & self._nodes.inner.any(contracts.is_positive)
            payoffs = payoffs + self._nodes.states.take(
                where(in_logs, lambda: exp(x.resale_price), lambda: x.resale_price)
            )
        return x.named("payoff", payoffs, self._scaled.axes("contract state"))

    @cached_property
    def values(self) -> Term:
        """Σ σ M: contract × inner node."""
        values = self._nodes.parent.add_up(self.state * self.payoffs)
        return self._x.named("contract_value", values, self._scaled.axes("contract inner"))

    @cached_property
    def contracts(self) -> Term:
        """q: contract × inner node."""
        contracts, spread = self._contracts, self._x.spread
        return where(
            contracts.is_positive, lambda: self.values * exp(spread), lambda: self.values + contracts.size * spread
        )

    @cached_property
    def issuing_costs(self) -> Term:
        """Contract × inner node."""
        return total(self._contracts.issuing_costs * self._nodes.inner.take(self.spot), 1)

    @cached_property
    def directions(self) -> Term:
        """Bᵀσ: direction × inner node."""
        prices = self._nodes.parent.add_up(self.state * self._x.basis)
        return self._x.named("direction_price", prices, self._scaled.axes("direction inner"))

    @cached_property
    def log_pivots(self) -> Term:
        """Direction × inner node: log σ in its pivot state."""
        logs = self._nodes.parent.add_up(self._x.pivots * self.log_state)
        return self._x.named("log_pivot_price", logs, self._scaled.axes("direction inner"))

    def value(self, bundles: Array, in_states: bool = False) -> Term:
        """What agents' bundles (agent × column × good × node) are worth."""
        return total(bundles * (self.spot_in_states if in_states else self.spot), 2)

    def _as_resale_price(self, prices: Term) -> Term:
        return where(self._contracts.is_positive, lambda: log(prices), lambda: prices)

    def _no_arbitrage(self) -> Term:
        x, nodes = self._x, self._nodes
        return nodes.states.add_up(self.log_state - x.prior - total(x.basis * nodes.parent.take(x.tilt), 0))

    def _span(self) -> Term:
        x, parent = self._x, self._nodes.parent
        spanned = total(x.basis[:, None] * parent.take(x.coordinates), 0)
        return spanned - total(self.payoffs[:, None] * parent.take(x.combinations), 0)

    def _chart(self) -> Term:
        x = self._x
        return np.eye(self._contracts.ranks.max())[:, :, None] - self._nodes.parent.add_up(x.pivots[:, None] * x.basis)
