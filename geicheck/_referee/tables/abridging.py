"""Keeps output short at any size: long tables are cut, and the rows that are not shown are never built."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from math import prod
from typing import Any

from geicheck._support.messages import counted
from geicheck._tables.layout import spans
from geicheck._tables.model import Cell, Document, Table
from geicheck._tables.presentable import Presentable
from geicheck._tables.render import render

MOST_ROWS, MOST_COLUMNS = 60, 48
"""A table within these is shown whole."""
MOST_SUMMARY_ROWS = 13
"""The same in a summary, which is to fit one screen."""
KEPT_ROWS, KEPT_COLUMNS = 8, 9
"""Of a larger one, this much is shown."""
ON_REQUEST = "--verbose and --format csv have all."


class Rows(Sequence[Sequence[Cell]]):
    """A row for each index into an array of this `shape`, built when it is first read."""

    def __init__(self, row: Callable[..., Sequence[Cell]], *shape: int) -> None:
        self._shape, self._row, self._count = shape, cache(row), prod(shape)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Sequence[Cell]]:
        return map(self._at, range(self._count))

    def __getitem__(self, place: Any) -> Any:
        chosen = range(self._count)[place]
        return list(map(self._at, chosen)) if isinstance(chosen, range) else self._at(chosen)

    def _at(self, place: int) -> Sequence[Cell]:
        index = []
        for length in reversed(self._shape):
            place, remainder = divmod(place, length)
            index.append(remainder)
        return self._row(*reversed(index))


class Abridged(Presentable):
    """Prints with its long tables cut. DataFrames and files have them whole."""

    def _summary(self) -> Document:
        """What the command line prints without --verbose."""
        return abridged(self._document())

    def to_frames(self) -> dict[str, Any]:
        """The tables as pandas DataFrames in full precision, keyed by title."""
        frames = super().to_frames()
        # This key is there whether or not the title speaks of storage.
        if (stored := frames.get("Storage (retention) per head")) is not None:
            frames["Retention per head"] = stored
        return frames

    def __str__(self) -> str:
        return render(abridged(self._document(), where="to_frames() has all."), "text").rstrip("\n")

    def _repr_html_(self) -> str:
        from geicheck._tables.webpage import to_fragment

        return to_fragment(abridged(self._document(), where="to_frames() has all."))


def abridged(
    document: Document, most_rows: int = MOST_ROWS, where: str = ON_REQUEST, most_columns: int | None = MOST_COLUMNS
) -> Document:
    """`where` is a sentence on where to find what is left out."""
    blocks = [
        _cut(block, most_rows, most_columns, where) if isinstance(block, Table) else block for block in document.blocks
    ]
    return replace(document, blocks=blocks)


def _cut(table: Table, most_rows: int, most_columns: int | None, where: str) -> Table:
    left_out = []
    if (count := len(table.rows)) > most_rows:
        starts = [-1, *table.subheaders]
        ends = [*table.subheaders, count]
        # Each section keeps its header and its first rows.
        kept = [
            row
            for start, end in zip(starts, ends, strict=True)
            for row in range(max(start, 0), min(start + 1 + KEPT_ROWS, end))
        ]
        subheaders = [kept.index(row) for row in table.subheaders]
        table = replace(table, rows=[table.rows[row] for row in kept], subheaders=subheaders)
        left_out.append(counted(count - len(kept), "row"))
    if most_columns and (count := len(table.header)) > most_columns:
        groups = [(label, sum(column < KEPT_COLUMNS for column in columns)) for label, columns in spans(table)]
        table = replace(
            table,
            header=table.header[:KEPT_COLUMNS],
            rows=[row[:KEPT_COLUMNS] for row in table.rows],
            groups=[group for group in groups if group[1] and table.groups],
        )
        left_out.append(counted(count - KEPT_COLUMNS, "column"))
    if not left_out:
        return table
    return replace(table, note=f"Not shown: {' and '.join(left_out)}. {where} {table.note}".rstrip())
