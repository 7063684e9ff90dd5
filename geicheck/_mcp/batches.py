"""Inner nodes in batches, so that linear algebra on their payoff matrices needs no loop over nodes."""

from typing import NamedTuple

import numpy as np

from geicheck._mcp.finite import nonzero
from geicheck._primitives.event_tree import EventTree
from geicheck._support.arrays import Array, Indices, Mask


class Batch(NamedTuple):
    """Inner nodes with the same number of children and the same rank."""

    rows: Indices
    """Their places among the inner nodes."""
    states: Indices
    """Node × child."""
    rank: int

    def matrices(self, by_state: Array) -> Array:
        """From column × state to node × child × column."""
        return by_state.T[self.states]

    def part(self, chosen: Mask) -> "Batch":
        return Batch(self.rows[chosen], self.states[chosen], self.rank)


def batches_of(tree: EventTree, ranks: Indices) -> list[Batch]:
    """Nodes of rank 0 are left out."""
    parts: dict[tuple[int, int], list[tuple[Indices, Indices]]] = {}
    for rows, states in tree.siblings:
        for rank in set(ranks[rows].tolist()) - {0}:
            own = ranks[rows] == rank
            parts.setdefault((states.shape[1], rank), []).append((rows[own], states[own]))
    return [
        Batch(np.concatenate([rows for rows, _ in found]), np.concatenate([states for _, states in found]), rank)
        for (_, rank), found in parts.items()
    ]


def complete_pivoting(matrices: Array, count: int, columns: Mask | None = None) -> tuple[Indices, Indices, Array]:
    """The rows and the columns of the first pivots of Gaussian elimination in each matrix, and the last one's size."""
    rest, each = matrices.copy(), np.arange(len(matrices))
    allowed = np.ones(rest.shape, bool) & (True if columns is None else columns[:, None])
    found = np.zeros((2, len(rest), count), np.intp)
    for step in range(count):
        row, column = found[:, :, step] = np.divmod(
            np.where(allowed, np.abs(rest), -1).reshape(len(rest), -1).argmax(axis=1), rest.shape[2]
        )
        pivot = rest[each, row, column]
        rest -= rest[each, :, column][:, :, None] * (rest[each, row] / nonzero(pivot)[:, None])[:, None]
        allowed[each, row] = allowed[each, :, column] = False
    return found[0], found[1], np.abs(pivot)
