"""An enclosure as tables in which every digit is proved."""

from collections.abc import Iterable, Sequence
from functools import partial

from geicheck._core.economy import Economy
from geicheck._proof.result.enclosure import Enclosure, Interval, Rows
from geicheck._tables.model import Block, Cell, Number, Paragraph, Table

# As many decimals as a double of ordinary size holds with room to spare.
_DECIMALS = 12
# A double has 15 sure digits, so a longer number goes into a table as text.
_DIGITS_OF_A_DOUBLE = 15


def tables(economy: Economy, enclosure: Enclosure, digits: int | None) -> list[Block]:
    decimals = _DECIMALS if digits is None else digits
    table = partial(_table, decimals=decimals, tall=decimals > _DIGITS_OF_A_DOUBLE)
    plans, contracts = enclosure.plans, [contract.name for contract in economy.contracts]
    with_goods = range(0 if economy.consumption_today else 1, len(economy.nodes))
    # In two periods all trade in assets is today's, so those tables need no column of nodes.
    trading, dated = economy.tree.inner.tolist(), ["node"] * (economy.tree.depth > 1)

    def by_node(title: str, owner: str, tables: Iterable[tuple[str, Rows]]) -> Table | None:
        rows = [([name, economy.nodes[node]], own[node]) for name, own in tables for node in with_goods]
        return table(title, [owner, "node"], economy.goods, rows)

    def when(node: int) -> list[str]:
        return [economy.nodes[node] for _ in dated]

    prices = [([economy.nodes[node]], enclosure.p[node]) for node in with_goods]
    q = [([*when(n), name], [enclosure.q_by_node[n][j]]) for n in trading for j, name in enumerate(contracts)]
    rate = [] if enclosure.interest_rate is None else [([economy.goods[0]], [enclosure.interest_rate.in_per_cent()])]
    levels = [
        ([agent.name, *when(node), activity.name], [level])
        for agent, plan in zip(economy.agents, plans, strict=True)
        for node in trading
        for activity, level in zip(agent.activities, plan.activities_by_node[node], strict=True)
    ]
    portfolios = [([plan.name, *when(node)], plan.portfolio_by_node[node]) for plan in plans for node in trading]
    candidates = [
        table(f"Spot prices, in {economy.goods[0]}", ["node"], economy.goods, prices),
        table("Contract prices", [*dated, "contract"], ["q"], q),
        table("Interest rate", ["in"], ["rate, %"], rate),
        by_node("Consumption", "agent", ((plan.name, plan.consumption) for plan in plans)),
        by_node("Retention", "agent", ((plan.name, plan.retention) for plan in plans)),
        table("Activities", ["agent", *dated, "activity"], ["level"], levels),
        table("Portfolios", ["agent", *dated], contracts, portfolios),
        by_node("Net output of firms", "firm", ((firm.name, firm.net) for firm in enclosure.firms)),
    ]
    note = f"Every digit is proved: each number is the true one, rounded to {decimals} decimals. Plans are per head."
    return [*filter(None, candidates), Paragraph(note)]


def method(unknowns: int, radius: float, chosen: bool) -> Paragraph:
    text = f"The proof is a Krawczyk test on {unknowns} equations, in ball arithmetic on the economy as written."
    if radius:
        text += (
            f" The equilibrium is locally unique{', given the choices above' if chosen else ''}. To reach another, "
            f"some price, quantity or marginal utility must change by more than a relative {radius:g}, or one that "
            "is zero, at a limit or on a kink must leave it. Such other equilibria may exist."
        )
    return Paragraph(text)


def _table(
    title: str,
    label_names: Sequence[str],
    columns: Sequence[str],
    labelled: Sequence[tuple[Sequence[str], Sequence[Interval]]],
    decimals: int,
    tall: bool,
) -> Table | None:
    """None if all is zero. Long numbers get a line each."""
    labels, numbers = [label for label, _ in labelled], [row for _, row in labelled]
    if not any(number.low or number.high for row in numbers for number in row):
        return None
    cells = [[_cell(number, decimals) for number in row] for row in numbers]
    if tall and len(columns) > 1:
        rows: list[list[Cell]] = [
            [*label, column, cell]
            for label, row in zip(labels, cells, strict=True)
            for column, cell in zip(columns, row, strict=True)
        ]
        return Table(title, [*label_names, "of", "value"], rows)
    return Table(title, [*label_names, *columns], [[*label, *row] for label, row in zip(labels, cells, strict=True)])


def _cell(number: Interval, decimals: int) -> Cell:
    """The correctly rounded value, or the interval itself where it leaves the rounding open."""
    rounded = number.rounded(decimals)
    if rounded is None:
        return "[{}, {}]".format(*number.as_strings())
    if max(len(rounded.as_tuple().digits), decimals) > _DIGITS_OF_A_DOUBLE:
        return f"{rounded:f}"
    return Number(float(rounded), f".{decimals}f", scale=1)
