"""Exact derivatives of the agents' demands, by differentiating the conditions in `kkt`.

The parameters π are the prices of goods, and then the cash flows that are not prices of goods. A change dπ moves

    income   by  dm = net sales · dπ / cost      (Roy's identity),
    trades   by  dx = H⁻¹ (dRᵀλ − Rᵀ F⁻¹ dm),
    levels   by  dc = dm + R dx,

and each bundle by the elasticity of substitution. So the Jacobian of the markets is one block for each node, at fixed
trades, plus Σ_agents (∂markets/∂x)(∂x/∂π), which is a product of two thin matrices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.newton import Optimum
from geicheck._walrasian.agents.population import Population

SLOPES, INTERCEPT = np.s_[..., :-1], np.s_[..., -1]
"""An affine function of dπ is held as its coefficients of (dπ, 1), so that one solve gives both."""


class MarketWeights(NamedTuple):
    """How the markets are measured: each goods market by supply · dS − demand · dD."""

    supply: Array
    demand: Array
    contracts: Array
    """What a unit of each choice adds to each costly contract's market: choice × contract."""


class CashFlows(NamedTuple):
    """Entries of R that are parameters of their own, such as an asset's price today. Each has a node and a trade."""

    nodes: NDArray[np.intp]
    trades: NDArray[np.intp]


class Sensitivity:
    def __init__(self, population: Population, optimum: Optimum, cash_flows: CashFlows) -> None:
        self._population, self._budgets, self._system = population, optimum.budgets, optimum.system
        self._cash_flows = cash_flows
        budgets, choices, (amounts, _, positions) = optimum.budgets, population.choices, optimum.variables
        chosen = amounts[:, population.layout.choices]
        self._purchases = population.layout.by_node(amounts)[:, :, None] * budgets.bundles
        sales = population.endowments - self._purchases + np.einsum("ik,knl->inl", positions, budgets.basis.flows)
        if choices.count:
            sales += np.einsum("ik,iknl->inl", chosen, choices.flows)
        trades = np.concatenate([positions, chosen], axis=1)
        self._income_by_price = sales / budgets.cost[:, :, None]
        self._income_by_cash_flow = trades[:, cash_flows.trades] / budgets.cost[:, cash_flows.nodes]
        self._trade_steps = optimum.system.hessian.solve(self._residuals())

    def of_markets(self, weights: MarketWeights) -> tuple[Array, Array]:
        """The Jacobian of the goods markets (flat) and the costly contracts, and their change at dπ = 0."""
        population, budgets, nodes, cash = self._population, self._budgets, self._system.nodes, self._cash_flows
        effects, steps = self._markets_by_trade(weights), self._trade_steps
        through_trades = effects.reshape(-1, effects.shape[2]).T @ steps.reshape(-1, steps.shape[2])
        jacobian, intercept = through_trades[SLOPES], through_trades[INTERCEPT]

        # Income and substitution effects within each node.
        markets = np.arange(budgets.prices.size).reshape(budgets.prices.shape)
        bundles = population.weights[:, None, None] * weights.demand * budgets.bundles
        substitution = population.preferences.index.elasticity * self._purchases
        by_price = nodes.pass_through[:, :, None] * self._income_by_price + substitution / budgets.cost[:, :, None]
        jacobian[markets[:, :, None], markets[:, None, :]] -= bundles.transpose(1, 2, 0) @ by_price.transpose(1, 0, 2)
        own_price = weights.demand * np.einsum("i,inl->nl", population.weights, substitution)
        jacobian[markets, markets] += own_price / np.where(budgets.prices > 0, budgets.prices, 1.0)
        columns = markets.size + np.arange(len(cash.nodes))[:, None]
        by_cash_flow = nodes.pass_through[:, cash.nodes] * self._income_by_cash_flow
        jacobian[markets[cash.nodes], columns] -= np.einsum("iel,ie->el", bundles[:, cash.nodes], by_cash_flow)

        # Where a budget is regularised, a level follows its own condition and not the trades.
        unfunded = (1 - nodes.pass_through) * (nodes.level_slope * nodes.level_residual).sum(axis=1)
        intercept[: markets.size] -= np.einsum("in,inl->nl", unfunded, bundles).ravel()
        return jacobian, intercept

    def of_amounts(self, change: Array) -> Array:
        """da, for dπ = `change`."""
        prices, cash_flows = change[: self._budgets.prices.size], change[self._budgets.prices.size :]
        income = np.einsum("inl,nl->in", self._income_by_price, prices.reshape(self._budgets.prices.shape))
        np.add.at(income.T, self._cash_flows.nodes, (self._income_by_cash_flow * cash_flows).T)
        trade_step = self._trade_steps @ np.append(change, 1.0)
        return self._system.amount_step(trade_step, self._system.multiplier_step(trade_step, income))

    def _residuals(self) -> Array:
        """residual + dRᵀλ − Rᵀ F⁻¹ dm, as an affine function of dπ: agent × trade × (parameter + 1)."""
        budgets, system, cash, trades = self._budgets, self._system, self._cash_flows, self._budgets.trades
        utility_of_money = (system.nodes.multipliers / budgets.cost)[:, :, None] * system.node_weights
        utility_of_money = np.broadcast_to(utility_of_money, budgets.returns.shape)
        returns_over_slope = system.node_weights * system.returns / system.nodes.frisch_slope[:, :, None]
        residuals, by_price, rest = self._empty(len(cash.nodes) + 1)

        # cost · ∂R/∂price = flows − R × bundle. Its outer product and that of the income effect are taken as one.
        left = np.stack([budgets.returns * utility_of_money, returns_over_slope], axis=3)
        np.matmul(left, -np.stack([budgets.bundles, self._income_by_price], axis=2), out=by_price.transpose(0, 2, 1, 3))
        for kind, flows in (trades.assets, budgets.basis.flows), (trades.choices, self._population.choices.flows):
            by_price[:, kind] += utility_of_money[:, :, kind].transpose(0, 2, 1)[..., None] * flows

        rest[SLOPES] = (-returns_over_slope[:, cash.nodes] * self._income_by_cash_flow[:, :, None]).transpose(0, 2, 1)
        rest[:, cash.trades, np.arange(len(cash.nodes))] += utility_of_money[:, cash.nodes, cash.trades]
        rest[INTERCEPT] = system.residual
        return residuals

    def _markets_by_trade(self, weights: MarketWeights) -> Array:
        """∂markets/∂x: agent × trade × (goods market + costly contract)."""
        budgets, system, choices, trades = self._budgets, self._system, self._population.choices, self._budgets.trades
        shares = self._population.weights[:, None, None]
        effects, on_goods, on_contracts = self._empty(len(choices.contracts))
        levels = system.nodes.pass_through[:, :, None] * system.returns
        levels[:, 0, trades.retention] -= system.crowding_out
        np.einsum("ink,inl->iknl", levels, -shares * weights.demand * budgets.bundles, out=on_goods)
        if choices.count:
            of_choices, made = on_goods[:, trades.choices], choices.technologies[:, :, 1:]
            of_choices[:, :, 0] += shares * weights.demand[0] * choices.flows[:, :, 0]
            of_choices[:, choices.physical, 1:] += (shares * weights.supply[1:])[:, None] * made
            on_contracts[:, trades.assets], on_contracts[:, trades.choices] = 0.0, shares * weights.contracts
        return effects

    def _empty(self, extra: int) -> tuple[Array, Array, Array]:
        """Room for agent × trade × (good + `extra`), with views of its goods, as node × good, and of the rest."""
        prices, (agents, _, trades) = self._budgets.prices, self._budgets.returns.shape
        table = np.empty((agents, trades, prices.size + extra))
        return table, table[:, :, : prices.size].reshape(agents, trades, *prices.shape), table[:, :, prices.size :]
