"""From a point of the model to prices and plans of the original economy.

The portfolio z is the one of least norm with M(p) z = B θ, and the price of a cost-free contract is q = σᵀM(p).
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from geicheck._core.candidate import Candidate, Plan
from geicheck._mcp.quantities import Quantities, bounded_exp, finite
from geicheck._support.arrays import Array

_RANK_TOLERANCE = 1e-10
"""A payoff direction weaker than this would take portfolios whose rounding alone breaks the budgets."""
_ROUNDING = 1e-12
"""An entry of a unit vector that is smaller than this is a zero."""
_LEAST_STATE_PRICE = 1e-9
"""A σ that is a smaller share than this of the model's own is on the edge of the cone, not inside it."""


def recover(quantities: Quantities) -> Candidate:
    """The candidate that a point stands for, with only finite numbers."""
    units = quantities.scaled.units
    prices = quantities.prices / units.supply
    numeraire = prices[:, 0]
    state_prices, contract_prices = _asset_prices(quantities)
    return Candidate(
        p=finite(prices / numeraire[:, None]),
        q=finite(contract_prices / units.contracts / numeraire[0]),
        sigma=None if state_prices is None else finite(state_prices * numeraire[1:] / numeraire[0]),
        plans=_plans(quantities),
    )


def recover_as_it_stands(quantities: Quantities) -> Candidate:
    """The same for somebody else's point, whose prices of costly contracts must be judged, not chosen for it."""
    candidate, units = recover(quantities), quantities.scaled.units
    if not quantities.scaled.structure.costly_contracts.any():
        return candidate
    q = bounded_exp(quantities.x.spread) * (quantities.state_prices @ quantities.payoffs)
    return replace(candidate, q=finite(q / units.contracts * units.supply[0, 0] / quantities.prices[0, 0]), sigma=None)


def _plans(quantities: Quantities) -> tuple[Plan, ...]:
    scaled, x = quantities.scaled, quantities.x
    units = scaled.units
    wealth = units.wealth[:, None]
    consumption, retention = (finite(each * wealth[:, :, None] * units.supply) for each in quantities.bundles)
    activities = finite(x.activity * wealth * units.activities)
    # Buying and issuing the same contract can only happen where its cost is in a free good.
    portfolios = finite((x.long - x.short) * wealth * units.contracts + _free_portfolios(quantities))
    long, short = np.maximum(portfolios, 0.0), np.maximum(-portfolios, 0.0) + 0.0
    return tuple(
        Plan(agent.name, consumption[i], retention[i], activities[i, : len(agent.activities)], long[i], short[i])
        for i, agent in enumerate(scaled.economy.agents)
    )


def _free_portfolios(quantities: Quantities) -> Array:
    """The z of least norm among those that come nearest to M z = B θ: agent × contract, in the economy's units."""
    scaled, x = quantities.scaled, quantities.x
    units, free = scaled.units, scaled.structure.free_contracts
    portfolios = np.zeros(x.long.shape)
    if not scaled.rank:
        return portfolios
    payoffs = quantities.payoffs[:, free]
    columns = payoffs.max(axis=0)
    left, sizes, right = np.linalg.svd(payoffs / columns)
    k = min(scaled.rank, int(np.sum(sizes > _RANK_TOLERANCE * sizes[0])))
    scale = units.contracts[free] / columns
    solution = (units.wealth[:, None] * x.position) @ x.basis.T @ left[:, :k] / sizes[:k] @ right[:k] * scale
    null_space = np.where(np.abs(right[k:]) > _ROUNDING, right[k:], 0.0) * scale
    # Where contracts differ greatly in size the first projection cancels, and the second restores its digits.
    for _ in range(2):
        solution = solution - np.linalg.lstsq(null_space.T, finite(solution).T)[0].T @ null_space
    portfolios[:, free] = solution
    return portfolios


def _asset_prices(quantities: Quantities) -> tuple[Array | None, Array]:
    """σ, if there is one that prices every contract, and q."""
    scaled, x = quantities.scaled, quantities.x
    costly, trades = scaled.structure.costly_contracts, scaled.structure.can_spend[:, 0]
    values = quantities.state_prices[:, None] * quantities.payoffs
    if not costly.any():
        return quantities.state_prices, values.sum(axis=0)
    valuations = bounded_exp(x.log_multiplier[trades, 1:] - x.log_multiplier[trades, :1]) @ values
    # A costly contract sells for the highest valuation. Untraded, it could be anything up to the lowest offer.
    bids = np.where(costly, valuations.max(axis=0), values.sum(axis=0))
    offers = valuations.min(axis=0) + scaled.issuing_costs @ quantities.prices[0]
    offers = np.where(costly & ~x.short.any(axis=0), np.maximum(offers, bids), bids)
    paying = bids > 0
    found = _state_weights(finite(values[:, paying] / bids[paying]), finite(offers[paying] / bids[paying]))
    if found is None:
        return None, bids
    return quantities.state_prices * found, np.clip(found @ values, bids, offers)


def _state_weights(values: Array, ceilings: Array) -> Array | None:
    """Positive weights on the states (rows) that bring each column's sum between 1 and its ceiling, if any do."""
    states, contracts = values.shape
    # The unknowns: the least weight, which is maximised up to 1, each state's weight above it, and the sums.
    answer = linprog(
        c=-np.eye(1 + states + contracts)[0],
        A_eq=np.column_stack([values.sum(axis=0), values.T, -np.eye(contracts)]),
        b_eq=np.zeros(contracts),
        bounds=[(0, 1), *[(0, None)] * states, *((1, ceiling) for ceiling in ceilings)],
    )
    if not answer.success or (least := answer.x[0]) < _LEAST_STATE_PRICE:
        return None
    above_least, sums = np.split(answer.x[1:], [states])
    weights, sums = least + above_least, np.clip(sums, 1, ceilings)
    # The programme is solved to 1e-7 only.
    weights *= 1 + np.linalg.lstsq(values.T * weights, sums - weights @ values, rcond=_RANK_TOLERANCE)[0]
    fits = np.abs(weights @ values / sums - 1).max() < _RANK_TOLERANCE
    return weights if fits and weights.min() > 0 else None
