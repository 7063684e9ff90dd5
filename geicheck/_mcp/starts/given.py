"""The point of the model that stands for somebody's candidate."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._mcp.algebra import TINY, Point
from geicheck._mcp.finite import finite, nonzero
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.model.units import SOFT_KINKS
from geicheck._mcp.starts.generic import guess_plans, set_holdings, set_resale_prices
from geicheck._mcp.starts.implied import set_consumption, set_multipliers, set_prices
from geicheck._mcp.state_prices import fit_state_prices, from_today
from geicheck._mcp.subspace import Subspace
from geicheck._support.arrays import Array

_LARGEST_LOG_PRICE = 30.0
"""A start's prices are clipped to |log(price / reference price)| of at most this."""
_ON_KINK = 1e-8
"""Arguments of a kink that are this close share its weight, and a position this close to a limit is on it."""


def given_start(mcp: EquilibriumModel, candidate: Candidate) -> Point:
    """The candidate's prices and plans, with guesses for whatever it lacks."""
    x = mcp.variables.filled(0.0)
    numeraire = _read_prices(mcp, x, candidate.p.T)
    guess_plans(mcp, x)
    _read_asset_prices(mcp, x, candidate, numeraire)
    if candidate.firms:
        _read_firms(mcp, x, candidate.net.swapaxes(1, 2))
    trades = _read_plans(mcp, x, candidate) if candidate.plans else np.zeros_like(x.long)
    x.vector[:] = finite(x.vector)
    subspace = Subspace.full(mcp)
    subspace.enter(x, finite((subspace.payoffs(x) * mcp.scaled.nodes.parent.take(trades)).sum(axis=1)))
    return x


def _read_prices(mcp: EquilibriumModel, x: Point, p: Array) -> Array:
    """Set spot prices; return the numeraire's price at each node in the model's units."""
    scaled, reference = mcp.scaled, mcp.scaled.units.prices
    relative = np.clip(
        p * nonzero(reference[0]) / nonzero(reference), np.exp(-_LARGEST_LOG_PRICE), np.exp(_LARGEST_LOG_PRICE)
    )
    set_prices(mcp, x, relative * (scaled.structure.scarce | (p > 0)))
    numeraire = nonzero(mcp.at(x).prices.spot[0] / scaled.units.supply[0])
    if not scaled.economy.consumption_today:
        numeraire[0] = scaled.contracts.size[0, 0] / scaled.units.contracts[0]
    return numeraire


def _read_asset_prices(mcp: EquilibriumModel, x: Point, candidate: Candidate, numeraire: Array) -> None:
    """Set a σ that prices the free contracts, and the spreads of the others."""
    scaled, tree, contracts = mcp.scaled, mcp.scaled.economy.tree, mcp.scaled.contracts
    if candidate.sigma is not None:
        x.log_state_price[1:] = np.log(np.clip(candidate.sigma * numeraire[0] / numeraire[1:], TINY, 1 / TINY))
    q = finite((candidate.q_by_node * scaled.units.contracts * numeraire[:, None])[tree.inner].T)
    q = np.where(contracts.is_positive, np.clip(q, TINY, 1 / TINY), q)
    set_resale_prices(mcp, x, q)
    prices = mcp.at(x).prices
    logs, _ = fit_state_prices(tree, prices.log_state, prices.payoffs, q, scaled.structure.free_contracts)
    x.log_state_price[:] = from_today(tree, logs)
    values = mcp.at(x).prices.values
    spreads = np.where(contracts.is_positive, np.log(q / values), (q - values) / contracts.size)
    x.spread[:] = finite(spreads) * scaled.structure.plain_contracts


def _read_firms(mcp: EquilibriumModel, x: Point, net: Array) -> None:
    scaled = mcp.scaled
    inputs, per_unit = np.maximum(-net, 0.0) / scaled.total_supply, np.maximum(-scaled.net, 0.0)
    x.firm_input[:] = inputs * scaled.physical.inputs
    x.firm_activity[:] = (
        inputs.sum(axis=1) / nonzero(per_unit.sum(axis=1)) * mcp.variables.tables["firm_activity"].exists
    )
    if scaled.production is not None:
        scaled.production.guess(x, scaled.total_supply * x.firm_input, scaled.total_supply * x.firm_input, _ON_KINK)


def _read_plans(mcp: EquilibriumModel, x: Point, candidate: Candidate) -> Array:
    """Set the agents' choices from the candidate's plans; return their trades in the model's units."""
    scaled, plans, spot = mcp.scaled, candidate.plans, mcp.at(x).prices.spot
    units, shares = scaled.units, scaled.shares
    consumption = np.array([plan.consumption.T for plan in plans]) / scaled.amount_units
    retention = np.maximum([plan.retention.T for plan in plans], 0.0) / scaled.amount_units
    x.retention[:] = retention * scaled.invests["retention"]
    consumed, kept = ((np.maximum(each, 0.0) * spot).sum(axis=1) for each in (consumption, retention - x.retention))
    spending = np.stack([consumed + kept * shares.is_joint, kept][: shares.spends.shape[1]], axis=1)
    for levels, plan in zip(x.activity, plans, strict=True):
        levels[: len(plan.activities)] = np.maximum(plan.activities_by_node.T, 0.0)
    x.activity[:] *= scaled.invests["activity"] / units.activities / units.wealth[:, None, None]
    portfolios = np.array([plan.portfolio_by_node[scaled.economy.tree.inner].T for plan in plans])
    portfolios = portfolios / units.wealth[:, None, None] / units.contracts[:, None]
    set_holdings(mcp, x, portfolios)
    softness = _ON_KINK if candidate.firms or not scaled.economy.firms else SOFT_KINKS
    # Plans fix each agent's own state prices, whatever σ is.
    set_multipliers(mcp, x, set_consumption(mcp, x, spending, consumption, softness) - x.log_state_price)
    _set_shadow_prices(mcp, x)
    return portfolios - scaled.contracts.holdings


def _set_shadow_prices(mcp: EquilibriumModel, x: Point) -> None:
    """Set the multipliers that make the agents' positions best: of limits, and of a budget today without goods."""
    scaled, contracts, tables = mcp.scaled, mcp.scaled.contracts, mcp.variables.tables
    if not scaled.economy.consumption_today:
        at = mcp.at(x)
        ratio = at.agents.trading.valuations[:, 0, 0] / at.prices.contracts[0, 0]
        x.log_multiplier[:, 0] += np.log(np.where(ratio > 0, ratio, 1.0)) * scaled.values_wealth[:, 0]
    if tables["min_holding_multiplier"].exists.any() or tables["max_holding_multiplier"].exists.any():
        trading = mcp.at(x).agents.trading
        conditions, holdings = trading.conditions(), trading.holdings
        gain = conditions["holding"]()
        if contracts.costly.any():
            gain = np.where(contracts.costly & (holdings < 0), -conditions["short"](), gain)
        at_lowest, at_highest = holdings - contracts.lowest < _ON_KINK, contracts.highest - holdings < _ON_KINK
        x.min_holding_multiplier[:] = np.maximum(gain, 0.0) * (at_lowest & tables["min_holding_multiplier"].exists)
        x.max_holding_multiplier[:] = np.maximum(-gain, 0.0) * (at_highest & tables["max_holding_multiplier"].exists)
