"""A start that has prices but no plans, in an economy with linear choices.

The prices may be an equilibrium already. But plans that are guessed and smoothed do not clear markets there, and the
iteration would move away, perhaps to another equilibrium. So the smoothing is first withdrawn at those prices. Then the
choices that break even are set to clear the markets, by steps with so small a proximal weight that prices hardly move.
"""

import numpy as np

from geicheck._walrasian import smoothing
from geicheck._walrasian.jacobian import LinearModel
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.phase_two import SearchLine

ROUNDS, WITHDRAWN, SETTLED = 8, 1e-10, 1e-4
"""The most proximal rounds, the distortion at which they end, and the most that they leave at an equilibrium."""
STEPS, PROXIMAL_WEIGHT, DAMPING = 8, 1e-8, 1e8
"""A step clears the markets unless it meets a bound. The damping holds back prices, and not the choices."""
LARGEST_MOVE = 1e-3
"""Prices that must move further are no equilibrium."""


def settled(market: Market, cold: Outcome) -> Outcome:
    """An outcome that comes near to clearing markets at almost the same prices, or else `cold` itself."""
    outcome = cold
    for _ in range(ROUNDS):
        if outcome.is_solved and outcome.distortion > WITHDRAWN:
            outcome = market.outcome(cold.point, outcome.recentred(smoothing.tightened(outcome.smoothing)))
    if not outcome.is_solved or outcome.distortion > SETTLED:
        return cold
    level = smoothing.WARM._replace(barrier=outcome.smoothing.barrier)
    trial: Outcome | None = market.outcome(cold.point, outcome.recentred(level))
    for _ in range(STEPS):
        if trial is None or not trial.is_solved:
            break
        if trial.residual < SETTLED:
            return trial
        model = LinearModel(market, trial, level._replace(proximal_weight=PROXIMAL_WEIGHT))
        line = SearchLine(model, *model.least_squares(np.zeros(len(trial.imbalance)), DAMPING), np.inf)
        trial = line.at(line.longest) if line.length < LARGEST_MOVE else None
    return trial if trial is not None and trial.is_solved else cold
