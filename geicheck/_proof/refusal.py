"""How a proof stops: at a hypothesis that fails, or at a system that is too large to attempt."""

import numpy as np

from geicheck._core.economy import TODAY, Economy
from geicheck._parsing import ParsedEconomy
from geicheck._primitives import FormulaUtility

# The Jacobian is inverted as a dense matrix of multiprecision numbers, in time that grows with the cube.
MOST_UNKNOWNS = 1000

CORNER = "The point is either not an equilibrium or a degenerate one, on the very edge of a corner."


class Refusal(Exception):
    """A hypothesis of the theorem could not be established. The message says which, as a sentence."""


def when(economy: ParsedEconomy | Economy, node: int) -> str:
    """A node, as such a sentence names it."""
    return f"in state {economy.states[node - 1]}" if node else TODAY


def later(economy: ParsedEconomy, node: int) -> str:
    """The node of a choice, to follow its name. Today goes without saying."""
    return f" {when(economy, node)}" if node else ""


def check_size(unknowns: int) -> None:
    if unknowns > MOST_UNKNOWNS:
        raise Refusal(
            f"The economy is too large: it has {unknowns:,} unknowns or more, and proofs stop at "
            f"{MOST_UNKNOWNS:,}. `geicheck check` still verifies its equilibrium numerically."
        )


def unknowns_without_corners(economy: Economy) -> int:
    """Multipliers, consumption, spot prices, and positions without costs or limits: a count that needs no solution."""
    nodes, tree = len(economy.nodes), economy.tree
    amounts = sum(
        int(np.sum(agent.strictly_increases_in)) if isinstance(agent.utility, FormulaUtility) else nodes
        for agent in economy.agents
    )
    unlimited = np.isinf(economy.min_holdings) & np.isinf(economy.max_holdings) & ~economy.issuing_costs.any(axis=1)
    # More contracts than a node has children are redundant, and are no unknowns.
    children = np.bincount(tree.parents[1:], minlength=nodes)[tree.inner]
    positions = int(np.minimum(unlimited.sum(axis=1)[:, None], children).sum())
    return nodes * (len(economy.agents) + len(economy.goods) - 1) + amounts + positions
