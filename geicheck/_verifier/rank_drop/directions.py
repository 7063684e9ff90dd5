"""The directions of payoffs that the frictionless contracts span, and whether agents agree along each.

If M(p) has a small singular value, agents may differ widely over a direction and hardly over any contract.
A contract is frictionless at a node if it costs nothing to issue and nobody is near a limit on it.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._primitives.event_tree import Siblings
from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.least_squares import TINY, unit_columns
from geicheck._verifier.optimality.assessment import Optimality
from geicheck._verifier.violation import Violation, largest, where_traded, worst

# Spot prices must be this many times more accurate than the tolerance to excuse a disagreement.
PRICE_ACCURACY = 4.0
# No state weighs less than this part of the heaviest in the basis, or rounding would hide it.
LIGHTEST_STATE = 1e-8


def may_lose_rank(ledger: Ledger) -> bool:
    """A single contract cannot, unless what it gives and what it takes may cancel."""
    return ledger.q.shape[1] > 1 or bool((ledger.economy.deliveries < 0).any())


def frictionless(optimality: Optimality) -> Mask:
    """inner node × contract."""
    return (
        (optimality.ledger.issuing_costs == 0)
        & ~optimality.near_limit
        & np.any(optimality.values_income, axis=0)[:, None]
    )


@dataclass(frozen=True)
class Directions:
    """Portfolios whose weighted payoffs are orthogonal. The first axis runs over the inner nodes `rows`."""

    rows: Indices
    portfolios: Array
    """contract × direction."""
    coordinates: Array
    """Takes a portfolio to its amount of each direction: direction × contract."""
    payoffs: Array
    """child × direction."""
    gross: Array
    """The payoffs if long and short positions did not cancel."""
    price_sensitivity: Array
    """The most that a relative change of 1 in the spot and resale prices could move each payoff."""

    @classmethod
    def of(cls, optimality: Optimality, siblings: Siblings, weights: Array) -> "Directions":
        """`weights` has one entry for each child."""
        ledger, (rows, states) = optimality.ledger, siblings
        counted = frictionless(optimality)[rows, None]
        payoffs = np.where(counted, ledger.payoffs[states], 0.0)
        balanced, sizes = unit_columns(weights[..., None] * payoffs)
        rotation = np.where(counted, np.linalg.svd(np.linalg.qr(balanced, mode="r"), full_matrices=False).Vh, 0.0)
        portfolios = rotation.mT / sizes[..., None]
        sensitivity = np.abs(ledger.resale[states]) @ np.abs(portfolios)
        for good in range(1, ledger.p.shape[1]):
            delivered = ledger.economy.deliveries[:, :, good].T[states] @ portfolios
            sensitivity += np.abs(delivered * ledger.p[states + 1, good, None])
        gross = np.abs(payoffs) @ np.abs(portfolios)
        return cls(rows, portfolios, rotation * sizes[:, None], payoffs @ portfolios, gross, sensitivity)

    def describe(self, ledger: Ledger, place: int, direction: int) -> str:
        amounts = self.portfolios[place, :, direction]
        parts = zip((amounts / max(np.abs(amounts).max(), TINY)).round(4), ledger.economy.contracts, strict=True)
        listed = ", ".join(f"{amount:+.4g} {contract.name}" for amount, contract in parts if amount)
        return f"({listed}){where_traded(ledger.economy, self.rows[place])}"


def valuations(optimality: Optimality, siblings: Siblings) -> tuple[Array, Array]:
    """The mean state prices, node × 1 × child, and how each agent's differ from them, node × agent × child."""
    mean = optimality.mean_state_prices[siblings.states]
    differences = (optimality.state_prices[:, siblings.states] - mean) * optimality.values_income[
        :, siblings.rows, None
    ]
    return mean[:, None], differences.swapaxes(0, 1)


def disagreement(optimality: Optimality) -> Violation:
    """The least relative change in state prices and spot prices at which all value each direction alike.

    Comparing agents with one another, and not with q, keeps the rounding of q from being magnified.
    """
    groups = optimality.ledger.tree.siblings if may_lose_rank(optimality.ledger) else ()
    return worst(*(_disagreement(optimality, siblings) for siblings in groups))


def _disagreement(optimality: Optimality, siblings: Siblings) -> Violation:
    ledger, (mean, differences) = optimality.ledger, valuations(optimality, siblings)
    wealth = ledger.supply_value[siblings.states + 1]
    present = np.where(ledger.payoffs[siblings.states].any(axis=2), mean[:, 0] * wealth, 0.0)
    weights = np.maximum(present, LIGHTEST_STATE * present.max(axis=1, keepdims=True)) / wealth
    directions = Directions.of(optimality, siblings, weights)
    gaps = np.abs(differences @ directions.payoffs) - NOISE * mean @ directions.gross
    scale = mean @ np.abs(directions.payoffs) + np.abs(differences) @ directions.price_sensitivity / PRICE_ACCURACY
    return largest(
        np.minimum(gaps / np.maximum(scale, TINY), 1.0),
        lambda place, i, k: (
            f"agent {ledger.economy.agents[i].name} and the others would gain by trading the portfolio "
            f"{directions.describe(ledger, place, k)}, which they value differently"
        ),
    )
