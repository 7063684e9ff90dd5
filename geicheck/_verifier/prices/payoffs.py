"""What the contracts pay at given spot prices, and in how many directions."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.violation import finite

# Relative singular values below this are noise in prices that were computed in doubles.
RANK_NOISE = 1e-10
# The least positive number that is divided by, far enough from underflow to survive a product.
TINY = 1e-150


@dataclass(frozen=True)
class PayoffRank:
    rank: int
    generic_rank: int
    """The rank at almost all spot prices."""
    condition: float
    """The ratio of the largest singular value of M(p) to the smallest that counts towards its rank."""


def payoff_matrix(economy: Economy, p: Array) -> Array:
    """M(p): state × contract, in each state's numeraire."""
    return np.einsum("jsl,sl->sj", economy.deliveries, p[1:])


def issuing_costs(economy: Economy, p: Array) -> Array:
    """p_0 · D_0, by contract."""
    return economy.issuing_costs @ p[0]


def when(economy: Economy, node: int) -> str:
    return f"in state {economy.nodes[node]}" if node else "today"


def unit_columns(matrix: Array) -> tuple[Array, Array]:
    """The matrix with each column divided by its largest entry, and those entries (1 for a zero column)."""
    matrix = finite(matrix)
    sizes = np.abs(matrix).max(axis=0, initial=0.0)
    sizes = np.where(sizes > TINY, sizes, 1.0)
    return matrix / sizes, sizes


def balanced_rank(matrix: Array, noise: float = RANK_NOISE) -> int:
    """The rank, whatever the units of the rows and columns."""
    if matrix.size == 0:
        return 0
    balanced = unit_columns(unit_columns(matrix.T)[0].T)[0]
    balanced = unit_columns(balanced.T)[0]
    values = np.linalg.svd(balanced, compute_uv=False)
    return int((values > noise * values[0]).sum())


def generic_payoffs(economy: Economy) -> Array:
    """M at prices that bear no special relation to one another, and give all goods a similar value."""
    amounts = economy.endowments.max(axis=(0, 1))
    draws = np.random.default_rng(0).uniform(0.5, 2.0, economy.endowments.shape[1:])
    return payoff_matrix(economy, draws / np.where(amounts > 0, amounts, 1.0))


def payoff_rank(economy: Economy, p: Array) -> PayoffRank:
    with np.errstate(all="ignore"):
        payoffs = np.nan_to_num(payoff_matrix(economy, p))
        rank = balanced_rank(payoffs)
        condition = 1.0
        if rank:
            values = np.linalg.svd(payoffs / np.abs(payoffs).max(), compute_uv=False)
            condition = float(values[0] / max(values[rank - 1], TINY))
        return PayoffRank(rank, max(rank, balanced_rank(generic_payoffs(economy))), condition)
