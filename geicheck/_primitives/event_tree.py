"""The event tree: which node follows which. Two periods are a tree of depth 1.

Node 0 is today, and state s is node s + 1. A parent comes before its children. *Inner* nodes are those with children.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array, Indices, Mask, read_only


class Siblings(NamedTuple):
    """The children of m nodes that have the same date and the same number c of children."""

    rows: Indices
    """The m parents, as positions among the inner nodes."""
    states: Indices
    """m × c."""


@dataclass(frozen=True, eq=False)
class EventTree:
    """Indexing only. Its methods keep the type of the numbers that they are given."""

    names: tuple[str, ...]
    parents: Indices
    """By node. Today's is −1."""
    explicit: bool = False
    """Whether the economy was written with `parents` or `transition`, so that results are given node by node."""

    @cached_property
    def dates(self) -> Indices:
        """By node. Today's is 0."""
        # Each pass doubles the distance to the ancestor that has been reached.
        dates, ancestors = (self.parents >= 0).astype(np.intp), np.maximum(self.parents, 0)
        while ancestors.any():
            dates, ancestors = dates + dates[ancestors], ancestors[ancestors]
        return read_only(dates)

    @cached_property
    def depth(self) -> int:
        """The last date."""
        return int(self.dates.max())

    @cached_property
    def by_date(self) -> tuple[Indices, ...]:
        """The nodes of each date."""
        order = read_only(np.argsort(self.dates, kind="stable"))
        return tuple(np.split(order, np.bincount(self.dates).cumsum()[:-1]))

    @cached_property
    def has_children(self) -> Mask:
        """By node."""
        return read_only(np.bincount(self.parents[1:], minlength=len(self.parents)) > 0)

    @cached_property
    def inner(self) -> Indices:
        return read_only(np.flatnonzero(self.has_children))

    @cached_property
    def parent_rows(self) -> Indices:
        """By state: the position of its parent among the inner nodes."""
        return read_only((self.has_children.cumsum() - 1)[self.parents[1:]])

    @cached_property
    def siblings(self) -> tuple[Siblings, ...]:
        """All states, in rectangles that batched linear algebra can take, from the first date to the last."""
        order, starts = self._states_by_parent
        sizes = np.diff(starts, append=len(order))
        kinds = self.dates[self.inner] * len(self.parents) + sizes
        by_kind = np.argsort(kinds, kind="stable")
        groups = np.split(by_kind, np.flatnonzero(np.diff(kinds[by_kind])) + 1) if len(order) else []
        return tuple(
            Siblings(read_only(rows), read_only(order[starts[rows, None] + np.arange(sizes[rows[0]])]))
            for rows in groups
        )

    def sum_over_children(self, by_state: NDArray, axis: int = 0) -> Array:
        """By inner node."""
        if self.depth == 0:
            return by_state
        if self.depth == 1:
            return by_state.sum(axis=axis, keepdims=True)
        order, starts = self._states_by_parent
        return np.add.reduceat(np.take(by_state, order, axis), starts, axis)

    def on_nodes(self, by_inner: NDArray, axis: int = 0) -> Array:
        """By node, with zeros at the leaves."""
        shape = list(by_inner.shape)
        shape[axis] = len(self.parents)
        by_node = np.zeros(shape, by_inner.dtype)
        np.moveaxis(by_node, axis, 0)[self.inner] = np.moveaxis(by_inner, axis, 0)
        return by_node

    def along_paths(self, by_state: NDArray) -> Array:
        """By node: the product over the states on the way to it. Today's is 1."""
        products = np.concatenate([np.ones((1, *by_state.shape[1:]), by_state.dtype), by_state])
        for nodes in self.by_date[2:]:
            products[nodes] *= products[self.parents[nodes]]
        return products

    @cached_property
    def _states_by_parent(self) -> tuple[Indices, Indices]:
        """The states sorted by their parents, and where the children of each inner node start."""
        order = np.argsort(self.parent_rows, kind="stable")
        return order, np.searchsorted(self.parent_rows[order], np.arange(len(self.inner)))
