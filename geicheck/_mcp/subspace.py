"""The subspace of transfers to a node's children that agents can trade, and the coordinates in which it is written.

Agents trade payoffs Bθ, where B is the identity in k pivot states and must span M G. Unlike portfolios, B and θ
stay bounded where M loses rank. The choice of pivots is a chart of the Grassmann manifold of k-dimensional subspaces.
It serves until B grows large in it; then other states become the pivots.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import Point
from geicheck._mcp.batches import Batch, batches_of, complete_pivoting
from geicheck._mcp.finite import finite, nonzero
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.model.prices import Prices
from geicheck._support.arrays import Array, Indices, Mask

RANK_DROP = 1e-7
"""A direction that pays less than this share of the strongest may be one that has vanished."""
_LARGEST_ENTRY = 3.0
"""A chart is kept until some state's present value in a direction is this many times the pivot state's."""
_LEAST_LOG_WEIGHT = -16.0
"""States count by σ in choosing pivots, but never so little that rounding in a dearer state outweighs them."""
_DEPENDENT, _NUDGE = 1e-13, 1e-9
"""Payoffs that are dependent to within the first are moved by the second, to complete a basis."""


@dataclass(frozen=True, eq=False)
class Subspace:
    """The payoff directions to which agents are confined."""

    mcp: EquilibriumModel
    ranks: Indices
    """By inner node."""
    contracts: Mask
    """Contract × inner node. B must span their payoffs, which have that rank at generic prices."""

    @classmethod
    def full(cls, mcp: EquilibriumModel) -> "Subspace":
        return cls(mcp, mcp.scaled.contracts.ranks, mcp.scaled.structure.free_contracts)

    @cached_property
    def batches(self) -> list[Batch]:
        return batches_of(self.mcp.scaled.economy.tree, self.ranks)

    def confine(self, x: Point, ranks: Indices) -> "Subspace":
        """Only as many contracts, whose payoffs at x are furthest from dependent. x is restated in their span."""
        lower = ranks < self.ranks
        if not lower.any():
            return self
        contracts, payoffs = self.contracts & ~lower, self.payoffs(x)
        for batch in batches_of(self.mcp.scaled.economy.tree, ranks * lower):
            _, chosen, _ = complete_pivoting(batch.matrices(payoffs), batch.rank, self.contracts.T[batch.rows])
            contracts[chosen, batch.rows[:, None]] = True
        subspace = Subspace(self.mcp, ranks, contracts)
        subspace.enter(x, self.transfers(x))
        return subspace

    def payoffs(self, x: Point) -> Array:
        """Contract × state, with zeros for the other contracts."""
        return finite(Prices(self.mcp.scaled, x).payoffs) * self.mcp.scaled.nodes.parent.take(self.contracts)

    def transfers(self, x: Point) -> Array:
        """Bθ: agent × state."""
        return (x.basis * self.mcp.scaled.nodes.parent.take(x.position)).sum(axis=1)

    def ranks_at(self, x: Point, tolerance: float = RANK_DROP) -> Indices:
        """How many of the directions still pay at x's prices."""
        scaled, ranks, payoffs = self.mcp.scaled, self.ranks.copy(), self.payoffs(x)
        # Deliveries of opposite signs may cancel, so they count apart in a contract's size.
        gross = finite((np.abs(scaled.contracts.deliveries) * Prices(scaled, x).spot_in_states).sum(axis=1))
        for batch in self.batches:
            sizes = batch.matrices(np.maximum(gross, np.abs(payoffs))).max(axis=1, keepdims=True)
            strengths = np.linalg.svd(batch.matrices(payoffs) / nonzero(sizes), compute_uv=False)[:, : batch.rank]
            ranks[batch.rows] = (strengths > tolerance * np.maximum(strengths[:, :1], 1.0)).sum(axis=1)
        return ranks

    def unused(self) -> Mask:
        """The variables of the directions beyond the ranks."""
        mask = self.mcp.variables.filled(False)
        mask.tilt[:] = mask.position[:] = beyond = np.arange(len(mask.tilt))[:, None] >= self.ranks
        mask.basis[:], mask.coordinates[:] = self.mcp.scaled.nodes.parent.take(beyond), beyond[:, None] | beyond
        return mask.vector

    def enter(self, x: Point, transfers: Array) -> None:
        """Give x the basis that its prices imply, and the positions that make the `transfers` (agent × state)."""
        for table in (x.basis, x.pivots, x.coordinates, x.combinations, x.position):
            table[...] = 0.0
        payoffs, tables = self.payoffs(x), self.mcp.variables.tables
        for batch in self.batches:
            matrices = batch.matrices(payoffs)
            matrices = matrices / nonzero(np.abs(matrices).max(axis=1, keepdims=True))
            _, chosen, weakest = complete_pivoting(matrices, batch.rank, self.contracts.T[batch.rows])
            basis = np.take_along_axis(matrices, chosen[:, None], axis=2)
            if (dependent := weakest < _DEPENDENT).any():
                nudge = _NUDGE * np.random.default_rng(0).standard_normal(basis.shape) * dependent[:, None, None]
                basis += nudge * tables["basis"].exists[0, batch.states, None]
            self._pivot(x, batch, basis, transfers)
        x.position[:] *= tables["position"].exists
        self.change_coordinates(x)

    def change_coordinates(self, x: Point) -> None:
        """Restate x in the chart that suits it best. Prices and transfers stay as they are."""
        x.prior[:], x.tilt[:] = Prices(self.mcp.scaled, x).log_state, 0.0
        if not self.batches:
            return
        payoffs = self.payoffs(x)
        x.combinations[:] = 0.0
        for batch in self.batches:
            k, rows, weights = batch.rank, batch.rows[:, None], _weights(x, batch)
            basis = batch.matrices(x.basis[:k])
            present_values = weights * basis / (weights * batch.matrices(x.pivots[:k])).sum(axis=1, keepdims=True)
            if (distorted := np.abs(present_values).max(axis=(1, 2)) > _LARGEST_ENTRY).any():
                self._pivot(x, batch.part(distorted), basis[distorted], self.transfers(x))
            at_pivots = batch.matrices(x.pivots[:k]).swapaxes(1, 2) @ batch.matrices(payoffs)
            # With R's weight on its diagonal, damping B keeps the exact zeros of a contract that pays in few states.
            directions, contracts, _ = complete_pivoting(at_pivots, k, self.contracts.T[batch.rows])
            chosen = np.take_along_axis(contracts, np.argsort(directions), axis=1)
            x.combinations[chosen, np.arange(k), rows] = 1.0
            x.coordinates[:k, :k, batch.rows] = np.moveaxis(
                np.take_along_axis(at_pivots, chosen[:, None], axis=2), 0, -1
            )

    def _pivot(self, x: Point, batch: Batch, basis: Array, transfers: Array) -> None:
        k = batch.rank
        children, _, _ = complete_pivoting(_weights(x, batch) * basis, k)
        change, states = (
            np.take_along_axis(basis, children[:, :, None], axis=1),
            np.take_along_axis(batch.states, children, axis=1),
        )
        try:
            basis = basis @ np.linalg.inv(change)
        except np.linalg.LinAlgError:
            basis = basis @ np.linalg.pinv(finite(change))
        x.basis.T[batch.states, :k], x.pivots[:, batch.states] = basis, 0.0
        x.basis.T[states, :k] = x.pivots.T[states, :k] = np.eye(k)
        x.position[:, :k, batch.rows] = transfers[:, states.T]


def _weights(x: Point, batch: Batch) -> Array:
    """Node × child × 1."""
    logs = x.log_state_price[1:][batch.states][:, :, None]
    return np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), _LEAST_LOG_WEIGHT))
