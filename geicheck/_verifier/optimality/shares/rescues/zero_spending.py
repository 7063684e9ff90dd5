"""Multipliers for an agent who spends next to nothing at some node.

There the plan only bounds μ, and the contracts, storage and activities must settle it. Each of their
conditions is linear in μ:  Σ_m μ_m payoff_m + utility ≤ μ_n cost,  with equality for a choice that is made.
"""

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.ledger import NOISE
from geicheck._verifier.numerics.linear_conditions import LinearConditions
from geicheck._verifier.numerics.signed_logs import SignedLog, safe_log
from geicheck._verifier.optimality.certificate import RETAINED, SMALL_AMOUNT
from geicheck._verifier.optimality.choices import Choices
from geicheck._verifier.optimality.shares.utility import CESUtility
from geicheck._verifier.optimality.trades import add_costs, add_payoffs, first_guess

# Each round adds a cutting plane: the bundle that is most worth retaining. A few settle all but ties.
MOST_CUTS = 30


def fit_multipliers(agent: Choices, utility: CESUtility, low: Array, high: Array, change: float) -> Array:
    """log μ between `low` and `high` that best suits one agent, whose choices below size `change` are zero."""
    conditions = LinearConditions(low, high, first_guess(agent.trades.raise_multipliers(low, high > low)))
    agent.trades.add_conditions(conditions, change)
    if not agent.is_stored.any():
        return conditions.solve()[: len(low)]
    utility = utility[agent.trades.tree.inner]
    _add_retention(conditions, agent, utility, change)
    for _ in range(MOST_CUTS):
        log_multipliers = conditions.solve()[: len(low)]
        if not _add_bundles_worth_retaining(conditions, agent, utility, log_multipliers, change):
            break
    return log_multipliers


def _add_retention(conditions: LinearConditions, agent: Choices, utility: CESUtility, change: float) -> None:
    """One row for each good retained at an inner node."""
    trades = agent.trades
    bundles = agent.bundles[trades.tree.inner]
    valued, sizes = utility.valued[:, RETAINED], bundles.sizes[:, RETAINED]
    held = sizes > change
    raised = np.maximum(bundles.amounts, change * bundles.scale * (np.arange(2) == RETAINED)[:, None])
    slopes = (utility.log_marginal_utilities(logs)[:, RETAINED] for logs in (bundles.log_amounts, safe_log(raised)))
    log_utility = np.where((held & valued).any(axis=1, keepdims=True), np.where(held, *slopes), -np.inf)
    # The slope at a small amount is known only roughly, so its row counts for less.
    weights = np.where(held & valued, np.minimum(sizes / SMALL_AMOUNT, 1.0), 1.0)
    prices, price_scale = bundles.prices[:, RETAINED], bundles.price_scale[:, RETAINED]
    _add(conditions, agent, weights, held, log_utility, trades.payoff[:, trades.stored], prices, price_scale)


def _add_bundles_worth_retaining(
    conditions: LinearConditions, agent: Choices, utility: CESUtility, log_multipliers: Array, change: float
) -> bool:
    """With nothing retained the index has no gradient: add the row of the cheapest bundle wherever it is violated."""
    trades, inner = agent.trades, agent.trades.tree.inner
    bundles = agent.bundles[inner]
    log_other_bundle = utility.log_other_bundle(utility.log_index(bundles.log_amounts))[:, RETAINED]
    retained, utility = bundles[:, RETAINED], utility[:, RETAINED]
    prices = agent.net_prices(log_multipliers)[inner, RETAINED]
    bundle = np.exp(utility.log_unit_bundle(safe_log(np.maximum(prices, change * retained.prices))))
    log_utility = utility.log_slope(np.log(change / (bundle / retained.scale).max(axis=1)), log_other_bundle)
    cost = np.vecdot(bundle, retained.prices)[:, None]
    violated = np.exp(log_utility - log_multipliers[inner]) - np.vecdot(bundle, prices) > NOISE * cost[:, 0]
    violated &= utility.enters_utility & ~((retained.sizes > change) & utility.valued).any(axis=1)
    payoff = np.vecdot(bundle[trades.tree.parent_rows], trades.payoff[:, trades.stored])[:, None]
    _add(conditions, agent, 1.0 * violated[:, None], False, log_utility[:, None], payoff, cost, cost)
    return bool(violated.any())


def _add(
    conditions: LinearConditions,
    agent: Choices,
    weights: Array,
    equal: Mask | bool,
    log_utility: Array,
    payoff: Array,
    cost: Array,
    price: Array,
) -> None:
    rows, tree = conditions.rows(weights, equal), agent.trades.tree
    conditions.add(rows, conditions.one, SignedLog.exp(log_utility))
    add_payoffs(conditions, tree, rows, payoff)
    add_costs(conditions, rows, tree.inner[:, None], cost, price)
