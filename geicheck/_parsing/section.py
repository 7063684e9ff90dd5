"""One table of keys being read. What cannot be read is reported and becomes NaN, so that reading goes on."""

import contextlib
import copy
import math
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geicheck._parsing.findings import Findings, Unreadable
from geicheck._parsing.limits import MAX_ITEMS, MAX_TEXT
from geicheck._parsing.numbers import Written, as_written, to_float, to_fraction
from geicheck._parsing.shapes import (
    Axis,
    FlatTable,
    TableFile,
    fit,
    fit_storage,
    flatten,
    full_shape,
    is_list,
)
from geicheck._parsing.table_entries import read_entries
from geicheck._support.arrays import Array, read_only
from geicheck._support.messages import describe, suggest

FORMAT = 2
"""The newest version of the file formats that this release reads."""


@dataclass(frozen=True)
class Keys:
    """The keys that one kind of table takes."""

    noun: str
    known: Collection[str]
    required: Collection[str] = ()
    misplaced: Mapping[str, str] = field(default_factory=dict)
    """Advice about keys that are valid somewhere else."""


class Section:
    """Reads the values of `raw`, and keeps in `written` a plain copy of each that it has read.

    With `exact`, numbers come back as Fractions and tables as object arrays of them.
    """

    def __init__(self, raw: object, keys: Keys, place: str, findings: Findings, exact: bool = False) -> None:
        self.place, self.findings, self.exact = place, findings, exact
        self.written: dict[str, Any] = {}
        self.values: dict[str, Any] = {}
        if isinstance(raw, Mapping):
            self._gather(raw, keys)
        else:
            findings.problem(place, f"expected a table of keys, found {describe(raw)}")

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def complain(self, key: str, text: str) -> None:
        self.findings.problem(self.inside(key), text)

    def inside(self, part: str) -> str:
        return f"{self.place}: {part}" if self.place else part

    def exactly(self) -> "Section":
        """A view of this section that reads Fractions."""
        view = copy.copy(self)
        view.exact = True
        return view

    def zeros(self, length: int) -> Array:
        return read_only(np.full(length, self._value(0)))

    def is_zero(self, key: str) -> bool:
        with contextlib.suppress(Unreadable):
            return key in self and to_float(as_written(single_value(self.values[key]))) == 0
        return False

    def flag(self, key: str, default: bool = False) -> bool:
        if key not in self:
            return default
        if not isinstance(value := single_value(self.values[key]), bool | np.bool_):
            self.complain(key, f"expected true or false, found {describe(value)}")
            return default
        self.written[key] = bool(value)
        return self.written[key]

    def name(self, key: str, default: str = "") -> str:
        if key not in self:
            return default
        self.written[key] = self._name(key, single_value(self.values[key]))
        return self.written[key]

    def names(self, key: str, *, distinct: bool = True) -> tuple[str, ...]:
        if key not in self:
            return ()
        self.written[key] = [self._name(key, item) for item in self._items(key)]
        if distinct:
            self._check_distinct(key, self.written[key])
        return tuple(self.written[key])

    def number(self, key: str, default: int, *, may_be_zero: bool = False, may_be_negative: bool = False) -> Any:
        """A number, by default a positive one."""
        if key not in self:
            return self._value(default)
        try:
            number = self.written[key] = as_written(single_value(self.values[key]))
        except Unreadable as error:
            self.complain(key, str(error))
            return math.nan
        if (value := self._value(number)) > 0 or (may_be_zero and value == 0) or may_be_negative:
            return value
        self.complain(key, f"expected a {'non-negative' if may_be_zero else 'positive'} number, found {number}")
        return math.nan

    def table(
        self, key: str, *axes: Axis, claimed: bool = False, signed: bool = False, default: float = math.nan
    ) -> Array:
        """A read-only table of its full shape.

        An economy's table may be a single row, and is non-negative unless `signed`. A `claimed` one is in full, and of
        any sign.
        """
        values: Any = default if math.isnan(default) else self._value(default)
        if key in self:
            try:
                values = self._read_table(key, (axes[0].as_written, *axes[1:]), claimed, signed)
            except Unreadable as error:
                self.complain(self._with_file(key), str(error))
                values = math.nan
        if axes[0].rows is not None and np.ndim(values) == len(axes) and len(values) > 1:
            values = values[axes[0].rows]
        table = np.broadcast_to(values, full_shape(axes))
        # Storage stays a view: it is the largest table by far, and usually the same in every state.
        return read_only(table.copy()) if table.ndim < 3 else table

    def by_name(self, key: str, axis: Axis, default: Array, *, signed: bool = False) -> Array:
        """Numbers written as `{ name = number }`, in the order of `axis`. Unlike keys, these names keep their case."""
        values = default.copy()
        raw = single_value(self.values.get(key, {}))
        if not isinstance(raw, Mapping):
            example = f", such as {{ {describe(axis.names[0])} = 1 }}" if axis.names else ""
            self.complain(key, f"expected a table of {axis.noun}s and numbers{example}, found {describe(raw)}")
            return read_only(values * math.nan)
        table = Section({}, Keys(axis.noun, ()), self.inside(key), self.findings, self.exact)
        positions = {name: position for position, name in enumerate(axis.names)}
        for spelling, value in raw.items():
            name = table._name(describe(spelling), spelling)
            if name in table:
                table.complain(name, "given twice")
            elif name and name in positions:
                table.values[name] = value
                values[positions[name]] = table.number(name, 0, may_be_zero=True, may_be_negative=signed)
            elif name:
                # It may mean one whose own name has been refused.
                if all(axis.names):
                    self.complain(key, f"unknown {axis.noun} {describe(name)}. {suggest(name, axis.names)}")
                values = values * math.nan
        if key in self:
            self.written[key] = table.written
        return read_only(values)

    def section(self, key: str, keys: Keys) -> "Section":
        if key not in self:
            # Its absence has been reported, which says enough about the keys in it.
            return Section({}, keys, "", Findings())
        section = Section(single_value(self.values[key]), keys, self.inside(key), self.findings, self.exact)
        self.written[key] = section.written
        return section

    def sections(self, key: str, keys: Keys) -> list["Section"]:
        """A list of tables with distinct names, each of which messages call by its name."""
        if key not in self:
            return []
        items = self._items(key)
        names = [_name_of(item) for item in items]
        self._check_distinct(key, names)
        places = [f"{keys.noun} {describe(name) if name else number}" for number, name in enumerate(names, 1)]
        sections = [
            Section(item, keys, self.inside(place), self.findings, self.exact)
            for item, place in zip(items, places, strict=True)
        ]
        self.written[key] = [section.written for section in sections]
        return sections

    def _gather(self, raw: Mapping[Any, Any], keys: Keys) -> None:
        seen: dict[str, object] = {}
        for spelling, value in raw.items():
            key = folded(spelling)
            if key not in keys.known:
                advice = keys.misplaced.get(key) or suggest(key, keys.known)
                self.findings.problem(self.place, f"unknown key {describe(spelling)}. {advice}")
            elif key in seen:
                self.complain(key, f"given twice, as {describe(seen[key])} and {describe(spelling)}")
            elif not (is_unset(value) if self.place else value is None):
                self.values[key] = value
            seen[key] = spelling
        for key in keys.required:
            if key not in self:
                self.findings.problem(self.place, f"the key {key!r} is {'empty' if key in seen else 'missing'}")

    def _items(self, key: str) -> Sequence[Any]:
        value = self.values[key]
        if isinstance(value, TableFile):
            try:
                value = value.names(key)
            except Unreadable as error:
                self.complain(self._with_file(key), str(error))
                raise self.findings.refusal() from None
        # MATLAB writes a list of one item as the item.
        items = value if is_list(value) else [value]
        if len(items) > MAX_ITEMS[key]:
            self.complain(key, f"found {len(items):,}, above the limit of {MAX_ITEMS[key]:,}")
            self.findings.raise_problems()
        return items

    def _with_file(self, key: str) -> str:
        value = self.values[key]
        return f"{key}: {describe(value.name)}" if isinstance(value, TableFile) else key

    def _name(self, key: str, value: object) -> str:
        try:
            return as_name(value)
        except Unreadable as error:
            self.complain(key, str(error))
            return ""

    def _check_distinct(self, key: str, names: Sequence[str]) -> None:
        for name, times in Counter(filter(None, names)).items():
            if times > 1:
                self.complain(key, f"duplicate name {describe(name)}: expected it once, found it {times} times")

    def _value(self, number: Written) -> Any:
        return to_fraction(number) if self.exact else to_float(number) + 0.0

    def _read_table(self, key: str, axes: Sequence[Axis], claimed: bool, signed: bool) -> Array:
        value = self.values[key]
        if isinstance(value, TableFile):
            value = value.numbers(axes)
        elif isinstance(value, Mapping) or (isinstance(value, str) and value.lower().endswith(".csv")):
            raise Unreadable(
                f"expected a list of numbers, found {describe(value)}. Only an economy's file can name a CSV file, "
                "and not for `storage`, `input` or `issuing_cost`"
            )
        found, entries = flatten(value)
        is_storage = len(axes) == 3
        repeats = len(axes) > 1 and not claimed
        shape = fit_storage(found, axes) if is_storage else fit(found, axes, repeats)
        entries, values = read_entries(entries, shape, axes, signed=claimed or signed)
        self.written[key] = FlatTable(shape, entries) if len(shape) > 1 else entries
        if self.exact:
            values = np.array([to_fraction(entry) for entry in entries], object)
        if is_storage and len(shape) == 1:
            return np.where(np.eye(len(values), dtype=bool), values, self._value(0))
        return values.reshape(shape)


def folded(key: object) -> str:
    """A key as it is compared: letter case and surrounding spaces do not count."""
    return key.strip().casefold() if isinstance(key, str) else describe(key)


def is_unset(value: object) -> bool:
    """Julia writes null for a field that is not set. In a MATLAB struct array, it is []."""
    return value is None or (isinstance(value, list) and not value)


def as_name(value: object) -> str:
    """A name as it is compared. Systems differ in whether they compose a letter and its accent."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        value = str(as_written(value))
    if not isinstance(value, str) or not value.strip():
        raise Unreadable(f"expected a name in quotes, found {describe(value)}")
    if len(value) > MAX_TEXT:
        raise Unreadable(f"expected a name within the limit of {MAX_TEXT:,} characters, found {len(value):,}")
    try:
        return unicodedata.normalize("NFC", value.encode().decode().strip())
    except UnicodeError:
        raise Unreadable(f"expected a name in valid Unicode, found {describe(value)}") from None


def check_format(data: object, findings: Findings) -> None:
    """Refuse another version before anything else is read, because its keys may differ."""
    if not isinstance(data, Mapping):
        findings.problem("", f"expected a table of keys, found {describe(data)}")
    else:
        given = {key: value for key, value in data.items() if folded(key) == "format"}
        version = Section(given, Keys("file", ("format",)), "", findings).number("format", FORMAT)
        if version > FORMAT:
            findings.problem(
                "format",
                f"found {version:g}, which is newer than this release reads ({FORMAT}). Upgrade geicheck.",
            )
        elif version < 1 or version % 1 > 0:
            findings.problem("format", f"expected 1 or {FORMAT}, found {version:g}")
    findings.raise_problems()


def single_value(value: Any) -> Any:
    """R writes a single value as a list of one."""
    return value[0] if is_list(value) and len(value) == 1 else value


def _name_of(item: object) -> str:
    if isinstance(item, Mapping):
        for key, value in item.items():
            if folded(key) == "name":
                with contextlib.suppress(Unreadable):
                    return as_name(single_value(value))
    return ""
