"""Refuses firms that together make something from nothing, without limit.

With one row of A for each way of producing, that is a y ≥ 0 with y A ≥ 0 and y A ≠ 0, which a linear program finds.
A firm with a formula is sampled at some bundles of inputs, so there a loop that gains very little can be missed.
"""

from collections.abc import Sequence

import numpy as np

from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import Firm
from geicheck._support.arrays import Array, Indices, Mask
from geicheck._support.messages import describe, listed

_MOST_BUNDLES = 300
_MOST_CELLS = 1_000_000
"""Bundles × nodes × goods for one firm, which bounds time and memory."""
_HUGE_SCALE = 1e30
"""Decreasing returns may gain from a loop at a small scale, which does no harm. They are judged at this one."""
_ROUNDING = 1e-12
"""A shortfall below this share of the turnover of a good is rounding."""
_GAIN = 1e-9
"""A surplus above this share of the turnover of a good is not."""


def inputs_and_outputs(firm: Firm) -> tuple[Mask, Mask]:
    """Each is node × good."""
    if firm.net is not None:
        return firm.net < 0, firm.net > 0
    assert firm.production is not None
    inputs = firm.production.depends_on.consumed
    return inputs, inputs.any(axis=1, keepdims=True) & (np.arange(inputs.shape[1]) == firm.output)


def obtainable(firms: Sequence[Firm], had: Mask, nodes: Indices) -> Mask:
    """`had`, which is nodes × good, and what firms may make of that and of one another's output."""
    technologies = [[mask[nodes] for mask in inputs_and_outputs(firm)] for firm in firms]
    goods = np.ones_like(had)
    while True:
        fewer = had.copy()
        for firm, (inputs, outputs) in zip(firms, technologies, strict=True):
            # A formula may do without some of its inputs.
            can_run = (inputs & goods).any(axis=1) if firm.net is None else (goods | ~inputs).all(axis=1)
            fewer |= outputs & np.expand_dims(can_run, 1)
        if (fewer == goods).all():
            return goods
        goods = fewer


def check_no_free_production(firms: Sequence[Firm], top: Section, node: Axis, good: Axis) -> None:
    in_loops = obtainable(firms, np.zeros((len(node.names), len(good.names)), bool), np.arange(len(node.names)))
    if not in_loops.any():
        return
    nodes = _distinct(firms, np.flatnonzero(in_loops.any(axis=1)))
    by_firm = [_ways_of_producing(firm, in_loops[nodes], nodes) for firm in firms]
    ways = np.concatenate(by_firm, axis=1)
    flows = _levels_of_greatest_surplus(ways)[:, :, None] * ways
    surplus, turnover = flows.sum(axis=1), np.abs(flows).sum(axis=1)
    is_free = (surplus > _GAIN * turnover) & (surplus >= -_ROUNDING * turnover).all(axis=1, keepdims=True)
    for row, index in np.argwhere(is_free)[:1]:
        owners = np.repeat(np.arange(len(firms)), [own.shape[1] for own in by_firm])
        names = [firms[owner].name for owner in np.unique(owners[flows[row].any(axis=1)])]
        top.complain(
            "firms",
            f"{listed(names)} together make something from nothing at node {describe(node.names[nodes[row]])}: "
            f"they can supply one another's inputs and have any amount of {describe(good.names[index])} left over",
        )


def _distinct(firms: Sequence[Firm], nodes: Indices) -> Indices:
    """One of `nodes` for each set of technologies."""
    data: list[Array] = [firm.net for firm in firms if firm.net is not None]
    for production in (firm.production for firm in firms if firm.production is not None):
        which_tree = np.zeros(len(production.felicity))
        for number, own_nodes in enumerate(production.nodes_by_felicity.values()):
            which_tree[own_nodes] = number
        data += [which_tree, *production.parameters.values()]
    return nodes[np.sort(np.unique(np.column_stack(data)[nodes], axis=0, return_index=True)[1])]


def _ways_of_producing(firm: Firm, in_loops: Mask, nodes: Indices) -> Array:
    """Net outputs: node × way × good."""
    if firm.net is not None:
        return firm.net[nodes, None]
    from geicheck._parsing.formulas.production import output_of

    assert firm.production is not None
    random, goods = np.random.default_rng(0), in_loops.shape[1]
    count = np.clip(_MOST_CELLS // in_loops.size, 1, _MOST_BUNDLES)
    # The first bundle has the same amount of every input. The others spread ever wider, and some leave inputs out.
    spread = np.linspace(0, 3, count)[:, None]
    bundles = np.exp(spread * random.standard_normal((count, goods))) * (random.random((count, goods)) >= spread / 10)
    inputs = bundles * (in_loops & firm.production.depends_on.consumed[nodes])[:, None]
    scale = 1.0 if firm.constant_returns else _HUGE_SCALE
    ways = -inputs
    ways[:, :, firm.output] = np.nan_to_num(output_of(firm.production, scale * inputs.T, nodes).T / scale, posinf=0)
    return np.maximum(ways, -inputs)


def _levels_of_greatest_surplus(ways: Array) -> Array:
    """Node × way. One program holds all the nodes."""
    from scipy import optimize, sparse

    units = np.abs(ways).max(axis=1, keepdims=True)
    scaled = ways / np.where(units > 0, units, 1)
    sizes = np.abs(scaled).max(axis=2)
    sizes = np.where(sizes > 0, sizes, np.inf)
    scaled /= sizes[:, :, None]
    nodes, count, goods = ways.shape
    node, way, good = np.nonzero(scaled)
    shortfalls = sparse.csr_array(
        (-scaled[node, way, good], (node * goods + good, node * count + way)), shape=(nodes * goods, nodes * count)
    )
    found = optimize.linprog(-scaled.sum(axis=2).ravel(), shortfalls, np.zeros(nodes * goods), bounds=(0, 1))
    return np.maximum(found.x.reshape(nodes, count), 0) / sizes if found.success else np.zeros((nodes, count))
