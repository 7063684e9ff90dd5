"""Every agent's choices, with what they cost and what they return.

A *size* is a quantity over the agent's part of supply (`Ledger.stature`).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.ledger import Ledger
from geicheck._verifier.payoffs import TINY
from geicheck._verifier.rows import Rows
from geicheck._verifier.tastes import Tastes, safe_log

# A choice of less than this size is next to zero: the size of its best move may stand for its price gap.
NEXT_TO_ZERO = 1e-2
# State prices are capped at the exponential of ± this, which keeps them positive and their products finite.
LOG_STATE_PRICE_LIMIT = 340.0


def personal_state_prices(log_multipliers: Array) -> Array:
    """π_ξ = μ_ξ / μ_0, where μ is the marginal utility of the numeraire at each node."""
    logs = log_multipliers[..., 1:] - log_multipliers[..., :1]
    return np.exp(np.clip(logs, -LOG_STATE_PRICE_LIMIT, LOG_STATE_PRICE_LIMIT))


def complementarity(gains: Array, sizes: Array) -> Array:
    """The error of a choice whose next unit gains `gains` times its price.

    A gain always counts in full. So does a loss, unless giving the choice up altogether is a small move.
    """
    return np.maximum(gains, np.where(sizes < NEXT_TO_ZERO, np.minimum(-gains, sizes), -gains))


@dataclass(frozen=True, eq=False)
class Trades(Rows):
    """The choices that only move income: buying each contract, selling each, then each activity."""

    cost: Array
    """Paid today: agent × trade."""
    payoff: Array
    """agent × trade × state."""
    price: Array
    """What a gain is measured against, unless the payoff is worth more: agent × trade."""
    size: Array

    @classmethod
    def of(cls, ledger: Ledger) -> "Trades":
        def stack(long: Array, short: Array, activities: Array) -> Array:
            shape = (len(activities), *long.shape)
            return np.hstack([np.broadcast_to(long, shape), np.broadcast_to(short, shape), activities])

        q, payoffs, price = ledger.q, ledger.payoffs.T, ledger.contract_price_scale
        wasted = (ledger.economy.issuing_costs / ledger.good_scale[0]).max(axis=1)
        sizes = [
            ledger.long / ledger.position_scale,
            ledger.short * np.maximum(1 / ledger.position_scale, wasted),
            ledger.levels / ledger.level_scale,
        ]
        return cls(
            cost=stack(q, ledger.issuing_costs - q, ledger.inputs @ ledger.p[0]),
            payoff=stack(payoffs, -payoffs, np.einsum("iksl,sl->iks", ledger.outputs, ledger.p[1:])),
            price=stack(price, np.maximum(price, ledger.issuing_costs), ledger.inputs @ ledger.price_scale[0]),
            size=np.maximum(np.hstack(sizes), 0.0) / ledger.stature[:, None],
        )

    def gains(self, state_prices: Array) -> Array:
        """The relative gain from one more unit of each trade."""
        worth = np.einsum("...ts,...s->...t", self.payoff, state_prices)
        return (worth - self.cost) / np.maximum(np.maximum(self.price, np.abs(worth)), TINY**2)


@dataclass(frozen=True, eq=False)
class Bundles(Rows):
    """Consumption and retention: agent × node × bundle × good."""

    tastes: Tastes
    amounts: Array
    scale: Array
    """The agent's part of supply."""
    prices: Array
    price_scale: Array

    @classmethod
    def of(cls, ledger: Ledger) -> "Bundles":
        amounts = np.stack([ledger.consumption, ledger.retention], axis=2)
        scale = ledger.stature[:, None, None] * ledger.good_scale
        return cls(
            tastes=Tastes.of(ledger.economy),
            amounts=np.maximum(amounts, 0.0),
            scale=np.broadcast_to(scale[:, :, None], amounts.shape),
            prices=np.broadcast_to(ledger.p[:, None], amounts.shape),
            price_scale=np.broadcast_to(ledger.price_scale[:, None], amounts.shape),
        )

    @cached_property
    def sizes(self) -> Array:
        return self.amounts / self.scale

    @cached_property
    def log_amounts(self) -> Array:
        return safe_log(self.amounts)


@dataclass(frozen=True, eq=False)
class Choices(Rows):
    bundles: Bundles
    trades: Trades
    storage_payoff: Array
    """A_ξᵀ p_ξ: agent × good retained × state."""

    @classmethod
    def of(cls, ledger: Ledger) -> "Choices":
        storage_payoff = np.einsum("islk,sl->iks", ledger.storage, ledger.p[1:])
        return cls(Bundles.of(ledger), Trades.of(ledger), storage_payoff)
