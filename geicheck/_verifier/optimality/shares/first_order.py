"""The errors of the first-order conditions at given multipliers. `certificate` states the conditions."""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import MOST_ROUNDING, NOISE
from geicheck._verifier.optimality.certificate import (
    SMALL_AMOUNT,
    Certificate,
    complementarity_errors,
    personal_state_prices,
)
from geicheck._verifier.optimality.shares.choices import Bundles, Choices
from geicheck._verifier.optimality.shares.rescues.tiny_amounts import optimal_small_amounts
from geicheck._verifier.optimality.shares.utility import safe_log
from geicheck._verifier.violation import finite


def certify(choices: Choices, log_multipliers: Array, slack: float = 0.0) -> Certificate:
    """The errors at these multipliers.

    Where small amounts have errors, they are replaced by the optimal ones, and the size of that change is the error.
    A net price may be the difference of two nearly equal numbers. The optimal amounts take it to be at least `slack`
    times the price, and what that adds counts as error.
    """
    bundles = choices.bundles
    state_prices = personal_state_prices(log_multipliers)
    prices = choices.net_prices(state_prices)
    log_mu = log_multipliers[..., None, None]
    errors = _bundle_errors(bundles, bundles.log_amounts, log_mu, prices)
    # Without income an agent has no choice.
    errors[choices.without_income] = 0.0
    log_best = bundles.log_amounts.copy()
    small = bundles.utility.valued & (bundles.sizes < SMALL_AMOUNT)
    violated = small.any(axis=(2, 3)) & (np.abs(errors).max(axis=(2, 3)) > NOISE)
    if violated.any():
        # Given the multipliers the nodes are separate problems, so each keeps whichever errors are less.
        part, before = bundles[violated], errors[violated]
        log_costs = log_mu[violated] + safe_log(np.maximum(prices[violated], slack * part.prices))
        moved = optimal_small_amounts(part.utility, part.log_amounts, small[violated], log_costs)
        changes = np.clip(finite((np.exp(moved) - part.amounts) / part.scale), -1.0, 1.0) * small[violated]
        left = _bundle_errors(part, moved, log_mu[violated], prices[violated])
        after = np.where(np.abs(changes) > np.abs(left), changes, left)
        better = np.abs(after).max(axis=(1, 2)) < np.abs(before).max(axis=(1, 2))
        errors[violated] = np.where(better[:, None, None], after, before)
        log_best[violated] = np.where(better[:, None, None], moved, part.log_amounts)
    trades = complementarity_errors(choices.trades.gains(state_prices), choices.trades.size)
    return Certificate(log_multipliers, errors, trades, _present_value_error(choices, log_multipliers, log_best))


def _present_value_error(choices: Choices, log_multipliers: Array, log_best: Array) -> Array:
    """(|∇U·x* − Σ μ p·e| + ∇U·|x* − x|) / Σ μ means, where x* is the plan x with optimal small amounts.

    Trades that break even drop out of the budgets once those are added up with the weights μ. So this shows a tiny
    loss on a huge trade, and a sum that is tiny at its node and yet is most of what the agent could have there.
    """
    bundles, counted = choices.bundles, ~choices.without_income
    log_slopes = np.where(counted[..., None, None], bundles.utility.log_marginal_utilities(log_best), -np.inf)
    log_spent = log_slopes + log_best
    log_moved = log_slopes + np.log(np.abs(np.exp(log_best) - bundles.amounts))
    log_owned = log_multipliers + np.log(choices.endowment_value)
    log_unit = np.maximum(log_spent.max(axis=(2, 3)), log_owned).max(axis=1, keepdims=True)
    spent, moved = (np.exp(logs - log_unit[..., None, None]).sum(axis=(2, 3)) for logs in (log_spent, log_moved))
    owned = np.exp(log_owned - log_unit)
    means = np.maximum(spent, owned).sum(axis=1)
    rounding = np.minimum(np.exp(log_multipliers + np.log(choices.rounding) - log_unit).sum(1), MOST_ROUNDING * means)
    errors = (np.maximum(np.abs((spent - owned).sum(axis=1)) - rounding, 0.0) + moved.sum(axis=1)) / means
    return np.where(counted.any(axis=1), np.fmin(errors, 1.0), 0.0)


def _bundle_errors(bundles: Bundles, log_amounts: Array, log_mu: Array, prices: Array) -> Array:
    worth = np.exp(bundles.utility.log_marginal_utilities(log_amounts) - log_mu)
    gains = np.minimum((worth - prices) / bundles.price_scale, 1.0)
    return complementarity_errors(gains, np.exp(log_amounts) / bundles.scale)
