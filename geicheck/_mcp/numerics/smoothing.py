"""The smoothed system that Newton's method solves: F(x) = slack, with x · slack = ν² in every bounded pair.

Free variables have no slack. Every point satisfies the products exactly, so F is only ever evaluated at x > 0, and
as ν falls to zero the system becomes the complementarity problem itself.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._mcp.numerics.linear import solve_linear
from geicheck._mcp.numerics.problem import Entries
from geicheck._mcp.numerics.task import Task
from geicheck._support.arrays import Array

_UNPERTURBED = 1e-9
"""At this smoothing the perturbation is gone, so that none of it is left in the last digits."""


@dataclass(frozen=True, eq=False)
class State:
    """One point of the smoothed system."""

    x: Array
    slack: Array
    """One for each bounded pair."""
    smoothing: float
    """ν."""
    values: Array
    """F(x)."""
    residual: float
    """The largest entry of F − slack."""
    merit: float
    """The logarithm of the deflated norm of F − slack."""
    least_gap: float
    """The least |x − slack| of any pair. Where it is small, the pair is nearly degenerate."""


@dataclass(frozen=True, eq=False)
class Direction:
    """Newton's step from a state towards the solution at another smoothing."""

    x: Array
    slack: Array
    smoothing: float
    own_slope: Array
    """By pair: the slope of its function in its own variable, or 1 if that is less."""


class SmoothedSystem:
    """The points and the Newton steps of one task."""

    def __init__(self, task: Task) -> None:
        self._task, self._problem = task, task.problem
        unknown = task.problem.unknown
        self._rows = np.flatnonzero(task.problem.bounded)
        self._pairs = unknown[self._rows]
        self._perturbation, self._relaxation, self._penalty, self._damped, self._stages = (
            np.broadcast_to(each, task.problem.variables.exists.shape)[unknown]
            for each in (task.perturbation, task.relaxation, task.penalty, task.damped, task.stages)
        )

    def begin(self, start: Array) -> State:
        """The state nearest to a point. A variable next to its bound stays there if its function says so."""
        x, smoothing = start.copy(), self._task.smoothing
        self._task.change_coordinates(x)
        values = self._problem.values(x)[self._rows] if len(self._rows) else np.zeros(0)
        return self._project(x, np.where(x[self._pairs] <= np.minimum(smoothing, values), values, 0.0), smoothing)

    def linearised(self, state: State) -> tuple[State, Entries]:
        """The same state in the best coordinates, and ∇F there."""
        x = state.x.copy()
        self._task.change_coordinates(x)
        values, jacobian = self._problem.linearised(x)
        return self._state(x, state.slack, state.smoothing, values), jacobian

    def direction(self, state: State, jacobian: Entries, smoothing: float, proximal: float) -> Direction:
        """Solves (∇F + slack / x + proximal) dx = ν² / x − F. A singular matrix gives NaN."""
        pairs, x, size = self._rows, state.x[self._pairs], len(state.values)
        derivatives, rows, columns = jacobian
        # Scaling a pair's column by x / (x + slack) keeps it bounded at a corner.
        scale = np.ones(size)
        scale[pairs] = x / (x + state.slack)
        diagonal = (proximal * self._damped + smoothing**2 * self._penalty) * scale
        diagonal[pairs] += state.slack / (x + state.slack)
        right = -self._perturbed(state.x, state.values, smoothing)
        right[pairs] += smoothing**2 / x
        every = np.arange(size, dtype=rows.dtype)
        matrix = Entries(
            np.append(derivatives * scale[columns], diagonal), np.append(rows, every), np.append(columns, every)
        )
        solution = solve_linear(matrix, right, self._stages) * scale
        step = np.zeros(len(state.x))
        step[self._problem.unknown] = solution
        own = np.bincount(rows[rows == columns], derivatives[rows == columns], size)[pairs]
        slack = smoothing**2 / x - state.slack * (1 + solution[pairs] / x)
        return Direction(step, slack, smoothing, np.maximum(own, 1.0))

    def moved(self, state: State, direction: Direction, share: float, factor: float) -> State:
        """The state a share of the way to the direction's smoothing, along `factor` times its step."""
        smoothing = float(np.sqrt((1 - share) * state.smoothing**2 + share * direction.smoothing**2))
        x, slack = state.x + share * factor * direction.x, state.slack + share * factor * direction.slack
        return self._project(x, slack, smoothing, direction.own_slope)

    def _project(self, x: Array, slack: Array, smoothing: float, own_slope: Array | float = 1.0) -> State:
        """Restore x · slack = ν², keeping own_slope · x − slack: the smoothed form of Robinson's normal map.

        A step may thus cross any number of corners. The slope puts x in the units of its function, so that a tiny
        amount with a steep function is not taken for a corner.
        """
        gap, product = own_slope * x[self._pairs] - slack, own_slope * smoothing**2
        larger = (np.abs(gap) + np.sqrt(gap**2 + 4 * product)) / 2
        # The smaller side comes from the product, which does not cancel.
        x[self._pairs] = np.where(gap > 0, larger, product / larger) / own_slope
        return self._state(x, np.where(gap > 0, product / larger, larger), smoothing, self._problem.values(x))

    def _perturbed(self, x: Array, values: Array, smoothing: float) -> Array:
        second_order = self._relaxation + self._penalty * x[self._problem.unknown]
        return values + max(smoothing - _UNPERTURBED, 0.0) * self._perturbation + smoothing**2 * second_order

    def _state(self, x: Array, slack: Array, smoothing: float, values: Array) -> State:
        residuals = self._perturbed(x, values, smoothing)
        residuals[self._rows] -= slack
        merit = float(np.log(np.linalg.norm(residuals))) + self._task.log_deflation(x)
        least_gap = float(np.abs(x[self._pairs] - slack).min(initial=np.inf))
        return State(x, slack, smoothing, values, float(np.abs(residuals).max(initial=0.0)), merit, least_gap)
