"""Economies that are reached through a sequence of easier ones, each started from the equilibrium of the last.

- At the starting prices, or at those that Phase II heads for, an agent can afford no plan that pays its debts, keeps
  its limits and lets it subsist. All agents then get a grant of goods, which is withdrawn step by step.
- A CES elasticity is so high that demand all but jumps with prices. It is capped, and the cap is raised step by step.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

from geicheck._core.search import Search
from geicheck._walrasian import smoothing
from geicheck._walrasian.agents import Population, tastes_of
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics.newton import Guess
from geicheck._walrasian.stopping import Ending

Run = Callable[[Outcome, Search, bool, float], Ending]
"""`algorithm.iterate` for this market."""
ROUGH = 1e-2
"""The error to which an easier economy is solved."""
MOST_INSOLVENCIES = 4
"""A run that has tried so many prices at which an agent has no plan is held up by them."""
FIRST_GRANT, LEAST_GRANT, GRANT_STEPS = 1.0, 0.01, 15
"""As multiples of the agent's typical consumption and its share of the supply. Less than the least is none."""
FIRST_FACTOR, LAST_FACTOR = 0.25, 0.9
"""What a step leaves of the grant: at first, and when the steps have become too short to go on."""
FIRST_CAP, CAP_FACTOR = 20.0, 4.0
"""Prices differ by about 1 / elasticity, so a step multiplies the log of a ratio of demands by this factor."""


def easier_economies(market: Market, start: Outcome, search: Search, run: Run) -> Outcome | None:
    """After a run from `start` has failed, the outcome that a sequence of easier economies leads to, if any does."""
    if market.data.may_be_insolvent and (not start.is_solved or market.insolvencies >= MOST_INSOLVENCIES):
        return _without_grants(market, start, search, run)
    return _with_rising_elasticity(market, start, search, run)


def _without_grants(market: Market, start: Outcome, search: Search, run: Run) -> Outcome | None:
    """A step that succeeds is followed by a longer one, and one that fails is tried again shorter."""
    populations, point, grant, factor = market.populations, start.point, FIRST_GRANT, FIRST_FACTOR
    guesses = [Guess.at(batch.box, batch.typical, smoothing.COLD, smoothing.ROUGH) for batch in market.batches]
    reached, poorest = None, None
    for _ in range(GRANT_STEPS):
        market.populations = [_with_grant(population, grant) for population in populations]
        outcome = market.outcome(point, guesses)
        poorest = poorest if outcome.is_solved else _poorest(outcome)
        ending = _solved_aside(outcome, search, run, distance=grant)
        if ending.error <= ROUGH:
            if not grant:
                return ending.outcome
            reached, point, guesses = grant, ending.outcome.point, ending.outcome.recentred(ending.outcome.smoothing)
            factor = factor**1.5
        else:
            factor = factor**0.25
        if search.exhausted or factor > LAST_FACTOR:
            break
        grant = grant / FIRST_FACTOR**4 if reached is None else reached * factor * (reached * factor > LEAST_GRANT)
    if reached is not None and poorest is not None:
        search.remark = (
            f"No equilibrium was found at which agent {market.data.economy.agents[poorest].name} can afford a plan "
            "that pays its debts, keeps its limits and gives it what it needs to subsist."
        )
    return None


def _with_rising_elasticity(market: Market, start: Outcome, search: Search, run: Run) -> Outcome | None:
    """An outcome at the equilibrium of nearly the same economy. None if no elasticity is high."""
    populations, cap = market.populations, FIRST_CAP
    largest, outcome = max(batch.preferences.elasticities[1] for batch in populations), start
    if largest <= FIRST_CAP * CAP_FACTOR:
        return None
    while True:
        tastes = tastes_of(market.data, largest_elasticity=cap)
        market.populations = [Population(one, market.contracts, market.assets) for one in tastes]
        guesses = [Guess.at(batch.box, batch.typical, smoothing.COLD, smoothing.ROUGH) for batch in market.batches]
        outcome = market.outcome(outcome.point, guesses if outcome is start else outcome.recentred(outcome.smoothing))
        if cap >= largest:
            return outcome
        outcome = _solved_aside(outcome, search, run, distance=1 / cap).outcome
        cap = largest if search.exhausted else cap * CAP_FACTOR


def _solved_aside(outcome: Outcome, search: Search, run: Run, distance: float) -> Ending:
    """An easier economy counts as one iteration, whose error is at least its `distance` from the true one."""
    ending = run(outcome, replace(search, history=[], on_iterate=None), True, ROUGH)
    if ending.outcome.is_solved and not search.exhausted:
        ending.outcome.record(search, max(ending.error, distance))
    return ending


def _with_grant(population: Population, grant: float) -> Population:
    preferences, granted = population.preferences, copy(population)
    consumed, _ = preferences.goods(population.typical, preferences.bundles(population.units.prices))
    goods = (consumed.clip(0.0) + population.units.supply) * population.units.data.has_goods[:, None]
    granted.endowments = population.endowments + grant * goods
    return granted


def _poorest(outcome: Outcome) -> int:
    """The agent whose budget is furthest from balancing."""
    deficits = {
        int(member): float(deficit)
        for one in outcome.agents
        for member, deficit in zip(one.system.budgets.population.members, one.system.largest_deficits(), strict=True)
    }
    return max(deficits, key=deficits.__getitem__)
