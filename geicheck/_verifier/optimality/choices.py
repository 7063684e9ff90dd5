"""Every agent's choices, with what they cost and what they return. Arrays may have a first axis of agents."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.numerics.event_tree import over_children, over_subtrees, subtree_sums
from geicheck._verifier.numerics.signed_logs import SignedLog, finite_or_zero, safe_log
from geicheck._verifier.optimality.certificate import (
    CONSUMED,
    RETAINED,
    SMALL_AMOUNT,
    Certificate,
    complementarity_errors,
)
from geicheck._verifier.optimality.minimum_wealth import without_income
from geicheck._verifier.optimality.trades import Trades


@dataclass(frozen=True, eq=False)
class Bundles(Batch):
    """Consumption and retention: node × bundle × good."""

    amounts: Array
    lower: Array
    """The least amounts. Any that are claimed to be less are judged as if they were these."""
    scale: Array
    """The agent's part of supply: see `Ledger.amount_scale`."""
    prices: Array
    price_scale: Array
    value_sizes: Array
    """The part of the agent's means that the amount above its bound costs."""

    @classmethod
    def of(cls, ledger: Ledger, amounts: Array, lower: Array, scale: Array, means: Array) -> "Bundles":
        """`scale` is by node and good, and `means` by node."""
        amounts = np.maximum(amounts, lower)
        by_good = scale, ledger.p, ledger.price_scale
        scale, prices, price_scale = (np.broadcast_to(each[..., None, :], amounts.shape) for each in by_good)
        values = (amounts - lower) * np.abs(ledger.p[:, None]) / means[..., None, None]
        # The numeraire is never excused as all but free: its price is 1 only because it is taken to be scarce.
        values[..., 0] = np.inf
        return cls(amounts, lower, scale, prices, price_scale, values)

    @cached_property
    def sizes(self) -> Array:
        """The amounts above their bounds, relative to the agent's part of supply."""
        return (self.amounts - self.lower) / self.scale

    @cached_property
    def log_amounts(self) -> Array:
        return safe_log(self.amounts)

    def is_small(self, net_prices: Array, slack: float) -> Mask:
        """The amounts that may be replaced by the best ones. A net price below `slack` says nothing about those."""
        undetermined = (np.abs(net_prices) < slack * self.prices) & (self.sizes > slack)
        return (self.sizes < SMALL_AMOUNT) & ~undetermined

    def gains(self, worth: Array, net_prices: Array) -> Array:
        """From one more unit that is worth `worth` in the node's numeraire, relative to its price."""
        return np.clip((worth - net_prices) / self.price_scale, -1.0, 1.0)

    def errors(self, worth: Array, net_prices: Array, sizes: Array) -> Array:
        """An amount that adds nothing to utility is small if it costs little, though it be the whole supply."""
        sizes = np.where(worth == 0, np.fmin(sizes, self.value_sizes), sizes)
        return complementarity_errors(self.gains(worth, net_prices), sizes)


@dataclass(frozen=True, eq=False)
class Choices(Batch):
    bundles: Bundles
    trades: Trades
    means: Array
    """By node, as are the rest."""
    endowment_value: Array
    income: Array
    """From endowments, profits and holdings, if each position were at its nearest limit, or at 0 if that is nearer."""
    inherited: Array
    """What the trades at the parent pay beyond that."""
    without_income: Mask
    """Nodes at which no affordable plan leaves the agent anything to spend."""

    @classmethod
    def of(cls, ledger: Ledger, tol: float) -> "Choices":
        amounts = np.stack([ledger.consumption, ledger.retention], axis=2)
        lower = np.zeros(amounts.shape)
        lower[:, :, CONSUMED] = ledger.min_consumption
        columns, levels = ledger.columns, ledger.levels
        limits = np.where(levels - columns.lower < columns.upper - levels, columns.lower, columns.upper)
        limits = np.where(np.abs(limits - levels) < np.abs(levels), limits, 0.0)
        outlay = ledger.contract_outlay(limits @ columns.positions)
        outlay[:, ledger.tree.inner] += np.vecdot(limits[..., columns.sold], ledger.issuing_costs[:, columns.costly])
        return cls(
            Bundles.of(ledger, amounts, lower, ledger.amount_scale, ledger.means),
            Trades.of(ledger),
            ledger.means,
            ledger.endowment_value,
            ledger.endowment_value + ledger.ownership @ ledger.profits - outlay,
            ledger.payments(levels - limits, ledger.trade_costs, ledger.trade_payoffs)[1],
            without_income(ledger, tol),
        )

    @cached_property
    def is_stored(self) -> Mask:
        """Amounts that return something of value later: node × bundle × good."""
        trades, stored = self.trades, np.zeros(self.bundles.amounts.shape, bool)
        returns = trades.payoff[..., trades.stored] != 0
        stored[..., trades.tree.inner, RETAINED, :] = trades.tree.sum_over_children(1 * returns, returns.ndim - 2) > 0
        return stored

    def net_prices(self, log_multipliers: Array) -> Array:
        """Each good's price less, if it is retained, the worth of what it returns later."""
        prices = self.bundles.prices.copy()
        prices[..., self.trades.tree.inner, RETAINED, :] -= self.trades.storage_worth(log_multipliers)
        # Where income is worth nothing, nothing costs anything.
        prices[log_multipliers == -np.inf] = 0.0
        return prices

    def certificate(self, log_multipliers: Array, errors: Array, spent: SignedLog, log_moved: Array) -> Certificate:
        """From the `errors` in bundles at a plan y next to the plan x, with g·y and log |g|·|y − x| by node."""
        present_value = self._present_value_errors(log_multipliers, spent, log_moved)
        return Certificate(log_multipliers, errors, self.trades.errors(log_multipliers), present_value)

    def settled_errors(self, certificate: Certificate, at_corner: Mask) -> Array:
        """The largest error that no choice of μ at the corners could lower, where utility has no kink."""
        tree = self.trades.tree
        errors = (np.abs(certificate.bundles[..., CONSUMED, :]) * ~at_corner[..., None]).max(axis=(-2, -1))
        is_open = at_corner[..., tree.inner, None] | over_children(tree, np.logical_or, at_corner[..., 1:, None])
        return np.maximum(errors, (np.abs(certificate.trades) * ~is_open).max(axis=(-2, -1), initial=0.0))

    def _present_value_errors(self, log_mu: Array, spent: SignedLog, log_moved: Array) -> Array:
        """(|Σ g·y − Σ μ income| + Σ |g|·|y − x|) / Σ μ means, over each inner node and all that follows it.

        Trades that break even drop out of the budgets once those are added up with the weights μ, and one at a limit
        is part of income. So this shows a tiny loss on a huge trade, and a sum that is tiny at its node and yet
        is most of what the agent could have there.
        """
        tree, counted = self.trades.tree, ~self.without_income & (log_mu > -np.inf)
        spent = spent.where(counted, SignedLog.zeros(()))
        log_means = np.maximum(spent.log, log_mu + np.log(self.endowment_value))
        # Where an agent has nothing in a whole subtree, noise is measured against the least of its stand-in means.
        least = over_subtrees(tree, np.minimum, np.where(counted, log_mu + np.log(self.means), np.inf))
        units = over_subtrees(tree, np.maximum, np.maximum(log_means, np.where(least < np.inf, least, -np.inf)))
        income = SignedLog.of(self.income, log_mu)
        moved = SignedLog.exp(np.where(counted, log_moved, -np.inf)).value(units)
        terms = np.array([spent.value(units) - income.value(units), SignedLog.exp(log_means).value(units), moved])
        gap, means, moved = subtree_sums(tree, terms, units)
        gap -= SignedLog.of(self.inherited, log_mu).value(units)
        errors = (np.abs(gap) + moved) / np.maximum(means, np.exp(least - finite_or_zero(units)))
        return np.where(least < np.inf, np.fmin(errors, 1.0), 0.0)[..., tree.inner if tree.depth else [0]]
