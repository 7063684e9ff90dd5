"""The model's variables, as Pyomo components and as named parts of one vector."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray

from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.structure import Mask
from geicheck._mcp.model.utility import USES

Table = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Point:
    """One table per Pyomo variable. Each is a view of `vector`, which holds numbers or the variables themselves.

    A place that the model has no variable for holds 0, or None.
    """

    vector: Table
    log_price: Table
    """node × good, for wanted goods."""
    input_price: Table
    """By good: today's price of a good that is only an input."""
    walras_slack: Table
    """By node: the excess supply common to all goods, which Walras' law makes zero."""
    log_state_price: Table
    """By state."""
    kappa: Table
    """κ by direction: log σ = prior + B κ."""
    spread: Table
    """By costly contract: the log of its price over its value at σ."""
    basis: Table
    """B: state × direction, the payoffs in which agents trade."""
    coordinates: Table
    """R: direction × direction, with M G = B R."""
    prior: Table
    """By state, fixed: the log σ at which κ is zero."""
    pivots: Table
    """Q: state × direction, fixed: the states in which B is the identity."""
    combinations: Table
    """G: contract × direction, fixed: the portfolios whose payoffs B must span."""
    log_price_index: Table
    """log Π: agent × node."""
    log_multiplier: Table
    """log μ: agent × node, of the budget in present values."""
    log_spending: Table
    """log X: agent × node × use, where marginal utility keeps X clear of zero."""
    spending: Table
    """X: agent × node × use, elsewhere."""
    log_marginal_felicity: Table
    """By agent: log v′ of what it retains today, where that is both enjoyed and stored."""
    retention: Table
    """w_0: agent × good."""
    activity: Table
    """y: agent × activity."""
    position: Table
    """θ: agent × direction."""
    long: Table
    """z⁺: agent × costly contract."""
    short: Table
    """z⁻: agent × costly contract."""


_NAMES = [field.name for field in fields(Point)][1:]
OF_AGENTS = _NAMES[_NAMES.index("log_price_index") :]
"""The tables whose first axis is the agent."""
_NON_NEGATIVE = {"input_price", "spending", "retention", "activity", "long", "short"}
_PUBLIC_NAMES = {"kappa": "tilt"}
"""The Pyomo components that are named otherwise than their tables."""
_FIXED = {"prior", "pivots", "combinations"}


class Variables:
    """Declares the variables on a model, indexed by the economy's own names."""

    def __init__(self, model: pyo.ConcreteModel, scaled: ScaledEconomy) -> None:
        self._economy = scaled.economy
        domains = _domains(scaled)
        self._shapes = [domains[name][0].shape for name in _NAMES]
        self._ends = np.cumsum([np.prod(shape) for shape in self._shapes]).tolist()
        self.symbols = self.view(np.full(self._ends[-1], None))
        self.exists = self.view(np.concatenate([domains[name][0].ravel() for name in _NAMES]))
        for name in _NAMES:
            self._declare(model, name, *domains[name])

    def view(self, vector: Table) -> Point:
        """The vector, seen as tables. Writing to a table writes to the vector."""
        spans = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        return Point(vector, *(vector[start:end].reshape(shape) for start, end, shape in spans))

    def filled(self, value: Any) -> Point:
        return self.view(np.full(self._ends[-1], value))

    def _declare(self, model: pyo.ConcreteModel, name: str, exists: Mask, axes: Sequence[Any]) -> None:
        places = [tuple(place) for place in np.argwhere(exists).tolist()]
        if not places:
            return
        if name == "activity":
            agents = self._economy.agents
            keys: list[Any] = [(agents[i].name, agents[i].activities[a].name) for i, a in places]
        elif len(axes) == 1:
            keys = [axes[0][i] for (i,) in places]
        else:
            keys = [tuple(axis[i] for axis, i in zip(axes, place, strict=True)) for place in places]
        component = pyo.Var(keys, within=pyo.NonNegativeReals if name in _NON_NEGATIVE else pyo.Reals)
        model.add_component(_PUBLIC_NAMES.get(name, name), component)
        if name in _FIXED:
            component.fix(0.0)
        table = getattr(self.symbols, name)
        for place, variable in zip(places, component.values(), strict=True):
            table[place] = variable


def _domains(scaled: ScaledEconomy) -> dict[str, tuple[Mask, Sequence[Any]]]:
    """For each table, where it has a variable, and the names along its axes."""
    economy, structure = scaled.economy, scaled.structure
    nodes, states, goods = economy.nodes, economy.states, economy.goods
    agents, contracts = [agent.name for agent in economy.agents], [each.name for each in economy.contracts]
    directions, every_direction = range(scaled.rank), np.ones(scaled.rank, bool)
    every_state, trades = np.ones(len(states), bool), structure.can_spend[:, 0]
    in_span = np.outer(structure.paying, every_direction), (states, directions)
    costly = np.outer(trades, structure.costly_contracts), (agents, contracts)
    return {
        "log_price": (structure.wanted, (nodes, goods)),
        "input_price": (structure.inputs, (goods,)),
        "walras_slack": (np.ones(len(nodes), bool), (nodes,)),
        "log_state_price": (every_state, (states,)),
        "kappa": (every_direction, (directions,)),
        "spread": (structure.costly_contracts, (contracts,)),
        "basis": in_span,
        "coordinates": (np.outer(every_direction, every_direction), (directions, directions)),
        "prior": (every_state, (states,)),
        "pivots": in_span,
        "combinations": (np.outer(structure.free_contracts, every_direction), (contracts, directions)),
        "log_price_index": (structure.can_spend, (agents, nodes)),
        "log_multiplier": (structure.can_spend, (agents, nodes)),
        "log_spending": (scaled.spends_in_logs, (agents, nodes, USES)),
        "spending": (scaled.spends & ~scaled.spends_in_logs, (agents, nodes, USES)),
        "log_marginal_felicity": (np.array([utility.retains_by_good for utility in scaled.utilities]), (agents,)),
        "retention": (scaled.retains, (agents, goods)),
        "activity": (structure.runs, ()),
        "position": (np.outer(trades, every_direction), (agents, directions)),
        "long": costly,
        "short": costly,
    }
