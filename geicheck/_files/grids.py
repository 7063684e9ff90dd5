"""CSV files and workbooks as rows of text."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from geicheck._files.documents import check_size
from geicheck._parsing.findings import Findings
from geicheck._parsing.limits import MAX_COLUMNS, MAX_ROWS, MAX_WORKBOOK_BYTES
from geicheck._support.errors import InputError, require

HEADER = ("quantity", "agent", "node", "item", "value")
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 100
"""Rows of title and notes that may stand above the header."""
_ZIP_MARK = b"PK\x03\x04"
_OLE_MARK = b"\xd0\xcf\x11\xe0"
"""Begins an .xls file, and any workbook with a password."""


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Sequence[str]]
    """From the first row on, with the cells trimmed."""
    delimiter: str = ""
    """Of a CSV file. It hints at the decimal mark."""
    name: str = ""
    """Of a workbook's sheet."""

    def header_row(self) -> int | None:
        for index, row in enumerate(self.rows[:_HEADER_WITHIN]):
            if {"quantity", "value"} <= {cell.casefold() for cell in row}:
                return index
        return None


class WorkbookNumber(str):
    """The digits of a numeric cell. Unlike typed text, its point is certainly a decimal point."""


def read_csv(text: str, findings: Findings) -> Grid:
    """Split at the delimiter that reveals the header."""
    check_size(text, _DELIMITERS, findings)
    for delimiter in _DELIMITERS:
        if Grid(_split(text, delimiter, _HEADER_WITHIN, findings)).header_row() is not None:
            return _within_limit(Grid(_split(text, delimiter, MAX_ROWS + 1, findings), delimiter), findings)
    return Grid([])


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MARK, _OLE_MARK))


def read_workbook(content: bytes, findings: Findings) -> list[Grid]:
    if content.startswith(_OLE_MARK):
        raise findings.refusal("an .xls workbook, or one with a password. Save it as plain .xlsx or as CSV.")
    openpyxl = require("openpyxl", "xlsx", "Reading a workbook")
    try:
        # zipfile unpacks no more than the sizes that the archive declares.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise findings.refusal(f"too large: the limit is {MAX_WORKBOOK_BYTES >> 20} MiB when unpacked")
        # openpyxl warns of styles and extensions that it skips, none of which holds a value.
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed).worksheets
                for computed in (True, False)
            )
            return [_within_limit(_grid(*pair), findings) for pair in zip(values, formulas, strict=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise findings.refusal(f"not a readable .xlsx workbook ({type(error).__name__}: {error})") from None


def _split(text: str, delimiter: str, most: int, findings: Findings) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [[cell.strip() for cell in row[:MAX_COLUMNS]] for row in itertools.islice(reader, most)]
    except csv.Error as error:
        raise findings.refusal(f"not valid CSV at line {reader.line_num}: {error}") from None


def _within_limit(grid: Grid, findings: Findings) -> Grid:
    if len(grid.rows) > MAX_ROWS:
        raise findings.refusal(f"too large: the limit is {MAX_ROWS:,} rows")
    return grid


def _grid(values: Any, formulas: Any) -> Grid:
    """A sheet without the header is not read beyond where the header could be."""
    pairs = zip(_cells(values), _cells(formulas), strict=True)
    rows = (list(itertools.starmap(_text, zip(*pair, strict=True))) for pair in pairs)
    top = list(itertools.islice(rows, _HEADER_WITHIN))
    rest = [] if Grid(top).header_row() is None else itertools.islice(rows, MAX_ROWS)
    return Grid([*top, *rest], name=values.title)


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    # Some writers declare a smaller sheet than they fill.
    sheet.reset_dimensions()
    return (row[:MAX_COLUMNS] for row in sheet.iter_rows())


def _text(cell: Any, source: Any) -> str:
    if cell.value is None:
        # A formula that was never computed must not pass for an empty cell. One that gives "" has type "str".
        return str(source.value) if source.data_type == "f" and cell.data_type != "str" else ""
    if type(cell.value) not in (int, float):
        return str(cell.value).strip()
    # A cell holds no trailing zeros, but its format shows them: 0.733 as 0.0000 is 0.7330.
    whole, _, decimals = cell.number_format.partition(";")[0].partition(".")
    shown = len(decimals) if whole.endswith("0") and set(decimals) == {"0"} else 0
    number = Decimal(repr(cell.value))
    return WorkbookNumber(f"{number:.{shown}f}" if shown and round(cell.value, shown) == cell.value else number)
