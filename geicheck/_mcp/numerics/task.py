"""What every solver is given, and what it hands back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from geicheck._mcp.numerics.problem import Problem
from geicheck._support.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Task:
    """A problem, and what its owner knows that helps to solve it."""

    problem: Problem
    target: float
    """The largest natural residual that counts as a solution."""
    stages: Indices | int = 0
    """By variable: when to eliminate it from a large Jacobian. The earliest is 0."""
    smoothing: float = 0.1
    """How far inside its bounds to begin: x · F = smoothing². Small only for a start that is nearly a solution."""
    perturbation: Array | float = 0.0
    """Added to F in proportion to the smoothing, as a homotopy from an easier problem."""
    relaxation: Array | float = 0.0
    """Added to F in proportion to the square of the smoothing, where the inequalities may leave no interior."""
    penalty: Array | float = 0.0
    """F gains this multiple of x, times the square of the smoothing, where x could run off to infinity."""
    damped: Mask | bool = True
    """The conditions that a regularised step need not meet exactly."""
    seconds: float = 600.0
    """The time left, for a solver that cannot be stopped between steps."""
    change_coordinates: Callable[[Array], None] = lambda x: None
    """Restates x in place, in better coordinates. It may change free and fixed variables only."""
    longest_step: Callable[[Array, Array], float] = lambda x, direction: 1.0
    """The largest share of a step from x that is worth trying."""
    log_deflation: Callable[[Array], float] = lambda x: 0.0
    """log m(x), for a deflation m that grows without bound at the solutions to avoid."""

    def step(self, x: Array, iterations: int, remark: str = "", solver: str = "") -> "Step":
        return Step(x, self.problem.error(x, self.problem.values(x)), iterations, remark, solver)


@dataclass(frozen=True, eq=False)
class Step:
    """A point that a solver has reached."""

    x: Array
    error: float
    """Its largest natural residual."""
    iterations: int
    """How many it took since the step before."""
    remark: str = ""
    """What the solver said, if it gave up here."""
    solver: str = ""
    """Its name, if it is an outside one."""


Solver: TypeAlias = Callable[[Task, Array], Iterator[Step]]
"""From a start, yields the start itself and then each point reached, until it is solved or stuck."""
