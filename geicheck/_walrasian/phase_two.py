"""Phase II: raise W over p̃, which is to bring the imbalance e nearer to the target g / r.

With J the Jacobian, the Levenberg–Marquardt step is

    argmin ‖e + J · step − g/r‖² + damping ‖step‖².

It is cut to a trust region, and then shortened until the loss

    ‖e − g/r‖² + mean over agents of ‖τ (a − ā)‖² + μ

falls, where the last two terms are what the smoothing leaves in the agents' conditions. The line search is nonmonotone,
and its first trials get a second-order correction.
"""

from collections import deque

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing
from geicheck._walrasian.jacobian import LinearModel
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics.interior_point import Smoothing
from geicheck._walrasian.numerics.newton import Guess
from geicheck._walrasian.prices import LOG_BOX

DAMPING = 1e-3
"""Levenberg–Marquardt's parameter over (residual / radius)². Tied to the residual, it keeps convergence quadratic."""
TRIALS = 8
"""Each takes a third of the step of the last."""
CORRECTED_TRIALS = 2
"""A long step out of a curved valley is often right but for a correction, so the first trials get one."""
MEMORY = 4
"""A step must beat the worst of this many iterates. Beating the last one would trap it at kinks."""
SUFFICIENT_DECREASE = 1e-3
"""The part of the loss that a whole step must remove."""
LEAST_RADIUS, USUAL_RADIUS, MOST_RADIUS = 0.1, 2.0, 50.0
"""Of the trust region in log p̃. At a risk aversion of 100, σ must move by e⁵⁰ to move demand by half."""
BARRIER_CUT, DEEPEST_CUT = 0.1, 1e-6
"""The barrier falls by the first factor, and by ever smaller ones while whole steps succeed."""
NEAR_ROUNDING = 1e-10
"""Below this residual, a trial whose agents cannot be solved has met rounding, and a shorter one gains nothing."""
PAST_BOUND = 0.5
"""How far past a bound a step may go, as a part of the residual. Stopping short of it would jam."""


class PhaseTwo:
    def __init__(self, market: Market) -> None:
        self._market, self._radius, self._cut = market, USUAL_RADIUS, BARRIER_CUT
        self._recent_losses: deque[float] = deque(maxlen=MEMORY)

    def step(self, outcome: Outcome, target: Array) -> Outcome | None:
        """An outcome whose imbalance is nearer to `target`, or None if no step finds one."""
        any_linear, before = self._market.any_linear, _loss(outcome, target)
        self._recent_losses.append(before)
        planned = smoothing.for_step(any_linear, outcome.smoothing, outcome.residual, self._cut)
        line = self._line(outcome, target, planned)
        part = line.longest
        for number in range(TRIALS):
            trial = line.at(part, fixed_scale=number >= CORRECTED_TRIALS)
            after = _loss(trial, target)
            if after == np.inf and outcome.residual < NEAR_ROUNDING:
                break
            if trial is not None and before < after < np.inf and number < CORRECTED_TRIALS:
                planned = smoothing.for_correction(any_linear, trial.smoothing, trial.residual)
                correction = self._line(trial, target, planned)
                corrected = correction.at(correction.longest)
                if (loss := _loss(corrected, target)) < after:
                    trial, after = corrected, loss
            self._resize(part * line.length, after / before, good=(1 - part * line.predicted_reduction / 2) ** 2)
            if after < max(self._recent_losses) * (1 - SUFFICIENT_DECREASE * part):
                whole = part > 0.9 and after < before
                self._cut = max(self._cut * BARRIER_CUT, DEEPEST_CUT) if whole else BARRIER_CUT
                return trial
            part /= 3
        return None

    def _line(self, outcome: Outcome, target: Array, planned: Smoothing) -> "SearchLine":
        model = LinearModel(self._market, outcome, planned)
        damping = DAMPING * (outcome.residual / self._radius) ** 2
        return SearchLine(model, *model.least_squares(target, damping), self._radius)

    def _resize(self, length: float, loss_ratio: float, good: float) -> None:
        """The trust region grows after a `good` ratio of losses, and shrinks after a long step that raised the loss."""
        if loss_ratio < good:
            self._radius = min(max(self._radius, min(2 * self._radius, USUAL_RADIUS), 2.5 * length), MOST_RADIUS)
        elif loss_ratio > 1 and length > self._radius / 3:
            self._radius = max(length / 2, LEAST_RADIUS)


def _loss(outcome: Outcome | None, target: Array) -> float:
    if outcome is None or outcome.error == np.inf:
        return np.inf
    agents = sum(len(optimum.proximal_residual) for optimum in outcome.agents)
    proximal = sum(np.sum(optimum.proximal_residual**2) for optimum in outcome.optima) / agents
    return float(np.sum((outcome.imbalance - target) ** 2) + proximal + outcome.smoothing.barrier)


class SearchLine:
    """The outcomes along one step of the linear model.

    The step moves prices, and with them the agents' proximal centres, to where the agents would go if the proximal
    term were all but absent. So demand stays a smooth function of prices, and yet a technology that breaks even finds
    its level as fast as Newton's method can take it there.
    """

    def __init__(self, model: LinearModel, step: Array, reduction: float, radius: float) -> None:
        """`reduction` is the part of the imbalance that the model moves by in the whole step."""
        self._model, self._step, self._responses = model, step, model.responses(step)
        self.length = float(np.abs(step).max(initial=0.0))
        """The largest move of a coordinate in the whole step."""
        self.predicted_reduction = reduction if reduction < 1 and self.length > radius else 1.0
        """The part of the imbalance that the whole step would remove. Damping holds it down where demand is flat."""
        too_long, room = max(self.length / radius, 1.0), PAST_BOUND * model.outcome.residual
        for optimum, (amount_step, slack_step) in zip(model.outcome.optima, self._responses, strict=True):
            box, (_, gaps, slacks) = optimum.box, optimum.variables
            past = np.maximum(-box.gap_step(amount_step) / (gaps + room), -slack_step / (slacks + room))
            too_long = past.max(initial=too_long, where=box.bounds_linear)
        self.longest = 1 / too_long
        """The part of the step that stays in the trust region, and goes little past any bound."""

    def at(self, part: float, fixed_scale: bool = False) -> Outcome | None:
        """The outcome after a part of the step, or None if that is no point of the box Γ.

        With `fixed_scale` the outcome tends to the model's own as the part tends to 0.
        """
        model = self._model
        outcome = self._model.outcome
        planned = self._model.smoothing
        present = self._model.outcome.smoothing
        if not np.isfinite(part * self.length):
            return None
        point, guesses = model.point_after(part * self._step), []
        if not (np.abs(point.coordinates) <= LOG_BOX).all():
            return None
        level = present._replace(barrier=(1 - part) * present.barrier + part * planned.barrier)
        for batch, optimum, (step, slack_step) in zip(
            model.market.batches, outcome.optima, self._responses, strict=True
        ):
            variables, (_, centre, log_scale) = optimum.variables, optimum.regulariser
            # τ (a + da − new centre) = planned τ · da, so the present τ leaves the residual that the model assumed.
            new_centre = variables.amounts + (1 - planned.proximal_weight / present.proximal_weight) * step
            guess = Guess(
                level,
                centre=np.clip((1 - part) * centre + part * new_centre, batch.box.lower, batch.box.upper),
                variables=batch.advance(variables, part * step, part * slack_step, level.bliss_margin),
                log_scale=log_scale if fixed_scale else None,
                accuracy=smoothing.accuracy(outcome.residual),
            )
            guesses.append(guess)
        return model.market.outcome(point, guesses)
