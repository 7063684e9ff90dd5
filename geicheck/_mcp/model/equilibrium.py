"""The whole MCP: the variables, then the conditions on prices, each agent's KKT conditions, and market clearing."""

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from geicheck._mcp.model.agents import AgentProblem
from geicheck._mcp.model.markets import clear_contracts, clear_goods
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.variables import Variables

_SUMS = (
    *("direction_price", "log_pivot_price", "contract_value"),
    *("valuation", "storage_value", "activity_value"),
    *("spending_on", "invested", "returned"),
)


@dataclass(frozen=True, eq=False)
class EquilibriumModel:
    """An economy's MCP, with what is needed to move between its variables and the economy's own terms."""

    model: pyo.ConcreteModel
    scaled: ScaledEconomy
    variables: Variables
    prices: Prices

    @property
    def sums(self) -> list[Any]:
        """The named sums over all agents or all states. None contains another."""
        components = [self.model.component(name) for name in _SUMS]
        return [each for component in components if component is not None for each in component.values()]

    @classmethod
    def of(cls, scaled: ScaledEconomy) -> "EquilibriumModel":
        model = pyo.ConcreteModel("equilibrium")
        # Millions of small objects and no garbage: collecting would take longer than building.
        with PauseGC():
            variables = Variables(model, scaled)
            x = variables.symbols
            prices = Prices(model, scaled, x)
            prices.state_conditions()
            agents = [AgentProblem(model, scaled, x, prices, i) for i in range(len(scaled.utilities))]
            for agent in agents:
                agent.state_conditions()
            clear_goods(model, scaled, x, prices, [agent.consumption.spending for agent in agents])
            clear_contracts(model, scaled, x, prices)
        return cls(model, scaled, variables, prices)
