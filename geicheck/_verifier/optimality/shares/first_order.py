"""The errors of the first-order conditions at given multipliers. `certificate` states the conditions."""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import NOISE
from geicheck._verifier.numerics.signed_logs import SignedLog, safe_log
from geicheck._verifier.optimality.certificate import Certificate
from geicheck._verifier.optimality.choices import Bundles, Choices
from geicheck._verifier.optimality.shares.rescues.tiny_amounts import optimal_small_amounts
from geicheck._verifier.optimality.shares.utility import CESUtility
from geicheck._verifier.violation import finite


def certify(choices: Choices, utility: CESUtility, log_multipliers: Array, slack: float = 0.0) -> Certificate:
    """The errors at these multipliers.

    Where small amounts have errors, they are replaced by the optimal ones, and the size of that change is the error.
    A net price may be the difference of two nearly equal numbers. The optimal amounts take it to be at least `slack`
    times the price, and what that adds counts as error.
    """
    bundles, prices, log_mu = choices.bundles, choices.net_prices(log_multipliers), log_multipliers[..., None, None]
    log_best, log_slopes = bundles.log_amounts.copy(), utility.log_marginal_utilities(bundles.log_amounts)
    errors = bundles.errors(_worth(log_slopes, log_mu), prices, bundles.sizes)
    # Without income an agent has no choice.
    errors[choices.without_income] = 0.0
    log_moved = np.full(log_multipliers.shape, -np.inf)
    small = utility.valued & bundles.is_small(prices, slack)
    if small.any() and (violated := small.any(axis=(2, 3)) & (np.abs(errors).max(axis=(2, 3)) > NOISE)).any():
        rows = bundles[violated], utility[violated], small[violated], log_mu[violated], prices[violated]
        moved, slopes, after = _at_optimal_small_amounts(*rows, slack)
        # Given the multipliers the nodes are separate problems, so each keeps whichever errors are less.
        better = np.abs(after).max(axis=(1, 2)) < np.abs(errors[violated]).max(axis=(1, 2))
        violated[violated] = better
        errors[violated], log_best[violated], log_slopes[violated] = after[better], moved[better], slopes[better]
        distances = np.log(np.abs(np.exp(moved[better]) - bundles.amounts[violated]))
        log_moved[violated] = SignedLog.exp(slopes[better] + distances).sum(axis=(1, 2)).log
    return choices.certificate(
        log_multipliers, errors, SignedLog.exp(log_slopes + log_best).sum(axis=(2, 3)), log_moved
    )


def _worth(log_slopes: Array, log_mu: Array) -> Array:
    return np.where(log_slopes == -np.inf, 0.0, np.exp(log_slopes - log_mu))


def _at_optimal_small_amounts(
    bundles: Bundles, utility: CESUtility, small: np.ndarray, log_mu: Array, prices: Array, slack: float
) -> tuple[Array, Array, Array]:
    """The logs of the amounts and of their slopes, and the errors."""
    log_costs = log_mu + safe_log(np.maximum(prices, slack * bundles.prices))
    moved = optimal_small_amounts(utility, bundles.log_amounts, small, log_costs)
    changes = np.clip(finite((np.exp(moved) - bundles.amounts) / bundles.scale), -1.0, 1.0) * small
    log_slopes = utility.log_marginal_utilities(moved)
    left = bundles.errors(_worth(log_slopes, log_mu), prices, np.exp(moved) / bundles.scale)
    return moved, log_slopes, np.where(np.abs(changes) > np.abs(left), changes, left)
