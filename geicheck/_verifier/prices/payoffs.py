"""What the contracts pay at given prices, and in how many directions at each node."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array, Indices
from geicheck._verifier.numerics.least_squares import TINY, unit_columns, unit_rows

# Relative singular values below this are noise in prices that were computed in doubles.
RANK_NOISE = 1e-10


@dataclass(frozen=True)
class PayoffRank:
    """At one inner node: the one whose payoffs have lost the most rank, or else are nearest to losing some."""

    rank: int
    generic_rank: int
    """The rank at almost all prices."""
    condition: float
    """The ratio of the largest singular value of M(p) to the smallest that counts towards its rank."""
    node: int = 0
    complete: bool = True
    """Whether the payoffs span the children of every inner node."""


def payoff_matrix(economy: Economy, p: Array, q: Array | None = None) -> Array:
    """M(p): state × contract, in each state's numeraire. Given q by node, it includes resale."""
    payoffs = np.einsum("jsl,sl->sj", economy.deliveries, p[1:])
    if q is None or q.ndim == 1:
        return payoffs
    return payoffs + np.where(economy.long_lived & economy.tree.has_children[1:, None], q[1:], 0.0)


def balanced_ranks(matrices: Array, noise: float = RANK_NOISE) -> Indices:
    """The rank of each, whatever the units of its rows and columns."""
    if matrices.size == 0:
        return np.zeros(len(matrices), int)
    values = np.linalg.svd(unit_rows(unit_columns(unit_rows(matrices))[0]), compute_uv=False)
    return (values > noise * values[:, :1]).sum(axis=1)


def generic_payoffs(economy: Economy) -> Array:
    """M at spot prices and state prices that bear no special relation to one another, and value all goods alike."""
    amounts, tree, draw = economy.endowments.max(axis=(0, 1)), economy.tree, np.random.default_rng(0)
    p = draw.uniform(0.5, 2.0, economy.endowments.shape[1:]) / np.where(amounts > 0, amounts, 1.0)
    payoffs = payoff_matrix(economy, p)
    for rows, states in reversed(tree.siblings[1:]):
        state_prices = draw.uniform(0.5, 1.5, (*states.shape, 1)) / states.shape[1]
        payoffs[tree.inner[rows] - 1] += economy.long_lived * (state_prices * payoffs[states]).sum(axis=1)
    return payoffs


@np.errstate(all="ignore")
def payoff_rank(economy: Economy, p: Array, q: Array | None = None) -> PayoffRank:
    """A tree with long-lived contracts needs q by node."""
    tree, payoffs, generic = economy.tree, np.nan_to_num(payoff_matrix(economy, p, q)), generic_payoffs(economy)
    if not payoffs.size:
        return PayoffRank(0, 0, 1.0, complete=tree.depth == 0)
    ranks, generic_ranks, conditions = np.zeros((3, len(tree.inner)))
    for rows, states in tree.siblings:
        ranks[rows] = rank = balanced_ranks(payoffs[states])
        generic_ranks[rows] = np.maximum(rank, balanced_ranks(generic[states]))
        sizes = np.maximum(np.abs(payoffs[states]).max(axis=(1, 2), keepdims=True), TINY)
        values = np.linalg.svd(payoffs[states] / sizes, compute_uv=False)
        smallest = np.maximum(values[np.arange(len(rows)), rank - 1], TINY)
        conditions[rows] = np.where(rank > 0, values[:, 0] / smallest, 1.0)
    row = np.lexsort((-conditions, ranks - generic_ranks))[0]
    complete = bool((ranks == np.bincount(tree.parent_rows)).all())
    return PayoffRank(int(ranks[row]), int(generic_ranks[row]), float(conditions[row]), int(tree.inner[row]), complete)
