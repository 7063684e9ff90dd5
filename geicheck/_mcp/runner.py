"""One run of a solver on the model: what the solver is told about the model, and the search's accounts of its steps."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from geicheck._core.search import Search
from geicheck._mcp import elimination_order
from geicheck._mcp.algebra import Conditions, Point, Term
from geicheck._mcp.deflation import Deflation
from geicheck._mcp.finite import finite
from geicheck._mcp.model import EquilibriumModel, OriginalUnits
from geicheck._mcp.numerics import Problem, Solver, Step, Task
from geicheck._mcp.subspace import Subspace
from geicheck._support.arrays import Array, Mask

_MARGIN = 1e-3
"""The model's residuals are not the verifier's errors, so they are taken this far below `tol`."""
_LOOSEST_TARGET = 1e-9
"""However loose `tol` is, since corners cannot be told from small amounts before that."""
_LARGEST_LOG_STEP = 2.0
"""The logarithm of no price or spending rises by more in a step: a linearisation says little beyond."""
_LOG_NEGLIGIBLE = -3.0
"""But spending may rise to this logarithm at once, and the smaller it is the faster it may fall."""
_LEAST_WARM_SMOOTHING, _WARM_SMOOTHING = 1e-10, 1e-4
"""The smoothing of a start that is taken to be nearly a solution is its error, within these. More would move it
along a continuum of equilibria."""
_PRICE_STIFFNESS = 10.0
"""While plans are fitted to a start's prices, it takes this much excess demand to move a price by 1."""
_FITTED, _FITTING_STEPS = 1e-5, 30
"""How well they are fitted before prices are let go, and in how many steps at most."""
_ALWAYS_ZERO, _NEVER_ZERO = 1e-13, 1e-9
"""An amount within ten times the error of zero is a corner. These are the limits of that threshold."""
_MANY_STATES = 100
"""From here on it pays to leave out of Newton's method what is known in advance."""


class Runner:
    """Runs a solver on a model, and keeps the search's accounts."""

    def __init__(self, mcp: EquilibriumModel, search: Search, solver: Solver) -> None:
        self.mcp, self.all_contracts = mcp, Subspace.full(mcp)
        self._search, self._solver = search, solver
        self._without_numeraire: list[Point] = []
        """Equilibria in which the first good is free somewhere, so that no candidate can state their prices."""
        variables = mcp.variables
        self._unknown = variables.paired & ~_known_in_advance(mcp)
        perturbation, relaxation, damped = variables.filled(0.0), variables.filled(0.0), variables.filled(True)
        # Budgets are paired with multipliers. What the subsidies buy comes out of the markets' common slack.
        perturbation.log_multiplier[:] = perturbation.multiplier[:] = mcp.scaled.subsidies / Task.smoothing
        # Limits may add up to the supply, an input may not exist, and a CVaR may be over all states.
        for name in variables.tables:
            if name in ("min_holding_multiplier", "max_holding_multiplier", "input_price") or "kink_weight" in name:
                getattr(relaxation, name)[...] = 1.0
        # Unlike transfers, positions grow without bound near a rank drop. So they have a quadratic cost at first.
        penalty = variables.filled(0.0)
        penalty.holding[:] = penalty.long[:] = penalty.short[:] = 1.0
        # The conditions paired with R only fix the coordinates of B, and every step should meet them exactly.
        damped.coordinates[:] = False
        self._task = Task(
            Problem(variables, mcp.conditions, self._unknown),
            target=min(search.tol * _MARGIN, _LOOSEST_TARGET),
            stages=elimination_order.stages(mcp, self._unknown),
            perturbation=perturbation.vector,
            relaxation=relaxation.vector,
            penalty=penalty.vector,
            damped=damped.vector,
            longest_step=self._longest_step,
        )

    def solve(self, subspace: Subspace, x: Point, smoothing: float = Task.smoothing) -> Step:
        """The best point of a run for an equilibrium."""
        deflation = Deflation(self.mcp, self._search.found, self._without_numeraire)
        return self._follow(replace(self._within(subspace), log_deflation=deflation, smoothing=smoothing), x)

    def solve_near(self, start: Point, has_plans: bool) -> Step:
        """A run that stays near the start if there is an equilibrium there, at the rank that the start itself has."""
        x = self.point(start.vector)
        subspace = self.all_contracts.confine(x, self.all_contracts.ranks_at(x))
        if has_plans:
            smoothing = np.clip(self._within(subspace).step(x.vector, 0).error, _LEAST_WARM_SMOOTHING, _WARM_SMOOTHING)
            return self.solve(subspace, x, float(smoothing))
        fitted = self._fit_plans(subspace, x)
        return self.solve(subspace, self.point(fitted.x), float(np.clip(fitted.error, _WARM_SMOOTHING, Task.smoothing)))

    def _fit_plans(self, subspace: Subspace, start: Point) -> Step:
        """One step of the proximal point method in prices, which therefore hardly move.

        Fixed prices would not do: an agent or a firm that is indifferent must take what clears the markets.
        """

        def conditions(x: Point) -> Conditions:
            plain = self.mcp.conditions(x)

            def stiff(name: str) -> Term:
                return plain[name]() + _PRICE_STIFFNESS * (getattr(x, name) - getattr(start, name))

            return plain | {name: partial(stiff, name) for name in ("log_price", "input_price", "tilt", "spread")}

        problem = Problem(self.mcp.variables, conditions, self._unknown & ~subspace.unused())
        task = replace(self._within(subspace), problem=problem, target=_FITTED, change_coordinates=lambda x: None)
        return self._follow(task, start, _FITTING_STEPS)

    def solved(self, step: Step) -> bool:
        return step.error <= max(self._search.tol, self._task.target)

    def point(self, vector: Array) -> Point:
        """A copy to work on."""
        return self.mcp.variables.view(vector.copy())

    def on_corners(self, step: Step) -> Point:
        """The end of a run, with every amount that is within the error of zero set to exactly zero."""
        x = self.point(step.x)
        x.vector[self.mcp.variables.bounded & (x.vector <= np.clip(10 * step.error, _ALWAYS_ZERO, _NEVER_ZERO))] = 0.0
        if self.solved(step) and not OriginalUnits(self.mcp.at(x)).numeraire.all():
            self._without_numeraire.append(x)
            self._search.remark = _free_numeraire(self.mcp, x)
        return x

    def _within(self, subspace: Subspace) -> Task:
        variables, problem = self.mcp.variables, self._task.problem
        if subspace is not self.all_contracts:
            problem = Problem(variables, self.mcp.conditions, self._unknown & ~subspace.unused())
        return replace(
            self._task,
            problem=problem,
            seconds=max(self._search.limits.seconds - self._search.seconds, 1e-3),
            change_coordinates=lambda x: subspace.change_coordinates(variables.view(x)),
        )

    def _longest_step(self, vector: Array, direction: Array) -> float:
        x, step = self.mcp.variables.view(vector), self.mcp.variables.view(direction)
        excess = max(1.0, np.abs(step.log_price).max() / _LARGEST_LOG_STEP)
        for logs, change in ((x.log_spending, step.log_spending), (x.log_consumption, step.log_consumption)):
            up, down = (
                np.maximum(_LARGEST_LOG_STEP, _LOG_NEGLIGIBLE - logs),
                2 * (_LARGEST_LOG_STEP + np.maximum(0.0, -logs)),
            )
            excess = max(excess, np.maximum(change / up, -change / down).max())
        return 1 / excess

    def _follow(self, task: Task, x: Point, most: int | None = None) -> Step:
        steps = islice(self._solver(task, x.vector), most)
        best = next(steps)
        while not self._search.exhausted and (step := next(steps, None)) is not None:
            self._record(step)
            best = step if step.error <= best.error else best
        return best

    def _record(self, step: Step) -> None:
        original = OriginalUnits(self.mcp.at(self.mcp.variables.view(step.x)))
        self._search.newton_steps += step.iterations
        self._search.remark = step.remark or self._search.remark
        self._search.outside_solver = step.solver or self._search.outside_solver
        p_tilde, excess_supply = finite(original.sigma * original.p).T, finite(original.excess_supply).T
        self._search.record(float(finite(np.array(step.error))), p_tilde, excess_supply)


def _free_numeraire(mcp: EquilibriumModel, x: Point) -> str:
    economy, spot = mcp.scaled.economy, mcp.at(x).prices.spot[:, int(not mcp.scaled.economy.consumption_today) :]
    priced = [good for good, prices in zip(economy.goods, spot, strict=True) if prices.all()]
    if economy.goods[0] in priced:
        return "Markets clear where the first contract is worth nothing, so it cannot be the numeraire."
    advice = f"put {priced[0]} first instead" if priced else "no other good has a price at every node either"
    return f"Markets clear where the first good, {economy.goods[0]}, is free, so it cannot be the numeraire: {advice}."


def _known_in_advance(mcp: EquilibriumModel) -> Mask:
    """With one good, its price is 1 and Walras' law clears its market. Without resale, payoffs are then constant."""
    scaled, known = mcp.scaled, mcp.variables.filled(False)
    if len(scaled.economy.goods) == 1 and len(scaled.economy.states) >= _MANY_STATES:
        known.log_price[:] = known.walras_slack[:] = known.log_price_index[:] = scaled.structure.scarce[0]
        if not scaled.contracts.resold.any() and scaled.structure.scarce[0, 1:].all():
            known.basis[:] = known.coordinates[:] = True
    return known.vector
