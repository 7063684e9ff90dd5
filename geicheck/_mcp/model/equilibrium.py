"""The whole MCP: the conditions on prices, the firms' and the agents' KKT conditions, and market clearing."""

from dataclasses import dataclass

from geicheck._mcp.algebra import Conditions, Point, Variables
from geicheck._mcp.model.agents import Agents
from geicheck._mcp.model.firms import Firms
from geicheck._mcp.model.markets import Markets
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.variables import variables_of


class EconomyAt:
    """The economy at a point, whose tables may hold numbers, numbers with derivatives, or Pyomo variables.

    Each quantity is worked out when it is first asked for, so the point must not change meanwhile.
    """

    def __init__(self, scaled: ScaledEconomy, x: Point) -> None:
        self.scaled, self.x = scaled, x
        self.prices = Prices(scaled, x)
        self.firms = Firms(scaled, x, self.prices) if scaled.economy.firms else None
        self.agents = Agents(scaled, x, self.prices, self.firms)
        self.markets = Markets(scaled, x, self.prices, self.agents, self.firms)

    def conditions(self) -> Conditions:
        of_firms = {} if self.firms is None else self.firms.conditions()
        return self.prices.conditions() | of_firms | self.agents.conditions() | self.markets.conditions()


@dataclass(frozen=True, eq=False)
class EquilibriumModel:
    """An economy's MCP."""

    scaled: ScaledEconomy
    variables: Variables

    @classmethod
    def of(cls, scaled: ScaledEconomy) -> "EquilibriumModel":
        return cls(scaled, variables_of(scaled))

    def at(self, x: Point) -> EconomyAt:
        return EconomyAt(self.scaled, x)

    def conditions(self, x: Point) -> Conditions:
        return self.at(x).conditions()
