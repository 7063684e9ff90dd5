"""Nodes at which an agent owns nothing, and to which no trade can bring anything.

It spends nothing there whatever its tastes. At a high risk aversion those tastes put the marginal utility of
subsistence beyond the range of a double, so log utility may stand in for them.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.budgets import Budgets
from geicheck._walrasian.agents.felicity import ABSENT
from geicheck._walrasian.agents.population import Population


def tamed(population: Population, budgets: Budgets) -> Population:
    """The same agents, with mild tastes and no choices at the nodes where these budgets leave them stranded."""
    felicity, stranded = population.felicity, budgets.penniless.copy()
    for nodes, returns in zip(stranded, budgets.returns, strict=True):
        if nodes.any():
            nodes[nodes] = _out_of_reach(returns[nodes], len(budgets.span.pivots))
    if not stranded.any():
        return population
    terms = np.hstack([np.tile(stranded, felicity.uses), stranded[:, : int(felicity.retains)]])
    aversion = np.where(terms, np.minimum(felicity.risk_aversion, 1.0), felicity.risk_aversion)
    return _idle(replace(population, felicity=replace(felicity, risk_aversion=aversion)), stranded[:, 0])


def _idle(population: Population, agents: NDArray[np.bool_]) -> Population:
    """The same population, but `agents` have no use for retention or activities today."""
    felicity, choices = population.felicity, population.choices
    useless, log_weight = choices.useless.copy(), felicity.log_weight.copy()
    useless[agents, choices.physical] = True
    if felicity.retains:
        log_weight[agents, -1] = ABSENT
    felicity = replace(
        felicity,
        log_weight=log_weight,
        values_retention=felicity.values_retention & ~agents[:, None],
        joint=felicity.joint[~agents[felicity.joint]],
    )
    choices = replace(choices, useless=useless, flows=choices.flows * ~useless[:, :, None, None])
    return replace(population, felicity=felicity, choices=choices)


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
