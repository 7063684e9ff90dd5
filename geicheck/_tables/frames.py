"""A document's tables as pandas DataFrames."""

from typing import Any

from geicheck._support.errors import require
from geicheck._tables import layout
from geicheck._tables.model import Cell, Document, Link, Number, Table


def to_frames(document: Document) -> dict[str, Any]:
    """One frame for each table, and for each later header in one, keyed by title. A repeat gets a number."""
    frames: dict[str, Any] = {}
    for table in (block for block in document.blocks if isinstance(block, Table)):
        for section in layout.sections(table):
            title = table.title or "Table"
            key, repeat = title, 1
            while key in frames:
                repeat += 1
                key = f"{title} ({repeat})"
            frames[key] = _frame(section, layout.label_count(table))
    return frames


def _frame(table: Table, labels: int) -> Any:
    pandas = require("pandas", "pandas", "Making DataFrames")
    frame = pandas.DataFrame([list(map(_value, row)) for row in table.rows], columns=range(len(table.header)))
    if labels:
        frame = frame.set_index(list(range(labels)))
        frame.index.names = [name or None for name in table.header[:labels]]
    columns = list(table.header[labels:])
    if table.groups:
        columns = pandas.MultiIndex.from_arrays([layout.group_labels(table)[labels:], columns])
    frame.columns = columns
    return frame


def _value(cell: Cell) -> str | float:
    if isinstance(cell, Number):
        return cell.value
    if isinstance(cell, Link):
        return cell.text
    return float("nan") if cell is None else cell
