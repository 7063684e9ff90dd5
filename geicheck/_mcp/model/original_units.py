"""A point of the model in the economy's own terms."""

from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Term, exp, masked
from geicheck._mcp.model.equilibrium import EconomyAt


class OriginalUnits:
    """Its tables have the nodes on the last axis."""

    def __init__(self, economy: EconomyAt) -> None:
        self._at, self._scaled, self._units, self._nodes = (
            economy,
            economy.scaled,
            economy.scaled.units,
            economy.scaled.nodes,
        )
        self._has_goods = (self._scaled.economy.tree.parents >= 0) | self._scaled.economy.consumption_today

    @cached_property
    def numeraire(self) -> Term:
        """By node: the model's price of the first good, or of the first contract if today has no goods."""
        first_good = self._at.prices.spot[0] / self._units.supply[0]
        if self._scaled.economy.consumption_today:
            return first_good
        first_contract = self._nodes.inner.add_up(self._at.prices.contracts[0] / self._units.contracts[0])
        return first_good + masked(~self._has_goods, first_contract)

    @cached_property
    def p(self) -> Term:
        return self._at.prices.spot / self._units.supply / self.numeraire + ~self._has_goods

    @cached_property
    def sigma(self) -> Term:
        """By node, from today."""
        return self.of_state_prices(exp(self._at.x.log_state_price))

    @property
    def q(self) -> Term:
        """Contract × inner node."""
        return self.of_contract_prices(self._at.prices.contracts)

    @property
    def bundles(self) -> tuple[Term, ...]:
        """c and w."""
        return tuple(self._scaled.amount_units * bundle for bundle in self._at.agents.bundles)

    @property
    def activities(self) -> Term:
        return self._units.wealth[:, None, None] * self._units.activities * self._at.x.activity

    @property
    def net(self) -> Term:
        """Firm × good × node."""
        firms, unit = self._at.firms, self._scaled.total_supply
        return np.zeros(self._scaled.net.shape) if firms is None else unit * (firms.outputs - firms.inputs)

    @property
    def excess_supply(self) -> Term:
        markets = self._at.markets
        return self._scaled.total_supply * (markets.supply - markets.demand)

    def of_state_prices(self, state_prices: Term) -> Term:
        return state_prices * self.numeraire / self.numeraire[:1]

    def of_contract_prices(self, prices: Term) -> Term:
        return prices / self._units.contracts[:, None] / self._nodes.inner.take(self.numeraire)
