"""Nodes at which no affordable plan leaves an agent any income: Debreu's minimum-wealth case.

Marginal utility may be infinite there, and yet the plan optimal. Write F for the income from each trade at the nodes
where the agent owns nothing. By Farkas' lemma, either some λ > 0 has λF ≤ 0, so that no trade yields income at any of
them, or some trade x ≥ 0 has Fx ≥ 0 and yields income at one. Non-negative least squares finds one or the other.

A node that is wrongly taken to have income can only cause a rejection, so every doubt is settled that way.
"""

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.event_tree import over_children
from geicheck._verifier.numerics.least_squares import nonnegative_fit, unit_columns, unit_rows

# A profit within the tolerance, kept between these parts of a trade's flows, is an error in prices and no income.
LEAST_FEE, LARGEST_FEE = 1e-9, 1e-4
# The most entries of F that are examined. F is that large only if it is dense in a large tree.
MOST_ENTRIES = 4e6


def without_income(ledger: Ledger, tol: float) -> Mask:
    """agent × node."""
    nodes = (ledger.endowment_value == 0) & (ledger.ownership @ ledger.profits <= 0)
    if not nodes.any():
        return nodes
    nodes &= ((ledger.min_consumption >= 0) | (ledger.p == 0)).all(axis=2)
    nodes[:, 0] &= (ledger.economy.holdings * ledger.q[:1].sum(axis=0) <= 0).all(axis=1)
    fee, columns = np.clip(tol, LEAST_FEE, LARGEST_FEE), ledger.columns
    for agent in np.flatnonzero(nodes.any(axis=1) & (ledger.tree.depth > 0)).tolist():
        costs, payoffs = ledger.trades_of(agent)
        # More of each trade, and then less, wherever its bounds allow that.
        allowed = np.hstack([columns.upper[agent] > 0, columns.lower[agent] < 0])
        now = np.hstack([-costs, costs]) * allowed / ledger.supply_value[ledger.tree.inner, None]
        later = np.hstack([payoffs, -payoffs]) * allowed[ledger.tree.parent_rows] / ledger.supply_value[1:, None]
        nodes[agent] = _unfunded(ledger, nodes[agent], now - fee * np.abs(now), later - fee * np.abs(later))
    return nodes


def _unfunded(ledger: Ledger, nodes: Mask, now: Array, later: Array) -> Mask:
    """`now` and `later` are the income from each trade at its own node and at the children."""
    tree, nodes = ledger.tree, nodes.copy()
    # Most are funded by a single trade from a parent that has an income.
    for rows, states in tree.siblings:
        harmless = ~((later[states] < 0) & nodes[states + 1, None]).any(axis=1) & ~nodes[tree.inner[rows], None]
        nodes[states + 1] &= ~((later[states] > 0) & harmless[:, None]).any(axis=2)

    touched = np.r_[False, later.any(axis=1)] | tree.on_nodes(np.any(now, axis=1))
    places = np.flatnonzero(nodes & touched)
    rows = np.flatnonzero(nodes[tree.inner] | over_children(tree, np.logical_or, nodes[1:, None])[:, 0])
    if len(places) * len(rows) * now.shape[1] > MOST_ENTRIES:
        return nodes & ~touched
    is_own, is_child = places[:, None] == tree.inner[rows], tree.parents[places, None] == tree.inner[rows]
    flows = is_own[..., None] * now[rows] + is_child[..., None] * later[places - 1, None]
    flows = flows.reshape(len(places), len(rows) * now.shape[1])
    while len(places) and (funded := _funded(flows[:, flows.any(axis=0)])).any():
        nodes[places[funded]] = False
        places, flows = places[~funded], flows[~funded]
    return nodes


def _funded(flows: Array) -> Mask:
    """Some rows of `flows` in which a trade yields income, while it loses in no other. None, if there is no trade."""
    flows = unit_rows(unit_columns(flows)[0])
    weights = 1 + nonnegative_fit(flows.T, -flows.sum(axis=0), np.zeros(flows.shape[1], bool))
    profits = weights @ flows
    trade = np.where(profits > NOISE * weights @ np.abs(flows), profits, 0.0)
    return flows @ trade > LEAST_FEE * np.abs(flows) @ trade
