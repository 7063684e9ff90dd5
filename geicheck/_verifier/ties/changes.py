"""Ties as sparse columns over one long vector of all choices."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Indices
from geicheck._verifier.accounts.ledger import Ledger


class Entries(NamedTuple):
    """Of a sparse matrix with one column for each tie."""

    rows: Indices
    ties: Indices
    values: Array

    @classmethod
    def join(cls, parts: list[tuple[Any, Any, Any]]) -> "Entries":
        """From triples that broadcast. Zeros are dropped."""
        triples = [np.broadcast_arrays(*part) for part in [(0, 0, 0.0), *parts]]
        rows, ties, values = (
            np.concatenate([each.ravel() for each in column]) for column in zip(*triples, strict=True)
        )
        return cls(rows[values != 0], ties[values != 0], values[values != 0])


class Layout:
    """The position of each choice in the vector. Retention at an inner node is the level of its stored column."""

    def __init__(self, ledger: Ledger) -> None:
        self.tables = (ledger.consumption, ledger.retention, ledger.levels, ledger.net)
        self.ends = np.cumsum([table.size for table in self.tables])
        self.consumption, retention, self.levels, self.net = self.split(np.arange(self.ends[-1]))
        retention[:, ledger.tree.inner] = self.levels[..., ledger.columns.stored]
        self.bundles = np.stack([self.consumption, retention], axis=2)
        """agent × node × bundle × good."""

    def split(self, vector: np.ndarray) -> list[np.ndarray]:
        """Consumption, retention at the last nodes, the levels of trades, and the firms' net output."""
        parts = np.split(vector, self.ends[:-1])
        return [part.reshape(table.shape) for part, table in zip(parts, self.tables, strict=True)]


@dataclass
class Collection:
    """Ties as they are found. Each is of about the size of its agent's part of supply."""

    layout: Layout
    bounds: list[Array] = field(default_factory=list)
    changes: list[tuple[Any, Any, Any]] = field(default_factory=list)
    equations: list[tuple[Any, Any, Any]] = field(default_factory=list)
    """Sums of ties that must be zero if utility is to stay flat."""
    count: int = 0
    equation_count: int = 0

    def add(self, lower: Array, upper: Array | float = np.inf) -> Indices:
        """New ties, with the amounts between which they must stay."""
        self.bounds.append(np.column_stack(np.broadcast_arrays(np.minimum(lower, 0.0), np.maximum(upper, 0.0))))
        self.count += len(lower)
        return np.arange(self.count - len(lower), self.count)

    def add_single(self, places: Indices, units: Array, room_down: Array, room_up: Array | float = np.inf) -> Indices:
        """One tie for each choice at `places`, which changes it by `units`."""
        ties = self.add(-room_down / units, room_up / units)
        self.changes.append((places, ties, units))
        return ties

    def add_equations(self, count: int) -> Indices:
        self.equation_count += count
        return np.arange(self.equation_count - count, self.equation_count)
