"""Every agent's choices, with what they cost and what they return."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.batch import Batch, Mask
from geicheck._verifier.optimality.certificate import RETAINED
from geicheck._verifier.optimality.minimum_wealth import without_income
from geicheck._verifier.optimality.shares.utility import CESUtility, safe_log
from geicheck._verifier.optimality.trades import Trades


@dataclass(frozen=True, eq=False)
class Bundles(Batch):
    """Consumption and retention: agent × node × bundle × good."""

    utility: CESUtility
    amounts: Array
    scale: Array
    """The agent's part of supply: see `Ledger.amount_scale`."""
    prices: Array
    price_scale: Array

    @classmethod
    def of(cls, ledger: Ledger) -> "Bundles":
        amounts = np.stack([ledger.consumption, ledger.retention], axis=2)
        return cls(
            utility=CESUtility.of(ledger.economy),
            amounts=np.maximum(amounts, 0.0),
            scale=np.broadcast_to(ledger.amount_scale[:, :, None], amounts.shape),
            prices=np.broadcast_to(ledger.p[:, None], amounts.shape),
            price_scale=np.broadcast_to(ledger.price_scale[:, None], amounts.shape),
        )

    @cached_property
    def sizes(self) -> Array:
        """The amounts, relative to the agent's part of supply."""
        return self.amounts / self.scale

    @cached_property
    def log_amounts(self) -> Array:
        return safe_log(self.amounts)


@dataclass(frozen=True, eq=False)
class Choices(Batch):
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
        storage_payoff = ledger.trade_incomes[:, ledger.trade_kinds.storing, 1:]
        budgets = ledger.endowment_value, ledger.rounding, without_income(ledger, tol)
        return cls(Bundles.of(ledger), Trades.of(ledger), storage_payoff, *budgets)

    def net_prices(self, state_prices: Array) -> Array:
        """Each good's price less, if it is retained today, the worth of what it returns tomorrow."""
        prices = self.bundles.prices.copy()
        prices[..., 0, RETAINED, :] -= np.einsum("...ks,...s->...k", self.storage_payoff, state_prices)
        return prices
