"""Every agent's utility and optimal plan at its own state prices, and the ledger that they open."""

from dataclasses import replace

import numpy as np

from geicheck._planted.agent_types import AgentType
from geicheck._planted.consumption import optimum_of_shares
from geicheck._planted.endowments import Ledger
from geicheck._planted.financing import cover_negative_consumption
from geicheck._planted.formulas import FORMULA_FORMS, Optimum, Situation
from geicheck._planted.markets import COMMON_DISCOUNT, Markets
from geicheck._planted.random_choices import Source
from geicheck._support.arrays import Array

MOST_RETURNED = 0.75
"""The largest part of a state's goods, or of an agent's spending there, that may come from storing what is retained
for its own sake."""


def optima_at(
    source: Source, agent_types: list[AgentType], returns: Array, markets: Markets, state_prices: Array, may_owe: bool
) -> list[Optimum]:
    """`returns` are the storage matrices. `may_owe` lets an agent spend nothing at a node, or less than nothing."""
    tree = markets.tree
    retention_prices = np.tile(markets.p, (len(agent_types), 1, 1))
    for node, states in tree.states_after.items():
        later = state_prices[:, states], markets.p[1:][states], returns[:, states]
        retention_prices[:, node] -= np.einsum("is,sl,islk->ik", *later)
    optima: list[Optimum] = []
    demand = np.zeros_like(markets.p)
    for index, one in enumerate(agent_types):
        is_last, sets_prices = index == len(agent_types) - 1, one.form == "quasi-linear" and tree.states > 0
        situation = Situation(
            tree=tree,
            p=markets.p,
            retention_prices=retention_prices[index],
            state_prices=tree.cumulative(state_prices[index]),
            discount=COMMON_DISCOUNT if sets_prices else one.discount,
            beliefs=markets.probabilities if sets_prices else one.beliefs,
            size=one.lowest_index,
            enjoys_retention=one.enjoys_retention,
            consumes_today=markets.consumption_today,
            # The last agent takes every good, or in one period those that the others leave or want least.
            must_consume=is_last & ((demand <= max(0, demand.min())) | (tree.states > 0)),
            may_spend_nothing=may_owe and not is_last,
        )
        if one.utility is None:
            optima.append(FORMULA_FORMS[one.form](source, situation))
        else:
            optima.append(optimum_of_shares(one.utility, situation, one.retention_if_indifferent))
        demand += one.count * optima[-1].consumption
    return optima


def open_ledger(agent_types: list[AgentType], markets: Markets, optima: list[Optimum], returns: Array) -> Ledger | None:
    """None if what is retained returns so much that it leaves no room for endowments."""
    counts = np.array([agent_type.count for agent_type in agent_types], dtype=float)
    consumption, retention = np.array([one.consumption for one in optima]), np.array([one.retention for one in optima])
    gross = Ledger.before_trade(markets.p, counts, consumption + retention, len(markets.costly))
    cover_negative_consumption(gross)
    net = replace(gross, net_use=gross.net_use.copy())
    for node, states in markets.tree.states_after.items():
        net.net_use[:, 1:][:, states] -= np.einsum("islk,ik->isl", returns[:, states], retention[:, node])
    for left, before in ((net.wealth, gross.wealth), (net.supply, gross.supply)):
        if (left < np.minimum((1 - MOST_RETURNED) * before, before)).any():
            return None
    return net
