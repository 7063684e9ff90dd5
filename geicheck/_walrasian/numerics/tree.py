"""A tree with its nodes in the order in which the method works on them, and sums over children without a loop.

The inner nodes come first, date by date, and then the leaves. Those are the two *layers*. Siblings are adjacent within
a layer. Arrays have a batch axis first and nodes second.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from geicheck._support.arrays import Array, Indices


class Nodes:
    """A run of consecutive nodes, sorted by parent."""

    def __init__(self, span: slice, parents: Indices) -> None:
        self.span, self.parents, self.count = span, parents[span], span.stop - span.start
        self._families = [
            (_as_slice(rows), _as_slice(children.ravel()), len(rows)) for rows, children in families(self.parents)
        ]

    def of_parents(self, by_inner: Array) -> Array:
        """Each node's parent's entry, or something that broadcasts to it."""
        return by_inner if by_inner.shape[1] == 1 else by_inner[:, self.parents]

    def add_to_parents(self, by_inner: Array, values: Array) -> None:
        for rows, children, count in self._families:
            by_inner[:, rows] += _grouped(values[:, children], count).sum(axis=2)

    def add_products(self, by_inner: Array, left: Array, right: Array) -> None:
        """Add leftᵀ right, a product of two matrices at each node, to the parents. It is never formed node by node."""
        for rows, children, count in self._families:
            transposed, stacked = _stacked(left[:, children], count).mT, _stacked(right[:, children], count)
            if count == len(right) == 1:
                # With one right factor for all, one large product is quicker than many.
                whole = transposed.reshape(len(left) * left.shape[3], stacked.shape[2]) @ stacked[0, 0]
                by_inner[:, rows] += whole.reshape(len(left), 1, left.shape[3], right.shape[3])
            else:
                by_inner[:, rows] += transposed @ stacked

    def times_parents(self, matrices: Array, by_inner: Array) -> Array:
        """Each node's matrix times its parent's."""
        if by_inner.shape[1] > 1:
            return matrices @ by_inner[:, self.parents]
        products = _stacked(matrices, 1) @ by_inner
        return products.reshape(len(products), *matrices.shape[1:3], by_inner.shape[3])


class Tree:
    """The root is its own parent, with nothing to pass on. It counts as an inner node even if it has no children."""

    def __init__(self, parents: Indices, by_date: tuple[Indices, ...]) -> None:
        """`parents` and `by_date` are in the caller's numbering, in which the root is 0."""
        is_inner, self.positions = np.zeros(len(parents), bool), np.zeros(len(parents), np.intp)
        is_inner[0] = is_inner[parents[1:]] = True
        ends = [1]
        for nodes in (*(nodes[is_inner[nodes]] for nodes in by_date[1:-1]), np.flatnonzero(~is_inner)):
            ends.append(ends[-1] + len(nodes))
            self.positions[nodes[np.argsort(self.positions[parents[nodes]], kind="stable")]] = np.arange(*ends[-2:])
        self.order = np.argsort(self.positions)
        """The caller's number of each node. `positions` is the inverse."""
        self.count, self.parents = len(parents), self.positions[np.maximum(parents, 0)[self.order]]
        self.inner, self.leaves = (Nodes(slice(*span), self.parents) for span in ((0, ends[-2]), ends[-2:]))
        self.layers = (self.inner, self.leaves)
        self.dates = [Nodes(slice(*span), self.parents) for span in pairwise(ends[:-1])]
        """The inner nodes after the root, date by date."""
        self.downwards = [*self.dates, self.leaves]
        """Every node but the root, each after its parent."""
        self.upwards = self.downwards[::-1]
        self.with_parents = self.layers if self.dates else (self.leaves,)

    @cached_property
    def siblings(self) -> list[tuple[Indices, Indices]]:
        """The inner nodes with the same number of children, and those children as parent × child."""
        states = 1 + np.argsort(self.parents[1:], kind="stable")
        return [(rows, states[children]) for rows, children in families(self.parents[states])]

    def by_node(self, by_state: Array, axis: int = 0) -> Array:
        """A table of the caller's that lacks the root, in this order and with zeros at the root."""
        return np.insert(by_state, 0, 0, axis=axis).take(self.order, axis=axis)

    def sum_over_children(self, values: Array) -> Array:
        """By inner node. `values` has no batch axis, and is 0 at the root."""
        totals = np.zeros((1, self.inner.count, *values.shape[1:]))
        for layer in self.with_parents:
            layer.add_to_parents(totals, values[None, layer.span])
        return totals[0]

    def max_over_children(self, values: Array) -> Array:
        """The same for the largest of values that are not negative."""
        largest = np.zeros((self.inner.count, *values.shape[1:]))
        for rows, children in self.siblings:
            largest[rows] = values[children].max(axis=1)
        return largest

    def along_paths(self, factors: Array) -> Array:
        """The product of the factors from the root down to each node."""
        products = factors.copy()
        for nodes in self.downwards:
            products[nodes.span] *= products[nodes.parents]
        return products


def families(parents: Indices) -> list[tuple[Indices, Indices]]:
    """Sorted `parents`, grouped by how often they appear: those parents, and their places as parent × child."""
    if not len(parents) or parents[0] == parents[-1]:
        return [(parents[:1], np.arange(len(parents))[None])][: len(parents)]
    rows, first, counts = np.unique(parents, return_index=True, return_counts=True)
    return [(rows[counts == count], first[counts == count, None] + np.arange(count)) for count in np.unique(counts)]


def _as_slice(ascending: Indices) -> slice | Indices:
    """A slice takes no copy."""
    return slice(ascending[0], ascending[-1] + 1) if ascending[-1] - ascending[0] == len(ascending) - 1 else ascending


def _grouped(values: Array, groups: int) -> Array:
    return values.reshape(len(values), groups, values.shape[1] // groups, *values.shape[2:])


def _stacked(matrices: Array, groups: int) -> Array:
    batch, nodes, rows, columns = matrices.shape
    return matrices.reshape(batch, groups, nodes // groups * rows, columns)
