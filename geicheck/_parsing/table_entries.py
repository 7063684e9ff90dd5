"""The numbers in a table, checked together."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.numbers import Written, as_written, to_float
from geicheck._parsing.shapes import Axis, Shape, describe_cell
from geicheck._support.arrays import Array


def read_entries(entries: list[Any], shape: Shape, axes: Sequence[Axis], signed: bool) -> tuple[list[Written], Array]:
    """The entries of a flattened table as written, and as doubles. Raises `Unreadable`."""
    written, values = _numbers(entries, shape, axes)
    if not signed and (negative := np.flatnonzero(values < 0).tolist()):
        wrong = {at: f"expected a non-negative number, found {written[at]}" for at in negative}
        raise _first_of(wrong, shape, axes)
    # Adding 0 turns −0 into 0.
    return written, values + 0.0


def _numbers(entries: list[Any], shape: Shape, axes: Sequence[Axis]) -> tuple[list[Written], Array]:
    # Plain finite numbers, the usual case, need no look one by one.
    if set(map(type, entries)) <= {float, int}:
        with contextlib.suppress(OverflowError):
            if np.isfinite(values := np.array(entries, float)).all():
                return entries, values
    written, wrong = [], {}
    for position, entry in enumerate(entries):
        try:
            written.append(as_written(entry))
        except Unreadable as error:
            wrong[position] = str(error)
    if wrong:
        raise _first_of(wrong, shape, axes)
    return written, np.array([to_float(number) for number in written])


def _first_of(wrong: dict[int, str], shape: Shape, axes: Sequence[Axis]) -> Unreadable:
    position = min(wrong)
    others = f" (and {len(wrong) - 1:,} more in this table)" if len(wrong) > 1 else ""
    return Unreadable(f"{wrong[position]} at {describe_cell(position, shape, axes)}{others}")
