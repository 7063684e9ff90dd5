"""The choices that only move income between nodes: buying a contract, selling one, an activity, storing a good.

At the agent's own state prices π, a trade gains  π · payoff − cost. None may gain, and one that is made may not lose.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.feasibility import trade_sizes
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.prices.payoffs import TINY


@dataclass(frozen=True, eq=False)
class Trades(Batch):
    cost: Array
    """Paid today: agent × trade."""
    payoff: Array
    """agent × trade × state."""
    price: Array
    """What a gain is measured against, unless the payoff is worth more: agent × trade."""
    size: Array
    """How much of it the agent does, relative to its means: agent × trade."""

    @classmethod
    def of(cls, ledger: Ledger) -> "Trades":
        kinds, cost = ledger.trade_kinds, -ledger.trade_incomes[..., 0]
        price = np.abs(cost)
        price[:, kinds.buying] = ledger.contract_price_scale
        price[:, kinds.selling] = np.maximum(ledger.contract_price_scale, ledger.issuing_costs)
        size = np.maximum(trade_sizes(ledger), 0.0)
        # Storage may make a loss that the utility of retention makes up for, so its level is judged as retention.
        size[:, kinds.storing] = 0.0
        return cls(cost, ledger.trade_incomes[..., 1:], price, size)

    def gains(self, state_prices: Array) -> Array:
        """The relative gain from one more unit of each trade."""
        worth = np.einsum("...ts,...s->...t", self.payoff, state_prices)
        return (worth - self.cost) / np.maximum(np.maximum(self.price, np.abs(worth)), TINY**2)
