"""Contract prices, issuing costs, and portfolios z with Σ_i count_i z_i = 0.

A cost-free contract has q = M(p)ᵀσ, at which every agent is indifferent, so any positions will do. For a costly
one, q is the highest of the agents' valuations M(p)ᵀπ_i, and the issuing cost is the gap to the lowest. To leave
it untraded, both are widened by a margin.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.markets import RANK_TOL, Markets
from geicheck._planted.random_choices import Source
from geicheck._planted.state_prices import equal_to
from geicheck._support.arrays import Array

LEAST_SPREAD = 1e-4
"""A smaller relative gap between valuations is no cost that anyone would write down."""
NEGLIGIBLE_PAYOFF = 1e-9
"""Transfers this small, relative to wealth, are the rounding error of no trade at all."""


@dataclass(frozen=True, eq=False)
class Trades:
    q: Array
    issuing_costs: Array
    """D_0: contract × good."""
    portfolios: Array
    """z: agent × contract."""


def draw_trades(source: Source, markets: Markets, state_prices: Array, ledger: Ledger, portfolios: Array) -> Trades:
    """Trade the costly contracts, then the others, and enter both in the ledger."""
    contracts, _, goods = markets.deliveries.shape
    trades = Trades(
        q=markets.sigma @ markets.payoffs,
        issuing_costs=np.zeros((contracts, goods)),
        portfolios=portfolios,
    )
    for order, contract in enumerate(np.flatnonzero(markets.costly)):
        values = state_prices @ markets.payoffs[:, contract]
        untraded = np.ptp(values) < LEAST_SPREAD * values.max() or (order > 0 and source.chance(0.3))
        margin = source.number(0.05, 0.1, 0.2) * values.min() if untraded else 0.0
        # Buyers value the contract at q, and issuers at q less the cost.
        trades.q[contract] = values.max() + margin
        bundle = source.mask(0.3, goods)
        trades.issuing_costs[contract] = bundle * (np.ptp(values) + 2 * margin) / (bundle @ markets.p[0])
        if not untraded:
            positions = np.zeros_like(trades.portfolios)
            positions[:, contract] = _costly_positions(source, values, ledger)
            _add_positions(positions, source.number(0.25, 0.5, 0.6), markets, trades, ledger)
    if not markets.costly.all():
        _add_positions(
            _cost_free_positions(source, markets, ledger), source.number(0.25, 0.5, 0.9), markets, trades, ledger
        )
    return trades


def _costly_positions(source: Source, values: Array, ledger: Ledger) -> Array:
    """Those who value a costly contract most buy it from those who value it least."""
    sizes = ledger.wealth.min(axis=1) * source.numbers(0.5, 1, 1.5, len(values))
    long, short = sizes * equal_to(values, values.max()), sizes * equal_to(values, values.min())
    return long / (ledger.counts @ long) - short / (ledger.counts @ short)


def _cost_free_positions(source: Source, markets: Markets, ledger: Ledger) -> Array:
    """Positions of least norm for transfers of ordinary size, which near a rank drop are large."""
    sizes = ledger.wealth.min(axis=1)
    target_transfers = source.contrasts(len(sizes), len(markets.sigma))
    target_transfers -= np.average(target_transfers, axis=0, weights=ledger.counts * sizes)
    payoffs = markets.payoffs[:, ~markets.costly]
    per_wealth = target_transfers @ np.linalg.pinv(payoffs, rcond=RANK_TOL).T
    positions = np.zeros((len(sizes), len(markets.costly)))
    if np.abs(per_wealth @ payoffs.T).max() > NEGLIGIBLE_PAYOFF:
        positions[:, ~markets.costly] = sizes[:, None] * per_wealth
    return positions


def _add_positions(positions: Array, fraction: float, markets: Markets, trades: Trades, ledger: Ledger) -> None:
    """Scale `positions` until somebody's receipts at some node are this fraction of the wealth left."""
    receipts = positions @ np.vstack([-trades.q, markets.payoffs]).T
    scale = fraction * largest_multiple(receipts, ledger.wealth)
    trades.portfolios[:] += scale * positions
    ledger.receipts += scale * receipts
    ledger.net_use[:, 0] += scale * np.maximum(-positions, 0) @ trades.issuing_costs
