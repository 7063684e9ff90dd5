"""Who has and uses what under a candidate's plans. No price enters here."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geicheck._core.candidate import Plan
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.prices.payoffs import TINY

# A supply or a price that may be exactly zero is measured against at least this part of its natural size,
# so that noise of 1e-12 in it is an error of 1e-9 and not of 100%.
ZERO_YARDSTICK = 1e-3


class TradeKinds(NamedTuple):
    """Where each kind lies on an axis of trades, which are the choices that move income between nodes."""

    buying: slice
    selling: slice
    producing: slice
    storing: slice


def padded(tables: Sequence[Sequence[Array | float] | Array], shape: tuple[int, ...] = ()) -> Array:
    """agent × activity × `shape`, with zeros for the activities that an agent lacks."""
    stack = np.zeros((len(tables), max(map(len, tables)), *shape))
    for rows, table in zip(stack, tables, strict=True):
        if len(table):
            rows[: len(table)] = table
    return stack


class Quantities:
    """They are per head, with the agent as first axis, unless they are totals."""

    def __init__(self, economy: Economy, plans: Sequence[Plan]) -> None:
        self.economy, agents = economy, economy.agents
        self.consumption = np.array([plan.consumption for plan in plans])
        self.retention = np.array([plan.retention for plan in plans])
        self.long = np.array([plan.long for plan in plans])
        self.short = np.array([plan.short for plan in plans])
        self.portfolios = self.long - self.short
        self.levels = padded([plan.activities for plan in plans])
        goods, states = len(economy.goods), len(economy.states)
        self.inputs = padded([[each.input for each in agent.activities] for agent in agents], (goods,))
        self.outputs = padded([[each.output for each in agent.activities] for agent in agents], (states, goods))
        self.storage = np.array([agent.storage for agent in agents])
        ends = np.cumsum([0, len(economy.contracts), len(economy.contracts), self.levels.shape[1], goods])
        self.trade_kinds = TradeKinds(*map(slice, ends[:-1], ends[1:]))

    @cached_property
    def resources(self) -> Array:
        """Endowment, and what storage and production return: agent × node × good."""
        resources = self.economy.endowments.copy()
        resources[:, 1:] += np.einsum("islk,ik->isl", self.storage, self.retention[:, 0])
        resources[:, 1:] += np.einsum("iksl,ik->isl", self.outputs, self.levels)
        return resources

    @cached_property
    def uses(self) -> Array:
        """Consumption, retention, inputs and issuing costs: agent × node × good."""
        uses = self.consumption + self.retention
        uses[:, 0] += np.einsum("ikl,ik->il", self.inputs, self.levels)
        uses[:, 0] += self.short @ self.economy.issuing_costs
        return uses

    def total(self, table: Array) -> Array:
        return np.einsum("i,i...->...", self.economy.counts, table)

    @cached_property
    def supply(self) -> Array:
        return self.total(self.resources)

    @cached_property
    def excess_supply(self) -> Array:
        return self.total(self.resources - self.uses)

    @cached_property
    def contract_excess(self) -> Array:
        return self.total(self.portfolios)

    @cached_property
    def storable(self) -> Mask:
        """Goods that return something tomorrow if the agent retains them today: agent × good."""
        return self.storage.any(axis=(1, 2))

    @cached_property
    def trade_levels(self) -> Array:
        """agent × trade."""
        return np.hstack([self.long, self.short, self.levels, self.retention[:, 0] * self.storable])

    @cached_property
    def good_scale(self) -> Array:
        """Total supply, node × good, kept positive where nobody is endowed with the good."""
        endowment = self.total(self.economy.endowments)
        if endowment.all():
            return np.maximum(self.supply, endowment)
        possible = np.vstack([endowment[0], self._capacity(endowment[0])])
        elsewhere = np.maximum(endowment, possible).max(axis=0)
        natural = np.where(possible > 0, possible, np.where(elsewhere > 0, elsewhere, 1.0))
        return np.maximum(self.supply, np.where(endowment > 0, endowment, ZERO_YARDSTICK * natural))

    def _capacity(self, stock: Array) -> Array:
        """The most of each good that one technology could make from today's `stock`: state × good."""
        stored = (self.storage @ stock).max(axis=0)
        intensity = (self.inputs / np.maximum(stock, TINY)).max(axis=-1)
        levels = np.where(intensity > 0, 1 / intensity, 0.0)
        return np.maximum(stored, (self.outputs * levels[..., None, None]).max(axis=(0, 1), initial=0.0))

    @cached_property
    def level_scale(self) -> Array:
        """The level at which an activity uses or makes a good's whole supply: agent × activity."""
        used = (self.inputs / self.good_scale[0]).max(axis=-1)
        made = (self.outputs / self.good_scale[1:]).max(axis=(-2, -1), initial=0.0)
        return 1 / np.maximum(np.maximum(used, made), TINY)
