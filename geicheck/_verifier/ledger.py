"""A candidate's accounts: who has and uses what, and the yardsticks that make errors free of units."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.free_goods import Uses
from geicheck._verifier.payoffs import TINY, issuing_costs, payoff_matrix
from geicheck._verifier.rows import Mask

# A supply or a price that may be exactly zero is measured against at least this part of its natural size,
# so that noise of 1e-12 in it is an error of 1e-9 and not of 100%.
ZERO_YARDSTICK = 1e-3
# The relative error that a long computation in doubles may leave.
NOISE = 1e-12
# A good whose supply is worth more than this part of a node's wealth is never taken for free.
FREE_AT_MOST = 1e-6
# An agent who produces on credit may turn over far more than it owns. Doubles lose this part of those sums, and
# so much is forgiven in its budget, up to the second figure's part of its means.
ROUNDING, MOST_ROUNDING = 1e-14, 1e-4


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
        self.claimed_p, self.q = candidate.p, candidate.q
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
        self.good_uses = Uses.of(economy)
        self.p = np.where(self.free, 0.0, candidate.p)
        """The prices that are judged: those claimed, with zero for the free goods."""
        self.payoffs = payoff_matrix(economy, self.p)
        self.incomes = np.vstack([-self.q, self.payoffs])
        """What a unit of each contract adds to its holder's income: node × contract."""
        self.issuing_costs = issuing_costs(economy, self.p)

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
        """The value of total supply, by node. The price of a good of which there is none cannot enlarge it."""
        value = (np.abs(self.claimed_p) * np.maximum(self.supply, 0.0)).sum(axis=1)
        return np.maximum(value, np.maximum(ZERO_YARDSTICK * self.good_scale[:, 0], TINY))

    @cached_property
    def value_shares(self) -> Array:
        """Each good's part of its node's wealth: node × good."""
        return self.claimed_p * self.good_scale / self.wealth[:, None]

    @cached_property
    def free(self) -> Mask:
        """Goods whose price stands for zero: node × good.

        Their supply is worth next to nothing, nobody with an income likes them, and if they are inputs some is left.
        """
        surplus = self.excess_supply / self.good_scale
        cheap = np.abs(self.value_shares) <= np.clip(surplus, NOISE, FREE_AT_MOST)
        needed = self.good_uses.demanded | (self.good_uses.is_input & (surplus <= FREE_AT_MOST))
        return (self.claimed_p == 0) | (cheap & (~needed | (self.claimed_p < 0)))

    @cached_property
    def trade_incomes(self) -> Array:
        """What a unit of each trade adds to income: agent × trade × node.

        The trades are buying each contract, selling each, running each activity, and storing each good.
        """
        long = self.incomes.T
        short = -long
        short[:, 0] -= self.issuing_costs
        contracts = np.broadcast_to(np.vstack([long, short]), (len(self.levels), 2 * len(long), len(self.p)))
        activities = np.dstack([-self.inputs @ self.p[0], np.einsum("iksl,sl->iks", self.outputs, self.p[1:])])
        stored = np.dstack([-self.p[0] * self.storable, np.einsum("islk,sl->iks", self.storage, self.p[1:])])
        return np.hstack([contracts, activities, stored])

    @cached_property
    def storable(self) -> Mask:
        """Goods that return something tomorrow if the agent retains them today: agent × good."""
        return self.storage.any(axis=(1, 2))

    @cached_property
    def trade_levels(self) -> Array:
        """agent × trade."""
        return np.hstack([self.long, self.short, self.levels, self.retention[:, 0] * self.storable])

    @cached_property
    def trade_weights(self) -> Array:
        """The largest part of the agent's means at any node that a unit of each trade moves: agent × trade."""
        return (np.abs(self.trade_incomes) / self.budget_scale[:, None]).max(axis=2)

    @cached_property
    def turnover(self) -> Array:
        """What each agent pays for and gets from its storage and activities: agent × node."""
        own = slice(2 * len(self.q), None)
        return np.einsum("it,itn->in", np.abs(self.trade_levels[:, own]), np.abs(self.trade_incomes[:, own]))

    @cached_property
    def endowment_value(self) -> Array:
        """agent × node."""
        return np.einsum("inl,nl->in", self.economy.endowments, np.abs(self.p))

    @cached_property
    def spending(self) -> Array:
        """On consumption, and on retention that is not stored: agent × node."""
        retained = self.retention.copy()
        retained[:, 0] *= ~self.storable
        return self.value(self.consumption + retained)

    @cached_property
    def means(self) -> Array:
        """What an agent owns or spends at a node, whichever is more: agent × node.

        Portfolios, storage and production do not count, since a claim may inflate them at no cost. Where the agent
        owns nothing, a thousandth of what it would own at its largest share of any node's wealth stands in. One who
        owns nothing anywhere has the share of an average head.
        """
        share = (self.endowment_value / self.wealth).max(axis=1, keepdims=True)
        usual = np.where(share > 0, share, 1 / self.economy.counts.sum()) * self.wealth
        owned = np.where(self.endowment_value > 0, self.endowment_value, ZERO_YARDSTICK * usual)
        return np.maximum(owned, self.spending)

    @cached_property
    def budget_scale(self) -> Array:
        """The means. One who owns nothing anywhere can only break even, which is judged on its turnover."""
        return np.where(self.endowment_value.any(axis=1, keepdims=True), self.means, self.means + self.turnover)

    @cached_property
    def rounding(self) -> Array:
        """The error that doubles may leave in each budget: agent × node."""
        return np.minimum(ROUNDING * self.turnover, MOST_ROUNDING * self.budget_scale)

    def budget_errors(self, sums: Array) -> Array:
        """`sums`, agent × node, without their rounding and over the agent's means."""
        return np.maximum(np.abs(sums) - self.rounding, 0.0) / self.budget_scale

    @cached_property
    def amount_scale(self) -> Array:
        """The agent's part of each supply, as its means are of the node's wealth: agent × node × good."""
        part = self.means / self.wealth
        return part[..., None] * self.good_scale / np.maximum(np.abs(self.value_shares), 1.0)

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
        """|q|, or a yardstick for it if the contract pays nothing."""
        deliveries = self.economy.deliveries
        yardstick = np.einsum("jsl,sl->j", deliveries, self.price_scale[1:] * self.typical_state_prices[:, None])
        yardstick[~deliveries.any(axis=(1, 2))] = ZERO_YARDSTICK * self.wealth[0]
        return np.maximum(np.abs(self.q), np.where(self.payoffs.any(axis=0), 0.0, yardstick))

    @cached_property
    def position_scale(self) -> Array:
        """The position whose payoff, in its best state, is worth that state's endowment: by contract."""
        endowment = np.maximum(self.total(self.endowment_value), ZERO_YARDSTICK * self.wealth)[1:, None]
        reach = (payoff_matrix(self.economy, self.price_scale) / endowment).max(axis=0, initial=0.0)
        return np.where(reach > 0, 1 / reach, 1.0)

    @cached_property
    def level_scale(self) -> Array:
        """The level at which an activity uses or makes a good's whole supply: agent × activity."""
        used = (self.inputs / self.good_scale[0]).max(axis=-1)
        made = (self.outputs / self.good_scale[1:]).max(axis=(-2, -1), initial=0.0)
        return 1 / np.maximum(np.maximum(used, made), TINY)
