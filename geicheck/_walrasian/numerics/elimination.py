"""Linear systems with the shape of a tree, solved by block elimination from the leaves up, at a cost linear in nodes.

Node n has a vector of unknowns y_n. With a its parent and m its children, its equations are

    A_n y_n + B_n y_a + Σ_m C_mᵀ y_m = b_n.

Eliminating a child leaves the Schur complement A_n − Σ_m C_mᵀ A_m⁻¹ B_m in its parent's equations.
"""

from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._walrasian.numerics.logarithms import UNDERFLOW, nonzero
from geicheck._walrasian.numerics.tree import Nodes, Tree

MANY = 1000
"""Entries, beyond which the cost of a call no longer counts."""
MANY_COLUMNS = 200
"""With more right-hand sides than this, an inverse saves more time than its lost digits cost."""
RIDGE = 1e-14
"""Added to the unit diagonal of a matrix that may be singular to rounding."""
ADJUGATE, ADJUGATE_SIGNS = np.array([3, 1, 2, 0]), np.array([1.0, -1.0, -1.0, 1.0])
"""Of a 2 × 2 matrix, flat."""
PIVOT_PREFERENCE = 2.0
"""A constraint's largest entry, so that the unknown which dominates it is solved from it and keeps all its digits."""


class Blocks(NamedTuple):
    """The matrices of one layer. B and C link only a node's last few unknowns with its parent's first few."""

    own: Array
    """A: batch × node × unknown × unknown."""
    by_parent: Array
    """B: batch × node × linked unknown × parent's linked unknown."""
    to_parent: Array
    """C, of the same shape."""


class Pattern(NamedTuple):
    """What is known of the unknowns of one layer."""

    primal: Mask
    """By unknown: its own curvature sets its scale. The others are multipliers, whose diagonal may be 0."""
    fixed: Mask | None = None
    """Batch × node × unknown: those that stay 0, and whose equations are left out."""


class Factors(NamedTuple):
    """Matrices A, held as S A S with a diagonal S. An explicit inverse loses digits that stiff links need."""

    scaled: Array
    scale: Array

    @classmethod
    def of(cls, matrices: Array, pattern: Pattern | None) -> "Factors":
        return cls(matrices, np.ones((1, 1, 1))) if pattern is None else cls(*equilibrated(matrices, pattern))

    def solve(self, right: Array) -> Array:
        """A⁻¹ right, or NaN if an A is singular."""
        scale = self.scale[..., None]
        try:
            if right.shape[3] > MANY_COLUMNS:
                return (scale * np.linalg.inv(self.scaled) * scale.mT) @ right
            return scale * np.linalg.solve(self.scaled, scale * right)
        except np.linalg.LinAlgError:
            return np.full_like(right, np.nan)


class TreeSystem:
    """The eliminated system. The inner nodes' A is overwritten with its Schur complement."""

    def __init__(self, tree: Tree, inner: Blocks, leaves: Blocks, patterns: tuple[Pattern, Pattern] | None) -> None:
        """Without `patterns` the blocks must be well scaled already."""
        self.tree, self.inner, self.leaves = tree, inner, leaves
        (of_inner, of_leaves), (rows, columns) = patterns or (None, None), leaves.by_parent.shape[2:]
        linked = inner.own[..., :columns, :columns]
        self.leaf_inverse = inverse(leaves.own, of_leaves)
        response = product(-self.leaf_inverse[..., -rows:, -rows:], leaves.by_parent)
        tree.leaves.add_products(linked, leaves.to_parent, response)
        self.without_leaves = inner.own.copy() if tree.dates else inner.own
        """The inner nodes' A once the leaves alone are eliminated."""
        self._dates: list[tuple[Nodes, Factors, Array]] = []
        """From the last date back, each with its A and −A⁻¹ B."""
        for date in reversed(tree.dates):
            own, by_parent, to_parent = (matrices[:, date.span] for matrices in inner)
            factors, right = Factors.of(own, _within(of_inner, date.span)), np.zeros((*own.shape[:3], columns))
            right[:, :, -by_parent.shape[2] :] = -by_parent
            self._dates.append((date, factors, response := factors.solve(right)))
            date.add_products(linked, to_parent, response[:, :, -by_parent.shape[2] :])
        self._root = Factors.of(inner.own[:, :1], _within(of_inner, slice(1)))

    def solve(self, inner: Array, leaves: Array) -> tuple[Array, Array]:
        """y for the right-hand sides b, each batch × node × unknown × any. `inner` is overwritten."""
        leaves = product(self.leaf_inverse, leaves)
        _pass_up(self.tree.leaves, self.leaves.to_parent, leaves, inner)
        inner = self.solve_inner(inner)
        return inner, leaves + self.leaf_response(inner)

    def solve_inner(self, right: Array) -> Array:
        """The inner nodes' y, in place of a b from which the leaves have been eliminated."""
        for date, factors, _ in self._dates:
            right[:, date.span] = factors.solve(right[:, date.span])
            _pass_up(date, self.inner.to_parent[:, date.span], right[:, date.span], right)
        right[:, :1] = self._root.solve(right[:, :1])
        for date, _, response in reversed(self._dates):
            right[:, date.span] += date.times_parents(response, right[:, :, : response.shape[3]])
        return right

    def leaf_response(self, inner: Array) -> Array:
        """−A⁻¹ B y_a at each leaf."""
        rows, columns = self.leaves.by_parent.shape[2:]
        moved = self.tree.leaves.times_parents(self.leaves.by_parent, -inner[:, :, :columns])
        return product(self.leaf_inverse[..., -rows:], moved)


def _pass_up(nodes: Nodes, to_parent: Array, solved: Array, right: Array) -> None:
    rows, columns = to_parent.shape[2:]
    nodes.add_products(right[:, :, :columns], to_parent, -solved[:, :, -rows:])


def product(left: Array, right: Array) -> Array:
    """left @ right. For very many tiny matrices it is quicker as a sum of outer products."""
    if left.shape[-1] == 1:
        return left * right
    if left.shape[-1] == 2 and right.shape[-1] == 1 and left.size > MANY:
        return left[..., :1] * right[..., :1, :] + left[..., 1:] * right[..., 1:, :]
    return left @ right


def diagonal(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.einsum("...kk->...k", matrices)


def inverse(matrices: Array, pattern: Pattern | None) -> Array:
    """Each inverse, with zeros in the rows and columns of fixed unknowns. NaN if a matrix is singular."""
    if matrices.shape[-1] == 2 and (pattern is None or pattern.fixed is None):
        entries = matrices.reshape(-1, 4)
        determinants = entries[:, 0] * entries[:, 3] - entries[:, 1] * entries[:, 2]
        return (entries.take(ADJUGATE, axis=1) * ADJUGATE_SIGNS / determinants[:, None]).reshape(matrices.shape)
    try:
        if pattern is None:
            return np.asarray(np.linalg.inv(matrices), float)
        scaled, scale = equilibrated(matrices, pattern)
        return np.linalg.inv(scaled) * scale[..., :, None] * scale[..., None, :]
    except np.linalg.LinAlgError:
        return np.full_like(matrices, np.nan)


def equilibrated(matrices: Array, pattern: Pattern, scaled_like: Array | None = None) -> tuple[Array, Array]:
    """S A S and the diagonal of S, which gives primal unknowns a unit diagonal, and the others entries of order 1."""
    sizes = np.abs(matrices if scaled_like is None else scaled_like)
    free = 1.0 if pattern.fixed is None else ~pattern.fixed
    scale = pattern.primal * free / np.sqrt(diagonal(sizes) + UNDERFLOW)
    largest = np.maximum((sizes * scale[..., None, :]).max(axis=-1) / PIVOT_PREFERENCE, np.sqrt(diagonal(sizes)))
    scale = np.where(pattern.primal, scale, free / nonzero(largest))
    scaled = matrices * scale[..., :, None] * scale[..., None, :]
    diagonal(scaled)[...] += RIDGE * pattern.primal + (1.0 - free)
    return scaled, scale


def _within(pattern: Pattern | None, span: slice) -> Pattern | None:
    return pattern if pattern is None or pattern.fixed is None else pattern._replace(fixed=pattern.fixed[:, span])
