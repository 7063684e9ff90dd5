"""Looks for several equilibria, by random starts and deflation."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from geicheck._core.economy import Economy
from geicheck._core.search import Limits
from geicheck._files.economies import load
from geicheck._referee import tables
from geicheck._referee.assumptions import with_assumptions
from geicheck._referee.comparison import same_equilibrium
from geicheck._referee.result import Result
from geicheck._referee.settings import Settings
from geicheck._referee.solving import EconomySource, at_centre, results
from geicheck._support.errors import InputError
from geicheck._support.messages import counted
from geicheck._support.progress import Progress
from geicheck._support.workers import Workers
from geicheck._tables.model import Block, Document, Paragraph

STARTS = 60
BATCH = 10
"""Starts that share one model and deflate each other's equilibria. Fixed, so that jobs change nothing."""
MOST_SHOWN = 5
SORT_DECIMALS = 6
"""Prices that are equal but for rounding must not decide the order."""


def equilibria(
    economy: EconomySource,
    *,
    starts: int = STARTS,
    seed: int = 0,
    tol: float = 1e-9,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Result]:
    """The distinct verified equilibria that `starts` attempts reach, by price. There may be more."""
    return run_multistart(load(economy), starts, Settings(seed, tol), Workers(jobs, scheduler), progress).equilibria


@dataclass(frozen=True)
class Multistart:
    """What a search for several equilibria found."""

    economy: Economy
    starts: int
    equilibria: list[Result]
    failures: list[Result]

    @property
    def message(self) -> str:
        if not self.equilibria:
            best = min(self.failures, key=lambda result: (result.status == "failed", max(result.errors.values())))
            return f"None found in {counted(self.starts, 'start')}. The closest batch says: {best.message}"
        return with_assumptions(
            self.economy,
            f"Found {len(self.equilibria)} in {counted(self.starts, 'start')}, each accepted by the "
            "verifier. There may be more: the list is not claimed to be complete.",
        )

    def to_dict(self) -> dict[str, Any]:
        found = [result.to_dict() for result in self.equilibria]
        remarks = [result._remarks for result in self.equilibria]
        about = {"format": self.economy._format, "message": self.message, "starts": self.starts}
        return about | {"equilibria": found, "remarks": remarks}

    def _summary(self) -> Document:
        """Of many equilibria, as on a curve of them, only the first are set out."""
        if len(self.equilibria) <= MOST_SHOWN:
            return tables.abridged(self._document())
        document = replace(self, equilibria=self.equilibria[:MOST_SHOWN])._document()
        opening = Paragraph(f"{self.message} These are the first {MOST_SHOWN}, and --verbose shows all.")
        return tables.abridged(replace(document, blocks=[opening, *document.blocks[1:]]))

    def _document(self) -> Document:
        found = {f"#{number}": result for number, result in enumerate(self.equilibria, 1)}
        blocks: list[Block] = [Paragraph(self.message)]
        blocks += [
            Paragraph(f"{label}: {each._degeneracy.message}") for label, each in found.items() if each._degeneracy
        ]
        blocks.append(tables.description(self.economy))
        if found:
            answers = {label: result._candidate for label, result in found.items()}
            blocks += tables.prices(self.economy, answers, *(result._not_unique for result in self.equilibria))
        for label, result in found.items():
            plans = tables.plans(self.economy, result._candidate, None, result._not_unique)
            plans += tables.binding_limits(self.economy, result._binding_limits, result._not_unique)
            blocks += [replace(table, title=f"{label}: {table.title}") for table in plans]
            blocks += result._not_unique.blocks(f"{label}: ")
        return Document(f"{self.economy.name}: equilibria", blocks)


def run_multistart(economy: Economy, starts: int, settings: Settings, workers: Workers, progress: bool) -> Multistart:
    if not isinstance(starts, int) or starts < 1:
        raise InputError(f"starts: expected a positive whole number, found {starts!r}.")
    batches = [(number, min(BATCH, starts - done)) for number, done in enumerate(range(0, starts, BATCH))]
    found: list[Result] = []
    failures: list[Result] = []
    with Progress(progress) as line:
        for number, batch in enumerate(workers.map(partial(_run_batch, economy, settings), batches), 1):
            for result in batch:
                if result.status != "equilibrium":
                    failures.append(result)
                elif _is_new(result, found):
                    found.append(result)
            line.show(f"batch {number} of {len(batches)}: {len(found)} found")
    found = [at_centre(result) for result in found]
    found.sort(key=lambda result: np.append(result.p, result.q_by_node).round(SORT_DECIMALS).tolist())
    return Multistart(economy, starts, found, failures)


def _run_batch(economy: Economy, settings: Settings, batch: tuple[int, int]) -> list[Result]:
    """The methods take turns: the MCP deflates what it has found, and the Walrasian method has other basins."""
    number, starts = batch
    method = ("mcp", "walrasian")[number % 2]
    seed = int(np.random.SeedSequence([settings.seed, number]).generate_state(1)[0])
    search = replace(settings, seed=seed, limits=Limits(restarts=starts - 1)).search(None)
    kept: list[Result] = []
    for result in results(economy, method, search, settings.solver(method)(economy, search)):
        if result.status != "equilibrium":
            kept.append(result)
        elif _is_new(result, kept):
            kept.append(result)
            search.found.append(result._candidate)
    return kept


def _is_new(result: Result, known: list[Result]) -> bool:
    return not any(same_equilibrium(result.economy, result._candidate, other._candidate, result.tol) for other in known)
