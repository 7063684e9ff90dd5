"""Market clearing, for goods and for contracts.

goods_market        log supply − log demand = the node's slack    ⊥  log p
input_market        supply − demand ≥ the node's slack            ⊥  p ≥ 0, for a good that may be free
normalisation       the node's supply is worth 1                  ⊥  the slack
direction_market    Σ θ = 0                                       ⊥  κ, the `tilt` in log σ = prior + B κ
contract_market     Σ z = Σ h                                     ⊥  the spread

Dropping one market for Walras' law would let it absorb the errors of all the others. So all stay, up to a common slack
that the law makes zero. Deliveries between agents cancel when contracts clear, so they are left out.
"""

from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Conditions, Point, Term, any_of, exp, log, log_amount, masked, total, where
from geicheck._mcp.model.agents import Agents
from geicheck._mcp.model.firms import Firms
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy


class Markets:
    """Amounts are good × node, relative to the guess at supply."""

    def __init__(self, scaled: ScaledEconomy, x: Point, prices: Prices, agents: Agents, firms: Firms | None) -> None:
        self._scaled, self._x, self._prices, self._agents, self._firms = scaled, x, prices, agents, firms
        self._weights = scaled.units.weights[:, None, None]

    def conditions(self) -> Conditions:
        x, wanted = self._x, self._scaled.structure.wanted
        return {
            "log_price": lambda: self._scarce_goods() - x.walras_slack,
            "input_price": lambda: self.supply - self.demand - wanted * x.walras_slack,
            "walras_slack": self._normalisation,
            # The factor makes a direction clear in value too, where its state price is large.
            "tilt": lambda: total(-self._weights * x.position, 0) * (1 + exp(self._prices.log_pivots)),
            "spread": lambda: total(-self._weights * self._agents.trading.trades, 0),
        }

    @cached_property
    def supply(self) -> Term:
        supply = np.maximum(self._scaled.total_endowment, 0.0)
        if self._agents.investments:
            supply = supply + self._named("returned", sum(each.given() for each in self._agents.investments.values()))
        return supply if self._firms is None else supply + total(self._firms.outputs, 0)

    @cached_property
    def demand(self) -> Term:
        scaled = self._scaled
        demand = np.maximum(-scaled.total_endowment, 0.0) + total(self._weights * self._agents.enjoyed, 0)
        invested = [investment.taken() for investment in self._agents.investments.values()]
        if scaled.contracts.costly.any():
            issued = total(self._weights * self._x.short, 0)
            invested.append(scaled.nodes.inner.add_up(total(scaled.contracts.issuing_costs * issued[:, None], 0)))
        if invested:
            demand = demand + self._named("invested", sum(invested))
        return demand if self._firms is None else demand + total(self._firms.inputs, 0)

    def _named(self, name: str, amounts: Term) -> Term:
        return self._x.named(name, amounts + np.zeros(self._scaled.units.supply.shape), self._scaled.axes("good node"))

    def _scarce_goods(self) -> Term:
        in_levels = any_of(self._scaled.may_be_negative, 0)
        return where(
            in_levels, lambda: self.supply - self.demand, lambda: log_amount(self.supply) - log_amount(self.demand)
        )

    def _normalisation(self) -> Term:
        scaled = self._scaled
        worth = total(scaled.structure.wanted * self._prices.spot, 0)
        if not scaled.economy.consumption_today:
            first = self._prices.contracts[0] / scaled.contracts.size[0]
            worth = worth + scaled.nodes.inner.add_up(masked(scaled.economy.tree.inner == 0, first))
        return where(
            scaled.economy.consumption_today | (scaled.economy.tree.parents >= 0), lambda: log(worth), lambda: worth - 1
        )
