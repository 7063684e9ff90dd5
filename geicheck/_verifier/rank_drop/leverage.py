"""Transfers that huge portfolios draw from price differences no larger than the errors.

For a direction of payoffs, let d be the distance to a rank drop: the relative change in spot prices that would wipe
out its payoff. At an equilibrium the residuals r are far smaller than d. Where they are small only because prices
approach a rank drop, they shrink in step with d, while a transfer τ stays as large as ever. The error is

    τ · min(1, margin · r / d)³
"""

import numpy as np

from geicheck._primitives.event_tree import Siblings
from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.event_tree import worth
from geicheck._verifier.numerics.least_squares import TINY
from geicheck._verifier.optimality.assessment import Optimality
from geicheck._verifier.rank_drop.directions import Directions, frictionless, may_lose_rank, valuations
from geicheck._verifier.violation import NONE, OVERFLOW, Violation, finite, largest, when, where_traded, worst

EPSILON = float(np.finfo(float).eps)
# Errors of r leave prices uncertain by r times a margin, which is the transfer in per cent of wealth, within
# these limits. False points have r at about half their distance, which the least margin already catches.
MARGINS = (2.0, 10.0)
# The error falls as this power of uncertainty over distance. So it is the whole transfer where the two are alike,
# and negligible where prices are a thousand times more accurate than they need be.
ERROR_EXPONENT = 3
# A payoff that survives a relative change of this size in the spot prices is not near a rank drop.
NEAR_DROP = 0.1
# An error that comes out smaller than this may do so by luck of rounding.
LEAST_ERROR = 1e-13


def leverage(optimality: Optimality, residual: float) -> Violation:
    """The part of a transfer that errors in prices could explain. `residual` is the error of the allocation."""
    ledger = optimality.ledger
    if not may_lose_rank(ledger):
        return _lost_in_rounding(ledger)
    mispriced = _mispriced_transfers(optimality)
    residual = max(mispriced.size, residual, LEAST_ERROR)
    explained = (_explained_transfers(optimality, siblings, residual) for siblings in ledger.tree.siblings)
    return worst(*explained, mispriced, _lost_in_rounding(ledger))


def _explained_transfers(optimality: Optimality, siblings: Siblings, residual: float) -> Violation:
    """Arrays are node × agent × direction, or broadcast to that."""
    ledger, children = optimality.ledger, siblings.states + 1
    directions = Directions.of(optimality, siblings, 1 / ledger.supply_value[children])
    sizes = np.abs(directions.payoffs)
    weighted = sizes / ledger.supply_value[children, None] ** 2
    distance = finite((weighted * sizes).sum(axis=1) / (weighted * directions.price_sensitivity).sum(axis=1))
    if not (distance < OVERFLOW).any():
        return NONE

    mean, differences = valuations(optimality, siblings)
    gaps = np.abs(differences @ directions.payoffs).max(axis=1) / np.maximum(mean @ sizes, TINY)[:, 0]
    residuals = np.maximum(_outside_span(ledger, siblings, directions), residual)[:, None]
    errors = np.maximum(np.where(distance < NEAR_DROP, gaps, 0.0), residuals)

    largest_payoff = (sizes / ledger.budget_scale[:, children, None]).max(axis=2).swapaxes(0, 1)
    transfers = np.abs(ledger.portfolios[:, siblings.rows].swapaxes(0, 1) @ directions.coordinates.mT) * largest_payoff
    uncertainty = np.clip(100 * transfers, *MARGINS) * errors[:, None]

    def describe(place: int, agent: int, direction: int) -> str:
        return (
            f"agent {ledger.economy.agents[agent].name} relies on the portfolio "
            f"{directions.describe(ledger, place, direction)}, whose payoff vanishes if prices move by "
            f"{distance[place, direction]:.1e}; errors of {errors[place, direction]:.1e} are too large to tell these "
            "prices from a rank drop"
        )

    return largest(transfers * np.minimum(uncertainty / distance[:, None], 1.0) ** ERROR_EXPONENT, describe)


def _outside_span(ledger: Ledger, siblings: Siblings, directions: Directions) -> Array:
    """By node, the largest budget error at a child that no change of portfolio could mend.

    The rest is mostly rounding times leverage, and says nothing about the spot prices.
    """
    children = siblings.states + 1
    wealth = ledger.supply_value[children, None]
    real = (np.abs(directions.payoffs) > NOISE * directions.gross).any(axis=1, keepdims=True)
    # The directions come in order of size, so those that are only rounding come last.
    basis = np.linalg.qr(finite(directions.payoffs / wealth)).Q * real
    gaps = np.moveaxis(ledger.overspending[:, children], 0, -1) / wealth
    outside = (gaps - basis @ (basis.mT @ gaps)) * wealth
    return finite(np.abs(outside) / np.moveaxis(ledger.budget_scale[:, children], 0, -1)).max(axis=(1, 2))


def _mispriced_transfers(optimality: Optimality) -> Violation:
    """Transfers must cost what agents think they are worth. A tiny error in q times a huge position is a gift.

    They are taken from the allocation, since the positions carry rounding of their own size.
    """
    ledger, tree, counted = optimality.ledger, optimality.ledger.tree, frictionless(optimality)
    paid, received = ledger.payments(ledger.portfolios * counted, ledger.q, ledger.payoffs[None])
    transfers = ledger.transfers + ledger.contract_outlay(ledger.portfolios * ~counted)
    now, later = transfers - received, transfers + paid

    def present_value(now: Array, later: Array) -> Array:
        return now[:, tree.inner] + worth(tree, optimality.mean_state_prices, later.T[1:]).T

    errors = np.abs(present_value(now, later)) / present_value(ledger.budget_scale, ledger.budget_scale)
    return largest(
        errors * counted.any(axis=1),
        lambda i, row: (
            f"the portfolio of agent {ledger.economy.agents[i].name}{where_traded(ledger.economy, row)} does not cost "
            "what the agents think its payoff is worth"
        ),
    )


def _lost_in_rounding(ledger: Ledger) -> Violation:
    """Sums whose terms are so much larger than the result that doubles cannot hold it."""
    economy, legs = ledger.economy, ledger.gross_payoffs(np.abs(ledger.p))
    gross = ledger.turnover + ledger.ownership @ np.vecdot(np.abs(ledger.net), np.abs(ledger.p))
    gross[:, ledger.tree.inner] += np.vecdot(np.abs(ledger.purchases(ledger.portfolios)), np.abs(ledger.q))
    delivered = (legs - np.abs(ledger.resale))[None]
    gross += ledger.payments(np.abs(ledger.portfolios), 0 * ledger.q, delivered)[1]
    return worst(
        largest(
            EPSILON * gross / ledger.budget_scale,
            lambda i, _: f"the trades of agent {economy.agents[i].name} are so large that rounding hides their payoff",
        ),
        largest(
            EPSILON * legs / np.maximum(ledger.payoff_scale, TINY**2),
            lambda s, j: f"rounding hides the payoff of {economy.contracts[j].name} {when(economy, s + 1)}",
        ),
    )
