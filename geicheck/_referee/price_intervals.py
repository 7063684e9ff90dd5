"""Prices that an equilibrium leaves open.

A contract's price can be any q at which nobody who is free to buy more wants to, and nobody who is free to sell more:

    max_i bid_i  ≤  q  ≤  min_i ask_i,

with each agent's reservation prices from `asset_markets`. That is an interval if an issuing cost keeps everybody from
trading, or if everybody is at a limit. In the second case agents may still trade, and then a change in q moves income
between them. The price of a good is open where there is none of it. The verifier confirms each end that is reported.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee.asset_markets import AssetMarkets, has_limits
from geicheck._referee.ranges import MOST_RANGES, Range
from geicheck._support.arrays import Array
from geicheck._verifier import Judgement, judge

FINEST_TIE, COARSEST_TIE = 1e-8, 1e-5
"""Choices tie if they break even to within a hundred times the answer's largest error, kept between these."""
FIRST_STEP, FARTHEST = 1e-4, 1e6
"""The search for the end of an interval starts this far from the price, and takes it for unbounded beyond this.

Both are relative to the contract's payoff."""
BISECTIONS = 30


def tie_tolerance(error: float) -> float:
    return min(max(100 * error, FINEST_TIE), COARSEST_TIE)


def price_ranges(economy: Economy, answer: Candidate, judgement: Judgement, tol: float) -> list[Range]:
    """For an `answer` that the verifier accepts at `tol`, with that `judgement`."""
    return [*_contract_prices(economy, answer, judgement, tol), *_absent_goods(economy, answer, judgement, tol)]


def all_at_limits(markets: AssetMarkets) -> NDArray[np.bool_]:
    """Inner node × contract: whether every agent is at one of its limits."""
    at_min, at_max = markets.at_limits
    return np.logical_and.reduce(at_min | at_max)


def price_bounds(markets: AssetMarkets, judgement: Judgement) -> tuple[Array, Array]:
    """The least and the greatest q at which no agent would change its position: each inner node × contract."""
    (bids, asks), (at_min, at_max) = markets.reservation_prices(judgement.personal_state_prices), markets.at_limits
    return np.where(at_max, -np.inf, bids).max(axis=0), np.where(at_min, np.inf, asks).min(axis=0)


def with_contract_prices(economy: Economy, answer: Candidate, q_by_node: Array) -> Candidate:
    """Without σ, which belongs to the old prices."""
    return replace(Candidate.from_nodes(economy, answer.p, q_by_node), plans=answer.plans, firms=answer.firms)


def _contract_prices(economy: Economy, answer: Candidate, judgement: Judgement, tol: float) -> Iterator[Range]:
    if not (economy.issuing_costs.any() or has_limits(economy)):
        return
    markets, inner = AssetMarkets(economy, answer), economy.tree.inner.tolist()
    lows, highs = price_bounds(markets, judgement)
    is_open = highs - lows > tie_tolerance(max(judgement.errors.values())) * markets.gross_values
    is_open[0, 0] &= economy.consumption_today
    is_limited, found = all_at_limits(markets), np.zeros(answer.q_by_node.shape, bool)
    for count, (row, j) in enumerate(np.argwhere(is_open).tolist()):
        ends = None
        if count < MOST_RANGES:
            ends = _OnePrice(markets, inner[row], j, 10 * tol).ends(lows[row, j], highs[row, j], markets.sizes[row, j])
        if ends or is_limited[row, j] or count >= MOST_RANGES or (row and economy.long_lived[j]):
            found[inner[row], j] = True
            yield Range.of(economy, "q", (inner[row], j), *(ends or ()))
    # A long-lived contract pays its next price, so its earlier prices move with that.
    earlier = np.zeros_like(found)
    for nodes in reversed(economy.tree.by_date[1:]):
        np.logical_or.at(earlier, economy.parents[nodes], (found[nodes] | earlier[nodes]) & economy.long_lived)
    earlier[0, 0] &= economy.consumption_today
    yield from (Range.of(economy, "q", (n, j)) for n, j in np.argwhere(earlier & ~found).tolist())


class _OnePrice:
    """Moves the price of one contract at one node. Positions stay, and consumption of the numeraire pays the change."""

    def __init__(self, markets: AssetMarkets, node: int, contract: int, tol: float) -> None:
        self.economy, self.answer, self.at, self.tol = markets.economy, markets.candidate, (node, contract), tol
        economy = self.economy
        self.price = float(self.answer.q_by_node[self.at])
        held = np.array([plan.portfolio_by_node[:, contract] for plan in self.answer.plans])
        before = (
            held[:, economy.parents[node]] * economy.long_lived[contract] if node else economy.holdings[:, contract]
        )
        bought = held[:, node] - before
        size = markets.position_sizes[np.searchsorted(economy.tree.inner, node), contract]
        self.bought = np.where(np.abs(bought) > FINEST_TIE * size, bought, 0.0)

    def ends(self, low: float, high: float, size: float) -> tuple[float, float] | None:
        """The accepted interval, if there is one. Without trade, `low` and `high` are its ends."""
        size = max(abs(self.price), size)
        if self.bought.any():
            ends = [self._search(sign * size) for sign in (-1, 1)]
        else:
            trials = np.clip([low, high], self.price - size, self.price + size) if np.isinf(high - low) else (low, high)
            ends = [
                end if self._is_accepted(end if np.isfinite(end) else trial) else self.price
                for end, trial in zip((low, high), trials, strict=True)
            ]
        least, greatest = float(min(self.price, *ends)), float(max(self.price, *ends))
        return (least, greatest) if least < greatest else None

    def _search(self, direction: float) -> float:
        accepted, rejected = 0.0, FIRST_STEP
        while self._is_accepted(self.price + rejected * direction):
            if rejected > FARTHEST:
                return np.inf * direction
            accepted, rejected = rejected, 10 * rejected
        for _ in range(BISECTIONS if accepted else 0):
            middle = (accepted + rejected) / 2
            is_accepted = self._is_accepted(self.price + middle * direction)
            accepted, rejected = (middle, rejected) if is_accepted else (accepted, middle)
        return self.price + accepted * direction

    def _is_accepted(self, price: float) -> bool:
        answer, q, plans = self.answer, np.array(self.answer.q_by_node), []
        q[self.at] = price
        for plan, bought in zip(answer.plans, self.bought, strict=True):
            consumption = plan.consumption.copy()
            consumption[self.at[0], 0] -= bought * (price - self.price)
            plans.append(replace(plan, consumption=consumption))
        moved = with_contract_prices(self.economy, replace(answer, plans=tuple(plans)), q)
        return judge(self.economy, moved, self.tol).accepted


def _absent_goods(economy: Economy, answer: Candidate, judgement: Judgement, tol: float) -> Iterator[Range]:
    absent = judgement.supply <= 0
    absent[0] &= economy.consumption_today
    for g in (np.flatnonzero(absent[:, 1:].any(axis=0)) + 1).tolist():
        moved = absent & (np.arange(len(economy.goods)) == g)
        trials = (np.where(moved, other, answer.p) for other in (2 * answer.p + 1, answer.p / 2 + 1e-3))
        if any(judge(economy, replace(answer, sigma=None, p=p), 10 * tol).accepted for p in trials):
            yield from (Range.of(economy, "p", (n, g)) for n in np.flatnonzero(absent[:, g]).tolist())
