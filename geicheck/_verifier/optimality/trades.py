"""The choices that only move income between nodes: holding a contract, selling one, storing a good, an activity.

At the agent's own state prices π, a trade gains  π · payoff − cost. It may gain only at its upper bound, and lose only
at its lower bound. Arrays may have a first axis of agents.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._primitives.event_tree import EventTree
from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.numerics.event_tree import over_children, worth
from geicheck._verifier.numerics.least_squares import TINY
from geicheck._verifier.numerics.linear_conditions import LinearConditions
from geicheck._verifier.numerics.signed_logs import SignedLog, finite_or_zero
from geicheck._verifier.optimality.certificate import SMALL_AMOUNT, complementarity_errors

# State prices are capped at the exponential of ± this, which keeps their products finite.
LOG_STATE_PRICE_LIMIT = 340.0


def personal_state_prices(tree: EventTree, log_multipliers: Array) -> Array:
    """π_m = μ_m / μ_parent, by state. Where the parent's μ is 0, the largest of its children's stands in."""
    children, parents = log_multipliers[..., 1:], log_multipliers[..., tree.inner]
    if (worthless := parents == -np.inf).any():
        parents = np.where(worthless, over_children(tree, np.maximum, children[..., None])[..., 0], parents)
    logs = children - finite_or_zero(parents)[..., tree.parent_rows]
    return np.where(children == -np.inf, 0.0, np.exp(np.clip(logs, -LOG_STATE_PRICE_LIMIT, LOG_STATE_PRICE_LIMIT)))


@dataclass(frozen=True, eq=False)
class Trades(Batch):
    tree: EventTree
    stored: slice
    """Where the stored goods lie on the axis of trades."""
    cost: Array
    """inner node × trade, as are all but the payoffs."""
    payoff: Array
    """state × trade."""
    price: Array
    payoff_scale: Array
    """A gain is measured against the price, or against what these sizes of the payoffs are worth if that is more."""
    room_down: Array
    room_up: Array
    """The distance to each bound, relative to the agent's means."""

    @classmethod
    def of(cls, ledger: Ledger) -> "Trades":
        columns, levels, costs, payoffs = ledger.columns, ledger.levels, ledger.trade_costs, ledger.trade_payoffs
        price, payoff_scale = np.abs(costs), np.abs(payoffs)
        price[..., columns.contracts] = ledger.contract_price_scale
        price[..., columns.sold] = np.maximum(ledger.contract_price_scale, ledger.issuing_costs)[:, columns.costly]
        if (ledger.economy.deliveries < 0).any():
            payoff_scale = np.maximum(payoff_scale, ledger.payoff_scale @ np.abs(columns.positions).T)
        down, up = np.maximum(levels - columns.lower, 0.0), np.maximum(columns.upper - levels, 0.0)
        room_down = ledger.trade_sizes(down)
        # Storage may make a loss that the utility of retention makes up for, so its level is judged as retention.
        room_down[..., columns.stored] = 0.0

        def by_agent(table: Array) -> Array:
            return np.broadcast_to(table, (len(levels), *table.shape[1:]))

        costs, payoffs, price, payoff_scale = map(by_agent, (costs, payoffs, price, payoff_scale))
        room_up = ledger.trade_sizes(up)
        return cls(ledger.tree, columns.stored, costs, payoffs, price, payoff_scale, room_down, room_up)

    def gains(self, log_multipliers: Array) -> Array:
        """What one more unit of each trade gains, relative to its price."""
        state_prices = personal_state_prices(self.tree, log_multipliers)
        pays = log_multipliers[..., self.tree.inner, None] > -np.inf
        gains = worth(self.tree, state_prices, self.payoff) - self.cost * pays
        scale = np.maximum(self.price * pays, worth(self.tree, state_prices, self.payoff_scale))
        return gains / np.maximum(scale, TINY**2)

    def errors(self, log_multipliers: Array) -> Array:
        return complementarity_errors(self.gains(log_multipliers), self.room_down, self.room_up)

    def storage_worth(self, log_multipliers: Array) -> Array:
        """What a unit of each good returns later if it is retained: inner node × good."""
        return worth(self.tree, personal_state_prices(self.tree, log_multipliers), self.payoff[..., self.stored])

    def raise_multipliers(self, log_multipliers: Array, is_open: Mask) -> Array:
        """From the leaves up, raise each μ that is open until no trade that costs something and can rise would gain."""
        logs = log_multipliers.copy()
        for rows, states in reversed(self.tree.siblings if is_open[..., self.tree.inner].any() else ()):
            nodes, children, cost = self.tree.inner[rows], logs[..., states + 1], self.cost[..., rows, :]
            unit = finite_or_zero(children.max(axis=-1, keepdims=True))
            worths = (np.exp(children - unit)[..., None, :] @ self.payoff[..., states, :])[..., 0, :]
            counted = (cost > 0) & (worths > 0) & (self.room_up[..., rows, :] > SMALL_AMOUNT)
            least = np.where(counted, np.log(worths / cost) + unit, -np.inf).max(axis=-1)
            logs[..., nodes] = np.where(is_open[..., nodes], np.fmax(logs[..., nodes], least), logs[..., nodes])
        return logs

    def add_conditions(self, conditions: LinearConditions, change: float) -> None:
        """Σ μ_m payoff_m − μ_n cost, for one agent, whose trades within `change` of a bound are at that bound."""
        may_rise, may_fall = self.room_up > change, self.room_down > change
        rows = conditions.rows(1.0 * (may_rise | may_fall), may_rise & may_fall)
        signs = np.where(may_rise, 1.0, -1.0)
        add_payoffs(conditions, self.tree, rows, self.payoff * signs[self.tree.parent_rows])
        add_costs(conditions, rows, self.tree.inner[:, None], self.cost * signs, self.price)


def add_payoffs(conditions: LinearConditions, tree: EventTree, rows: Indices, payoffs: Array) -> None:
    """Add Σ μ_m payoff_m to `rows` of inner node × column."""
    conditions.add(rows[tree.parent_rows], np.arange(1, len(tree.parents))[:, None], SignedLog.of(payoffs))


def add_costs(conditions: LinearConditions, rows: Indices, nodes: Indices, costs: Array, prices: Array) -> None:
    """Add −μ_n cost, and let no row be measured against less than μ_n price."""
    conditions.add(rows, nodes, SignedLog.of(-costs))
    conditions.add(rows, nodes, SignedLog(np.zeros(prices.shape), np.log(prices)))


def first_guess(log_multipliers: Array, known: Mask | bool = True) -> Array:
    """Sizes for a fit. Any μ that may be 0 gets the size of the least one that is not."""
    usable = np.isfinite(log_multipliers) & known
    return np.where(usable, log_multipliers, log_multipliers[usable].min() if usable.any() else 0.0)
