"""Collecting everything that is wrong with an input."""

from dataclasses import dataclass, field

from geicheck._parsing.limits import MAX_PROBLEMS
from geicheck._support.errors import InputError


class Unreadable(Exception):
    """One value is wrong. Whoever catches this knows where the value stands."""


@dataclass
class Findings:
    """The problems and notes of one input."""

    source: str = ""
    """The file's name, if there is a file."""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def problem(self, place: str, text: str) -> None:
        if len(self.problems) == MAX_PROBLEMS:
            raise self.refusal(f"stopped after {MAX_PROBLEMS} problems")
        self.problems.append(self._located(place, text))

    def note(self, place: str, text: str) -> None:
        self.notes.append(self._located(place, text))

    def refusal(self, text: str = "") -> InputError:
        """The error for a problem after which nothing more can be read."""
        return InputError(*self.problems, *[self._located("", text)] * bool(text))

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def _located(self, place: str, text: str) -> str:
        return ": ".join(filter(None, (self.source, place, text)))
