"""How far apart two answers are, and whether they are the same equilibrium."""

import numpy as np
from numpy.typing import NDArray

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._referee.asset_markets import AssetMarkets, interest_rate
from geicheck._referee.critical_equilibria import PATH_POINTS, joined_by_path
from geicheck._referee.price_intervals import all_at_limits
from geicheck._referee.ranges import NotUnique
from geicheck._support.arrays import Array
from geicheck._verifier import judge, welfare_gains

CLOSE = 1e-6
"""Answers verified at 1e-9 whose prices, or whose allocations, are relatively this close are one."""
MAGNIFIED = 1e-3
"""Demand can magnify a gap of `CLOSE` in prices to this gap in consumption."""
FAR = 0.1
"""Answers this far apart in consumption are two equilibria, even if a whole curve of equilibria joins them."""


def same_equilibrium(economy: Economy, first: Candidate, second: Candidate, tol: float = 1e-9) -> bool:
    """Whether two answers, each verified at `tol`, differ only in what is not unique or not well determined."""
    close = max(CLOSE, 10 * tol)
    same_prices = price_gap(first, second) <= close
    if not (first.plans and second.plans):
        return same_prices
    gaps = _consumption_gaps(economy, first, second)
    if gaps.max() <= max(close, MAGNIFIED if same_prices else 0):
        return True
    # Prices and plans that are not unique form a convex set, over which each agent is indifferent.
    between = convex_combination(economy, first, second, PATH_POINTS[0])
    if judge(economy, between, close if same_prices else 10 * tol).accepted:
        gains = np.array([welfare_gains(economy, end.plans, between.plans) for end in (first, second)])
        if _largest(gains[:, gaps > MAGNIFIED]) <= max(CLOSE, tol):
            return True
    return bool(gaps.max() <= FAR) and joined_by_path(economy, first, second, tol)


def price_gap(first: Candidate, second: Candidate) -> float:
    """The largest relative gap in p or q."""
    return max(_largest(_relative_gaps(first.p, second.p)), _largest(_relative_gaps(first.q_by_node, second.q_by_node)))


def prices_apart_at_limits(economy: Economy, first: Candidate, second: Candidate) -> NDArray[np.bool_]:
    """Node × contract: where the prices differ although everybody is at the same limit in both answers."""
    one, other = AssetMarkets(economy, first), AssetMarkets(economy, second)
    same_limits = (np.array(one.at_limits) == np.array(other.at_limits)).all(axis=(0, 1))
    return economy.tree.on_nodes(all_at_limits(one) & same_limits & (_relative_gaps(one.q, other.q) > CLOSE)) > 0


def allocation_gap(economy: Economy, first: Candidate, second: Candidate) -> float:
    """The largest gap in consumption, relative to the agent's own or to the average if that is larger."""
    return _largest(_consumption_gaps(economy, first, second))


def _consumption_gaps(economy: Economy, first: Candidate, second: Candidate) -> Array:
    """The same for each agent."""
    one, other = _stack(first, "consumption"), _stack(second, "consumption")
    larger = np.maximum(np.abs(one), np.abs(other))
    # Endowments keep the scale from vanishing where a good is all retained or used up.
    average = np.average(np.maximum(larger, economy.endowments), axis=0, weights=economy.counts)
    return _relative_gaps(one, other, average).max(axis=(1, 2))


def differences(
    economy: Economy, first: Candidate, second: Candidate, not_unique: NotUnique
) -> dict[str, float | None]:
    """The largest absolute gap between two answers in each quantity, without the prices that are not unique."""
    verdicts = [judge(economy, answer, CLOSE) for answer in (first, second)]
    supplied = (verdicts[0].supply > 0) | (verdicts[1].supply > 0)
    priced = np.ones(first.q_by_node.shape, bool)
    for each in not_unique.ranges:
        if each.quantity == "q":
            priced[each.index] = False
    rates = interest_rate(economy, first), interest_rate(economy, second)
    return {
        "p": _largest((first.p - second.p)[supplied]),
        "q": _largest((first.q_by_node - second.q_by_node)[priced]),
        "consumption": _largest(_stack(first, "consumption") - _stack(second, "consumption")),
        "payoffs": _largest(_transfers(economy, first) - _transfers(economy, second)),
        "contract_excess": _largest(verdicts[0].contract_excess_by_node - verdicts[1].contract_excess_by_node),
        "interest_rate": None if rates[0] is None or rates[1] is None else abs(rates[0] - rates[1]),
    }


def _transfers(economy: Economy, answer: Candidate) -> Array:
    """What contracts, storage and production together pay each agent in each state.

    Only the sum is unique, since one can stand in for another.
    """
    columns, rows = economy.columns, economy.tree.parent_rows
    payoffs = np.einsum("iskl,sl->isk", columns.gives, answer.p[1:])
    payoffs = payoffs + (economy.long_lived * answer.q_by_node[1:]) @ columns.positions.T
    return (payoffs * columns.levels(answer.plans)[:, rows]).sum(axis=2)


def convex_combination(economy: Economy, first: Candidate, second: Candidate, weight: float) -> Candidate:
    """Prices and plans, with this `weight` on the second."""

    def mix(one: Array, other: Array) -> Array:
        return one + weight * (other - one)

    plans = tuple(
        Plan.from_nodes(economy, one.name, *map(mix, one._by_node.values(), other._by_node.values()))
        for one, other in zip(first.plans, second.plans, strict=True)
    )
    net = mix(first.net, second.net) if first.firms else None
    return Candidate.from_nodes(
        economy, mix(first.p, second.p), mix(first.q_by_node, second.q_by_node), None, plans, net
    )


def _stack(answer: Candidate, field: str) -> Array:
    return np.array([getattr(plan, field) for plan in answer.plans])


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0))


def _relative_gaps(one: Array, other: Array, floor: Array | float = 0.0) -> Array:
    scale = np.maximum(np.maximum(np.abs(one), np.abs(other)), floor)
    return np.abs(one - other) / np.where(scale > 0, scale, 1)
