"""The plans that an agent can afford after a fee, as a polytope in units that suit an optimiser."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tests.guarantee.accounts import may_be_negative

ROUNDING = 1e-14
"""The relative error of a sum of utilities or of payments in doubles."""
LARGEST_TRADE = 1e3
"""The search for a better plan stops at this multiple of the agent's means, so that an arbitrage has a best size."""


@dataclass
class Region:
    """The choices x with outlays · x ≤ income and lower ≤ x ≤ upper. All are non-negative."""

    outlays: np.ndarray
    """node × choice."""
    income: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    to_amounts: np.ndarray
    """amount × choice. Amounts run over the nodes, and at each over the goods consumed and then those kept."""
    nudge: np.ndarray
    """A negligible addition to the amounts, by node, that moves them off the edge where slopes may be infinite."""

    @property
    def is_amount(self):
        return self.to_amounts.any(axis=0)

    def amounts(self, points):
        return (points @ self.to_amounts.T).reshape(len(points), *self.nudge.shape)

    def cut_back(self, points):
        """The points with fewer goods bought, node by node, so that budgets hold, and whether they then do."""
        points = np.clip(points, self.lower, self.upper)
        for outlays, income in zip(self.outlays, self.income, strict=True):
            bought = self.is_amount & (outlays > 0)
            cost = points[:, bought] @ outlays[bought]
            short = points @ outlays - income + 2 * ROUNDING * (points @ abs(outlays) + abs(income))
            points[:, bought] *= np.clip(1 - short / np.where(cost > 0, cost, 1), 0, 1)[:, None]
        spent = points @ self.outlays.T + ROUNDING * (points @ abs(self.outlays.T))
        return points, (spent <= self.income).all(axis=1)


class Choices(NamedTuple):
    net: np.ndarray
    gross: np.ndarray
    """Node × choice: what a unit costs, and all that changes hands for it."""
    lower: np.ndarray
    upper: np.ndarray
    own: np.ndarray
    node: np.ndarray
    """Where it is made."""


class BudgetSet:
    """One agent's choices: goods consumed and kept, goods owed, contracts bought, contracts sold, and activities.

    Only the nodes that are open count. What the agent chose before them stays as it is.
    """

    def __init__(self, accounts, index, tol, is_open):
        self.accounts, self.tol, self.is_open = accounts, tol, is_open
        self.agent, self.plan, self.means = accounts.economy.agents[index], accounts.plans[index], accounts.means[index]
        self.own = np.hstack([self.plan.consumption, self.plan.retention])
        self.may_owe = np.append(may_be_negative(self.agent), np.zeros(accounts.p.shape[1], bool))
        self.own = np.where(self.may_owe, self.own, np.maximum(self.own, 0))
        self.prices = np.tile(accounts.p, 2)
        affordable = np.divide(
            self.means[:, None], self.prices, out=np.full_like(self.own, np.inf), where=self.prices > 0
        )
        self.sizes = np.minimum(affordable, np.tile(accounts.supply, 2) / self.agent.count)
        """What the agent's means buy of each good, or all that there is of it per head."""
        self.units = np.where(np.isfinite(affordable) & (self.sizes == 0), affordable, self.sizes)
        self.units[self.units == 0] = 1

        self.is_carried = accounts.is_long_lived | (accounts.parents < 0)[:, None]
        kept = np.clip(self.agent.holdings * self.is_carried, self.agent.min_holding, self.agent.max_holding)
        self.kept = kept * accounts.is_inner[:, None] * ~accounts.economy.issuing_costs.any(axis=1)
        """The positions nearest to no trade. Choices are measured from them, so what is only held bears no fee."""
        self.income = (accounts.p * self.agent.endowment).sum(axis=1) + accounts.profits(index) + self._without_trade()
        # Where the agent spends nothing, it may have nothing to give up.
        self.income -= tol * np.minimum(self.means, (self.prices * abs(self.own)).sum(axis=1))

    def region(self, is_wanted, units):
        """The polytope, and the agent's own plan in its terms. It has the wanted amounts, in `units`, and storage."""
        goods, to_amounts = self._goods(is_wanted, units)
        blocks = zip(goods, *self._contracts(), *self._activities(), strict=True)
        every = Choices(*(np.concatenate(tables, axis=-1) for tables in blocks))
        is_open, rows = self.is_open[every.node], self.is_open
        outlays = (every.net + self.tol * every.gross)[rows] / self.means[rows, None]
        income = (self.income / self.means)[rows] - outlays[:, ~is_open] @ np.maximum(every.own[~is_open], 0)

        choices = Choices(*(table[..., is_open] for table in every))
        to_amounts = np.pad(to_amounts, [(0, 0), (0, len(is_open) - len(goods.own))])[:, is_open]
        size = (choices.gross / self.means[:, None]).max(axis=0)
        size[(size == 0) | to_amounts.any(axis=0)] = 1
        lower = choices.lower * size
        upper = np.minimum(choices.upper * size, lower + LARGEST_TRADE)
        region = Region(outlays[:, is_open] / size, income, lower, upper, to_amounts, ROUNDING * units * is_wanted)
        return region, np.clip(choices.own * size, lower, upper)

    def _without_trade(self):
        """The income from holdings, by node, if positions stay at `kept`."""
        accounts = self.accounts
        brought = np.vstack([self.agent.holdings, self.kept[accounts.parents[1:]]])
        sales = accounts.q * (brought * self.is_carried - self.kept)
        delivered = accounts.p[1:] * np.einsum("sj,jsl->sl", brought[1:], accounts.economy.deliveries)
        dividends = (delivered - self.tol * abs(delivered)).sum(axis=1)
        return (sales - self.tol * abs(sales)).sum(axis=1) + np.append(0, dividends)

    def _goods(self, is_wanted, units):
        accounts, goods = self.accounts, self.accounts.p.shape[1]
        is_stored = np.pad(accounts.is_inner[:, None] & self.agent.storage.any(axis=(0, 1)), [(0, 0), (goods, 0)])
        exists = np.arange(len(units))[:, None] >= (not accounts.economy.consumption_today)
        bought, owed = np.flatnonzero((is_wanted | is_stored) & exists), np.flatnonzero(self.may_owe & exists)
        amounts, signs = np.append(bought, owed), np.repeat([1, -1], [len(bought), len(owed)])
        to_amounts = np.eye(units.size)[:, amounts] * signs * units.ravel()[amounts]
        by_node = to_amounts.reshape(*units.shape, -1)
        cost, returns = np.einsum("na,nak->nk", self.prices, by_node), np.zeros((len(units), len(amounts)))
        stored = by_node[accounts.parents[1:], goods:]
        returns[1:] = np.einsum("sl,slm,smk->sk", accounts.p[1:], self.agent.storage, stored)
        own = signs * (self.own / units).ravel()[amounts]
        bounds = np.zeros(len(own)), np.full(len(own), np.inf)
        return Choices(cost - returns, abs(cost) + returns, *bounds, own, amounts // (2 * goods)), to_amounts

    def _contracts(self):
        accounts, agent = self.accounts, self.agent
        payoffs, issuing = accounts.payoffs()[1:], accounts.p @ accounts.economy.issuing_costs.T
        turnover = (abs(accounts.economy.deliveries) * accounts.p[1:]).sum(axis=2).T
        turnover += abs(accounts.q[1:]) * accounts.is_long_lived
        positions = (agent.min_holding, agent.max_holding, self.plan.portfolio_by_node)
        lowest, highest, own = ((each - self.kept)[accounts.is_inner].ravel() for each in positions)
        for sign, cost in ((1, 0 * issuing), (-1, issuing)):
            net = self._columns(sign * accounts.q + cost, -sign * payoffs)
            gross = self._columns(abs(accounts.q) + cost, turnover)
            bounds = np.maximum(np.sort([sign * lowest, sign * highest], axis=0), 0)
            yield Choices(
                net, gross, *bounds, sign * own, np.flatnonzero(accounts.is_inner).repeat(len(agent.holdings))
            )

    def _activities(self):
        accounts, inner = self.accounts, np.flatnonzero(self.accounts.is_inner)
        for activity, own in zip(self.agent.activities, self.plan.activities_by_node.T, strict=True):
            cost, output = accounts.p @ activity.input, (accounts.p[1:] * activity.output).sum(axis=1)
            upper = np.full(len(own), np.inf)
            upper[0] = np.inf if accounts.economy.consumption_today else 0
            net, gross = (self._columns(cost[:, None], sign * output[:, None]) for sign in (-1, 1))
            yield Choices(net, gross, 0 * own[inner], upper[inner], own[inner], inner)

    def _columns(self, at_node, at_children):
        """Node × choice, for the same choices at every inner node, from tables by node and by state."""
        nodes = np.arange(len(at_node))
        table = np.zeros((len(nodes), *at_node.shape))
        table[nodes, nodes], table[nodes[1:], self.accounts.parents[1:]] = at_node, at_children
        return table[:, self.accounts.is_inner].reshape(len(nodes), -1)
