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
    nodes = [[node] for node in economy.nodes]
    names = [[plan.name] for plan in enclosure.plans]
    places = [[*name, *node] for name in names for node in nodes]
    contracts = [contract.name for contract in economy.contracts]
    activities = [[agent.name, activity.name] for agent in economy.agents for activity in agent.activities]
    plans = enclosure.plans
    rate = () if enclosure.interest_rate is None else ((enclosure.interest_rate.in_per_cent(),),)
    candidates = [
        table(f"Spot prices, in {economy.goods[0]}", ["node"], nodes, economy.goods, enclosure.p),
        table("Contract prices", ["contract"], [[name] for name in contracts], ["q"], [(q,) for q in enclosure.q]),
        table("Interest rate", ["in"], [[economy.goods[0]]], ["rate, %"], rate),
        table("Consumption", ["agent", "node"], places, economy.goods, _stacked(plan.consumption for plan in plans)),
        table("Retention", ["agent", "node"], places, economy.goods, _stacked(plan.retention for plan in plans)),
        table(
            "Activities",
            ["agent", "activity"],
            activities,
            ["level"],
            [(y,) for plan in plans for y in plan.activities],
        ),
        table("Portfolios", ["agent"], names, contracts, [plan.portfolio for plan in plans]),
    ]
    note = f"Every digit is proved: each number is the true one, rounded to {decimals} decimals. Plans are per head."
    return [*filter(None, candidates), Paragraph(note)]


def method(unknowns: int, radius: float, chosen: bool) -> Paragraph:
    text = f"The proof is a Krawczyk test on {unknowns} equations, in ball arithmetic on the economy as written."
    if radius:
        text += (
            f" The equilibrium is locally unique{', given the choices above' if chosen else ''}. To reach another, "
            f"some price, quantity or marginal utility must change by more than a relative {radius:g}, or one that "
            "is zero must stop being zero. Such other equilibria may exist."
        )
    return Paragraph(text)


def _table(
    title: str,
    label_names: Sequence[str],
    labels: Sequence[Sequence[str]],
    columns: Sequence[str],
    numbers: Sequence[Sequence[Interval]],
    decimals: int,
    tall: bool,
) -> Table | None:
    """None if all is zero. Long numbers get a line each."""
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


def _stacked(tables: Iterable[Rows]) -> Rows:
    return tuple(row for table in tables for row in table)
