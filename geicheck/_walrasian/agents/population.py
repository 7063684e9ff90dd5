"""All agent types in one batch, in units that make every unknown of order 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.choices import Choices, technologies
from geicheck._walrasian.agents.felicity import ABSENT, Felicity
from geicheck._walrasian.agents.means import log_power_mean
from geicheck._walrasian.agents.tastes import Tastes, safe_log

CAPACITY_IN_USE = 0.25
"""The part of what could be made that is taken as a typical supply, where endowments are less."""
NEARLY_LINEAR = 0.05
"""Below this curvature, consumption jumps with prices almost as a linear activity does."""


def typical_supply(economy: Economy, technology: Array) -> Array:
    """The scale of each market: node × good, and 0 where the good cannot be had."""
    supply = np.tensordot(economy.counts, economy.endowments, axes=1)
    inputs = -technology[:, :, 0]
    capacity = np.divide(supply[0], inputs, out=np.full(inputs.shape, np.inf), where=inputs > 0).min(axis=2)
    capacity[np.isinf(capacity)] = 0.0
    made = (capacity[:, :, None, None] * technology[:, :, 1:]).max(axis=(0, 1))
    supply[1:] = np.maximum(supply[1:], CAPACITY_IN_USE * made)
    return supply


def supporting_prices(economy: Economy, tastes: Tastes, supply: Array) -> Array:
    """Spot prices at which each node's supply is worth 1, and the average agent would buy it as it is."""
    divisor = np.where(supply > 0, supply, 1.0)
    owned = economy.counts * (economy.endowments / divisor).sum(axis=(1, 2))
    spending = tastes.quantity_index(supply)[1]
    return np.tensordot(owned / owned.sum(), spending, axes=1) / divisor


@dataclass(frozen=True, eq=False)
class Population:
    """An agent's quantities are divided by its size, which puts them on the scale of the whole economy.

    Its unknowns are called amounts: first the choices, then the index level of each use at each node.
    """

    economy: Economy
    tastes: Tastes
    felicity: Felicity
    choices: Choices
    supply: Array
    """The typical supply: node × good."""
    prices: Array
    """The spot prices that set the units."""
    sizes: Array
    """One head's share of the economy's wealth."""
    endowments: Array
    """e / size: agent × node × good."""
    log_units: Array
    """log Q of the level 1, which is what a node's whole supply is worth: agent × node."""

    @classmethod
    def of(cls, economy: Economy, prices: Array | None = None) -> "Population":
        tastes, technology = Tastes.of(economy), technologies(economy)
        supply = typical_supply(economy, technology)
        if prices is None:
            prices = supporting_prices(economy, tastes, supply)
        worth = (prices * supply).sum(axis=1)
        # An input that nobody wants has no price yet, and its owner is not poor for that.
        by_value = (np.einsum("inl,nl->in", economy.endowments, prices) / worth).mean(axis=1)
        by_goods = (economy.endowments[:, 0] / np.where(supply[0] > 0, supply[0], 1.0)).mean(axis=1)
        sizes = np.maximum(by_value, by_goods / len(supply))
        sizes[sizes == 0] = sizes[sizes > 0].min()
        sizes /= economy.counts @ sizes
        log_units = np.log(worth) - tastes.price_index(prices)[0]
        felicity = Felicity.of(economy, tastes, log_units + np.log(sizes)[:, None])
        choices = Choices.of(economy, technology, supply, prices)
        endowments = economy.endowments / sizes[:, None, None]
        return cls(economy, tastes, felicity, choices, supply, prices, sizes, endowments, log_units)

    @cached_property
    def weights(self) -> Array:
        """Each type's share of the economy."""
        return self.economy.counts * self.sizes

    @cached_property
    def jumpy(self) -> Array:
        """Agent × amount: 1 where utility is so nearly linear that demand jumps with prices, or else 0."""
        felicity, levels = self.felicity, self.felicity.uses * len(self.supply)
        curvature = felicity.margins(np.zeros_like(felicity.degree), bliss_margin=0.5).curvature
        return np.hstack([np.ones_like(self.choices.units), curvature[:, :levels] < NEARLY_LINEAR]) * ~self.absent

    @cached_property
    def bounded(self) -> NDArray[np.bool_]:
        """Agent × amount: those that may end at 0. Marginal utility keeps the others from it."""
        bounded = self.jumpy > 0
        bounded[self.felicity.joint, self.choices.count] = True
        if self.felicity.bliss is not None:
            bounded |= self.felicity.bliss > 0
        return bounded & ~self.absent

    @cached_property
    def powers(self) -> Array | float:
        """1 for the agents whose marginal utility is a power of the level, and 0 for those with a bliss point."""
        return 1.0 if self.felicity.bliss is None else 1.0 * (self.felicity.bliss == 0)

    @cached_property
    def any_jumpy(self) -> bool:
        return bool(self.jumpy.any())

    @cached_property
    def any_bounded(self) -> bool:
        return bool(self.bounded.any())

    @cached_property
    def absent(self) -> NDArray[np.bool_]:
        """Agent × amount: the second uses of agents who have only one."""
        levels = self.felicity.uses * len(self.supply)
        return np.hstack([np.zeros_like(self.choices.useless), self.felicity.log_weight[:, :levels] == ABSENT])

    def log_levels(self, amounts: Array) -> tuple[Array, Array]:
        """The log level in each term of utility, and ∂log Q / ∂log w for the goods retained today."""
        logs = np.log(amounts[:, self.choices.count :])
        if not self.felicity.retains:
            return logs, logs[:, :0]
        shares, offsets, exponent = self._retention_index
        level, parts = log_power_mean(np.log(amounts[:, : shares.shape[1]]) + offsets, shares, exponent)
        return np.column_stack([logs, level]), parts

    @cached_property
    def _retention_index(self) -> tuple[Array, Array, Array]:
        shares = self.tastes.shares[:, 0, self.choices.retained]
        # An agent who does not value retention may want goods that are not in the batch.
        shares = np.where(shares.any(axis=1, keepdims=True), shares, 1.0)
        shares /= shares.sum(axis=1, keepdims=True)
        offsets = np.log(self.choices.units[:, : shares.shape[1]]) - safe_log(shares) - self.log_units[:, :1]
        return shares, offsets, 1 - 1 / self.tastes.elasticity[:, 0]
