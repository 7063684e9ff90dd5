"""The embedded solver: a smoothing Newton method for F(x) ⊥ x.

Each pair x ≥ 0 ⊥ F(x) ≥ 0 becomes the equations F(x) = s and x · s = ν². One step

1. chooses the next smoothing ν, which falls to zero as the residual does (schedule.py),
2. solves (∇F + s / x + proximal weight) dx = ν² / x − F (smoothing.py), and
3. halves dx until the residual is acceptable (line_search.py).
"""

from collections.abc import Iterator

import numpy as np

from geicheck._mcp.numerics.line_search import LineSearch
from geicheck._mcp.numerics.schedule import Schedule
from geicheck._mcp.numerics.smoothing import SmoothedSystem
from geicheck._mcp.numerics.task import Step, Task
from geicheck._support.arrays import Array

_ROUNDING = 1e-14
"""An error that doubles cannot be expected to beat."""
_STILL_FAST = 0.1
"""Past the target, steps go on while each cuts the error by this factor: the last digits are cheap."""
_MOST_STEPS = 200
_PROXIMAL, _LEAST_PROXIMAL = 1e-6, 1e-14
"""The diagonal gains this multiple of the residual, which keeps steps finite where solutions are not isolated."""
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1.0
"""After a short step it gains between these multiples more, as in Levenberg and Marquardt's method."""
_SHORT_STEP = 0.2


def iterate(task: Task, start: Array) -> Iterator[Step]:
    """The start, then the point after each Newton step, until it is solved or stops making progress."""
    system = SmoothedSystem(task)
    schedule, line_search = Schedule(task.smoothing, bool(np.any(task.perturbation))), LineSearch(task, system)
    state, damping, previous = system.begin(start), 0.0, np.inf
    for count in range(_MOST_STEPS):
        error = task.problem.error(state.x, state.values)
        yield Step(state.x, error, iterations=min(count, 1))
        if error <= min(_ROUNDING, task.target) or previous * _STILL_FAST <= error <= task.target:
            return
        if schedule.is_stuck(state, error) or not np.isfinite(error):
            return

        (state, jacobian), previous = system.linearised(state), error
        proximal = max((_PROXIMAL + damping) * min(1.0, state.residual), _LEAST_PROXIMAL)
        direction = system.direction(state, jacobian, schedule.next_smoothing(state), proximal)
        del jacobian  # It may be most of the memory in use.
        state, length = line_search.along(state, direction)

        if not length and damping == _MOST_DAMPING:
            return
        if length < _SHORT_STEP:
            damping = float(np.clip(damping * 10, _LEAST_DAMPING, _MOST_DAMPING))
        elif length == 1:
            damping /= 5
