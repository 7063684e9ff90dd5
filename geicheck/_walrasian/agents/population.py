"""All agent types in one batch, in units that make every unknown of order 1.

An agent's quantities are divided by its size, which is one head's share of the economy's wealth. That puts them on the
scale of the whole economy, where the level 1 at a node is what that node's supply is worth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.choices import Choices, technologies
from geicheck._walrasian.agents.layout import Layout
from geicheck._walrasian.agents.utility.ces import CesIndex
from geicheck._walrasian.agents.utility.preferences import Preferences

CAPACITY_IN_USE = 0.25
"""The part of what could be made that is taken as a typical supply, where endowments are less."""


@dataclass(frozen=True, eq=False)
class Population:
    economy: Economy
    preferences: Preferences
    layout: Layout
    choices: Choices
    supply: Array
    """The typical supply: node × good."""
    prices: Array
    """The spot prices that set the units."""
    sizes: Array
    endowments: Array
    """e / size: agent × node × good."""

    @classmethod
    def of(cls, economy: Economy, prices: Array | None = None) -> "Population":
        index, technology = CesIndex.of(economy), technologies(economy)
        supply = _typical_supply(economy, technology)
        if prices is None:
            prices = _supporting_prices(economy, index, supply)
        supply_value = (prices * supply).sum(axis=1)
        sizes = (np.einsum("inl,nl->in", economy.endowments, prices) / supply_value).mean(axis=1)
        sizes[sizes == 0] = sizes[sizes > 0].min()
        sizes /= economy.counts @ sizes
        choices = Choices.of(economy, technology, supply, prices, index.wanted_in_store)
        log_units = np.log(supply_value) - index.price_index(prices)[0]
        preferences = Preferences.of(economy, index, choices, log_units, sizes)
        return cls(
            economy,
            preferences,
            preferences.layout,
            choices,
            supply,
            prices,
            sizes,
            economy.endowments / sizes[:, None, None],
        )

    @cached_property
    def weights(self) -> Array:
        """Each type's share of the economy."""
        return self.economy.counts * self.sizes

    @cached_property
    def absent(self) -> NDArray[np.bool_]:
        """Agent × amount: the levels that an agent's utility lacks."""
        return np.hstack([np.zeros_like(self.choices.useless), self.preferences.absent])

    @cached_property
    def linear(self) -> Array:
        """Agent × amount: 1 for the choices and where utility is nearly linear, or else 0.

        Demand for these jumps with prices, so they get a proximal term.
        """
        return np.hstack([np.ones_like(self.choices.units), self.preferences.nearly_linear]) * ~self.absent

    @cached_property
    def bounded(self) -> NDArray[np.bool_]:
        """Agent × amount: those that may end at 0, and so get a barrier. Marginal utility keeps the others off it."""
        bounded = self.linear > 0
        bounded[:, self.layout.levels] |= self.preferences.finite_at_zero
        return bounded & ~self.absent

    @cached_property
    def any_linear(self) -> bool:
        return bool(self.linear.any())

    @cached_property
    def any_bounded(self) -> bool:
        return bool(self.bounded.any())


def _typical_supply(economy: Economy, technology: Array) -> Array:
    """The scale of each market: node × good, and 0 where the good cannot be had."""
    supply = np.tensordot(economy.counts, economy.endowments, axes=1)
    inputs = -technology[:, :, 0]
    capacity = np.divide(supply[0], inputs, out=np.full(inputs.shape, np.inf), where=inputs > 0).min(axis=2)
    capacity[np.isinf(capacity)] = 0.0
    made = (capacity[:, :, None, None] * technology[:, :, 1:]).max(axis=(0, 1))
    supply[1:] = np.maximum(supply[1:], CAPACITY_IN_USE * made)
    return supply


def _supporting_prices(economy: Economy, index: CesIndex, supply: Array) -> Array:
    """Spot prices at which each node's supply is worth 1, and the average agent would buy it as it is."""
    divisor = np.where(supply > 0, supply, 1.0)
    owned = economy.counts * (economy.endowments / divisor).sum(axis=(1, 2))
    spending = index.quantity_index(supply)[1]
    return np.tensordot(owned / owned.sum(), spending, axes=1) / divisor
