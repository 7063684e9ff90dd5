"""The agents' KKT conditions: those of each kind of choice, and the budgets that tie them together.

budget    income + profits + cash from trades and investments = spending    ⊥  μ
"""

from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Conditions, Point, Term, total
from geicheck._mcp.model.consumption import Consumption
from geicheck._mcp.model.firms import Firms
from geicheck._mcp.model.investment import Investment
from geicheck._mcp.model.multipliers import Multipliers
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.rescues import penniless_borrower
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.shares import SharesDemand
from geicheck._mcp.model.trading import Trading


class Agents:
    """All agents, facing the given prices."""

    def __init__(self, scaled: ScaledEconomy, x: Point, prices: Prices, firms: Firms | None) -> None:
        self._scaled, self._x, self._prices, self._firms = scaled, x, prices, firms
        self.multipliers = multipliers = Multipliers(scaled, x, prices)
        self.shares = SharesDemand(scaled, x, multipliers)
        self.by_good = Consumption(scaled, x, prices, multipliers)
        self.trading = Trading(scaled, x, prices, multipliers)
        self.investments = {name: Investment(scaled, x, prices, multipliers, name) for name in scaled.technologies}

    def conditions(self) -> Conditions:
        return {
            **self.shares.conditions(),
            **self.by_good.conditions(),
            **self.trading.conditions(),
            "retention": self._optimal_retention,
            "activity": lambda: self.investments["activity"].optimal(),
            "log_multiplier": lambda: self.budgets,
            "multiplier": lambda: self.budgets,
        }

    @cached_property
    def enjoyed(self) -> Term:
        """Agent × good × node: consumption, and such retention as is no variable of its own."""
        scaled, amounts = self._scaled, np.zeros(self._scaled.buys.shape)
        if scaled.shares.active.any():
            amounts = amounts + self.shares.expenditure[:, None] * self.shares.per_unit
        return amounts + self.by_good.amounts if scaled.buys.any() else amounts

    @cached_property
    def expenditure(self) -> Term:
        """Agent × node: what that costs."""
        expenditure = self.shares.expenditure
        return (
            expenditure + total(self._prices.spot * self.by_good.amounts, 1) if self._scaled.buys.any() else expenditure
        )

    @cached_property
    def bundles(self) -> tuple[Term, Term]:
        """c and w, each agent × good × node."""
        shares, retained = self.shares, self._scaled.shares.retained_share
        consumed, kept = (
            total(share * shares.spending, 1)[:, None] * shares.per_unit for share in (1 - retained, retained)
        )
        return consumed + self.by_good.amounts, kept + self._x.retention

    def _optimal_retention(self) -> Term:
        scaled = self._scaled
        marginal_utility = self.by_good.marginal_utility("Retention")
        if scaled.shares.retains_by_good.any():
            marginal_utility = marginal_utility + self.shares.marginal_utility_of_retention()
        tastes = scaled.structure.tastes
        return self.investments["retention"].optimal(marginal_utility, tastes.keeps, tastes.minds_keeping)

    @cached_property
    def budgets(self) -> Term:
        scaled, x = self._scaled, self._x
        balance = total(scaled.endowments * self._prices.spot, 1) - self.expenditure + self.trading.cash()
        for investment in self.investments.values():
            balance = balance + investment.cash()
        if self._firms is not None:
            balance = balance + self._firms.dividends()
        if not scaled.economy.consumption_today:
            # Today has no market for goods that could hold the slack of Walras' law.
            balance = balance + x.walras_slack * (scaled.economy.tree.parents < 0)
        return penniless_borrower.weighted(balance, scaled, x)
