"""Pseudo-equilibria: markets would clear, but for transfers that the contracts cannot deliver."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts import feasibility
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.event_tree import worth
from geicheck._verifier.numerics.least_squares import TINY, unit_columns
from geicheck._verifier.optimality.assessment import Optimality, assess_optimality
from geicheck._verifier.optimality.firms import firms_violation
from geicheck._verifier.prices.payoffs import balanced_ranks, generic_payoffs

# A singular value up to this many times the point's own error is noise in the prices or plans, not a direction.
RANK_MARGIN = 10.0
# The least and the most that counts as such noise. The tolerance plays no part: a loose one makes no rank drop.
RANK_NOISES = (1e-8, 1e-5)


@dataclass(frozen=True, eq=False)
class RankDrop:
    rank: int
    """The rank at these prices of the payoffs of the contracts that have neither issuing costs nor limits."""
    generic_rank: int
    """Their rank at almost all prices."""
    transfers: Array
    """What each agent must receive, beyond what the other contracts pay it: agent × state."""
    undeliverable: Array
    """The part of the transfers that lies outside the span of the payoffs: agent × state."""
    node: int = 0
    """The first node at which transfers cannot be delivered. The ranks are those there."""


@np.errstate(all="ignore")
def pseudo_equilibrium(economy: Economy, candidate: Candidate, tol: float) -> RankDrop | None:
    """The rank drop, if the prices and the allocation form a pseudo-equilibrium that is no equilibrium.

    Positions in contracts without costs or limits are ignored. In their place agents may trade, at each inner node, in
    a subspace that holds M(p) and has at most its generic rank. They must all be content with what they trade there.
    """
    unlimited = ((economy.min_holdings == -np.inf) & (economy.max_holdings == np.inf)).all(axis=0)
    if not (ignored := unlimited & ~economy.issuing_costs.any(axis=1)).any():
        return None
    ledger, tree, generic = Ledger(economy, candidate), economy.tree, generic_payoffs(economy)[:, ignored]
    wealth = ledger.supply_value[1:]
    payoffs, sizes = ledger.payoffs / wealth[:, None], ledger.delivery_scale / wealth[:, None]
    spans = [
        (
            *_directions((payoffs[states] / unit_columns(sizes[states])[1][:, None])[..., ignored]),
            balanced_ranks(generic[states]),
        )
        for _, states in tree.siblings
    ]
    if all(((values > RANK_NOISES[1]).sum(axis=1) >= ranks).all() for _, values, ranks in spans):
        return None

    optimality = assess_optimality(ledger, tol)
    transfers = _transfers(optimality, ignored)
    error = np.max(
        [
            feasibility.goods_violation(ledger).size,
            feasibility.signs_violation(ledger).size,
            optimality.violation.size,
            firms_violation(ledger, tol).size,
            np.abs(ledger.contract_excess / feasibility.contract_scale(ledger))[:, ~ignored].max(initial=0.0),
            _valuation_error(optimality, transfers),
        ]
    )
    if optimality.satiated or not error <= tol:
        return None

    undeliverable, drops = np.zeros(transfers[:, 1:].shape), []
    for (rows, states), (directions, values, generic_ranks) in zip(tree.siblings, spans, strict=True):
        real = values > np.clip(RANK_MARGIN * error, *RANK_NOISES)
        span, relative = directions * real[:, None], np.moveaxis(transfers[:, states + 1] / wealth[states], 0, -1)
        outside = relative - span @ (span.mT @ relative)
        undeliverable[:, states] = np.moveaxis(outside, -1, 0) * wealth[states]
        own_wealth = (ledger.budget_scale[:, states + 1] / wealth[states]).max(axis=2).T[:, None]
        missing = _directions(outside / own_wealth / np.sqrt(len(transfers)))[1]
        missing, ranks = (missing > max(RANK_MARGIN * tol, RANK_NOISES[0])).sum(axis=1), real.sum(axis=1)
        if (missing > np.maximum(generic_ranks - ranks, 0)).any():
            return None
        drops += [(int(ranks[k]), int(generic_ranks[k]), int(tree.inner[rows[k]])) for k in np.flatnonzero(missing)[:1]]
    return RankDrop(*drops[0][:2], transfers[:, 1:], undeliverable, drops[0][2]) if drops else None


def _directions(matrices: Array) -> tuple[Array, Array]:
    """The left singular vectors and the singular values."""
    return np.linalg.svd(np.clip(np.nan_to_num(matrices), -1 / TINY, 1 / TINY), full_matrices=False)[:2]


def _transfers(optimality: Optimality, ignored: Mask) -> Array:
    """What each agent needs at each node, including what it takes to pay there for its later transfers."""
    ledger, tree = optimality.ledger, optimality.ledger.tree
    transfers = ledger.transfers + ledger.contract_outlay(ledger.portfolios * ~ignored)
    for rows, states in reversed(tree.siblings):
        transfers[:, tree.inner[rows]] += np.vecdot(optimality.state_prices[:, states], transfers[:, states + 1])
    return transfers


def _valuation_error(optimality: Optimality, transfers: Array) -> float:
    """Each agent must need nothing today, and all must agree on what each one's transfers are worth."""
    ledger, tree = optimality.ledger, optimality.ledger.tree
    scale = ledger.budget_scale[:, tree.inner].T + worth(tree, optimality.mean_state_prices, ledger.budget_scale.T[1:])
    own = tree.sum_over_children(optimality.state_prices * transfers[:, 1:], axis=1).T
    gaps = (np.abs(worth(tree, prices, transfers.T[1:]) - own) for prices in optimality.state_prices)
    return float(np.max([(np.abs(transfers[:, 0]) / scale[0]).max(), *((gap / scale).max() for gap in gaps)]))
