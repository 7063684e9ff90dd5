"""The nodes of an economy: today, and the states, each after its parent. Two periods are a tree of depth one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._planted.random_choices import Source
from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class EventTree:
    parents: np.ndarray
    """By state: the node that it follows. State s is node s + 1."""

    @property
    def states(self) -> int:
        return len(self.parents)

    @cached_property
    def children(self) -> dict[int, np.ndarray]:
        """The nodes that follow each node that has any."""
        return {int(node): 1 + np.flatnonzero(self.parents == node) for node in np.unique(self.parents)}

    @cached_property
    def states_after(self) -> dict[int, np.ndarray | slice]:
        """The same as an index into tables by state. With two periods it takes a view of the whole table."""
        return {node: children - 1 if self.dates > 2 else slice(None) for node, children in self.children.items()}

    def family(self, node: int) -> np.ndarray:
        """The node and its children."""
        return np.append(node, self.children[node])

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

    def normalised(self, odds: Array) -> Array:
        """By state, scaled to sum to 1 over each node's children."""
        probabilities = odds.copy()
        for states in self.states_after.values():
            probabilities[states] /= odds[states].sum()
        return probabilities


def draw_tree(source: Source, states: int, dates: int, most_children: int) -> EventTree:
    """An uneven tree with these numbers of states and dates. Paths may end early, and nodes are not sorted by date."""
    if dates <= 2:
        return EventTree(np.zeros(states, dtype=int))
    parents: list[int] = []
    date_of = [0]

    def branch(node: int, children: int) -> None:
        parents.extend([node] * children)
        date_of.extend([date_of[node] + 1] * children)

    def drawn(room: int) -> int:
        return min(room, most_children, source.choice((2, 3, 2, 2, 3, 2, 1)))

    for later_dates in reversed(range(dates - 1)):
        branch(len(parents), drawn(states - len(parents) - later_dates))
    while room := states - len(parents):
        early = [node for node, date in enumerate(date_of) if date < dates - 1]
        if leaves := sorted(set(early) - set(parents), key=date_of.__getitem__):
            branch(source.choice(leaves[:3]), drawn(room))
        else:
            branch(min(early, key=parents.count), 1)
    return EventTree(np.array(parents))
