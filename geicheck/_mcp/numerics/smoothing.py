"""The smoothed system that Newton's method solves: F(x) = slack, with x · slack = ν² in every bounded pair.

Free variables have no slack. Every point satisfies the products exactly, so F is only ever evaluated at x > 0, and
as ν falls to zero the system becomes the complementarity problem itself.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._mcp.numerics.linear import factorise
from geicheck._mcp.numerics.task import Task
from geicheck._support.arrays import Array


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
        self._task = task
        self._unknown = np.flatnonzero(task.unknown)
        self._pairs = np.flatnonzero(task.unknown & task.problem.bounded)
        rows, columns = task.problem.entries
        self._kept = task.unknown[rows] & task.unknown[columns]
        rows, self._columns = rows[self._kept], columns[self._kept]
        self._own = np.flatnonzero(rows == self._columns)
        place, diagonal = np.cumsum(task.unknown) - 1, np.arange(len(self._unknown))
        self._pattern = np.concatenate([place[rows], diagonal]), np.concatenate([place[self._columns], diagonal])

    def begin(self, start: Array) -> State:
        """The state nearest to a point. A variable next to its bound stays there if its function says so."""
        x, smoothing = start.copy(), self._task.smoothing
        self._task.change_coordinates(x)
        values = self._task.problem.values(x)[self._pairs]
        return self._project(x, np.where(x[self._pairs] <= np.minimum(smoothing, values), values, 0.0), smoothing)

    def in_best_coordinates(self, state: State) -> State:
        x = state.x.copy()
        self._task.change_coordinates(x)
        return self._evaluate(x, state.slack, state.smoothing)

    def direction(self, state: State, smoothing: float, proximal: float) -> Direction:
        """Solves (∇F + slack / x + proximal) dx = ν² / x − F. A singular matrix gives NaN."""
        task, pairs, x = self._task, self._pairs, state.x[self._pairs]
        derivatives = task.problem.jacobian(state.x)[self._kept]
        # Scaling a pair's column by x / (x + slack) keeps it bounded at a corner.
        scale = np.ones(len(state.x))
        scale[pairs] = x / (x + state.slack)
        diagonal = proximal * task.damped * scale
        diagonal[pairs] += state.slack / (x + state.slack)
        right = -state.values - smoothing * task.perturbation
        right[pairs] += smoothing**2 / x
        values = np.concatenate([derivatives * scale[self._columns], diagonal[self._unknown]])
        step = np.zeros(len(state.x))
        step[self._unknown] = factorise(values, *self._pattern, task.blocks[self._unknown])(right[self._unknown])
        step *= scale
        own = np.bincount(self._columns[self._own], derivatives[self._own], len(state.x))[pairs]
        return Direction(step, smoothing**2 / x - state.slack * (1 + step[pairs] / x), smoothing, np.maximum(own, 1.0))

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
        return self._evaluate(x, np.where(gap > 0, product / larger, larger), smoothing)

    def _evaluate(self, x: Array, slack: Array, smoothing: float) -> State:
        values = self._task.problem.values(x)
        residuals = values + smoothing * self._task.perturbation
        residuals[self._pairs] -= slack
        residuals = residuals[self._unknown]
        merit = float(np.log(np.linalg.norm(residuals))) + self._task.log_deflation(x)
        least_gap = float(np.abs(x[self._pairs] - slack).min(initial=np.inf))
        return State(x, slack, smoothing, values, float(np.abs(residuals).max()), merit, least_gap)
