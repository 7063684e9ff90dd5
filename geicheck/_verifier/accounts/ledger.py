"""The values of a candidate's quantities, and the yardsticks that make errors free of units.

An error is a violation divided by a yardstick, so whoever can enlarge a yardstick can hide a violation. A yardstick
therefore comes from the economy's data, or from what that agent owns and spends at that node. It never comes from a
number that a claim is free to choose: a position, a profit, the price of a contract or of a good that does not exist.
The one exception is `budget_scale` for an agent who owns nothing, and that pays for no consumption.
"""

from functools import cached_property

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.free_goods import Uses
from geicheck._verifier.accounts.quantities import ZERO_YARDSTICK, Quantities
from geicheck._verifier.numerics.event_tree import at_parents, over_children, over_subtrees, worth
from geicheck._verifier.numerics.least_squares import TINY
from geicheck._verifier.prices.payoffs import payoff_matrix

# The relative error that a long computation in doubles may leave.
NOISE = 1e-12
# A good whose supply is worth more than this part of a node's goods is never taken for free.
FREE_AT_MOST = 1e-6


class Ledger(Quantities):
    def __init__(self, economy: Economy, candidate: Candidate) -> None:
        super().__init__(economy, candidate)
        self.claimed_p = candidate.p.copy()
        if not economy.consumption_today:
            self.claimed_p[0] = 0.0
        self.q = candidate.q_by_node[self.tree.inner]
        """inner node × contract."""
        self.resale = self.tree.on_nodes(self.q * economy.long_lived)[1:]
        """What a contract can be sold for in each state: state × contract."""

    # Prices.

    @cached_property
    def supply_value(self) -> Array:
        """The value of total supply, by node. The price of a good of which there is none cannot enlarge it.

        Without consumption today, today's is what tomorrow's would cost at the price of the first contract.
        """
        economy, value = self.economy, np.vecdot(np.abs(self.claimed_p), np.maximum(self.supply, 0.0))
        wealth = np.maximum(value, np.maximum(ZERO_YARDSTICK * self.good_scale[:, 0], TINY))
        if not economy.consumption_today:
            prices = np.maximum(np.abs(self.claimed_p), NOISE * wealth[:, None] / self.good_scale)
            payoffs = self.gross_payoffs(prices)
            costs = np.abs(self.q[0]) / np.maximum(self._tomorrow / wealth[1:] @ payoffs, TINY)
            # A limit lets a claim make the first contract as dear as it likes, so the cheapest one then counts.
            limited = np.isfinite([economy.min_holdings[:, 0], economy.max_holdings[:, 0]]).any()
            counted = limited & (costs > 0) & (economy.deliveries >= 0).all(axis=(1, 2)) & payoffs.any(axis=0)
            wealth[0] = max(costs[counted].min(initial=costs[0]), TINY)
        return wealth

    @cached_property
    def _tomorrow(self) -> Array:
        """The probability of each state that follows today, and 0 for later ones."""
        return self.economy.probabilities * (self.tree.parents[1:] == 0)

    @cached_property
    def value_shares(self) -> Array:
        """Each good's part of its node's goods: node × good."""
        return self.claimed_p * self.good_scale / self.supply_value[:, None]

    @cached_property
    def good_uses(self) -> Uses:
        return Uses.of(self.economy)

    @cached_property
    def free(self) -> Mask:
        """Goods whose price stands for zero: node × good.

        Their supply is worth next to nothing, and nobody with an income always wants more. If they are of any use,
        some is left over. A good of which there is none may have any price, so its price is taken as it is.
        """
        surplus, uses = self.excess_supply / self.good_scale, self.good_uses
        cheap = np.abs(self.value_shares) <= np.clip(surplus, NOISE, FREE_AT_MOST)
        needed = uses.always_demanded | self.absent | ((uses.demanded | uses.is_input) & (surplus <= FREE_AT_MOST))
        return (self.claimed_p == 0) | (cheap & (~needed | (self.claimed_p < 0)))

    @cached_property
    def p(self) -> Array:
        """The prices that are judged: those claimed, with zero for the free goods."""
        return np.where(self.free, 0.0, self.claimed_p)

    @cached_property
    def price_scale(self) -> Array:
        """Each price, or a yardstick for it if the good is free: node × good."""
        yardstick = ZERO_YARDSTICK * self.supply_value[:, None] / self.good_scale
        return np.maximum(np.where(self.free, yardstick, np.abs(self.p)), TINY)

    @cached_property
    def typical_state_prices(self) -> Array:
        """The order of magnitude of one-step state prices: those of a patient agent with log utility."""
        return self.economy.probabilities * self.supply_value[self.tree.parents[1:]] / self.supply_value[1:]

    # Contracts and other trades.

    @cached_property
    def delivery_values(self) -> Array:
        """state × contract."""
        return payoff_matrix(self.economy, self.p)

    @cached_property
    def payoffs(self) -> Array:
        """state × contract, with resale."""
        return self.delivery_values + self.resale

    @cached_property
    def issuing_costs(self) -> Array:
        """inner node × contract."""
        return self.p[self.tree.inner] @ self.economy.issuing_costs.T

    @cached_property
    def trade_costs(self) -> Array:
        """agent × inner node × trade. As in the next, the first axis has length 1 if agents do not differ."""
        return self.p[self.tree.inner] @ self.columns.takes.mT + self.q @ self.columns.positions.T

    @cached_property
    def trade_payoffs(self) -> Array:
        """agent × state × trade."""
        payoffs = np.einsum("iskl,sl->isk", self.columns.gives, self.p[1:])
        if not self.economy.consumption_today:
            payoffs[:, self.tree.parent_rows == 0, self.columns.stored.start :] = 0.0
        return payoffs + self.resale @ self.columns.positions.T if self.resale.any() else payoffs

    def trades_of(self, agent: int) -> tuple[Array, Array]:
        """One agent's costs and payoffs."""
        row = agent % len(self.trade_costs)
        return self.trade_costs[row], self.trade_payoffs[row]

    @cached_property
    def payoff_scale(self) -> Array:
        """|payoff|, or a yardstick for it where what a contract gives and what it takes cancel: state × contract."""
        return np.maximum(np.abs(self.payoffs), ZERO_YARDSTICK * self.gross_payoffs(np.abs(self.p) * (self.supply > 0)))

    @cached_property
    def delivery_scale(self) -> Array:
        """What a contract gives and takes, with a yardstick for the price of each free good: state × contract."""
        return self.gross_payoffs(self.price_scale)

    def gross_payoffs(self, p: Array) -> Array:
        """The payoffs at prices `p` if what a contract gives and what it takes did not cancel."""
        return np.einsum("jsl,sl->sj", np.abs(self.economy.deliveries), p[1:]) + np.abs(self.resale)

    @cached_property
    def contract_price_scale(self) -> Array:
        """|q|, or a yardstick for it if the contract never pays anything: inner node × contract."""
        pays = self.delivery_values != 0
        if self.tree.depth > 1:
            later = over_subtrees(self.tree, np.logical_or, np.vstack([pays[:1], pays]).T).T[1:]
            pays = np.where(self.economy.long_lived, later, pays)
        if (pays := over_children(self.tree, np.logical_or, pays)).all():
            return np.abs(self.q)
        most = ZERO_YARDSTICK * self.supply_value[self.tree.inner, None]
        yardstick = worth(self.tree, self.typical_state_prices, self.delivery_scale)
        yardstick = np.where(yardstick > 0, np.minimum(yardstick, most), most)
        return np.maximum(np.abs(self.q), np.where(pays, 0.0, yardstick))

    @cached_property
    def position_scale(self) -> Array:
        """The position whose payoff, in its best state, is worth that state's endowment: inner node × contract."""
        endowment = np.vecdot(self.total_endowment, np.abs(self.p))
        endowment = np.maximum(endowment, ZERO_YARDSTICK * self.supply_value)[1:, None]
        largest = over_children(self.tree, np.maximum, self.delivery_scale / endowment)
        return np.where(largest > 0, 1 / largest, 1.0)

    @cached_property
    def unit_trade_sizes(self) -> Array:
        """The largest part of the agent's means, or of supply, that one unit moves: agent × inner node × trade."""
        scale, tree = self.budget_scale[..., None], self.tree
        later = over_children(tree, np.maximum, np.abs(self.trade_payoffs) / scale[:, 1:])
        of_supply = np.maximum(1 / self.level_scale, 1 / self.position_scale @ np.abs(self.columns.positions).T)
        now = np.abs(self.trade_costs) / scale[:, tree.inner]
        return np.maximum(np.maximum(now, later), self.economy.counts[:, None, None] * of_supply)

    def trade_sizes(self, amounts: Array) -> Array:
        """Signed amounts of the trades, in those terms."""
        return np.where((amounts == 0) | np.isinf(amounts), amounts, amounts * self.unit_trade_sizes)

    def payments(self, levels: Array, costs: Array, payoffs: Array) -> tuple[Array, Array]:
        """What trades at these levels cost at each node, and what they pay there: agent × node."""
        paid, received = self.tree.on_nodes(np.vecdot(levels, costs), axis=1), np.zeros(self.consumption.shape[:2])
        received[:, 1:] = np.einsum("isk,isk->is", at_parents(self.tree, levels), payoffs)
        return paid, received

    # Budgets: agent × node.

    def value(self, table: Array) -> Array:
        return np.einsum("inl,nl->in", table, self.p)

    @cached_property
    def profits(self) -> Array:
        """firm × node."""
        return self.value(self.net)

    @cached_property
    def ownership(self) -> Array:
        """Each head's share of each firm: agent × firm."""
        owners = np.reshape([firm.owners for firm in self.economy.firms], (-1, len(self.plans)))
        return (owners / self.economy.counts).T

    @cached_property
    def transfers(self) -> Array:
        """What each agent must get from contracts, net, to pay for its plan."""
        return self.value(self.uses - self.resources) - self.ownership @ self.profits

    def purchases(self, portfolios: Array) -> Array:
        """The positions less those brought into the node: agent × inner node × contract."""
        earlier = portfolios[:, self.tree.parent_rows[self.tree.inner[1:] - 1]] * self.economy.long_lived
        return portfolios - np.hstack([self.economy.holdings[:, None], earlier])[:, : len(self.q)]

    def contract_outlay(self, portfolios: Array) -> Array:
        """Purchases less deliveries, in value. A position that is kept adds no rounding, however high its price."""
        outlay = self.tree.on_nodes(np.vecdot(self.purchases(portfolios), self.q), axis=1)
        outlay[:, 1:] -= np.einsum("isj,sj->is", at_parents(self.tree, portfolios), self.delivery_values)
        return outlay

    @cached_property
    def overspending(self) -> Array:
        return self.transfers + self.contract_outlay(self.portfolios)

    @cached_property
    def endowment_value(self) -> Array:
        return np.einsum("inl,nl->in", self.economy.endowments, np.abs(self.p))

    @cached_property
    def spending(self) -> Array:
        """On consumption, and on retention that is not stored. Negative consumption counts against it."""
        return self.value(self.consumption + self.retention * ~self.storable)

    @cached_property
    def turnover(self) -> Array:
        """What each agent pays for and gets from its storage and activities."""
        levels = np.abs(self.levels) * self.columns.physical
        levels[..., self.columns.stored] *= self.storable[:, self.tree.inner]
        if not levels.any():
            return np.zeros_like(self.spending)
        return np.add(*self.payments(levels, np.abs(self.trade_costs), np.abs(self.trade_payoffs)))

    @cached_property
    def wealth_shares(self) -> Array:
        """Each head's largest share of any node's goods, in endowments or dividends, or else of a firm."""
        owned, holdings = self.endowment_value.copy(), np.abs(self.economy.holdings)
        if holdings.any():
            held = self.economy.long_lived | (self.tree.parents[1:, None] == 0)
            owned[:, 1:] += holdings @ (np.abs(self.delivery_values) * held).T
        shares = np.minimum((owned / self.supply_value).max(axis=1), 1 / self.economy.counts)
        return np.where(shares > 0, shares, self.ownership.max(axis=1, initial=0.0))

    @cached_property
    def means(self) -> Array:
        """What an agent owns or spends at a node, whichever is more.

        Contracts, storage, activities and profits do not count, since a claim may inflate them at no cost. Where the
        agent has no endowment, a thousandth of its usual share of the node's goods stands in. One who owns nothing
        anywhere has the share of an average head. One whose consumption may be negative can spend any amount at a node,
        so at most a thousand times its usual share counts. Without consumption today, today's share is tomorrow's mean.
        """
        share = np.where(self.wealth_shares > 0, self.wealth_shares, 1 / self.economy.counts.sum())[:, None]
        owned = np.where(self.endowment_value > 0, self.endowment_value, ZERO_YARDSTICK * share * self.supply_value)
        may_owe = np.any(self.min_consumption < 0, axis=(1, 2))[:, None]
        most = np.where(may_owe, share * self.supply_value / ZERO_YARDSTICK, np.inf)
        means = np.maximum(owned, np.minimum(self.spending, most))
        if not self.economy.consumption_today:
            means[:, 0] = self.supply_value[0] * (means / self.supply_value)[:, 1:] @ self._tomorrow
        return means

    @cached_property
    def budget_scale(self) -> Array:
        """The means. One who owns nothing anywhere can only break even, which is judged on its turnover."""
        owns = (self.wealth_shares > 0)[:, None]
        return self.means if owns.all() else np.where(owns, self.means, self.means + self.turnover)

    @cached_property
    def unit_amounts(self) -> Array:
        """The supply of each good, or what the node's goods would buy if that is less: node × good."""
        return self.good_scale / np.maximum(np.abs(self.value_shares), 1.0)

    @cached_property
    def amount_scale(self) -> Array:
        """The agent's part of each supply, as its means are of the node's goods: agent × node × good."""
        return (
            np.minimum(self.means / self.supply_value, 1 / self.economy.counts[:, None])[..., None] * self.unit_amounts
        )
