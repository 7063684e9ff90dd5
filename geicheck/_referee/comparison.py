"""How far apart two answers are, minding what an equilibrium leaves open."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._referee.interest import interest_rate
from geicheck._support.arrays import Array
from geicheck._verifier import judge, payoff_matrix, payoff_rank

CLOSE = 1e-6
"""Answers verified at 1e-9 whose prices, or whose allocations, are relatively this close are one."""
BLEND = 0.382
"""Where to look between two answers. Not halfway, where a symmetric economy may have a third equilibrium."""


def same_equilibrium(economy: Economy, first: Candidate, second: Candidate, tol: float = 1e-9) -> bool:
    """Whether two answers, each verified at `tol`, differ only in what is not unique."""
    close = max(CLOSE, 10 * tol)
    if max(_relative_gap(first.p, second.p), _relative_gap(first.q, second.q)) <= close:
        return True
    if not (first.plans and second.plans):
        return False
    if allocation_gap(economy, first, second) <= close:
        return True
    # Prices and plans that are left open form a convex set, whereas distinct equilibria have none between.
    return judge(economy, _blend(first, second), 10 * tol).accepted


def allocation_gap(economy: Economy, first: Candidate, second: Candidate) -> float:
    """The largest gap in consumption, relative to the agent's own or to the average if that is larger."""
    one, other = _stack(first, "consumption"), _stack(second, "consumption")
    larger = np.maximum(np.abs(one), np.abs(other))
    # Endowments keep the scale from vanishing where a good is all retained or used up.
    average = np.average(np.maximum(larger, economy.endowments), axis=0, weights=economy.counts)
    return _relative_gap(one, other, average)


@dataclass(frozen=True)
class Differences:
    """The largest absolute gap between two answers in each quantity that an equilibrium determines."""

    gaps: dict[str, float | None]
    not_unique: tuple[str, ...]
    """What this equilibrium may leave open."""


def differences(economy: Economy, first: Candidate, second: Candidate) -> Differences:
    verdicts = [judge(economy, answer, CLOSE) for answer in (first, second)]
    supplied = (verdicts[0].supply > 0) | (verdicts[1].supply > 0)
    priced = ~(_untraded(economy, first) & _untraded(economy, second))
    rates = interest_rate(economy, first), interest_rate(economy, second)
    gaps = {
        "p": _largest((first.p - second.p)[supplied]),
        "q": _largest((first.q - second.q)[priced]),
        "consumption": _largest(_stack(first, "consumption") - _stack(second, "consumption")),
        "payoffs": _largest(_transfers(economy, first) - _transfers(economy, second)),
        "contract_excess": _largest(verdicts[0].contract_excess - verdicts[1].contract_excess),
        "interest_rate": None if rates[0] is None or rates[1] is None else abs(rates[0] - rates[1]),
    }
    return Differences(gaps, _not_unique(economy, first, bool(supplied.all()), priced))


def _untraded(economy: Economy, answer: Candidate) -> np.ndarray:
    """Which contracts are costly and sold by nobody. Each of those has an interval of prices."""
    return (economy.issuing_costs.sum(axis=1) > 0) & (_stack(answer, "short").sum(axis=0) == 0)


def _not_unique(economy: Economy, answer: Candidate, all_supplied: bool, priced: np.ndarray) -> tuple[str, ...]:
    rank = payoff_rank(economy, answer.p).rank
    idle = [contract.name for contract, has_price in zip(economy.contracts, priced, strict=True) if not has_price]
    reasons = {
        "σ and p̃, since markets are incomplete": rank < len(economy.states),
        "portfolios, since some contracts are redundant": rank < len(economy.contracts),
        f"the price of each untraded costly contract ({', '.join(idle)})": bool(idle),
        "the price of a good of which there is none": not all_supplied,
        "who stores or produces": any(agent.activities or agent.storage.any() for agent in economy.agents),
        "who consumes and who retains, where the two are substitutes": any(
            agent.utility.retention == "joint" and agent.utility.retention_weight > 0 for agent in economy.agents
        ),
    }
    return tuple(reason for reason, applies in reasons.items() if applies)


def _transfers(economy: Economy, answer: Candidate) -> Array:
    """What contracts, storage and production together pay each agent in each state.

    Only the sum is unique, since one can stand in for another.
    """
    from_contracts = (_stack(answer, "long") - _stack(answer, "short")) @ payoff_matrix(economy, answer.p).T
    returns = [
        agent.storage @ plan.retention[0]
        + sum(level * activity.output for level, activity in zip(plan.activities, agent.activities, strict=True))
        for agent, plan in zip(economy.agents, answer.plans, strict=True)
    ]
    return from_contracts + (np.array(returns) * answer.p[1:]).sum(axis=2)


def _blend(first: Candidate, second: Candidate) -> Candidate:
    def mix(one: Array, other: Array) -> Array:
        return one + BLEND * (other - one)

    plans = tuple(
        Plan(one.name, *map(mix, one._choices.values(), other._choices.values()))
        for one, other in zip(first.plans, second.plans, strict=True)
    )
    return Candidate(mix(first.p, second.p), mix(first.q, second.q), None, plans)


def _stack(answer: Candidate, field: str) -> Array:
    return np.array([getattr(plan, field) for plan in answer.plans])


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0))


def _relative_gap(one: Array, other: Array, floor: Array | float = 0.0) -> float:
    scale = np.maximum(np.maximum(np.abs(one), np.abs(other)), floor)
    return _largest((one - other) / np.where(scale > 0, scale, 1))
