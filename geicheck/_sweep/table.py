"""A finished sweep, as one table."""

import csv
import io
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from geicheck._core.economy import Economy
from geicheck._referee import NotUnique, interest_rate, not_unique
from geicheck._referee.uniqueness import MARK
from geicheck._support.errors import require
from geicheck._sweep.fields import vary
from geicheck._sweep.grid import Grid, Index
from geicheck._sweep.journal import FORMAT
from geicheck._sweep.point import Point
from geicheck._tables.cells import printable
from geicheck._tables.model import Block, Cell, Document, Number, Paragraph, Table
from geicheck._tables.spreadsheet import defuse
from geicheck._verifier import payoff_rank

MOST_PRICE_COLUMNS = 3
"""More columns of prices than this do not fit a terminal, and are left to the CSV."""
MOST_RANGES = 4
"""So are the ranges at a point beyond this many."""


@dataclass(frozen=True)
class SweepTable:
    economy: Economy
    grid: Grid
    tol: float
    points: dict[Index, Point]
    rank_drops: set[Index]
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
            *("message", "not_unique"),
        ]

    @cached_property
    def not_unique(self) -> list[NotUnique]:
        """At each point. It follows from the answers, so a journal need not hold it."""
        answers = {index: self.points[index].answer for index in self.grid.indices}
        return [
            not_unique(vary(self.economy, self.grid.values_at(index)), answer, self.tol) if answer else NotUnique()
            for index, answer in answers.items()
        ]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """One for each point. Only a verified equilibrium has numbers."""
        return [
            dict(zip(self.columns, self._row(index, found), strict=True))
            for index, found in zip(self.grid.indices, self.not_unique, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        ranges = ([each.to_dict() for each in found.ranges] for found in self.not_unique)
        points = [row | {"ranges": found} for row, found in zip(self.rows, ranges, strict=True)]
        return {"format": FORMAT, "solved": self.solved, "vary": list(self.grid.axes), "points": points}

    def to_frame(self) -> Any:
        frame = require("pandas", "pandas", "A sweep's DataFrame").DataFrame(self.rows)
        return frame.astype(
            dict.fromkeys(self.columns[self.columns.index("error") : self.columns.index("message")], float)
        )

    def to_csv(self) -> str:
        text = io.StringIO()
        lines = [self.columns, *(row.values() for row in self.rows)]
        csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
            [defuse(printable(cell)) if isinstance(cell, str) else cell for cell in line] for line in lines
        )
        return text.getvalue()

    def _row(self, index: Index, found: NotUnique) -> list[Any]:
        point, values = self.points[index], self.grid.values_at(index)
        dropped = index in self.rank_drops or point.verdict == "pseudo-equilibrium"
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
        texts = [point.message, "; ".join(map(str, found.ranges)) or found.sentence]
        return [*row, *[None] * (len(self.columns) - len(row) - len(texts)), *texts]

    def _ranges_table(self) -> list[Table]:
        rows: list[list[Cell]] = [
            [
                ", ".join(f"{row[field]:g}" for field in self.grid.axes),
                each.label,
                *(None if end is None else Number(end) for end in (each.low, each.high)),
            ]
            for row, found in zip(self.rows, self.not_unique, strict=True)
            for each in found.ranges[:MOST_RANGES]
        ]
        reasons = dict.fromkeys(reason for found in self.not_unique for reason in found.reasons)
        note = f"Not unique: {'; '.join(reasons)}. The column not_unique of --format csv lists every range."
        return [Table(f"Not unique ({MARK})", ["at", "quantity", "from", "to"], rows, note=note)] if rows else []

    def _document(self) -> Document:
        fields, prices = list(self.grid.axes), self.price_columns[:MOST_PRICE_COLUMNS]
        has_rate = any(row["interest_rate"] is not None for row in self.rows)
        prices = prices[: MOST_PRICE_COLUMNS - has_rate - (len(fields) > 1)]
        rows: list[list[Cell]] = []
        for row, found in zip(self.rows, self.not_unique, strict=True):
            marked, rate = {each.label for each in found.ranges}, row["interest_rate"]
            rows.append(
                [
                    *(Number(row[field], "g") for field in fields),
                    row["verdict"],
                    ", ".join(flag.replace("_", " ") for flag in ("rank_drop", "jump", "not_unique") if row[flag]),
                    *[None if rate is None else Number(rate, ".4%", scale=1)] * has_rate,
                    *(
                        None if row[name] is None else Number(row[name], mark=MARK * (name in marked))
                        for name in prices
                    ),
                ]
            )
        note = f"The numeraire is {self.economy.goods[0]}. A flag is for the point, or the step that leads to it."
        if len(self.price_columns) > len(prices):
            note += " The other prices and the plans are in --format csv."
        header = [*fields, "verdict", "flags", *["interest rate"] * has_rate, *prices]
        blocks: list[Block] = [Table("", header, rows, note=note), *self._ranges_table()]
        unsolved: dict[str, list[str]] = {}
        for index in self.grid.indices:
            if not self.points[index].solved:
                where = ", ".join(f"{value:g}" for value in self.grid.values_at(index).values())
                unsolved.setdefault(self.points[index].message, []).append(f"({where})")
        blocks += [Paragraph(f"At {', '.join(places)}: {message}") for message, places in unsolved.items()]
        solved = sum(point.solved for point in self.points.values())
        blocks.append(Paragraph(f"{solved} of {len(rows)} points solved by both methods."))
        return Document(f"{self.economy.name}: sweep", blocks)
