"""The imbalance and the agents' amounts to first order in a step, exactly."""

from dataclasses import replace

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.conditions import linearise
from geicheck._walrasian.agents.objective import Smoothing, relative, worth_of
from geicheck._walrasian.agents.response import Entries, Gauge, Response
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.prices import Point

LARGEST_GAIN = 0.8
"""Returns of nine times the costs. At 1 the log of that ratio has no bound."""


class Tangent:
    """A step lists the change in the point's coordinates, and then how its directions turn, if it has any.

    The agents answer the step under `smoothing`, centred on the amounts that they hold now. The worth of
    their choices follows their marginal utilities, unless it is to stay the same.
    """

    def __init__(self, market: Market, outcome: Outcome, smoothing: Smoothing, same_worth: bool = False) -> None:
        self.market, self.outcome, self.smoothing = market, outcome, smoothing
        population, space, optimum = market.population, market.space, outcome.optimum
        if population.any_bounded:
            anchor = optimum.anchor._replace(smoothing=smoothing, centre=optimum.holdings.amounts)
            gains = None if same_worth or not population.choices.count else self._gains()
            conditions = linearise(population, optimum.budgets, anchor, optimum.holdings, gains)
            optimum = replace(optimum, conditions=conditions)
        else:
            optimum = replace(optimum, conditions=optimum.conditions.at_rest())
        self._response = Response(population, optimum, self._entries())
        self._terms = self._terms_of_trade()
        by_terms, unprompted = self._response.of_markets(self._gauge())
        rows = np.append(space.priced, np.arange(outcome.supply.size, len(by_terms)))
        self.jacobian = by_terms[rows] @ self._terms
        """∂imbalance / ∂step."""
        self.imbalance = outcome.imbalance.copy()
        """The imbalance after a step of 0."""
        self.imbalance[: len(rows)] += unprompted[rows]
        inputs = len(space.wanted) + np.arange(len(space.inputs))
        self.jacobian[inputs, inputs - 1] -= outcome.quotes.disposal_slopes
        if outcome.point.directions is not None:
            self.jacobian = np.vstack([self.jacobian, self._span_rows(outcome.point.directions)])

    def holdings(self, step: Array) -> tuple[Array, Array]:
        """The change in the agents' amounts, and in their slacks."""
        amounts, slacks, _ = self.outcome.optimum.holdings
        change = self._response.of_amounts(self._terms @ step)
        return change, (self.smoothing.barrier - slacks * change) / amounts - slacks

    def point(self, step: Array) -> Point:
        coordinates, rank, directions = self.outcome.point
        if directions is not None:
            turn = step[len(coordinates) :].reshape(-1, rank)
            directions = np.linalg.qr(directions + self.outcome.complement @ turn)[0]
        return Point(coordinates + step[: len(coordinates)], rank, directions)

    def _gains(self) -> Array:
        """What one more unit of each choice would gain, as a part of its present worth, unless it is at a corner."""
        population, optimum = self.market.population, self.outcome.optimum
        log_worth = worth_of(population, optimum.budgets, optimum.holdings.amounts, self.smoothing.bliss_margin)
        choices = np.s_[:, : population.choices.count]
        gains = self.outcome.pull[choices] * relative(optimum.anchor.log_worth[choices], log_worth[choices])
        return np.clip(gains, -LARGEST_GAIN, LARGEST_GAIN)

    def _entries(self) -> Entries:
        """Today's price of each asset and costly contract, and then the assets' payoffs if they are unknowns."""
        (_, rank, directions), choices = self.outcome.point, self.market.population.choices
        columns = np.append(np.arange(rank), rank + np.arange(choices.long.start, choices.count))
        nodes = np.zeros_like(columns)
        if directions is not None:
            states, assets = np.indices(directions.shape)
            nodes, columns = np.append(nodes, states + 1), np.append(columns, assets)
        return Entries(nodes, columns)

    def _terms_of_trade(self) -> Array:
        """∂(prices of goods, entries) / ∂step. No arbitrage gives q = markup · Σ p̃ D."""
        market, outcome, quotes = self.market, self.outcome, self.outcome.quotes
        span, size, unknown = outcome.optimum.budgets.span, quotes.goods.size, market.space.priced[1:]
        goods = np.zeros((size, len(outcome.point.coordinates)))
        goods[unknown, np.arange(len(unknown))] = quotes.slopes
        terms = [goods, -span.flows.reshape(-1, size) @ goods]
        if len(quotes.markups):
            choices = market.population.choices
            costly = quotes.markups[:, None] * market.costly_flows.reshape(-1, size) @ goods
            costly[:, len(unknown) :] = np.diag(market.costly_prices(quotes))
            terms += [-choices.units[0, choices.long, None] * costly, choices.units[0, choices.short, None] * costly]
        by_prices = np.vstack(terms)
        if outcome.point.directions is None:
            return by_prices
        payoffs = np.kron(outcome.payoffs.worth[:, None] * outcome.complement, span.blend.T)
        today = np.zeros((len(by_prices), payoffs.shape[1]))
        today[size : size + outcome.point.rank] = -payoffs.reshape(*span.payoffs.shape, -1).sum(axis=0)
        return np.block([[by_prices, today], [np.zeros((len(payoffs), by_prices.shape[1])), payoffs]])

    def _span_rows(self, directions: Array) -> Array:
        """The derivatives of the payoffs that lie outside the directions."""
        payoffs, complement, size = self.outcome.payoffs, self.outcome.complement, self.outcome.supply.size
        changes = (payoffs.deliveries - payoffs.matrix.T[:, :, None] * payoffs.supply) / payoffs.worth[:, None]
        outside = np.zeros((complement.shape[1], len(changes), *self.outcome.supply.shape))
        outside[:, :, 1:] = complement.T[:, None, :, None] * changes
        rows = outside.reshape(-1, size) @ self._terms[:size]
        turning = np.kron(np.eye(complement.shape[1]), payoffs.matrix.T @ directions)
        rows[:, len(self.outcome.point.coordinates) :] = -turning
        return rows

    def _gauge(self) -> Gauge:
        space, outcome = self.market.space, self.outcome
        supply, demand = np.zeros((2, *outcome.supply.shape))
        supply.flat[space.wanted] = 1 / outcome.supply.flat[space.wanted]
        demand.flat[space.wanted] = 1 / outcome.demand.flat[space.wanted]
        demand[0, space.inputs] = 1 / space.input_supply
        return Gauge(supply, demand, self.market.net_positions)
