"""An economy whose income effects outweigh substitution, such as Kehoe's, so that W has local maxima.

Tâtonnement, d log p̃ / dt = −e, walks through them. It is followed here by implicit Euler steps of a length Δt,

    (Jacobian + I / Δt) · step = −e,

which become Newton's as e falls and Δt grows (pseudo-transient continuation). Every other restart begins this way,
unless the economy is too large for a dense Jacobian.
"""

import numpy as np

from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing, sparse_model
from geicheck._walrasian.jacobian import LinearModel
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics import least_squares
from geicheck._walrasian.phase_two import BARRIER_CUT, SearchLine

STEPS = 120
"""Enough for prices to travel e⁵⁰ at the first speed, as an elasticity of 0.1 can ask."""
NEAR_ENOUGH = 1e-4
"""Local maxima of W seldom have so small an imbalance."""
EXTRA_SMOOTHING = 3.0
"""How much more than in Phase II the choices are smoothed, so that they too follow their profits gradually."""
FIRST_SPEED, LEAST_SPEED, MOST_SPEED = 0.5, 0.01, 5.0
"""Δt × the largest imbalance: how far that market's log price moves, if demand does not respond."""
GOOD_PREDICTION, BAD_PREDICTION = 0.2, 0.7
"""Errors of the predicted imbalance, relative to its size, at which the speed rises and at which it falls."""


def tatonnement(market: Market, outcome: Outcome, search: Search) -> Outcome:
    speed = FIRST_SPEED
    for _ in range(0 if sparse_model.is_quicker(market) else STEPS):
        residual = outcome.residual
        if not NEAR_ENOUGH < residual < np.inf or speed < LEAST_SPEED or search.exhausted:
            break
        outcome.record(search, residual)
        line, predicted = _implicit_step(market, outcome, inverse_time=residual / speed)
        # Where demand slopes the wrong way, too long an implicit step runs against excess demand.
        backwards = predicted @ outcome.imbalance <= 0 and outcome.error == residual
        trial = None if backwards else line.at(line.longest)
        if trial is None or trial.error == np.inf:
            speed /= 2
            continue
        expected = (1 - line.longest) * outcome.imbalance + line.longest * predicted
        prediction_error = np.abs(trial.imbalance - expected).max() / residual
        if prediction_error < GOOD_PREDICTION:
            speed = min(1.5 * speed, MOST_SPEED)
        elif prediction_error > BAD_PREDICTION:
            speed /= 2
        if prediction_error < 2 * BAD_PREDICTION:
            outcome = trial
    return outcome


def _implicit_step(market: Market, outcome: Outcome, inverse_time: float) -> tuple[SearchLine, Array]:
    """The step, and the imbalance that the linear model predicts after it."""
    planned = smoothing.for_step(market.any_linear, outcome.smoothing, EXTRA_SMOOTHING * outcome.residual, BARRIER_CUT)
    model, space = LinearModel(market, outcome, planned), market.space
    (jacobian, imbalance), own_price = model.dense, np.eye(len(model.rows))
    if space.markets[0]:
        # The price level is one more unknown, the first, which moves no market. With it the numeraire is like any
        # other good.
        own_price[:, 0] = space.joined(space.wanted, np.zeros(outcome.prices.log_markups.shape))[model.rows]
        jacobian = np.column_stack([np.zeros(len(jacobian)), jacobian])
    step, predicted = np.zeros((2, len(space.markets)))
    step[model.rows] = least_squares.dense(jacobian + inverse_time * own_price, -imbalance, damping=0.0)
    predicted[model.rows], step[0] = -inverse_time * own_price @ step[model.rows], 0.0
    return SearchLine(model, step, 1.0, MOST_SPEED), predicted
