"""Endowments e that balance every budget and clear every market, given the plans.

With u the goods that an agent uses, less those that its storage and activities return, at every node

    p · e_i = p · u_i − (income of i from contracts and firms),
    Σ_i count_i e_i = Σ_i count_i u_i − (dividends and the net output of firms).
"""

from dataclasses import dataclass

import numpy as np

from geicheck._planted.random_choices import Source
from geicheck._support.arrays import Array

ROUNDING = 1e-13
"""What is left of the demand for a good, relatively, when one firm meets it all."""


@dataclass(eq=False)
class Ledger:
    """The right-hand sides, for the plans so far.

    Production and trade lower them. Each is scaled to take only a part of what is left, so endowments stay positive.
    """

    p: Array
    counts: Array
    net_use: Array
    """Goods used less goods returned by storage and production: agent × node × good."""
    receipts: Array
    """Income from contracts and profits: agent × node."""
    produced: Array
    """Dividends and the net output of firms: node × good."""
    positions: Array
    """After trade: agent × node × contract."""
    holdings: Array
    """Before trade today: agent × contract."""

    @classmethod
    def before_trade(cls, p: Array, counts: Array, use: Array, contracts: int) -> "Ledger":
        agents, nodes, _ = use.shape
        positions = np.zeros((agents, nodes, contracts))
        return cls(
            p, counts, use, np.zeros((agents, nodes)), np.zeros_like(p), positions, np.zeros((agents, contracts))
        )

    @property
    def wealth(self) -> Array:
        """The value of each endowment, by the budget constraints: agent × node."""
        return self.wealth_at(slice(None))

    def wealth_at(self, nodes: np.ndarray | list[int] | slice) -> Array:
        return (self.net_use[:, nodes] * self.p[nodes]).sum(axis=2) - self.receipts[:, nodes]

    @property
    def supply(self) -> Array:
        """The total endowment, by market clearing: node × good."""
        supply = np.tensordot(self.counts, self.net_use, axes=1) - self.produced
        return np.where(np.abs(supply) <= ROUNDING * self.produced, 0.0, supply)

    def proportional_endowments(self) -> Array:
        """Every agent owns the same fraction of each good at a node: agent × node × good."""
        wealth = self.wealth
        return (wealth / (self.counts @ wealth))[:, :, None] * self.supply

    def draw_endowments(self, source: Source) -> Array:
        """Proportional endowments, with random relative deviations that change no budget and no total."""
        endowments = self.proportional_endowments()
        agents, nodes, goods = endowments.shape
        common_to_nodes = source.contrasts(agents, goods)[:, None, :]
        deviation = source.numbers(-0.25, 0, 0.25, agents, nodes, goods) - common_to_nodes
        values = self.counts[:, None, None] * endowments * self.p
        # Remove the mean over agents, which keeps the totals, and then over goods, which keeps the budgets.
        for axis in (0, 2):
            totals = values.sum(axis=axis, keepdims=True)
            deviation -= (values * deviation).sum(axis=axis, keepdims=True) / np.where(totals > 0, totals, 1)
        # A deviation below −1 would make an endowment negative. Scaled to −1, it leaves that agent none of the good.
        deviation /= np.maximum(1, -deviation.min(axis=(0, 2), keepdims=True))
        return endowments * (1 + deviation)


def largest_multiple(unit: Array, limit: Array) -> float:
    """The largest t with t × unit ≤ limit, or 0 if nothing in `unit` is positive."""
    with np.errstate(divide="ignore"):
        tightest = (unit[unit > 0] / limit[unit > 0]).max(initial=0.0)
    return 1 / tightest if tightest > 0 else 0.0
