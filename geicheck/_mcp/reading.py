"""What a point of the model means: prices, bundles and imbalances, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.tastes import CONSUMPTION, RETENTION
from geicheck._mcp.model.variables import Point
from geicheck._support.arrays import Array

_LARGEST_LOG = 340.0
"""Logarithms are read no further than this, so that the product of two such numbers stays finite."""
_LARGEST = 1e150
"""Stands in for an overflow at a point that is far from any solution."""


def finite(values: Array) -> Array:
    # Adding zero turns −0.0 into 0.0.
    return np.where(np.isnan(values), 0.0, np.minimum(np.maximum(values, -_LARGEST), _LARGEST)) + 0.0


def bounded_exp(logs: Array) -> Array:
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))


@dataclass(frozen=True, eq=False)
class Reading:
    """One point, in the model's units unless a docstring says otherwise."""

    calibration: Calibration
    x: Point

    @cached_property
    def prices(self) -> Array:
        """node × good: the value of each good's supply per head."""
        relative = bounded_exp(self.x.log_price)
        relative[0] = np.where(self.calibration.structure.inputs, self.x.input_price, relative[0])
        return relative * self.calibration.units.value_shares

    @cached_property
    def state_prices(self) -> Array:
        return bounded_exp(self.x.log_state_price)

    @cached_property
    def payoffs(self) -> Array:
        """M: state × contract."""
        return np.einsum("jsl,sl->sj", self.calibration.deliveries, self.prices[1:])

    @cached_property
    def spending(self) -> Array:
        """X: agent × node × use."""
        return np.where(self.calibration.spends_in_logs, bounded_exp(self.x.log_spending), self.x.spending)

    @cached_property
    def bundles(self) -> tuple[Array, Array]:
        """c and w, each agent × node × good."""
        tastes, x = self.calibration.tastes, self.x
        exponents = np.array([1 - each.utility.elasticity for each in tastes])[:, None, None]
        shares = np.array([each.budget_shares for each in tastes])
        shares = shares * bounded_exp(exponents * (x.log_price - x.log_price_index[:, :, None]))
        per_unit = shares * self.calibration.structure.wanted / np.where(self.prices > 0, self.prices, 1.0)
        retained = np.array([each.retained for each in tastes])
        main = self.spending[:, :, CONSUMPTION]
        retention = per_unit * (main * retained + self.spending[:, :, RETENTION])[:, :, None]
        retention[:, 0] += x.retention
        return per_unit * (main * (1 - retained))[:, :, None], retention

    @property
    def p_tilde(self) -> Array:
        """p̃ in the economy's own units."""
        prices = self.prices / self.calibration.units.supply
        return np.concatenate([[1.0], self.state_prices])[:, None] * prices / prices[0, 0]

    @property
    def excess_supply(self) -> Array:
        """ES, physical, in the economy's own units."""
        calibration, x = self.calibration, self.x
        excess = calibration.endowments - sum(self.bundles)
        excess[:, 0] -= np.einsum("ial,ia->il", calibration.technology.inputs, x.activity)
        excess[:, 0] -= x.short @ calibration.issuing_costs
        excess[:, 1:] += calibration.technology.returns(self.bundles[1][:, 0], x.activity)
        total = np.einsum("i,inl->nl", calibration.economy.counts * calibration.units.wealth, excess)
        return total * calibration.units.supply
