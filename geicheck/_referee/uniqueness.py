"""What is not unique at an equilibrium, and between which values it lies.

`price_intervals` finds the prices that are open. Plans are not unique where choices tie, as a loan and storage with
the same return do. The verifier lists the changes of plan that leave an agent as well off. Amounts x of them give
another equilibrium if no budget or market changes and no bound is crossed:

    A x = 0,    lower ≤ x ≤ upper.

Each quantity is linear in x, so two linear programs give its range.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._primitives import Utility
from geicheck._referee.asset_markets import AssetMarkets
from geicheck._referee.price_intervals import FINEST_TIE, all_at_limits, price_ranges, tie_tolerance
from geicheck._referee.ranges import NotUnique, Range
from geicheck._support.arrays import Array
from geicheck._verifier import Ties, find_ties, judge, payoff_rank

NARROWEST = 1e-6
"""A range that is narrower than this part of the quantity's natural size is a single value."""
MOST_TIES, MOST_PROGRAMS = 1000, 100
"""Beyond the first, we only ask whether A x = 0 has a solution. Beyond the second, ranges are left blank."""
MOST_FILL = 500
"""AᵀA is not formed if it may have more entries than this for each tie."""
RANK_NOISE = 1e-10
"""A singular value of the payoffs below this part of the largest is the rounding of prices."""


@np.errstate(all="ignore")
def not_unique(economy: Economy, answer: Candidate, tol: float) -> NotUnique:
    """What is not unique at `answer`, which has plans and which the verifier accepts at `tol`."""
    judgement, markets = judge(economy, answer, tol), AssetMarkets(economy, answer)
    prices = price_ranges(economy, answer, judgement, tol)
    redundant = list(_redundant_positions(markets))
    ties = find_ties(economy, answer, tie_tolerance(max(judgement.errors.values())))
    # With closed forms, ties that have no bound are only the redundant contracts.
    has_ties = not (np.isinf(ties.bounds).all() and all(isinstance(each.utility, Utility) for each in economy.agents))
    too_many = len(ties.ties) > MOST_TIES
    unbounded = {each.index for each in redundant}
    tied = [
        each
        for each in (_plan_ranges(economy, ties) if has_ties and not too_many else ())
        if each.quantity != "portfolio" or each.index not in unbounded
    ]
    is_limited = np.logical_or.reduce(all_at_limits(markets))
    open_prices = sorted({each.index[1] for each in prices if each.quantity == "q"})
    untraded = ", ".join(economy.contracts[j].name for j in open_prices if not is_limited[j])
    limited = ", ".join(economy.contracts[j].name for j in open_prices if is_limited[j])
    tied_quantities = {each.quantity for each in tied}
    reasons = {
        "portfolios, since some contracts are redundant": redundant,
        f"the price of each untraded costly contract ({untraded})": untraded,
        f"the price of each contract in which everybody is at a limit ({limited}), and what buyers pay for it": limited,
        "the price of a good of which there is none": any(each.quantity == "p" for each in prices),
        "portfolios, since other trades give the same return": "portfolio" in tied_quantities,
        "who stores or produces": not tied_quantities.isdisjoint(("activities", "net"))
        or ("retention" in tied_quantities and "consumption" not in tied_quantities),
        "who consumes and who retains, where the two are substitutes": {"consumption", "retention"} <= tied_quantities,
        "consumption, between plans that leave everybody as well off": "consumption" in tied_quantities
        and "retention" not in tied_quantities,
        "perhaps the plans, which have too many ties to examine": has_ties and too_many and _may_have_null_space(ties),
    }
    return NotUnique(
        (*prices, *tied, *redundant),
        tuple(reason for reason, applies in reasons.items() if applies),
        not payoff_rank(economy, answer.p, answer.q_by_node).complete,
    )


def _balanced(payoffs: Array) -> Array:
    """A stack of payoff matrices with the largest entry of each column, and then of each row, scaled to 1."""
    for axis in (1, 2):
        sizes = np.abs(payoffs).max(axis=axis, keepdims=True, initial=0)
        payoffs = payoffs / np.where(sizes > 0, sizes, 1)
    return np.nan_to_num(payoffs)


def _redundant_positions(markets: AssetMarkets) -> Iterator[Range]:
    """Two agents can swap any amount of a portfolio that pays nothing, if it has no cost and no limit."""
    economy = markets.economy
    has_no_limit = (np.isinf(economy.min_holdings) & np.isinf(economy.max_holdings)).all(axis=0)
    free = np.flatnonzero(~economy.issuing_costs.any(axis=1) & has_no_limit)
    if len(economy.agents) < 2 or not free.size:
        return
    for rows, states in markets.tree.siblings:
        _, values, row_space = np.linalg.svd(_balanced(markets.payoffs[states][..., free]), full_matrices=False)
        # A contract has a part in the null space if it does not lie wholly in the row space.
        spanned = (row_space**2 * (values > RANK_NOISE * values[:, :1])[..., None]).sum(axis=1)
        for place, k in np.argwhere(1 - spanned > NARROWEST**2).tolist():
            node = int(markets.tree.inner[rows[place]])
            yield from (Range.of(economy, "portfolio", (i, node, int(free[k]))) for i in range(len(economy.agents)))


def _plan_ranges(economy: Economy, ties: Ties) -> Iterator[Range]:
    if not ties.ties or not (directions := _null_space_of_effects(ties)).size:
        return
    from scipy.optimize import linprog

    # In the coordinates y of x = directions · y, only inequalities are left: the bounds, and surpluses of free goods.
    free_goods = np.flatnonzero(ties.disposable)
    rows = np.vstack([directions, -directions, ties.market_effects.tocsr()[free_goods] @ directions])
    limits = np.maximum(np.r_[ties.bounds[:, 1], -ties.bounds[:, 0], -ties.market_errors[free_goods]], 0.0)
    rows, limits = rows[np.isfinite(limits)], limits[np.isfinite(limits)]
    greatest: dict[bytes, float] = {}
    vertices = [np.zeros(directions.shape[1])]

    def maximum(objective: Array) -> float:
        """NaN if there is none, or if it is not computed. Quantities that move in step share one program."""
        key = (objective.round(9) + 0.0).tobytes()
        if key not in greatest and len(greatest) < MOST_PROGRAMS:
            found = linprog(-objective, A_ub=rows, b_ub=limits, bounds=(None, None))
            greatest[key] = -found.fun if found.success else np.nan
            vertices.extend([found.x] if found.success else [])
        return greatest.get(key, np.nan)

    for (quantity, index), effects in sorted(ties.effects_on_plans().items()):
        slopes = effects @ directions / np.abs(effects).max()
        if (size := np.abs(slopes).max()) <= NARROWEST:
            continue
        down, up = size * maximum(-slopes / size), size * maximum(slopes / size)
        was_computed = len(greatest) < MOST_PROGRAMS
        if down + up <= NARROWEST or (
            np.isnan(down + up) and not was_computed and np.ptp(vertices @ slopes) <= NARROWEST
        ):
            continue
        value = _table(ties.candidate, quantity, index[0])[index[1:]]
        ends = value + np.abs(effects).max() * np.array([-down, up])
        ends[np.abs(ends) <= FINEST_TIE * np.abs(effects).max()] = 0.0
        low, high = (None, None) if np.isnan(ends).any() else ends.tolist()
        price = float(ties.candidate.q[index[2]]) if quantity == "portfolio" and not index[1] else None
        yield Range.of(economy, quantity, index, low, high, price)


def _effects(ties: Ties) -> Any:
    """A, as a sparse array."""
    from scipy import sparse

    markets = ties.market_effects.tocsr()[np.flatnonzero(ties.disposable == 0)]
    return sparse.vstack([markets, ties.budget_effects], format="csr")


def _may_have_null_space(ties: Ties) -> bool:
    """By inverse iteration with AᵀA + εI, which leaves only the part of a random x that lies in the null space."""
    from scipy import sparse
    from scipy.sparse.linalg import norm, splu

    effects, count = _effects(ties), len(ties.ties)
    if not np.isfinite(effects.data).all() or (np.diff(effects.indptr) ** 2.0).sum() > MOST_FILL * count:
        return True
    effects = effects @ sparse.diags_array(1 / np.maximum(norm(effects, axis=0), FINEST_TIE))
    shift = NARROWEST**2
    factors = splu((effects.T @ effects + shift * sparse.eye_array(count)).tocsc(), diag_pivot_thresh=0)
    x = np.random.default_rng(0).standard_normal(count)
    for _ in range(3):
        x = shift * factors.solve(x)
    return not np.abs(x).max() <= NARROWEST


def _null_space_of_effects(ties: Ties) -> Array:
    """A basis of the x with A x = 0: tie × direction. The sparse AᵀA narrows the search, and A itself decides."""
    effects = _effects(ties)
    if not np.isfinite(effects.data).all():
        return np.zeros((len(ties.ties), 0))
    eigenvalues, vectors = np.linalg.eigh((effects.T @ effects).toarray())
    nearly_null = vectors[:, eigenvalues <= FINEST_TIE * max(1.0, eigenvalues[-1])]
    if not nearly_null.size:
        return nearly_null
    triangular = np.linalg.qr(np.vstack([effects @ nearly_null, 0 * nearly_null]), mode="r")
    _, singular_values, rotation = np.linalg.svd(triangular)
    error = max(np.abs(ties.budget_errors).max(), np.abs(ties.market_errors[ties.disposable == 0]).max())
    directions = nearly_null @ rotation[singular_values <= tie_tolerance(error)].T
    return np.where(np.abs(directions) > FINEST_TIE, directions, 0.0)


def _table(answer: Candidate, quantity: str, owner: int) -> Array:
    """An agent's or a firm's amounts, by node."""
    if quantity == "net":
        return answer.firms[owner].net
    return getattr(answer.plans[owner], f"{quantity}_by_node" if quantity in ("portfolio", "activities") else quantity)
