"""Transfers that huge portfolios draw from price differences no larger than the errors.

For a direction of payoffs, let d be the distance to a rank drop: the relative change in spot prices that would wipe
out its payoff. At an equilibrium the residuals r are far smaller than d. Where they are small only because prices
approach a rank drop, they shrink in step with d, while a transfer τ stays as large as ever. The error is

    τ · min(1, margin · r / d)³
"""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.feasibility import overspending
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.optimality.assessment import Optimality
from geicheck._verifier.prices.payoffs import TINY
from geicheck._verifier.rank_drop.directions import Directions
from geicheck._verifier.violation import Violation, finite, largest, worst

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


def leverage(ledger: Ledger, optimality: Optimality, residual: float) -> Violation:
    """The part of a transfer that errors in prices could explain. `residual` is the error of the allocation."""
    if len(ledger.q) < 2:
        return _lost_in_rounding(ledger)
    directions = Directions.of(ledger, 1 / ledger.wealth[1:])
    weighted = np.abs(directions.payoffs) / ledger.wealth[1:, None] ** 2
    distance = finite((weighted * np.abs(directions.payoffs)).sum(0) / (weighted * directions.price_sensitivity).sum(0))

    mean_state_prices = optimality.mean_state_prices
    gaps = np.abs((optimality.state_prices - mean_state_prices) @ directions.payoffs).max(axis=0)
    gaps /= np.maximum(mean_state_prices @ np.abs(directions.payoffs), TINY)
    mispriced = _mispriced_transfers(ledger, directions, mean_state_prices)
    residual = max(_outside_span(ledger, directions), mispriced.size, residual, LEAST_ERROR)
    errors = np.maximum(np.where(distance < NEAR_DROP, gaps, 0.0), residual)

    largest_payoff = (np.abs(directions.payoffs) / ledger.budget_scale[:, 1:, None]).max(axis=1)
    transfers = np.abs(ledger.portfolios @ directions.coordinates.T) * largest_payoff
    uncertainty = np.clip(100 * transfers, *MARGINS) * errors

    def describe(agent: int, direction: int) -> str:
        return (
            f"agent {ledger.economy.agents[agent].name} relies on the portfolio "
            f"{directions.describe(ledger, direction)}, whose payoff vanishes if spot prices move by "
            f"{distance[direction]:.1e}; errors of {errors[direction]:.1e} are too large to tell these prices "
            "from a rank drop"
        )

    explained = transfers * np.minimum(uncertainty / distance, 1.0) ** ERROR_EXPONENT
    return worst(largest(explained, describe), mispriced, _lost_in_rounding(ledger))


def _outside_span(ledger: Ledger, directions: Directions) -> float:
    """Tomorrow's budget error that no change of portfolio could mend.

    The rest is mostly rounding times leverage, and says nothing about the spot prices.
    """
    wealth = ledger.wealth[1:]
    real = (np.abs(directions.payoffs) > NOISE * directions.gross).any(axis=0)
    basis = np.linalg.qr(directions.payoffs[:, real] / wealth[:, None])[0]
    gaps = overspending(ledger)[:, 1:] / wealth
    outside = (gaps - gaps @ basis @ basis.T) * wealth
    return float(finite((np.abs(outside) - ledger.rounding[:, 1:]) / ledger.budget_scale[:, 1:]).max())


def _mispriced_transfers(ledger: Ledger, directions: Directions, mean_state_prices: Array) -> Violation:
    """Transfers must cost what agents think they are worth. A tiny error in q times a huge position is a gift."""
    agents, values = ledger.economy.agents, np.r_[1.0, mean_state_prices]
    transfers = ledger.transfers - (ledger.portfolios * ~directions.cost_free) @ ledger.incomes.T
    return largest(
        (np.abs(transfers @ values) - ledger.rounding @ values) / (ledger.budget_scale @ values),
        lambda i: f"the portfolio of agent {agents[i].name} does not cost what the agents think its payoff is worth",
    )


def _lost_in_rounding(ledger: Ledger) -> Violation:
    agents = ledger.economy.agents
    return largest(
        ledger.budget_errors(EPSILON * (np.abs(ledger.portfolios) @ np.abs(ledger.incomes).T + ledger.turnover)),
        lambda i, _: f"the trades of agent {agents[i].name} are so large that rounding hides their payoff",
    )
