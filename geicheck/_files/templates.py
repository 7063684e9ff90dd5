"""Blank candidates to fill in."""

import csv
import io
import math
from collections.abc import Iterable

from geicheck._core.economy import Economy
from geicheck._files.candidate_tables import BY_NODE
from geicheck._files.grids import HEADER
from geicheck._files.sheets import Row, TableKey, blank_rows, csv_label, layout, to_data
from geicheck._files.writing import to_json, to_toml
from geicheck._parsing.limits import MAX_ROWS
from geicheck._parsing.shapes import Axis, full_shape, nest
from geicheck._support.errors import InputError, require
from geicheck._support.messages import describe

SUFFIXES = (".csv", ".xlsx", ".json", ".toml")
_COLUMN_WIDTH = 18
"""In characters: enough for a double's digits."""


def instructions(economy: Economy) -> str:
    q, plans = "q_by_node" if economy.tree.depth > 1 else "q", "agents' and firms'" if economy.firms else "agents'"
    prices = f"p and {q}, or p_tilde" if economy.contracts else "p"
    return f"Fill in {prices}. The {plans} plans are optional. Leave blank what you do not have."


def template(economy: Economy, suffix: str) -> str | bytes:
    """The content of a template in the format that `suffix` names."""
    tables = _tables(economy)
    if suffix in (".csv", ".xlsx"):
        if (size := sum(math.prod(full_shape(axes)) for axes in tables.values())) >= MAX_ROWS:
            raise InputError(f"a sheet would need {size:,} rows, above the limit of {MAX_ROWS:,}. Write a .json file.")
        rows = (row for key, axes in tables.items() for row in blank_rows(economy, key, axes) if not row.value)
        return _csv(rows) if suffix == ".csv" else _workbook(rows)
    blanks = {
        key: nest([row.value and int(row.value) for row in blank_rows(economy, key, axes)], full_shape(axes))
        for key, axes in tables.items()
    }
    nodes = {"nodes": economy.nodes} if economy.tree.explicit else {"states": economy.states}
    contracts = [contract.name for contract in economy.contracts]
    data = {"goods": economy.goods, **nodes, "contracts": contracts} | to_data(blanks)
    if suffix == ".json":
        return to_json(data)
    return f'# {instructions(economy)}\n# Replace each "" by a number. Rows are nodes, today first.\n{to_toml(data)}'


def _tables(economy: Economy) -> dict[TableKey, tuple[Axis, ...]]:
    """The tables that matter in this economy. The others may be added by hand."""
    wanted = {("p", ""), ("q", ""), *([("p_tilde", "")] if economy.states else [])}
    for agent in economy.agents:
        wanted |= {(key, agent.name) for key in ("consumption", "activities", "portfolio")}
        if agent.storage.any() or agent.may_increase_in.kept.any():
            wanted.add(("retention", agent.name))
    wanted |= {("net", firm.name) for firm in economy.firms}
    if economy.tree.depth > 1:
        wanted = {(BY_NODE.get(quantity, quantity), name) for quantity, name in wanted}
    return {key: axes for key, axes in layout(economy).items() if key in wanted and all(full_shape(axes))}


def _csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([HEADER, *(map(csv_label, row) for row in rows)])
    # Without the mark, Excel reads other scripts in the local code page.
    return text.getvalue() if text.getvalue().isascii() else f"\N{ZERO WIDTH NO-BREAK SPACE}{text.getvalue()}"


def _workbook(rows: Iterable[Row]) -> bytes:
    openpyxl = require("openpyxl", "xlsx", "Writing a workbook")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "candidate"
    sheet.append(HEADER)
    for row in rows:
        for name in filter(openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.search, row):
            raise InputError(
                f"a workbook cannot hold the control character in the name {describe(name)}. "
                "Change the name, or write a .csv, .json or .toml template."
            )
        sheet.append([cell or None for cell in row])
    for column in sheet.iter_cols():
        column[0].font = openpyxl.styles.Font(bold=True)
        sheet.column_dimensions[column[0].column_letter].width = _COLUMN_WIDTH
        for cell in column:
            if cell.value is not None:
                # Otherwise =1+1 is a formula, at once or as soon as the cell is edited.
                cell.data_type, cell.number_format = "s", "@"
    sheet.freeze_panes = "A2"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
