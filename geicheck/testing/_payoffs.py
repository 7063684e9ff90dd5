"""What contracts pay at given prices, R = p · D + (the price of a long-lived contract), and its rank by node."""

from typing import NamedTuple

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array

RANK_TOL = 1e-10
"""With each contract's payoffs scaled to length 1, singular values below this are rounding error."""


class Span(NamedTuple):
    """Of the contracts at one node with children."""

    children: int
    rank: int
    condition: float
    """The largest singular value over the least that counts for the rank."""


def payoffs(economy: Economy, p: Array, q_by_node: Array) -> Array:
    """R: state × contract."""
    return np.einsum("jsl,sl->sj", economy.deliveries, p[1:]) + economy.long_lived * q_by_node[1:]


def states_after(economy: Economy) -> dict[int, np.ndarray]:
    """For each node with children, those as states."""
    return {int(node): np.flatnonzero(economy.parents[1:] == node) for node in economy.tree.inner}


def spans(economy: Economy, p: Array, q_by_node: Array) -> list[Span]:
    found, table = [], payoffs(economy, p, q_by_node)
    for states in states_after(economy).values():
        lengths = np.linalg.norm(table[states], axis=0)
        singular = np.linalg.svd(table[states] / np.where(lengths > 0, lengths, 1), compute_uv=False)
        counted = singular[singular > RANK_TOL]
        found.append(Span(len(states), len(counted), counted[0] / counted[-1] if len(counted) else 1.0))
    return found


def generic_spans(economy: Economy) -> list[Span]:
    """At prices with no coincidences, and on the economy's own scale."""
    generator, nodes = np.random.default_rng(0), len(economy.nodes)
    sizes = np.abs(economy.deliveries).max(axis=(0, 1), initial=0)
    p = generator.uniform(1, 2, (nodes, len(economy.goods))) / np.where(sizes > 0, sizes, 1)
    values = np.abs(economy.deliveries * p[1:]).max(axis=(1, 2), initial=0)
    q = generator.uniform(1, 2, (nodes, len(values))) * values * economy.tree.has_children[:, None]
    return spans(economy, p, q)
