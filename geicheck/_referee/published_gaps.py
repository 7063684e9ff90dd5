"""How far published values lie from the equilibrium that was found. Nothing here bears on a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.search import Limits
from geicheck._files.published import Printed, Published, reference_for
from geicheck._referee.asset_markets import AssetMarkets
from geicheck._referee.comparison import same_equilibrium
from geicheck._referee.result import Result
from geicheck._referee.settings import Settings
from geicheck._referee.solving import run
from geicheck._support.arrays import Array
from geicheck._tables.model import Cell, Number, Table

EXTRA_DECIMALS = 1
"""Our value is shown to one more decimal than the printed one, so that rounding can be seen."""


@dataclass(frozen=True)
class Gap:
    """The entry of one printed quantity that lies furthest from ours."""

    quantity: str
    where: str
    printed: float
    computed: float
    gap: float
    decimals: int
    matches: bool
    """Whether every entry is within its printed precision, or the tolerance that its source gives."""


@dataclass(frozen=True)
class SourceGaps:
    label: str
    source: str
    other_equilibrium: bool
    """Whether the source prints another equilibrium than the one found, and was compared with that."""
    gaps: tuple[Gap, ...]

    @property
    def matches(self) -> bool:
        return all(gap.matches for gap in self.gaps)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"gaps": [asdict(gap) for gap in self.gaps], "matches": self.matches}


def compare_with_published(result: Result) -> tuple[SourceGaps, ...]:
    """Each printed solution of the result's economy against it."""
    record = reference_for(result.economy)
    if record is None:
        return ()
    compared = []
    for source in record.published:
        nearest = _equilibrium_near(source, result) if "multiple-equilibria" in record.outcomes else result
        gaps = tuple(_gaps(source, nearest))
        compared.append(SourceGaps(source.label, source.source, nearest is not result, gaps))
    return tuple(compared)


def sentence(sources: Sequence[SourceGaps]) -> str:
    matching = sum(source.matches for source in sources)
    return f"Published solutions that match: {matching} of {len(sources)}." * bool(sources)


def table(sources: Sequence[SourceGaps]) -> Table:
    rows: list[list[Cell]] = []
    for source in sources:
        for gap in source.gaps:
            finding = "matches" if gap.matches else "off"
            rows.append(
                [
                    source.label,
                    gap.quantity,
                    gap.where,
                    Number(gap.printed, f".{gap.decimals}f"),
                    Number(gap.computed, f".{gap.decimals + EXTRA_DECIMALS}f"),
                    Number(gap.gap, ".1e"),
                    finding + (" (another equilibrium)" if source.other_equilibrium else ""),
                ]
            )
    header = ["source", "quantity", "worst entry", "printed", "computed", "gap", "finding"]
    note = '"off" means beyond the printed precision. Published values never change the verdict.'
    return Table("Published values", header, rows, note=note)


def _equilibrium_near(source: Published, result: Result) -> Result:
    """Where there are several equilibria, a source must not be called wrong for printing another one."""
    if source.spot_prices is None:
        return result
    start = Candidate(source.spot_prices.values, result.q if source.q is None else source.q.values)
    settings = Settings(tol=result.tol, limits=Limits(restarts=0))
    found = [run(result.economy, method, settings, start) for method in ("walrasian", "mcp")]
    solved = [each for each in (result, *found) if each.status == "equilibrium"]
    near = min(solved, key=lambda each: np.abs(each.p - start.p).max(), default=result)
    return result if same_equilibrium(result.economy, near._candidate, result._candidate) else near


def _gaps(source: Published, result: Result) -> Iterator[Gap]:
    economy = result.economy
    agents = [agent.name for agent in economy.agents]
    contracts = [contract.name for contract in economy.contracts]
    rate = result.interest_rate
    quantities: list[tuple[str, Printed | None, Any, list[Sequence[str]]]] = [
        ("p", source.spot_prices, result.p, [economy.nodes, economy.goods]),
        ("q", source.q, result.q, [contracts]),
        ("q by node", source.q_by_node, result.q_by_node, [economy.nodes, contracts]),
        ("interest %", source.interest_percent, None if rate is None else 100 * rate, []),
        (
            "consumption",
            source.consumption,
            [plan.consumption for plan in result.agents],
            [agents, economy.nodes, economy.goods],
        ),
        ("portfolios", source.portfolios, [plan.portfolio for plan in result.agents], [agents, contracts]),
    ]
    for quantity, printed, computed, axes in quantities:
        if printed is not None and computed is not None:
            yield _gap(quantity, printed, np.asarray(computed), axes)
    if source.sigma is not None:
        yield _gap("q from σ", _priced_by(source.sigma, result), result.q, [contracts])


def _priced_by(sigma: Printed, result: Result) -> Printed:
    """σ is not unique, so it is judged by the contract prices that it implies."""
    payoffs = AssetMarkets(result.economy, result._candidate).payoffs
    decimals = np.full(len(result.q), sigma.decimals.min())
    return replace(sigma, values=sigma.values @ payoffs, decimals=decimals, allowance=sigma.allowance @ payoffs)


def _gap(quantity: str, printed: Printed, computed: Array, axes: list[Sequence[str]]) -> Gap:
    gaps = np.abs(printed.values - computed)
    # A number printed without decimals is exact, such as an untraded position, and ours is exact to rounding.
    allowance = np.maximum(printed.allowance, 0.5 * 10.0 ** -float(printed.decimals.max()) * (printed.decimals == 0))
    worst = np.unravel_index(np.argmax(gaps), gaps.shape)
    return Gap(
        quantity,
        where=", ".join(labels[int(index)] for labels, index in zip(axes, worst, strict=True)),
        printed=float(printed.values[worst]),
        computed=float(computed[worst]),
        gap=float(gaps[worst]),
        decimals=int(printed.decimals.max()),
        matches=bool(np.all(gaps <= allowance)),
    )
