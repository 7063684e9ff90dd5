"""Goods that nobody can pay for, read off the economy alone.

Take some goods that are wanted only by agents who own nothing else of value. What is spent on them is at most what
those agents get for them. So they can have a price only if each of their owners spends all its income on them. If
an owner does not want them, or always buys some other good too, their price is zero in any equilibrium. If an agent
would take any amount at that price, there is no equilibrium: Arrow's boundary case. Every residual may then vanish as
the price falls, so no tolerance finds it.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Mask
from geicheck._verifier.accounts.capacity import firm_goods
from geicheck._verifier.numerics.event_tree import over_children
from geicheck._verifier.violation import when


@dataclass(frozen=True, eq=False)
class Uses:
    """Why each good may have a price: node × good."""

    demanded: Mask
    """The numeraire, and what an agent who may have an income at that node may value."""
    always_demanded: Mask
    """The same, for an agent who gains from more of it however much it has."""
    is_input: Mask
    """Used up by a firm, in issuing a contract, or in storage or an activity that returns a good of some use."""

    @classmethod
    def of(cls, economy: Economy) -> "Uses":
        valued = valued_goods(economy)
        demanded = np.zeros(valued.shape[1:], bool)
        demanded[:, 0] = True
        demanded, has_income, is_input = _spread_demand(economy, valued, demanded)
        if (unpaid := valued.any(axis=0) & ~demanded).any():
            closed = _traded_among_their_owners(economy, valued, unpaid, demanded)
            demanded, has_income, is_input = _spread_demand(economy, valued, demanded | closed)
        strict = np.array([np.logical_or(*agent.strictly_increases_in) for agent in economy.agents])
        always = ((strict | (valued & _has_shares(economy))) & has_income[..., None]).any(axis=0)
        always[:, 0] = True
        return cls(demanded, always, is_input)


def valued_goods(economy: Economy) -> Mask:
    """agent × node × good."""
    return np.array([np.logical_or(*agent.may_increase_in) for agent in economy.agents])


def _has_shares(economy: Economy) -> Mask:
    """The bliss form counts as always increasing, since a plan at bliss is rejected."""
    return np.array([isinstance(agent.utility, Utility) for agent in economy.agents])[:, None, None]


def boundary_case(economy: Economy, uses: Uses | None = None) -> str:
    """Why the economy has no equilibrium, if it is in Arrow's boundary case. Otherwise an empty string."""
    uses = uses or Uses.of(economy)
    must_be_free = ~uses.demanded & ~uses.is_input & economy.endowments.any(axis=0)
    if not must_be_free.any():
        return ""
    for agent, valued in zip(economy.agents, valued_goods(economy) & must_be_free, strict=True):
        for node, good in np.argwhere(valued & _useful_alone(economy, agent, must_be_free))[:1] if valued.any() else ():
            name = economy.goods[good]
            return (
                f"the price of {name} {when(economy, node)} falls to zero, since nobody who wants it has anything else "
                f"to pay with, and at zero agent {agent.name} would take any amount of {name}"
            )
    return ""


def _spread_demand(economy: Economy, valued: Mask, demanded: Mask) -> tuple[Mask, Mask, Mask]:
    """Whoever sells a demanded good can demand others. Also gives who has an income, and the inputs."""
    owned, reached = economy.endowments > 0, _reached(economy)
    has_technology = economy.columns.gives[:, :, economy.columns.physical].any(axis=(1, 2, 3))
    has_other_means = has_technology | economy.holdings.any(axis=1)
    has_other_income = np.array(
        [
            (agent.min_consumption < 0).any() or any(firm.owners[index] for firm in economy.firms)
            for index, agent in enumerate(economy.agents)
        ]
    )
    while True:
        is_input = _inputs(economy, demanded)
        sells = (owned & (demanded | is_input)).any(axis=2) | has_other_income[:, None]
        has_income = sells | (reached & (sells.any(axis=1) | has_other_means)[:, None])
        more = demanded | (valued & has_income[..., None]).any(axis=0)
        if (more == demanded).all():
            return demanded, has_income, is_input
        demanded = more


def _reached(economy: Economy) -> Mask:
    """Nodes whose income some trade of the agent changes: agent × node."""
    tree = economy.tree
    states = economy.columns.gives.any(axis=(2, 3)) | (economy.long_lived.any() & tree.has_children[1:])
    reached = tree.on_nodes(over_children(tree, np.logical_or, states[..., None])[..., 0], axis=1) > 0
    reached[:, 1:] |= states
    return reached


def _inputs(economy: Economy, demanded: Mask) -> Mask:
    columns, tree = economy.columns, economy.tree
    is_input = np.any(firm_goods(economy)[0], axis=0)
    # What is stored at a later inner node may be of use later still.
    useful = (demanded | is_input)[1:] | tree.has_children[1:, None]
    returns = over_children(tree, np.logical_or, ((columns.gives > 0) & useful[:, None]).any(axis=3))
    is_input[tree.inner] |= ((returns | ~columns.physical) @ (columns.takes > 0)).any(axis=0)
    return is_input


def _traded_among_their_owners(economy: Economy, valued: Mask, unpaid: Mask, demanded: Mask) -> Mask:
    """The `unpaid` goods each of whose owners might spend all its income on such goods."""
    closed = unpaid.copy()
    reached = np.broadcast_to(_reached(economy), valued.shape[:2])
    for index, agent in enumerate(economy.agents):
        if (owned := (agent.endowment > 0) & unpaid).any():
            stays = (valued[index] & unpaid).any(axis=1) & ~(_always_bought(economy, agent) & demanded).any(axis=1)
            closed &= ~owned | (stays | (reached[index] & stays.any()))[:, None]
    return closed


def _always_bought(economy: Economy, agent: Agent) -> Mask:
    """Goods whose marginal utility is infinite at zero: node × good."""
    if isinstance(agent.utility, Utility):
        return agent.may_increase_in.consumed
    from geicheck._verifier.formulas.at_zero import has_infinite_slope

    return has_infinite_slope(economy, agent)


def _useful_alone(economy: Economy, agent: Agent, free: Mask) -> Mask:
    """The `free` goods of which more is always better, even without any other good: node × good."""
    if isinstance(agent.utility, Utility):
        return free & ((agent.utility.elasticity > 1) | ~np.any((agent.utility.shares > 0) & ~free, axis=1))[:, None]
    from geicheck._verifier.formulas.at_zero import always_useful_alone

    return always_useful_alone(economy, agent, free)
