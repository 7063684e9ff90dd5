"""The agents' demand as one of today's prices varies, and all other prices stay where they are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import Result
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError
from geicheck._support.messages import suggest
from geicheck._walrasian import NoOptimum, demand

POINTS = 48
BESIDE = (0.999, 1.001)
SAME_PRICE = 1e-6
"""Prices that differ by less than this part look alike in a picture."""


@dataclass(frozen=True)
class Market:
    """For a good today, or for a contract."""

    economy: Economy
    name: str
    is_contract: bool
    index: int

    @classmethod
    def all_of(cls, economy: Economy) -> list["Market"]:
        """Today's markets, without that of the numeraire."""
        goods = [cls(economy, name, False, index) for index, name in enumerate(economy.goods)]
        contracts = [cls(economy, each.name, True, index) for index, each in enumerate(economy.contracts)]
        return (goods * economy.consumption_today + contracts)[1:]

    @classmethod
    def named(cls, economy: Economy, name: str | None) -> "Market":
        """Without a name, the first."""
        if economy.firms:
            raise InputError("Demand curves are drawn only without firms, whose supply may jump from none to no bound.")
        markets = cls.all_of(economy)
        if not markets:
            raise InputError("This economy has no price to vary today: it has one good, and no contract.")
        chosen = next((market for market in markets if name in (None, market.name)), None)
        if chosen is None:
            names = [market.name for market in markets]
            raise InputError(f"market: {name!r} is no contract or good with a price. {suggest(str(name), names)}")
        return chosen

    def price(self, prices: Candidate) -> float:
        return float(prices.q[self.index] if self.is_contract else prices.p[0, self.index])

    def with_price(self, prices: Candidate, price: float) -> Candidate:
        p, q = prices.p.copy(), prices.q.copy()
        (q if self.is_contract else p[0])[self.index] = price
        return replace(prices, p=p, q=q, sigma=None, plans=())

    def along(self, results: Sequence[Result]) -> list[Candidate]:
        """The first equilibrium, and those that differ from it in this price alone."""
        first = results[0]._candidate
        found: list[Candidate] = []
        for other in (result._candidate for result in results):
            is_new = not any(_same_prices(other, known) for known in found)
            if is_new and _same_prices(other, self.with_price(first, self.price(other))):
                found.append(other)
        return sorted(found, key=self.price)

    def demands(self, equilibria: Sequence[Candidate], factor: float) -> tuple[Array, list[Candidate | None]]:
        """Prices up to `factor` times beyond the equilibria, and the optimal plans at each, if there are any."""
        low, high = self.price(equilibria[0]), self.price(equilibria[-1])
        if low > 0:
            grid = np.geomspace(low / factor, high * factor, POINTS)
        else:
            margin = max(high, -low) or 1.0
            grid = np.linspace(low - margin, high + margin, POINTS)
        # Demand may jump at an equilibrium, as it does under linear utility.
        grid = np.append(grid, np.outer([self.price(each) for each in equilibria], BESIDE))
        at = {price: self._demand(equilibria[0], price) for price in grid} | {self.price(e): e for e in equilibria}
        return np.array(sorted(at)), [at[price] for price in sorted(at)]

    def _demand(self, equilibrium: Candidate, price: float) -> Candidate | None:
        prices = self.with_price(equilibrium, price)
        try:
            return replace(prices, plans=demand(self.economy, prices))
        except NoOptimum:
            return None


def _same_prices(one: Candidate, other: Candidate) -> bool:
    pairs = ((one.p, other.p), (one.q_by_node, other.q_by_node))
    return all(np.allclose(ours, theirs, rtol=SAME_PRICE, atol=SAME_PRICE**2) for ours, theirs in pairs)
