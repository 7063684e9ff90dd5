"""Limits on positions, and the positions at them.

An agent who values a contract below its price is at its lower limit, and one who values it above, at its upper limit.
The marginal agents, who value it at its price, take the other side. Where everybody is marginal, no limit binds.
"""

from typing import TypeAlias

import numpy as np

from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.markets import Markets
from geicheck._planted.portfolios import NEGLIGIBLE_PAYOFF, receipts_from
from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import two_digits
from geicheck._support.arrays import Array

Limits: TypeAlias = dict[tuple[int | None, int, str], float]
"""Each bound, by agent (None for the contract's own), contract and key."""

MOST_WHERE_SLACK = 0.7
"""Where no limit binds, positions are at most this part of the tightest."""


def trade_at_limits(source: Source, markets: Markets, state_prices: Array, ledger: Ledger) -> Limits:
    """Choose round limits that the agents' wealth allows, and enter the positions in the ledger."""
    limits: Limits = {}
    for contract, kind in markets.limits.items():
        if kind == "no-short-sales":
            limits[None, contract, "min_holding"] = 0.0
            continue
        sides = markets.sides(state_prices, contract)
        sizes = ledger.wealth.min(axis=1)
        where_slack = source.contrasts(*sides.shape)
        bounds = sizes * source.numbers(0.5, 1, 1.5, len(sizes)) if kind == "by-agent" else np.ones(len(sizes))
        positions = _positions(markets, contract, sides, bounds, where_slack, ledger)
        most = largest_multiple(receipts_from(markets, positions), ledger.wealth)
        # Nothing restrains a trade that transfers no wealth, such as one in a redundant contract that pays for itself.
        scale = source.number(0.25, 0.5, 0.75) * (most if 0 < most < 1 / NEGLIGIBLE_PAYOFF else 1)
        bounds = np.array([two_digits(scale * bound) for bound in bounds])
        positions = _positions(markets, contract, sides, bounds, where_slack, ledger)
        # The last agent's position is a net sum, which the rounding may have raised by more than any of its terms.
        while ((receipts := receipts_from(markets, positions)) > 0.9 * ledger.wealth).any():
            bounds, positions = bounds / 2, positions / 2
        ledger.receipts += receipts
        ledger.positions += positions
        limits |= _written(contract, kind, sides, bounds)
    return limits


def add_slack_limits(source: Source, markets: Markets, ledger: Ledger, limits: Limits) -> None:
    """Limits that do not bind, on some of the other contracts."""
    for contract in range(len(markets.costly)):
        largest = np.abs(ledger.positions[:, :, contract]).max()
        if contract not in markets.limits and largest and source.chance(0.3):
            limits[None, contract, "min_holding"] = -two_digits(largest * source.number(1.25, 2, 5))


def _positions(
    markets: Markets, contract: int, sides: Array, bounds: Array, where_slack: Array, ledger: Ledger
) -> Array:
    """Agent × node × contract, with this contract alone."""
    positions = np.zeros_like(ledger.positions)
    for node in markets.tree.inner_nodes:
        if sides[:, node].any():
            at_limits = sides[:, node] * bounds
            marginal = markets.marginal_agents(sides[:, node], contract) * ledger.wealth_at([node])[:, 0]
            positions[:, node, contract] = at_limits - marginal * (ledger.counts @ at_limits) / (
                ledger.counts @ marginal
            )
        elif np.ptp(where_slack[:, node]) > 0:
            trade = where_slack[:, node] - np.average(where_slack[:, node], weights=ledger.counts)
            positions[:, node, contract] = MOST_WHERE_SLACK * bounds.min() * trade / np.abs(trade).max()
    return positions


def _written(contract: int, kind: str, sides: Array, bounds: Array) -> Limits:
    if kind == "borrowing":
        return {(None, contract, "min_holding"): -bounds[0]}
    if kind == "cap":
        return {(None, contract, "max_holding"): bounds[0]}
    limits: Limits = {}
    for agent, (by_node, bound) in enumerate(zip(sides[:-1], bounds[:-1], strict=True)):
        if (by_node > 0).any():
            limits[agent, contract, "max_holding"] = bound
        if (by_node < 0).any() or not by_node.any():
            limits[agent, contract, "min_holding"] = -bound
    return limits
