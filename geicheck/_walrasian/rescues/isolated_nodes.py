"""A very risk-averse agent who owns nothing at a node to which no trade can bring anything.

It spends nothing there whatever its utility. At a high risk aversion the marginal utility of subsistence is beyond the
range of a double, so log utility stands in at that node. That changes no plan.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from geicheck._support.arrays import Array
from geicheck._walrasian.agents import Budgets, Population


def with_log_utility(population: Population, budgets: Budgets) -> Population:
    """The same agents, with log utility at their isolated nodes, and no retention or activities if today is one."""
    isolated = budgets.penniless.copy()
    for nodes, returns in zip(isolated, budgets.returns, strict=True):
        if nodes.any():
            nodes[nodes] = _out_of_reach(returns[nodes], len(budgets.basis.pivots))
    choices, useless = population.choices, population.choices.useless.copy()
    useless[isolated[:, 0], choices.physical] = True
    choices = replace(choices, useless=useless, flows=choices.flows * ~useless[:, :, None, None])
    return replace(population, preferences=population.preferences.with_log_utility(isolated), choices=choices)


def _out_of_reach(returns: Array, assets: int) -> NDArray[np.bool_]:
    """The rows that no trade can make positive without making another negative. Only the assets may be sold."""
    nodes, trades = returns.shape
    if not np.isfinite(returns).all():
        return np.zeros(nodes, bool)
    scale = np.abs(returns).max(axis=1, initial=0.0, keepdims=True)
    # Trades can be added and scaled, so all the incomes that can be positive can be 1 at once.
    answer = linprog(
        c=np.append(np.zeros(trades), -np.ones(nodes)),
        A_ub=np.hstack([-returns / np.where(scale > 0, scale, 1.0), np.eye(nodes)]),
        b_ub=np.zeros(nodes),
        bounds=[(None, None)] * assets + [(0, None)] * (trades - assets) + [(0, 1)] * nodes,
    )
    return answer.x[trades:] < 0.5 if answer.success else np.zeros(nodes, bool)
