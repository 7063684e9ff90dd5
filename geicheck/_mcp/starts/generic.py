"""The generic start and random ones. They are closed forms in the economy's data: nothing is solved for."""

import numpy as np

from geicheck._mcp.algebra import Point
from geicheck._mcp.finite import finite, nonzero
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.model.scaled_contracts import present_values
from geicheck._mcp.model.units import SOFT_KINKS
from geicheck._mcp.starts.implied import LEAST_SPENDING, set_consumption, set_multipliers, set_prices
from geicheck._mcp.state_prices import from_today
from geicheck._mcp.subspace import Subspace
from geicheck._support.arrays import Array

_RISK_SHARING = 0.5
"""How far agents are guessed to move from their own income towards the same spending at every node."""
_KEPT = 0.3
"""What an agent with a formula is guessed to keep of a good that it enjoys keeping, relative to what it consumes."""
_COST_SHARE, _SHRINKINGS, _SMALLEST_FIRM = 0.7, 4, 0.01
"""A firm is shrunk a few times towards costs of this share of its revenue, but to no less than a hundredth."""
_LEAST_SCATTER, _MOST_SCATTER = 0.3, 1.5
"""The range of the standard deviation, in logarithms, of a random start about the generic one."""
_LARGEST_LOG_RATIO = 3.0
"""The guess at |log(σ / probability)| is no more than this: beyond, the least risk-averse agents set σ."""


def generic_start(
    mcp: EquilibriumModel,
    rng: np.random.Generator | None = None,
    risk_sharing: float = _RISK_SHARING,
    largest_log_ratio: float = _LARGEST_LOG_RATIO,
) -> Point:
    """Reference prices, some sharing of risk, and one σ for all. With `rng`, a random point about that."""
    scaled, x = mcp.scaled, mcp.variables.filled(0.0)
    relative = np.ones(x.log_price.shape)
    noise: Array | float = 1.0
    if rng is not None:
        scatter = rng.uniform(_LEAST_SCATTER, _MOST_SCATTER)
        relative, noise = (
            np.exp(scatter * np.transpose(rng.standard_normal(relative.T.shape))),
            rng.lognormal(0, scatter / 2, x.multiplier.shape),
        )
    set_prices(mcp, x, relative)
    guess_plans(mcp, x, noise, risk_sharing, largest_log_ratio)
    if scaled.contracts.resold.any():
        prices = mcp.at(x).prices
        dividends = (scaled.contracts.deliveries * prices.spot_in_states).sum(axis=1)
        set_resale_prices(mcp, x, present_values(scaled.economy, dividends, prices.state)[1])
    Subspace.full(mcp).enter(x, np.zeros_like(x.multiplier[:, 1:]))
    return x


def set_resale_prices(mcp: EquilibriumModel, x: Point, prices: Array) -> None:
    """From prices by contract and inner node."""
    contracts = mcp.scaled.contracts
    variables = finite(np.where(contracts.is_positive, np.log(prices), prices))
    x.resale_price[:] = mcp.scaled.nodes.inner.add_up(variables) * contracts.resold


def set_holdings(mcp: EquilibriumModel, x: Point, holdings: Array) -> None:
    contracts = mcp.scaled.contracts
    x.holding[:] = holdings * contracts.limited
    x.long[:], x.short[:] = (np.maximum(sign * holdings, 0.0) * contracts.costly for sign in (1, -1))


def guess_plans(
    mcp: EquilibriumModel,
    x: Point,
    noise: Array | float = 1.0,
    risk_sharing: float = _RISK_SHARING,
    largest_log_ratio: float = _LARGEST_LOG_RATIO,
) -> None:
    """Set plans at x's spot prices, and the σ that suits them."""
    scaled, spot = mcp.scaled, mcp.at(x).prices.spot
    units, shares, contracts = scaled.units, scaled.shares, scaled.contracts
    income = (scaled.endowments * spot).sum(axis=1) + _guess_firms(mcp, x) + scaled.subsidies
    risk_sharing = risk_sharing if contracts.ranks.any() or contracts.limited.any() else 0.0
    mean = income[:, int(not scaled.economy.consumption_today) :].mean(axis=1, keepdims=True)
    total = noise * ((1 - risk_sharing) * income + risk_sharing * mean)
    total = np.where(total > 0, total, LEAST_SPENDING)

    odds = finite((shares.retention_weight * ~shares.is_joint) ** (1 / shares.curvature))
    spending = np.stack([total, total * odds], axis=1) / (1 + odds[:, None])
    bought = nonzero((scaled.buys * units.value_shares).sum(axis=1))
    amounts = (total / bought)[:, None] * units.value_shares / np.where(spot > 0, spot, nonzero(units.value_shares))
    with_shares = shares.retains_by_good[:, None] * spending[:, 1:] * np.exp(shares.log_budget_shares) / nonzero(spot)
    x.retention[:] = np.where(scaled.has_formula, _KEPT * amounts * scaled.structure.tastes.may_keep, with_shares)
    x.retention[:] *= scaled.invests["retention"]
    set_holdings(mcp, x, np.clip(contracts.holdings, contracts.lowest, contracts.highest))
    marginal_utilities = set_consumption(mcp, x, spending[:, : shares.spends.shape[1]], amounts, SOFT_KINKS)
    _guess_state_prices(mcp, x, marginal_utilities, largest_log_ratio)


def _guess_firms(mcp: EquilibriumModel, x: Point) -> Array | float:
    """Set what firms use, and return the dividends. One with decreasing returns shrinks until it makes a profit."""
    scaled = mcp.scaled
    x.firm_input[:] = most = scaled.units.firms * scaled.physical.inputs
    x.firm_activity[:] = scaled.units.firms[:, 0] * mcp.variables.tables["firm_activity"].exists
    if scaled.production is None:
        return 0.0
    shrinks = np.array([[not firm.constant_returns] for firm in scaled.economy.firms])
    for _ in range(_SHRINKINGS):
        scaled.production.guess(x, scaled.total_supply * x.firm_input, np.zeros_like(most), SOFT_KINKS)
        at = mcp.at(x)
        assert at.firms is not None
        revenue, cost = ((at.prices.spot * each).sum(axis=1) for each in (at.firms.outputs, at.firms.inputs))
        dividends = np.maximum(finite(np.asarray(at.firms.dividends())), 0.0)
        factor = np.where(shrinks & (revenue > 0), _COST_SHARE * revenue / nonzero(cost), 1.0)
        x.firm_input[:] = np.clip(x.firm_input * factor[:, None], _SMALLEST_FIRM * most, most)
    return dividends


def _guess_state_prices(mcp: EquilibriumModel, x: Point, logs: Array, largest_log_ratio: float) -> None:
    """As in complete markets, each agent's marginal rates count by its wealth and its tolerance of risk."""
    scaled, tree = mcp.scaled, mcp.scaled.economy.tree
    log_probabilities = np.log(scaled.economy.probabilities)
    # An agent who consumes nothing today is taken not to discount.
    first_date = np.where(np.isnan(logs) | (tree.parents != 0), -np.inf, logs)
    logs[:, 0] = np.where(np.isnan(logs[:, 0]), np.logaddexp.reduce(first_date, axis=1), logs[:, 0])
    rates = logs[:, 1:] - logs[:, tree.parents[1:]]
    known = np.isfinite(rates)
    influence = scaled.units.weights[:, None] / scaled.shares.curvature[:, 1:] * known
    excess = np.where(known, rates - log_probabilities, 0.0)
    mean = np.clip(
        (influence * excess).sum(axis=0) / nonzero(influence.sum(axis=0)), -largest_log_ratio, largest_log_ratio
    )
    x.log_state_price[:] = from_today(tree, log_probabilities + mean)
    # Agents who trade begin by agreeing with σ: the conditions that this breaks are linear in logarithms.
    trade = (scaled.contracts.ranks > 0) | scaled.contracts.limited.any(axis=(0, 1))
    own = from_today(tree, (excess - mean) * (known & ~trade[tree.parent_rows]))
    levels = logs - x.log_state_price - own
    first_known = np.take_along_axis(levels, np.isfinite(levels).argmax(axis=1)[:, None], axis=1)
    set_multipliers(mcp, x, np.where(np.isfinite(first_known), first_known, 0.0) + own)
