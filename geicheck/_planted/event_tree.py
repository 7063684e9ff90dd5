"""The nodes of an economy: today, and the states, each after its parent. Two periods are a tree of depth one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class EventTree:
    parents: np.ndarray
    """By state: the node that it follows. State s is node s + 1."""

    @classmethod
    def of_two_periods(cls, states: int) -> "EventTree":
        return cls(np.zeros(states, dtype=int))

    @property
    def states(self) -> int:
        return len(self.parents)

    @cached_property
    def children(self) -> dict[int, np.ndarray]:
        """The nodes that follow each node that has any."""
        return {int(node): 1 + np.flatnonzero(self.parents == node) for node in np.unique(self.parents)}

    @property
    def inner_nodes(self) -> list[int]:
        return list(self.children)

    @cached_property
    def dates(self) -> int:
        """The length of the longest path, today included."""
        depths = [1]
        for parent in self.parents:
            depths.append(depths[parent] + 1)
        return max(depths)

    def cumulative(self, factors: Array) -> Array:
        """By node, the product of the factors (by state) along the path from today."""
        products = np.ones(1 + self.states)
        for node, children in self.children.items():
            products[children] = products[node] * factors[children - 1]
        return products
