"""Prices at which an agent has no best plan, because a good that it values costs nothing."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import Utility
from geicheck._support.arrays import Array
from geicheck._verifier import when


@dataclass(frozen=True)
class FreeGood:
    """A good that an agent values, at a price of zero or less."""

    node: int
    good: int
    words: str
    rules_out_equilibrium: bool
    """Whether the agent gains from more of it whatever else it has.

    Otherwise the good is of use only with complements. If the agent can afford none, it may be free in equilibrium.
    """

    @property
    def sentence(self) -> str:
        return f"{self.words[0].upper()}{self.words[1:]}."


def find_free_good(economy: Economy, p: Array) -> FreeGood | None:
    """The clearest case: an agent who needs no complements, or else the richest one who values the good."""
    cases = []
    for agent in economy.agents:
        utility = agent.utility
        # Of a formula the verifier finds out for itself whether more is of use without complements.
        needs_no_complements = isinstance(utility, Utility) and utility.elasticity > 1
        for node, good in np.argwhere(agent.strictly_increases_in.consumed & (p <= 0))[:1].tolist():
            words = (
                f"agent {agent.name} has no best plan: {economy.goods[good]} has the price {p[node, good]:g} "
                f"{when(economy, node)}, and more of it is always better"
            )
            wealth = agent.endowment[node] @ np.maximum(p[node], 0.0)
            cases.append(((needs_no_complements, wealth), FreeGood(node, good, words, needs_no_complements)))
    return max(cases, key=lambda case: case[0])[1] if cases else None
