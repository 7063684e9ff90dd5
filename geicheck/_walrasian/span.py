"""The asset span at each inner node: the payoffs that the frictionless contracts can deliver to its children.

M[child, contract] is the payoff as a part of the value of the child's supply. Agents trade *basis assets*, each of
which pays in one pivot child and in no other pivot. Positions in them stay bounded where M loses rank and portfolios
do not. Nodes with the same number of children and the same rank are handled at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._walrasian.contracts import Contracts, Payoffs
from geicheck._walrasian.numerics.logarithms import nonzero

ROUNDING = 1e-14
"""A sum that is this small a part of its terms is 0."""
PIVOT_RANGE = 15.0
"""The widest gap in log value between children that pivoting heeds. A wider one would amplify rounding."""
RANK_TOLERANCE = 1e-10
"""Singular values below this part of the largest are noise. The paper's own economy has a real one at 1e-6."""


@dataclass(frozen=True, eq=False)
class BasisAssets:
    """A node whose rank is less than the number of assets has zeros for the rest."""

    ranks: Indices
    payoffs: Array
    """As a part of each node's supply: node × asset."""
    pivots: Indices
    """The child at which each asset pays exactly 1: inner node × asset."""
    change_of_basis: Array
    """The combination of orthonormal directions that makes each asset: inner node × direction × asset."""
    is_portfolio: Mask
    """By inner node: whether its assets are portfolios of the contracts, and not claims to the children's supply."""

    @property
    def exists(self) -> Mask:
        """Inner node × asset."""
        return np.arange(self.payoffs.shape[1]) < self.ranks[:, None]


class Decomposition(NamedTuple):
    """M = left · diag(singular) · rightᵀ at each inner node, padded with zeros."""

    left: Array
    """Node × direction."""
    singular: Array
    """Inner node × direction."""
    right: Array
    """Inner node × contract × direction, with as many directions as contracts."""


class Span:
    def __init__(self, contracts: Contracts, prices: Array, payoffs: Payoffs, same_as: "Span | None" = None) -> None:
        """`same_as` is the span at other prices, if M is known not to depend on them."""
        self.contracts = contracts
        self.tree = contracts.units.data.tree
        self.values = contracts.units.value_at(prices)
        self.payoffs, self._same_as = payoffs, same_as

    @cached_property
    def matrix(self) -> Array:
        """M, for scaled units: node × frictionless contract."""
        scaled = self.payoffs.by_node * self.contracts.scale_at_parent / self.values[:, None]
        return scaled[:, self.contracts.frictionless]

    @cached_property
    def svd(self) -> Decomposition:
        if self._same_as is not None:
            return self._same_as.svd
        (nodes, count), inner = self.matrix.shape, self.tree.inner.count
        svd = Decomposition(np.zeros((nodes, count)), np.zeros((inner, count)), np.zeros((inner, count, count)))
        matrix = np.where(np.isfinite(self.matrix), self.matrix, 0.0)
        for rows, children in self.tree.siblings if count else ():
            left, singular, right = np.linalg.svd(matrix[children], full_matrices=children.shape[1] < count)
            svd.left[children, : left.shape[2]], svd.singular[rows, : left.shape[2]] = left, singular
            svd.right[rows] = right.swapaxes(1, 2)
        return svd

    def ranks(self, tolerance: float = RANK_TOLERANCE) -> Indices:
        """By inner node."""
        return (self.svd.singular > tolerance * self.svd.singular[:, :1]).sum(axis=1)

    def groups(self, ranks: Indices) -> Iterator[tuple[Indices, Indices, int]]:
        """Inner nodes, their children and their common rank, which is positive."""
        for rows, children in self.tree.siblings:
            for rank in set(ranks[rows].tolist()) - {0}:
                alike = ranks[rows] == rank
                yield rows[alike], children[alike], rank

    def basis(self, ranks: Indices, count: int, directions: Array | None = None) -> BasisAssets:
        """`count` assets along the strongest directions of M, or along others (node × direction, orthonormal)."""
        inner = self.tree.inner.count
        payoffs, pivots = np.zeros((self.tree.count, count)), np.zeros((inner, count), np.intp)
        change_of_basis, is_portfolio = np.zeros((inner, count, count)), np.zeros(inner, bool)
        for rows, children, rank in self.groups(ranks):
            if rank == children.shape[1]:
                pivots[rows, :rank], payoffs[children, :rank] = children, np.eye(rank)
                continue
            along = (self.svd.left if directions is None else directions)[children, :rank]
            chosen = np.arange(len(rows))[:, None], _pivots(along, self.values[children])
            change = np.linalg.inv(along[chosen])
            paid = along @ change
            paid[np.abs(paid) < ROUNDING * np.abs(change).max(axis=1, keepdims=True)] = 0.0
            paid[chosen] = np.eye(rank)
            pivots[rows, :rank], payoffs[children, :rank] = children[chosen], paid
            change_of_basis[rows, :rank, :rank], is_portfolio[rows] = change, directions is None
        return BasisAssets(ranks, payoffs, pivots, change_of_basis, is_portfolio)

    def replicating(self, basis: BasisAssets) -> Array:
        """The natural units of each contract in the assets that are portfolios: inner node × contract × asset."""
        portfolios = self._leading_portfolios(basis.ranks)[:, :, : basis.payoffs.shape[1]] @ basis.change_of_basis
        return portfolios * basis.is_portfolio[:, None, None]

    def portfolios(self, positions: Array, basis: BasisAssets, ranks: Indices, holdings: Array) -> Array:
        """The portfolios of least norm whose trades pay what `positions` in the basis assets do, or come closest.

        All are agent × inner node × (asset or frictionless contract). Only `ranks` directions of M are used.
        """
        along = np.zeros((1, self.tree.inner.count, basis.payoffs.shape[1], self.matrix.shape[1]))
        for layer in self.tree.with_parents:
            layer.add_products(along, basis.payoffs[None, layer.span, None], self.svd.left[None, layer.span, None])
        portfolios = holdings + np.einsum("nja,ina->inj", self._leading_portfolios(ranks) @ along[0].mT, positions)
        redundant = np.arange(self.matrix.shape[1]) >= ranks[:, None]
        if len(rows := np.flatnonzero(redundant.any(axis=1))):
            right = self.svd.right[rows] * redundant[rows, None]
            null_space = self._scale[rows, :, None] * np.where(np.abs(right) < ROUNDING, 0.0, right)
            null_space /= nonzero(np.abs(null_space).max(axis=1, keepdims=True))
            portfolios[:, rows] -= np.einsum(
                "njk,ink->inj", null_space @ np.linalg.pinv(null_space), portfolios[:, rows]
            )
        return portfolios

    @property
    def _scale(self) -> Array:
        return self.contracts.scale[:, self.contracts.frictionless]

    def _leading_portfolios(self, ranks: Indices) -> Array:
        """Those whose payoffs are the strongest directions of M: inner node × contract × direction."""
        leading = np.arange(self.svd.singular.shape[1]) < ranks[:, None]
        return self._scale[:, :, None] * self.svd.right * (leading / nonzero(self.svd.singular))[:, None]


def _pivots(directions: Array, values: Array) -> Indices:
    """Gram–Schmidt with pivoting on the rows of `directions` (node × child × direction).

    The children with the highest prices come first, so that no first-order condition loses a cheap one in rounding.
    """
    logs = np.log(values / values.max(axis=1, keepdims=True))
    rest = directions.mT * np.exp(logs * PIVOT_RANGE / np.maximum(-logs.min(axis=1), PIVOT_RANGE)[:, None])[:, None]
    nodes, pivots = np.arange(len(rest)), np.empty(rest.shape[:2], np.intp)
    for number in range(rest.shape[1]):
        norms = np.einsum("ndc,ndc->nc", rest, rest)
        pivots[:, number] = pivot = norms.argmax(axis=1)
        if number + 1 < rest.shape[1]:
            row = rest[nodes, :, pivot]
            rest -= row[:, :, None] * ((row / norms[nodes, pivot, None])[:, None] @ rest)
    return pivots
