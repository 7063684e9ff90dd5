"""The search: attempts from one start after another, each at full rank and then, if need be, at lower ranks."""

from collections.abc import Iterator

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.variables import Point
from geicheck._mcp.numerics import newton
from geicheck._mcp.numerics.task import Solver, Step
from geicheck._mcp.runs import Runner
from geicheck._mcp.span import Span
from geicheck._mcp.starts.generic import autarky_start, generic_start
from geicheck._mcp.starts.given import given_start
from geicheck._support.errors import InputError

_AUTARKY = 2
"""The one restart that begins without trade. It is even, so it runs in the agents' own units."""


def candidates(economy: Economy, search: Search, backend: str = "newton") -> Iterator[Candidate]:
    """The point at which each run ends, solved or not. `backend` is "newton", "ipopt" or "path"."""
    found = _search(economy, search, _solver(backend))
    while True:
        # Trial points may overflow, and are then rejected. The caller's code must not run with warnings off.
        with np.errstate(all="ignore"):
            candidate = next(found, None)
        if candidate is None:
            return
        yield candidate


def _solver(backend: str) -> Solver:
    if backend == "newton":
        return newton.iterate
    if backend == "ipopt":
        from geicheck._mcp.numerics import ipopt

        return ipopt.iterate
    if backend == "path":
        from geicheck._mcp.numerics import path

        path.executable()
        return path.iterate
    raise InputError(f"backend: expected 'newton', 'ipopt' or 'path', found {backend!r}.")


def _search(economy: Economy, search: Search, solver: Solver) -> Iterator[Candidate]:
    runners = [Runner(Calibration.of(economy), search, solver)]
    for rng in search.attempts():
        # A very poor agent can still set a price, by running a firm on credit. Its own units suit that badly.
        if search.restarts == 1 and (levelled := Calibration.of(economy, levelled=True)).subsidies.any():
            runners.append(Runner(levelled, search, solver))
        runner = runners[search.restarts % len(runners)]
        if search.restarts == _AUTARKY and not search.found:
            steps = _attempt(runner, autarky_start(runner.statement), rng)
        elif search.restarts or search.start is None:
            steps = _attempt(runner, generic_start(runner.statement, rng if search.restarts else None), rng)
        else:
            steps = _warm_attempt(runner, search.start, rng)
        for step in steps:
            yield runner.candidate(step)
            if search.exhausted:
                return


def _attempt(runner: Runner, x: Point, rng: np.random.Generator) -> Iterator[Step]:
    """Full rank, then fewer directions: an equilibrium may lie exactly where the payoffs lose rank."""
    full = Span.full(runner.statement.calibration)
    yield (step := runner.solve(full, x))
    rank = full.rank_at(runner.point(step.x))
    if full.rank < 2 or (rank == full.rank and runner.solved(step)):
        return
    # The rank that this run came to, and a random one, so that the restarts between them try every rank.
    for lower in dict.fromkeys([rank, int(rng.integers(1, full.rank))]):
        if lower < full.rank:
            x = runner.point(step.x)
            yield runner.solve(full.confine(x, lower), x)


def _warm_attempt(runner: Runner, candidate: Candidate, rng: np.random.Generator) -> Iterator[Step]:
    """Stay near the start if there is an equilibrium there, at the rank that the start itself has."""
    full, given = Span.full(runner.statement.calibration), given_start(runner.statement, candidate)
    x = runner.point(given.vector)
    span = full.confine(x, full.rank_at(x))
    yield runner.solve(span, x if candidate.plans else runner.settle(span, x), warm=True)
    yield from _attempt(runner, given, rng)
