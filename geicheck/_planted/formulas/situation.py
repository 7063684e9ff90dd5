"""What a form of utility is given, and what it returns."""

from dataclasses import dataclass

import numpy as np

from geicheck._planted.event_tree import EventTree
from geicheck._planted.shorthand import Data
from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Situation:
    """The prices at which an agent's plan is to be optimal."""

    tree: EventTree
    p: Array
    """Node × good."""
    retention_prices: Array
    """p, less what a retained unit returns at the children."""
    state_prices: Array
    """The agent's own π, by node, in today's numeraire."""
    discount: float
    beliefs: Array
    size: float
    """The order of magnitude of its consumption."""
    enjoys_retention: bool
    consumes_today: bool
    must_consume: np.ndarray
    """Node × good: where its consumption must be positive, so that the good has a supply."""
    may_spend_nothing: bool
    """Whether contracts can carry all of its wealth away from a node."""

    @property
    def weights(self) -> Array:
        """λ, by node."""
        return self.tree.cumulative(self.discount * self.beliefs)

    @property
    def goods(self) -> int:
        return self.p.shape[1]

    @property
    def may_have_corners(self) -> bool:
        return not self.must_consume.any()


@dataclass(frozen=True, eq=False)
class Optimum:
    """An agent's tastes as they are written in the file, and its best plan."""

    utility: Data
    amounts: Array
    """Node × 2 goods: consumption, then the retention that gives utility."""
    discount: float
    beliefs: Array

    @property
    def consumption(self) -> Array:
        return np.hsplit(self.amounts, 2)[0]

    @property
    def retention(self) -> Array:
        return np.hsplit(self.amounts, 2)[1]
