"""Solves an economy by both methods, and gives the verdict on the two answers."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Limits
from geicheck._files.economies import load
from geicheck._referee import comparison, published_gaps, tables
from geicheck._referee.assumptions import with_assumptions
from geicheck._referee.comparison import CLOSE, price_gap, same_equilibrium
from geicheck._referee.result import Result
from geicheck._referee.settings import Settings
from geicheck._referee.solving import EconomySource, run
from geicheck._tables.model import Block, Document, Number, Paragraph, Table
from geicheck._verifier import judge

Verdict: TypeAlias = Literal["agree", "multiple-equilibria", "one-failed", "pseudo-equilibrium", "failed"]

OTHER_METHOD = {"walrasian": "mcp", "mcp": "walrasian"}
INSIDE = 0.01
"""A price lies between two others if it is at least this part of their distance from each."""


def check(
    economy: EconomySource,
    *,
    seed: int = 0,
    tol: float = 1e-9,
    backend: str = "newton",
    max_seconds: float = Limits.seconds,
    max_iterations: int = Limits.iterations,
    max_restarts: int = Limits.restarts,
    progress: bool = False,
) -> "Check":
    """Solve an economy by both methods, each from its own start, verify both answers and compare them.

    The options are those of `solve`, and the limits apply to each method.
    """
    settings = Settings(seed, tol, backend, Limits(max_seconds, max_iterations, max_restarts))
    return cross_check(load(economy), settings, {}, progress)


@dataclass(frozen=True, eq=False, repr=False)
class Check(tables.Abridged):
    """The two methods' results for one economy, and the verdict on them."""

    economy: Economy
    verdict: Verdict
    message: str
    results: dict[str, Result]
    """By method: "walrasian" and "mcp"."""

    @property
    def passed(self) -> bool:
        """Whether both methods found an equilibrium."""
        return self.verdict in ("agree", "multiple-equilibria")

    @property
    def differences(self) -> dict[str, float | None]:
        """The largest gap between the two answers in each quantity. Empty unless both are equilibria."""
        return {} if self._differences is None else dict(self._differences)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": self.economy._format,
            "name": self.economy.name,
            "verdict": self.verdict,
            "message": self._full_message,
            "results": {method: result.to_dict() for method, result in self.results.items()},
            "differences": self.differences,
            **self._best._remarks,
            "published": [source.to_dict() for source in self._published],
        }

    @property
    def _best(self) -> Result:
        """An equilibrium, else a pseudo-equilibrium, else a failure."""
        order = ("equilibrium", "pseudo-equilibrium", "failed")
        return min(self.results.values(), key=lambda result: order.index(result.status))

    @property
    def _full_message(self) -> str:
        """With the remark on a critical equilibrium, which is worked out only when it is to be shown."""
        if self.verdict == "agree":
            return self._best._with_degeneracy(self.message)
        remarks = [(method, result._degeneracy) for method, result in self.results.items()]
        return self.message + "".join(
            f" On the answer of {method}: {found.message}" for method, found in remarks if found
        )

    @cached_property
    def _differences(self) -> dict[str, float | None] | None:
        if any(result.status != "equilibrium" for result in self.results.values()):
            return None
        first, second = self.results.values()
        return comparison.differences(self.economy, first._candidate, second._candidate, first._not_unique)

    @cached_property
    def _published(self) -> tuple[published_gaps.SourceGaps, ...]:
        return published_gaps.compare_with_published(self._best) if self._best.status == "equilibrium" else ()

    def _summary(self) -> Document:
        """The verdict with its cause, and the equilibrium if there is one."""
        best, blocks = self._best, self._opening()
        if self.verdict == "multiple-equilibria":
            blocks += self._prices()
        elif best.status == "equilibrium":
            blocks += tables.overview(self.economy, best._candidate, best._not_unique, best._binding_limits)
        if not self.passed:
            blocks.append(self._errors())
        closing = f"{published_gaps.sentence(self._published)} --verbose shows the rest.".lstrip()
        document = Document(f"{self.economy.name}: {self.verdict}", [*blocks, Paragraph(closing)])
        return tables.abridged(document, tables.MOST_SUMMARY_ROWS)

    def _document(self) -> Document:
        economy, best, blocks = self.economy, self._best, self._opening()
        if self.verdict == "multiple-equilibria":
            blocks += self._prices()
            blocks += [block for name, each in self.results.items() for block in each._not_unique.blocks(f"{name}: ")]
        elif self.verdict != "failed":
            answer, marks = best._candidate, best._not_unique
            blocks += [*tables.by_date(economy, answer), *self._prices()]
            blocks += tables.returns(economy, answer, marks) if best.status == "equilibrium" else []
            blocks += tables.plans(economy, answer, best._rank_drop(), marks)
            blocks += [*tables.binding_limits(economy, best._binding_limits, marks), *marks.blocks()]
        blocks.append(self._errors())
        if self._differences is not None:
            blocks.append(_differences_table(self._differences))
        if self._published:
            blocks.append(published_gaps.table(self._published))
        return Document(f"{economy.name}: {self.verdict}", blocks)

    def _opening(self) -> list[Block]:
        return [Paragraph(f"Verdict: {self.verdict}. {self._full_message}"), tables.description(self.economy)]

    def _prices(self) -> list[Table]:
        # The prices of a method that failed would only distract from those of one that did not.
        shown = [result for result in self.results.values() if result.status == self._best.status]
        answers = {each.method: each._candidate for each in shown}
        return tables.prices(self.economy, answers, *(each._not_unique for each in shown))

    def _errors(self) -> Table:
        columns = {method: (result.status, result.errors, result.stats) for method, result in self.results.items()}
        return tables.errors(columns, self._best.tol)


def cross_check(economy: Economy, settings: Settings, starts: dict[str, Candidate], progress: bool = False) -> Check:
    """`check`, with a start for any method that is not to use its generic one."""
    results = {method: run(economy, method, settings, starts.get(method), progress) for method in OTHER_METHOD}
    verdict, message = _verdict(results, settings)
    return Check(economy, verdict, with_assumptions(economy, message), results)


def _verdict(results: dict[str, Result], settings: Settings) -> tuple[Verdict, str]:
    solved = [result for result in results.values() if result.status == "equilibrium"]
    unsolved = [result for result in results.values() if result.status != "equilibrium"]
    if not unsolved:
        return _compare(solved[0], solved[1], settings)
    if solved:
        found, missed = solved[0].method, unsolved[0]
        return (
            "one-failed",
            f"Only {found} found an equilibrium, and the verifier accepts it. {missed.method}: {missed.message}",
        )
    if pseudo := [result for result in unsolved if result.status == "pseudo-equilibrium"]:
        return (
            "pseudo-equilibrium",
            f"Neither method claims an equilibrium. {pseudo[0].method}: {pseudo[0].message}",
        )
    if unsolved[0].message == unsolved[1].message:
        return "failed", unsolved[0].message
    # A cause that either method found is the economy's, and so comes first.
    cause = next((result._cause for result in unsolved if result._cause), "")
    accounts = (
        f"{result.method}: {result.message.replace(f' {cause}', '') if cause else result.message}"
        for result in unsolved
    )
    return "failed", " ".join(filter(None, [cause, *accounts]))


def _compare(first: Result, second: Result, settings: Settings) -> tuple[Verdict, str]:
    if same_equilibrium(first.economy, first._candidate, second._candidate, settings.tol):
        message = f"Both methods found the same equilibrium, and the verifier accepts each at {settings.tol:g}."
        # A gap that shows in the printed prices needs its explanation.
        differ = price_gap(first._candidate, second._candidate) > CLOSE
        return "agree", first._with_degeneracy(message) if differ else message
    economy, ends = first.economy, (first._candidate, second._candidate)
    once = replace(settings, limits=replace(settings.limits, restarts=0))

    def reached(method: str, start: Candidate) -> Candidate | None:
        result = run(economy, method, once, start)
        return result._candidate if result.status == "equilibrium" else None

    def is_same(one: Candidate | None, other: Candidate) -> bool:
        return one is not None and same_equilibrium(economy, one, other, settings.tol)

    @cache
    def from_halfway(method: str) -> Candidate | None:
        return reached(method, comparison.convex_combination(economy, *ends, 0.5))

    # A price that binding limits leave open moves income between those who trade, so everything else moves with it.
    where = comparison.prices_apart_at_limits(economy, *ends)
    if where.any() and any(_lies_between(from_halfway(method), *ends, where) for method in OTHER_METHOD):
        return "agree", (
            f"The verifier accepts both answers at {settings.tol:g}. They hold the same positions where everybody is "
            "at a limit, and are two points of the interval of prices that this leaves open."
        )
    for result in (first, second):
        if is_same(again := reached(OTHER_METHOD[result.method], result._candidate), result._candidate):
            continue
        # On a continuum of equilibria nothing holds a method where it starts.
        others = chain([again, _demands_halfway(economy, *ends, settings.tol)], map(from_halfway, OTHER_METHOD))
        if any(other is not None and not any(is_same(other, end) for end in ends) for other in others):
            return "multiple-equilibria", (
                "The methods found two different equilibria, and there is a third near them. The verifier accepts "
                "all three, and there may be a continuum. `geicheck equilibria` looks for more."
            )
        return "one-failed", (
            f"The methods disagree. The verifier accepts both answers at {settings.tol:g}, but "
            f"{OTHER_METHOD[result.method]}, started at the answer of {result.method}, does not confirm it. "
            "Try a smaller tol, `geicheck equilibria` or `geicheck prove`."
        )
    return "multiple-equilibria", (
        "The methods found two different equilibria. The verifier accepts both, and each method confirms the "
        "other's when started there. `geicheck equilibria` looks for more."
    )


def _demands_halfway(economy: Economy, first: Candidate, second: Candidate, tol: float) -> Candidate | None:
    """The prices halfway, with the plans that are chosen there, if the verifier accepts them."""
    from geicheck._walrasian import NoOptimum, best_responses

    try:
        point = best_responses(economy, comparison.convex_combination(economy, first, second, 0.5), tol)
    except NoOptimum:
        return None
    return point if judge(economy, point, tol).accepted else None


def _lies_between(point: Candidate | None, first: Candidate, second: Candidate, where: NDArray[np.bool_]) -> bool:
    """In the contract prices that `where` picks."""
    if point is None:
        return False
    one, other, middle = (each.q_by_node[where] for each in (first, second, point))
    return bool(INSIDE < (middle - one) @ (other - one) / ((other - one) @ (other - one)) < 1 - INSIDE)


def _differences_table(differences: dict[str, float | None]) -> Table:
    gaps = {name: gap for name, gap in differences.items() if gap is not None}
    row = [Number(gap, ".8%" if name == "interest_rate" else tables.ERROR_SPEC) for name, gap in gaps.items()]
    return Table("Largest gap between the methods", [name.replace("_", " ") for name in gaps], [row])
