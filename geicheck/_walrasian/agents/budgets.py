"""The agents' budget sets at given prices.

At each node the levels bought add up to `income + returns · x`, where x lists the positions in the basis
assets and then the choices. Prices enter an agent's problem through these two arrays only.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.agents.span import Span

SUBSISTENCE = 1e-16
"""The least income at a node. It gives every budget set an interior, and is lost in rounding elsewhere."""


@dataclass(frozen=True, eq=False)
class Budgets:
    prices: Array
    """Node × good, in any unit for each node."""
    span: Span
    cost: Array
    """What the level 1 costs: agent × node."""
    bundles: Array
    """The goods in the level 1: agent × node × good."""
    income: Array
    """The level that the endowment buys: agent × node."""
    penniless: NDArray[np.bool_]
    """Agent × node: where the endowment is worth nothing, and `income` is only subsistence."""
    returns: Array
    """The level that a unit of each asset and choice adds: agent × node × (asset + choice)."""

    @property
    def gifts(self) -> Array:
        """The part of `income` that no endowment pays for."""
        return self.income * self.penniless

    @classmethod
    def at(
        cls,
        population: Population,
        prices: Array,
        span: Span,
        asset_prices: Array,
        costly_prices: Array,
        allowance: float = 0.0,
    ) -> "Budgets":
        """`costly_prices` is q for the contracts in `population.choices`. The destitute get an `allowance`."""
        choices, assets = population.choices, len(span.pivots)
        log_index, spending = population.tastes.price_index(prices)
        cost = np.exp(log_index + population.log_units)
        bundles = spending * cost[:, :, None] / np.where(prices > 0, prices, 1.0)

        returns = np.empty((*cost.shape, assets + choices.count))
        returns[:, 0, :assets] = -asset_prices
        returns[:, 1:, :assets] = span.payoffs * (prices[1:] * population.supply[1:]).sum(axis=1)[:, None]
        if choices.count:
            own = returns[:, :, assets:]
            own[...] = np.einsum("iknl,nl->ink", choices.flows, prices)
            own[:, 0, choices.long] -= costly_prices * choices.units[:, choices.long]
            own[:, 0, choices.short] += costly_prices * choices.units[:, choices.short]
        returns /= cost[:, :, None]
        income = np.einsum("inl,nl->in", population.endowments, prices) / cost
        penniless = income <= SUBSISTENCE
        if penniless.any():
            income = np.maximum(income, _subsistence(returns, assets, choices.long))
            destitute = penniless[:, :1] & penniless[:, 1:].any(axis=1, keepdims=True)
            income += allowance * (penniless & destitute)
        return cls(prices, span, cost, bundles, income, penniless, returns)


def _subsistence(returns: Array, assets: int, long: slice) -> Array:
    """Agent × node. Today's is also lost in rounding beside what the cheapest contract would fetch."""
    today = returns[:, 0]
    prices = np.abs(np.hstack([today[:, :assets], today[:, assets:][:, long]]))
    least = np.full(returns.shape[:2], SUBSISTENCE)
    least[:, 0] *= prices.min(axis=1, initial=1.0, where=prices > 0)
    return least
