"""The first-order conditions of the agents' problems, at given multipliers.

Each problem is concave, so any positive multipliers at which these errors vanish prove a feasible plan
optimal. Where the multipliers come from can therefore cause a false rejection, but no false acceptance.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.choices import NEXT_TO_ZERO, Bundles, Choices, complementarity, personal_state_prices
from geicheck._verifier.ledger import MOST_ROUNDING, NOISE
from geicheck._verifier.moves import best_moves
from geicheck._verifier.rows import Rows
from geicheck._verifier.tastes import RETAINED, safe_log
from geicheck._verifier.violation import finite


@dataclass(frozen=True, eq=False)
class Certificate(Rows):
    """Multipliers, and the signed error of each choice at them: positive where the agent wants more."""

    log_multipliers: Array
    """log μ: agent × node."""
    bundles: Array
    """agent × node × bundle × good."""
    trades: Array
    """agent × trade."""
    present_value: Array
    """The error in each agent's budget over all nodes, at its own state prices."""

    @property
    def errors(self) -> Array:
        """The largest for each agent."""
        trades = np.maximum(np.abs(self.trades).max(axis=1, initial=0.0), self.present_value)
        return np.maximum(np.abs(self.bundles).max(axis=(1, 2, 3)), trades)


def net_prices(choices: Choices, state_prices: Array) -> Array:
    """Each good's price less, if it is retained today, the worth of what it returns tomorrow."""
    prices = choices.bundles.prices.copy()
    prices[..., 0, RETAINED, :] -= np.einsum("...ks,...s->...k", choices.storage_payoff, state_prices)
    return prices


def certify(choices: Choices, log_multipliers: Array, slack: float = 0.0) -> Certificate:
    """The errors at these multipliers.

    A net price may be the difference of two nearly equal numbers. Best moves take it to be at least
    `slack` times the price, and what that adds counts as error.
    """
    bundles = choices.bundles
    state_prices = personal_state_prices(log_multipliers)
    prices = net_prices(choices, state_prices)
    log_mu = log_multipliers[..., None, None]
    errors = _bundle_errors(bundles, bundles.log_amounts, log_mu, prices)
    # Without income an agent has no choice.
    errors[choices.without_income] = 0.0
    log_best = bundles.log_amounts.copy()
    movable = bundles.tastes.liked & (bundles.sizes < NEXT_TO_ZERO)
    doubtful = movable.any(axis=(2, 3)) & (np.abs(errors).max(axis=(2, 3)) > NOISE)
    if doubtful.any():
        # Given the multipliers the nodes are separate problems, so each may take its better account.
        part, before = bundles[doubtful], errors[doubtful]
        log_costs = log_mu[doubtful] + safe_log(np.maximum(prices[doubtful], slack * part.prices))
        moved = best_moves(part.tastes, part.log_amounts, movable[doubtful], log_costs)
        moves = np.clip(finite((np.exp(moved) - part.amounts) / part.scale), -1.0, 1.0) * movable[doubtful]
        left = _bundle_errors(part, moved, log_mu[doubtful], prices[doubtful])
        after = np.where(np.abs(moves) > np.abs(left), moves, left)
        better = np.abs(after).max(axis=(1, 2)) < np.abs(before).max(axis=(1, 2))
        errors[doubtful] = np.where(better[:, None, None], after, before)
        log_best[doubtful] = np.where(better[:, None, None], moved, part.log_amounts)
    trades = _signed(choices.trades.gains(state_prices), choices.trades.size)
    return Certificate(log_multipliers, errors, trades, _present_value_error(choices, log_multipliers, log_best))


def _present_value_error(choices: Choices, log_multipliers: Array, log_best: Array) -> Array:
    """(|∇U·x* − Σ μ p·e| + ∇U·|x* − x|) / Σ μ means, where x* is the plan x after its best moves.

    Trades that break even drop out of the budgets once those are added up with the weights μ. So this shows a tiny
    loss on a huge trade, and a sum that is tiny at its node and yet is most of what the agent could have there.
    """
    bundles, counted = choices.bundles, ~choices.without_income
    log_slopes = np.where(counted[..., None, None], bundles.tastes.log_marginal_utilities(log_best), -np.inf)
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
    worth = np.exp(bundles.tastes.log_marginal_utilities(log_amounts) - log_mu)
    gains = np.minimum((worth - prices) / bundles.price_scale, 1.0)
    return _signed(gains, np.exp(log_amounts) / bundles.scale)


def _signed(gains: Array, sizes: Array) -> Array:
    return finite(np.copysign(complementarity(gains, sizes), gains))
