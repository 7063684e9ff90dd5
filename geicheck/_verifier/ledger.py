"""A candidate's accounts: who has and uses what, and the yardsticks that make errors free of units."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.payoffs import TINY, issuing_costs, payoff_matrix
from geicheck._verifier.rows import Mask

# A supply or a price that may be exactly zero is measured against at least this part of its natural size,
# so that noise of 1e-12 in it is an error of 1e-9 and not of 100%.
ZERO_YARDSTICK = 1e-3
# The relative error that a long computation in doubles may leave.
NOISE = 1e-12
# A good whose supply is worth more than this part of a node's wealth is never taken for free.
FREE_AT_MOST = 1e-6


def padded(tables: Sequence[Sequence[Array | float] | Array], shape: tuple[int, ...] = ()) -> Array:
    """agent × activity × `shape`, with zeros for the activities that an agent lacks."""
    stack = np.zeros((len(tables), max(map(len, tables)), *shape))
    for rows, table in zip(stack, tables, strict=True):
        if len(table):
            rows[: len(table)] = table
    return stack


class Ledger:
    """Quantities are per head, with the agent as first axis, unless they are totals."""

    def __init__(self, economy: Economy, candidate: Candidate) -> None:
        agents, plans = economy.agents, candidate.plans
        self.economy = economy
        self.p, self.q = candidate.p, candidate.q
        self.payoffs = payoff_matrix(economy, self.p)
        self.incomes = np.vstack([-self.q, self.payoffs])
        """What a unit of each contract adds to its holder's income: node × contract."""
        self.issuing_costs = issuing_costs(economy, self.p)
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

    def value(self, table: Array) -> Array:
        """agent × node, from agent × node × good."""
        return np.einsum("inl,nl->in", table, self.p)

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
    def transfers(self) -> Array:
        """What each agent must receive from others to pay for its plan: agent × node."""
        return self.value(self.uses - self.resources)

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
    def wealth(self) -> Array:
        """The value of total supply, by node."""
        supply = np.maximum(self.supply, ZERO_YARDSTICK * self.good_scale)
        return np.maximum((np.abs(self.p) * supply).sum(axis=1), TINY)

    @cached_property
    def value_shares(self) -> Array:
        """Each good's part of its node's wealth: node × good."""
        return self.p * self.good_scale / self.wealth[:, None]

    @cached_property
    def budget_scale(self) -> Array:
        """Each agent's wealth, or wealth per head if that is larger: agent × node."""
        return np.maximum(self.value(self.resources), self.wealth / self.economy.counts.sum())

    @cached_property
    def stature(self) -> Array:
        """The largest part of any supply that one head of each type owns.

        An agent's moves are measured against this part of supply, so that being small, or one of many,
        excuses nothing. One who owns nothing is measured as an average head.
        """
        owned = (self.economy.endowments / self.good_scale).max(axis=(1, 2))
        return np.where(owned > 0, owned, 1 / self.economy.counts.sum())

    @cached_property
    def wanted(self) -> Mask:
        """Goods that are liked by someone who spends at the node, and so cannot be free: node × good."""
        likes = np.array([agent.utility.shares for agent in self.economy.agents]) > 0
        spending = self.value(self.consumption + self.retention) / self.wealth
        return (likes & (spending > FREE_AT_MOST * self.stature[:, None])[..., None]).max(axis=0)

    @cached_property
    def free(self) -> Mask:
        """Goods whose price stands for zero: node × good."""
        allowed = np.clip(self.excess_supply / self.good_scale, NOISE, FREE_AT_MOST)
        return ~self.wanted & (self.value_shares <= allowed)

    @cached_property
    def price_scale(self) -> Array:
        """Each price, or a yardstick for it if the good is free: node × good."""
        yardstick = ZERO_YARDSTICK * self.wealth[:, None] / self.good_scale
        return np.maximum(np.where(self.free, yardstick, np.abs(self.p)), TINY)

    @cached_property
    def typical_state_prices(self) -> Array:
        """The order of magnitude of σ: what it would be for a patient agent with log utility."""
        return self.economy.probabilities * self.wealth[0] / self.wealth[1:]

    @cached_property
    def contract_price_scale(self) -> Array:
        """|q|, or a yardstick for it if the contract delivers free goods or nothing."""
        deliveries = self.economy.deliveries
        free_prices = (self.price_scale * self.free)[1:] * self.typical_state_prices[:, None]
        yardstick = np.einsum("jsl,sl->j", deliveries, free_prices)
        yardstick[~deliveries.any(axis=(1, 2))] = ZERO_YARDSTICK * self.wealth[0]
        return np.maximum(np.abs(self.q), yardstick)

    @cached_property
    def position_scale(self) -> Array:
        """The position whose payoff, in its best state, is worth that state's endowment: by contract."""
        endowment = (np.abs(self.p) * self.total(self.economy.endowments)).sum(axis=1)
        endowment = np.maximum(endowment, ZERO_YARDSTICK * self.wealth)[1:, None]
        reach = (payoff_matrix(self.economy, self.price_scale) / endowment).max(axis=0, initial=0.0)
        return np.where(reach > 0, 1 / reach, 1.0)

    @cached_property
    def level_scale(self) -> Array:
        """The level at which an activity uses or makes a good's whole supply: agent × activity."""
        used = (self.inputs / self.good_scale[0]).max(axis=-1)
        made = (self.outputs / self.good_scale[1:]).max(axis=(-2, -1), initial=0.0)
        return 1 / np.maximum(np.maximum(used, made), TINY)
