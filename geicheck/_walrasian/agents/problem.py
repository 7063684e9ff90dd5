"""An agent's problem at given prices. Over its amounts a and its trades x (see `layout`), it maximises

    U(a) + Σ s · (μ log a − τ/2 (a − ā)²)      subject to      Σ_uses level = m + R x  at each node.

Prices enter only through the income m and the trades' returns R. With Π the cost of the level 1 at the node,

    m = p · endowment / Π,      R = (p · the goods that a unit of the trade yields − its price, if today) / Π.

The barrier μ and the proximal term, with weight τ and centre ā, make demand a smooth function of prices. Neither is
left in the end: μ goes to 0, and ā moves to the solution. The scale s is the utility that one unit of an amount costs
and earns, which makes μ and τ free of units.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.assets import BasisAssets
from geicheck._walrasian.agents.layout import TradeLayout
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.rescues import no_income


@dataclass(frozen=True, eq=False)
class Budgets:
    prices: Array
    """Node × good, in any unit for each node."""
    basis: BasisAssets
    trades: TradeLayout
    cost: Array
    """What the level 1 costs: agent × node."""
    bundles: Array
    """The goods in the level 1: agent × node × good."""
    income: Array
    """m: agent × node."""
    penniless: NDArray[np.bool_]
    """Agent × node: where the endowment is worth nothing, and `income` is only a subsidy."""
    returns: Array
    """R: agent × node × trade."""

    @property
    def subsidies(self) -> Array:
        """The part of `income` that no endowment pays for."""
        return self.income * self.penniless

    @classmethod
    def at(
        cls,
        population: Population,
        prices: Array,
        basis: BasisAssets,
        asset_prices: Array,
        costly_prices: Array,
        barrier: float = 0.0,
    ) -> "Budgets":
        """`costly_prices` is q for the contracts in `population.choices`. Subsidies vanish with the `barrier`."""
        choices, assets = population.choices, len(basis.pivots)
        trades = TradeLayout(
            assets=slice(0, assets),
            choices=slice(assets, None),
            retention=slice(assets, assets + population.layout.retention.stop),
        )
        log_index, spending = population.preferences.index.price_index(prices)
        cost = np.exp(log_index + population.preferences.log_units)
        bundles = spending * cost[:, :, None] / np.where(prices > 0, prices, 1.0)

        returns = np.empty((*cost.shape, assets + choices.count))
        of_assets, of_choices = returns[:, :, trades.assets], returns[:, :, trades.choices]
        of_assets[:, 0] = -asset_prices
        of_assets[:, 1:] = basis.payoffs * (prices[1:] * population.supply[1:]).sum(axis=1)[:, None]
        if choices.count:
            of_choices[...] = np.einsum("iknl,nl->ink", choices.flows, prices)
            of_choices[:, 0, choices.long] -= costly_prices * choices.units[:, choices.long]
            of_choices[:, 0, choices.short] += costly_prices * choices.units[:, choices.short]
        returns /= cost[:, :, None]
        income = np.einsum("inl,nl->in", population.endowments, prices) / cost
        penniless = income <= no_income.SUBSISTENCE
        if penniless.any():
            contract_prices = np.abs(np.hstack([of_assets[:, 0], of_choices[:, 0, choices.long]]))
            income = no_income.subsidised(income, penniless, contract_prices, barrier)
        return cls(prices, basis, trades, cost, bundles, income, penniless, returns)


class Smoothing(NamedTuple):
    proximal_weight: float
    """τ."""
    barrier: float
    """μ."""
    bliss_margin: float
    """The last part of the way to a bliss point, over which utility is extrapolated so that it keeps rising."""


class Regulariser(NamedTuple):
    """The sum that is added to U."""

    smoothing: Smoothing
    centre: Array
    """ā: agent × amount."""
    log_scale: Array
    """log s: agent × amount."""

    def proximal_weights(self, population: Population) -> Array:
        """τ for each amount. It is relative to the centre beyond 1, so that a small agent can grow a large firm."""
        return self.smoothing.proximal_weight * population.linear / np.maximum(self.centre, 1.0)


class Variables(NamedTuple):
    amounts: Array
    """a: agent × amount, all positive."""
    slacks: Array
    """z, the dual slacks: s z is the multiplier of a ≥ 0."""
    positions: Array
    """θ: agent × basis asset."""


def log_scale_at(population: Population, budgets: Budgets, amounts: Array, bliss_margin: float) -> Array:
    """log s, or −∞ for an amount that needs no barrier. s is λ for a level, and Σ_nodes λ |R| for a choice."""
    if not population.any_bounded:
        return np.full_like(amounts, -np.inf)
    marginals = population.preferences.marginals(amounts, bliss_margin)
    multipliers = population.layout.by_use(marginals.gradient).max(axis=1)
    of_choices = np.einsum("in,ink->ik", multipliers, np.abs(budgets.returns[:, :, budgets.trades.choices]))
    scale = np.hstack([np.where(of_choices > 0, of_choices, 1.0), np.tile(multipliers, population.layout.uses)])
    return np.where(population.bounded, np.log(scale) + marginals.log_unit, -np.inf)
