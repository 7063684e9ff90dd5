"""An economy in which an agent must consume nothing at a node, although its marginal utility there is infinite.

The logarithm of its spending then falls for ever, and what it still spends is the error in its budget. Such spending is
set to exactly 0.
"""

from geicheck._mcp.algebra import Point
from geicheck._mcp.model import EquilibriumModel

_NEGLIGIBLE = 1e-8
"""Spending below this share of the agent's wealth."""
_UNDERFLOW = -1000.0
"""A logarithm whose exponential is exactly 0."""


def round_spending(mcp: EquilibriumModel, x: Point) -> None:
    agents = mcp.at(x).agents
    if (tiny := (agents.expenditure > 0) & (agents.expenditure < _NEGLIGIBLE)).any():
        unfunded = (tiny & (agents.budgets < -agents.expenditure / 2))[:, None]
        x.log_spending[unfunded & mcp.scaled.shares.in_logs] = _UNDERFLOW
        x.log_consumption[unfunded & mcp.scaled.buys_in_logs] = _UNDERFLOW
