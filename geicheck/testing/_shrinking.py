"""Shrinks a failing example, within limits.

Smaller recipes are tried with fixed round numbers. If the failure needs other numbers, Hypothesis shrinks the choices
that drew it. Last, the economy is rounded.
"""

import contextlib
import time

import numpy as np

from geicheck._core.economy import Economy
from geicheck._planted import from_full, in_full
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError
from geicheck.testing._arbitrage_free_prices import arbitrage_free_prices
from geicheck.testing._examples import run_hypothesis
from geicheck.testing._features import features_of
from geicheck.testing._properties import Failure, examine, for_example
from geicheck.testing._simpler_recipes import simplify
from geicheck.testing._solver_under_test import Subject
from geicheck.testing._trial import Case

MOST_TRIALS = 50
MOST_DRAWS = 250
"""Limits, in each stage, on the cases put to the solver and on all that are proposed. More rarely shrinks further."""
ROUND_DIGITS = (1, 2, 3)


class _Fails(Exception):
    """Tells Hypothesis to shrink this case."""


class _Stop(BaseException):
    """Ends a Hypothesis run, which would take an ordinary exception for a failure."""


def shrink(subject: Subject, seed: int, index: int, failure: Failure, seconds: float) -> Failure:
    """The simplest case found in about `seconds` that fails the same property."""
    names = for_example(subject, index)
    # A replay reports the first property that fails, so the earlier ones must keep holding. Agreement is left out
    # because it costs a second solve.
    names = [name for name in names[: names.index(failure.property)] if name != "agreement"]
    search = _Search(subject, [*names, failure.property], failure, time.monotonic() + seconds)
    try:
        if failure.case.recipe is None or not simplify(failure.case.recipe, subject.scope, search.fails):
            search.start_count()
            with contextlib.suppress(_Fails):
                run_hypothesis(subject.scope, seed, index, search.test)
    except _Stop as stop:
        if stop.__cause__ is not None:
            raise stop.__cause__ from None
    search.round_numbers()
    return search.best


class _Search:
    def __init__(self, subject: Subject, names: list[str], failure: Failure, deadline: float) -> None:
        self._subject, self._names, self._deadline = subject, names, deadline
        self.best = failure
        self._verdicts = {_identity(failure.case): True}
        self.start_count()

    def start_count(self) -> None:
        self._draws = self._trials = 0

    def test(self, case: Case) -> None:
        if self.fails(case):
            raise _Fails

    def fails(self, case: Case) -> bool:
        self._draws += 1
        if self._draws > MOST_DRAWS or self._trials >= MOST_TRIALS or time.monotonic() > self._deadline:
            raise _Stop from None
        key = _identity(case)
        if key not in self._verdicts:
            try:
                self._verdicts[key] = _size(case) <= _size(self.best.case) and self._keep_if_it_fails(case)
            except Exception as error:
                raise _Stop from error
        return self._verdicts[key]

    def round_numbers(self) -> None:
        """Planted endowments have many digits. Rounding loses the planted equilibrium, which few failures need."""
        case = self.best.case
        for digits in ROUND_DIGITS:
            economy = _rounded(case.economy, digits)
            if economy == case.economy or time.monotonic() > self._deadline:
                return
            if economy is not None and self._keep_if_it_fails(
                Case(economy, None, arbitrage_free_prices(economy, case.prices))
            ):
                return

    def _keep_if_it_fails(self, case: Case) -> bool:
        """Whether the case fails the same property. If so, it is the best so far."""
        self._trials += 1
        found = examine(self._subject, case, self._names).failure
        if found is None or found.property != self.best.property:
            return False
        self.best = found
        return True


def _identity(case: Case) -> object:
    return case.economy, case.equilibrium is None, case.prices.p.tobytes(), case.prices.q.tobytes()


def _size(case: Case) -> tuple[int, int]:
    """Hypothesis may propose a larger economy that takes fewer choices to draw. That is not worth a solve."""
    economy = case.economy
    return economy.endowments.size, len(economy.contracts) + len(economy.firms) + len(features_of(economy))


def _rounded(economy: Economy, digits: int) -> Economy | None:
    """With its derived quantities at so many significant digits, if that leaves it valid."""

    def rounded(table: Array) -> Array:
        return np.reshape([float(f"{value:.{digits}g}") for value in table.flat], table.shape)

    data = in_full(economy)
    tables = [(contract, "issuing_cost") for contract in data["contracts"]]
    for agent in data["agents"]:
        tables += [(agent, "endowment"), (agent, "storage"), *((one, "output") for one in agent["activities"])]
    for owner, key in tables:
        owner[key] = rounded(owner[key])
    try:
        return from_full(data)
    except InputError:
        return None
