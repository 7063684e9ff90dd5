"""A candidate as a sheet: one number a row, labelled by quantity, agent, node and item."""

import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from geicheck._core.economy import Economy
from geicheck._files.candidate_tables import BY_NODE, CHOICES, PRICES, bundle_axes, plan_axes, price_axes, settled_rows
from geicheck._files.decimal_marks import decimal_marks, plain_number
from geicheck._files.grids import HEADER, Grid
from geicheck._parsing.findings import Findings, Unreadable
from geicheck._parsing.shapes import Axis, full_shape, nest
from geicheck._primitives import TODAY
from geicheck._support.control_characters import printable
from geicheck._support.messages import counted, describe, suggest
from geicheck._tables.spreadsheet import defuse

TableKey: TypeAlias = tuple[str, str]
"""A quantity and its agent or firm. Prices have the agent ""."""
QUANTITIES = (*PRICES, *CHOICES, "net")


class Row(NamedTuple):
    quantity: str
    agent: str
    node: str
    item: str
    value: str


def all_names(economy: Economy) -> set[str]:
    names = {*economy.goods, *economy.states, *(contract.name for contract in economy.contracts)}
    names |= {firm.name for firm in economy.firms}
    for agent in economy.agents:
        names |= {agent.name, *(activity.name for activity in agent.activities)}
    return names


def layout(economy: Economy) -> dict[TableKey, tuple[Axis, ...]]:
    """Every table that a candidate may give."""
    tables = {(key, ""): axes for key, axes in price_axes(economy).items()}
    for agent in economy.agents:
        tables |= {(key, agent.name): axes for key, axes in plan_axes(economy, agent).items()}
    return tables | {("net", firm.name): bundle_axes(economy) for firm in economy.firms}


def blank_rows(economy: Economy, key: TableKey, axes: Sequence[Axis]) -> Iterator[Row]:
    """One table's rows, in the order of its entries. Only those that the economy settles have a value."""
    names = {_column(axis): axis.names for axis in axes}
    is_settled, number = settled_rows(economy, key[0]) or (itertools.repeat(False), 0)
    for node, has_value in zip(names.get("node", [""]), is_settled, strict=False):
        for item in names.get("item", [""]):
            yield Row(*key, node, item, str(number) if has_value else "")


def csv_label(name: str) -> str:
    """A name as a CSV template writes it: harmless in a terminal and in a spreadsheet."""
    return defuse(printable(name))


def to_data(tables: dict[TableKey, list[Any]]) -> dict[str, Any]:
    """The tables under the keys of a candidate."""
    data: dict[str, Any] = {}
    plans: dict[str, dict[str, Any]] = {}
    firms = [{"name": firm, "net": table} for (quantity, firm), table in tables.items() if quantity == "net"]
    for (quantity, agent), table in tables.items():
        if quantity != "net":
            (plans.setdefault(agent, {"name": agent}) if agent else data)[quantity] = table
    return data | {"agents": list(plans.values())} | ({"firms": firms} if firms else {})


def read_sheets(economy: Economy, grids: Sequence[Grid], findings: Findings) -> dict[str, Any]:
    """The one sheet that has the header, as the dict of a candidate."""
    grid, header = _find_sheet(grids, findings)
    rows = dict(_data_rows(grid, header, findings))
    marks = decimal_marks((row.value for row in rows.values()), grid.delimiter)
    labels = _Labels(economy)
    cells: dict[Row, tuple[int, str]] = {}
    for number, row in rows.items():
        try:
            # The labels of a blank row count too: its number may have slipped into one of them.
            label = labels.resolve(row)
            if not row.value:
                continue
            value = plain_number(row.value, marks)
            first, earlier = cells.setdefault(label, (number, value))
            if earlier != value:
                raise Unreadable(f"{_spelled(label)} is {value} here, but {earlier} in row {first}")
        except Unreadable as error:
            findings.problem(f"row {number}", str(error))
    findings.raise_problems()

    begun = {(label.quantity, label.agent) for label in cells}
    tables = {key: _table(economy, key, axes, cells, findings) for key, axes in labels.tables.items() if key in begun}
    findings.raise_problems()
    return to_data(tables)


class _Labels:
    """Matches what a row calls things to the economy's own names."""

    def __init__(self, economy: Economy) -> None:
        self.tables = layout(economy)
        self.quantities = Axis("quantity", QUANTITIES)
        self.agents = Axis("agent", tuple(agent.name for agent in economy.agents))
        self.firms = Axis("firm", tuple(firm.name for firm in economy.firms))
        self.by_node = BY_NODE if economy.tree.depth > 1 else {}
        self.spellings: dict[int, dict[str, str]] = {}

    def resolve(self, row: Row) -> Row:
        quantity = self._match(row.quantity, self.quantities)
        if quantity in self.by_node:
            # On a tree, the node column says which node is meant.
            quantity, row = self.by_node[quantity], row._replace(node=row.node or TODAY)
        axes = {} if quantity in PRICES else {"agent": self.firms if quantity == "net" else self.agents}
        agent = self._match(row.agent, axes["agent"]) if axes else ""
        axes |= {_column(axis): axis for axis in self.tables[quantity, agent]}
        labels = {}
        for column in ("agent", "node", "item"):
            cell = getattr(row, column)
            # Contracts are traded, and activities are run, today.
            if column not in axes and cell.casefold() not in ("", TODAY * (column == "node")):
                raise Unreadable(f"expected no {column} for {quantity}, found {describe(cell)}")
            labels[column] = self._match(cell, axes[column]) if column in axes else ""
        return Row(quantity=quantity, value="", **labels)

    def _match(self, cell: str, axis: Axis) -> str:
        # By identity: hashing thousands of names for every row would be slow.
        if id(axis.names) not in self.spellings:
            self.spellings[id(axis.names)] = spellings(axis.names)
        known = self.spellings[id(axis.names)]
        cell = unicodedata.normalize("NFC", cell)
        if name := known.get(cell) or known.get(cell.casefold()):
            return name
        if not cell and len(axis.names) == 1:
            return axis.names[0]
        problem = f"unknown {axis.noun} {describe(cell)}" if cell else f"the {axis.noun} is missing"
        raise Unreadable(f"{problem}. {suggest(cell, axis.names)}")


def spellings(names: Sequence[str]) -> dict[str, str]:
    """Each name in any case (where that names just one), as it is, and as a template's CSV escapes it."""
    known: dict[str, str] = {}
    for name in names:
        known[name.casefold()] = "" if name.casefold() in known else name
    known |= {csv_label(name): name for name in names}
    return known | {name: name for name in names} | {defuse(name): name for name in names}


def _column(axis: Axis) -> str:
    return "node" if axis.noun in ("node", "state") else "item"


def _spelled(label: Row) -> str:
    parts = (f"{column} {describe(cell)}" for column, cell in zip(HEADER[1:], label[1:], strict=True) if cell)
    return f"{label.quantity} of {', '.join(parts)}"


def _find_sheet(grids: Sequence[Grid], findings: Findings) -> tuple[Grid, int]:
    found = [(grid, header) for grid in grids if (header := grid.header_row()) is not None]
    if not found:
        raise findings.refusal(
            f"expected a header row with the columns {', '.join(HEADER)}; found none. "
            "`geicheck template ECONOMY --out FILE` writes a sheet to fill in."
        )
    if len(found) > 1:
        names = " and ".join(describe(grid.name) for grid, _ in found)
        raise findings.refusal(f"expected one sheet with a candidate, found {names}. Keep one of them.")
    return found[0]


def _data_rows(grid: Grid, header: int, findings: Findings) -> Iterator[tuple[int, Row]]:
    """The rows that have a quantity or a value, each with its number. Other named columns are the user's notes."""
    titles = [cell.casefold() for cell in grid.rows[header]]
    for title in HEADER:
        if titles.count(title) > 1:
            raise findings.refusal(f"expected one column called {title!r}, found {titles.count(title)}")
    named = {index for index, title in enumerate(titles) if title}
    value = titles.index("value")
    for number, cells in enumerate(grid.rows[header + 1 :], header + 2):
        by_title = dict(zip(titles, cells, strict=False))
        row = Row(*(by_title.get(title, "") for title in HEADER))
        stray = any(cell and index not in named for index, cell in enumerate(cells) if index > min(named))
        # Cut at its decimal comma, a number would spill into a column of notes.
        cut = row.value.lstrip("-").isdigit() and "".join(cells[value + 1 : value + 2]).isdigit()
        if stray or (cut and grid.delimiter == ","):
            findings.problem(
                f"row {number}",
                "has more cells than the header. A decimal comma needs quotes, or semicolons between cells.",
            )
        elif (row.value or row.quantity.casefold() in QUANTITIES) and row.value.casefold() != "value":
            yield number, row


def _table(
    economy: Economy, key: TableKey, axes: Sequence[Axis], cells: dict[Row, tuple[int, str]], findings: Findings
) -> list[Any]:
    values = {
        (label := Row(*row[:-1], "")): cells[label][1] if label in cells else row.value
        for row in blank_rows(economy, key, axes)
    }
    if missing := [label for label, value in values.items() if not value]:
        others = f" and {counted(len(missing) - 1, 'other cell')}" if len(missing) > 1 else ""
        findings.problem("", f"no value for {_spelled(missing[0])}{others}. Fill in all of {key[0]}, or none.")
        return []
    return nest(list(values.values()), full_shape(axes))
