"""From a point of the model to prices and plans of the original economy.

The trade z − h in free contracts is the one of least norm with M (z − h) = B θ, and their price is q = σᵀM.
"""

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._mcp import untraded_contracts
from geicheck._mcp.algebra import Point
from geicheck._mcp.finite import finite, nonzero
from geicheck._mcp.model import EconomyAt, EquilibriumModel, OriginalUnits
from geicheck._mcp.model.scaled_formulas import SHARP_KINKS
from geicheck._mcp.state_prices import fit_state_prices, from_today
from geicheck._mcp.subspace import Subspace
from geicheck._support.arrays import Array

_RANK_TOLERANCE = 1e-10
"""A payoff direction weaker than this would take portfolios whose rounding alone breaks the budgets."""
_ROUNDING = 1e-12
"""An entry of a unit vector that is smaller than this is a zero."""
_AT_LIMIT = 1e-9
"""A position that is this close to a limit with a shadow price is on it."""
_PRICED, _LEAST_LOG_STATE_PRICE = 1e-11, -20.0
"""σ must price every contract this well, and without falling this far below the model's own, to the cone's edge."""


def recover(mcp: EquilibriumModel, x: Point, may_choose_prices: bool = True) -> Candidate:
    """The candidate that a point stands for, with only finite numbers.

    At somebody else's point, the prices of untraded contracts must be judged as they stand, not chosen for it.
    """
    economy, at = mcp.scaled.economy, mcp.at(x)
    original = OriginalUnits(at)
    if may_choose_prices and untraded_contracts.applies(at):
        state_prices, prices = untraded_contracts.asset_prices(at)
        sigma, q = None if state_prices is None else np.append(1.0, state_prices), prices[:, None]
    else:
        sigma, q = _state_prices(at), at.prices.contracts
    p = finite(original.p.T)
    p[:, 0] = 1.0
    return Candidate.from_nodes(
        economy,
        p,
        economy.tree.on_nodes(finite(original.of_contract_prices(q).T)),
        None if sigma is None or not sigma.all() else finite(original.of_state_prices(sigma)[1:]),
        _plans(mcp, at, original),
        finite(_net_outputs(mcp, x).swapaxes(1, 2)),
    )


def _state_prices(at: EconomyAt) -> Array | None:
    """By node, from today. The model's own need not price contracts with an issuing cost or a limit."""
    structure, prices, tree = at.scaled.structure, at.prices, at.scaled.economy.tree
    if not structure.plain_contracts.any():
        return np.exp(at.x.log_state_price)
    contracts = structure.plain_contracts | structure.free_contracts
    logs, gap = fit_state_prices(tree, prices.log_state, prices.payoffs, prices.contracts, contracts)
    exists = gap < _PRICED and (logs - prices.log_state).min() > _LEAST_LOG_STATE_PRICE
    return np.exp(from_today(tree, logs)) if exists else None


def _net_outputs(mcp: EquilibriumModel, x: Point) -> Array:
    """Outputs are those of the formulas themselves, whatever the variables for their kinks say."""
    scaled, x = mcp.scaled, mcp.variables.view(x.vector.copy())
    if scaled.production is not None:
        inputs = scaled.total_supply * x.firm_input
        scaled.production.guess(x, inputs, inputs, SHARP_KINKS)
    is_active = (x.firm_activity > 0) | x.firm_input.any(axis=1)
    return OriginalUnits(mcp.at(x)).net * is_active[:, None]


def _plans(mcp: EquilibriumModel, at: EconomyAt, original: OriginalUnits) -> list[Plan]:
    economy = mcp.scaled.economy
    portfolios = economy.tree.on_nodes(finite(_portfolios(mcp, at)), axis=2)
    # Buying and issuing the same contract can only happen where its cost is in a free good.
    tables = (*original.bundles, original.activities, np.maximum(portfolios, 0.0), np.maximum(-portfolios, 0.0))
    consumption, retention, activities, long, short = (finite(table.swapaxes(1, 2)) for table in tables)
    return [
        Plan.from_nodes(
            economy,
            agent.name,
            consumption[i],
            retention[i],
            activities[i, :, : len(agent.activities)],
            long[i],
            short[i],
        )
        for i, agent in enumerate(economy.agents)
    ]


def _portfolios(mcp: EquilibriumModel, at: EconomyAt) -> Array:
    """Agent × contract × inner node, in the economy's units."""
    scaled, x = mcp.scaled, at.x
    economy, units, contracts, holdings = scaled.economy, scaled.units, scaled.contracts, at.agents.trading.holdings
    unit, chosen = units.wealth[:, None, None] * units.contracts[:, None], contracts.costly | contracts.limited
    portfolios = np.where(chosen, unit * holdings, scaled.physical.holdings + _free_trades(mcp, x))
    lowest, highest = economy.min_holdings[:, :, None], economy.max_holdings[:, :, None]
    portfolios = np.where(
        (x.min_holding_multiplier > 0) & (holdings - contracts.lowest < _AT_LIMIT), lowest, portfolios
    )
    portfolios = np.where(
        (x.max_holding_multiplier > 0) & (contracts.highest - holdings < _AT_LIMIT), highest, portfolios
    )
    return np.clip(portfolios, lowest, highest)


def _free_trades(mcp: EquilibriumModel, x: Point) -> Array:
    """The z − h of least norm among those that come nearest to B θ."""
    subspace, units, trades = Subspace.full(mcp), mcp.scaled.units, np.zeros(x.long.shape)
    payoffs, transfers = subspace.payoffs(x), finite(units.wealth[:, None] * subspace.transfers(x))
    for batch in subspace.batches:
        matrices, k = batch.matrices(payoffs), batch.rank
        columns = nonzero(np.abs(matrices).max(axis=1, keepdims=True))
        left, sizes, right = np.linalg.svd(matrices / columns, full_matrices=matrices.shape[1] < matrices.shape[2])
        counts = np.zeros(right.shape[:2], bool)
        counts[:, :k] = sizes[:, :k] > _RANK_TOLERANCE * sizes[:, :1]
        scale, inverse = units.contracts / columns, counts[:, :k] / nonzero(sizes[:, :k])
        solution = batch.matrices(transfers).swapaxes(1, 2) @ left[:, :, :k] * inverse[:, None] @ right[:, :k] * scale
        if not counts.all():
            null_space = np.where((np.abs(right) > _ROUNDING) & ~counts[:, :, None], right, 0.0) * scale
            null_space = finite(null_space / nonzero(np.abs(null_space).max(axis=2, keepdims=True)))
            projection = np.linalg.pinv(null_space) @ null_space
            # Where contracts differ greatly in size the first projection cancels, and the second restores its digits.
            for _ in range(2):
                solution = solution - finite(solution) @ projection
        trades[:, :, batch.rows] = np.moveaxis(solution, 0, -1)
    return trades * subspace.contracts
