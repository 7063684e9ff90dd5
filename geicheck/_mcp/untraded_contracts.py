"""Prices for contracts with an issuing cost, in two periods.

One that is traded sells for the highest valuation. One that is not could sell for anything up to the lowest offer, and
gets a price for which state prices exist, if any do.
"""

import numpy as np

from geicheck._mcp.finite import finite
from geicheck._mcp.model import EconomyAt
from geicheck._support.arrays import Array

_LEAST_STATE_PRICE = 1e-9
"""A σ that is a smaller share than this of the model's own is on the edge of the cone, not inside it."""
_FITTED = 1e-10


def applies(at: EconomyAt) -> bool:
    """Whether any price in that interval will do. With holdings, limits or resale, it is also somebody's wealth."""
    scaled = at.scaled
    plain, contracts = scaled.structure.plain_contracts, scaled.contracts
    limited = np.isfinite(contracts.lowest).any() or np.isfinite(contracts.highest).any()
    simple = scaled.economy.tree.depth == 1 and not (limited or contracts.holdings.any() or scaled.may_be_sated.any())
    return bool(simple and plain.any() and (contracts.deliveries >= 0).all())


def asset_prices(at: EconomyAt) -> tuple[Array | None, Array]:
    """σ by state, if there is one that prices every contract, and q."""
    prices, costly, trades = at.prices, at.scaled.structure.plain_contracts[:, 0], at.scaled.structure.can_spend[:, 0]
    values, valuations = (prices.state * prices.payoffs).T, at.agents.trading.valuations[trades, :, 0]
    bids = np.where(costly, valuations.max(axis=0), values.sum(axis=0))
    offers = valuations.min(axis=0) + prices.issuing_costs[:, 0]
    offers = np.where(costly & ~at.x.short.any(axis=(0, 2)), np.maximum(offers, bids), bids)
    paying = bids > 0
    found = _state_weights(finite(values[:, paying] / bids[paying]), finite(offers[paying] / bids[paying]))
    if found is None:
        return None, bids
    return prices.state * found, np.clip(found @ values, bids, offers)


def _state_weights(values: Array, ceilings: Array) -> Array | None:
    """Positive weights on the states (rows) that bring each column's sum between 1 and its ceiling, if any do."""
    from scipy.optimize import linprog

    states, contracts = values.shape
    # The unknowns: the least weight, which is maximised up to 1, each state's weight above it, and the sums.
    answer = linprog(
        c=np.append(-1.0, np.zeros(states + contracts)),
        A_eq=np.column_stack([values.sum(axis=0), values.T, -np.eye(contracts)]),
        b_eq=np.zeros(contracts),
        bounds=[(0, 1), *[(0, None)] * states, *((1, ceiling) for ceiling in ceilings)],
    )
    if not answer.success or (least := answer.x[0]) < _LEAST_STATE_PRICE:
        return None
    above_least, sums = np.split(answer.x[1:], [states])
    weights, sums = least + above_least, np.clip(sums, 1, ceilings)
    # The programme is solved to 1e-7 only.
    weights *= 1 + np.linalg.lstsq(values.T * weights, sums - weights @ values, rcond=_FITTED)[0]
    fits = np.abs(weights @ values / sums - 1).max() < _FITTED
    return weights if fits and weights.min() > 0 else None
