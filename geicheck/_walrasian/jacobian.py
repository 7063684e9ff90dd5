"""The linear model of the imbalance around one outcome: e(point + step) ≈ imbalance + jacobian · step.

The Jacobian is exact. By the chain rule it is (∂e/∂π)(∂π/∂step), where π lists the parameters of the agents' budgets:
the prices of goods, and then the cash flows of the contracts. `agents.sensitivity` gives the first factor.
"""

from dataclasses import replace

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents import CashFlows, MarketWeights, Sensitivity, Smoothing, log_scale_at, newton_system
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics import newton_slacks, ratio_from_logs
from geicheck._walrasian.prices import Point


class LinearModel:
    """A step lists the change in the point's coordinates, and then the rotation of its directions, if it has any.

    The agents respond under `smoothing`, with the proximal centre at the amounts that they hold now. The scale s of
    their choices follows their marginal utilities, unless it is to be fixed.
    """

    def __init__(self, market: Market, outcome: Outcome, smoothing: Smoothing, fixed_scale: bool = False) -> None:
        self.market, self.outcome, self.smoothing = market, outcome, smoothing
        population, space, optimum = market.population, market.space, outcome.optimum
        self._rotation = slice(len(outcome.point.coordinates), None)
        if population.any_bounded:
            regulariser = optimum.regulariser._replace(smoothing=smoothing, centre=optimum.variables.amounts)
            profit_rates = None if fixed_scale or not population.choices.count else self._profit_rates()
            system = newton_system(population, optimum.budgets, regulariser, optimum.variables, profit_rates)
        else:
            system = optimum.system.without_residuals()
        self._sensitivity = Sensitivity(population, replace(optimum, system=system), self._cash_flows())
        self._parameters_by_step = self._parameter_slopes()
        by_parameter, intercept = self._sensitivity.of_markets(self._market_weights())
        markets = np.append(space.priced, np.arange(outcome.supply.size, len(by_parameter)))
        self.jacobian = by_parameter[markets] @ self._parameters_by_step
        self.imbalance = outcome.imbalance.copy()
        """The imbalance after a step of 0, in which only the smoothing changes."""
        self.imbalance[: len(markets)] += intercept[markets]
        np.einsum("kk->k", self.jacobian[market.rows.inputs, space.columns.inputs])[:] -= outcome.prices.disposal_slopes
        if outcome.point.directions is not None:
            self.jacobian = np.vstack([self.jacobian, self._span_rows(outcome.point.directions)])

    def agents_step(self, step: Array) -> tuple[Array, Array]:
        """The change in the agents' amounts, and in their dual slacks."""
        amounts, slacks, _ = self.outcome.optimum.variables
        change = self._sensitivity.of_amounts(self._parameters_by_step @ step)
        return change, newton_slacks(amounts, slacks, change, self.smoothing.barrier) - slacks

    def point_after(self, step: Array) -> Point:
        coordinates, rank, directions = self.outcome.point
        if directions is not None:
            directions = np.linalg.qr(directions + self.outcome.complement @ step[self._rotation].reshape(-1, rank))[0]
        return Point(coordinates + step[: len(coordinates)], rank, directions)

    def _profit_rates(self) -> Array:
        """(returns − costs) / (returns + costs) of each choice off its bound. The proximal residual balances it."""
        population, optimum = self.market.population, self.outcome.optimum
        log_scale = log_scale_at(population, optimum.budgets, optimum.variables.amounts, self.smoothing.bliss_margin)
        choices = np.s_[:, population.layout.choices]
        rescaling = ratio_from_logs(optimum.regulariser.log_scale[choices], log_scale[choices])
        return optimum.proximal_residual[choices] * rescaling

    def _cash_flows(self) -> CashFlows:
        """Today's price of each asset and costly contract, and then the assets' payoffs if they are unknowns."""
        (_, rank, directions), choices = self.outcome.point, self.market.population.choices
        trades = np.append(np.arange(rank), rank + np.arange(choices.long.start, choices.count))
        nodes = np.zeros_like(trades)
        if directions is not None:
            states, assets = np.indices(directions.shape)
            nodes, trades = np.append(nodes, states + 1), np.append(trades, assets)
        return CashFlows(nodes, trades)

    def _parameter_slopes(self) -> Array:
        """∂π/∂step. No arbitrage gives q = markup · Σ p̃ D."""
        market, outcome, prices = self.market, self.outcome, self.outcome.prices
        basis, size, unknown = outcome.optimum.budgets.basis, prices.goods.size, market.space.priced[1:]
        goods = np.zeros((size, len(outcome.point.coordinates)))
        goods[unknown, np.arange(len(unknown))] = prices.slopes
        rows = [goods, -basis.flows.reshape(-1, size) @ goods]
        if len(prices.markups):
            choices = market.population.choices
            costly = prices.markups[:, None] * market.costly_flows.reshape(-1, size) @ goods
            costly[:, market.space.columns.log_markups] = np.diag(market.costly_prices(prices))
            rows += [-choices.units[0, choices.long, None] * costly, choices.units[0, choices.short, None] * costly]
        by_coordinate = np.vstack(rows)
        if outcome.point.directions is None:
            return by_coordinate
        # A rotation changes the assets' payoffs, and with them their prices today.
        payoffs = np.kron(outcome.payoffs.supply_value[:, None] * outcome.complement, basis.change_of_basis.T)
        today = np.zeros((len(by_coordinate), payoffs.shape[1]))
        today[size : size + outcome.point.rank] = -payoffs.reshape(*basis.payoffs.shape, -1).sum(axis=0)
        return np.block([[by_coordinate, today], [np.zeros((len(payoffs), by_coordinate.shape[1])), payoffs]])

    def _span_rows(self, directions: Array) -> Array:
        """The derivatives of Nᵀ M(p), the payoffs that lie outside the directions."""
        payoffs, complement, size = self.outcome.payoffs, self.outcome.complement, self.outcome.supply.size
        by_price = (payoffs.deliveries - payoffs.matrix.T[:, :, None] * payoffs.supply) / payoffs.supply_value[:, None]
        outside = np.zeros((complement.shape[1], len(by_price), *self.outcome.supply.shape))
        outside[:, :, 1:] = complement.T[:, None, :, None] * by_price
        rows = outside.reshape(-1, size) @ self._parameters_by_step[:size]
        rows[:, self._rotation] = -np.kron(np.eye(complement.shape[1]), payoffs.matrix.T @ directions)
        return rows

    def _market_weights(self) -> MarketWeights:
        """d log(S / D) = dS / S − dD / D for a wanted good, and −dD / supply for an input."""
        space, outcome = self.market.space, self.outcome
        supply, demand = np.zeros((2, *outcome.supply.shape))
        supply.flat[space.wanted] = 1 / outcome.supply.flat[space.wanted]
        demand.flat[space.wanted] = 1 / outcome.demand.flat[space.wanted]
        demand[0, space.inputs] = 1 / space.input_supply
        return MarketWeights(supply, demand, self.market.net_positions)
