"""Checks many economies, and sums them up in one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from geicheck._core.economy import Economy
from geicheck._referee.assumptions import with_assumptions
from geicheck._referee.checking import Check, check
from geicheck._referee.tables import ERROR_SPEC
from geicheck._support.progress import Progress
from geicheck._support.workers import Workers
from geicheck._tables.model import Cell, Document, Number, Paragraph, Table


@dataclass(frozen=True)
class LabelledCheck:
    label: str
    check: Check
    outcomes: tuple[str, ...]
    """The verdicts that are documented for it, if any are."""

    @property
    def as_expected(self) -> bool:
        return self.check.verdict in self.outcomes if self.outcomes else self.check.passed


@dataclass(frozen=True)
class Summary:
    entries: list[LabelledCheck]

    @property
    def passed(self) -> bool:
        return all(entry.as_expected for entry in self.entries)

    def to_dict(self) -> dict[str, Any]:
        checks = [
            {"economy": entry.label, "as_expected": entry.as_expected} | entry.check.to_dict() for entry in self.entries
        ]
        format = max(entry.check.economy._format for entry in self.entries)
        return {"format": format, "passed": self.passed, "checks": checks}

    def _document(self) -> Document:
        header = ["economy", "verdict", "walrasian", "mcp", "price gap", "published"]
        groups = [("", 2), ("largest error", 2), ("", 2)]
        table = Table("", header, [_row(entry) for entry in self.entries], groups)
        unexpected = [
            Paragraph(f"{entry.label}: {entry.check.verdict}. {entry.check.message}")
            for entry in self.entries
            if not entry.as_expected
        ]
        remarks = [Paragraph(f"{entry.label}: {remark}") for entry in self.entries if (remark := _remarks(entry.check))]
        wanted = "their documented outcome" if self.entries[0].outcomes else "an equilibrium by both methods"
        total = Paragraph(f"{len(self.entries) - len(unexpected)} of {len(self.entries)} economies have {wanted}.")
        return Document("", [total, *unexpected, table, *remarks])


def check_all(
    economies: Sequence[tuple[str, Economy, tuple[str, ...]]], options: dict[str, Any], workers: Workers
) -> Summary:
    """Check each labelled economy against its documented outcomes. `options` are those of `check`."""
    checks = workers.map(partial(check, **options), [economy for _, economy, _ in economies])
    entries = []
    with Progress() as line:
        for (label, _, outcomes), checked in zip(economies, checks, strict=True):
            entries.append(LabelledCheck(label, checked, outcomes))
            line.show(f"checked {len(entries)} of {len(economies)}")
    return Summary(entries)


def _remarks(checked: Check) -> str:
    """On what is not unique, on a critical equilibrium, and on what was assumed."""
    return with_assumptions(checked.economy, checked._best._with_degeneracy(checked._best._not_unique.sentence)).strip()


def _row(entry: LabelledCheck) -> list[Cell]:
    checked = entry.check
    errors = [Number(max(result.errors.values()), ERROR_SPEC) for result in checked.results.values()]
    gaps = [gap for name, gap in checked.differences.items() if name in ("p", "q") and gap is not None]
    matching = sum(source.matches for source in checked._published)
    return [
        entry.label,
        checked.verdict,
        *errors,
        Number(max(gaps), ERROR_SPEC) if gaps else None,
        f"{matching} of {len(checked._published)} match" if checked._published else None,
    ]
