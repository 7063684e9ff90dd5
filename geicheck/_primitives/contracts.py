"""Contracts: promises to deliver goods."""

from dataclasses import dataclass
from typing import Literal

from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Contract:
    """A real contract."""

    name: str
    delivery: Array
    """D_ξ: goods delivered per unit, state × good. They may be negative."""
    issuing_cost: Array
    """D_0: goods used up per unit sold, at the node where it is sold, by good."""
    life: Literal["short", "long"]
    """A short-lived contract delivers at the children of its node. A long-lived one is also traded again there."""

    @property
    def costly(self) -> bool:
        return bool(self.issuing_cost.any())
