"""The whole of a fuzzing run.

1. Draw an economy from the seed and the example's index (`_examples`, `_strategies`).
2. Give it to the solver (`_solver_under_test`), and have the verifier judge the answer (`_trial`).
3. Check the properties in turn, up to the first that fails (`_properties`).
4. Shrink each failing example (`_shrinking`), save it (`_failure_files`), and report (`_report`).

Examples are counted in the order of their index, so the report does not depend on where they run.
"""

import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from geicheck._support.errors import InputError
from geicheck._support.progress import Progress
from geicheck._support.workers import Workers
from geicheck.testing._examples import try_example
from geicheck.testing._failure_files import check_folder, load_case, save_failure
from geicheck.testing._features import FEATURES, FEATURES_WITH_LEVELS, features_of
from geicheck.testing._properties import PROPERTIES, Failure, Outcome, available, examine, reason_to_skip
from geicheck.testing._report import FuzzReport
from geicheck.testing._shrinking import shrink
from geicheck.testing._solver_under_test import Subject

FORMAT = 1
SHRINK_SECONDS = 60.0
"""Only a solver that is slow, or hangs, meets this before the limit on the number of attempts."""
LOG_SECONDS = 10.0
"""How often a log that is no terminal gets a line of progress."""
SHORTHAND_HINT = (
    "The solver passes when the same economy is written in full. A file may leave out defaults, and give one row for"
    " all. If the solver is not meant to read that, add --without shorthand."
)


@dataclass(frozen=True)
class Campaign:
    """How much to run, and where."""

    examples: int = 100
    seed: int = 0
    max_seconds: float | None = None
    max_failures: int = 1
    workers: Workers = field(default_factory=Workers)
    out: Path | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        problems = [
            f"{name}: expected a whole number of at least {least}, found {value!r}."
            for name, least in (("examples", 1), ("seed", 0), ("max_failures", 1))
            if not (isinstance(value := getattr(self, name), Integral) and int(value) >= least)
        ]
        if self.max_seconds is not None and not (isinstance(self.max_seconds, Real) and self.max_seconds > 0):
            problems.append(f"max_seconds: expected a positive number, found {self.max_seconds!r}.")
        if problems:
            raise InputError(*problems)
        if self.out is not None:
            check_folder(self.out)


def run(subject: Subject, campaign: Campaign) -> FuzzReport:
    with subject, _progress(campaign.progress) as show:
        outcomes, stopped = _try_examples(subject, campaign, show)
        seconds = min(SHRINK_SECONDS, campaign.max_seconds or math.inf)
        entries: dict[object, dict[str, Any]] = {}
        for index, outcome in enumerate(outcomes):
            if outcome.failure is not None:
                show(f"shrinking example {index + 1}, which failed {outcome.failure.property}")
                failure = shrink(subject, campaign.seed, index, outcome.failure, seconds)
                if (key := (failure.property, failure.case.economy)) not in entries:
                    saved = () if campaign.out is None else save_failure(subject, failure, campaign.out)
                    entries[key] = _entry(subject, failure, *saved)
    return _report(subject, int(campaign.seed), outcomes, list(entries.values()), stopped)


def replay(subject: Subject, source: str) -> FuzzReport:
    """Check every property on one economy."""
    case = load_case(source)
    with subject:
        outcome = examine(subject, case, available(subject))
        failures = [_entry(subject, outcome.failure, source)] if outcome.failure else []
    return _report(subject, None, [outcome], failures, None)


def _try_examples(
    subject: Subject, campaign: Campaign, show: Callable[[str], None]
) -> tuple[list[Outcome], str | None]:
    """The outcomes, and the limit that cut them short, if one did."""
    deadline = time.monotonic() + (campaign.max_seconds or math.inf)
    outcomes: list[Outcome] = []
    failures = 0
    for outcome in campaign.workers.map(partial(try_example, subject, campaign.seed), range(campaign.examples)):
        outcomes.append(outcome)
        failures += outcome.failure is not None
        show(f"example {len(outcomes)} of {campaign.examples}, {failures} failed")
        if len(outcomes) < campaign.examples and (failures >= campaign.max_failures or time.monotonic() > deadline):
            return outcomes, "failures" if failures >= campaign.max_failures else "time"
    return outcomes, None


@contextmanager
def _progress(enabled: bool) -> Iterator[Callable[[str], None]]:
    """A function that rewrites one line on a terminal, and elsewhere logs a line now and then."""
    due = time.monotonic() + LOG_SECONDS

    def log(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            print(f"geicheck: {text}", file=sys.stderr, flush=True)
            due = time.monotonic() + LOG_SECONDS

    with Progress(enabled) as line:
        yield log if enabled and not sys.stderr.isatty() else line.show


def _entry(
    subject: Subject, failure: Failure, file: Path | str | None = None, command: str | None = None
) -> dict[str, Any]:
    case, features = failure.case, features_of(failure.case.economy, failure.case.equilibrium)
    return {
        "property": failure.property,
        "message": failure.message,
        "file": file and str(file),
        "replay": command,
        "economy": subject.input_for(case.economy),
        "features": [name for name in FEATURES if name in features],
        "hint": SHORTHAND_HINT if _is_due_to_shorthand(subject, failure) else None,
    }


def _is_due_to_shorthand(subject: Subject, failure: Failure) -> bool:
    if subject.method or "shorthand" in subject.scope.without:
        return False
    given_in_full = replace(subject, scope=subject.scope.without_shorthand())
    outcome = examine(given_in_full, failure.case, list(dict.fromkeys(["well-formed", failure.property])))
    return outcome.failure is None and not outcome.gave_up


def _report(
    subject: Subject, seed: int | None, outcomes: list[Outcome], failures: list[dict[str, Any]], stopped: str | None
) -> FuzzReport:
    held = Counter(name for outcome in outcomes for name in outcome.held)
    features = Counter(name for outcome in outcomes for name in outcome.features)
    in_use = Counter(name for outcome in outcomes for name in outcome.in_use)
    failed = {failure["property"] for failure in failures}
    properties = {}
    for name in PROPERTIES:
        status = "failed" if name in failed else "passed" if held[name] else "skipped"
        reason = (reason_to_skip(subject, name) or "no example reached it") if status == "skipped" else None
        properties[name] = {"status": status, "held": held[name], "reason": reason}
    return FuzzReport(
        {
            "format": FORMAT,
            "verdict": "failed" if failures else "passed",
            "solver": subject.label,
            "seed": seed,
            "examples": len(outcomes),
            "planted": sum(outcome.planted for outcome in outcomes),
            "gave_up": sum(outcome.gave_up and not outcome.planted for outcome in outcomes),
            "stopped": stopped,
            "properties": properties,
            "features": {name: features[name] for name in subject.scope.allowed(FEATURES)},
            "in_use": {name: in_use[name] for name in subject.scope.allowed(FEATURES_WITH_LEVELS)},
            "failures": failures,
        }
    )
