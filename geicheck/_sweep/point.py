"""The cross-check at one point of a sweep."""

from dataclasses import dataclass
from typing import Any

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import Settings, cross_check
from geicheck._support.errors import InputError
from geicheck._sweep.fields import vary


@dataclass(frozen=True, eq=False)
class Point:
    verdict: str
    """That of `check`, or "invalid" where the values make no valid economy."""
    message: str
    answers: dict[str, Candidate]
    """The verified equilibrium of each method that found one."""
    error: float | None = None
    """The verifier's largest error in those."""

    @property
    def answer(self) -> Candidate | None:
        return next(iter(self.answers.values()), None)

    @property
    def solved(self) -> bool:
        return self.verdict in ("agree", "multiple-equilibria")

    def to_dict(self) -> dict[str, Any]:
        answers = {method: answer.to_dict() for method, answer in self.answers.items()}
        return {"verdict": self.verdict, "message": self.message, "answers": answers, "error": self.error}


def solve_point(base: Economy, settings: Settings, task: tuple[dict[str, float], dict[str, Candidate]]) -> Point:
    """Cross-check the economy with the given values, each method from its own earlier answer."""
    values, starts = task
    try:
        economy = vary(base, values)
    except InputError as error:
        return Point("invalid", " ".join(error.problems), {})
    checked = cross_check(economy, settings, starts)
    found = [result for result in checked.results.values() if result.status == "equilibrium"]
    largest = max((max(result.errors.values()) for result in found), default=None)
    return Point(checked.verdict, checked.message, {result.method: result._candidate for result in found}, largest)
