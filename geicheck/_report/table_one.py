"""Tables in the layout of the paper's Table 1: a block of columns for each source."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._referee.tables import retention_name
from geicheck._report.columns import Column, Quantities, typical_sizes
from geicheck._report.sources import Source
from geicheck._tables.layout import without_empty_columns
from geicheck._tables.model import Cell, Table

UNEXPLAINED = "*"
IN_FULL = "`geicheck solve --format csv` has all."
# Retention below this part of a good's typical amount is a solver's zero.
_NOTHING_KEPT = 1e-9

# A table with more rows of goods, or more agents, than the first of each pair shows only as many as the second.
MOST_ROWS, _KEPT_ROWS = 2000, 24
_MOST_AGENTS, _KEPT_AGENTS = 30, 5

_LEGEND = (
    "Plans are per head. ES is excess supply, without contract deliveries; EC is total long less total short; "
    "p̃ is today's prices, then σ times each state's. With incomplete markets σ is not unique, so p̃ can differ "
    "between blocks at one equilibrium. A published source, or a candidate without plans, shows the demands at its "
    "prices as printed, so rounding alone leaves it some ES and EC."
)
_SUPPLY = " What contracts in positive supply deliver counts as supply in ES, and EC is net of that supply."
_PROVED = " In a block marked as proved every digit is that of an exact equilibrium, correctly rounded."

Entry = tuple[str, tuple[int, ...]] | None
"""A quantity's name and an index into it."""


@dataclass(frozen=True)
class _Section:
    """Rows under one header. Each has a label, and an entry for each agent, the market and the price."""

    title: str
    market: str
    price: str
    rows: list[tuple[str, list[Entry]]]


def comparison(economy: Economy, title: str, blocks: Sequence[Column]) -> Table:
    blocks = [block for block in blocks if "consumption" in block.values]
    note = _LEGEND + _SUPPLY * bool(economy.holdings.any()) + _PROVED * any(block.radii is not None for block in blocks)
    return _table(economy, title, blocks, note)


def beside_printed(economy: Economy, source: Source) -> list[Table]:
    """What a source prints, what its prices imply, and the gap that rounding explains."""
    if (found := source.recomputation) is None:
        return []
    marks = {name: np.where(beyond, UNEXPLAINED, "") for name, beyond in found.unexplained.items()}
    printed = {name: table for name, table in found.printed.items() if name in found.recomputed or name == "p_tilde"}
    places = {name: int(table.decimals.max(initial=0)) for name, table in printed.items()}
    finer = {name: count + 1 for name, count in places.items()}
    blocks = [
        Column("printed", {name: table.values for name, table in printed.items()}, marks=marks, places=places),
        Column("recomputed", found.recomputed, places=finer),
        Column("rounding explains ±", found.explained, places=finer),
    ]
    note = (
        f"{UNEXPLAINED} marks a printed value that is further from the recomputed one than rounding explains. "
        "That bound adds the effect on demand of half a unit in each price's last digit, and the value's own rounding."
    )
    return [_table(economy, f"{source.name}: printed values, and those recomputed from its prices", blocks, note)]


def _table(economy: Economy, title: str, blocks: Sequence[Column], note: str) -> Table:
    sizes = typical_sizes(economy)
    agents = [agent.name for agent in economy.agents]
    cells = len(economy.nodes) * len(economy.goods)
    if len(agents) > _MOST_AGENTS:
        note += f" These are the first {_KEPT_AGENTS} of {len(agents):,} agent types. {IN_FULL}"
        agents = agents[:_KEPT_AGENTS]
    if cells > MOST_ROWS:
        note += f" These are the first {_KEPT_ROWS} of {cells:,} rows of goods. {IN_FULL}"
        cells = _KEPT_ROWS
    rows: list[list[Cell]] = []
    headers = []
    for section in _sections(economy, blocks, sizes, len(agents), cells):
        body = [[label, *_cells(entries, blocks, sizes)] for label, entries in section.rows]
        if any(cell is not None for row in body for cell in row[1:]):
            headers.append(len(rows))
            rows += [[section.title, *[*agents, section.market, section.price] * len(blocks)], *body]
    groups = [("", 1), *((block.label, len(agents) + 2) for block in blocks)]
    table = Table(title, list(map(str, rows[0])), rows[1:], groups, note, [index - 1 for index in headers[1:]])
    return without_empty_columns(table)


def _cells(entries: list[Entry], blocks: Sequence[Column], sizes: Quantities) -> list[Cell]:
    return [entry and block.cell(*entry, sizes) for block in blocks for entry in entries]


def _sections(
    economy: Economy, blocks: Sequence[Column], sizes: Quantities, agent_count: int, cells: int
) -> Iterator[_Section]:
    agents, nodes = range(agent_count), economy.nodes
    today = " today" * (economy.tree.depth > 1)

    def row(plans: str, index: tuple[int, ...], market: str = "", price: str = "") -> list[Entry]:
        shared: list[Entry] = [(name, index) if name else None for name in (market, price)]
        return [*((plans, (agent, *index)) for agent in agents), *shared]

    places = (divmod(cell, len(economy.goods)) for cell in range(cells))
    goods = {(n, g): f"{nodes[n]}, {economy.goods[g]}" for n, g in places if n or economy.consumption_today}
    rows = [(label, row("consumption", index, "excess_supply", "p_tilde")) for index, label in goods.items()]
    yield _Section("consumption", "ES", "p̃", rows)

    rows = [(each.name, row("portfolios", (j,), "contract_excess", "q")) for j, each in enumerate(economy.contracts)]
    yield _Section("portfolio" + today, "EC", "q", rows)

    kept = np.zeros(economy.endowments.shape[1:], dtype=bool)
    for block in (block for block in blocks if "retention" in block.values):
        kept |= (np.abs(block.values["retention"]) > _NOTHING_KEPT * sizes["retention"]).any(axis=0)
    rows = [(label, row("retention", at)) for at, label in goods.items() if kept[at]]
    yield _Section(retention_name(economy), "", "", rows)

    activities = [
        (owner, f"{agent.name}, {each.name}")
        for owner, agent in enumerate(economy.agents[:agent_count])
        for each in agent.activities
    ]
    rows = [
        (name, [("activities", (index,)) if column == owner else None for column in range(len(agents) + 2)])
        for index, (owner, name) in enumerate(activities)
    ]
    yield _Section("production" + today, "", "", rows)
