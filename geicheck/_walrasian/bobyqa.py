"""The algorithm as the paper prints it: its own W, expanding boxes, and BOBYQA in Phase II.

The paper gives no values for its sequences, so those below are ours.
"""

from collections.abc import Iterator
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._support.errors import require
from geicheck._walrasian import smoothing, starts
from geicheck._walrasian.agents import plans_of
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics.interior_point import Smoothing
from geicheck._walrasian.numerics.newton import Guess
from geicheck._walrasian.prices import Point
from geicheck._walrasian.recovery import recover
from geicheck._walrasian.stopping import Ending

ITERATIONS = 50
FIRST_PENALTY, PENALTY_GROWTH = 1.0, 1.2
"""r."""
FIRST_BOX, BOX_GROWTH = 2.0, 1.02
"""K, as a multiple of the largest starting price."""
CONTRACT_PENALTY = 100.0
"""ρ."""
LEAST_PRICE = 1e-6
"""As a part of the starting price. Demand has no bound at the paper's lower bound of 0."""
FIRST_RADIUS, LAST_RADIUS = 0.1, 1e-3
"""BOBYQA's trust region, as a part of the prices times the imbalance."""
EVALUATIONS_PER_PRICE, MOST_EVALUATIONS = 20, 200
"""Phase II's budget, beyond the 2n + 1 points of BOBYQA's first model."""
AGENTS = Smoothing(proximal_weight=0.1, barrier=smoothing.LEAST_BARRIER, bliss_margin=1e-3)
"""The proximal term stands in for the paper's bounds on the choices."""


def augmented_walrasian(weights: Array, excess_supply: Array, contract_excess: Array, penalty: float) -> float:
    """W^ν(p̃, g) for the self-dual augmenting function, with g − z kept in Γ."""
    capped = np.minimum(excess_supply, weights / penalty)
    return float(
        weights @ capped - penalty / 2 * capped @ capped - CONTRACT_PENALTY * contract_excess @ contract_excess
    )


def bobyqa_candidates(economy: Economy, search: Search) -> Iterator[Candidate]:
    """The best point of one run. The paper has no restarts."""
    economy._refuse("The method walrasian-bobyqa, which is the paper's algorithm as printed,")
    nlopt = require("nlopt", "bobyqa", "The method walrasian-bobyqa")
    with np.errstate(all="ignore"):
        market = starts.market_of(economy)
        best = _Run(market, search, nlopt).best()
        search.agent_solves = market.agent_solves
        candidate = recover(market, Ending(best.outcome, best.error))
    yield candidate


class _Evaluation(NamedTuple):
    prices: Array
    """p̃ of the goods that have a price, but for today's numeraire."""
    outcome: Outcome
    excess_supply: Array
    """The paper's ES for those goods, which counts contract deliveries."""
    contract_excess: Array

    @property
    def error(self) -> float:
        """The ε for which this is an ε-equilibrium."""
        largest = float(np.append(-self.excess_supply, np.abs(self.contract_excess)).max(initial=0.0))
        return largest if self.outcome.error < np.inf else np.inf


class _Run:
    def __init__(self, market: Market, search: Search, nlopt: ModuleType) -> None:
        self.market, self.search, self.nlopt = market, search, nlopt
        self.markets = np.flatnonzero(market.space.generic)[1:]
        self.centres = self.guesses = [batch.typical for batch in market.populations]
        start = starts.generic_start(market) if search.start is None else starts.given_start(market, search.start)
        self.start = market.space.prices(start, smoothing.COLD.barrier).goods.flat[self.markets]

    def best(self) -> _Evaluation:
        best = present = self._evaluate(self.start)
        penalty, box = FIRST_PENALTY, FIRST_BOX * self.start.max(initial=1.0)
        for _ in range(ITERATIONS):
            if self.search.exhausted or present.error == np.inf or not self.markets.size:
                break
            # Phase I. Each market's term rises with g where ES > 0, and falls with g where ES < 0.
            weights = np.where(present.excess_supply < 0, box, 0.0)
            self.centres = [optimum.variables.amounts for optimum in present.outcome.agents]
            present = self._phase_two(present, weights, penalty, box)
            present.outcome.record(self.search, present.error)
            best = min(best, present, key=lambda evaluation: evaluation.error)
            if present.error < self.search.tol**1.5:
                break
            penalty, box = penalty * PENALTY_GROWTH, box * BOX_GROWTH
        return best

    def _phase_two(self, present: _Evaluation, weights: Array, penalty: float, box: float) -> _Evaluation:
        best = [(-np.inf, present)]

        def objective(prices: Array, _gradient: Array) -> float:
            if self.search.exhausted:
                optimiser.force_stop()
            trial = self._evaluate(prices.copy())
            if trial.error == np.inf:
                return -np.finfo(np.float32).max.item()
            value = augmented_walrasian(weights, trial.excess_supply, trial.contract_excess, penalty)
            best[0] = max(best[0], (value, trial), key=lambda pair: pair[0])
            return value

        size, radius = len(self.markets), present.prices * np.clip(present.error, LEAST_PRICE, 1.0)
        optimiser = self.nlopt.opt(self.nlopt.LN_BOBYQA, size)
        optimiser.set_max_objective(objective)
        optimiser.set_lower_bounds(LEAST_PRICE * self.start)
        optimiser.set_upper_bounds(np.full(size, box))
        optimiser.set_initial_step(FIRST_RADIUS * radius)
        optimiser.set_xtol_abs(LAST_RADIUS * FIRST_RADIUS * radius)
        optimiser.set_maxeval(2 * size + 1 + min(EVALUATIONS_PER_PRICE * size, MOST_EVALUATIONS))
        with suppress(self.nlopt.RoundoffLimited, self.nlopt.ForcedStop):
            optimiser.optimize(np.clip(present.prices, LEAST_PRICE * self.start, box))
        return best[0][1]

    def _evaluate(self, prices: Array) -> _Evaluation:
        market, economy = self.market, self.market.data.economy
        goods = np.zeros_like(market.units.supply)
        goods[0, 0], goods.flat[self.markets] = 1.0, prices
        coordinates = market.space.coordinates(goods)
        ranks = np.minimum(
            market.span_at(market.space.prices(coordinates, AGENTS.barrier)).ranks(), market.generic_ranks
        )
        guesses = [
            Guess.at(batch.box, amounts, AGENTS)._replace(centre=centre)
            for batch, amounts, centre in zip(market.populations, self.guesses, self.centres, strict=True)
        ]
        outcome = market.outcome(Point(coordinates, ranks), guesses)
        if outcome.error < np.inf:
            self.guesses = [optimum.variables.amounts for optimum in outcome.agents]
        contracts = economy.counts @ [plan.portfolio for plan in plans_of(outcome.agents, goods, ranks)]
        excess_supply = outcome.supply - outcome.demand
        excess_supply[1:] += np.tensordot(contracts, economy.deliveries, axes=1)
        return _Evaluation(prices, outcome, excess_supply.flat[self.markets], contracts)
