"""The first-order conditions for consumption that is chosen good by good, as it is under a formula.

optimal_consumption    μ σ p ≥ ∂U/∂c  ⊥  c ≥ 0
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geicheck._mcp.algebra import Conditions, Point, Term, exp, only
from geicheck._mcp.model.comparison import relative_gap
from geicheck._mcp.model.multipliers import Multipliers
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy

if TYPE_CHECKING:
    from geicheck._mcp.formulas import Evaluation


class Consumption:
    """The consumption of agents with formulas, and that of any agent at a node where it wants nothing."""

    def __init__(self, scaled: ScaledEconomy, x: Point, prices: Prices, multipliers: Multipliers) -> None:
        self._scaled, self._x, self._prices, self._multipliers = scaled, x, prices, multipliers

    def conditions(self) -> Conditions:
        tables = ("log_consumption", "consumption", "signed_consumption")
        return dict.fromkeys(tables, lambda: self._optimal) | (
            {} if self._utility is None else self._utility.conditions
        )

    @cached_property
    def amounts(self) -> Term:
        """c: agent × good × node."""
        x = self._x
        return x.consumption + x.signed_consumption + only(self._scaled.buys_in_logs, lambda: exp(x.log_consumption))

    def marginal_utility(self, kind: str) -> Term:
        """Of "Consumption" or "Retention", agent × good × node, in units of wealth."""
        if self._utility is None:
            return np.zeros(self._scaled.buys.shape)
        return self._scaled.amount_units * self._utility.slopes(kind, self._multipliers.log_spot_unit)

    @cached_property
    def _utility(self) -> "Evaluation | None":
        utilities, unit = self._scaled.utilities, self._scaled.amount_units
        return None if utilities is None else utilities.at(self._x, unit * self.amounts, unit * self._x.retention)

    @cached_property
    def _optimal(self) -> Term:
        scaled = self._scaled
        cost = self._multipliers.relative[:, None] * self._prices.relative
        benefit = self.marginal_utility("Consumption") / np.where(
            scaled.structure.wanted, scaled.units.value_shares, 1.0
        )
        return relative_gap(cost, benefit, scaled.buys, scaled.structure.tastes.consumes)
