"""The directions of payoffs that the cost-free contracts span, and whether agents agree along each.

If M(p) has a small singular value, agents may differ widely over a direction and hardly over any contract.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.optimality.assessment import Optimality
from geicheck._verifier.prices.payoffs import TINY, payoff_matrix, unit_columns
from geicheck._verifier.violation import NONE, Violation, largest

# Spot prices must be this many times more accurate than the tolerance to excuse a disagreement.
PRICE_ACCURACY = 4.0
# No state weighs less than this part of the heaviest in the basis, or rounding would hide it.
LIGHTEST_STATE = 1e-8


@dataclass(frozen=True)
class Directions:
    """Portfolios of the cost-free contracts whose weighted payoffs are orthogonal."""

    cost_free: Mask
    portfolios: Array
    """contract × direction."""
    coordinates: Array
    """Takes a portfolio to its amount of each direction: direction × contract."""
    payoffs: Array
    """state × direction."""
    gross: Array
    """The payoffs if long and short positions did not cancel."""
    price_sensitivity: Array
    """The most that a relative change of 1 in the spot prices could move each payoff."""

    @classmethod
    def of(cls, ledger: Ledger, weights: Array) -> "Directions":
        """`weights` has one entry for each state."""
        economy, p = ledger.economy, ledger.p
        cost_free = economy.issuing_costs @ np.abs(p[0]) == 0
        payoffs = np.where(cost_free, payoff_matrix(economy, p), 0.0)
        balanced, sizes = unit_columns(weights[:, None] * payoffs)
        rotation = np.where(cost_free, np.linalg.svd(balanced, full_matrices=False).Vh, 0.0)
        portfolios = rotation.T / sizes[:, None]
        delivered = np.einsum("jsl,jk->slk", economy.deliveries[..., 1:], portfolios)
        price_sensitivity = np.einsum("slk,sl->sk", np.abs(delivered), np.abs(p[1:, 1:]))
        gross = np.abs(payoffs) @ np.abs(portfolios)
        return cls(cost_free, portfolios, rotation * sizes, payoffs @ portfolios, gross, price_sensitivity)

    def describe(self, ledger: Ledger, direction: int) -> str:
        amounts = self.portfolios[:, direction]
        parts = zip((amounts / max(np.abs(amounts).max(), TINY)).round(4), ledger.economy.contracts, strict=True)
        return "(" + ", ".join(f"{amount:+.4g} {contract.name}" for amount, contract in parts if amount) + ")"


def disagreement(ledger: Ledger, optimality: Optimality) -> Violation:
    """The least relative change in state prices and spot prices at which all value each direction alike.

    Comparing agents with one another, and not with q, keeps the rounding of q from being magnified.
    """
    if len(ledger.q) < 2:
        return NONE
    mean_state_prices, wealth = optimality.mean_state_prices, ledger.wealth[1:]
    present = np.where(ledger.payoffs.any(axis=1), mean_state_prices * wealth, 0.0)
    directions = Directions.of(ledger, np.maximum(present, LIGHTEST_STATE * present.max()) / wealth)
    differences = optimality.state_prices - mean_state_prices
    gaps = np.abs(differences @ directions.payoffs) - NOISE * mean_state_prices @ directions.gross
    scale = (
        mean_state_prices @ np.abs(directions.payoffs)
        + np.abs(differences) @ directions.price_sensitivity / PRICE_ACCURACY
    )
    return largest(
        np.minimum(gaps / np.maximum(scale, TINY), 1.0),
        lambda i, k: (
            f"agent {ledger.economy.agents[i].name} and the others would gain by trading the portfolio "
            f"{directions.describe(ledger, k)}, which they value differently"
        ),
    )
