"""Damped least squares, argmin ‖J s − b‖² + damping ‖s‖², for a dense J and for one with the shape of a tree."""

from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.numerics.elimination import Blocks, TreeSystem, diagonal
from geicheck._walrasian.numerics.tree import Tree

LEAST_DAMPING = 1e-16
"""Singular values at rounding level must not be inverted. They arise where solutions are not unique."""
LEAST_DAMPING_ON_A_TREE = 1e-11
"""Elimination forms 1 / damping, so this leaves a step five digits."""


def dense(matrix: Array, right: Array, damping: float) -> Array:
    """s, by QR, since the normal equations square the conditioning."""
    rows, columns = matrix.shape
    # With `right` as a last column, Q is never needed.
    stacked = np.zeros((rows + columns, columns + 1))
    stacked[:rows, :-1], stacked[:rows, -1] = matrix, right
    np.fill_diagonal(stacked[rows:], np.sqrt(damping + LEAST_DAMPING))
    if not np.isfinite(stacked).all():
        return np.full(columns, np.nan)
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))[:columns]
    return np.linalg.solve(triangle[:, :-1], triangle[:, -1])


class Equations(NamedTuple):
    """One layer of a square system T on a tree, with a batch of one.

    A node's last unknowns are its part of s, and its last equations are its rows of J s = b. The equations before those
    hold exactly, and determine the other unknowns.
    """

    blocks: Blocks
    right: Array
    """Node × equation."""
    exact: int
    """How many hold exactly."""


def on_tree(
    tree: Tree, inner: Equations, leaves: Equations, read: Indices, entered: Indices, damping: float
) -> tuple[Array, Array]:
    """s and b − J s, flat and in the order of the nodes.

    `read` lists the parent's unknowns that B reads, and `entered` the parent's equations that C enters. With ν the
    residuals and the multipliers of the exact equations, the conditions for a minimum are

        Tᵀν − damping · s = 0,      T · unknowns + residuals = right,

    which again have the shape of the tree.
    """
    size = inner.right.shape[1]
    linked = np.concatenate([read, size + entered])
    order = np.concatenate([linked, np.setdiff1d(np.arange(2 * size), linked)])
    (own, links, _), right = _conditions(inner, damping)
    leaf_blocks, leaf_right = _conditions(leaves, damping)
    links = links[:, :, order]
    system = TreeSystem(tree, Blocks(own[:, :, order[:, None], order], links, links), leaf_blocks, None)
    of_inner, of_leaves = system.solve(right[:, :, order], leaf_right)
    parts = [
        solution.reshape(len(layer.right), 2, layer.right.shape[1])[:, :, layer.exact :]
        for solution, layer in ((of_inner[:, :, np.argsort(order)], inner), (of_leaves, leaves))
    ]
    step, residual = (np.concatenate([part[:, half].ravel() for part in parts]) for half in (0, 1))
    return step, residual


def _conditions(layer: Equations, damping: float) -> tuple[Blocks, Array]:
    (blocks, right, exact), (nodes, size), read = layer, layer.right.shape, layer.blocks.by_parent.shape[-1]
    own = np.zeros((1, nodes, 2 * size, 2 * size))
    own[..., size:, :size], own[..., :size, size:] = blocks.own, blocks.own.swapaxes(2, 3)
    diagonal(own)[..., exact:size], diagonal(own)[..., size + exact :] = -damping - LEAST_DAMPING_ON_A_TREE, 1.0
    links = np.zeros((1, nodes, 2 * size, read + blocks.to_parent.shape[-1]))
    links[..., size:, :read], links[..., :size, read:] = blocks.by_parent, blocks.to_parent
    return Blocks(own, links, links), np.hstack([np.zeros_like(right), right])[None, :, :, None]
