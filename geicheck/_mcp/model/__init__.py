"""The statement of the problem: one square `pyomo.mpec` model. Nothing here knows how it will be solved."""

from geicheck._mcp.model.algebra import TINY
from geicheck._mcp.model.equilibrium import EquilibriumModel
from geicheck._mcp.model.original_units import add_original_units
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.utility import CONSUMPTION, RETENTION, log_mean
from geicheck._mcp.model.variables import OF_AGENTS, Point, Variables

__all__ = [
    "CONSUMPTION",
    "OF_AGENTS",
    "RETENTION",
    "TINY",
    "EquilibriumModel",
    "Point",
    "ScaledEconomy",
    "Variables",
    "add_original_units",
    "log_mean",
]
