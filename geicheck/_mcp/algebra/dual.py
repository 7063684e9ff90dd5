"""Arrays with sparse derivatives, by the forward mode of automatic differentiation.

The derivative of an array is a sum of *partials*. In each, every element has a few slopes, and knows which variables
they belong to. Partials are broadcast like the arrays themselves, so each operation is a few NumPy calls however large
the arrays are, and a sum over many nodes takes no more room than its terms.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from geicheck._mcp.algebra.operations import NodeMap, Term, Traced
from geicheck._support.arrays import Array, Indices, Mask

NO_COLUMN = -1
"""The column of a place that holds no unknown."""

_SLOPES: dict[np.ufunc, Callable[[Array, Array], Array]] = {
    np.exp: lambda x, value: value,
    np.expm1: lambda x, value: value + 1,
    np.log: lambda x, value: 1 / x,
    np.log1p: lambda x, value: 1 / (1 + x),
    np.arcsinh: lambda x, value: 1 / np.hypot(1, x),
}


class Partial(NamedTuple):
    """`columns` and `slopes` have the axes of the array, and before the last one more, for an element's variables."""

    columns: Indices
    slopes: Array
    nodes: Indices | None = None
    """After a sum over nodes, the terms stay apart on the last axis, and this says which sum each belongs to."""

    def align(self, table: Any) -> Any:
        """A table with the axes of the array, given those of the partial."""
        if not table.ndim:
            return table
        if self.nodes is not None and table.shape[-1] > 1:
            table = table.take(self.nodes, axis=-1)
        return table[..., None, :]


class Dual(Traced):
    """Values, and their derivatives."""

    __slots__ = ("partials", "value")

    def __init__(self, value: Array, partials: list[Partial]) -> None:
        self.value, self.partials = value, partials

    @classmethod
    def of_unknowns(cls, values: Array, columns: Indices) -> "Dual":
        return cls(values, [Partial(columns[..., None, :], np.ones((1, 1)))])

    def numbers(self) -> Array:
        return self.value

    def __add__(self, other: Term) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, _merged(self.partials + other.partials))
        return Dual(self.value + other, self.partials)

    def __mul__(self, other: Term) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value * other.value, _merged(self._times(other.value) + other._times(self.value)))
        return Dual(self.value * other, self._times(np.asarray(other)))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Dual":
        return Dual(-self.value, [Partial(columns, -slopes, nodes) for columns, slopes, nodes in self.partials])

    def __sub__(self, other: Term) -> "Dual":
        return self + -other

    def __rsub__(self, other: Term) -> "Dual":
        return -self + other

    def __truediv__(self, other: Term) -> "Dual":
        return self * (1 / other)

    def __rtruediv__(self, other: Term) -> "Dual":
        value = other / self.value
        return Dual(value, self._times(-value / self.value))

    def apply(self, function: np.ufunc) -> "Dual":
        value = function(self.value)
        return Dual(value, self._times(_SLOPES[function](self.value, value)))

    def power(self, exponent: Array) -> "Dual":
        return Dual(self.value**exponent, self._times(exponent * self.value ** (exponent - 1)))

    def masked(self, mask: Mask) -> "Dual":
        partials = [
            Partial(each.columns, np.where(each.align(mask), each.slopes, 0.0), each.nodes) for each in self.partials
        ]
        return Dual(np.where(mask, self.value, 0.0), partials)

    def __getitem__(self, key: Any) -> Term:
        """Indexes leading axes, by numbers, slices, None or one array."""
        key, axes = key if isinstance(key, tuple) else (key,), self.value.ndim + 1
        partials = [
            Partial(_index(columns, key, axes), _index(slopes, key, axes), nodes)
            for columns, slopes, nodes in self.partials
        ]
        return Dual(self.value[key], partials)

    def total(self, axis: int) -> "Dual":
        axes, length, partials = self.value.ndim + 1, self.value.shape[axis], []
        for columns, slopes, nodes in self.partials:
            columns, slopes = _padded(columns, axes), _padded(slopes, axes)
            if slopes.shape[axis] != length:
                slopes = slopes.repeat(length, axis)
            if columns.shape[axis] == 1:
                partials.append(Partial(columns.squeeze(axis), slopes.sum(axis=axis), nodes))
            else:
                partials.append(Partial(_side_by_side(columns, axis), _side_by_side(slopes, axis), nodes))
        return Dual(self.value.sum(axis=axis), partials)

    def take(self, nodes: NodeMap) -> Term:
        if self.value.shape[-1] == 1 <= len(nodes.targets):
            return self
        if any(each.nodes is not None for each in self.partials):
            raise ValueError("A sum over nodes must be a variable of its own before other nodes may use it.")
        partials = [Partial(nodes.take(columns), nodes.take(slopes)) for columns, slopes, _ in self.partials]
        partials = [each for each in partials if each.columns.max(initial=NO_COLUMN) > NO_COLUMN]
        return Dual(nodes.take(self.value), partials) if partials else nodes.take(self.value)

    def add_up(self, nodes: NodeMap) -> "Dual":
        partials = []
        for columns, slopes, earlier in self.partials:
            if earlier is None and nodes.size == 1 and columns.shape[-1] == 1:
                partials.append(Partial(columns, nodes.add_up(slopes)))
            else:
                partials.append(Partial(columns, slopes, nodes.targets if earlier is None else nodes.targets[earlier]))
        return Dual(nodes.add_up(self.value), partials)

    def _times(self, factor: Array) -> list[Partial]:
        return [Partial(each.columns, each.slopes * each.align(factor), each.nodes) for each in self.partials]


def _merged(partials: Iterable[Partial]) -> list[Partial]:
    """Those that belong to the very same variables are added up."""
    merged: dict[tuple[int, int], Partial] = {}
    for each in partials:
        key = id(each.columns), id(each.nodes)
        merged[key] = Partial(each.columns, each.slopes + merged[key].slopes, each.nodes) if key in merged else each
    return list(merged.values())


def _padded(table: Any, axes: int) -> Any:
    return table if table.ndim == axes else table.reshape((1,) * (axes - table.ndim) + table.shape)


def _index(table: Any, key: tuple[Any, ...], axes: int) -> Any:
    """table[key], where an axis of length 1 stands for all places."""
    table = _padded(table, axes)
    lengths = iter(table.shape)
    return table[
        tuple(
            part if part is None or next(lengths) > 1 else 0 if isinstance(part, int) else slice(None) for part in key
        )
    ]


def _side_by_side(table: Any, axis: int) -> Any:
    """The axis, joined with that of an element's variables."""
    *leading, variables, last = range(table.ndim)
    table = table.transpose(*leading[:axis], *leading[axis + 1 :], axis, variables, last)
    return table.reshape(*table.shape[:-3], table.shape[-3] * table.shape[-2], table.shape[-1])
