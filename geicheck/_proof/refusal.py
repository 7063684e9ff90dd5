"""How a proof stops: at a hypothesis that fails, or at a system that is too large to attempt."""

from geicheck._core.economy import TODAY, Economy
from geicheck._parsing import ParsedEconomy

# The Jacobian is inverted as a dense matrix of multiprecision numbers, in time that grows with the cube.
MOST_UNKNOWNS = 1000


class Refusal(Exception):
    """A hypothesis of the theorem could not be established. The message says which, as a sentence."""


def when(economy: ParsedEconomy | Economy, node: int) -> str:
    """A node, as such a sentence names it."""
    return f"in state {economy.states[node - 1]}" if node else TODAY


def check_size(unknowns: int) -> None:
    if unknowns > MOST_UNKNOWNS:
        raise Refusal(
            f"The economy is too large: it has {unknowns:,} unknowns or more, and proofs stop at "
            f"{MOST_UNKNOWNS:,}. `geicheck check` still verifies its equilibrium numerically."
        )


def unknowns_without_corners(economy: Economy) -> int:
    """Consumption, multipliers and spot prices: a count that needs no solution."""
    return len(economy.nodes) * (2 * len(economy.agents) + len(economy.goods) - 1)
