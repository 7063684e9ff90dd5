"""One example put to a solver. Each answer is asked for once, however many properties look at it."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geicheck._audit import NoOptimum, complete, verify
from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.candidates import Claim, read_claim
from geicheck._planted import Recipe
from geicheck._support.errors import InputError
from geicheck._support.messages import describe
from geicheck._verifier import Judgement, judge
from geicheck.testing._arbitrage_free_prices import demand_exists, prices_to_dict, satiates
from geicheck.testing._host import gave_up
from geicheck.testing._isolation import CallFailed
from geicheck.testing._solver_under_test import Subject

PROBLEMS_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Case:
    economy: Economy
    equilibrium: Candidate | None
    """The planted one, if there is one."""
    prices: Candidate
    """Free of arbitrage, and away from equilibrium."""
    recipe: Recipe | None = None
    """If it was drawn, what it was to contain."""


class Violation(Exception):
    """A property does not hold. `variant` is the rewritten economy on which it showed, if it was one."""

    def __init__(self, message: str, variant: Economy | None = None) -> None:
        super().__init__(message)
        self.variant = variant


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solver claimed, with plans supplied if it gave prices alone, and the verifier's judgement."""

    claim: Claim
    candidate: Candidate
    judgement: Judgement


class Trial:
    def __init__(self, subject: Subject, case: Case) -> None:
        self.subject, self.case = subject, case
        self.economy, self.tol = case.economy, subject.tol
        self.reason_for_giving_up = ""

    @cached_property
    def answer(self) -> Answer | None:
        return self.solve(self.economy)

    @cached_property
    def demanded(self) -> Answer | None:
        """Demand at the example's prices, unless there may be none, or they satiate somebody."""
        prices = self.case.prices
        return (
            self.demand(prices) if demand_exists(self.economy, prices) and not satiates(self.economy, prices) else None
        )

    def solve(self, economy: Economy) -> Answer | None:
        """None if the solver gives up. Raises `Violation` if it crashes, hangs or returns nonsense."""
        try:
            reply = self.subject.solver(self.subject.input_for(economy))
        except CallFailed as fault:
            raise Violation(f"The solver {fault}.") from fault
        if gave_up(reply):
            self.reason_for_giving_up = str((reply or {}).get("message", ""))
            return None
        claim = _read(economy, reply, "solver")
        # Anyone's numbers may overflow, which the verifier counts as an error.
        with np.errstate(all="ignore"):
            if claim.candidate.plans:
                return Answer(claim, claim.candidate, judge(economy, claim.candidate, self.tol))
            with contextlib.suppress(NoOptimum):
                candidate = complete(economy, claim.candidate, self.tol, claim.portfolios)
                if (judgement := judge(economy, candidate, self.tol)).accepted:
                    return Answer(claim, candidate, judgement)
        # The full audit is slower, but explains an arbitrage, and finds plans that clear near a tie or a rank drop.
        audit = verify(economy, reply, self.tol)
        return Answer(claim, audit._candidate, audit._judgement)

    def demand(self, prices: Candidate) -> Answer:
        assert self.subject.demand is not None
        try:
            reply = self.subject.demand(self.subject.input_for(self.economy), prices_to_dict(prices))
        except CallFailed as fault:
            raise Violation(f"The demand function {fault}.") from fault
        agents = reply.get("agents") if isinstance(reply, Mapping) else reply
        claim = _read(self.economy, prices_to_dict(prices) | {"agents": agents}, "demand function")
        if not claim.candidate.plans:
            raise Violation("The demand function returned no consumption plans.")
        candidate = replace(prices, plans=claim.candidate.plans)
        with np.errstate(all="ignore"):
            return Answer(claim, candidate, judge(self.economy, candidate, self.tol))


def _read(economy: Economy, reply: Any, who: str) -> Claim:
    if not isinstance(reply, Mapping):
        raise Violation(f"The {who} returned {describe(reply)}, and not a candidate.")
    try:
        return read_claim(economy, reply)
    except InputError as error:
        raise Violation(f"The {who}'s answer cannot be read: {'; '.join(error.problems[:PROBLEMS_SHOWN])}") from None
