"""Agents: what they own, believe, can make and want."""

from dataclasses import dataclass

import numpy as np

from geicheck._primitives.utility import FormulaUtility, Goods, Utility
from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Activity:
    """A linear home-production activity."""

    name: str
    input: Array
    """T_0: goods used per unit at the node where it is run, by good."""
    output: Array
    """T_ξ: goods produced per unit, state × good."""


@dataclass(frozen=True, eq=False)
class Agent:
    """One type of agent. Quantities are per head."""

    name: str
    count: float
    endowment: Array
    """e: node × good."""
    discount: float
    beliefs: Array
    """One probability per state, given its parent. Some may be 0."""
    weights: Array
    """λ, by node, in a utility that adds up over nodes: the parent's × discount × belief. A node of 0 is ignored."""
    storage: Array
    """A_ξ: state × good returned × good retained."""
    activities: tuple[Activity, ...]
    utility: Utility | FormulaUtility
    holdings: Array
    """Contracts owned today, before trade."""
    min_holding: Array
    """By contract, or −∞: a bound on the position after trade, at every node with children."""
    max_holding: Array

    @property
    def may_increase_in(self) -> Goods:
        """Where more of a good may raise utility. Elsewhere it never does."""
        return self._where_counted(self.utility.may_increase_in)

    @property
    def strictly_increases_in(self) -> Goods:
        """Where more of a good is known to raise utility, at every plan in the interior of its domain."""
        return self._where_counted(self.utility.strictly_increases_in)

    @property
    def min_consumption(self) -> Array:
        """Node × good: 0, or −∞ for a good that may be negative, or more where a formula needs it."""
        if isinstance(self.utility, FormulaUtility):
            return self.utility.min_consumption
        return np.zeros(self.endowment.shape)

    def _where_counted(self, goods: Goods) -> Goods:
        if isinstance(self.utility, FormulaUtility):
            return goods
        counted = (self.weights != 0)[:, None]
        return Goods(goods.consumed & counted, goods.kept & counted)
