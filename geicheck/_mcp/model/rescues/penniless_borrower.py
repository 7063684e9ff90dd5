"""An economy with an agent who owns nothing at a node with children, and state prices that are tiny.

All terms of that agent's budget there are then as small as σ, and would pass for zero. The budget is multiplied by
1 + 10⁻³ / Σ σ, so that it balances to the digits of σ.
"""

from geicheck._mcp.algebra import Point, Term, exp, only
from geicheck._mcp.model.scaled_economy import ScaledEconomy

_SMALL_STATE_PRICES = 1e-3
"""The sum of state prices below which a loan is no longer measured against wealth."""


def weighted(budgets: Term, scaled: ScaledEconomy, x: Point) -> Term:
    """The budgets, agent × node."""
    nodes, penniless = scaled.nodes, ~scaled.endowments.any(axis=1) & scaled.economy.tree.has_children
    if not penniless.any():
        return budgets
    weight = nodes.inner.add_up(_SMALL_STATE_PRICES / nodes.parent.add_up(exp(x.prior)))
    return budgets * (1 + only(penniless, lambda: weight))
