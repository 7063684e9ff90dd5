"""An equilibrium on one screen: prices and consumption, the contracts, and whatever else is in use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee.asset_markets import AssetMarkets, BindingLimit
from geicheck._referee.ranges import NotUnique
from geicheck._referee.tables.abridging import Rows
from geicheck._referee.tables.cells import amount, at_node, filled, free_price_sizes, good_sizes, rate
from geicheck._referee.tables.plans import binding_limits, firms
from geicheck._support.arrays import Array
from geicheck._tables.layout import without_empty_columns
from geicheck._tables.model import Block, Cell, Table

MOST_NODES = 12
"""More nodes than this are summed up by date."""
MOST_SERIES, MOST_AGENTS = 8, 5
"""Columns of numbers that fit beside a node's name, and agents that fit beside a price and its returns."""
IN_USE = 1e-7
"""Storage below this part of a good's usual amount is a solver's zero. So is an activity that uses so little."""


@dataclass(frozen=True, eq=False)
class Series:
    """A number at each node, or NaN."""

    group: str
    name: str
    values: Array
    sizes: Array | float
    """What each value is read against."""
    quantity: str
    before: tuple[int, ...]
    after: int
    """With `before`, the indices around the node's own, as `NotUnique.marks` takes them."""


@np.errstate(all="ignore")
def overview(economy: Economy, answer: Candidate, not_unique: NotUnique, limits: Sequence[BindingLimit]) -> list[Block]:
    tables = [_by_node(economy, answer, not_unique) if economy.states else _by_good(economy, answer, not_unique)]
    tables += _contracts(economy, answer, not_unique) + _in_use(economy, answer, not_unique)
    tables += binding_limits(economy, limits, not_unique) + firms(economy, answer, not_unique)
    return [*filled(tables), *not_unique.blocks()]


@np.errstate(all="ignore")
def by_date(economy: Economy, answer: Candidate) -> list[Table]:
    """For an economy with too many nodes to read: the mean, the least and the greatest at each date."""
    if len(economy.nodes) <= MOST_NODES:
        return []
    series = price_series(economy, answer) + consumption_series(economy, answer)

    summary = cache(lambda number: statistics(economy, series[number].values))

    def row(number: int, date: int) -> list[Cell]:
        each = series[number]
        cells = (None if np.isnan(x) else amount(x, float(np.max(each.sizes))) for x in summary(number)[date])
        return [f"{each.group}: {each.name}", str(date), *cells]

    rows = Rows(row, len(series), economy.tree.depth + 1)
    note = "Today is date 0. The mean is by the economy's probabilities."
    return [Table("Prices and consumption by date", ["of", "date", "mean", "least", "greatest"], rows, note=note)]


@np.errstate(all="ignore")
def statistics(economy: Economy, values: Array) -> Array:
    """Date × 3: the mean, the least and the greatest of the values by node that are not NaN."""
    tree, exists = economy.tree, ~np.isnan(values)
    weights, dates, values = tree.along_paths(economy.probabilities)[exists], tree.dates[exists], values[exists]
    least, greatest = np.full((2, tree.depth + 1), np.nan)
    np.fmin.at(least, dates, values)
    np.fmax.at(greatest, dates, values)
    mean = np.bincount(dates, weights * values, len(least)) / np.bincount(dates, weights, len(least))
    return np.column_stack([mean, least, greatest])


def price_series(economy: Economy, answer: Candidate) -> list[Series]:
    """Contract prices if they are traded after today, and spot prices."""
    tree, series = economy.tree, []
    if tree.depth > 1:
        q = np.where(tree.has_children[:, None], answer.q_by_node, np.nan)
        sizes = tree.on_nodes(AssetMarkets(economy, answer).signed_sizes)
        series = [
            Series("price", each.name, q[:, j], sizes[:, j], "q", (), j) for j, each in enumerate(economy.contracts)
        ]
    p, sizes = _where_consumed(economy, answer.p), free_price_sizes(economy, answer)
    return series + [
        Series("price", good, p[:, g], sizes[:, g], "p", (), g) for g, good in enumerate(economy.goods) if g
    ]


def consumption_series(economy: Economy, answer: Candidate) -> list[Series]:
    sizes, has_one_good = good_sizes(economy, answer), len(economy.goods) == 1
    tables = [_where_consumed(economy, plan.consumption) for plan in answer.plans]
    return [
        Series(
            *(("consumption", agent.name) if has_one_good else (f"{agent.name} consumes", good)),
            table[:, g],
            sizes[g],
            "consumption",
            (i,),
            g,
        )
        for i, (agent, table) in enumerate(zip(economy.agents, tables, strict=True))
        for g, good in enumerate(economy.goods)
    ]


def _where_consumed(economy: Economy, table: Array) -> Array:
    return table if economy.consumption_today else np.vstack([np.nan * table[:1], table[1:]])


def _by_node(economy: Economy, answer: Candidate, not_unique: NotUnique) -> Table:
    prices, consumption = price_series(economy, answer), consumption_series(economy, answer)
    fits = not prices or len(prices) + len(consumption) <= MOST_SERIES
    series = (prices + consumption * fits)[:MOST_SERIES]
    title = ("Prices and consumption per head" if prices else "Consumption per head") if fits else "Prices"
    first, nodes = (0 if economy.consumption_today or economy.tree.depth > 1 else 1), economy.nodes

    def node_row(node: int) -> list[Cell]:
        n = node + first
        cells = (
            None
            if np.isnan(each.values[n])
            else amount(
                each.values[n],
                np.broadcast_to(each.sizes, each.values.shape)[n],
                not_unique.marks(each.quantity, *each.before, n, each.after),
            )
            for each in series
        )
        return [nodes[n], *cells]

    groups = [("", 1), *((group, len(list(run))) for group, run in groupby(each.group for each in series))]
    names = [each.name for each in series]
    table = Table(title, ["node", *names], Rows(node_row, len(nodes) - first), groups)
    if len(nodes) > MOST_NODES:
        means = [(statistics(economy, each.values)[:, 0], float(np.max(each.sizes))) for each in series]
        rows = [
            [str(date), *(None if np.isnan(mean[date]) else amount(mean[date], size) for mean, size in means)]
            for date in range(first, economy.tree.depth + 1)
        ]
        table = Table(f"{title}: the mean at each date", ["date", *names], rows, groups)
    return table if prices or len(economy.goods) > 1 else replace(table, groups=())


def _by_good(economy: Economy, answer: Candidate, not_unique: NotUnique) -> Table:
    plans, sizes, price_sizes = (
        answer.plans[:MOST_AGENTS],
        good_sizes(economy, answer),
        free_price_sizes(economy, answer),
    )

    def row(g: int) -> list[Cell]:
        price = amount(answer.p[0, g], price_sizes[0, g], not_unique.marks("p", 0, g))
        cells = (
            amount(plan.consumption[0, g], sizes[g], not_unique.marks("consumption", i, 0, g))
            for i, plan in enumerate(plans)
        )
        return [economy.goods[g], price, *cells]

    header = ["good", "price", *(plan.name for plan in plans)]
    return Table("Prices and consumption per head", header, Rows(row, len(economy.goods)), note=_others(economy))


def _contracts(economy: Economy, answer: Candidate, not_unique: NotUnique) -> list[Table]:
    if not economy.contracts:
        return []
    markets, plans = AssetMarkets(economy, answer), answer.plans[:MOST_AGENTS]
    expected, premia, sizes = markets.expected_returns[0], markets.premia[0], markets.signed_sizes[0]
    rows: list[list[Cell]] = []
    for j, contract in enumerate(economy.contracts):
        is_marked = not_unique.marks("q", 0, j)
        positions = (
            amount(plan.portfolio[j], markets.position_sizes[0, j], not_unique.marks("portfolio", i, 0, j))
            for i, plan in enumerate(plans)
        )
        price = amount(answer.q[j], sizes[j], is_marked)
        rows.append([contract.name, price, rate(expected[j], is_marked), rate(premia[j], is_marked), *positions])
    title = "Contracts and positions per head" + " today" * (economy.tree.depth > 1)
    if np.isfinite(interest := markets.interest_rates[0]):
        title += f" (the interest rate is {round(interest, 6) + 0.0:.4%})"
    header = ["contract", "price", "expected return", "premium", *(plan.name for plan in plans)]
    return [without_empty_columns(Table(title, header, rows, note=_others(economy)))]


def _others(economy: Economy) -> str:
    count = len(economy.agents)
    return f"These are the first {MOST_AGENTS} of {count:,} agent types." if count > MOST_AGENTS else ""


def _in_use(economy: Economy, answer: Candidate, not_unique: NotUnique) -> list[Table]:
    """Storage and home production, where they are not zero. Retention for its own sake is left to the full tables."""
    sizes, nodes, is_inner = good_sizes(economy, answer), economy.nodes, economy.tree.has_children
    entries: list[tuple[int, int, str, int, float]] = []
    for i, (agent, plan) in enumerate(zip(economy.agents, answer.plans, strict=True)):
        stored = (plan.retention > IN_USE * sizes) & is_inner[:, None] & agent.storage.any(axis=(0, 1))
        entries += [(i, n, "retention", g, plan.retention[n, g]) for n, g in np.argwhere(stored).tolist()]
        if agent.activities:
            levels, inputs = plan.activities_by_node, np.array([each.input for each in agent.activities])
            run = np.argwhere((levels[..., None] * inputs > IN_USE * sizes).any(axis=2)).tolist()
            entries += [(i, n, "activities", k, levels[n, k]) for n, k in run]
    is_tree = economy.tree.depth > 1

    def row(number: int) -> list[Cell]:
        i, n, quantity, k, value = entries[number]
        agent, level = economy.agents[i], amount(value, is_marked=not_unique.marks(quantity, i, n, k))
        use = f"storage of {economy.goods[k]}" if quantity == "retention" else agent.activities[k].name
        return [agent.name, *at_node(is_tree, nodes[n]), use, level]

    names = {"retention": "storage", "activities": "home production"}
    title = " and ".join(name for quantity, name in names.items() if any(each[2] == quantity for each in entries))
    header = ["agent", *at_node(is_tree, "node"), "use", "amount"]
    return [Table(f"{title.capitalize()} per head", header, Rows(row, len(entries)))]
