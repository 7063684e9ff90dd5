"""The tables that follow the one in the layout of Table 1: prices, state prices, payoffs, errors and settings."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import metadata

import numpy as np

from geicheck._referee import Settings
from geicheck._referee.tables import Rows, transfers
from geicheck._report.analysis import Analysis
from geicheck._report.columns import Column, Quantities, typical_sizes
from geicheck._support.version import __version__
from geicheck._tables.cells import digits
from geicheck._tables.layout import without_empty_columns
from geicheck._tables.model import Cell, Number, Table
from geicheck._verifier import payoff_rank, state_price_ranges

PROVED = "†"
# Smaller errors and distances differ from one processor to the next, and say nothing about a source.
_NOISE = 1e-7
# The range of each state's price takes two linear programs over all states.
_MOST_RANGES = 50
_LIBRARIES = ("numpy", "scipy", "pyomo", "pounce-solver", "python-flint", "matplotlib")


def prices(analysis: Analysis) -> list[Table]:
    economy = analysis.economy
    nodes, contracts = economy.nodes, list(enumerate(economy.contracts))
    entries: list[tuple[str, str, tuple[int, ...]]] = [
        (f"p: {node}, {good}", "p", (n, g))
        for n, node in enumerate(nodes)
        for g, good in enumerate(economy.goods)
        if g > 0 and (n or economy.consumption_today)
    ]
    entries += [(f"q: {contract.name}", "q", (j,)) for j, contract in contracts]
    if any("interest_percent" in column.values for column in analysis.columns):
        entries.append(("interest rate, %", "interest_percent", ()))
    later = economy.tree.inner[1:].tolist()
    entries += [(f"q: {nodes[n]}, {contract.name}", "q_by_node", (n, j)) for n in later for j, contract in contracts]
    sizes, columns = typical_sizes(economy), analysis.columns
    proved = {source.column: analysis.equilibrium_of(source) for source in analysis.sources}
    exact_columns = [found.column if (found := proved.get(column)) else column for column in columns]

    def row(number: int) -> list[Cell]:
        label, name, index = entries[number]
        pairs = zip(columns, exact_columns, strict=True)
        return [label, *(_with_proof_mark(column, exact, name, index, sizes) for column, exact in pairs)]

    rows = Rows(row, len(entries))
    note = f"{PROVED} Every digit shown is that of the proved equilibrium." * any(e.proved for e in analysis.equilibria)
    header = ["price", *(column.label for column in columns)]
    return [Table("Spot prices, contract prices and the interest rate", header, rows, note=note)] if rows else []


def _with_proof_mark(column: Column, exact: Column, name: str, index: tuple[int, ...], sizes: Quantities) -> Cell:
    cell = column.cell(name, index, sizes)
    if cell is None or exact.radii is None:
        return cell
    true = replace(exact, decimals=column.decimals, places=column.places).cell(name, index, sizes)
    return replace(cell, mark=PROVED + cell.mark) if true and digits(true) == digits(cell) else cell


def state_prices(analysis: Analysis) -> list[Table]:
    economy, sizes = analysis.economy, typical_sizes(analysis.economy)
    columns = [column for column in analysis.columns if "sigma" in column.values]
    ranges = []
    has_ranges = economy.tree.depth == 1 and len(economy.states) <= _MOST_RANGES
    for equilibrium in analysis.equilibria if has_ranges else ():
        if (ends := state_price_ranges(economy, equilibrium.point.p, equilibrium.point.q)) is not None:
            suffix = equilibrium.name.removeprefix("equilibrium")
            ranges += [Column(f"{word}{suffix}", {"sigma": ends[:, side]}) for side, word in enumerate(("from", "to"))]
    rows = Rows(
        lambda s: [economy.states[s], *(column.cell("sigma", (s,), sizes) for column in columns + ranges)],
        len(economy.states),
    )
    header = ["state", *(column.label for column in columns + ranges)]
    groups = [("", 1 + len(columns)), ("no-arbitrage range", len(ranges))] if ranges else []
    note = "Any positive σ that prices the contracts fits an equilibrium, so sources need not agree on it."
    if ranges:
        note += " The range is that of each state's price over all those σ."
    if any(column.radii is not None for column in columns):
        note += " A proved σ is the first agent's own valuation."
    return [Table("State prices σ", header, rows, groups, note)] if rows and columns + ranges else []


def payoffs(analysis: Analysis) -> list[Table]:
    """The rank of the payoffs at each source's prices, and for a pseudo-equilibrium what they cannot deliver."""
    economy, best = analysis.economy, analysis.check._best
    if not economy.contracts:
        return []
    rows: list[list[Cell]] = []
    for column in analysis.columns:
        found = payoff_rank(economy, column.values["p"], column.values.get("q_by_node"))
        ranks = [Number(found.rank, "d"), Number(found.generic_rank, "d")]
        rows.append([column.label, *ranks, Number(found.condition, ".3g")])
    where = f"Markets are complete at rank {len(economy.states)}."
    if economy.tree.depth > 1:
        where = "At the node whose payoffs have lost the most rank, or else are nearest to losing some."
    note = (
        f"{where} The generic rank is that at almost all spot prices. "
        "The larger the condition number, the more portfolios move with prices."
    )
    tables = [Table("Payoff rank", ["source", "rank", "generic rank", "condition number"], rows, note=note)]
    if (drop := best._rank_drop()) is not None:
        tables.append(transfers(economy, drop))
    return tables


def errors(analysis: Analysis) -> Table:
    conditions, gaps = list(analysis.methods[0].errors), ["p", "q", "consumption"]
    if not analysis.economy.contracts:
        gaps.remove("q")
    if len(analysis.economy.goods) == 1:
        gaps.remove("p")
    rows: list[list[Cell]] = []
    for source in analysis.sources:
        nearest = analysis.equilibrium_of(source) if len(analysis.equilibria) > 1 else None
        measures = [*_above_noise(source.distance, gaps), *_above_noise(source.errors, conditions)]
        rows.append([source.name, source.finding, nearest.name if nearest else None, *measures])
    groups = [("", 3), ("distance from the equilibrium", len(gaps)), ("the verifier's errors", len(conditions))]
    note = f"All are relative, and 0 stands for less than {_NOISE:g}."
    if any(equilibrium.plans_not_unique for equilibrium in analysis.equilibria):
        note += " The methods' plans are not compared where the equilibrium leaves a choice."
    if analysis.published:
        note += " A published solution matches if its digits are an equilibrium's. Its errors then come from rounding."
    return without_empty_columns(
        Table("Distance and errors", ["source", "finding", "nearest", *gaps, *conditions], rows, groups, note)
    )


def _above_noise(found: dict[str, float], names: Sequence[str]) -> Iterator[Cell]:
    for value in (found.get(name, np.nan) for name in names):
        yield None if np.isnan(value) else Number(0, "d") if value < _NOISE else Number(value, ".1e")


def provenance(settings: Settings) -> str:
    versions = [f"geicheck {__version__}", f"Python {platform.python_version()}"]
    for library in _LIBRARIES:
        versions += [f"{library} {found.version}" for found in list(metadata.distributions(name=library))[:1]]
    limits = settings.limits
    return (
        f"Tolerance {settings.tol:g}, seed {settings.seed}, MCP back end {settings.backend}; each method may use "
        f"{limits.iterations} iterations, {limits.restarts} restarts and {limits.seconds:g} seconds. "
        f"{', '.join(versions)}."
    )
