"""Nested lists: finding their shape, and matching it to the table that a key expects."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.limits import MAX_CELLS
from geicheck._support.arrays import Indices
from geicheck._support.messages import counted, describe

Shape: TypeAlias = tuple[int, ...]

_DEEPEST = 3
"""Storage by state is the deepest table."""


class Axis(NamedTuple):
    """The rows or the columns of a table."""

    noun: str
    names: Sequence[str]
    written: "Axis | None" = None
    """The rows that a file gives, if they are others: those of Markov states, or all but today's."""
    rows: Indices | None = None
    """For each name, its row among those."""

    @property
    def as_written(self) -> "Axis":
        return self.written or self


@dataclass(frozen=True, eq=False)
class FlatTable:
    """A table as it was written, without a list for each row, which would take most of the time and memory."""

    shape: Shape
    entries: list[Any]


class TableFile(ABC):
    """A table in a file of its own. It is read once its rows and columns are known. Both methods raise `Unreadable`."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def numbers(self, axes: Sequence[Axis]) -> FlatTable:
        """In the full shape of `axes`, and in their order."""

    @abstractmethod
    def names(self, key: str) -> Sequence[str]:
        """The column of names for `key`."""


def is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple)


def flatten(value: Any) -> tuple[Shape, list[Any]]:
    """The shape of a rectangular nest of lists, and its entries row by row."""
    if isinstance(value, FlatTable):
        return value.shape, value.entries
    if isinstance(value, np.ndarray):
        _check_size(value.shape)
        return value.shape, np.ravel(value).tolist()
    shape: Shape = ()
    level = [value]
    while level and is_list(level[0]):
        # Plain lists of one length, the usual case, need no look one by one.
        is_plain = set(map(type, level)) == {list} and len(set(map(len, level))) == 1
        for number, row in enumerate(() if is_plain else level, 1):
            if not is_list(row) or len(row) != len(level[0]):
                found = len(row) if is_list(row) else describe(row)
                raise Unreadable(
                    f"expected rows of equal length, found {len(level[0])} in row 1 and {found} in row {number}"
                )
        shape = (*shape, len(level[0]))
        _check_size(shape)
        level = list(chain.from_iterable(level))
    return shape, level


def nest(entries: list[Any], shape: Shape) -> list[Any]:
    """The inverse of `flatten`."""
    for length in reversed(shape[1:]):
        entries = [entries[start : start + length] for start in range(0, len(entries), length or 1)]
    return entries


def plain_copy(value: Any) -> Any:
    """A deep copy of data, with every `FlatTable` as nested lists."""
    if isinstance(value, FlatTable):
        return nest(value.entries, value.shape)
    if isinstance(value, dict):
        return {key: plain_copy(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(plain_copy, value) if value and isinstance(value[0], dict) else value)
    return value


def fit(found: Shape, axes: Sequence[Axis], repeats: bool) -> Shape:
    """The documented shape that `found` stands for. With `repeats`, a single row stands for every row."""
    full = full_shape(axes)
    if found == full or (repeats and found in (full[1:], (1, *full[1:]))):
        return found
    # MATLAB and R drop axes of length 1, and Julia writes a vector as a column.
    if _squeezed(found) == _squeezed(full) and (len(found) < len(full) or len(full) == 1):
        return full
    if repeats and not found and full[-1] == 1:
        return full[1:]
    single = ", or a single row for all" if repeats and full[0] > 1 else ""
    raise Unreadable(f"expected {_expected(axes)}{single}; found {describe_shape(found)}{_hint(found, axes)}")


def fit_storage(found: Shape, axes: Sequence[Axis]) -> Shape:
    """Like `fit`, for state × good × good, where one row is a diagonal."""
    states, goods, _ = full_shape(axes)
    if found == (goods,) or (not found and goods == 1):
        return (goods,)
    try:
        return fit(found, axes, repeats=True)
    except Unreadable:
        raise Unreadable(
            f"expected {counted(goods, 'number')} (one per good), a {goods} × {goods} matrix, "
            f"or one such matrix per state ({states}); found {describe_shape(found)}"
        ) from None


def full_shape(axes: Sequence[Axis]) -> Shape:
    return tuple(len(axis.names) for axis in axes)


def describe_shape(shape: Shape) -> str:
    if not shape:
        return "a single value"
    if len(shape) == 1:
        return f"a list of {shape[0]}"
    if len(shape) == 2:
        return f"{counted(shape[0], 'row')} of {shape[1]}"
    return f"an array of {' × '.join(map(str, shape))}"


def describe_cell(position: int, shape: Shape, axes: Sequence[Axis]) -> str:
    """Where an entry of a flattened table stands, in the user's names."""
    indices = map(int, np.unravel_index(position, shape))
    return ", ".join(
        f"{axis.noun} {describe(axis.names[index])}"
        for axis, index, length in zip(axes[-len(shape) :], indices, shape, strict=True)
        if length == len(axis.names)
    )


def _check_size(shape: Shape) -> None:
    if len(shape) > _DEEPEST:
        raise Unreadable(f"expected a table of numbers, found lists nested more than {_DEEPEST} deep")
    if math.prod(shape) > MAX_CELLS:
        raise Unreadable(f"found {describe_shape(shape)}, above the limit of {MAX_CELLS:,} numbers")


def _squeezed(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)


def _expected(axes: Sequence[Axis]) -> str:
    row = f"{counted(len(axes[-1].names), 'number')} (one per {axes[-1].noun})"
    if len(axes) == 1:
        return row
    order = ", today first" if axes[0].noun == "node" else ""
    return f"{counted(len(axes[0].names), 'row')} (one per {axes[0].noun}{order}) of {row}"


def _hint(found: Shape, axes: Sequence[Axis]) -> str:
    full = full_shape(axes)
    if len(full) == 1:
        return ""
    if axes[0].noun == "Markov state" and len(found) == 2 and found[0] != full[0]:
        return ". In a Markov chain, every table has one row per Markov state"
    if found == full[::-1]:
        return ". Transpose it: goods are columns here, though the paper and Julia's JSON put them in rows"
    if found == (math.prod(full),):
        return f". Split it into one list per {axes[0].noun}"
    if axes[0].noun == "node" and found == (full[0] - 1, full[1]):
        return ". Is today's row missing?"
    if axes[0].noun == "state" and found == (full[0] + 1, full[1]):
        return ". This table has no row for today"
    if axes[0].noun == "node" and full[0] == 1 and found[1:] == full[1:]:
        return ". The economy has no `states`"
    return ""
