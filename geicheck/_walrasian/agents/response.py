"""Exact derivatives of the agents' demands, by differentiating their first-order conditions.

A change of prices acts in two ways. It changes each node's purchases directly, which gives a block for each
node. And it moves each agent's few intertemporal choices x by H⁻¹ force, which gives a product of two thin
matrices, summed over agents.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.budgets import Budgets
from geicheck._walrasian.agents.optimum import Optimum, node_levels
from geicheck._walrasian.agents.population import Population


class Gauge(NamedTuple):
    """How the markets are measured: each goods market by supply · dS − demand · dD."""

    supply: Array
    demand: Array
    contracts: Array
    """What a unit of each choice adds to each costly contract's market: choice × contract."""


class Entries(NamedTuple):
    """Money that an asset or a choice pays at a node, other than through the prices of goods."""

    nodes: NDArray[np.intp]
    columns: NDArray[np.intp]


class Response:
    """The agents' demands to first order in the terms of trade: the prices of goods (flat), then `entries`."""

    def __init__(self, population: Population, optimum: Optimum, entries: Entries) -> None:
        self.population, self.optimum, self.entries = population, optimum, entries
        budgets, choices, (amounts, _, positions) = optimum.budgets, population.choices, optimum.holdings
        chosen = amounts[:, : choices.count]
        self.purchases = node_levels(population, amounts)[:, :, None] * budgets.bundles
        sales = population.endowments - self.purchases + np.einsum("ik,knl->inl", positions, budgets.span.flows)
        if choices.count:
            sales += np.einsum("ik,iknl->inl", chosen, choices.flows)
        # By Roy's identity, a price raises the affordable level in proportion to the agent's net sales.
        self.gain = sales / budgets.cost[:, :, None]
        trades = np.concatenate([positions, chosen], axis=1)
        self.entry_gain = trades[:, entries.columns] / budgets.cost[:, entries.nodes]
        self.moves = optimum.conditions.solve(self._forces())

    def of_markets(self, gauge: Gauge) -> tuple[Array, Array]:
        """The Jacobian of the goods markets (flat) and the costly contracts, and their change at fixed terms."""
        population, budgets, entries = self.population, self.optimum.budgets, self.entries
        nodes = self.optimum.conditions.nodes
        effects = _effects(population, self.optimum, gauge)
        total = effects.reshape(-1, effects.shape[2]).T @ self.moves.reshape(-1, self.moves.shape[2])
        jacobian = total[:, :-1]

        markets = np.arange(budgets.prices.size).reshape(budgets.prices.shape)
        bundles = population.weights[:, None, None] * gauge.demand * budgets.bundles
        substitution = population.tastes.elasticity * self.purchases
        real_gain = nodes.firmness[:, :, None] * self.gain + substitution / budgets.cost[:, :, None]
        jacobian[markets[:, :, None], markets[:, None, :]] -= bundles.transpose(1, 2, 0) @ real_gain.transpose(1, 0, 2)
        own = gauge.demand * np.einsum("i,inl->nl", population.weights, substitution)
        jacobian[markets, markets] += own / np.where(budgets.prices > 0, budgets.prices, 1.0)
        columns = markets.size + np.arange(len(entries.nodes))[:, None]
        entry_gain = nodes.firmness[:, entries.nodes] * self.entry_gain
        jacobian[markets[entries.nodes], columns] -= np.einsum("iel,ie->el", bundles[:, entries.nodes], entry_gain)
        # Where a budget gives, a level follows its own condition and not the trades.
        unfunded = (1 - nodes.firmness) * (nodes.use_compliance * nodes.use_force).sum(axis=1)
        total[: markets.size, -1] -= np.einsum("in,inl->nl", unfunded, bundles).ravel()
        return jacobian, total[:, -1]

    def of_amounts(self, terms: Array) -> Array:
        """The change in the amounts when the terms of trade change by `terms`."""
        prices, entries = terms[: self.gain[0].size], terms[self.gain[0].size :]
        gain = np.einsum("inl,nl->in", self.gain, prices.reshape(self.gain.shape[1:]))
        np.add.at(gain.T, self.entries.nodes, (self.entry_gain * entries).T)
        step = self.moves @ np.append(terms, 1.0)
        return self.optimum.conditions.change(step, self.optimum.conditions.repricing(step, gain))

    def _forces(self) -> Array:
        """The push on x of each term, and last the push that is there already."""
        budgets, conditions, entries = self.optimum.budgets, self.optimum.conditions, self.entries
        assets = len(budgets.span.pivots)
        money = (conditions.nodes.multipliers / budgets.cost)[:, :, None] * conditions.tilt
        money = np.broadcast_to(money, budgets.returns.shape)
        exposure = conditions.tilt * conditions.returns / conditions.nodes.compliance[:, :, None]
        forces, goods = _table(budgets, len(entries.nodes) + 1)
        # λ (flows − returns × bundle) − exposure × gain, with the two outer products taken as one.
        left = np.stack([budgets.returns * money, exposure], axis=3)
        np.matmul(left, -np.stack([budgets.bundles, self.gain], axis=2), out=goods.transpose(0, 2, 1, 3))
        goods[:, :assets] += money[:, :, :assets].transpose(0, 2, 1)[..., None] * budgets.span.flows
        goods[:, assets:] += money[:, :, assets:].transpose(0, 2, 1)[..., None] * self.population.choices.flows

        others = forces[:, :, budgets.prices.size : -1]
        others[...] = (-exposure[:, entries.nodes] * self.entry_gain[:, :, None]).transpose(0, 2, 1)
        others[:, entries.columns, np.arange(len(entries.nodes))] += money[:, entries.nodes, entries.columns]
        forces[:, :, -1] = conditions.force
        return forces


def _effects(population: Population, optimum: Optimum, gauge: Gauge) -> Array:
    """What a unit of x does to each market: agent × (asset + choice) × (goods market + costly contract)."""
    budgets, choices, weights = optimum.budgets, population.choices, population.weights[:, None, None]
    assets = len(budgets.span.pivots)
    effects, goods = _table(budgets, len(choices.contracts))
    conditions = optimum.conditions
    levels = conditions.nodes.firmness[:, :, None] * conditions.returns
    levels[:, 0, assets : assets + conditions.displaced.shape[1]] -= conditions.displaced
    np.einsum("ink,inl->iknl", levels, -weights * gauge.demand * budgets.bundles, out=goods)
    if choices.count:
        own, made = goods[:, assets:], choices.flows[:, choices.physical, 1:]
        own[:, :, 0] += weights * gauge.demand[0] * choices.flows[:, :, 0]
        own[:, choices.physical, 1:] += (weights * gauge.supply[1:])[:, None] * made
        effects[:, :assets, budgets.prices.size :] = 0.0
        effects[:, assets:, budgets.prices.size :] = weights * gauge.contracts
    return effects


def _table(budgets: Budgets, extra: int) -> tuple[Array, Array]:
    """Room for agent × (asset + choice) × (good + `extra`), and a view of its goods as node × good."""
    agents, _, trades = budgets.returns.shape
    table = np.empty((agents, trades, budgets.prices.size + extra))
    return table, table[:, :, : budgets.prices.size].reshape(agents, trades, *budgets.prices.shape)
