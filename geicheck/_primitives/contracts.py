"""Contracts: promises to deliver goods."""

from dataclasses import dataclass

from geicheck._support.arrays import Array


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
