"""An agent's unknowns, and where each kind sits in the arrays that hold them.

The *amounts* are those that cannot be negative. The *choices* come first: retention today, activities, and costly
contracts bought and sold. Then come the *levels*: the quantity index of the bundle that goes to each use at each node.
The first use is consumption. There is a second, retention in the states, only if somebody values that separately.
"""

from typing import NamedTuple

import numpy as np


class Layout(NamedTuple):
    """The columns of an agent × amount array."""

    choices: slice
    retention: slice
    """The choices that enter utility: the goods retained today. Empty if nobody values retention."""
    levels: slice
    uses: int
    nodes: int

    def by_use(self, amounts: np.ndarray) -> np.ndarray:
        """The levels' part of an agent × amount array, as agent × use × node."""
        return amounts[:, self.levels].reshape(len(amounts), self.uses, self.nodes)

    def by_node(self, amounts: np.ndarray) -> np.ndarray:
        """The levels of all uses together: agent × node."""
        return self.by_use(amounts).sum(axis=1)


class TradeLayout(NamedTuple):
    """The *trades* x, which move income between nodes: the positions in the basis assets, and then the choices."""

    assets: slice
    choices: slice
    retention: slice
