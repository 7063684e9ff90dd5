"""Everything that a report computes for one economy."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.candidates import Claim, read_claim
from geicheck._files.published import published_for
from geicheck._referee import Check, Settings, cross_check, same_equilibrium
from geicheck._report import sources
from geicheck._report.columns import Column
from geicheck._report.equilibria import Equilibrium, distinct
from geicheck._report.sources import Source
from geicheck._support.errors import InputError


@dataclass(frozen=True, eq=False)
class Analysis:
    folder: str
    """A short name, which is safe as a folder's and unique in the report."""
    check: Check
    published: list[Source]
    candidates: list[Source]
    methods: list[Source]
    equilibria: list[Equilibrium]

    @property
    def economy(self) -> Economy:
        return self.check.economy

    @property
    def sources(self) -> list[Source]:
        return [*self.published, *self.candidates, *self.methods]

    @cached_property
    def columns(self) -> list[Column]:
        """Every source's numbers, then each equilibrium's unless they would only repeat a method's."""
        own = [result._candidate for result in self.check.results.values()]
        extra = [each for each in self.equilibria if each.proved or each.point not in own]
        return [source.column for source in self.sources] + [each.column for each in extra]

    def equilibrium_of(self, source: Source) -> Equilibrium | None:
        if source.nearest is None:
            return None
        return _matching_equilibrium(self.economy, source.nearest, self.equilibria, self.check._best.tol)

    def to_dict(self) -> dict[str, Any]:
        return {
            "folder": self.folder,
            "name": self.economy.name,
            "format": self.economy._format,
            "verdict": self.check.verdict,
            "message": self.check._full_message,
            "sources": [_source_to_dict(source) for source in self.sources],
            "equilibria": [{"name": each.name, "proved": each.proved} for each in self.equilibria],
            "remarks": [each.not_unique.to_dict() for each in self.equilibria],
            "degenerate": self.check._best._remarks["degenerate"],
        }


def analyse(economy: Economy, folder: str, candidates: Mapping[str, Any], settings: Settings, proofs: bool) -> Analysis:
    claims = _read_claims(economy, candidates)
    check = cross_check(economy, settings, {})
    matches = {compared.label: compared.matches for compared in check._published}
    published = [
        sources.of_published(economy, each, matches.get(each.label), settings.tol) for each in published_for(economy)
    ]
    supplied = [sources.of_candidate(economy, name, candidates[name], claim) for name, claim in claims.items()]
    solved = [result._candidate for result in check.results.values() if result.status == "equilibrium"]
    nearby = [source.nearest for source in published + supplied if source.nearest]
    equilibria = distinct(economy, solved + nearby, settings.tol, proofs)
    methods = []
    for result in check.results.values():
        own = (
            _matching_equilibrium(economy, result._candidate, equilibria, settings.tol)
            if result._candidate in solved
            else None
        )
        methods.append(sources.of_method(result, own))
    return Analysis(folder, check, published, supplied, methods, equilibria)


def _read_claims(economy: Economy, candidates: Mapping[str, Any]) -> dict[str, Claim]:
    """Before anything is solved, so that a slip costs no time."""
    taken = {"walrasian", "mcp", *(each.label for each in published_for(economy))}
    claims, problems = {}, []
    for name, candidate in candidates.items():
        if not isinstance(name, str) or not name.strip():
            problems.append(f"candidates: expected a name for each, found {name!r}.")
        elif name in taken or name.startswith("equilibrium") or name.endswith("(proved)"):
            problems.append(
                f"candidates: the name {name!r} could be taken for one of the report's own. Choose another."
            )
        try:
            claims[name] = read_claim(economy, candidate)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return claims


def _matching_equilibrium(
    economy: Economy, point: Candidate, equilibria: list[Equilibrium], tol: float
) -> Equilibrium | None:
    return next((each for each in equilibria if same_equilibrium(economy, point, each.point, tol)), None)


def _source_to_dict(source: Source) -> dict[str, Any]:
    return {"name": source.name, "finding": source.finding, "errors": source.errors, "distance": source.distance}
