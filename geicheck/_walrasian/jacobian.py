"""The linear model of the imbalance around one outcome, e(point + step) ≈ imbalance + J · step, and its least squares.

J is exact. By the chain rule it is (∂e/∂π)(∂π/∂step), where π lists each node's prices of goods and securities.
`agents.sensitivity` gives the first factor. J is dense, so only a small economy forms it. A large one keeps the agents'
linearised conditions as equations beside the markets (`sparse_model`).

Take two goods, two states and one security. Today is the one inner node, and the states are the leaves. With the step
s in log p̃, and d the delivery of the security, the matrix that `_price_changes` builds is

                      s₀₁   s₁₀     s₁₁     s₂₀     s₂₁    constant
    today    dp̃₀₀   [                                               ]   the numeraire does not move
             dp̃₀₁   [ p̃₀₁                                           ]
             dv     [      d₁₀p̃₁₀  d₁₁p̃₁₁  d₂₀p̃₂₀  d₂₁p̃₂₁           ]   the security's price follows its payoffs
             1      [                                          1    ]
    state 1  dp̃₁₀   [       p̃₁₀                                     ]
             dp̃₁₁   [               p̃₁₁                             ]
             1      [                                          1    ]
    state 2  and so on

Its rows are held as two arrays, one for each *layer* (inner nodes and leaves), and `PriceList` says which row of a node
is which price. The markets' response to each column but the last is a column of J. The last column moves no price, so
the response to it is the change in the imbalance when only the smoothing changes.
"""

from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian import sparse_model
from geicheck._walrasian.agents import NewtonSystem, Sensitivity
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics import least_squares
from geicheck._walrasian.numerics.elimination import diagonal
from geicheck._walrasian.numerics.interior_point import Regulariser, Smoothing
from geicheck._walrasian.numerics.newton import Optimum
from geicheck._walrasian.prices import Point

Steps = list[tuple[Array, Array]]
"""For each batch, the change in its amounts and in their dual slacks."""


class LinearModel:
    """A step lists the change in the point's coordinates, and then that in the span if `rescues.unknown_span` moves it.

    The agents and firms respond under `smoothing`, with the proximal centre at the amounts that they hold now. The
    scale s of the agents' columns follows their marginal utilities. With no `smoothing`, all of that stays as it was.
    """

    def __init__(self, market: Market, outcome: Outcome, smoothing: Smoothing | None) -> None:
        self.market, self.outcome, self.smoothing = market, outcome, smoothing or outcome.smoothing
        self._recentres = smoothing is not None
        space, prices, weights = market.space, outcome.prices, market.weights(outcome)
        self._price_slopes, self._places = space.price_slopes(prices), outcome.securities.places
        self._supplies = [
            batch.supply(prices.goods, optimum.variables, self._planned(optimum))
            for batch, optimum in zip(market.firms, outcome.firms, strict=True)
        ]
        profits, self._of_firms = None, np.zeros((*prices.goods.shape, prices.goods.shape[1] + 1))
        """The firms' part of the goods markets, as coefficients of (dp, 1)."""
        for batch, supply, net in zip(market.firms, self._supplies, outcome.net_outputs, strict=True):
            self._of_firms += np.einsum(
                "fnl,fnlc->nlc", np.where(batch.is_input, weights.demand, weights.supply), supply.net
            )
            received = batch.dividend_slopes(supply, net, prices.goods)
            profits = received if profits is None else profits + received
        self._sensitivities = [
            Sensitivity(self._system(optimum), optimum.variables.amounts, weights, profits)
            for optimum in outcome.agents
        ]
        rotations = 0 if outcome.unknown_span is None else outcome.unknown_span.size
        self.unknowns = np.append(space.unknowns, len(space.markets) + np.arange(rotations))
        self.rows = np.append(np.flatnonzero(space.markets), np.arange(len(space.markets), len(outcome.imbalance)))
        self.size = len(space.markets) + rotations

    def least_squares(self, target: Array, damping: float) -> tuple[Array, float]:
        """argmin ‖imbalance + J · step − target‖² + damping ‖step‖², and ‖J · step‖ / ‖imbalance‖."""
        if self.outcome.unknown_span is None and sparse_model.is_quicker(self.market):
            right = target - self.outcome.imbalance
            step, residual = sparse_model.least_squares_step(self.market, self._pieces(), right, damping)
            return step, float(np.linalg.norm(right - residual) / np.linalg.norm(self.outcome.imbalance))
        (jacobian, imbalance), step = self.dense, np.zeros(self.size)
        step[self.unknowns] = least_squares.dense(jacobian, target[self.rows] - imbalance, damping)
        return step, float(np.linalg.norm(jacobian @ step[self.unknowns]) / np.linalg.norm(imbalance))

    @cached_property
    def dense(self) -> tuple[Array, Array]:
        """In `rows` and `unknowns`: J, and the imbalance after a step of 0."""
        # One unit step for each unknown, and then a step of 0.
        steps = np.zeros((self.size, len(self.unknowns) + 1))
        steps[self.unknowns, np.arange(len(self.unknowns))] = 1.0
        changes = self._price_changes(steps)
        markets = self._market_changes(steps, changes)
        if (span := self.outcome.unknown_span) is not None:
            markets = np.vstack([markets, span.slopes(changes, steps[len(markets) :])])
        return markets[self.rows, :-1], (self.outcome.imbalance + markets[:, -1])[self.rows]

    def responses(self, step: Array) -> Steps:
        changes = self._price_changes(step[:, None])
        steps = [sensitivity.of_amounts(changes) for sensitivity in self._sensitivities]
        for batch, supply in zip(self.market.firms, self._supplies, strict=True):
            of_goods = np.concatenate([change[:, np.r_[self._places.goods, -1]] for change in changes])
            steps.append(batch.flat((supply.amounts @ of_goods)[..., 0]))
        return [
            (change, optimum.box.slack_step(optimum.variables, change, self.smoothing.barrier))
            for change, optimum in zip(steps, self.outcome.optima, strict=True)
        ]

    def point_after(self, step: Array) -> Point:
        (coordinates, ranks, _), span = self.outcome.point, self.outcome.unknown_span
        directions = None if span is None else span.rotated(step[len(coordinates) :])
        return Point(coordinates + step[: len(coordinates)], ranks, directions)

    def _planned(self, optimum: Optimum) -> Regulariser:
        centre = optimum.variables.amounts if self._recentres else optimum.regulariser.centre
        return optimum.regulariser._replace(smoothing=self.smoothing, centre=centre)

    def _system(self, optimum: Optimum[NewtonSystem]) -> NewtonSystem:
        if not optimum.box.is_smoothed:
            return optimum.system.without_residuals()
        residuals = optimum.proximal_residual if self._recentres else None
        return NewtonSystem(optimum.system.budgets, optimum.variables, self._planned(optimum), residuals)

    def _price_changes(self, steps: Array) -> list[Array]:
        """(dπ, 1) by layer, as node × price × step. Only the last step has the constant 1."""
        space, tree, places = self.market.space, self.market.data.tree, self._places
        securities, by_layer = self.outcome.securities, space.by_layer(steps[: len(space.markets)])

        # The prices of goods move with their own node's coordinates.
        changes = []
        for layer, step, width in zip(tree.layers, by_layer, places.widths, strict=True):
            change = np.zeros((layer.count, width + 1, steps.shape[1]))
            change[:, places.goods] = self._price_slopes[layer.span] @ step[:, places.goods]
            change[:, -1, -1] = 1.0
            changes.append(change)
        if (span := self.outcome.unknown_span) is not None:
            payoffs = span.payoff_changes(steps[len(space.markets) :])
            for change, layer in zip(changes, tree.layers, strict=True):
                change[:, places.rotation] = payoffs[layer.span]

        # Those of securities move with their markups, and with the children's prices, from the leaves up.
        inner, leaves = changes
        inner[:, places.securities] = securities.markup_slopes @ by_layer[0][:, places.goods.stop :]
        for nodes in tree.upwards:
            of_children = leaves[:, :-1] if nodes is tree.leaves else inner[nodes.span, : places.resold.stop]
            slopes = securities.price_slopes[nodes.span, :, : of_children.shape[1]]
            nodes.add_products(inner[None, :, places.securities], slopes.mT[None], of_children[None])
        return changes

    def _market_changes(self, steps: Array, changes: list[Array]) -> Array:
        """Market × step: the sum of what the agents do, what the firms do, and what is thrown away."""
        space, layers, goods = self.market.space, self.market.data.tree.layers, self._places.goods
        markets = np.zeros((len(space.markets), steps.shape[1]))
        totals, by_layer = space.by_layer(markets), space.by_layer(steps[: len(markets)])
        for sensitivity in self._sensitivities:
            for total, part in zip(totals, sensitivity.of_markets(changes), strict=True):
                total += part
        for layer, total, change, step in zip(layers, totals, changes, by_layer, strict=True):
            if self._supplies:
                total[:, goods] += self._of_firms[layer.span] @ change[:, np.r_[goods, -1]]
            total[:, goods] -= self.outcome.prices.disposal_slopes[layer.span, :, None] * step[:, goods]
        return markets

    def _pieces(self) -> sparse_model.Pieces:
        by_step = self._of_firms[:, :, :-1] @ self._price_slopes
        diagonal(by_step)[...] -= self.outcome.prices.disposal_slopes
        return sparse_model.Pieces(
            self.outcome.securities, self._sensitivities, self._price_slopes, by_step, self._of_firms[:, :, -1]
        )
