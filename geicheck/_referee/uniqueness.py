"""What is not unique at an equilibrium, and between which values it lies.

The price of a costly contract j that nobody trades can be any q at which nobody wants to buy it or to issue it:

    max_i π_i · M_j  ≤  q_j  ≤  min_i π_i · M_j + p_0 · D_0j,

where π_i are agent i's own state prices and M_j is the contract's payoff. Plans are not unique where choices tie, as a
loan and storage with the same return do. The verifier lists the changes of plan that leave an agent as well off.
Amounts x of them give another equilibrium if no budget or market changes and no quantity turns negative:

    A x = 0,    lower ≤ x ≤ upper.

Each quantity is linear in x, so two linear programs give its range.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import linprog

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._tables.model import Block, Cell, Number, Paragraph, Table
from geicheck._verifier import Ties, find_ties, judge, payoff_matrix, payoff_rank

MARK = "‡"
SYMBOLS = {"p": "p", "q": "q", "portfolio": "z", "consumption": "c", "retention": "w", "activities": "y"}
FINEST_TIE, COARSEST_TIE = 1e-8, 1e-5
"""Choices tie if they break even to within a hundred times the answer's largest error, kept between these."""
NARROWEST = 1e-6
"""A range that is narrower than this part of the quantity's natural size is a single value."""
MOST_TIES, MOST_PROGRAMS = 1000, 100
"""Beyond the first, ties are not examined. Beyond the second, quantities are marked without their ranges."""
MOST_ROWS = 24
"""A longer table of ranges would bury the answer, so the rest are left to the JSON."""


@dataclass(frozen=True)
class Range:
    """One number that is not unique. Each end is reached with other numbers moving too; None is an unknown end."""

    quantity: str
    """A key of `SYMBOLS`."""
    index: tuple[int, ...]
    """Into p or q; or the agent, and then into that field of its plan."""
    names: tuple[str, ...]
    low: float | None = None
    high: float | None = None
    price: float | None = None
    """Of the contract, for a position."""

    @property
    def label(self) -> str:
        return f"{SYMBOLS[self.quantity]}[{','.join(self.names)}]"

    @property
    def value_today(self) -> list[float] | None:
        if self.price is None or self.low is None or self.high is None:
            return None
        return [self.price * self.low, self.price * self.high]

    def __str__(self) -> str:
        return self.label + (
            "" if self.low is None or self.high is None else f" from {self.low:.6g} to {self.high:.6g}"
        )

    def to_dict(self) -> dict[str, Any]:
        ends = {"low": self.low, "high": self.high, "value_today": self.value_today}
        return {"label": self.label, "quantity": self.quantity, "names": list(self.names), **ends}


@dataclass(frozen=True)
class NotUnique:
    """What may differ between two descriptions of one equilibrium."""

    ranges: tuple[Range, ...] = ()
    reasons: tuple[str, ...] = ()
    """Phrases that name what is not unique among p, q and the plans, and say why."""
    state_prices: bool = False
    """Whether markets are incomplete, so that σ is not unique either."""

    @property
    def phrases(self) -> list[str]:
        return ["σ and p̃, since markets are incomplete"] * self.state_prices + list(self.reasons)

    @property
    def sentence(self) -> str:
        """Empty if p, q and the plans are unique."""
        return f"Not unique at this equilibrium: {'; '.join(self.reasons)}." if self.reasons else ""

    @property
    def sentence_with_ranges(self) -> str:
        known = [str(each) for each in self.ranges if each.low is not None][:MOST_ROWS]
        return f"{self.sentence} Ranges: {'; '.join(known)}." if known else self.sentence

    def indices(self, quantity: str) -> set[tuple[int, ...]]:
        return {each.index for each in self.ranges if each.quantity == quantity}

    def to_dict(self) -> dict[str, Any]:
        return {"not_unique": self.phrases, "ranges": [each.to_dict() for each in self.ranges]}

    def blocks(self, prefix: str = "") -> list[Block]:
        """The table of ranges, if there is anything to say."""
        if not self.ranges:
            return [Paragraph(prefix + self.sentence)] if self.reasons else []
        shown = self.ranges[:MOST_ROWS]
        valued = any(each.value_today for each in shown)
        rows: list[list[Cell]] = []
        for each in shown:
            ends = [each.low, each.high, *(each.value_today or (None, None))][: 4 if valued else 2]
            rows.append([each.quantity, ", ".join(each.names), *(end if end is None else Number(end) for end in ends)])
        note = f"{self.sentence} Other tables show one of the possible values."
        if any(each.low is None for each in shown):
            note += " A blank range has no bound, or was not computed."
        if len(shown) < len(self.ranges):
            note += f" {len(self.ranges) - len(shown)} more are in --format json."
        header = ["quantity", "of", "from", "to", *["value today from", "value today to"] * valued]
        return [Table(f"{prefix}Not unique ({MARK})", header, rows, note=note)]


@np.errstate(all="ignore")
def not_unique(economy: Economy, answer: Candidate, tol: float) -> NotUnique:
    """What is not unique at `answer`, which has plans and which the verifier accepts at `tol`."""
    prices = list(price_ranges(economy, answer, tol))
    redundant = list(_redundant_positions(economy, answer))
    ties = find_ties(economy, answer, _tie_tolerance(judge(economy, answer, tol).errors))
    too_many = len(ties.ties) > MOST_TIES
    unbounded = {each.index for each in redundant}
    tied = [
        each
        for each in ([] if too_many else _plan_ranges(economy, ties))
        if each.quantity != "portfolio" or each.index not in unbounded
    ]
    untraded = ", ".join(each.names[0] for each in prices if each.quantity == "q")
    tied_quantities = {each.quantity for each in tied}
    reasons = {
        "portfolios, since some contracts are redundant": redundant,
        f"the price of each untraded costly contract ({untraded})": untraded,
        "the price of a good of which there is none": any(each.quantity == "p" for each in prices),
        "portfolios, since other trades give the same return": "portfolio" in tied_quantities,
        "who stores or produces": "activities" in tied_quantities
        or ("retention" in tied_quantities and "consumption" not in tied_quantities),
        "who consumes and who retains, where the two are substitutes": "consumption" in tied_quantities,
        "perhaps the plans, which have too many ties to examine": too_many,
    }
    return NotUnique(
        (*prices, *tied, *redundant),
        tuple(reason for reason, applies in reasons.items() if applies),
        payoff_rank(economy, answer.p).rank < len(economy.states),
    )


def price_ranges(economy: Economy, answer: Candidate, tol: float) -> Iterator[Range]:
    """The prices that can move while all plans stay. The verifier must confirm each move."""
    judgement = judge(economy, answer, tol)

    def accepted(**prices: Any) -> bool:
        return judge(economy, replace(answer, sigma=None, **prices), 10 * tol).accepted

    valuations = judgement.personal_state_prices @ payoff_matrix(economy, answer.p)
    for j, contract in enumerate(economy.contracts):
        if not contract.costly:
            continue
        price, cost = float(answer.q[j]), contract.issuing_cost @ answer.p[0]
        low, high = float(valuations[:, j].max()), float(valuations[:, j].min() + cost)
        if high - low > _tie_tolerance(judgement.errors) * high:
            ends = [end for end in (low, high) if accepted(q=np.where(np.arange(len(answer.q)) == j, end, answer.q))]
            if np.ptp([price, *ends]) > 0:
                yield Range("q", (j,), (contract.name,), min([price, *ends]), max([price, *ends]))

    absent = judgement.supply <= 0
    for g in np.flatnonzero(absent[:, 1:].any(axis=0)) + 1:
        moved = absent & (np.arange(len(economy.goods)) == g)
        if any(accepted(p=np.where(moved, other, answer.p)) for other in (2 * answer.p + 1, answer.p / 2 + 1e-3)):
            nodes = np.flatnonzero(absent[:, g])
            yield from (Range("p", (int(n), int(g)), (economy.nodes[n], economy.goods[g])) for n in nodes)


def _tie_tolerance(errors: dict[str, float]) -> float:
    return min(max(100 * max(errors.values()), FINEST_TIE), COARSEST_TIE)


def _redundant_positions(economy: Economy, answer: Candidate) -> Iterator[Range]:
    """Two agents can swap any amount of a cost-free portfolio that pays nothing."""
    cost_free = np.flatnonzero(~economy.issuing_costs.any(axis=1))
    if len(economy.agents) < 2 or not cost_free.size:
        return
    payoffs = payoff_matrix(economy, answer.p)[:, cost_free]
    for axis in (0, 1):
        sizes = np.abs(payoffs).max(axis=axis, keepdims=True, initial=0)
        payoffs = payoffs / np.where(sizes > 0, sizes, 1)
    # R has the null space of the payoffs, and no dimension that grows with the states.
    zero_payoff = null_space(np.linalg.qr(payoffs, mode="r"), FINEST_TIE / 100)
    for j in cost_free[np.abs(zero_payoff).max(axis=1, initial=0) > NARROWEST]:
        for i, agent in enumerate(economy.agents):
            yield Range("portfolio", (i, int(j)), (agent.name, economy.contracts[j].name))


def _plan_ranges(economy: Economy, ties: Ties) -> Iterator[Range]:
    if not ties.ties or not (directions := _null_space_of_effects(ties)).size:
        return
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

    for (quantity, index), effects in sorted(_effects_on_plans(ties).items()):
        slopes = effects @ directions / np.abs(effects).max()
        if (size := np.abs(slopes).max()) <= NARROWEST:
            continue
        down, up = size * maximum(-slopes / size), size * maximum(slopes / size)
        was_computed = len(greatest) < MOST_PROGRAMS
        if down + up <= NARROWEST or (
            np.isnan(down + up) and not was_computed and np.ptp(vertices @ slopes) <= NARROWEST
        ):
            continue
        value = getattr(ties.candidate.plans[index[0]], quantity)[index[1:]]
        ends = value + np.abs(effects).max() * np.array([-down, up])
        ends[np.abs(ends) <= FINEST_TIE * np.abs(effects).max()] = 0.0
        low, high = (None, None) if np.isnan(ends).any() else ends.tolist()
        price = float(ties.candidate.q[index[1]]) if quantity == "portfolio" else None
        yield Range(quantity, index, _names(economy, quantity, index), low, high, price)


def _null_space_of_effects(ties: Ties) -> Array:
    """A basis of the x with A x = 0: tie × direction. The sparse AᵀA narrows the search, and A itself decides."""
    effects = sparse.vstack([ties.market_effects.tocsr()[np.flatnonzero(ties.disposable == 0)], ties.budget_effects])
    if not np.isfinite(effects.data).all():
        return np.zeros((len(ties.ties), 0))
    eigenvalues, vectors = np.linalg.eigh((effects.T @ effects).toarray())
    nearly_null = vectors[:, eigenvalues <= FINEST_TIE * max(1.0, eigenvalues[-1])]
    if not nearly_null.size:
        return nearly_null
    triangular = np.linalg.qr(np.vstack([effects @ nearly_null, 0 * nearly_null]), mode="r")
    _, singular_values, rotation = np.linalg.svd(triangular)
    error = max(np.abs(ties.budget_errors).max(), np.abs(ties.market_errors[ties.disposable == 0]).max())
    directions = nearly_null @ rotation[singular_values <= _tie_tolerance({"largest": error})].T
    return np.where(np.abs(directions) > FINEST_TIE, directions, 0.0)


def _effects_on_plans(ties: Ties) -> dict[tuple[str, tuple[int, ...]], Array]:
    """For each entry of a plan that some tie changes, its change for one unit of each tie."""
    effects: dict[tuple[str, tuple[int, ...]], Array] = defaultdict(lambda: np.zeros(len(ties.ties)))
    for number, tie in enumerate(ties.ties):
        for field, change in tie.change.items():
            quantity, sign = {"long": ("portfolio", 1), "short": ("portfolio", -1)}.get(field, (field, 1))
            for index in np.argwhere(change).tolist():
                effects[quantity, (tie.agent, *index)][number] += sign * change[tuple(index)]
    return effects


def _names(economy: Economy, quantity: str, index: tuple[int, ...]) -> tuple[str, ...]:
    agent = economy.agents[index[0]]
    if quantity in ("portfolio", "activities"):
        return agent.name, (economy.contracts if quantity == "portfolio" else agent.activities)[index[1]].name
    return agent.name, economy.nodes[index[1]], economy.goods[index[2]]
