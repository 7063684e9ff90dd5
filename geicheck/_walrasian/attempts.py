"""The default method: attempts from one start after another, each through the ranks that it may need."""

from collections.abc import Iterator

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing, starts
from geicheck._walrasian.agents.objective import Smoothing
from geicheck._walrasian.agents.optimum import Guess
from geicheck._walrasian.agents.plans import amounts_of
from geicheck._walrasian.agents.stranded import tamed
from geicheck._walrasian.auction import auctioned
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.maxinf import Ending, iterate
from geicheck._walrasian.prices import Point
from geicheck._walrasian.recovery import recover

PATIENCE = 12
"""Iterations in which the error must halve."""
PATIENCE_NEAR_DROP = 3
"""Where payoffs can lose rank, slow progress is the sign of it, and a remedy is at hand."""
NEAR = 0.3
"""A given start with a smaller imbalance is near an equilibrium, and is not smoothed away from it."""
ON_DROP = 1e-8
"""A direction of the payoffs that is weaker than this at the start is left out at first."""
NEAR_DROP = 1e-3
"""A direction that is weaker than this where an attempt ended is worth leaving out."""


def candidates(economy: Economy, search: Search) -> Iterator[Candidate]:
    """Each point at which an attempt converged, or else the best point that it reached."""
    # A trial price may overflow. Its outcome then has an infinite error, and is rejected like any bad step.
    quietly = np.errstate(all="ignore")
    market = quietly(starts.market_of)(economy)
    population = market.population
    for rng in search.attempts():
        endings = _worth_judging(_Attempt(market, search, rng).endings())
        while (ending := quietly(next)(endings, None)) is not None:
            search.agent_solves = market.agent_solves
            budgets = ending.outcome.optimum.budgets
            yield quietly(recover)(market, ending)
        search.agent_solves = market.agent_solves
        # Who is stranded may depend on prices, so only every other attempt takes it as settled.
        market.population = population if search.restarts % 2 else quietly(tamed)(population, budgets)


def _worth_judging(endings: Iterator[Ending]) -> Iterator[Ending]:
    failures = []
    for ending in endings:
        if ending.promising:
            yield ending
        else:
            failures.append(ending)
    if failures:
        yield min(failures, key=lambda ending: (-ending.outcome.point.rank, ending.error))


class _Attempt:
    def __init__(self, market: Market, search: Search, rng: np.random.Generator) -> None:
        self.market, self.search, self.rng = market, search, rng
        self.states = len(market.population.supply) - 1

    def endings(self) -> Iterator[Ending]:
        """With the real contracts; then with the span of their payoffs as an unknown; then at lower ranks."""
        full = self.market.generic_rank
        outcome = self._opening()
        if outcome.error == np.inf and not self.search.exhausted:
            self.market.population = tamed(self.market.population, outcome.optimum.budgets)
            outcome = self._opening()
        can_drop = 0 < outcome.point.rank < self.states and self.market.payoffs_vary
        ending = iterate(self.market, outcome, self.search, PATIENCE_NEAR_DROP if can_drop else PATIENCE)
        yield ending
        if not self.market.payoffs_vary or (ending.converged and self._has_full_rank(ending)):
            return
        coordinates, rank, _ = ending.outcome.point
        if rank < full or full < self.states:
            directions = ending.outcome.payoffs.factors[0][:, :full] if full < self.states else None
            ending = self._run(Point(coordinates, full, directions), PATIENCE)
            yield ending
            if ending.converged and self._has_full_rank(ending):
                return
        # An equilibrium may sit on a drop that no attempt comes near, so each restart also tries one rank blind.
        blind = full - 1 - self.search.restarts % full
        for lower in range(full - 1, 0, -1):
            if not self.search.exhausted and (lower == blind or lower >= ending.outcome.payoffs.rank(NEAR_DROP)):
                yield self._run(Point(ending.outcome.point.coordinates, lower), PATIENCE_NEAR_DROP)

    def _has_full_rank(self, ending: Ending) -> bool:
        return min(ending.outcome.point.rank, ending.outcome.payoffs.rank(ON_DROP)) == self.market.generic_rank

    def _opening(self) -> Outcome:
        market, given = self.market, self.search.start
        if self.search.restarts:
            outcome = self._cold(self._point(starts.random_start(market, self.rng)), smoothing.WILD)
            return auctioned(market, outcome, self.search) if self.search.restarts % 2 else outcome
        if given is None:
            return self._cold(self._point(starts.generic_start(market)))
        point = self._point(starts.given_start(market, given))
        if market.population.any_jumpy and not given.plans:
            return self._cold(point)
        warm = self._warm(point, given)
        return warm if warm.error < NEAR else self._cold(point, smoothing.WILD)

    def _warm(self, point: Point, given: Candidate) -> Outcome:
        market, space, population = self.market, self.market.space, self.market.population
        amounts = amounts_of(population, given.plans) if given.plans else starts.generic_amounts(population)
        outcome = market.outcome(point, Guess.at(amounts, smoothing.WARM))
        coordinates = point.coordinates.copy()
        inputs = space.split(coordinates)[1]
        if inputs.all() or outcome.error == np.inf:
            return outcome
        # The coordinate of a free input is minus its surplus, which only the plans reveal.
        surplus = outcome.imbalance[len(space.wanted) : len(space.priced)]
        inputs -= (inputs == 0) * np.maximum(surplus, 0.0)
        return market.outcome(point._replace(coordinates=coordinates), Guess.at(amounts, smoothing.WARM))

    def _point(self, coordinates: Array) -> Point:
        payoffs = self.market.payoffs.at(self.market.space.quotes(coordinates, smoothing.COLD.barrier).goods)
        full = self.market.generic_rank
        return Point(coordinates, min(full, payoffs.rank(ON_DROP)) if self.market.payoffs_vary else full)

    def _cold(self, point: Point, level: Smoothing = smoothing.COLD) -> Outcome:
        amounts = starts.generic_amounts(self.market.population)
        return self.market.outcome(point, Guess.at(amounts, level, smoothing.ROUGH))

    def _run(self, point: Point, patience: int) -> Ending:
        return iterate(self.market, self._cold(point), self.search, patience)
