"""Tâtonnement by implicit steps, which brings some restarts near an equilibrium.

Phase II can end at a local maximum of W, as it does where income effects outweigh substitution. Prices that
rise with excess demand walk through such points. As the steps lengthen they become Newton's.
"""

import numpy as np

from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing
from geicheck._walrasian.line import Line, damped_least_squares
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.phases import BARRIER_CUT
from geicheck._walrasian.tangent import Tangent

ROUNDS = 120
"""Enough for prices to travel e⁵⁰ at the first pace, as an elasticity of 0.1 can ask."""
NEAR_ENOUGH = 1e-4
"""Local maxima of W seldom have so small an imbalance."""
CAUTION = 3.0
"""How much more than in Phase II the choices are smoothed, so that they too follow their gains gradually."""
FIRST_PACE, SLOWEST_PACE, FASTEST_PACE = 0.5, 0.01, 5.0
"""How far the log price of the market with the largest imbalance moves, if demand does not answer."""
TRUSTED, WRONG = 0.2, 0.7
"""Misses of the predicted imbalance, relative to its size, at which the pace rises and at which it falls."""


def auctioned(market: Market, outcome: Outcome, search: Search) -> Outcome:
    pace = FIRST_PACE
    for _ in range(ROUNDS):
        residual = outcome.residual
        if not NEAR_ENOUGH < residual < np.inf or pace < SLOWEST_PACE or search.exhausted:
            break
        search.record(residual, outcome.quotes.goods, outcome.supply - outcome.demand)
        line, left = _implicit_step(market, outcome, inertia=residual / pace)
        # Where demand slopes the wrong way, too long an implicit step runs against excess demand.
        uphill = left @ outcome.imbalance <= 0 and outcome.error == residual
        trial = None if uphill else line.at(line.longest)
        if trial is None or trial.error == np.inf:
            pace /= 2
            continue
        expected = (1 - line.longest) * outcome.imbalance + line.longest * left
        miss = np.abs(trial.imbalance - expected).max() / residual
        if miss < TRUSTED:
            pace = min(1.5 * pace, FASTEST_PACE)
        elif miss > WRONG:
            pace /= 2
        if miss < 2 * WRONG:
            outcome = trial
    return outcome


def _implicit_step(market: Market, outcome: Outcome, inertia: float) -> tuple[Line, Array]:
    """The step for which inertia × each price's move is its excess demand afterwards, and the imbalance then."""
    planned = smoothing.for_step(market.population, outcome.smoothing, CAUTION * outcome.residual, BARRIER_CUT)
    tangent = Tangent(market, outcome, planned)
    # The price level is one more unknown, which moves no market. With it the numeraire is like any other good.
    resistance = inertia * market.space.own_prices(len(outcome.imbalance))
    jacobian = np.column_stack([np.zeros(len(resistance)), tangent.jacobian])
    step = damped_least_squares(jacobian + resistance, -tangent.imbalance, damping=0.0)
    return Line(tangent, step[1:], FASTEST_PACE), -resistance @ step
