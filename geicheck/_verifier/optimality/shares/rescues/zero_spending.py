"""Multipliers for an agent who spends next to nothing at some node.

There the plan only bounds μ, and the contracts, storage and activities must settle it. Each of their
conditions is linear in μ:  Σ_ξ μ_ξ payoff_ξ + utility ≤ μ_0 cost,  with equality for a choice that is made.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import NOISE
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.numerics.least_squares import nonnegative_fit
from geicheck._verifier.optimality.certificate import RETAINED, SMALL_AMOUNT, personal_state_prices
from geicheck._verifier.optimality.shares.choices import Choices
from geicheck._verifier.optimality.shares.utility import safe_log
from geicheck._verifier.prices.payoffs import TINY

# Bounds whose logs are further apart than this are one-sided, which keeps the system well conditioned.
WIDEST_BOUNDS = 14.0
# Each round adds a cutting plane: the bundle that is most worth retaining. A few settle all but ties.
MOST_CUTS = 30


@dataclass(frozen=True)
class Inequalities:
    """One row for each choice, divided by its price."""

    payoff: Array
    log_utility: Array
    cost: Array
    equal: Mask

    def __add__(self, other: "Inequalities") -> "Inequalities":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Inequalities(*(np.concatenate(pair) for pair in pairs))


def _rows(payoff: Array, log_utility: Array, cost: Array, price: Array, equal: Mask) -> Inequalities:
    price = np.maximum(price, TINY)
    return Inequalities(payoff / price[:, None], log_utility - np.log(price), cost / price, equal)


def fit_multipliers(agent: Choices, low: Array, high: Array, change: float) -> Array:
    """log μ between `low` and `high` that best suits one agent, whose choices below size `change` are zero."""
    trades = agent.trades
    no_utility = np.full(len(trades.cost), -np.inf)
    rows = _rows(trades.payoff, no_utility, trades.cost, trades.price, trades.size > change)
    if not agent.storage_payoff.any():
        return _solve(rows, low, high)
    rows += _retention_rows(agent, change)
    log_multipliers = _solve(rows, low, high)
    for _ in range(MOST_CUTS):
        cut = _bundle_worth_retaining(agent, log_multipliers, change)
        if cut is None:
            break
        rows += cut
        log_multipliers = _solve(rows, low, high)
    return log_multipliers


def _retention_rows(agent: Choices, change: float) -> Inequalities:
    """One row for each good retained today."""
    today = agent.bundles[0]
    valued, sizes = today.utility.valued[RETAINED], today.sizes[RETAINED]
    held = sizes > change
    log_utility = today.utility.log_marginal_utilities(today.log_amounts)[RETAINED]
    if (held & valued).any():
        raised = np.maximum(today.amounts, change * today.scale * (np.arange(2) == RETAINED)[:, None])
        log_utility = np.where(held, log_utility, today.utility.log_marginal_utilities(safe_log(raised))[RETAINED])
    else:
        log_utility = np.full_like(sizes, -np.inf)
    # The slope at a small amount is known only roughly, so its row counts for less.
    row_weights = np.where(held & valued, np.minimum(sizes / SMALL_AMOUNT, 1.0), 1.0)
    return _rows(
        agent.storage_payoff, log_utility, today.prices[RETAINED], today.price_scale[RETAINED] / row_weights, held
    )


def _bundle_worth_retaining(agent: Choices, log_multipliers: Array, change: float) -> Inequalities | None:
    """With nothing retained the index has no gradient: the row of the cheapest bundle, if it is violated."""
    today = agent.bundles[0]
    retained, utility = today[RETAINED], today.utility[RETAINED]
    if not utility.enters_utility or (retained.sizes > change)[utility.valued].any():
        return None
    prices = agent.net_prices(personal_state_prices(log_multipliers))[0, RETAINED]
    bundle = np.exp(utility.log_unit_bundle(safe_log(np.maximum(prices, change * retained.prices))))
    log_other_bundle = today.utility.log_other_bundle(today.utility.log_index(today.log_amounts))[RETAINED]
    log_utility = utility.log_slope(np.log(change / (bundle / retained.scale).max()), log_other_bundle)
    cost = bundle @ retained.prices
    if not np.exp(log_utility - log_multipliers[0]) - bundle @ prices > NOISE * cost:
        return None
    payoff = bundle @ agent.storage_payoff
    return _rows(payoff[None], log_utility[None], cost[None], cost[None], np.array([False]))


def _solve(rows: Inequalities, low: Array, high: Array) -> Array:
    """Divide by μ_0 = 1/θ, and write π_ξ = θ low_ξ + x_ξ. The unknowns are x ≥ 0 and θ above its least."""
    reached = rows.payoff.any(axis=0)
    # θ is in units that keep its column finite: an infinite marginal utility has a log of thousands.
    log_unit = max(low[1:][reached].max(initial=-np.inf), rows.log_utility.max(initial=-np.inf))
    if not np.isfinite(log_unit):
        return low
    base = np.where(reached, np.exp(low[1:] - log_unit), 0.0)
    columns = np.column_stack([rows.payoff @ base + np.exp(rows.log_utility - log_unit), rows.payoff])
    least, most = np.exp(log_unit - high[0]), np.exp(log_unit - low[0])
    open_ = (high > low) & np.r_[True, reached]

    # Upper bounds: θ ≤ most, and x_ξ ≤ θ (high_ξ − low_ξ).
    caps = np.eye(len(low))
    caps[1:, 0] = -base * np.expm1(np.minimum(high - low, WIDEST_BOUNDS))[1:]
    limits = np.r_[most, np.zeros(len(base))]
    capped = open_ & np.r_[np.isfinite(most), (high - low < WIDEST_BOUNDS)[1:]]
    weights = np.abs(columns).max(axis=0)[capped]
    matrix = np.vstack([columns, caps[capped] * weights[:, None]])
    target = np.r_[rows.cost, limits[capped] * weights] - least * matrix[:, 0]

    unknowns = np.zeros(len(low))
    unknowns[open_] = nonnegative_fit(matrix[:, open_], target, np.r_[rows.equal, np.zeros(len(weights), bool)])
    log_today = np.clip(log_unit - np.log(max(least + unknowns[0], TINY)), low[0], high[0])
    tomorrow = np.logaddexp(low[1:], np.log(unknowns[1:]) + log_today)
    return np.r_[log_today, np.minimum(tomorrow, high[1:])]
