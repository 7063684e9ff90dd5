"""Tables of prices, plans and errors, labelled with the user's own names."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee.interest import interest_rate
from geicheck._referee.uniqueness import MARK, NotUnique
from geicheck._support.arrays import Array
from geicheck._support.messages import counted, listed
from geicheck._tables.model import Cell, Number, Paragraph, Table
from geicheck._verifier import RankDrop, payoff_matrix

Answers = Mapping[str, Candidate]
"""Candidates, by the label of their column."""
Indices = set[tuple[int, ...]]

ERROR_SPEC = ".1e"
ALL_UNIQUE = NotUnique()
WORK = {"agent_solves": "agent solve", "newton_steps": "Newton step", "restarts": "restart"}


def description(economy: Economy) -> Paragraph:
    sizes = (
        counted(len(economy.agents), "agent type"),
        counted(len(economy.goods), "good"),
        counted(len(economy.states), "state"),
        counted(len(economy.contracts), "contract"),
    )
    text = f"{', '.join(sizes)}. The numeraire is {economy.goods[0]}, with price 1 at every node."
    # In TOML, `storage` written below the agents belongs to the last of them, which is easily overlooked.
    storing = [agent.name for agent in economy.agents if agent.storage.any()]
    return Paragraph(text + (f" Only {listed(storing)} can store." if 0 < len(storing) < len(economy.agents) else ""))


def prices(economy: Economy, answers: Answers, *not_unique: NotUnique) -> list[Table]:
    """Each answer's prices, side by side. What is not unique in each answer, if given, is marked."""
    points = list(answers.values())
    marked = {name: [each.indices(name) for each in not_unique or [ALL_UNIQUE] * len(points)] for name in "pq"}

    def cells(name: str, *index: int) -> list[Cell]:
        columns = zip(points, marked[name], strict=True)
        return [Number(float(getattr(point, name)[index]), mark=MARK * (index in where)) for point, where in columns]

    spot = [
        [node, good, *cells("p", n, g)]
        for n, node in enumerate(economy.nodes)
        for g, good in enumerate(economy.goods)
        if g > 0
    ]
    contracts = [[contract.name, *cells("q", j)] for j, contract in enumerate(economy.contracts)]
    rates = [interest_rate(economy, point) for point in points]
    if any(rate is not None for rate in rates):
        contracts.append(["(interest rate)", *_numbers(rates, ".4%", 1)])
    return _filled(
        Table("Spot prices p", ["node", "good", *answers], spot),
        Table("Contract prices q", ["contract", *answers], contracts),
    )


def state_prices(economy: Economy, answer: Candidate) -> list[Table]:
    if answer.sigma is None:
        return []
    rows = [[state, *_numbers([price])] for state, price in zip(economy.states, answer.sigma, strict=True)]
    note = "Where markets are incomplete, this is one of many that fit p and q."
    return _filled(Table("State prices σ", ["state", "σ"], rows, note=note))


def plans(
    economy: Economy, answer: Candidate, drop: RankDrop | None = None, not_unique: NotUnique = ALL_UNIQUE
) -> list[Table]:
    """What each agent type does. A pseudo-equilibrium has transfers in place of portfolios."""
    retention = [plan.retention for plan in answer.plans]
    marked = not_unique.indices("activities")
    activities: list[list[Cell]] = [
        [agent.name, activity.name, Number(float(plan.activities[k]), mark=MARK * ((i, k) in marked))]
        for i, (agent, plan) in enumerate(zip(economy.agents, answer.plans, strict=True))
        for k, activity in enumerate(agent.activities)
    ]
    consumption = [plan.consumption for plan in answer.plans]
    retention = retention if any(kept.any() for kept in retention) else []
    return _filled(
        _by_node("Consumption per head", economy, consumption, not_unique.indices("consumption")),
        _by_node("Retention per head", economy, retention, not_unique.indices("retention")),
        Table("Home production per head", ["agent", "activity", "level"], activities),
        _portfolios(economy, answer, not_unique.indices("portfolio")) if drop is None else _transfers(economy, drop),
    )


def errors(columns: Mapping[str, tuple[str, Mapping[str, float], Mapping[str, float]]], tol: float) -> Table:
    """The verifier's errors and the work done, from each method's status, errors and stats."""
    conditions = list(next(iter(columns.values()))[1])
    rows = [[method, status, *_numbers(found.values(), ERROR_SPEC)] for method, (status, found, _) in columns.items()]
    work = " ".join(f"{method}: {_work(stats)}." for method, (_, _, stats) in columns.items())
    return Table(f"The verifier's errors (tolerance {tol:g})", ["method", "status", *conditions], rows, note=work)


def _work(stats: Mapping[str, float]) -> str:
    counts = [counted(stats[key], noun) for key, noun in WORK.items() if key in stats]
    return ", ".join([*counts, f"{stats.get('seconds', 0):.2f} s"])


def _by_node(title: str, economy: Economy, tables: Sequence[Array], marked: Indices) -> Table:
    scales = np.abs([*tables, *economy.endowments]).mean(axis=(0, 1))
    rows = [
        [agent.name, node, *_amounts(table[n], scales, marked, i, n)]
        for i, (agent, table) in enumerate(zip(economy.agents, tables, strict=False))
        for n, node in enumerate(economy.nodes)
    ]
    return Table(title, ["agent", "node", *economy.goods], rows)


def _portfolios(economy: Economy, answer: Candidate, marked: Indices) -> Table:
    names = [contract.name for contract in economy.contracts]
    payoffs = np.abs(payoff_matrix(economy, answer.p)).max(axis=0, initial=0)
    wealth = (economy.endowments * answer.p).sum(axis=2).mean()
    scales = np.divide(wealth, payoffs, out=np.zeros_like(payoffs), where=payoffs > 0)
    rows = [[plan.name, *_amounts(plan.portfolio, scales, marked, i)] for i, plan in enumerate(answer.plans) if names]
    return Table("Portfolios per head (long − short)", ["agent", *names], rows)


def _transfers(economy: Economy, drop: RankDrop) -> Table:
    scales = np.full(len(economy.states), np.abs(drop.transfers).max())
    rows = [
        [agent.name, *_amounts(row, scales, set())] for agent, row in zip(economy.agents, drop.transfers, strict=True)
    ]
    note = f"The contracts' payoffs have rank {drop.rank} here, and rank {drop.generic_rank} at most other prices."
    return Table("Transfers per head that no portfolio delivers", ["agent", *economy.states], rows, note=note)


def _numbers(values: Iterable[float | None], spec: str = ".6f", scale: float | None = None) -> list[Cell]:
    return [None if value is None else Number(float(value), spec, scale=scale) for value in values]


def _amounts(values: Array, scales: Array, marked: Indices, *row: int) -> list[Cell]:
    """Rounding noise shows as zero, against the size that each amount could have."""
    return [
        Number(float(value), mark=MARK * ((*row, column) in marked), scale=float(scale) or None)
        for column, (value, scale) in enumerate(zip(values, scales, strict=True))
    ]


def _filled(*tables: Table) -> list[Table]:
    return [table for table in tables if table.rows]
