"""When the iteration stops, and which of the points where it stopped are shown to the verifier."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geicheck._core.search import Search
from geicheck._walrasian.market import Outcome

TARGET, TARGET_PER_TOLERANCE = 1e-12, 1e-3
"""The error at which to stop, unless the tolerance asks for less. The verifier's errors are at most about as large."""
CONVERGED = 1e-11
"""Below this, an iteration that gains little has met the rounding of an ill-conditioned economy."""
PROMISING = 1e-6
"""A point with a smaller error may meet a loose tolerance, and so is worth finishing and judging."""
PATIENCE, LITTLE_PATIENCE = 12, 3
"""Iterations in which the error must halve: usually, and where slow progress is the sign of a rank drop."""
PATIENCE_WITH_CORNERS, MOST_PATIENT = 10, 3
"""The further iterations allowed where each may end at the next corner. Restarts get up to three times that."""


class Ending(NamedTuple):
    """Where one run of the iteration ended."""

    outcome: Outcome
    error: float

    @property
    def converged(self) -> bool:
        return self.error <= CONVERGED

    @property
    def promising(self) -> bool:
        return self.error <= PROMISING


class StoppingRule:
    """Stop at the target error, at rounding, once the error no longer halves, or at the search's limits."""

    def __init__(self, search: Search, start: Outcome, stop_early: bool, has_corners: bool, enough: float) -> None:
        self._search, self.best = search, Ending(start, np.inf)
        self.errors: list[float] = []
        self._target = max(min(TARGET, TARGET_PER_TOLERANCE * search.tol), np.finfo(float).eps.item(), enough)
        for_corners = PATIENCE_WITH_CORNERS * has_corners * min(1 + search.restarts, MOST_PATIENT)
        self._patience = (LITTLE_PATIENCE if stop_early else PATIENCE) + for_corners

    def is_met(self, outcome: Outcome, error: float, bliss_overshoot: float) -> bool:
        """Record one iterate. An overshoot counts against it, but is no sign that the iteration has stalled."""
        search, present = self._search, Ending(outcome, max(error, bliss_overshoot))
        if not search.exhausted:
            outcome.record(search, present.error)
        at_rounding = self.best.converged and present.error > self.best.error / 2
        self.best = min(self.best, present, key=lambda ending: ending.error)
        self.errors.append(error)
        stalled = min(self.errors[-self._patience :]) > min(self.errors[: -self._patience], default=np.inf) / 2
        return self.best.error <= self._target or at_rounding or stalled or search.exhausted


def worth_judging(endings: Iterator[Ending]) -> Iterator[Ending]:
    """The promising endings of an attempt, and then the best of the others."""
    failures = []
    for ending in endings:
        if ending.promising:
            yield ending
        else:
            failures.append(ending)
    yield from sorted(failures, key=lambda ending: (-ending.outcome.point.ranks.sum(), ending.error))[:1]
