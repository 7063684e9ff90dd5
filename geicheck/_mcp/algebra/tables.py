"""Variables as named tables, which are parts of one vector."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geicheck._mcp.algebra.operations import Term
from geicheck._support.arrays import Mask

Conditions: TypeAlias = dict[str, Callable[[], Term]]
"""For the name of each table, what computes the function that is paired with it."""


class Labels(Protocol):
    """What the places of a table are called."""

    def of(self, mask: Mask) -> Iterator[tuple[tuple[int, ...], Any]]:
        """Each place at which the mask holds, and its key in a Pyomo component."""


@dataclass(frozen=True, eq=False)
class Table:
    """Variables of one kind. Each is paired with one condition: F = 0 if it is free, and F ≥ 0 ⊥ x ≥ 0 if not."""

    name: str
    """That of the Pyomo component. Tables that share one differ after a space."""
    condition: str
    """The name of its conditions' Pyomo component. A fixed table has none."""
    exists: Mask
    """Where there is a variable. Other places hold 0."""
    labels: Labels
    kind: Literal["free", "non-negative", "fixed"] = "free"


class Point:
    """A value for each variable, with one attribute for each table."""

    vector: NDArray[Any]

    def __init__(self, tables: dict[str, Term]) -> None:
        vars(self).update(tables)

    def __getattr__(self, name: str) -> Term:
        raise AttributeError(name)

    def named(self, name: str, term: Term, labels: Labels, exists: Mask | None = None) -> Term:
        """The term. In a Pyomo model it becomes a named expression."""
        return term


class Variables:
    """All tables of a model."""

    def __init__(self, tables: Iterable[Table]) -> None:
        self.tables = {table.name: table for table in tables}
        ends = np.cumsum([table.exists.size for table in self.tables.values()]).tolist()
        self._spans = list(zip(self.tables.values(), map(slice, [0, *ends], ends), strict=True))
        self.exists = np.concatenate([table.exists.ravel() for table in self.tables.values()])
        self.bounded = self._of_kind("non-negative")
        self.paired = self.exists & ~self._of_kind("fixed")

    def view(self, vector: NDArray[Any]) -> Point:
        """The vector, seen as tables. Writing to a table writes to the vector."""
        point = Point({table.name: vector[span].reshape(table.exists.shape) for table, span in self._spans})
        point.vector = vector
        return point

    def filled(self, value: Any) -> Point:
        return self.view(np.full(len(self.exists), value))

    def _of_kind(self, kind: str) -> Mask:
        mask = np.zeros_like(self.exists)
        for table, span in self._spans:
            mask[span] = self.exists[span] & (table.kind == kind)
        return mask
