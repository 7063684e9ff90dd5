"""The last axis of a table runs over all nodes, over the states (all but today), or over the inner nodes."""

from typing import NamedTuple

import numpy as np

from geicheck._mcp.algebra import NodeMap
from geicheck._primitives.event_tree import EventTree


class Nodes(NamedTuple):
    """The maps between those three. `take` reads along a map, and `add_up` sums the other way."""

    states: NodeMap
    """From each state to its node."""
    inner: NodeMap
    """From each inner node to its node."""
    parent: NodeMap
    """From each state to its parent, among the inner nodes."""
    parent_node: NodeMap
    """From each state to its parent, among all nodes."""

    @classmethod
    def of(cls, tree: EventTree) -> "Nodes":
        count = len(tree.parents)
        return cls(
            NodeMap(np.arange(1, count), count),
            NodeMap(tree.inner, count),
            NodeMap(tree.parent_rows, len(tree.inner)),
            NodeMap(tree.parents[1:], count),
        )
