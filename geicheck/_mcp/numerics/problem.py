"""A square complementarity problem F(x) ⊥ x, as functions of one vector."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._mcp.algebra import Conditions, Point, Variables
from geicheck._mcp.algebra.dual import NO_COLUMN, Dual, Partial
from geicheck._support.arrays import Array, Indices, Mask


class Entries(NamedTuple):
    """A sparse matrix. Repeated entries add up."""

    values: Array
    rows: Indices
    columns: Indices


class Problem:
    """The conditions of the `unknown` variables, as functions of them. The others keep their values.

    A point x holds all variables. F and its Jacobian have one row for each unknown, in their order in x.
    """

    def __init__(self, variables: Variables, conditions: Callable[[Point], Conditions], unknown: Mask) -> None:
        self.variables, self.conditions = variables, conditions
        self.unknown: Indices = np.flatnonzero(unknown)
        self.bounded: Mask = variables.bounded[unknown]
        self._columns = variables.view(np.where(unknown, np.cumsum(unknown) - 1, NO_COLUMN).astype(np.int32))
        masks = vars(variables.view(unknown))
        self._masks = {name: masks[name] for name in variables.tables if masks[name].any()}
        self._pattern: list[tuple[Mask, Indices, Indices]] = []

    def values(self, x: Array) -> Array:
        """F(x)."""
        functions = self.conditions(self.variables.view(x))
        return self._stacked([functions[name]() for name in self._masks])

    def linearised(self, x: Array) -> tuple[Array, Entries]:
        """F(x), and the entries of its Jacobian that are not zero."""
        point = self.variables.view(x)
        for name in self._masks:
            setattr(point, name, Dual.of_unknowns(getattr(point, name), getattr(self._columns, name)))
        conditions, values, parts = self.conditions(point), [], [_no_entries()]
        for name in self._masks:
            if isinstance(function := conditions[name](), Dual):
                for partial in function.partials:
                    parts.append(self._entries(len(parts) - 1, getattr(self._columns, name), partial))
            values.append(function.value if isinstance(function, Dual) else function)
        slopes, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        kept = slopes != 0
        return self._stacked(values), Entries(slopes[kept], rows[kept], columns[kept])

    def error(self, x: Array, values: Array) -> float:
        """The largest natural residual: |F| for a free variable and |min(x, F)| for a bounded one."""
        largest = float(np.abs(np.where(self.bounded, np.minimum(x[self.unknown], values), values)).max(initial=0.0))
        return np.inf if np.isnan(largest) else largest

    def _stacked(self, functions: list[Array]) -> Array:
        pairs = zip(functions, self._masks.values(), strict=True)
        return np.concatenate([np.zeros(0), *(_stretched(function, mask.shape)[mask] for function, mask in pairs)])

    def _entries(self, number: int, rows: Indices, partial: Partial) -> Entries:
        # Every evaluation has the same partials in the same order, so their places are worked out once.
        if number == len(self._pattern):
            rows, columns = np.broadcast_arrays(partial.align(rows), partial.columns, partial.slopes)[:2]
            if partial.nodes is not None:
                rows, columns = (_stretched(each, (*each.shape[:-1], len(partial.nodes))) for each in (rows, columns))
            kept = (rows != NO_COLUMN) & (columns != NO_COLUMN)
            self._pattern.append((kept, rows[kept], columns[kept]))
        kept, rows, columns = self._pattern[number]
        return Entries(_stretched(partial.slopes, kept.shape)[kept], rows, columns)


def _stretched(table: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    if table.shape == shape:
        return table
    # For small tables this takes a fifth of the time of np.broadcast_to.
    stretched = np.empty(shape, table.dtype)
    stretched[...] = table
    return stretched


def _no_entries() -> Entries:
    return Entries(np.zeros(0), *np.zeros((2, 0), np.int32))
