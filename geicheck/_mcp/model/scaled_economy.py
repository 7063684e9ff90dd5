"""An economy's data in the model's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.model.structure import Mask, Structure, Technology
from geicheck._mcp.model.units import Units
from geicheck._mcp.model.utility import ScaledUtility
from geicheck._support.arrays import Array

_RANK_TOLERANCE = 1e-12
"""At random prices, a singular value below this share of the largest is rounding."""


@dataclass(frozen=True, eq=False)
class ScaledEconomy:
    """Everything that the model is built from. Quantities are relative to supply per head and own wealth."""

    economy: Economy
    structure: Structure
    units: Units
    utilities: tuple[ScaledUtility, ...]
    technology: Technology
    endowments: Array
    """e: agent × node × good."""
    deliveries: Array
    """D_ξ: contract × state × good."""
    issuing_costs: Array
    """D_0: contract × good."""
    subsidies: Array | float = 0.0
    """agent × node: extra income at the start of a run, which vanishes by its end."""

    @classmethod
    def of(cls, economy: Economy, least_weight: float = 0.0) -> "ScaledEconomy":
        """Each type is measured as if it owned at least `least_weight` times what the average type owns."""
        physical = Technology.of(economy)
        structure = Structure.of(economy, physical)
        units = Units.of(economy, physical, structure, least_weight)
        today, later = units.supply[0], units.supply[1:]
        utilities = tuple(
            ScaledUtility.of(
                agent, units.prices, units.wealth[i], structure.can_spend[i], bool(structure.stores[i].any())
            )
            for i, agent in enumerate(economy.agents)
        )
        technology = Technology(
            storage=physical.storage * today / later[:, :, None],
            inputs=physical.inputs * units.activities[:, :, None] / today,
            outputs=physical.outputs * units.activities[:, :, None, None] / later,
        )
        return cls(
            economy,
            structure,
            units,
            utilities,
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
        payoffs = (self.deliveries[self.structure.free_contracts] * prices).sum(axis=2)[:, self.structure.paying]
        if not payoffs.size:
            return 0
        payoffs /= payoffs.max(axis=1, keepdims=True)
        return int(np.linalg.matrix_rank(payoffs / payoffs.max(axis=0), rtol=_RANK_TOLERANCE))

    @cached_property
    def retains(self) -> Mask:
        """agent × good: today's retention of it is a variable of its own."""
        enjoyed = [utility.retains_by_good & (utility.budget_shares[0] > 0) for utility in self.utilities]
        return self.structure.stores | np.array(enjoyed)

    @cached_property
    def spends(self) -> Mask:
        """agent × node × use: spending on it is a variable."""
        return np.array([utility.spends for utility in self.utilities])

    @cached_property
    def spends_in_logs(self) -> Mask:
        """agent × node × use: that variable is a logarithm."""
        return self.spends & np.array([utility.in_logs for utility in self.utilities])[:, :, None]
