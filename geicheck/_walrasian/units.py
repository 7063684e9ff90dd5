"""Units in which every unknown is of order 1, whatever the economy's own units are.

A good is measured against its typical supply at the node. An agent's quantities are divided by its size, which is one
head's share of the economy's wealth, so that they are on the scale of the whole economy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.numerics.logarithms import nonzero

CAPACITY_IN_USE = 0.25
"""The part of what could be made that is taken as a typical supply, where endowments are less."""
LEAST_SHARE = 0.01
"""The value that is put on a good that nobody would buy as it is, as a part of the value of the node's supply."""
PROFIT_SHARE = 0.25
"""The part of all wealth that the profits of firms are taken to be."""


class Producers(Protocol):
    def capacity(self, supply: Array) -> Array:
        """The most of each good that one of them could make from the supply: node × good."""


class Consumers(Protocol):
    @property
    def members(self) -> Indices: ...

    def spending(self, supply: Array, parts: Array) -> Array:
        """Shares of spending at prices at which each would buy its part of the supply: agent × node × good."""


@dataclass(frozen=True, eq=False)
class Units:
    data: EconomyData
    supply: Array
    """The typical supply: node × good, and 0 where the good cannot be had."""
    prices: Array
    """The prices that set the units. At them the supply of each node is worth about the probability of reaching it."""
    sizes: Array
    is_consumed: Mask
    """Node × good: whether some agent would buy it as it is."""

    @classmethod
    def of(
        cls, data: EconomyData, firms: Sequence[Producers], tastes: Sequence[Consumers], prices: Array | None = None
    ) -> "Units":
        """`prices` are spot prices in any unit. By default they are those at which the supply would be bought."""
        economy, supply = data.economy, _typical_supply(data, firms)
        is_consumed = np.ones(supply.shape, bool)
        if prices is None:
            shares = _spending_shares(data, tastes, supply)
            is_consumed = shares > 0
            prices = np.where(is_consumed, shares, LEAST_SHARE * data.marketed * (supply > 0)) / nonzero(supply)
        values = nonzero((prices * supply).sum(axis=1))
        sizes = (np.einsum("inl,nl->in", np.abs(data.endowments), prices) / values).mean(axis=1)
        if owners := [firm.owners for firm in economy.firms if not firm.constant_returns]:
            sizes += PROFIT_SHARE * np.mean(owners, axis=0) / economy.counts
        sizes[sizes == 0] = sizes.min(initial=1.0, where=sizes > 0)
        prices = prices * (data.probabilities / values)[:, None]
        return cls(data, supply, prices, sizes / (economy.counts @ sizes), is_consumed)

    @cached_property
    def values(self) -> Array:
        """Of the supply of each node."""
        return self.value_at(self.prices)

    def value_at(self, prices: Array) -> Array:
        return nonzero(np.einsum("nl,nl->n", prices, self.supply))

    @cached_property
    def of_goods(self) -> Array:
        """The unit of each good: its typical supply, or where it has none what is worth as much as the others'."""
        return np.where(self.supply > 0, self.supply, np.where(self.prices > 0, self.values[:, None] / self.prices, 1))


def _typical_supply(data: EconomyData, firms: Sequence[Producers]) -> Array:
    """Each round adds what can be made from the goods that are known so far."""
    tree, supply = data.tree, np.tensordot(data.economy.counts, np.abs(data.endowments), axes=1)
    supply[~data.has_goods] = 0.0
    has_technology = data.outputs.any()
    for _ in range(has_technology * data.economy.tree.depth + len(data.economy.firms)):
        made = [batch.capacity(supply) for batch in firms]
        if has_technology:
            inputs = data.inputs[:, None]
            levels = np.where(inputs > 0, supply[tree.inner.span, None] / inputs, np.inf).min(axis=3)
            made.append((np.where(levels < np.inf, levels, 0)[:, tree.parents, :, None] * data.outputs).max((0, 2)))
        before, supply = supply, np.maximum(supply, CAPACITY_IN_USE * np.max(made, axis=0))
        if (CAPACITY_IN_USE * supply <= before).all():
            break
    supply[~data.has_goods, 0] = 1.0
    return supply


def _spending_shares(data: EconomyData, tastes: Sequence[Consumers], supply: Array) -> Array:
    """Those of the average agent, at the spot prices at which it would buy each node's supply as it is."""
    counts, divisor = data.economy.counts, nonzero(supply)
    owned = (np.abs(data.endowments) / divisor).sum(axis=(1, 2))
    parts = np.where(owned > 0, owned, owned.min(initial=1.0, where=owned > 0))
    parts /= counts @ parts
    shares = [
        np.tensordot((counts * parts)[batch.members], batch.spending(supply, parts[batch.members]), axes=1)
        for batch in tastes
    ]
    return np.sum(shares, axis=0)
