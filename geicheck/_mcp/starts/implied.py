"""Filling in the variables that follow from prices and plans."""

import numpy as np

from geicheck._mcp.algebra import Point, log_amount
from geicheck._mcp.finite import finite, nonzero
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.model.scaled_shares import CONSUMPTION
from geicheck._mcp.model.units import SOFT_KINKS
from geicheck._support.arrays import Array

LEAST_SPENDING = 0.05
"""The guess for an agent that has nothing to spend at a node."""
_INTERIOR = 0.1
"""How far from zero an interior start puts each choice, in units of the agent's wealth."""
_BLISS_MARGIN = 0.1
"""Beyond the bliss point there is no marginal utility to read, so a start uses that of 90% of bliss."""
_TINY_AMOUNT = 1e-30


def set_prices(mcp: EquilibriumModel, x: Point, relative: Array) -> None:
    """Set spot prices in proportion to these (good × node), so that each node's supply is worth 1."""
    scaled, structure = mcp.scaled, mcp.scaled.structure
    relative = relative / nonzero((relative * scaled.units.value_shares * structure.wanted).sum(axis=0))
    x.log_price[:] = np.where(structure.scarce, np.log(relative), 0.0)
    x.input_price[:] = relative * (structure.has_market & ~structure.scarce)
    x.log_price_index[:] = np.where(scaled.shares.active, mcp.at(x).agents.shares.log_price_index, 0.0)


def set_consumption(mcp: EquilibriumModel, x: Point, spending: Array, amounts: Array, softness: float) -> Array:
    """Set X and c, and the variables of formulas. Retention and the firms' inputs must be set already.

    Returns log μσ, agent × node: the marginal utility of wealth at which the plan is best, or NaN if it tells of none.
    """
    scaled, shares = mcp.scaled, mcp.scaled.shares
    x.log_spending[:] = np.where(shares.in_logs, np.log(np.where(spending > 0, spending, LEAST_SPENDING)), 0.0)
    x.spending[:] = np.maximum(spending, 0.0) * (shares.spends & ~shares.in_logs)
    x.log_consumption[:] = np.where(scaled.buys_in_logs, np.log(np.where(amounts > 0, amounts, LEAST_SPENDING)), 0.0)
    x.signed_consumption[:] = amounts * scaled.may_be_negative
    x.consumption[:] = np.maximum(amounts, 0.0) * mcp.variables.tables["consumption"].exists
    if scaled.production is not None:
        inputs = scaled.total_supply * x.firm_input
        scaled.production.guess(x, inputs, inputs, softness)
    logs = np.where(shares.active, _marginal_utility_of_spending(mcp, x), np.nan)
    if scaled.utilities is not None:
        logs = np.where(scaled.has_formula[:, 0], _marginal_utility_of_goods(mcp, x, softness), logs)
    return np.where(np.isfinite(logs), logs, np.nan)


def set_multipliers(mcp: EquilibriumModel, x: Point, logs: Array) -> None:
    """Set log μ, agent × node. Where it is NaN, μ is 0 if it can be, and otherwise as at the agent's other nodes."""
    scaled, known = mcp.scaled, ~np.isnan(logs)
    unit = np.where(known.any(axis=1), np.where(known, logs, -np.inf).max(axis=1), 0.0)[:, None]
    x.log_multiplier[:] = np.where(known, logs, unit) * scaled.values_wealth
    x.log_multiplier_unit[:] = unit * scaled.may_be_sated
    x.multiplier[:] = np.where(known, np.exp(logs - unit), 0.0) * scaled.may_be_sated


def move_inside(mcp: EquilibriumModel, x: Point) -> None:
    """Lift every choice clear of zero, where log(amount) has no slope. Marginal rates between nodes are kept."""
    bounded = mcp.variables.bounded
    x.vector[bounded] = np.maximum(x.vector[bounded], _INTERIOR)
    agents = mcp.at(x).agents
    today = set_consumption(mcp, x, agents.shares.spending, agents.by_good.amounts, SOFT_KINKS)[:, :1]
    change = np.nan_to_num(today - mcp.at(x).agents.multipliers.log_unit[:, :1])
    x.log_multiplier[:] += change * mcp.scaled.values_wealth
    x.log_multiplier_unit[:] += change * mcp.scaled.may_be_sated
    x.vector[bounded] = np.maximum(x.vector[bounded], _INTERIOR)


def _marginal_utility_of_spending(mcp: EquilibriumModel, x: Point) -> Array:
    utility, demand = mcp.scaled.shares, mcp.at(x).agents.shares

    def log_marginal_felicity(log_index: Array) -> Array:
        shortfall = utility.bliss - np.exp(log_index)
        quadratic = np.log(2 * np.where(shortfall > 0, shortfall, _BLISS_MARGIN * utility.bliss))
        return np.where(utility.bliss > 0, quadratic, -utility.risk_aversion * log_index)

    felicity = log_marginal_felicity(demand.log_index[:, CONSUMPTION])
    if utility.retains_by_good.any():
        x.log_marginal_felicity[:] = np.where(
            utility.retains_by_good, log_marginal_felicity(demand.log_total_index), 0.0
        )
        felicity = np.where(utility.retains_by_good & utility.is_joint, x.log_marginal_felicity, felicity)
    return felicity + demand.log_slope[:, CONSUMPTION]


def _marginal_utility_of_goods(mcp: EquilibriumModel, x: Point, softness: float) -> Array:
    """Σ c ∂U/∂c over Σ c p, since a good that is not consumed may be worth less than its price."""
    scaled, at = mcp.scaled, mcp.at(x)
    assert scaled.utilities is not None
    amounts, unit = at.agents.by_good.amounts, scaled.amount_units
    evaluation = scaled.utilities.guess(x, unit * amounts, unit * x.retention, softness)
    log_size = np.where(scaled.buys, evaluation.log_slopes("Consumption"), -np.inf).max(axis=1)
    weights = (np.abs(amounts) + _TINY_AMOUNT) * scaled.buys
    worth = (weights * finite(unit * evaluation.slopes("Consumption", log_size))).sum(axis=1)
    return log_size + np.log(worth) - log_amount((weights * at.prices.spot).sum(axis=1))
