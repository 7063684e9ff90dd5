"""The statement of the problem: each condition once, over arrays. Nothing here knows how it will be solved."""

from geicheck._mcp.model.equilibrium import EconomyAt, EquilibriumModel
from geicheck._mcp.model.original_units import OriginalUnits
from geicheck._mcp.model.scaled_economy import ScaledEconomy

__all__ = ["EconomyAt", "EquilibriumModel", "OriginalUnits", "ScaledEconomy"]
