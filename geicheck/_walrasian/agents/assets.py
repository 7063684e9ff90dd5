"""The asset span: the payoffs that the cost-free contracts can deliver, M(p)[state, contract] = p · D.

Agents trade basis assets, each of which pays in one pivot state and in no other pivot state. Positions in
them stay bounded where the payoff matrix M(p) loses rank and portfolios do not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from geicheck._support.arrays import Array
from geicheck._walrasian.agents.population import Population

ROUNDING = 1e-14
"""A sum that is this small a part of its terms is 0."""
PIVOT_RANGE = 15.0
"""The widest gap in log value between states that pivoting heeds. A wider one would amplify rounding."""
RANK_TOLERANCE = 1e-10
"""Singular values below this part of the largest are noise. The paper's own economy has a real one at 1e-6."""


@dataclass(frozen=True, eq=False)
class BasisAssets:
    flows: Array
    """The goods that each delivers: asset × node × good, with none today."""
    payoffs: Array
    """Their value as a part of the state's supply: state × asset."""
    pivots: NDArray[np.intp]
    """The state in which each asset pays exactly 1."""
    change_of_basis: Array
    """The combination of the given directions that makes each asset."""


@dataclass(frozen=True, eq=False)
class Payoffs:
    """The cost-free contracts at given prices, each scaled to pay about the value of a state's supply."""

    contracts: NDArray[np.intp]
    units: Array
    """The natural units in one scaled unit."""
    deliveries: Array
    """D per scaled unit: contract × state × good."""
    supply: Array
    """State × good."""
    prices: Array
    """State × good, in any unit for each state."""

    @classmethod
    def of(cls, population: Population) -> "Payoffs":
        economy, prices, supply = population.economy, population.prices[1:], population.supply[1:]
        relative = np.einsum("jsl,sl->js", economy.deliveries, prices) / (prices * supply).sum(axis=1)
        largest = relative.max(axis=1, initial=0.0)
        contracts = np.flatnonzero(~economy.issuing_costs.any(axis=1) & (largest > 0))
        units = 1 / largest[contracts]
        return cls(contracts, units, economy.deliveries[contracts] * units[:, None, None], supply, prices)

    def at(self, prices: Array) -> "Payoffs":
        """The same contracts at other prices (node × good)."""
        return Payoffs(self.contracts, self.units, self.deliveries, self.supply, prices[1:])

    @cached_property
    def supply_value(self) -> Array:
        """The value of each state's supply."""
        return (self.prices * self.supply).sum(axis=1)

    @cached_property
    def matrix(self) -> Array:
        """M(p) as a part of each state's supply: state × contract."""
        return np.einsum("jsl,sl->sj", self.deliveries, self.prices) / self.supply_value[:, None]

    @cached_property
    def svd(self) -> tuple[Array, Array, Array]:
        return np.linalg.svd(self.matrix)

    def rank(self, tolerance: float = RANK_TOLERANCE) -> int:
        singular = self.svd[1]
        return int((singular > tolerance * singular.max(initial=0.0)).sum())

    def directions(self, rank: int) -> Array:
        """The leading left singular vectors: state × rank."""
        return self.svd[0][:, :rank]

    def _leading_portfolios(self, rank: int) -> Array:
        """The scaled portfolios whose payoffs are those directions: contract × rank."""
        _, singular, right = self.svd
        return right[:rank].T / singular[:rank]

    def basis(self, rank: int) -> BasisAssets:
        """The `rank` strongest directions of M(p), as portfolios of the real contracts."""
        if rank in (0, len(self.supply_value)):
            return self.basis_along(np.eye(len(self.supply_value), rank))
        pivots, change_of_basis, payoffs = self._pivoted(self.directions(rank))
        portfolios = self._leading_portfolios(rank) @ change_of_basis
        flat = self.deliveries.reshape(len(portfolios), -1)
        deliveries = portfolios.T @ flat
        deliveries[np.abs(deliveries) < ROUNDING * np.abs(portfolios).max(axis=0)[:, None] * flat.sum(0)] = 0
        return BasisAssets(self._flows(deliveries.reshape(rank, *self.supply.shape)), payoffs, pivots, change_of_basis)

    def basis_along(self, directions: Array) -> BasisAssets:
        """Any orthonormal `directions` (state × rank), as claims to parts of each state's supply."""
        pivots, change_of_basis, payoffs = self._pivoted(directions)
        return BasisAssets(self._flows(payoffs.T[:, :, None] * self.supply), payoffs, pivots, change_of_basis)

    def portfolios(self, transfers: Array, rank: int) -> Array:
        """The portfolios of least norm that come closest to `transfers` (agent × state, parts of supply)."""
        right = self.svd[2]
        portfolios = self.units[:, None] * (self._leading_portfolios(rank) @ (transfers @ self.directions(rank)).T)
        if 0 < rank < len(right):
            null_space = self.units[:, None] * np.where(np.abs(right[rank:]) < ROUNDING, 0.0, right[rank:]).T
            null_space /= np.abs(null_space).max(axis=0)
            portfolios -= null_space @ np.linalg.lstsq(null_space, portfolios)[0]
        return portfolios.T

    def _pivoted(self, directions: Array) -> tuple[NDArray[np.intp], Array, Array]:
        """The pivot states, the change of basis and the basis assets' payoffs, by QR with column pivoting.

        The states with the highest prices come first, so that no first-order condition loses a cheap state in rounding.
        """
        rank = directions.shape[1]
        if rank == 0:
            return np.zeros(0, np.intp), np.zeros((0, 0)), directions
        logs = np.log(self.supply_value / self.supply_value.max())
        priority = np.exp(logs * PIVOT_RANGE / max(-logs.min(), PIVOT_RANGE))
        pivots = lapack.dgeqp3(directions.T * priority)[1][:rank] - 1
        change_of_basis = np.linalg.inv(directions[pivots])
        payoffs = directions @ change_of_basis
        payoffs[np.abs(payoffs) < ROUNDING * np.abs(change_of_basis).max(axis=0)] = 0.0
        payoffs[pivots] = np.eye(rank)
        return pivots, change_of_basis, payoffs

    @staticmethod
    def _flows(deliveries: Array) -> Array:
        return np.concatenate([np.zeros((len(deliveries), 1, deliveries.shape[2])), deliveries], axis=1)
