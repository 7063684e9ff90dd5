"""One run of a solver on the model, from one start and in one span."""

from dataclasses import replace
from itertools import islice

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.search import Search
from geicheck._mcp import blocks
from geicheck._mcp.deflation import Deflation
from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.statement import Statement
from geicheck._mcp.model.variables import Point
from geicheck._mcp.numerics.linear import BORDER
from geicheck._mcp.numerics.problem import Problem
from geicheck._mcp.numerics.task import Solver, Step, Task
from geicheck._mcp.reading import Reading, finite
from geicheck._mcp.recovery import recover
from geicheck._mcp.span import Span
from geicheck._support.arrays import Array

_MARGIN = 1e-3
"""The model's residuals are not the verifier's errors, so they are taken this far below `tol`."""
_LOOSEST_TARGET = 1e-9
"""However loose `tol` is, since corners cannot be told from small amounts before that."""
_REACH = 2.0
"""No price or spending rises by more than this many e-folds in a step: a linearisation says little beyond."""
_NEGLIGIBLE = -3.0
"""But spending may rise to this logarithm at once, and the smaller it is the faster it may fall."""
_WARM = 1e-4
"""The smoothing of a start that is taken to be nearly a solution."""
_SETTLED = 1e-5
"""How well plans are fitted to a start's prices before those may move."""
_SETTLING_STEPS = 20
"""Prices a little off can leave an arbitrage between technologies and contracts, and then no best response exists."""
_CORNER = (1e-13, 1e-9)
"""An amount within ten times the error of zero is a corner, with these limits."""


class Runner:
    """Runs a solver on a model that is compiled once, and keeps the search's accounts."""

    def __init__(self, calibration: Calibration, search: Search, solver: Solver) -> None:
        self.statement = statement = Statement.of(calibration)
        self._search, self._solver = search, solver
        variables = statement.variables
        problem = Problem(statement.model, variables.symbols.vector.tolist(), statement.sums)
        relief, damped = variables.filled(0.0), variables.filled(True)
        # Budgets are paired with multipliers. What the subsidies buy comes out of the markets' common slack.
        relief.log_multiplier[:] = calibration.subsidies / Task.smoothing
        damped.coordinates[:] = False
        self._task = Task(
            problem,
            moving=problem.paired,
            target=min(search.tol * _MARGIN, _LOOSEST_TARGET),
            blocks=blocks.cheapest(variables, problem.paired),
            relief=relief.vector,
            damped=damped.vector,
            longest_step=self._longest_step,
        )

    def solve(self, span: Span, x: Point, warm: bool = False) -> Step:
        """The best point of a run for an equilibrium."""
        task = replace(self._within(span), repulsion=Deflation(self.statement, self._search.found))
        return self._follow(replace(task, smoothing=_WARM) if warm else task, x)

    def settle(self, span: Span, x: Point) -> Point:
        """The agents' best responses to the prices of x, as far as they can be found."""
        task = self._within(span)
        of_agents = blocks.by_agent(self.statement.variables) != BORDER
        task = replace(task, moving=task.moving & of_agents, target=_SETTLED, recentre=lambda x: None)
        return self.point(self._follow(task, x, _SETTLING_STEPS).x)

    def solved(self, step: Step) -> bool:
        return step.error <= max(self._search.tol, self._task.target)

    def point(self, vector: Array) -> Point:
        """A copy to work on."""
        return self.statement.variables.view(vector.copy())

    def candidate(self, step: Step) -> Candidate:
        x = self.point(step.x)
        x.vector[self._task.problem.bounded & (x.vector <= np.clip(10 * step.error, *_CORNER))] = 0.0
        return recover(Reading(self.statement.calibration, x))

    def _within(self, span: Span) -> Task:
        variables = self.statement.variables
        return replace(
            self._task,
            moving=self._task.moving & ~span.idle(variables),
            seconds=max(self._search.limits.seconds - self._search.seconds, 1e-3),
            recentre=lambda x: span.recentre(variables.view(x)),
        )

    def _longest_step(self, vector: Array, direction: Array) -> float:
        x, step = self.statement.variables.view(vector), self.statement.variables.view(direction)
        up = np.maximum(_REACH, _NEGLIGIBLE - x.log_spending)
        down = 2 * (_REACH + np.maximum(0.0, -x.log_spending))
        spending = np.maximum(step.log_spending / up, -step.log_spending / down)
        return 1 / max(1.0, np.abs(step.log_price).max() / _REACH, spending.max())

    def _follow(self, task: Task, x: Point, most: int | None = None) -> Step:
        steps = islice(self._solver(task, x.vector), most)
        best = next(steps)
        while not self._search.exhausted and (step := next(steps, None)) is not None:
            self._record(step)
            best = step if step.error <= best.error else best
        return best

    def _record(self, step: Step) -> None:
        reading = Reading(self.statement.calibration, self.statement.variables.view(step.x))
        self._search.newton_steps += step.iterations
        if step.remark:
            self._search.remark = step.remark
        self._search.record(float(finite(np.array(step.error))), finite(reading.p_tilde), finite(reading.excess_supply))
