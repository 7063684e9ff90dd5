"""The equilibrium conditions as a square system F(x) = 0, once it is fixed which variables are zero."""

from geicheck._proof.system.asset_prices import bid_and_ask, contract_prices, interest_rate, spans_fully
from geicheck._proof.system.equations import Point
from geicheck._proof.system.unknowns import (
    ActiveSet,
    ContractPrice,
    Multiplier,
    SpotPrice,
    System,
    Unknown,
    describe,
    wanted_markets,
)

__all__ = [
    "ActiveSet",
    "ContractPrice",
    "Multiplier",
    "Point",
    "SpotPrice",
    "System",
    "Unknown",
    "bid_and_ask",
    "contract_prices",
    "describe",
    "interest_rate",
    "spans_fully",
    "wanted_markets",
]
