"""Large tables of an economy, given as CSV files in its folder: `endowment = "farmer.csv"`.

The economy keeps the numbers and not the file's name, so whatever is saved from it is whole.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

from geicheck._files.decimal_marks import decimal_marks, is_number, plain_number
from geicheck._files.decoding import decode, read_bytes
from geicheck._files.documents import check_size, keep_every_digit
from geicheck._files.sheets import spellings
from geicheck._parsing.findings import Findings, Unreadable
from geicheck._parsing.limits import MAX_FILE_BYTES
from geicheck._parsing.section import folded, single_value
from geicheck._parsing.shapes import Axis, FlatTable, TableFile, full_shape
from geicheck._support.errors import InputError
from geicheck._support.messages import counted, describe, listed, suggest

SUFFIXES = (".csv", ".tsv")
_TABLES = {"states", "parents", "probabilities", "transition", "delivery", "endowment", "beliefs", "shares", "net"}
_PARTS = {"contracts", "firms", "agents", "utility", "activities", "parameters"}
_LABEL_TITLES = ("state", "states", "node", "nodes", "")
"""Of the column that names the rows. pandas and R leave its title empty."""
_NAME_TITLES = frozenset(filter(None, (*_LABEL_TITLES, "parent", "parents")))
_DELIMITERS = "\t;|,"
"""The comma comes last, because it may be a decimal mark."""
_HEADER_WITHIN = 100
"""Rows of title and notes that may stand above the numbers."""
_PLAIN_NUMBERS = re.compile(r"(?:-?\d++(?:\.\d*+)?+(?:[eE][-+]?\d{1,2}+)?+\n)*+", re.ASCII)
_DECIMAL_POINT = re.compile(r"^-?(?:0|\d{4,})\.|\.(?!\d{3}$)", re.MULTILINE)
"""A point that cannot be one between groups of thousands."""
_EXACT_LENGTH = 15
"""A number of so few characters prints from its double with the value that was written."""


def attach_files(data: dict[str, Any], economy: Path, findings: Findings) -> None:
    """Put a `TableFile` wherever a table of `data` names a file. Raises `InputError`."""
    folder = _Folder(economy, findings)
    for table, key in _places(data, ""):
        try:
            # A list of one name is a name, whatever it ends in.
            value = table[key] if folded(key) in ("states", "parents") else single_value(table[key])
            table[key] = folder.table(value) or table[key]
        except Unreadable as error:
            findings.problem(key, str(error))
    findings.raise_problems()


def _places(part: Any, kind: str) -> Iterator[tuple[dict[str, Any], str]]:
    for table in part if isinstance(part, list) else [part]:
        for spelling, value in table.items() if isinstance(table, dict) else ():
            key = folded(spelling)
            if kind == "parameters" or key in _TABLES or (kind, key) == ("activities", "output"):
                yield table, spelling
            elif key in _PARTS:
                yield from _places(value, key)


@dataclass(frozen=True, eq=False)
class _Sheet:
    name: str
    header: Sequence[str]
    """Empty if there is none."""
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]
    """Where each row stands in the file."""
    delimiter: str

    @cached_property
    def label_column(self) -> int | None:
        titles = [title.casefold() for title in self.header]
        if not titles:
            return 0 if len(self.columns) > 1 and not is_number(self.columns[0][0]) else None
        return next((titles.index(title) for title in _LABEL_TITLES if title in titles and len(titles) > 1), None)

    @cached_property
    def marks(self) -> dict[str, set[str]]:
        return decimal_marks(set(itertools.chain.from_iterable(self.columns)), self.delimiter)

    def find(self, titles: Sequence[str]) -> list[int]:
        """The columns with these titles."""
        known, found = spellings(self.header), []
        for title in titles:
            if not (name := known.get(title) or known.get(title.casefold())):
                advice = suggest(title, self.header) if self.header else "The file has no header."
                raise Unreadable(f"no column {describe(title)}. {advice}")
            if self.header.count(name) > 1:
                raise Unreadable(f"expected one column called {describe(name)}, found {self.header.count(name)}")
            found.append(self.header.index(name))
        return found

    def numbers(self, column: int) -> list[Any]:
        cells = self.columns[column]
        text = "\n".join(cells) + "\n"
        is_plain = _PLAIN_NUMBERS.fullmatch(text) and text.count("\n") == len(cells)
        if is_plain and (self.delimiter == "," or "." not in text or _DECIMAL_POINT.search(text)):
            return [float(cell) if len(cell) <= _EXACT_LENGTH else keep_every_digit(cell) for cell in cells]
        numbers = []
        for line, cell in zip(self.lines, cells, strict=True):
            try:
                numbers.append(plain_number(cell, self.marks))
            except Unreadable as error:
                problem = error if cell else "the cell is empty"
                raise Unreadable(f"line {line}, column {column + 1}: {problem}") from None
        return numbers

    def order(self, rows: Axis) -> Sequence[int]:
        """The row of the file for each name of `rows`."""
        count = len(self.lines)
        if count != len(rows.names):
            first = ", today first" * (rows.noun == "node")
            raise Unreadable(
                f"expected {counted(len(rows.names), 'row')} (one per {rows.noun}{first}), found {count:,}"
            )
        if self.label_column is None or tuple(labels := self.columns[self.label_column]) == tuple(rows.names):
            return range(count)
        known = spellings(rows.names)
        found = {known.get(label) or known.get(label.casefold()): row for row, label in enumerate(labels)}
        if not (missing := [name for name in rows.names if name not in found]):
            return [found[name] for name in rows.names]
        # pandas numbers the rows from 0, and R from 1.
        if any(list(labels) == list(map(str, range(start, start + count))) for start in (0, 1)):
            return range(count)
        raise Unreadable(f"column {self.label_column + 1} names the rows, but has no {rows.noun} {listed(missing)}")


@dataclass(frozen=True)
class _Table(TableFile):
    sheet: _Sheet
    titles: Sequence[str]
    """The columns that the economy asks for, if it names any."""

    @property
    def name(self) -> str:
        return self.sheet.name

    def numbers(self, axes: Sequence[Axis]) -> FlatTable:
        order = self.sheet.order(axes[0])
        columns = [self.sheet.numbers(column) for column in self._columns(axes[1] if axes[1:] else None)]
        return FlatTable(full_shape(axes), [column[row] for row in order for column in columns])

    def names(self, key: str) -> Sequence[str]:
        if not self.sheet.header or len(self.titles) > 1:
            raise Unreadable(f"expected one column of names, under a header such as {key.removesuffix('s')!r}")
        has_plural = key in map(str.casefold, self.sheet.header)
        [column] = self.sheet.find(self.titles or [key if has_plural else key.removesuffix("s")])
        return self.sheet.columns[column]

    def _columns(self, items: Axis | None) -> list[int]:
        sheet, wanted = self.sheet, len(items.names) if items else 1
        columns = [column for column in range(len(sheet.columns)) if column != sheet.label_column]
        if self.titles:
            columns = sheet.find(self.titles)
        elif items and sheet.header and len(columns) > 1:
            columns = sheet.find(items.names)
        if len(columns) != wanted:
            each = f" (one per {items.noun})" if items else ""
            advice = '. Choose with { file = "...", columns = [...] }' * (len(columns) > wanted and bool(sheet.header))
            raise Unreadable(f"expected {counted(wanted, 'column')} of numbers{each}, found {len(columns)}{advice}")
        return columns


class _Folder:
    """The files beside one economy. Each is read once."""

    def __init__(self, economy: Path, findings: Findings) -> None:
        self.economy, self.findings = economy, findings
        self.sheets: dict[Path, _Sheet] = {}
        self.bytes_read = 0

    def table(self, value: Any) -> _Table | None:
        """None if `value` names no file."""
        titles: Any = []
        if isinstance(value, Mapping) and "file" in (keys := {folded(key): item for key, item in value.items()}):
            value, titles = single_value(keys.pop("file")), keys.pop("columns" if "columns" in keys else "column", [])
            titles = titles if isinstance(titles, list) else [titles]
            if keys or not all(isinstance(text, str) for text in (value, *titles)):
                raise Unreadable('expected { file = "name.csv", columns = ["title", ...] }, with text in quotes')
        elif not (isinstance(value, str) and value.lower().endswith(SUFFIXES)):
            return None
        try:
            if (path := self._inside(value)) not in self.sheets:
                self.sheets[path] = self._read(path, value)
        except Unreadable as error:
            raise Unreadable(f"{describe(value)}: {error}") from None
        return _Table(self.sheets[path], [title.strip() for title in titles])

    def _inside(self, name: str) -> Path:
        if not name.lower().endswith(SUFFIXES):
            raise Unreadable(f"expected a name that ends in {' or '.join(SUFFIXES)}")
        try:
            if not self.economy.is_file():
                raise Unreadable("an economy that comes through a pipe has no folder. Give it as a file")
            folder, written = self.economy.resolve().parent, PureWindowsPath(name)
            path = folder.joinpath(*written.parts).resolve()
            if written.anchor or not path.is_relative_to(folder):
                raise Unreadable("leads outside the economy's folder. Copy the file there, and give its name alone")
            if not path.is_file():
                raise Unreadable("there is no such file in the economy's folder")
        except (OSError, ValueError, RuntimeError) as error:
            raise Unreadable(f"cannot be read: {getattr(error, 'strerror', None) or 'it is no valid path'}") from None
        return path

    def _read(self, path: Path, name: str) -> _Sheet:
        content, findings = read_bytes(path), Findings(name, notes=self.findings.notes)
        self.bytes_read += len(content)
        if self.bytes_read > MAX_FILE_BYTES:
            raise InputError(
                f"{name}: too large: the limit on an economy's tables is {MAX_FILE_BYTES >> 20} MiB in all"
            )
        text = decode(content, findings)
        check_size(text, _DELIMITERS, findings)
        return _sheet(name, text)


def _sheet(name: str, text: str) -> _Sheet:
    last_line = re.sub(r'"[^"]*"', "", text.rstrip().rpartition("\n")[2])
    delimiter = next((mark for mark in _DELIMITERS if mark in last_line), ",")
    rows = _rows(text, delimiter)
    if delimiter == "," and len(rows[0][1]) == 1 and not any(len(row) > 2 for _, row in rows):
        # Under a single title, commas are decimal marks.
        by_semicolon = _rows(text, ";")
        if all(is_number(row[0]) for _, row in by_semicolon[1:]) and not is_number(rows[0][1][0]):
            rows, delimiter = by_semicolon, ";"
    start = _first_row_of_data([row for _, row in rows[:_HEADER_WITHIN]])
    if not rows[start:]:
        raise Unreadable("expected rows of numbers, found none")
    header, width = rows[start - 1][1] if start else [], len(rows[start][1])
    if len(header) == 1 < width:
        # It is a title.
        header = []
    width = max(width, len(header))
    for line, row in rows[start:]:
        if len(row) != width:
            raise Unreadable(f"line {line} has {counted(len(row), 'cell')}, where the table has {width}")
    lines, cells = zip(*rows[start:], strict=True)
    return _Sheet(
        name, [""] * (width - len(header)) + header if header else [], list(zip(*cells, strict=True)), lines, delimiter
    )


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """With their line numbers. Empty rows, opening comments and empty cells at the end are left out."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[int, list[str]]] = []
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            while cells and not cells[-1]:
                cells.pop()
            if cells and (rows or not cells[0].startswith(("#", "sep="))):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise Unreadable(f"not valid CSV at line {reader.line_num}: {error}") from None
    if not rows:
        raise Unreadable("expected rows of numbers, found none")
    return rows


def _first_row_of_data(rows: Sequence[Sequence[str]]) -> int:
    """It follows a header that titles the names, or else it is the first with a number."""
    for index, row in enumerate(rows):
        if not _NAME_TITLES.isdisjoint(map(str.casefold, row)):
            return index + 1
        if row[0] and any(map(is_number, row)):
            return index
    return 1
