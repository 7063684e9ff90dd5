"""The embedded solver: damped Newton steps on the smoothed system, with a smoothing that falls to zero."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from geicheck._mcp.numerics.smoothing import Direction, SmoothedSystem
from geicheck._mcp.numerics.task import Step, Task
from geicheck._support.arrays import Array

_ROUNDING = 1e-14
"""An error that doubles cannot be expected to beat."""
_STILL_FAST = 0.1
"""Past the target, steps go on while each cuts the error by this factor: the last digits are cheap."""
_MOST_STEPS = 200
_PROGRESS = 0.8
"""A step makes progress if it brings the error below this share of the least so far."""
_PATIENCE = 25
"""Steps without progress after which a restart is the better bet."""
_STALL = 8
"""Steps without progress after which the method changes course, unless the error is already near rounding."""
_NEAR_ROUNDING = 1e-8
_RAISE, _RAISES = 100.0, 2
"""It may raise ν by so much, so many times."""
_WIDE = 20.0
"""Or it may let ν fall whenever the residual is below this many ν, rather than below ν."""

_LEAST_SMOOTHING = 1e-15
_GENTLE_CUT = 0.3
"""ν is multiplied by this or less whenever the residual is below ν."""
_CAREFUL_CUT = 0.2
"""The cut after ν was raised, or while ν carries a relief, when ν must not leap."""
_UNDECIDED = 5.0
"""A pair whose sides are within this many ν of each other has not chosen its corner."""
_UNDECIDED_POWER = 0.15
"""With such a pair the cut is ν to this power, so that a pair with both sides zero still ends in a few steps."""

_PROXIMAL, _LEAST_PROXIMAL = 1e-6, 1e-14
"""The diagonal gains this multiple of the residual, which keeps steps finite where solutions are not isolated."""
_DAMPING = (1e-4, 1.0)
"""After short steps it gains between these multiples more, as in Levenberg and Marquardt's method."""
_SHORT = 0.2

_MEMORY, _SLIP, _LARGE_MERIT = 4, 0.3, 3.0
"""The merit may end this far above the worst of so many recent ones, unless it is large. That cuts across bends."""
_LEAP = np.log(10.0)
"""The merit that a step to a smaller ν may end at. Logarithms of amounts on a corner jump by about so much."""
_HALVINGS = 12
_PROBE = 1e-6
"""The length of the difference that gives the slope of the deflation along a step."""


def iterate(task: Task, start: Array) -> Iterator[Step]:
    """The start, then the point after each Newton step, until it is solved or stops making progress."""
    method = _Newton(task, start)
    least, previous, idle = np.inf, np.inf, 0
    for count in range(_MOST_STEPS):
        error = task.problem.error(method.state.x, method.state.values, task.moving)
        yield Step(method.state.x, error, iterations=min(count, 1))
        if error <= min(_ROUNDING, task.target) or previous * _STILL_FAST <= error <= task.target:
            return
        least, idle = (error, 0) if error < _PROGRESS * least else (least, idle + 1)
        if idle == _STALL and least > _NEAR_ROUNDING and method.change_course():
            least = np.inf
        smoothing, previous = method.state.smoothing, error
        if idle > _PATIENCE or not np.isfinite(error) or not method.advance():
            return
        if method.state.smoothing < _PROGRESS * smoothing:
            idle = min(idle, _STALL // 2)


class _Newton:
    """The current state, and what the steps so far have taught."""

    def __init__(self, task: Task, start: Array) -> None:
        self._task, self._system = task, SmoothedSystem(task)
        self.state = self._system.begin(start)
        self._recent: deque[float] = deque(maxlen=_MEMORY)
        self._damping, self._raises, self._width = 0.0, 0, 1.0

    def change_course(self) -> bool:
        """After a stall, treat ν differently, if there is a way left to."""
        smoothing, first = self.state.smoothing, self._task.smoothing
        near = self._width < _WIDE and self.state.residual < _WIDE * smoothing
        if near and (self._raises or smoothing >= first):
            # Next to a degenerate solution the smoothed system may have none, and its residual stays at a few ν.
            self._width = _WIDE
        elif self._raises < _RAISES and smoothing < first:
            # Corners may have been settled too soon.
            self._raises += 1
            self._recent.clear()
            self.state = self._system.resmoothed(self.state, min(first, _RAISE * smoothing))
        else:
            return False
        return True

    def advance(self) -> bool:
        """Solve one linear system and move if that helps. False when there is nothing left to try."""
        self.state = state = self._system.recentred(self.state)
        self._recent.append(state.merit)
        proximal = max((_PROXIMAL + self._damping) * min(1.0, state.residual), _LEAST_PROXIMAL)
        length = self._search_along(self._system.direction(state, self._next_smoothing(), proximal))
        if not length and self._damping == _DAMPING[1]:
            return False
        if length < _SHORT:
            self._damping = float(np.clip(self._damping * 10, *_DAMPING))
        elif length == 1:
            self._damping /= 5
        return True

    def _next_smoothing(self) -> float:
        smoothing, clearance = self.state.smoothing, self._system.clearance(self.state)
        if self.state.residual > self._width * smoothing:
            return smoothing
        if self._raises or np.any(self._task.relief):
            cut = min(_CAREFUL_CUT, smoothing**_UNDECIDED_POWER)
        elif clearance > _UNDECIDED * smoothing:
            # Every pair has chosen, so the smoothing has nothing left to do and may fall quadratically.
            cut = smoothing / min(clearance, 1.0)
        else:
            cut = min(_GENTLE_CUT, smoothing**_UNDECIDED_POWER)
        return max(smoothing * cut, _LEAST_SMOOTHING)

    def _search_along(self, direction: Direction) -> float:
        """Move by the longest acceptable share of the step, and return it, or 0."""
        state, factor = self.state, self._deflation(direction.x)
        if not np.isfinite(factor * direction.x).all():
            return 0.0
        worst = max(self._recent)
        acceptable = max(worst, min(worst + _SLIP, _LARGE_MERIT))
        if direction.smoothing < state.smoothing:
            acceptable = max(acceptable, _LEAP + self._task.repulsion(state.x))
        share = self._task.longest_step(state.x, factor * direction.x)
        for _ in range(_HALVINGS):
            trial = self._system.moved(state, direction, share, factor)
            if trial.merit < acceptable:
                self.state = trial
                return share
            share /= 2
        return 0.0

    def _deflation(self, step: Array) -> float:
        """Newton's step for m · F is the step for F, over 1 − ∇log m · step (Farrell, Birkisson and Funke, 2015)."""
        here = self._task.repulsion(self.state.x)
        if not here:
            return 1.0
        probe = _PROBE / np.abs(step).max()
        return 1 / (1 - (self._task.repulsion(self.state.x + probe * step) - here) / probe)
