"""Sums and maxima over the children or the descendants of every node at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geicheck._primitives.event_tree import EventTree
from geicheck._support.arrays import Array, Indices
from geicheck._verifier.numerics.signed_logs import finite_or_zero


def over_children(tree: EventTree, operation: np.ufunc, table: Any) -> NDArray[Any]:
    """… × inner node × column, from … × state × column."""
    if len(tree.inner) == 1:
        return operation.reduce(table, axis=-2, keepdims=True)
    result = np.empty((*table.shape[:-2], len(tree.inner), table.shape[-1]), table.dtype)
    for rows, states in tree.siblings:
        result[..., rows, :] = operation.reduce(table[..., states, :], axis=-2)
    return result


def worth(tree: EventTree, state_prices: Array, payoffs: Array) -> Array:
    """Σ π_m payoff_m over the children m of each inner node: … × inner node × column."""
    if len(tree.inner) == 1:
        return state_prices[..., None, :] @ payoffs
    return over_children(tree, np.add, state_prices[..., None] * payoffs)


def at_parents(tree: EventTree, table: Array) -> Array:
    """… × state × column, from … × inner node × column. A single row is left to broadcast."""
    return table if len(tree.inner) == 1 else table[..., tree.parent_rows, :]


def over_subtrees(tree: EventTree, operation: np.ufunc, table: Any) -> NDArray[Any]:
    """Over each node and its descendants. The last axis is the node."""
    result = table.copy()
    for rows, states in reversed(tree.siblings):
        nodes = tree.inner[rows]
        result[..., nodes] = operation(result[..., nodes], operation.reduce(result[..., states + 1], axis=-1))
    return result


def subtree_sums(tree: EventTree, table: Array, log_units: Array) -> Array:
    """The same for a sum, where each node's entry and its result are in units of exp(log_units) at that node."""
    result, units = table.copy(), finite_or_zero(log_units)
    for rows, states in reversed(tree.siblings):
        nodes = tree.inner[rows]
        factors = np.exp(log_units[..., states + 1] - units[..., nodes, None])
        result[..., nodes] += np.vecdot(result[..., states + 1], factors)
    return result


def children_of(tree: EventTree, rows: Indices) -> tuple[Indices, Indices]:
    """For each child of these inner nodes: its parent's position in `rows`, and its own state."""
    counts = np.bincount(tree.parent_rows, minlength=len(tree.inner))
    entries = np.repeat(np.arange(len(rows)), counts[rows])
    offsets = np.cumsum(counts)[rows] - np.cumsum(counts[rows])
    return entries, np.argsort(tree.parent_rows, kind="stable")[np.arange(len(entries)) + offsets[entries]]
