"""Filling in the variables that follow from prices and spending."""

import numpy as np

from geicheck._mcp.model import CONSUMPTION, TINY, EquilibriumModel, Point, ScaledEconomy, log_mean
from geicheck._mcp.quantities import Quantities
from geicheck._support.arrays import Array

LEAST_SPENDING = 0.05
"""The guess for an agent that has nothing to spend at a node."""
_INTERIOR = 0.1
"""How far from zero an interior start puts each choice, in units of the agent's wealth."""


def normalise(scaled: ScaledEconomy, x: Point) -> None:
    """Make each node's supply worth 1, and set the price indices."""
    wanted = scaled.structure.wanted
    worth = (Quantities(scaled, x).prices * wanted).sum(axis=1)
    x.log_price[:] -= np.log(worth)[:, None] * wanted
    x.input_price[:] /= worth[0]
    x.log_price_index[:] = [utility.log_price_index(x.log_price) for utility in scaled.utilities]


def set_spending(scaled: ScaledEconomy, x: Point, spending: Array) -> None:
    """Set spending, and the multipliers at which it is optimal."""
    in_logs = scaled.spends_in_logs
    spending = np.where(in_logs & ~(spending > 0), LEAST_SPENDING, spending)
    logs = np.log(spending + TINY)
    x.log_spending[:], x.spending[:] = logs * in_logs, spending * (scaled.spends & ~in_logs)
    for i, utility in enumerate(scaled.utilities):
        log_index = utility.log_unit_index + utility.degree * (logs[i, :, CONSUMPTION] - x.log_price_index[i])
        felicity = utility.log_marginal_felicity(log_index)
        if utility.retains_by_good:
            x.log_marginal_felicity[i] = _retention_felicity(scaled, x, i, log_index[0])
            if utility.parameters.retention == "joint":
                felicity[0] = x.log_marginal_felicity[i]
        log_slope = np.log(utility.degree) + log_index - logs[i, :, CONSUMPTION]
        x.log_multiplier[i] = utility.log_weights[:, CONSUMPTION] + felicity + log_slope
    x.log_multiplier[:, 1:] -= x.log_state_price


def move_inside(mcp: EquilibriumModel, x: Point) -> None:
    """Lift every choice clear of zero, where log(amount) has no slope. Marginal rates between nodes are kept."""
    scaled = mcp.scaled
    for name in ("spending", "retention", "activity", "long", "short"):
        choices, exists = getattr(x, name), getattr(mcp.variables.exists, name)
        choices[exists] = np.maximum(choices[exists], _INTERIOR)
    rates = x.log_multiplier - x.log_multiplier[:, :1]
    set_spending(scaled, x, Quantities(scaled, x).spending)
    x.log_multiplier[:] = x.log_multiplier[:, :1] + rates


def _retention_felicity(scaled: ScaledEconomy, x: Point, i: int, log_consumption_index: float) -> Array:
    utility = scaled.utilities[i]
    shares, parameters = utility.budget_shares[0], utility.parameters
    parts = (x.retention[i] + TINY)[shares > 0] * scaled.units.value_shares[0, shares > 0] / shares[shares > 0]
    log_bundle = log_mean(shares[shares > 0], np.log(parts), 1 - 1 / parameters.elasticity)
    log_index = utility.log_unit_index[0] + utility.degree[0] * log_bundle
    if parameters.retention == "joint":
        log_index = np.logaddexp(log_consumption_index, np.log(parameters.retention_weight) + log_index)
    return utility.log_marginal_felicity(log_index)
