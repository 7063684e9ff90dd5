"""The sources that a report compares: published solutions, the two methods, and the user's candidates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geicheck._audit import Audit, verify
from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.candidates import Claim
from geicheck._files.published import Published
from geicheck._referee import Result
from geicheck._report.columns import MOST_DECIMALS, Column, quantities
from geicheck._report.equilibria import Equilibrium, distance
from geicheck._report.rounding import Recomputation, claimed_tables, printed_decimals, published_tables, recompute


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    column: Column
    """Its prices, with its own plans or else the demands at those prices."""
    finding: str
    """In a word or two."""
    errors: dict[str, float]
    """The verifier's. Empty where no plan is optimal, as under an arbitrage, and none is given."""
    distance: dict[str, float]
    """The largest relative gaps in p, q and consumption from `nearest`."""
    nearest: Candidate | None
    """The equilibrium that a solver reaches from its prices."""
    message: str = ""
    recomputation: Recomputation | None = None
    published: Published | None = None


def of_method(result: Result, equilibrium: Equilibrium | None) -> Source:
    economy, point = result.economy, result._candidate
    values = quantities(economy, point)
    if result.status == "pseudo-equilibrium":
        # No portfolio delivers its transfers, so none is shown.
        del values["portfolios"], values["contract_excess"]
    label = result.method + ("" if result.status == "equilibrium" else f" ({result.status})")
    gaps = {} if equilibrium is None else distance(economy, point, equilibrium)
    column = Column(label, values).marking(economy, result._not_unique)
    return Source(result.method, column, result.status, result.errors, gaps, point if equilibrium else None)


def of_published(economy: Economy, published: Published, matches: bool | None, tol: float) -> Source:
    """`matches` says whether its printed digits are an equilibrium's, if one was found to compare with."""
    prices, others = published_tables(economy, published)
    audit = verify(economy, {name: table.values for name, table in prices.items()}, tol)
    source = _audited(published.label, audit, plans_given=False)
    printed = {name: getattr(published, name) for name in ("p", "q", "sigma", "interest_percent")}
    values = dict(source.column.values) | {name: table.values for name, table in printed.items() if table}
    if published.sigma:
        values["p_tilde"] = np.append(1.0, published.sigma.values)[:, None] * values["p"]
    return replace(
        source,
        column=Column(published.label, values, min(published.decimals, MOST_DECIMALS)),
        finding="" if matches is None else "matches" if matches else "differs",
        recomputation=recompute(economy, prices, others),
        published=published,
    )


def of_candidate(economy: Economy, name: str, candidate: Any, claim: Claim) -> Source:
    audit = verify(economy, candidate)
    source = _audited(name, audit, bool(claim.candidate.plans))
    places = {key: count for key in ("p", "q") if (count := printed_decimals(source.column.values[key]))}
    source = replace(source, column=replace(source.column, places=places))
    if audit.verdict == "equilibrium":
        return source
    return replace(source, recomputation=recompute(economy, *claimed_tables(economy, claim, audit.tol)))


def _audited(name: str, audit: Audit, plans_given: bool) -> Source:
    point, nearest = audit._candidate, audit._nearest
    errors = audit.errors
    gaps = {name: gap for name, gap in nearest.distance.items() if gap is not None} if nearest else {}
    if audit._obstacle and audit.verdict != "equilibrium" and not plans_given:
        point, errors = replace(point, plans=()), {}
        gaps.pop("consumption", None)
    column = Column(name, quantities(audit.economy, point))
    return Source(name, column, audit.verdict, errors, gaps, nearest.equilibrium if nearest else None, audit.message)
