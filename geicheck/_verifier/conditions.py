"""The first-order conditions of the agents' problems, at given multipliers.

Each problem is concave, so any positive multipliers at which these errors vanish prove a feasible plan
optimal. Where the multipliers come from can therefore cause a false rejection, but no false acceptance.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.choices import NEXT_TO_ZERO, Bundles, Choices, complementarity, personal_state_prices
from geicheck._verifier.ledger import NOISE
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

    @property
    def errors(self) -> Array:
        """The largest for each agent."""
        trades = np.abs(self.trades).max(axis=1, initial=0.0)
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
    return Certificate(log_multipliers, errors, _signed(choices.trades.gains(state_prices), choices.trades.size))


def _bundle_errors(bundles: Bundles, log_amounts: Array, log_mu: Array, prices: Array) -> Array:
    worth = np.exp(bundles.tastes.log_marginal_utilities(log_amounts) - log_mu)
    gains = np.minimum((worth - prices) / bundles.price_scale, 1.0)
    return _signed(gains, np.exp(log_amounts) / bundles.scale)


def _signed(gains: Array, sizes: Array) -> Array:
    return finite(np.copysign(complementarity(gains, sizes), gains))
