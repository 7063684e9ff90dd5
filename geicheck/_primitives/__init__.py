"""What an economy is made of. Every table is expanded to its full shape, and read-only."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from geicheck._support.arrays import Array

TODAY = "today"
"""The name of the first node."""


@dataclass(frozen=True, eq=False)
class Contract:
    """A real contract."""

    name: str
    delivery: Array
    """D_ξ: goods delivered per unit, state × good."""
    issuing_cost: Array
    """D_0: goods used up today per unit sold, by good."""

    @property
    def costly(self) -> bool:
        return bool(self.issuing_cost.any())


@dataclass(frozen=True, eq=False)
class Activity:
    """A linear home-production activity."""

    name: str
    input: Array
    """T_0: goods used today per unit, by good."""
    output: Array
    """T_ξ: goods produced per unit, state × good."""


@dataclass(frozen=True, eq=False)
class Utility:
    """The parameters of v(f(c) + ρ f(w)), or of v(f(c)) + ρ v(f(w)) when retention is separate."""

    shares: Array
    """a, as written: node × good. The numeraire's share is positive at every node."""
    elasticity: float
    """η."""
    risk_aversion: float | None
    """γ, or None under the bliss form."""
    bliss: float | None
    """K, or None under constant relative risk aversion."""
    retention_weight: float
    """ρ."""
    retention: Literal["joint", "separate"]


@dataclass(frozen=True, eq=False)
class Agent:
    """One type of agent. Quantities are per head."""

    name: str
    count: float
    endowment: Array
    """e: node × good."""
    discount: float
    beliefs: Array
    """One probability per state."""
    storage: Array
    """A_ξ: state × good returned × good retained."""
    activities: tuple[Activity, ...]
    utility: Utility

    @property
    def weights(self) -> Array:
        """λ: the weight of each node in utility."""
        return np.concatenate([[1.0], self.discount * self.beliefs])
