"""The limits of one solver's search for an equilibrium, and the account of its work.

A solver is a generator of candidates. It never learns the verdict on them: whoever runs it stops asking
once the verifier accepts one.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Iterate:
    """Where a solver stood after one iteration."""

    restart: int
    error: float
    """The solver's own measure of its largest residual."""
    p_tilde: Array
    """p̃: node × good."""
    excess_supply: Array
    """ES, physical: node × good."""


@dataclass(frozen=True)
class Limits:
    """When to give up. Seconds and iterations count over all restarts."""

    seconds: float = 600.0
    iterations: int = 20_000
    restarts: int = 20


@dataclass
class Search:
    """One run of one solver."""

    tol: float = 1e-9
    seed: int = 0
    start: Candidate | None = None
    """Where the first attempt begins, in place of the solver's generic start. It may lack plans and σ."""
    limits: Limits = Limits()
    on_iterate: Callable[["Search"], None] | None = None

    found: list[Candidate] = field(default_factory=list)
    """Equilibria accepted so far, which later attempts should steer away from."""
    history: list[Iterate] = field(default_factory=list)
    restarts: int = 0
    agent_solves: int = 0
    """One agent type at one price vector counts as one."""
    newton_steps: int = 0
    remark: str = ""
    """What an outside solver said when it last gave up."""
    outside_solver: str = ""
    """The name of the outside solver that ran, if any did."""
    _began: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def exhausted(self) -> bool:
        """Whether the solver must hand in its current point and stop."""
        return self.seconds >= self.limits.seconds or len(self.history) >= self.limits.iterations

    def attempts(self) -> Iterator[np.random.Generator]:
        """One seeded random generator for the first attempt, and one for each restart within the limits."""
        for restart in range(self.limits.restarts + 1):
            if restart and self.exhausted:
                return
            self.restarts = restart
            yield np.random.default_rng([self.seed, restart])

    def record(self, error: float, p_tilde: Array, excess_supply: Array) -> None:
        """Count one iteration."""
        self.history.append(Iterate(self.restarts, error, p_tilde, excess_supply))
        if self.on_iterate is not None:
            self.on_iterate(self)
