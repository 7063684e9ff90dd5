"""An agent's unknowns, which are called its *amounts*, and where each kind sits in the arrays that hold them.

At an inner node they are, in this order:

    assets       positions in the basis assets (`span`)
    columns      frictional contracts bought and sold, goods stored, and activities (`columns`)
    totals       what a utility that does not add up over nodes carries from the children (`formulas.batch`)
    local        what is used up at the node, in the form that the utility chooses

The first three are *linked*: they appear in the children's equations too. A leaf has only local amounts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._walrasian.numerics.tree import Tree


class Layout(NamedTuple):
    tree: Tree
    assets: slice
    columns: slice
    stored: slice
    """Among the columns."""
    totals: slice
    sizes: tuple[int, int]
    """The amounts at an inner node and at a leaf."""

    @property
    def linked(self) -> slice:
        return slice(0, self.totals.stop)

    @property
    def local(self) -> tuple[slice, slice]:
        """By layer."""
        return slice(self.totals.stop, self.sizes[0]), slice(0, self.sizes[1])

    @property
    def size(self) -> int:
        return self.tree.inner.count * self.sizes[0] + self.tree.leaves.count * self.sizes[1]

    def inner(self, flat: np.ndarray) -> np.ndarray:
        """A view of an agent × amount array as agent × inner node × amount."""
        return flat[:, : self.tree.inner.count * self.sizes[0]].reshape(len(flat), self.tree.inner.count, self.sizes[0])

    def leaves(self, flat: np.ndarray) -> np.ndarray:
        return flat[:, self.tree.inner.count * self.sizes[0] :].reshape(
            len(flat), self.tree.leaves.count, self.sizes[1]
        )

    def by_layer(self, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.inner(flat), self.leaves(flat)

    def locals(self, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of the local amounts, by layer."""
        return self.inner(flat)[:, :, self.totals.stop :], self.leaves(flat)

    @staticmethod
    def joined(inner: np.ndarray, leaves: np.ndarray) -> np.ndarray:
        """Agent × amount."""
        return np.concatenate(
            [part.reshape(len(part), part.shape[1] * part.shape[2]) for part in (inner, leaves)], axis=1
        )


@dataclass(frozen=True, eq=False)
class Ranges:
    """What is known of each amount before any price is: agent × amount. Columns and utility each fill in their own."""

    lower: Array
    upper: Array
    typical: Array
    """A first guess."""
    fixed: Mask
    """It keeps its typical value, and is there only because another agent or node has a use for it."""
    linear: Mask
    """Demand for it may jump with prices, so it gets a proximal term."""
    gives_utility: Mask

    @classmethod
    def free(cls, agents: int, layout: Layout) -> "Ranges":
        shape = (agents, layout.size)
        return cls(np.full(shape, -np.inf), np.full(shape, np.inf), np.zeros(shape), *np.zeros((3, *shape), bool))
