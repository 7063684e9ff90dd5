"""The size and the place of the worst violation of a condition."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array

# Stands for an error that overflowed, so that every reported number is finite.
OVERFLOW = 1e300


class Violation(NamedTuple):
    size: float
    words: str


NONE = Violation(0.0, "")


def finite(errors: Array) -> Array:
    """An error that could not be computed counts as huge, never as zero."""
    return np.maximum(np.fmin(errors, OVERFLOW), -OVERFLOW)


def largest(errors: Array, describe: Callable[..., str]) -> Violation:
    """The largest entry, with the words that `describe` makes of its indices."""
    # argmax finds a NaN first.
    if not errors.size or (size := float(errors.flat[place := errors.argmax()])) <= 0:
        return NONE
    index = np.unravel_index(place, errors.shape)
    return Violation(size if size < OVERFLOW else OVERFLOW, describe(*map(int, index)))


def worst(*violations: Violation) -> Violation:
    return max(violations, key=lambda violation: violation.size, default=NONE)


def when(economy: Economy, node: int) -> str:
    return f"in state {economy.nodes[node]}" if node else "today"


def where_traded(economy: Economy, row: int) -> str:
    """The same for a row of inner nodes, after a space. With two periods it goes without saying."""
    return f" {when(economy, economy.tree.inner[row])}" if economy.tree.depth > 1 else ""
