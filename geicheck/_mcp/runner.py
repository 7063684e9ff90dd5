"""One run of a solver on the model: what the solver is told about the model, and the search's accounts of its steps."""

from dataclasses import replace
from itertools import islice

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.search import Search
from geicheck._mcp import jacobian_blocks
from geicheck._mcp.deflation import Deflation
from geicheck._mcp.model import EquilibriumModel, Point
from geicheck._mcp.numerics import BORDER, Problem, Solver, Step, Task
from geicheck._mcp.quantities import Quantities, finite
from geicheck._mcp.recovery import recover
from geicheck._mcp.subspace import Subspace
from geicheck._support.arrays import Array

_MARGIN = 1e-3
"""The model's residuals are not the verifier's errors, so they are taken this far below `tol`."""
_LOOSEST_TARGET = 1e-9
"""However loose `tol` is, since corners cannot be told from small amounts before that."""
_LARGEST_LOG_STEP = 2.0
"""The logarithm of no price or spending rises by more in a step: a linearisation says little beyond."""
_LOG_NEGLIGIBLE = -3.0
"""But spending may rise to this logarithm at once, and the smaller it is the faster it may fall."""
_WARM_SMOOTHING = 1e-4
"""The smoothing of a start that is taken to be nearly a solution."""
_BEST_RESPONSE_TARGET = 1e-5
"""How well plans are fitted to a start's prices before those may move."""
_BEST_RESPONSE_STEPS = 20
"""Prices a little off can leave an arbitrage between technologies and contracts, and then no best response exists."""
_ALWAYS_ZERO, _NEVER_ZERO = 1e-13, 1e-9
"""An amount within ten times the error of zero is a corner. These are the limits of that threshold."""


class Runner:
    """Runs a solver on a model that is compiled once, and keeps the search's accounts."""

    def __init__(self, mcp: EquilibriumModel, search: Search, solver: Solver) -> None:
        self.mcp, self.all_contracts = mcp, Subspace.full(mcp.scaled)
        self._search, self._solver = search, solver
        variables = mcp.variables
        problem = Problem(mcp.model, variables.symbols.vector.tolist(), mcp.sums)
        perturbation, damped = variables.filled(0.0), variables.filled(True)
        # Budgets are paired with multipliers. What the subsidies buy comes out of the markets' common slack.
        perturbation.log_multiplier[:] = mcp.scaled.subsidies / Task.smoothing
        # The conditions paired with R only fix the coordinates of B, and every step should meet them exactly.
        damped.coordinates[:] = False
        self._task = Task(
            problem,
            unknown=problem.paired,
            target=min(search.tol * _MARGIN, _LOOSEST_TARGET),
            blocks=jacobian_blocks.cheapest(variables, problem.paired),
            perturbation=perturbation.vector,
            damped=damped.vector,
            longest_step=self._longest_step,
        )

    def solve(self, subspace: Subspace, x: Point, smoothing: float = Task.smoothing) -> Step:
        """The best point of a run for an equilibrium."""
        deflation = Deflation(self.mcp, self._search.found)
        return self._follow(replace(self._within(subspace), log_deflation=deflation, smoothing=smoothing), x)

    def solve_near(self, start: Point, has_plans: bool) -> Step:
        """A run that stays near the start if there is an equilibrium there, at the rank that the start itself has."""
        x = self.point(start.vector)
        subspace = self.all_contracts.confine(x, self.all_contracts.rank_at(x))
        return self.solve(subspace, x if has_plans else self._best_responses(subspace, x), _WARM_SMOOTHING)

    def _best_responses(self, subspace: Subspace, x: Point) -> Point:
        """The agents' optimal plans at the prices of x, as far as they can be found."""
        task = self._within(subspace)
        of_agents = task.unknown & (jacobian_blocks.by_agent(self.mcp.variables) != BORDER)
        task = replace(task, unknown=of_agents, target=_BEST_RESPONSE_TARGET, change_coordinates=lambda x: None)
        return self.point(self._follow(task, x, _BEST_RESPONSE_STEPS).x)

    def solved(self, step: Step) -> bool:
        return step.error <= max(self._search.tol, self._task.target)

    def point(self, vector: Array) -> Point:
        """A copy to work on."""
        return self.mcp.variables.view(vector.copy())

    def candidate(self, step: Step) -> Candidate:
        x = self.point(step.x)
        x.vector[self._task.problem.bounded & (x.vector <= np.clip(10 * step.error, _ALWAYS_ZERO, _NEVER_ZERO))] = 0.0
        return recover(Quantities(self.mcp.scaled, x))

    def _within(self, subspace: Subspace) -> Task:
        variables = self.mcp.variables
        return replace(
            self._task,
            unknown=self._task.unknown & ~subspace.unused(variables),
            seconds=max(self._search.limits.seconds - self._search.seconds, 1e-3),
            change_coordinates=lambda x: subspace.change_coordinates(variables.view(x)),
        )

    def _longest_step(self, vector: Array, direction: Array) -> float:
        x, step = self.mcp.variables.view(vector), self.mcp.variables.view(direction)
        up = np.maximum(_LARGEST_LOG_STEP, _LOG_NEGLIGIBLE - x.log_spending)
        down = 2 * (_LARGEST_LOG_STEP + np.maximum(0.0, -x.log_spending))
        spending = np.maximum(step.log_spending / up, -step.log_spending / down)
        return 1 / max(1.0, np.abs(step.log_price).max() / _LARGEST_LOG_STEP, spending.max())

    def _follow(self, task: Task, x: Point, most: int | None = None) -> Step:
        steps = islice(self._solver(task, x.vector), most)
        best = next(steps)
        while not self._search.exhausted and (step := next(steps, None)) is not None:
            self._record(step)
            best = step if step.error <= best.error else best
        return best

    def _record(self, step: Step) -> None:
        quantities = Quantities(self.mcp.scaled, self.mcp.variables.view(step.x))
        self._search.newton_steps += step.iterations
        if step.remark:
            self._search.remark = step.remark
        self._search.record(
            float(finite(np.array(step.error))), finite(quantities.p_tilde), finite(quantities.excess_supply)
        )
