"""A finished sweep, as one table."""

import csv
import io
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from geicheck._core.economy import Economy
from geicheck._referee import interest_rate
from geicheck._support.errors import require
from geicheck._sweep.fields import vary
from geicheck._sweep.grid import Grid, Index
from geicheck._sweep.journal import FORMAT
from geicheck._sweep.point import Point
from geicheck._tables.cells import printable
from geicheck._tables.model import Block, Cell, Document, Number, Paragraph, Table
from geicheck._tables.spreadsheet import defuse
from geicheck._verifier import payoff_rank

GLANCE_PRICES = 3
"""More columns of prices than this do not fit a terminal, and are left to the CSV."""


@dataclass(frozen=True)
class Outcome:
    economy: Economy
    grid: Grid
    points: dict[Index, Point]
    flips: set[Index]
    """Points at which the payoffs have passed through a rank drop since the point before."""
    jumps: set[Index]
    """Points that no continuous path of equilibria joins to the point before."""

    @property
    def solved(self) -> bool:
        return all(point.solved for point in self.points.values())

    @property
    def price_columns(self) -> list[str]:
        economy = self.economy
        spot = [f"p[{node},{good}]" for node in economy.nodes for good in economy.goods[1:]]
        return [*(f"q[{contract.name}]" for contract in economy.contracts), *spot]

    @cached_property
    def columns(self) -> list[str]:
        economy, agents = self.economy, [agent.name for agent in self.economy.agents]
        return [
            *self.grid.axes,
            *("verdict", "rank_drop", "jump", "error", "interest_rate"),
            *self.price_columns,
            *(f"z[{agent},{contract.name}]" for agent in agents for contract in economy.contracts),
            *(f"c[{agent},{node},{good}]" for agent in agents for node in economy.nodes for good in economy.goods),
            "message",
        ]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """One for each point. Only a verified equilibrium has numbers."""
        return [dict(zip(self.columns, self._row(index), strict=True)) for index in self.grid.indices]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "solved": self.solved, "vary": list(self.grid.axes), "points": self.rows}

    def to_frame(self) -> Any:
        frame = require("pandas", "pandas", "A sweep's DataFrame").DataFrame(self.rows)
        return frame.astype(dict.fromkeys(self.columns[self.columns.index("error") : -1], float))

    def to_csv(self) -> str:
        text = io.StringIO()
        lines = [self.columns, *(row.values() for row in self.rows)]
        csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
            [defuse(printable(cell)) if isinstance(cell, str) else cell for cell in line] for line in lines
        )
        return text.getvalue()

    def _row(self, index: Index) -> list[Any]:
        point, values = self.points[index], self.grid.values_at(index)
        dropped = index in self.flips or point.verdict == "pseudo-equilibrium"
        numbers: list[float | None] = []
        if (answer := point.answer) is not None:
            economy = vary(self.economy, values)
            payoffs = payoff_rank(economy, answer.p)
            dropped = dropped or bool(payoffs.rank < payoffs.generic_rank)
            tables = [answer.q, answer.p[:, 1:], *(plan.portfolio for plan in answer.plans)]
            tables += [plan.consumption for plan in answer.plans]
            numbers = [
                interest_rate(economy, answer),
                *(float(entry) for table in tables for entry in table.flat),
            ]
        row = [*values.values(), point.verdict, dropped, index in self.jumps, point.error, *numbers]
        return [*row, *[None] * (len(self.columns) - len(row) - 1), point.message]

    def _document(self) -> Document:
        fields, prices = list(self.grid.axes), self.price_columns[:GLANCE_PRICES]
        rows: list[list[Cell]] = [
            [
                *(Number(row[field], "g") for field in fields),
                row["verdict"],
                ", ".join(flag.replace("_", " ") for flag in ("rank_drop", "jump") if row[flag]),
                *(None if row[price] is None else Number(row[price]) for price in prices),
            ]
            for row in self.rows
        ]
        note = f"The numeraire is {self.economy.goods[0]}. A flag is for the point, or the step that leads to it."
        if len(self.price_columns) > len(prices):
            note += " The other prices and the plans are in --format csv."
        blocks: list[Block] = [Table("", [*fields, "verdict", "flags", *prices], rows, note=note)]
        unsolved: dict[str, list[str]] = {}
        for index in self.grid.indices:
            if not self.points[index].solved:
                where = ", ".join(f"{value:g}" for value in self.grid.values_at(index).values())
                unsolved.setdefault(self.points[index].message, []).append(f"({where})")
        blocks += [Paragraph(f"At {', '.join(places)}: {message}") for message, places in unsolved.items()]
        solved = sum(point.solved for point in self.points.values())
        blocks.append(Paragraph(f"{solved} of {len(rows)} points solved by both methods."))
        return Document(f"{self.economy.name}: sweep", blocks)
