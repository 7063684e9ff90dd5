"""The asset span as an unknown of its own, for payoffs that lose rank (see `rank_drop`).

At each node with more children than assets, the span is a point of the Grassmannian: orthonormal directions Y, with an
orthogonal complement N. The equations Nᵀ M = 0 tie it to the payoffs M. A step rotates Y to Y + N · rotation.
"""

from typing import NamedTuple

import numpy as np

from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.securities import Securities


class _Group(NamedTuple):
    """Nodes with the same rank and number of children."""

    rows: Indices
    children: Indices
    directions: Array
    """Y: node × child × direction."""
    complement: Array
    places: slice
    """Of their rotations, among all."""

    def rotations(self, steps: Array) -> Array:
        """Node × direction outside × direction inside × step."""
        return steps[self.places].reshape(len(self.rows), self.complement.shape[2], self.directions.shape[2], -1)


class UnknownSpan:
    def __init__(self, securities: Securities, directions: Array) -> None:
        self._securities, self._directions, self._groups, self.size = securities, directions, [], 0
        for rows, children, rank in securities.span.groups(securities.basis.ranks):
            if rank < children.shape[1]:
                along = directions[children, :rank]
                complement = np.linalg.qr(along, mode="complete")[0][:, :, rank:]
                places = slice(self.size, self.size + len(rows) * complement.shape[2] * rank)
                self._groups.append(_Group(rows, children, along, complement, places))
                self.size = places.stop

    def outside(self) -> Array:
        """Nᵀ M."""
        matrix = self._securities.span.matrix
        return np.concatenate([[], *((group.complement.mT @ matrix[group.children]).ravel() for group in self._groups)])

    def rotated(self, step: Array) -> Array:
        directions = self._directions.copy()
        for group in self._groups:
            moved = group.directions + group.complement @ group.rotations(step)[..., 0]
            directions[group.children, : moved.shape[2]] = np.linalg.qr(moved)[0]
        return directions

    def payoff_changes(self, steps: Array) -> Array:
        """Of the basis assets: node × asset × step."""
        basis = self._securities.basis
        changes = np.zeros((*basis.payoffs.shape, steps.shape[1]))
        for group in self._groups:
            rank = group.directions.shape[2]
            combined = basis.change_of_basis[group.rows, None, :rank, :rank].mT @ group.rotations(steps)
            moved = group.complement @ combined.reshape(*combined.shape[:2], -1)
            changes[group.children, :rank] = moved.reshape(*group.children.shape, rank, -1)
        return changes

    def slopes(self, price_changes: list[Array], steps: Array) -> Array:
        """The change in Nᵀ M: row × step. `price_changes` is by layer, as node × price × step."""
        span, places = self._securities.span, self._securities.places
        contracts, data, inner = span.contracts, span.contracts.units.data, span.tree.inner.count
        of_goods = np.concatenate([change[:, places.goods] for change in price_changes])
        payoffs = data.deliveries @ of_goods
        payoffs[1:inner, contracts.resold] += price_changes[0][1:, places.resold]
        payoffs = (payoffs * contracts.scale_at_parent[:, :, None])[:, contracts.frictionless]
        changes = (payoffs - span.matrix[:, :, None] * (contracts.units.supply[:, None] @ of_goods)) / span.values[
            :, None, None
        ]
        rows = [np.zeros((0, steps.shape[1]))]
        for group in self._groups:
            by_price = group.complement.mT @ changes[group.children].reshape(*group.children.shape, -1)
            by_rotation = (span.matrix[group.children].mT @ group.directions)[:, None] @ group.rotations(steps)
            rows.append((by_price.reshape(by_rotation.shape) - by_rotation).reshape(-1, steps.shape[1]))
        return np.vstack(rows)
