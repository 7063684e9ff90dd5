"""The values of a candidate's quantities, and the yardsticks that make errors free of units.

An error is a violation divided by a yardstick, so whoever can enlarge a yardstick can hide a violation. A yardstick
therefore comes from the economy's data, or from what that agent owns and spends at that node. It never comes from a
number that a claim is free to choose, such as a portfolio, or the price of a good of which there is none.
"""

from functools import cached_property

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.accounts.free_goods import Uses
from geicheck._verifier.accounts.quantities import ZERO_YARDSTICK, Quantities
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.prices.payoffs import TINY, issuing_costs, payoff_matrix

# The relative error that a long computation in doubles may leave.
NOISE = 1e-12
# A good whose supply is worth more than this part of a node's wealth is never taken for free.
FREE_AT_MOST = 1e-6
# An agent who produces on credit may turn over far more than it owns. Doubles lose this part of those sums, and
# so much is forgiven in its budget, up to the second figure's part of its means.
ROUNDING, MOST_ROUNDING = 1e-14, 1e-4


class Ledger(Quantities):
    def __init__(self, economy: Economy, candidate: Candidate) -> None:
        super().__init__(economy, candidate.plans)
        self.claimed_p, self.q = candidate.p, candidate.q
        self.good_uses = Uses.of(economy)
        self.p = np.where(self.free, 0.0, candidate.p)
        """The prices that are judged: those claimed, with zero for the free goods."""
        self.payoffs = payoff_matrix(economy, self.p)
        self.incomes = np.vstack([-self.q, self.payoffs])
        """What a unit of each contract adds to its holder's income: node × contract."""
        self.issuing_costs = issuing_costs(economy, self.p)

    def value(self, table: Array) -> Array:
        """agent × node, from agent × node × good."""
        return np.einsum("inl,nl->in", table, self.p)

    @cached_property
    def transfers(self) -> Array:
        """What each agent must receive from others to pay for its plan: agent × node."""
        return self.value(self.uses - self.resources)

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

        Their supply is worth next to nothing, nobody with an income values them, and if they are inputs some is left.
        """
        surplus = self.excess_supply / self.good_scale
        cheap = np.abs(self.value_shares) <= np.clip(surplus, NOISE, FREE_AT_MOST)
        needed = self.good_uses.demanded | (self.good_uses.is_input & (surplus <= FREE_AT_MOST))
        return (self.claimed_p == 0) | (cheap & (~needed | (self.claimed_p < 0)))

    @cached_property
    def trade_incomes(self) -> Array:
        """What a unit of each trade adds to income: agent × trade × node, in the order of `TradeKinds`."""
        long = self.incomes.T
        short = -long
        short[:, 0] -= self.issuing_costs
        contracts = np.broadcast_to(np.vstack([long, short]), (len(self.levels), 2 * len(long), len(self.p)))
        activities = np.dstack([-self.inputs @ self.p[0], np.einsum("iksl,sl->iks", self.outputs, self.p[1:])])
        stored = np.dstack([-self.p[0] * self.storable, np.einsum("islk,sl->iks", self.storage, self.p[1:])])
        return np.hstack([contracts, activities, stored])

    @cached_property
    def unit_trade_sizes(self) -> Array:
        """The largest part of the agent's means at any node that a unit of each trade moves: agent × trade."""
        return (np.abs(self.trade_incomes) / self.budget_scale[:, None]).max(axis=2)

    @cached_property
    def turnover(self) -> Array:
        """What each agent pays for and gets from its storage and activities: agent × node."""
        own = slice(self.trade_kinds.producing.start, None)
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
        largest_payoff = (payoff_matrix(self.economy, self.price_scale) / endowment).max(axis=0, initial=0.0)
        return np.where(largest_payoff > 0, 1 / largest_payoff, 1.0)
