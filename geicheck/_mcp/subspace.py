"""The subspace of transfers between states that agents can trade, and the coordinates in which it is written.

Agents trade payoffs Bθ, where B is the identity in k pivot states and must span M(p)G. Unlike portfolios, B and θ
stay bounded where M loses rank. The choice of pivots is a chart of the Grassmann manifold of k-dimensional subspaces.
It serves until B grows large in it; then other states become the pivots.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import linear_sum_assignment

from geicheck._mcp.model import TINY, Point, ScaledEconomy, Variables
from geicheck._mcp.numerics import Indices, Mask
from geicheck._mcp.quantities import Quantities
from geicheck._support.arrays import Array

_LARGEST_ENTRY = 3.0
"""A chart is kept until some state's present value in a direction is this many times the pivot state's."""
_RANK_DROP = 1e-7
"""A direction that pays less than this share of the strongest may be one that has vanished."""
_LEAST_LOG_WEIGHT = -16.0
"""States count by σ in choosing pivots, but never so little that rounding in a dearer state outweighs them."""


@dataclass(frozen=True, eq=False)
class Subspace:
    """The payoff directions to which agents are confined."""

    scaled: ScaledEconomy
    rank: int
    contracts: Indices
    """B must span their payoffs, which have `rank` dimensions at generic prices."""

    @classmethod
    def full(cls, scaled: ScaledEconomy) -> "Subspace":
        return cls(scaled, scaled.rank, np.flatnonzero(scaled.structure.free_contracts))

    def confine(self, x: Point, rank: int) -> "Subspace":
        """Only the `rank` contracts whose payoffs at x are furthest from dependent. x is restated in their span."""
        if rank == self.rank:
            return self
        subspace = Subspace(self.scaled, rank, self.contracts[_most_independent(self.payoffs(x), rank)])
        subspace.enter(x, x.position @ x.basis.T)
        return subspace

    def payoffs(self, x: Point) -> Array:
        return Quantities(self.scaled, x).payoffs[:, self.contracts]

    def rank_at(self, x: Point) -> int:
        """How many of the directions still pay at x's prices."""
        if self.rank < 2:
            return self.rank
        payoffs = self.payoffs(x)
        return min(self.rank, int(np.linalg.matrix_rank(payoffs / payoffs.max(axis=0), rtol=_RANK_DROP)))

    def unused(self, variables: Variables) -> Mask:
        """The variables of the directions beyond `rank`."""
        mask = variables.filled(False)
        for table in (mask.kappa, mask.basis, mask.coordinates, mask.coordinates.T, mask.position):
            table[..., self.rank :] = True
        return mask.vector

    def enter(self, x: Point, transfers: Array) -> None:
        """Give x the basis that its prices imply, and the positions nearest to `transfers` (agent × state)."""
        for table in (x.basis, x.pivots, x.coordinates, x.combinations, x.position):
            table[...] = 0.0
        if self.rank:
            paying = self.scaled.structure.paying
            orthonormal = np.linalg.svd(self.payoffs(x)[paying], full_matrices=False)[0]
            x.basis[paying, : self.rank] = orthonormal[:, : self.rank]
            x.position[:] = transfers @ x.basis
            self._pivot(x)
        self.change_coordinates(x)

    def change_coordinates(self, x: Point) -> None:
        """Restate x in the chart that suits it best. Prices and transfers stay as they are."""
        x.prior[:], x.kappa[:] = x.log_state_price, 0.0
        if not self.rank:
            return
        k, weights = self.rank, _weights(x)
        present_values = weights[:, None] * x.basis[:, :k] / (weights @ x.pivots[:, :k])
        if np.abs(present_values).max() > _LARGEST_ENTRY:
            self._pivot(x)
        payoffs = x.pivots[:, :k].T @ self.payoffs(x)
        chosen = _most_independent(payoffs, k)
        # With R's weight on its diagonal, damping B keeps the exact zeros of a contract that pays in few states.
        chosen = chosen[linear_sum_assignment(np.log(payoffs[:, chosen] + TINY), maximize=True)[1]]
        x.combinations[:, :k] = np.eye(len(x.combinations))[:, self.contracts[chosen]]
        x.coordinates[:k, :k] = payoffs[:, chosen]

    def _pivot(self, x: Point) -> None:
        k = self.rank
        states = _most_independent((_weights(x)[:, None] * x.basis[:, :k]).T, k)
        change = x.basis[states, :k]
        x.position[:, :k] = x.position[:, :k] @ change.T
        x.basis[:, :k] = np.linalg.lstsq(change.T, x.basis[:, :k].T, rcond=0)[0].T
        x.pivots[:] = 0.0
        x.basis[states, :k] = x.pivots[states, :k] = np.eye(k)


def _most_independent(matrix: Array, count: int) -> Indices:
    """The columns that pivoted QR takes first."""
    return np.sort(lapack.dgeqp3(matrix)[1][:count] - 1)


def _weights(x: Point) -> Array:
    return np.exp(np.maximum(x.log_state_price - x.log_state_price.max(), _LEAST_LOG_WEIGHT))
