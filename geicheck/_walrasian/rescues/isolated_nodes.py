"""A very risk-averse agent who owns nothing at a node to which no trade can bring anything.

It spends nothing there whatever its utility. At a high risk aversion the marginal utility of subsistence is beyond the
range of a double, so log utility stands in at that node. That changes no plan.
"""

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._walrasian.agents import Budgets, Population, tastes_of
from geicheck._walrasian.agents.utility.interface import by_node
from geicheck._walrasian.market import Market, Outcome


def with_log_utility(market: Market, outcome: Outcome) -> list[Population]:
    """The same agents, with log utility and no technology at their isolated nodes. Empty if there are none."""
    isolated = np.zeros(market.data.endowments.shape[:2], bool)
    for optimum in outcome.agents:
        budgets = optimum.system.budgets
        for number, member in enumerate(budgets.population.members):
            if len(nodes := np.flatnonzero(budgets.subsidies[number])):
                isolated[member, nodes] = _out_of_reach(budgets, number, nodes)
    if not isolated.any():
        return []
    return [
        Population(one, market.contracts, market.assets, isolated) for one in tastes_of(market.data, isolated=isolated)
    ]


def _out_of_reach(budgets: Budgets, agent: int, nodes: np.ndarray) -> Mask:
    """The nodes to which no trade can bring income without taking some from another of them."""
    from scipy import optimize, sparse

    layout, box = budgets.population.layout, budgets.population.box
    tree, linked = layout.tree, layout.linked.stop
    prices = np.zeros((tree.count, linked))
    prices[tree.inner.span] = budgets.prices[0][agent, :, :linked]
    returns: Array = -np.hstack([prices, by_node(*budgets.links)[agent, :, 0]])[nodes]
    if not np.isfinite(returns).all():
        return np.zeros(len(nodes), bool)
    returns /= np.abs(returns).max(axis=1, initial=np.finfo(float).tiny, keepdims=True)
    makers = np.column_stack([np.minimum(nodes, tree.inner.count - 1), tree.parents[nodes]])
    trades = (makers[:, :, None] * linked + np.arange(linked)).ravel()
    matrix = sparse.coo_array(
        (returns.ravel(), (np.arange(len(nodes)).repeat(2 * linked), trades)), (len(nodes), tree.inner.count * linked)
    )
    lower, upper = (layout.inner(bounds)[agent, :, :linked].ravel() for bounds in (box.lower, box.upper))
    directions = np.column_stack([np.where(lower < 0, -np.inf, 0.0), np.where(upper > 0, np.inf, 0.0)])
    # Trades can be added and scaled, so all the incomes that can be positive can be 1 at once.
    answer = optimize.linprog(
        c=np.append(np.zeros(len(lower)), -np.ones(len(nodes))),
        A_ub=sparse.hstack([-matrix, sparse.eye_array(len(nodes))]),
        b_ub=np.zeros(len(nodes)),
        bounds=np.vstack([directions, np.tile([0.0, 1.0], (len(nodes), 1))]),
    )
    return answer.x[len(lower) :] < 0.5 if answer.success else np.zeros(len(nodes), bool)
