"""Goods that nobody can pay for, read off the economy alone.

Everybody values the numeraire, and buys some of it as soon as they buy anything. Suppose that those who value a good
own nothing that others want. To buy all of its supply they must spend their whole income on it, and none on the
numeraire. So its price is zero in any equilibrium. If one of them would take any amount of it at that price, there
is no equilibrium: Arrow's boundary case. Every residual may then vanish as the price falls, so no tolerance finds it.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.prices.payoffs import when


@dataclass(frozen=True, eq=False)
class Uses:
    """Why each good may have a price: node × good."""

    demanded: Mask
    """Valued by an agent who may have an income at that node."""
    is_input: Mask
    """Used up today in issuing a contract, or in storage or production that returns a demanded good."""

    @classmethod
    def of(cls, economy: Economy) -> "Uses":
        valued, owned = valued_goods(economy), economy.endowments > 0
        reached = np.array([_reached(economy, index) for index in range(len(economy.agents))])
        has_technology = np.array([bool(agent.activities) or agent.storage.any() for agent in economy.agents])
        demanded = np.zeros(owned.shape[1:], bool)
        demanded[:, 0] = True
        while True:
            is_input = _inputs(economy, demanded)
            sells = (owned & (demanded | is_input)).any(axis=2)
            has_income = sells | (reached & (sells.any(axis=1) | has_technology)[:, None])
            more = demanded | (valued & has_income[..., None]).any(axis=0)
            if (more == demanded).all():
                return cls(demanded, is_input)
            demanded = more


def valued_goods(economy: Economy) -> Mask:
    """agent × node × good."""
    return np.array([agent.utility.shares for agent in economy.agents]) > 0


def valued_alone(economy: Economy) -> Mask:
    """Goods that add to utility even without any other, as substitutes do: agent × node × good."""
    return valued_goods(economy) & np.array([agent.utility.elasticity > 1 for agent in economy.agents])[:, None, None]


def boundary_case(economy: Economy, uses: Uses | None = None) -> str:
    """Why the economy has no equilibrium, if it is in Arrow's boundary case. Otherwise an empty string."""
    uses = uses or Uses.of(economy)
    must_be_free = ~uses.demanded & ~uses.is_input & economy.endowments.any(axis=0)
    for agent, node, good in np.argwhere(valued_alone(economy) & must_be_free)[:1]:
        name = economy.goods[good]
        return (
            f"the price of {name} {when(economy, node)} falls to zero, since nobody who wants it has anything else "
            f"to pay with, and at zero agent {economy.agents[agent].name} would take any amount of {name}"
        )
    return ""


def _reached(economy: Economy, index: int) -> Mask:
    """Nodes whose income some contract, storage or activity of the agent changes."""
    agent = economy.agents[index]
    states = economy.deliveries.any(axis=(0, 2)) | agent.storage.any(axis=(1, 2))
    for activity in agent.activities:
        states = states | activity.output.any(axis=1)
    return np.r_[states.any(), states]


def _inputs(economy: Economy, demanded: Mask) -> Mask:
    is_input = np.zeros_like(demanded)
    is_input[0] = economy.issuing_costs.any(axis=0)
    for agent in economy.agents:
        is_input[0] |= agent.storage[demanded[1:]].any(axis=0)
        for activity in agent.activities:
            is_input[0] |= (activity.input > 0) & activity.output[demanded[1:]].any()
    return is_input
