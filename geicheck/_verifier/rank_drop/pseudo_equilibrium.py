"""Pseudo-equilibria: markets would clear, but for transfers that the contracts cannot deliver."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.accounts import feasibility
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.optimality.assessment import Optimality, assess_optimality
from geicheck._verifier.prices.payoffs import (
    TINY,
    balanced_rank,
    generic_payoffs,
    payoff_matrix,
    unit_columns,
)

# A singular value up to this many times the point's own error is noise in the prices or plans, not a direction.
RANK_MARGIN = 10.0
# The least and the most that counts as such noise. The tolerance plays no part: a loose one makes no rank drop.
RANK_NOISES = (1e-8, 1e-5)


@dataclass(frozen=True, eq=False)
class RankDrop:
    rank: int
    """The rank of the cost-free contracts' payoffs at these prices."""
    generic_rank: int
    """Their rank at almost all prices."""
    transfers: Array
    """What each agent must receive, beyond what costly contracts pay it: agent × state."""
    undeliverable: Array
    """The part of the transfers that lies outside the span of the payoffs: agent × state."""


@np.errstate(all="ignore")
def pseudo_equilibrium(economy: Economy, candidate: Candidate, tol: float) -> RankDrop | None:
    """The rank drop, if the prices and the allocation form a pseudo-equilibrium that is no equilibrium.

    Positions in cost-free contracts are ignored. In their place agents may trade in a subspace that holds
    M(p) and has at most its generic rank, and they must all be content with what they trade there.
    """
    ledger = Ledger(economy, candidate)
    costly = np.array([contract.costly for contract in economy.contracts], dtype=bool)
    generic_rank = balanced_rank(generic_payoffs(economy)[:, ~costly])
    if generic_rank == 0:
        return None
    wealth = ledger.wealth[1:]
    sizes = unit_columns(payoff_matrix(economy, ledger.price_scale) / wealth[:, None])[1]
    payoffs = (ledger.payoffs / wealth[:, None] / sizes)[:, ~costly]
    if _basis(payoffs, RANK_NOISES[1]).shape[1] >= generic_rank:
        return None

    transfers = ledger.transfers - (ledger.portfolios * costly) @ ledger.incomes.T
    optimality = assess_optimality(ledger, tol)
    error = np.max(
        [
            feasibility.goods_violation(ledger).size,
            feasibility.signs_violation(ledger).size,
            optimality.violation.size,
            (np.abs(ledger.contract_excess) / ledger.position_scale)[costly].max(initial=0.0),
            _valuation_error(ledger, optimality, transfers),
        ]
    )
    if optimality.satiated or not error <= tol:
        return None

    span = _basis(payoffs, np.clip(RANK_MARGIN * error, *RANK_NOISES))
    relative = transfers[:, 1:] / wealth
    outside = relative - relative @ span @ span.T
    own_wealth = (ledger.budget_scale[:, 1:] / wealth).max(axis=1, keepdims=True)
    missing = _basis((outside / own_wealth).T / np.sqrt(len(outside)), max(RANK_MARGIN * tol, RANK_NOISES[0]))
    if not 0 < missing.shape[1] <= generic_rank - span.shape[1]:
        return None
    return RankDrop(span.shape[1], generic_rank, transfers[:, 1:], outside * wealth)


def _basis(matrix: Array, noise: float) -> Array:
    """Orthonormal columns for the directions in which `matrix` is larger than `noise`."""
    directions, values, _ = np.linalg.svd(np.clip(np.nan_to_num(matrix), -1 / TINY, 1 / TINY), full_matrices=False)
    return directions[:, values > noise]


def _valuation_error(ledger: Ledger, optimality: Optimality, transfers: Array) -> float:
    """By how much any agent values another's transfers differently from what that one pays today."""
    worth = optimality.state_prices @ transfers[:, 1:].T + transfers[:, 0]
    scale = ledger.budget_scale[:, 0] + ledger.budget_scale[:, 1:] @ optimality.mean_state_prices
    return float((np.abs(worth) / scale).max())
