"""The equilibrium conditions as a square system F(x) = 0, once it is fixed which variables are at their bounds."""

from geicheck._proof.system.asset_prices import are_independent, interest_rate, state_prices
from geicheck._proof.system.equations import Point
from geicheck._proof.system.unknowns import ActiveSet, ContractPrice, Multiplier, SpotPrice, System, Unknown, describe

__all__ = [
    "ActiveSet",
    "ContractPrice",
    "Multiplier",
    "Point",
    "SpotPrice",
    "System",
    "Unknown",
    "are_independent",
    "describe",
    "interest_rate",
    "state_prices",
]
