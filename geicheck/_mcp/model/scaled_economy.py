"""An economy's data in the model's units, and the form that each variable takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.algebra import any_of
from geicheck._mcp.model.labels import Axes
from geicheck._mcp.model.nodes import Nodes
from geicheck._mcp.model.physical import Physical, Technology
from geicheck._mcp.model.scaled_contracts import ScaledContracts
from geicheck._mcp.model.scaled_formulas import formulas_of, is_never_sated, stays_positive
from geicheck._mcp.model.scaled_shares import ScaledShares
from geicheck._mcp.model.structure import Structure
from geicheck._mcp.model.units import Units, levels_using_up
from geicheck._primitives import FormulaUtility
from geicheck._support.arrays import Array, Mask

if TYPE_CHECKING:
    from geicheck._mcp.formulas import Formulas


@dataclass(frozen=True, eq=False)
class ScaledEconomy:
    """Everything that the model is built from. Quantities are relative to supply per head and own wealth."""

    economy: Economy
    physical: Physical
    structure: Structure
    units: Units
    shares: ScaledShares
    utilities: "Formulas | None"
    production: "Formulas | None"
    subsidies: Array | float = 0.0
    """Agent × node: extra income at the start of a run, which vanishes by its end."""

    @classmethod
    def of(cls, economy: Economy, least_weight: float = 0.0) -> "ScaledEconomy":
        """Each type is measured as if it owned at least `least_weight` times what the average type owns."""
        physical = Physical.of(economy)
        structure = Structure.of(economy, physical)
        formulas = formulas_of(economy, structure)
        units = Units.of(economy, physical, structure, *formulas, least_weight)
        return cls(economy, physical, structure, units, ScaledShares.of(economy, structure, units), *formulas)

    @property
    def nodes(self) -> Nodes:
        return self.physical.nodes

    def axes(self, axes: str) -> Axes:
        return Axes(self.economy, axes)

    @cached_property
    def amount_units(self) -> Array:
        """Agent × good × node."""
        return self.units.wealth[:, None, None] * self.units.supply

    @cached_property
    def total_supply(self) -> Array:
        """Good × node: the unit of the firms' amounts."""
        return self.economy.counts.sum() * self.units.supply

    @cached_property
    def endowments(self) -> Array:
        """e: agent × good × node, with the deliveries of holdings."""
        return self.physical.endowments / self.amount_units

    @cached_property
    def total_endowment(self) -> Array:
        """Good × node. It is negative where the contracts in supply take more than there is."""
        return np.tensordot(self.units.weights, self.endowments, 1)

    @cached_property
    def contracts(self) -> ScaledContracts:
        return ScaledContracts.of(self.economy, self.physical, self.structure, self.units, self.values_wealth)

    @cached_property
    def technologies(self) -> dict[str, Technology]:
        """Those that somebody runs or enjoys."""
        supply, scaled = self.units.supply, {}
        for name, unit in (("retention", supply[None]), ("activity", self.units.activities)):
            if self.invests[name].any():
                own, unit = self.physical.technologies[name], unit[:, :, None]
                gives = own.gives * self.nodes.parent_node.take(unit) / supply[:, 1:]
                scaled[name] = Technology(own.takes * unit / supply, gives)
        return scaled

    @cached_property
    def net(self) -> Array:
        """Firm × good × node: a linear firm's net output per unit, which uses up its scarcest input."""
        net, supply = self.physical.net, self.units.supply
        return net * levels_using_up(-net, supply)[:, None] / supply

    @cached_property
    def has_formula(self) -> Mask:
        """Agent × 1 × 1."""
        return np.array([isinstance(agent.utility, FormulaUtility) for agent in self.economy.agents])[:, None, None]

    @cached_property
    def invests(self) -> dict[str, Mask]:
        """For each technology, agent × column × node: its level is a variable."""
        structure = self.structure
        by_good = (self.has_formula & structure.can_spend[:, None]) | self.shares.retains_by_good[:, None]
        return structure.runs | {"retention": structure.runs["retention"] | (by_good & structure.tastes.may_keep)}

    @cached_property
    def buys(self) -> Mask:
        """Agent × good × node: consumption of it is a variable. Where an agent wants nothing, any good will do."""
        structure, tastes = self.structure, self.structure.tastes
        indifferent = ~(tastes.may_consume | tastes.may_keep).any(axis=1, keepdims=True)
        chosen = (self.has_formula & tastes.may_consume) | (indifferent & structure.wanted)
        return chosen & structure.can_spend[:, None]

    @cached_property
    def may_be_negative(self) -> Mask:
        """Agent × good × node: that variable has no bound."""
        return self.buys & (np.array([agent.min_consumption.T for agent in self.economy.agents]) < 0)

    @cached_property
    def buys_in_logs(self) -> Mask:
        """Agent × good × node: that variable is a logarithm."""
        if self.utilities is None:
            return np.zeros_like(self.buys)
        return stays_positive(self.utilities, *self._typical_plan) & ~self.may_be_negative

    @cached_property
    def values_wealth(self) -> Mask:
        """Agent × node: its budget's multiplier is surely positive, so that the variable is its logarithm."""
        structure = self.structure
        sure = any_of(structure.tastes.consumes | structure.tastes.keeps, 1)
        sure[:, 0] |= not self.economy.consumption_today
        if self.utilities is not None and (structure.can_spend & ~sure).any():
            sure |= is_never_sated(self.utilities, *self._typical_plan)
        return sure & structure.can_spend

    @cached_property
    def may_be_sated(self) -> Mask:
        """Agent × node: it has a budget whose multiplier may be zero."""
        return self.structure.can_spend & ~self.values_wealth

    @property
    def _typical_plan(self) -> tuple[Array, Array]:
        return self.amount_units * self.buys, self.amount_units * self.invests["retention"]
