"""A damped primal-dual Newton method for a batch of smoothed concave problems (see `interior_point`).

Each problem takes as much of its step as keeps it within its bounds, and keeps its gradient near the linear model.
What a whole step leaves of the first-order conditions is the error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.numerics.interior_point import Box, Regulariser, Smoothing, Variables

EXACT = 1e-14
"""The error of a step after which no other is needed."""
AT_ROUNDING = 1e-11
"""An error below this that has stopped falling is rounding."""
FAR = 1e-3
"""The error above which the gradient is too far out to fix the scale s."""
JAMMED_LENGTH, JAMMED_STEPS = 1e-4, 12
"""So many steps in a row this short show a problem without a solution."""
HALVINGS, PLAIN_HALVINGS = 20, 4
"""The trials of a line search. After the first few, each halves the step three times."""
UNSEEN = 1e-20
"""A slope below this part of the problem's largest may change at will, so that it can come back from an underflow."""
FREE_STEPS = 50
"""After so many steps the gradient must keep ever closer to its linear model, which ends any cycle."""


class Guess(NamedTuple):
    """How the problems are smoothed, and where their solution starts. It need not meet their equality constraints."""

    smoothing: Smoothing
    centre: Array
    variables: Variables
    log_scale: Array | None = None
    """If None, it is read off the variables, and again while they are far from optimal."""
    accuracy: float = EXACT

    @classmethod
    def at(cls, box: Box, amounts: Array, smoothing: Smoothing, accuracy: float = EXACT) -> "Guess":
        return cls(smoothing, amounts, box.variables_at(amounts, smoothing.barrier), None, accuracy)


class Linearisation(Protocol):
    """Newton's equations at one point."""

    def step(self) -> Array: ...

    def length(self, step: Array, longest: Array, count: int) -> tuple[Array, float]:
        """How much of the step each problem takes after `count` others, and the error that a whole step leaves."""


System = TypeVar("System", bound=Linearisation)


@dataclass(frozen=True, eq=False)
class Optimum(Generic[System]):
    box: Box
    regulariser: Regulariser
    variables: Variables
    system: System
    """As it was before the last step."""
    proximal_residual: Array
    """τ (a − ā), which is what the proximal term leaves in each first-order condition."""
    error: float
    """What the last step left in the first-order conditions, or infinity if Newton's method failed."""

    def recentred(self, smoothing: Smoothing) -> Guess:
        return Guess(smoothing, self.variables.amounts, self.variables)

    @property
    def distortion(self) -> float:
        """The largest error that the proximal term and the barrier leave in a first-order condition."""
        off_bound = np.minimum(self.variables.gaps, self.variables.slacks).max(initial=0.0)
        return float(max(np.abs(self.proximal_residual).max(initial=0.0), off_bound))


def maximise(
    box: Box,
    guess: Guess,
    linearise: Callable[[Variables, Array | None], tuple[System, Array]],
    most_steps: int,
) -> Optimum[System]:
    """`linearise(variables, log_scale)` gives Newton's equations and log s, which it works out if given None."""
    variables, log_scale, barrier = guess.variables, guess.log_scale, guess.smoothing.barrier
    previous_error, short_steps = np.inf, 0
    for count in range(most_steps):
        system, used_scale = linearise(variables, log_scale)
        step = system.step()
        slack_step = box.slack_step(variables, step, barrier)
        length, error = system.length(step, box.longest(variables, step), count)
        if box.is_smoothed:
            error = max(error, box.complementarity_error(variables, step, slack_step, barrier))
        variables, shortest = box.moved(variables, length * step, slack_step), length.min()
        converged = error <= (guess.accuracy if shortest == 1 else EXACT) or previous_error <= error <= AT_ROUNDING
        short_steps = short_steps + 1 if shortest < JAMMED_LENGTH else 0
        if converged or np.isnan(error) or short_steps > JAMMED_STEPS:
            break
        log_scale, previous_error = guess.log_scale if error > FAR else used_scale, error
    regulariser = Regulariser(guess.smoothing, guess.centre, used_scale)
    proximal_residual = box.proximal_weights(regulariser) * (variables.amounts - guess.centre)
    return Optimum(box, regulariser, variables, system, proximal_residual, error if converged else np.inf)


class GradientModel(NamedTuple):
    """The gradient along a step, gradient + length · change, and what its errors are measured against."""

    gradient: Array
    change: Array
    size: Array
    """The size of the terms in each first-order condition."""


def backtrack(
    gradient_after: Callable[[Array], Array],
    model: GradientModel,
    amounts: Array,
    step: Array,
    length: Array,
    count: int,
) -> tuple[Array, float]:
    """Halve each problem's step length until its gradient stays near the model. Gives the lengths and the error.

    `gradient_after(length)` is NaN outside the domain. Only an overshoot, which would call for a step back, counts.
    """
    if not np.isfinite(step).all():
        return length, np.nan
    strictness = (FREE_STEPS / max(count, FREE_STEPS)) ** 2
    unseen = UNSEEN * np.abs(model.gradient).max(axis=1, keepdims=True)
    for trial in range(HALVINGS):
        miss = model.gradient + length * model.change - gradient_after(length)
        allowed = strictness * (model.size + length * np.abs(model.change)) + unseen
        near = (miss * np.sign(step) <= allowed).all(axis=1, keepdims=True)
        if near.all():
            # The miss is of second order in the length. After a tiny step it is rounding.
            errors = np.abs(miss) / np.maximum(model.size, np.finfo(float).tiny) / length**2
            moves = np.abs(step) / np.maximum(np.abs(amounts), np.finfo(float).tiny)
            errors = np.minimum(errors, moves.max(axis=1, keepdims=True))
            return length, float(np.maximum(errors, (1 - length) * np.abs(step)).max())
        length = np.where(near, length, length / (2 if trial < PLAIN_HALVINGS else 8))
    return 0 * length, np.nan
