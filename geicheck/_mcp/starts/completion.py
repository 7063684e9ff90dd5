"""Filling in the variables that follow from prices and spending."""

import numpy as np

from geicheck._mcp.model.algebra import NOTHING
from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.statement import Statement
from geicheck._mcp.model.tastes import CONSUMPTION, log_mean
from geicheck._mcp.model.variables import Point
from geicheck._mcp.reading import Reading
from geicheck._support.arrays import Array

LEAST_SPENDING = 0.05
"""The guess for an agent that has nothing to spend at a node."""
_INTERIOR = 0.1
"""How far from zero an interior start puts each choice, in units of the agent's wealth."""


def normalise(calibration: Calibration, x: Point) -> None:
    """Make each node's supply worth 1, and set the price indices."""
    wanted = calibration.structure.wanted
    worth = (Reading(calibration, x).prices * wanted).sum(axis=1)
    x.log_price[:] -= np.log(worth)[:, None] * wanted
    x.input_price[:] /= worth[0]
    x.log_price_index[:] = [tastes.log_price_index(x.log_price) for tastes in calibration.tastes]


def set_spending(calibration: Calibration, x: Point, spending: Array) -> None:
    """Set spending, and the multipliers at which it is optimal."""
    in_logs = calibration.spends_in_logs
    spending = np.where(in_logs & ~(spending > 0), LEAST_SPENDING, spending)
    logs = np.log(spending + NOTHING)
    x.log_spending[:], x.spending[:] = logs * in_logs, spending * (calibration.spends & ~in_logs)
    for i, tastes in enumerate(calibration.tastes):
        log_index = tastes.level + tastes.degree * (logs[i, :, CONSUMPTION] - x.log_price_index[i])
        felicity = tastes.log_marginal_felicity(log_index)
        if tastes.itemised:
            x.log_marginal_felicity[i] = _retention_felicity(calibration, x, i, log_index[0])
            if tastes.utility.retention == "joint":
                felicity[0] = x.log_marginal_felicity[i]
        log_slope = np.log(tastes.degree) + log_index - logs[i, :, CONSUMPTION]
        x.log_multiplier[i] = tastes.log_weights[:, CONSUMPTION] + felicity + log_slope
    x.log_multiplier[:, 1:] -= x.log_state_price


def move_inside(statement: Statement, x: Point) -> None:
    """Lift every choice clear of zero, where log(amount) has no slope. Marginal rates between nodes are kept."""
    calibration = statement.calibration
    for name in ("spending", "retention", "activity", "long", "short"):
        choices, exists = getattr(x, name), getattr(statement.variables.exists, name)
        choices[exists] = np.maximum(choices[exists], _INTERIOR)
    rates = x.log_multiplier - x.log_multiplier[:, :1]
    set_spending(calibration, x, Reading(calibration, x).spending)
    x.log_multiplier[:] = x.log_multiplier[:, :1] + rates


def _retention_felicity(calibration: Calibration, x: Point, i: int, log_consumption_index: float) -> Array:
    tastes = calibration.tastes[i]
    shares, utility = tastes.budget_shares[0], tastes.utility
    parts = (x.retention[i] + NOTHING)[shares > 0] * calibration.units.value_shares[0, shares > 0] / shares[shares > 0]
    log_bundle = log_mean(shares[shares > 0], np.log(parts), 1 - 1 / utility.elasticity)
    log_index = tastes.level[0] + tastes.degree[0] * log_bundle
    if utility.retention == "joint":
        log_index = np.logaddexp(log_consumption_index, np.log(utility.retention_weight) + log_index)
    return tastes.log_marginal_felicity(log_index)
