"""Who has and uses what under a candidate's plans. No price enters here."""

from functools import cached_property

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.capacity import capacity, suppliable
from geicheck._verifier.numerics.event_tree import over_children
from geicheck._verifier.numerics.least_squares import TINY

# A supply or a price that may be exactly zero is measured against at least this part of its natural size,
# so that noise of 1e-12 in it is an error of 1e-9 and not of 100%.
ZERO_YARDSTICK = 1e-3


class Quantities:
    """They are per head, with the agent as first axis, unless they are totals.

    A trade is a column of `economy.columns`: holding a contract, selling a costly one, storing a good, an activity.
    """

    def __init__(self, economy: Economy, candidate: Candidate) -> None:
        self.economy, self.tree, self.columns, self.plans = economy, economy.tree, economy.columns, candidate.plans
        self.consumption = np.array([plan.consumption for plan in self.plans])
        self.retention = np.array([plan.retention for plan in self.plans])
        self.levels = self.columns.levels(self.plans)
        """Of the trades: agent × inner node × trade."""
        self.portfolios = self.levels @ self.columns.positions
        """agent × inner node × contract."""
        self.net = candidate.net if candidate.firms else np.zeros((len(economy.firms), *candidate.p.shape))
        """What each firm makes less what it uses: firm × node × good."""

    @cached_property
    def resources(self) -> Array:
        """Endowment, and what storage and activities return: agent × node × good."""
        own, resources = slice(self.columns.stored.start, None), self.economy.endowments.copy()
        levels = self.levels[:, self.tree.parent_rows, own]
        resources[:, 1:] += np.einsum("iskl,isk->isl", self.columns.gives[:, :, own], levels)
        return resources

    @cached_property
    def uses(self) -> Array:
        """Consumption, retention, inputs and issuing costs: agent × node × good."""
        uses = self.consumption + self.retention
        uses[:, self.tree.inner] = self.consumption[:, self.tree.inner] + self.levels @ self.columns.takes
        return uses

    def total(self, table: Array) -> Array:
        return np.einsum("i,i...->...", self.economy.counts, table)

    @cached_property
    def supply(self) -> Array:
        """With dividends, and with what the firms together make beyond what they use."""
        return self.total(self.resources) + self.economy.dividends + np.maximum(self.net.sum(axis=0), 0.0)

    @cached_property
    def excess_supply(self) -> Array:
        return self.total(self.resources - self.uses) + self.economy.dividends + self.net.sum(axis=0)

    @cached_property
    def contract_excess(self) -> Array:
        """Positions less supply: inner node × contract."""
        return self.total(self.portfolios) - self.economy.supply

    @cached_property
    def storable(self) -> Mask:
        """Goods that return something later if the agent retains them: agent × node × good."""
        returns = over_children(self.tree, np.logical_or, self.columns.gives[:, :, self.columns.stored].any(axis=3))
        return np.broadcast_to(self.tree.on_nodes(returns, axis=1), self.retention.shape)

    @cached_property
    def min_consumption(self) -> Array:
        return np.array([agent.min_consumption for agent in self.economy.agents])

    @cached_property
    def total_endowment(self) -> Array:
        """With the size of dividends: node × good."""
        return self.total(self.economy.endowments) + np.abs(self.economy.dividends)

    @cached_property
    def absent(self) -> Mask:
        """Goods that nothing can supply: node × good."""
        if self.total_endowment.all():
            return self.total_endowment == 0
        return ~suppliable(self.economy) & (self.total_endowment == 0) & (self.min_consumption >= 0).all(axis=0)

    @cached_property
    def good_scale(self) -> Array:
        """Total supply, node × good, kept positive where nobody is endowed with the good."""
        endowment = self.total_endowment
        if endowment.all():
            return np.maximum(self.supply, endowment)
        possible = capacity(self.economy, endowment)
        elsewhere = possible.max(axis=0)
        natural = np.where(possible > 0, possible, np.where(elsewhere > 0, elsewhere, 1.0))
        # Firms that undo each other's work may make any amount, so their gross output counts only up to capacity.
        made = np.clip(np.maximum(self.net, 0.0).sum(axis=0), ZERO_YARDSTICK * natural, natural)
        return np.maximum(self.supply, np.where(endowment > 0, endowment, made))

    @cached_property
    def level_scale(self) -> Array:
        """The level at which a trade uses or makes a good's whole supply: agent × inner node × trade."""
        columns, scale, own = self.columns, self.good_scale, slice(self.columns.stored.start, None)
        parts = (columns.takes[:, None] / scale[self.tree.inner, None]).max(axis=-1)
        made = (columns.gives[:, :, own] / scale[1:, None]).max(axis=-1)
        parts[..., own] = np.maximum(parts[..., own], over_children(self.tree, np.maximum, made))
        return np.broadcast_to(1 / np.maximum(parts, TINY), self.levels.shape)
