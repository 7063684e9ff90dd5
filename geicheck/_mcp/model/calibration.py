"""An economy's data in the model's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.model.structure import Mask, Structure, Technology
from geicheck._mcp.model.tastes import Tastes
from geicheck._mcp.model.units import Units
from geicheck._support.arrays import Array

_POOR, _MODEST = 0.1, 0.3
"""Incomes in an agent's own unit: below the first it is poor, and a subsidy lifts it to the second."""
_RANK_TOLERANCE = 1e-12
"""At random prices, a singular value below this share of the largest is rounding."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Everything that the model is built from. Quantities are relative to supply per head and own wealth."""

    economy: Economy
    levelled: bool
    """Whether a type that is a tiny part of the economy is measured as if it were not."""
    structure: Structure
    units: Units
    tastes: tuple[Tastes, ...]
    technology: Technology
    endowments: Array
    """e: agent × node × good."""
    deliveries: Array
    """D_ξ: contract × state × good."""
    issuing_costs: Array
    """D_0: contract × good."""

    @classmethod
    def of(cls, economy: Economy, levelled: bool = False) -> "Calibration":
        physical = Technology.of(economy)
        structure = Structure.of(economy, physical)
        units = Units.of(economy, physical, structure, levelled)
        today, later = units.supply[0], units.supply[1:]
        tastes = tuple(
            Tastes.of(agent, units.prices, units.wealth[i], structure.alive[i], bool(structure.stores[i].any()))
            for i, agent in enumerate(economy.agents)
        )
        technology = Technology(
            storage=physical.storage * today / later[:, :, None],
            inputs=physical.inputs * units.activities[:, :, None] / today,
            outputs=physical.outputs * units.activities[:, :, None, None] / later,
        )
        return cls(
            economy,
            levelled,
            structure,
            units,
            tastes,
            technology,
            endowments=economy.endowments / units.supply / units.wealth[:, None, None],
            deliveries=economy.deliveries * units.contracts[:, None, None] / later,
            issuing_costs=economy.issuing_costs * units.contracts[:, None] / today,
        )

    @cached_property
    def rank(self) -> int:
        """k: the rank of the cost-free contracts' payoffs at generic prices."""
        wanted = self.structure.wanted[1:]
        prices = np.random.default_rng(0).uniform(1, 3, wanted.shape) * wanted
        payoffs = (self.deliveries[self.structure.free_contracts] * prices).sum(axis=2)
        payoffs = payoffs[:, self.structure.paying]
        if not payoffs.size:
            return 0
        payoffs /= payoffs.max(axis=1, keepdims=True)
        return int(np.linalg.matrix_rank(payoffs / payoffs.max(axis=0), rtol=_RANK_TOLERANCE))

    @cached_property
    def subsidies(self) -> Array:
        """agent × node: in levelled units, a gift that would lift the poor to a modest income. Otherwise zero."""
        income = (self.endowments * self.units.value_shares).sum(axis=2)
        return (_MODEST - income) * (self.levelled & self.structure.alive & (income < _POOR))

    @cached_property
    def retains(self) -> Mask:
        """agent × good: today's retention of it is a variable of its own."""
        enjoyed = [tastes.itemised & (tastes.budget_shares[0] > 0) for tastes in self.tastes]
        return self.structure.stores | np.array(enjoyed)

    @cached_property
    def spends(self) -> Mask:
        """agent × node × use: spending on it is a variable."""
        return np.array([tastes.spends for tastes in self.tastes])

    @cached_property
    def spends_in_logs(self) -> Mask:
        """agent × node × use: that variable is a logarithm."""
        return self.spends & np.array([tastes.steep for tastes in self.tastes])[:, :, None]
