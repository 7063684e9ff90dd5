"""What a point of the model means: prices, bundles and imbalances, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._mcp.model import CONSUMPTION, RETENTION, Point, ScaledEconomy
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
class Quantities:
    """One point, in the model's units unless a docstring says otherwise."""

    scaled: ScaledEconomy
    x: Point

    @cached_property
    def prices(self) -> Array:
        """node × good: the value of each good's supply per head."""
        relative = bounded_exp(self.x.log_price)
        relative[0] = np.where(self.scaled.structure.inputs, self.x.input_price, relative[0])
        return relative * self.scaled.units.value_shares

    @cached_property
    def state_prices(self) -> Array:
        return bounded_exp(self.x.log_state_price)

    @cached_property
    def payoffs(self) -> Array:
        """M: state × contract."""
        return np.einsum("jsl,sl->sj", self.scaled.deliveries, self.prices[1:])

    @cached_property
    def spending(self) -> Array:
        """X: agent × node × use."""
        return np.where(self.scaled.spends_in_logs, bounded_exp(self.x.log_spending), self.x.spending)

    @cached_property
    def bundles(self) -> tuple[Array, Array]:
        """c and w, each agent × node × good."""
        utilities, x = self.scaled.utilities, self.x
        exponents = np.array([1 - each.parameters.elasticity for each in utilities])[:, None, None]
        shares = np.array([each.budget_shares for each in utilities])
        shares = shares * bounded_exp(exponents * (x.log_price - x.log_price_index[:, :, None]))
        per_unit = shares * self.scaled.structure.wanted / np.where(self.prices > 0, self.prices, 1.0)
        retained = np.array([each.retained_share for each in utilities])
        main = self.spending[:, :, CONSUMPTION]
        retention = per_unit * (main * retained + self.spending[:, :, RETENTION])[:, :, None]
        retention[:, 0] += x.retention
        return per_unit * (main * (1 - retained))[:, :, None], retention

    @property
    def p_tilde(self) -> Array:
        """p̃ in the economy's own units."""
        prices = self.prices / self.scaled.units.supply
        return np.concatenate([[1.0], self.state_prices])[:, None] * prices / prices[0, 0]

    @property
    def excess_supply(self) -> Array:
        """ES, physical, in the economy's own units."""
        scaled, x = self.scaled, self.x
        consumption, retention = self.bundles
        excess = scaled.endowments - (consumption + retention)
        excess[:, 0] -= np.einsum("ial,ia->il", scaled.technology.inputs, x.activity)
        excess[:, 0] -= x.short @ scaled.issuing_costs
        excess[:, 1:] += scaled.technology.returns(retention[:, 0], x.activity)
        total = np.einsum("i,inl->nl", scaled.economy.counts * scaled.units.wealth, excess)
        return total * scaled.units.supply
