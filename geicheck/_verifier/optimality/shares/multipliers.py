"""What a plan says about its agent's marginal utility of income at each node.

μ = (∂U/∂X) / (the least cost of one unit of the index X), at the X that the agent's spending could buy
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.numerics.signed_logs import safe_log
from geicheck._verifier.optimality.certificate import CONSUMED, SMALL_AMOUNT
from geicheck._verifier.optimality.choices import Choices
from geicheck._verifier.optimality.shares.utility import CESUtility


@dataclass(frozen=True, eq=False)
class Spending(Batch):
    """What is spent on each bundle, as the index that it could buy: agent × node × bundle.

    Unlike the slope in one good, this is not upset by a tiny amount that was rounded to zero.
    """

    utility: CESUtility
    log_index: Array
    log_other_bundle: Array
    log_unit_cost: Array
    log_index_scale: Array
    """log of the index at which the cheapest bundle has size 1."""
    reveals_multiplier: Mask
    """Bundles that are bought for their utility alone, so that their slope over their cost is μ."""
    wasted: Array
    """The largest amount bought at a node of weight 0, where any purchase shows that μ = 0: agent × node."""

    @classmethod
    def of(cls, choices: Choices, utility: CESUtility) -> "Spending":
        bundles = choices.bundles
        log_prices = safe_log(bundles.prices[:1, :, :1])
        log_unit_cost = utility.log_unit_cost(log_prices)
        spent = np.vecdot(bundles.amounts * utility.valued, bundles.prices)
        log_index = np.where(spent > 0, safe_log(spent) - log_unit_cost, safe_log(spent))
        stored = choices.is_stored.any(axis=-1)
        if (stored & utility.enters_utility).any():
            log_index = np.where(stored, utility.log_index(bundles.log_amounts), log_index)
        log_index_scale = (np.log(bundles.scale) - utility.log_unit_bundle(log_prices, log_unit_cost)).min(axis=-1)
        reveals_multiplier = utility.enters_utility & ~stored
        other_bundle = utility.log_other_bundle(log_index)
        wasted = np.where(choices.is_stored, 0.0, np.fmin(bundles.sizes, bundles.value_sizes)).max(axis=(-2, -1))
        wasted[reveals_multiplier[..., CONSUMED]] = 0.0
        return cls(utility, log_index, other_bundle, log_unit_cost, log_index_scale, reveals_multiplier, wasted)

    @cached_property
    def _log_sizes(self) -> Array:
        return np.where(self.reveals_multiplier, self.log_index - self.log_index_scale, -np.inf)

    @cached_property
    def at_corner(self) -> Mask:
        """Nodes at which next to nothing is spent, so that the plan only bounds μ: agent × node."""
        return self._log_sizes.max(axis=-1) < np.log(SMALL_AMOUNT)

    def _log_multipliers_at(self, log_index: Array) -> Array:
        return self.utility.log_slope(log_index, self.log_other_bundle) - self.log_unit_cost

    def log_multipliers(self) -> Array:
        """log μ from the larger bundle, or at a corner from the one with the higher marginal utility."""
        logs = self._log_multipliers_at(self.log_index)
        larger = np.take_along_axis(logs, self._log_sizes.argmax(axis=-1)[..., None], axis=-1)[..., CONSUMED]
        return np.where(self.at_corner, np.where(self.reveals_multiplier, logs, -np.inf).max(axis=-1), larger)

    def bounds(self, change: float) -> tuple[Array, Array]:
        """The least and the greatest log μ at which optimal spending at a corner is within `change` of the plan's."""
        log_step = np.log(change) + self.log_index_scale
        above = self._log_multipliers_at(np.logaddexp(self.log_index, log_step))
        below = self._log_multipliers_at(self.log_index + np.log1p(-np.exp(log_step - self.log_index)))
        low = np.where(self.reveals_multiplier, above, -np.inf).max(axis=-1)
        high = np.where(self.reveals_multiplier & (self.log_index > log_step), below, np.inf).min(axis=-1)
        high[self.wasted > change] = -np.inf
        read, at_corner = self.log_multipliers(), self.at_corner
        return np.where(at_corner, low, read), np.where(at_corner, np.maximum(high, low), read)
