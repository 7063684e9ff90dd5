"""Plans for a candidate that gives prices alone.

Each agent's problem is solved at those prices. An agent may be indifferent between several plans, as when storage
returns exactly what a bond does. We call that a tie. True prices clear the markets with only some of those plans, so
`market_clearing` chooses among them.
"""

from dataclasses import replace

import numpy as np

from geicheck._audit.market_clearing import best_amounts
from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier import find_ties, judge
from geicheck._walrasian import NoOptimum, best_responses

DEFAULT_TOL = 1e-6
# The part of the tolerance within which a choice counts as breaking even, and a budget as balanced.
TIE_SHARE = 0.5
# Choices that differ by more than this part of their price are not a tie, however lax the tolerance.
MAX_TIE_TOLERANCE = 1e-4
# The accuracy asked of demands, far beyond the tolerance since near a rank drop their errors are magnified.
EXACT_DEMAND = 1e-11
# Budgets that are off by no more than this count as exact: it is the linear program's own tolerance.
EXACT_BUDGETS = 1e-10
# A change of plan that is less than this part of the error is not worth making.
LEAST_CHANGE = 1e-3
# Errors below this are the rounding of doubles, which no other choice of plans would lower.
NEGLIGIBLE_ERROR = 1e-12
# Products of a few numbers of this size stay finite. q may be its cube, as under extreme risk aversion.
LARGEST_NUMBER = 1e50
# The linear program is exact only to its tolerance, and its scales depend on the plans, so it is solved repeatedly.
ROUNDS = 3


def complete(
    economy: Economy, prices: Candidate, tol: float = DEFAULT_TOL, portfolios: Array | None = None
) -> Candidate:
    """`prices` with optimal plans. Where those are not unique, with the ones that clear markets best.

    Given `portfolios`, agent × node × contract, take the place of the optimal ones, so that budgets show any fault.
    Raises `NoOptimum` if an agent has no best plan, as with an arbitrage.
    """
    candidate = with_portfolios(economy, with_best_plans(economy, prices, tol), portfolios)
    return clear_markets(economy, candidate, tol, trade=portfolios is None)


def clear_markets(economy: Economy, candidate: Candidate, tol: float, *, trade: bool) -> Candidate:
    """The plans that clear markets best, among those as good as the candidate's. Portfolios change only if `trade`."""
    tie_tol = tie_tolerance(tol)
    exact, error = _minimise_imbalance(economy, candidate, tie_tol, min(tie_tol, EXACT_BUDGETS), trade)
    if error <= tol:
        return exact
    # Ties at rounded prices cost a little. Plans that miss their budgets by that much are kept only if they pass.
    relaxed, error = _minimise_imbalance(economy, exact, tie_tol, tie_tol, trade)
    return relaxed if error <= tol else exact


def with_best_plans(economy: Economy, prices: Candidate, tol: float) -> Candidate:
    """Exact demands. If an arbitrage within `tol` leaves none, demands that take it for a tie."""
    prices, tie_tol = replace(prices, plans=(), firms=()), tie_tolerance(tol)
    if not is_computable(prices):
        raise NoOptimum("The prices are too large to compute with.")
    try:
        return best_responses(economy, prices, min(tie_tol, EXACT_DEMAND))
    except NoOptimum:
        return best_responses(economy, prices, tie_tol)


def _minimise_imbalance(
    economy: Economy, candidate: Candidate, tie_tol: float, slack: float, trade: bool
) -> tuple[Candidate, float]:
    """The best plans among ties within `tie_tol`, with budgets off by `slack` at most, and their largest error."""
    error = _imbalance(economy, candidate)
    for _ in range(ROUNDS):
        if error <= NEGLIGIBLE_ERROR:
            break
        ties = find_ties(economy, candidate, tie_tol, trade=trade)
        amounts = best_amounts(ties, slack)
        # A change that is far smaller than the error only uses up the slack.
        if not np.abs(amounts).max(initial=0.0) > LEAST_CHANGE * error:
            break
        moved = ties.apply(amounts)
        remaining = _imbalance(economy, moved)
        if remaining > error + slack:
            break
        candidate, error, progress = moved, remaining, remaining < error / 2
        if not progress:
            break
    return candidate, error


def is_computable(candidate: Candidate) -> bool:
    """Whether these numbers are small enough for a solver. The verifier takes numbers of any size."""
    tables = [candidate.p, np.cbrt(candidate.q_by_node), candidate.net]
    tables += [table for plan in candidate.plans for table in plan._by_node.values()]
    return all(np.abs(table).max(initial=0.0) < LARGEST_NUMBER for table in tables)


def tie_tolerance(tol: float) -> float:
    """The relative gap in value within which two choices count as equally good."""
    return min(TIE_SHARE * tol, MAX_TIE_TOLERANCE)


def with_portfolios(economy: Economy, candidate: Candidate, portfolios: Array | None) -> Candidate:
    """`candidate` with these net positions, agent × node × contract, if any are given."""
    if portfolios is None:
        return candidate
    plans = tuple(
        Plan.from_nodes(
            economy, plan.name, **plan._by_node | {"long": np.maximum(net, 0.0), "short": np.maximum(-net, 0.0)}
        )
        for plan, net in zip(candidate.plans, portfolios, strict=True)
    )
    return replace(candidate, plans=plans)


def _imbalance(economy: Economy, candidate: Candidate) -> float:
    errors = judge(economy, candidate, 0.0).errors
    return max(errors["goods"], errors["contracts"], errors["budget"])
