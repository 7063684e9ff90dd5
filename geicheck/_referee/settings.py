"""The choices that a user makes about solving, validated once."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Limits, Search
from geicheck._support.errors import InputError

METHODS = ("walrasian", "mcp", "walrasian-bobyqa")
BACKENDS = ("newton", "ipopt", "path")


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    tol: float = 1e-9
    backend: str = "newton"
    limits: Limits = Limits()

    @classmethod
    def of(
        cls,
        max_seconds: float = Limits.seconds,
        max_iterations: int = Limits.iterations,
        max_restarts: int = Limits.restarts,
        **options: Any,
    ) -> "Settings":
        """From the keyword arguments of `check`."""
        return cls(limits=Limits(max_seconds, max_iterations, max_restarts), **options)

    def __post_init__(self) -> None:
        limits = self.limits
        rules = (
            ("seed", self.seed, _whole(self.seed, 0), "a whole number of at least 0"),
            ("tol", self.tol, _between(self.tol, 0, 1), "a number above 0 and below 1"),
            ("backend", self.backend, self.backend in BACKENDS, f"one of {', '.join(BACKENDS)}"),
            ("max_seconds", limits.seconds, _between(limits.seconds, 0, math.inf), "a positive number"),
            ("max_iterations", limits.iterations, _whole(limits.iterations, 1), "a positive whole number"),
            ("max_restarts", limits.restarts, _whole(limits.restarts, 0), "a whole number of at least 0"),
        )
        problems = [f"{name}: expected {wanted}, found {value!r}." for name, value, ok, wanted in rules if not ok]
        if problems:
            raise InputError(*problems)

    def search(self, start: Candidate | None, on_iterate: Callable[[Search], None] | None = None) -> Search:
        return Search(float(self.tol), int(self.seed), start, self.limits, on_iterate)

    def solver(self, method: str) -> Callable[[Economy, Search], Iterator[Candidate]]:
        """The generator of candidates for a method. Each solver is imported only when it is asked for."""
        if method not in METHODS:
            raise InputError(f"method: expected one of {', '.join(METHODS)}, found {method!r}.")
        if method == "mcp":
            from geicheck import _mcp

            return lambda economy, search: _mcp.candidates(economy, search, self.backend)
        from geicheck import _walrasian

        return _walrasian.candidates if method == "walrasian" else _walrasian.bobyqa_candidates


def _whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least


def _between(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high
