"""A finished sweep, as one table."""

import csv
import io
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import AssetMarkets, NotUnique, interest_rate, not_unique, tables, with_assumptions
from geicheck._referee.asset_markets import binding_limits, has_limits, or_none
from geicheck._referee.ranges import MARK
from geicheck._referee.tables.abridging import MOST_ROWS
from geicheck._support.errors import require
from geicheck._support.messages import LISTED_NAMES
from geicheck._sweep.fields import LIMITS, targets, vary
from geicheck._sweep.grid import Grid, Index
from geicheck._sweep.point import Point
from geicheck._tables.cells import printable
from geicheck._tables.model import Block, Cell, Document, Number, Paragraph, Table
from geicheck._tables.spreadsheet import defuse
from geicheck._verifier import payoff_rank

MOST_PRICE_COLUMNS = 3
"""More columns of prices than this do not fit a terminal, and are left to the CSV."""
MOST_RANGES, MOST_MESSAGES = 4, 4
"""So are the ranges at a point, and the reasons why points failed, beyond this many."""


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
        """Today's contract prices, the spot prices, and contract prices at later nodes."""
        economy, contracts = self.economy, [contract.name for contract in self.economy.contracts]
        return [
            *_labels("q", contracts),
            *_labels("p", economy.nodes, economy.goods[1:]),
            *_labels("q", [economy.tree.names[node] for node in economy.tree.inner[1:]], contracts),
        ]

    @cached_property
    def columns(self) -> list[str]:
        economy = self.economy
        agents, contracts, firms = (
            [each.name for each in named] for named in (economy.agents, economy.contracts, economy.firms)
        )
        return [
            *self.grid.axes,
            *("verdict", "rank_drop", "jump", "error", "interest_rate"),
            *self.price_columns,
            *_labels("z", agents, contracts),
            *_labels("c", agents, economy.nodes, economy.goods),
            *_labels("premium", contracts),
            *_labels("shadow_price", agents if self._has_limits else (), contracts),
            *_labels("net", firms, economy.nodes, economy.goods),
            *_labels("profit", firms, economy.nodes),
            *("message", "not_unique"),
        ]

    def _numbers(self, economy: Economy, answer: Candidate) -> list[float | None]:
        """Those of `columns`, from the interest rate on."""
        markets = AssetMarkets(economy, answer)
        shadow_prices = np.zeros((len(economy.agents) * self._has_limits, len(economy.contracts)))
        for each in binding_limits(economy, answer, self.tol):
            if each.node == 0:
                shadow_prices[each.agent, each.contract] = each.shadow_price
        parts = [answer.q, answer.p[:, 1:], markets.q[1:], *(plan.portfolio for plan in answer.plans)]
        parts += [plan.consumption for plan in answer.plans]
        parts += [markets.premia[:1], shadow_prices, answer.net, (answer.net * answer.p).sum(axis=2)]
        return [interest_rate(economy, answer), *(or_none(entry) for part in parts for entry in part.flat)]

    @cached_property
    def _has_limits(self) -> bool:
        return has_limits(self.economy) or any(
            target.keys[2] in LIMITS
            for field in self.grid.axes
            for target in targets(self.economy, field)
            if target.keys[2:]
        )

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
        return {"format": self.economy._format, "solved": self.solved, "vary": list(self.grid.axes), "points": points}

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
            payoffs = payoff_rank(economy, answer.p, answer.q_by_node)
            dropped = dropped or bool(payoffs.rank < payoffs.generic_rank)
            numbers = self._numbers(economy, answer)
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

    def _summary(self) -> Document:
        """Of many points, evenly spaced ones."""
        return tables.abridged(self._document(math.ceil(len(self.points) / MOST_ROWS)))

    def _document(self, stride: int = 1) -> Document:
        fields, prices = list(self.grid.axes), self.price_columns[:MOST_PRICE_COLUMNS]
        has_rate = any(row["interest_rate"] is not None for row in self.rows)
        prices = prices[: MOST_PRICE_COLUMNS - has_rate - (len(fields) > 1)]
        rows: list[list[Cell]] = []
        for row, found in zip(self.rows[::stride], self.not_unique[::stride], strict=True):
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
        if stride > 1:
            note += f" One point in {stride} is shown, and --verbose shows all."
        header = [*fields, "verdict", "flags", *["interest rate"] * has_rate, *prices]
        unsolved: dict[str, list[str]] = {}
        for index in self.grid.indices:
            if not self.points[index].solved:
                where = ", ".join(f"{value:g}" for value in self.grid.values_at(index).values())
                unsolved.setdefault(self.points[index].message, []).append(f"({where})")
        solved = sum(point.solved for point in self.points.values())
        verdict = with_assumptions(self.economy, f"{solved} of {len(self.points)} points solved by both methods.")
        blocks: list[Block] = [Paragraph(verdict), Table("", header, rows, note=note), *self._ranges_table()]
        for message, places in list(unsolved.items())[:MOST_MESSAGES]:
            more = f" and {len(places) - LISTED_NAMES} more" * (len(places) > LISTED_NAMES)
            blocks.append(Paragraph(f"At {', '.join(places[:LISTED_NAMES])}{more}: {message}"))
        if len(unsolved) > MOST_MESSAGES:
            blocks.append(Paragraph("The column message of --format csv says why the other points failed."))
        return Document(f"{self.economy.name}: sweep", blocks)


def _labels(symbol: str, *axes: Sequence[str]) -> list[str]:
    return [f"{symbol}[{','.join(names)}]" for names in itertools.product(*axes)]
