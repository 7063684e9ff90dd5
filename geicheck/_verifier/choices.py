"""Every agent's choices, with what they cost and what they return.

A *size* is a quantity over the agent's part of supply (`Ledger.amount_scale`).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.feasibility import trade_sizes
from geicheck._verifier.ledger import Ledger
from geicheck._verifier.minimum_wealth import without_income
from geicheck._verifier.payoffs import TINY
from geicheck._verifier.rows import Mask, Rows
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
    """The choices that only move income: buying each contract, selling each, each activity, storing each good."""

    cost: Array
    """Paid today: agent × trade."""
    payoff: Array
    """agent × trade × state."""
    price: Array
    """What a gain is measured against, unless the payoff is worth more: agent × trade."""
    size: Array

    @classmethod
    def of(cls, ledger: Ledger) -> "Trades":
        cost, contracts = -ledger.trade_incomes[..., 0], len(ledger.q)
        price = np.abs(cost)
        price[:, :contracts] = ledger.contract_price_scale
        price[:, contracts : 2 * contracts] = np.maximum(ledger.contract_price_scale, ledger.issuing_costs)
        size = np.maximum(trade_sizes(ledger), 0.0)
        # Storage may make a loss that the utility of retention makes up for, so `Bundles` judges its level.
        size[:, -len(ledger.economy.goods) :] = 0.0
        return cls(cost, ledger.trade_incomes[..., 1:], price, size)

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
        return cls(
            tastes=Tastes.of(ledger.economy),
            amounts=np.maximum(amounts, 0.0),
            scale=np.broadcast_to(ledger.amount_scale[:, :, None], amounts.shape),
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
    endowment_value: Array
    """agent × node."""
    rounding: Array
    """The error that doubles may leave in each budget: agent × node."""
    without_income: Mask
    """Nodes at which no affordable plan leaves the agent anything to spend: agent × node."""

    @classmethod
    def of(cls, ledger: Ledger, tol: float) -> "Choices":
        storage_payoff = np.einsum("islk,sl->iks", ledger.storage, ledger.p[1:])
        budgets = ledger.endowment_value, ledger.rounding, without_income(ledger, tol)
        return cls(Bundles.of(ledger), Trades.of(ledger), storage_payoff, *budgets)
