"""What is under test: a solver, perhaps a demand function, and how they are called."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from types import TracebackType
from typing import Any, TypeAlias

import numpy as np

from geicheck import _walrasian
from geicheck._core.economy import Economy
from geicheck._files.candidates import read_candidate
from geicheck._planted import Data, in_full, is_markov_chain
from geicheck._referee import Result, Settings, solve
from geicheck._referee.settings import METHODS
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError
from geicheck.testing._features import FEATURES
from geicheck.testing._host import describe_exception, plain
from geicheck.testing._isolation import CallFailed, Isolated
from geicheck.testing._scope import FORMAT_2, Names, Scope

Function: TypeAlias = Callable[..., Any]

DEFAULT_TOL = 1e-6
DEFAULT_TIMEOUT = 20.0
"""Seconds for one call. A drawn economy takes our methods a few hundredths of a second."""
ROUNDING = 1e-14
"""The relative error of a sum of probabilities."""


@dataclass(frozen=True)
class Subject:
    """As a context, it starts any processes that it needs, and ends them."""

    solver: Function
    demand: Function | None
    method: str | None
    """The solver's name, if it is one of geicheck's."""
    label: str
    scope: Scope
    tol: float
    timeout: float
    arguments: tuple[str, ...]
    """The options of `geicheck fuzz` that select this subject."""

    @classmethod
    def of(
        cls,
        solver: str | Function | None,
        command: str | None,
        demand: str | Function | None,
        scope: Scope,
        tol: float,
        timeout: float,
    ) -> "Subject":
        """From a user's arguments. Raises `InputError`."""
        tol = float(Settings(tol=tol).tol)
        if not isinstance(timeout, Real) or not 0 < timeout < math.inf:
            raise InputError(f"timeout: expected a positive number of seconds, found {timeout!r}.")
        if (solver is None) == (command is None):
            raise InputError("Give either a solver or a command.")
        method = solver if isinstance(solver, str) and solver in METHODS else None
        if command is not None:
            if not command.strip():
                raise InputError("command: expected a program to run, found nothing.")
            call: Function = Isolated("command", command, str(Path.cwd()), timeout)
        elif method:
            call = partial(_call_here, partial(_solve_by, method, min(tol, Settings.tol), timeout))
        else:
            call = _function("solver", solver, timeout)
        demands: Function | None = None
        if demand is not None:
            demands = _function("demand", demand, timeout)
        elif method and method != "mcp":
            demands = partial(_call_here, _walrasian_demand)

        label = command or _name(solver)
        options = {
            "--solver" if command is None else "--command": label,
            "--demand": demand and _name(demand),
            "--tol": tol != DEFAULT_TOL and repr(tol),
            "--timeout": timeout != DEFAULT_TIMEOUT and repr(timeout),
            **_feature_options(scope, method),
        } | {
            f"--max-{size}": (limit := getattr(scope, f"max_{size}")) != getattr(Scope, f"max_{size}") and str(limit)
            for size in ("agents", "goods", "states")
        }
        arguments = tuple(word for flag, value in options.items() if value for word in (flag, value))
        return cls(call, demands, method, label, scope, tol, timeout, arguments)

    def input_for(self, economy: Economy) -> Data:
        """The economy as the solver receives it: a fresh copy, which it may change."""
        expanded = "shorthand" in self.scope.without and not is_markov_chain(economy)
        data = _without_shorthand(economy) if expanded else economy.to_dict()
        copy: Data = json.loads(json.dumps(data, default=plain))
        return copy

    def __enter__(self) -> "Subject":
        try:
            for call in self._isolated:
                call.start()
        except BaseException:
            self.__exit__(None, None, None)
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        for call in self._isolated:
            call.stop()

    @property
    def _isolated(self) -> list[Isolated]:
        return [call for call in (self.solver, self.demand) if isinstance(call, Isolated)]


def asked_for(solver: object, also: Names, only: Names | None) -> Names:
    """The features of format 2 to draw. Only geicheck's own methods are known to read them all."""
    named = [also] if isinstance(also, str) else list(also)
    return [*named, FORMAT_2] if isinstance(solver, str) and solver in METHODS and only is None else named


def _feature_options(scope: Scope, method: str | None) -> dict[str, str]:
    """The shorter way to select the scope's features."""
    drawn, left_out = scope.allowed(FEATURES), scope.left_out if method else scope.without
    also = () if method else sorted(scope.also)
    if len(drawn) < len(left_out) + len(also):
        return {"--only": ",".join(drawn)}
    return {"--without": ",".join(sorted(left_out)), "--also": ",".join(also)}


def _without_shorthand(economy: Economy) -> Data:
    """Rescaling probabilities can change their last bit, so a replay keeps those that were saved."""

    def unrounded(written: Any, rescaled: Array) -> Any:
        is_plain = isinstance(written, list) and [type(one) for one in written] == [float] * len(rescaled)
        return written if is_plain and np.allclose(written, rescaled, rtol=ROUNDING, atol=0) else rescaled

    full, brief = in_full(economy), economy.to_dict()
    full["probabilities"] = unrounded(brief.get("probabilities"), economy.probabilities)
    for agent, entries in zip(full["agents"], brief.get("agents", ()), strict=False):
        agent["beliefs"] = unrounded(entries.get("beliefs", full["probabilities"]), agent["beliefs"])
    return full


def _function(role: str, given: object, timeout: float) -> Function:
    if callable(given):
        return partial(_call_here, given)
    if isinstance(given, str) and all(given.partition(":")):
        return Isolated("function", given, str(Path.cwd()), timeout)
    methods = f"one of {', '.join(METHODS)}, or " if role == "solver" else ""
    raise InputError(f"{role}: expected {methods}module:function, found {given!r}.")


def _name(function: object) -> str:
    if isinstance(function, str):
        return function
    return f"{getattr(function, '__module__', 'module')}:{getattr(function, '__qualname__', 'function')}"


def _call_here(function: Function, *arguments: Any) -> Any:
    try:
        value = function(*arguments)
    except (Exception, SystemExit) as error:
        raise CallFailed(f"raised {describe_exception(error)}") from error
    if isinstance(value, Result):
        # Its `to_dict` would also work out what is not unique, which takes longer than solving.
        return value._candidate.to_dict() | {"status": value.status, "message": value.message}
    return value.to_dict() if hasattr(value, "to_dict") else value


def _solve_by(method: str, tol: float, seconds: float, data: Data) -> Any:
    return solve(Economy.from_dict(data), method, tol=tol, max_seconds=seconds)


def _walrasian_demand(data: Data, prices: Data) -> list[Data]:
    economy = Economy.from_dict(data)
    return [plan.to_dict() for plan in _walrasian.demand(economy, read_candidate(economy, prices))]
