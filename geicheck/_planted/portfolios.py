"""Positions z in contracts without binding limits, with Σ_i count_i z_i = 0 at every node.

Every agent is indifferent to a cost-free contract, so any positions will do. A costly one is bought by those who value
it most, at their valuation, from those who value it least, and the issuing cost is the gap between the two.
"""

import numpy as np

from geicheck._planted.contracts import RANK_TOL
from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.markets import Markets
from geicheck._planted.random_choices import Source
from geicheck._planted.state_prices import equal_to
from geicheck._support.arrays import Array

LEAST_SPREAD = 1e-4
"""A smaller relative gap between valuations is no cost that anyone would write down."""
NEGLIGIBLE_PAYOFF = 1e-9
"""Transfers this small, relative to wealth, are the rounding error of no trade at all."""


def trade_costly(source: Source, markets: Markets, state_prices: Array, ledger: Ledger) -> None:
    for order, contract in enumerate(np.flatnonzero(markets.costly).tolist()):
        for node in markets.tree.inner_nodes:
            values = markets.valuations(node, state_prices, contract)
            if markets.tree.dates == 2:
                traded = _set_issuing_cost(source, markets, contract, values, may_stay_idle=order > 0)
            else:
                traded = np.ptp(values) >= (1 - NEGLIGIBLE_PAYOFF) * markets.issuing_costs[contract] @ markets.p[node]
            if traded:
                positions = np.zeros_like(ledger.holdings)
                positions[:, contract] = _costly_positions(source, values, _sizes(markets, node, ledger), ledger.counts)
                _add_positions(node, positions, source.number(0.25, 0.5, 0.6), markets, ledger)


def trade_cost_free(source: Source, markets: Markets, ledger: Ledger) -> None:
    if markets.frictionless.any():
        for node in markets.tree.inner_nodes:
            positions = _cost_free_positions(source, markets, node, ledger)
            _add_positions(node, positions, source.number(0.25, 0.5, 0.9), markets, ledger)


def receipts_from(markets: Markets, positions: Array, holdings: Array | None = None) -> Array:
    """Agent × node. Without consumption today, `positions` (agent × node × contract) are first made to cost nothing."""
    receipts = np.zeros(positions.shape[:2])
    if holdings is not None:
        receipts[:, 0] = holdings @ markets.q[0]
    _pay_with_first_contract(markets, 0, positions[:, 0], receipts[:, 0])
    for node in markets.tree.inner_nodes:
        receipts[:, markets.tree.family(node)] += positions[:, node] @ markets.cash_flows(node).T
    return receipts


def _pay_with_first_contract(markets: Markets, node: int, positions: Array, means: Array | float = 0.0) -> None:
    """Without consumption today, only the first contract can make up the difference. Its total does not change."""
    if node == 0 and not markets.consumption_today:
        positions[:, 0] += (means - positions @ markets.q[0]) / markets.q[0, 0]


def _set_issuing_cost(source: Source, markets: Markets, contract: int, values: Array, may_stay_idle: bool) -> bool:
    """Whether the contract is traded. If not, its price and its cost are both widened by a margin."""
    sizes = np.abs(values)
    untraded = np.ptp(values) <= LEAST_SPREAD * sizes.max() or (may_stay_idle and source.chance(0.3))
    margin = source.number(0.05, 0.1, 0.2) * sizes.min() if untraded else 0.0
    markets.q[0, contract] = values.max() + margin
    bundle = source.mask(0.3, markets.p.shape[1])
    markets.issuing_costs[contract] = bundle * (np.ptp(values) + 2 * margin) / (bundle @ markets.p[0])
    return not untraded


def _sizes(markets: Markets, node: int, ledger: Ledger) -> Array:
    """Each agent's least wealth, over a node and its children."""
    return ledger.wealth_at(markets.tree.family(node)).min(axis=1)


def _costly_positions(source: Source, values: Array, sizes: Array, counts: Array) -> Array:
    sizes = sizes * source.numbers(0.5, 1, 1.5, len(values))
    long, short = sizes * equal_to(values, values.max()), sizes * equal_to(values, values.min())
    return long / (counts @ long) - short / (counts @ short)


def _cost_free_positions(source: Source, markets: Markets, node: int, ledger: Ledger) -> Array:
    """Positions of least norm for transfers of ordinary size, which near a rank drop are large."""
    sizes, payoffs, free = _sizes(markets, node, ledger), markets.payoffs(node), markets.frictionless
    target_transfers = source.contrasts(len(sizes), len(payoffs))
    target_transfers -= np.average(target_transfers, axis=0, weights=ledger.counts * sizes)
    per_wealth = np.zeros_like(ledger.holdings)
    per_wealth[:, free] = target_transfers @ np.linalg.pinv(payoffs[:, free], rcond=RANK_TOL).T
    _pay_with_first_contract(markets, node, per_wealth)
    return sizes[:, None] * per_wealth * (np.abs(per_wealth @ payoffs.T).max() > NEGLIGIBLE_PAYOFF)


def _add_positions(node: int, positions: Array, fraction: float, markets: Markets, ledger: Ledger) -> None:
    """Scale `positions` until somebody's receipts at the node or a child are this fraction of the wealth left."""
    family = markets.tree.family(node)
    receipts = positions @ markets.cash_flows(node).T
    scale = fraction * largest_multiple(receipts, ledger.wealth_at(family))
    ledger.positions[:, node] += scale * positions
    ledger.receipts[:, family] += scale * receipts
    ledger.net_use[:, node] += scale * np.maximum(-positions, 0) @ markets.issuing_costs
