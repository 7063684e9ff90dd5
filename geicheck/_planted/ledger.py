"""What the plans so far leave for the endowments to provide."""

from dataclasses import dataclass

import numpy as np

from geicheck._planted.source import Source
from geicheck._support.arrays import Array


@dataclass(eq=False)
class Ledger:
    """Each step of the planting takes only a part of what is left, so endowments stay positive."""

    p: Array
    counts: Array
    needs: Array
    """Goods used less goods returned by storage and production: agent × node × good."""
    receipts: Array
    """Income from contracts: agent × node."""

    @property
    def wealth(self) -> Array:
        """The value of each endowment, by the budget constraints: agent × node."""
        return (self.needs * self.p).sum(axis=2) - self.receipts

    @property
    def supply(self) -> Array:
        """The total endowment, by market clearing: node × good."""
        return np.tensordot(self.counts, self.needs, axes=1)

    def proportional_endowments(self) -> Array:
        """Every agent owns the same fraction of each good at a node: agent × node × good."""
        wealth = self.wealth
        return (wealth / (self.counts @ wealth))[:, :, None] * self.supply

    def draw_endowments(self, source: Source) -> Array:
        """Proportional endowments, tilted in a way that changes no budget and no total."""
        endowments = self.proportional_endowments()
        agents, nodes, goods = endowments.shape
        lasting = source.contrasts(agents, goods)[:, None, :]
        tilt = source.numbers(-0.25, 0, 0.25, agents, nodes, goods) - lasting
        values = self.counts[:, None, None] * endowments * self.p
        for axis in (0, 2):
            tilt -= (values * tilt).sum(axis=axis, keepdims=True) / values.sum(axis=axis, keepdims=True)
        # Where the tilt would overshoot, somebody ends with none of some good.
        tilt /= np.maximum(1, -tilt.min(axis=(0, 2), keepdims=True))
        return endowments * (1 + tilt)


def largest_multiple(unit: Array, limit: Array) -> float:
    """The largest t with t × unit ≤ limit, or 0 if nothing in `unit` is positive."""
    tightest = (unit / limit).max(initial=0.0)
    return 1 / tightest if tightest > 0 else 0.0
