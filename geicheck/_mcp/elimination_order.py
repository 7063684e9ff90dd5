"""The order in which the unknowns of a large Newton step are eliminated.

First comes what each agent consumes at each node, given its wealth there. Then comes one of two orders, whichever
takes less work: node by node from the leaves up, which is linear in nodes, or agent by agent, linear in agents.
"""

import numpy as np

from geicheck._mcp.algebra import Point
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.model.labels import Axes
from geicheck._support.arrays import Indices, Mask

_NOBODY = -1
_WITHIN_NODE = (
    *("log_price_index", "log_spending", "spending", "log_marginal_felicity"),
    *("log_consumption", "consumption", "signed_consumption"),
)


def stages(mcp: EquilibriumModel, unknown: Mask) -> Indices:
    """By variable."""
    tree = mcp.scaled.economy.tree
    agents, nodes, is_local = _agents_of(mcp), _nodes_of(mcp), _is_local(mcp)
    later = unknown & ~is_local
    of_node = np.bincount(nodes[later], minlength=len(tree.parents)).astype(float)
    prices, *of_agent = np.bincount(agents[later] - _NOBODY, minlength=1).astype(float)
    by_node = np.sum(of_node**3) + of_node[1:] @ of_node[tree.parents[1:]] ** 2
    by_agent = prices**3 + sum(own**3 + own * prices**2 for own in of_agent)
    if by_agent < by_node:
        return np.where(is_local, 0, np.where(agents == _NOBODY, 2, 1))
    heights = np.zeros(len(tree.parents), np.intp)
    for of_date in reversed(tree.by_date[1:]):
        np.maximum.at(heights, tree.parents[of_date], heights[of_date] + 1)
    return np.where(is_local, 0, 1 + heights[nodes])


def _agents_of(mcp: EquilibriumModel) -> Indices:
    """By variable: the agent whose it is, if anybody's."""
    agents = mcp.variables.filled(_NOBODY)
    for name, table in mcp.variables.tables.items():
        if isinstance(table.labels, Axes) and table.labels.axes.startswith("agent"):
            getattr(agents, name).T[...] = np.arange(len(table.exists))
    for auxiliary in mcp.scaled.utilities.auxiliaries if mcp.scaled.utilities else ():
        getattr(agents, auxiliary.name).T[...] = auxiliary.rows
    return agents.vector


def _nodes_of(mcp: EquilibriumModel) -> Indices:
    scaled, nodes = mcp.scaled, mcp.variables.filled(0)
    along = {"state": scaled.nodes.states.targets, "inner": scaled.nodes.inner.targets}
    for name, table in mcp.variables.tables.items():
        if isinstance(table.labels, Axes):
            getattr(nodes, name)[...] = along.get(table.labels.axes.split()[-1], np.arange(table.exists.shape[-1]))
    for formulas in filter(None, (scaled.utilities, scaled.production)):
        for auxiliary in formulas.auxiliaries:
            getattr(nodes, auxiliary.name)[...] = auxiliary.place.nodes.targets
    return nodes.vector


def _is_local(mcp: EquilibriumModel) -> Mask:
    """By variable: it belongs to one agent's problem within one node."""
    scaled = mcp.scaled
    local: Point = mcp.variables.filled(False)
    for name in _WITHIN_NODE:
        getattr(local, name)[...] = True
    local.log_multiplier[:] = local.multiplier[:] = scaled.shares.active | scaled.buys.any(axis=1)
    local.retention[:] = ~scaled.economy.tree.has_children
    for auxiliary in scaled.utilities.auxiliaries if scaled.utilities else ():
        getattr(local, auxiliary.name)[...] = auxiliary.place.is_local
    return local.vector
