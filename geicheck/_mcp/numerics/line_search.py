"""How far to go along a Newton step: a nonmonotone backtracking line search on the merit log ‖m(x) (F(x) − s)‖.

The deflation m is 1 unless there are solutions to avoid.
"""

from collections import deque

import numpy as np

from geicheck._mcp.numerics.smoothing import Direction, SmoothedSystem, State
from geicheck._mcp.numerics.task import Task
from geicheck._support.arrays import Array

_MEMORY = 4
"""A trial point is compared with the worst merit of this many recent points."""
_ALLOWED_RISE, _LARGE_MERIT = 0.3, 3.0
"""It may be this much worse still, unless the merit is large. That lets steps cut across a curved valley."""
_MERIT_AFTER_CUT = np.log(10.0)
"""The merit that a step to a smaller ν may end at. Logarithms of amounts on a corner jump by about so much."""
_HALVINGS = 12
_FINITE_DIFFERENCE = 1e-6
"""The length of the difference that gives the slope of the deflation along a step."""


class LineSearch:
    """Remembers the merits of the last few points."""

    def __init__(self, task: Task, system: SmoothedSystem) -> None:
        self._task, self._system, self._recent = task, system, deque[float](maxlen=_MEMORY)

    def along(self, state: State, direction: Direction) -> tuple[State, float]:
        """The state after the longest acceptable share of the step, and that share, which may be 0."""
        self._recent.append(state.merit)
        factor = self._deflation_factor(state.x, direction.x)
        if not np.isfinite(factor * direction.x).all():
            return state, 0.0
        worst = max(self._recent)
        acceptable = max(worst, min(worst + _ALLOWED_RISE, _LARGE_MERIT))
        if direction.smoothing < state.smoothing:
            acceptable = max(acceptable, _MERIT_AFTER_CUT + self._task.log_deflation(state.x))
        share = self._task.longest_step(state.x, factor * direction.x)
        for _ in range(_HALVINGS):
            trial = self._system.moved(state, direction, share, factor)
            if trial.merit < acceptable:
                return trial, share
            share /= 2
        return state, 0.0

    def _deflation_factor(self, x: Array, step: Array) -> float:
        """Newton's step for m · F is the step for F, over 1 − ∇log m · step (Farrell, Birkisson and Funke, 2015)."""
        here = self._task.log_deflation(x)
        if not here:
            return 1.0
        length = _FINITE_DIFFERENCE / np.abs(step).max()
        return 1 / (1 - (self._task.log_deflation(x + length * step) - here) / length)
