"""The two ways to test a solver from Python."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from geicheck._files.candidates import read_candidate
from geicheck._files.economies import load
from geicheck._referee import EconomySource
from geicheck._support.errors import InputError
from geicheck._support.messages import suggest
from geicheck._support.workers import Workers
from geicheck.testing._arbitrage_free_prices import arbitrage_free_prices
from geicheck.testing._properties import PROPERTIES, available, examine, reason_to_skip
from geicheck.testing._report import FuzzReport
from geicheck.testing._run import Campaign, run
from geicheck.testing._scope import LARGEST_SIZE, Scope
from geicheck.testing._solver_under_test import DEFAULT_TIMEOUT, DEFAULT_TOL, Function, Subject, asked_for
from geicheck.testing._strategies import Planted
from geicheck.testing._trial import Case


def fuzz(
    solver: str | Function | None = None,
    *,
    command: str | None = None,
    demand: str | Function | None = None,
    examples: int = Campaign.examples,
    seed: int = Campaign.seed,
    out: str | PathLike[str] | None = None,
    without: Iterable[str] = (),
    also: Iterable[str] = (),
    only: Iterable[str] | None = None,
    max_agents: int = Scope.max_agents,
    max_goods: int = Scope.max_goods,
    max_states: int = Scope.max_states,
    tol: float = DEFAULT_TOL,
    timeout: float = DEFAULT_TIMEOUT,
    max_seconds: float | None = None,
    max_failures: int = Campaign.max_failures,
    jobs: int = 1,
    scheduler: str | None = None,
) -> FuzzReport:
    """Check every property on drawn economies, as `geicheck fuzz` does with the options of the same names.

    `solver` is a method's name, "module:function", or a function from an economy dict to a candidate dict.
    A function given as such runs in this process, so only the other forms survive a hang or a hard crash.
    """
    scope = Scope.of(without, max_agents, max_goods, max_states, asked_for(solver, also, only), only)
    subject = Subject.of(solver, command, demand, scope, tol, timeout)
    folder = None if out is None else Path(out)
    return run(subject, Campaign(examples, seed, max_seconds, max_failures, Workers(jobs, scheduler), folder))


def assert_properties(
    solver: str | Function,
    example: Planted | EconomySource,
    *names: str,
    demand: str | Function | None = None,
    prices: Mapping[str, Any] | None = None,
    without: Iterable[str] = (),
    only: Iterable[str] | None = None,
    tol: float = DEFAULT_TOL,
) -> None:
    """Raise `AssertionError` if one of the named PROPERTIES fails on `example`. By default all are checked.

    The properties of `demand` are checked at `prices`, or else at some that leave no arbitrage.
    """
    __tracebackhide__ = True
    scope = Scope.of(without, LARGEST_SIZE, LARGEST_SIZE, LARGEST_SIZE, only=only)
    subject = Subject.of(solver, None, demand, scope, tol, DEFAULT_TIMEOUT)
    for name in names:
        if name not in PROPERTIES:
            raise InputError(f"There is no property {name!r}. {suggest(str(name), PROPERTIES)}")
        if reason := reason_to_skip(subject, name):
            raise InputError(f"The property {name} cannot be checked: {reason}.")
    economy = example.economy if isinstance(example, Planted) else load(example)
    case = Case(
        economy,
        read_candidate(economy, example.equilibrium) if isinstance(example, Planted) else None,
        arbitrage_free_prices(economy) if prices is None else read_candidate(economy, prices),
    )
    with subject:
        failure = examine(subject, case, names or available(subject)).failure
    if failure is not None:
        raise AssertionError(f"{failure.property}: {failure.message}\nThe economy: {subject.input_for(economy)}")
