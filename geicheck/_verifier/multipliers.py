"""What a plan says about its agent's marginal utility of income at each node, μ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.choices import NEXT_TO_ZERO, Choices
from geicheck._verifier.rows import Mask, Rows
from geicheck._verifier.tastes import CONSUMED, RETAINED, Tastes, safe_log


@dataclass(frozen=True, eq=False)
class Spending(Rows):
    """What is spent on each bundle, as the index that it could buy: agent × node × bundle.

    Unlike the slope in one good, this is not upset by a tiny amount that was rounded to zero.
    """

    tastes: Tastes
    log_index: Array
    log_rest: Array
    log_unit_cost: Array
    log_index_scale: Array
    """log of the index at which the cheapest bundle has size 1."""
    telling: Mask
    """Bundles that are bought for their utility alone, so that their slope over their cost is μ."""

    @classmethod
    def of(cls, choices: Choices) -> "Spending":
        bundles, tastes = choices.bundles, choices.bundles.tastes
        log_prices = safe_log(bundles.prices[:1, :, :1])
        log_unit_cost = tastes.log_unit_cost(log_prices)
        spent = np.vecdot(bundles.amounts * tastes.liked, bundles.prices)
        log_index = np.where(spent > 0, safe_log(spent) - log_unit_cost, safe_log(spent))
        stored = np.zeros_like(tastes.enjoyed)
        stored[:, 0, RETAINED] = choices.storage_payoff.any(axis=(1, 2))
        if (stored & tastes.enjoyed).any():
            log_index = np.where(stored, tastes.log_index(bundles.log_amounts), log_index)
        log_index_scale = (np.log(bundles.scale) - tastes.log_unit_bundle(log_prices, log_unit_cost)).min(axis=-1)
        telling = tastes.enjoyed & ~stored
        return cls(tastes, log_index, tastes.log_rest(log_index), log_unit_cost, log_index_scale, telling)

    @cached_property
    def _log_sizes(self) -> Array:
        return np.where(self.telling, self.log_index - self.log_index_scale, -np.inf)

    @cached_property
    def loose(self) -> Mask:
        """Nodes at which next to nothing is spent, so that the plan only bounds μ: agent × node."""
        return self._log_sizes.max(axis=-1) < np.log(NEXT_TO_ZERO)

    def _log_multipliers(self, log_index: Array) -> Array:
        return self.tastes.log_slope(log_index, self.log_rest) - self.log_unit_cost

    def read(self) -> Array:
        """log μ from the larger bundle, or where it is loose from the one with more to offer."""
        logs = self._log_multipliers(self.log_index)
        larger = np.take_along_axis(logs, self._log_sizes.argmax(axis=-1)[..., None], axis=-1)[..., CONSUMED]
        return np.where(self.loose, np.where(self.telling, logs, -np.inf).max(axis=-1), larger)

    def bounds(self, move: float) -> tuple[Array, Array]:
        """The least and the greatest log μ at which no loose node's best move is larger than `move`."""
        log_step = np.log(move) + self.log_index_scale
        above = self._log_multipliers(np.logaddexp(self.log_index, log_step))
        below = self._log_multipliers(self.log_index + np.log1p(-np.exp(log_step - self.log_index)))
        low = np.where(self.telling, above, -np.inf).max(axis=-1)
        high = np.where(self.telling & (self.log_index > log_step), below, np.inf).min(axis=-1)
        read, loose = self.read(), self.loose
        return np.where(loose, low, read), np.where(loose, np.maximum(high, low), read)
